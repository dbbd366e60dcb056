//! The SDO messages of CiA 301, which CANopen and CoE frame alike. POWERLINK has its own.

use tarebus_device::dictionary::{Abort, Address};

/// A command byte, and then an address and four bytes, or a segment. On CoE more may follow.
pub type Message = [u8; 8];
/// The data bytes of a segment that fit a message.
pub const SEGMENT: usize = 7;

// The client's command specifiers, which are the top three bits of a request.
pub const DOWNLOAD_SEGMENT: u8 = 0;
pub const INITIATE_DOWNLOAD: u8 = 1;
pub const INITIATE_UPLOAD: u8 = 2;
pub const UPLOAD_SEGMENT: u8 = 3;
pub const ABORT: u8 = 4;

// The server's, in place. That of an uploaded segment is 0.
pub const DOWNLOADED_SEGMENT: u8 = 1 << 5;
pub const UPLOAD_INITIATED: u8 = 2 << 5;
pub const DOWNLOAD_INITIATED: u8 = 3 << 5;

// Flags of the initiate messages, and of segments.
pub const EXPEDITED: u8 = 0x02;
pub const SIZE_GIVEN: u8 = 0x01;
pub const TOGGLE: u8 = 0x10;
pub const LAST: u8 = 0x01;

/// The entry that a message names.
#[inline(always)]
pub fn address([_, low, high, sub, ..]: Message) -> Address {
    Address::new(u16::from_le_bytes([low, high]), sub)
}

/// A message that names an entry.
#[inline]
pub fn naming(at: Address, command: u8, value: u32) -> Message {
    let ([low, high], [a, b, c, d]) = (at.index.to_le_bytes(), value.to_le_bytes());
    [command, low, high, at.sub, a, b, c, d]
}

#[inline]
pub fn abort(at: Address, why: Abort) -> Message {
    naming(at, ABORT << 5, why.code())
}

/// The reply with all of `data` in it for the entry that a message names, if that is 1 to 4 bytes.
#[inline(always)]
pub fn expedited([_, low, high, sub, ..]: Message, flags: u8, data: &[u8]) -> Option<Message> {
    let (unused, [a, b, c, d]) = match *data {
        [a, b, c, d] => (0, [a, b, c, d]),
        [a, b, c] => (1, [a, b, c, 0]),
        [a, b] => (2, [a, b, 0, 0]),
        [a] => (3, [a, 0, 0, 0]),
        _ => return None,
    };
    let command = UPLOAD_INITIATED | flags | unused << 2 | EXPEDITED | SIZE_GIVEN;
    Some([command, low, high, sub, a, b, c, d])
}

/// How many of its four bytes are data, in an expedited download that gives its size.
#[inline]
pub fn expedited_size(command: u8) -> usize {
    4 - usize::from(command >> 2 & 3)
}

/// How many of a segment's seven bytes are data.
#[inline]
pub fn segment_size(command: u8) -> usize {
    SEGMENT - usize::from(command >> 1 & 7)
}

/// The flags of a last segment that ends in so many bytes of padding.
#[inline]
pub fn last_segment(unused: usize) -> u8 {
    (unused as u8) << 1 | LAST
}

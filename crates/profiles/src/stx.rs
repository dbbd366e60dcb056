//! What the serial protocols of the WT 05 and the VI704 share.

use core::fmt::Display;

use tarebus_core::Status;

use crate::{
    View,
    text::{Message, Opened, checksum},
};

pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
pub(crate) const EOT: u8 = 0x04;
pub(crate) const ACK: u8 = 0x06;
pub(crate) const NAK: u8 = 0x15;

/// Ends a string whose first byte is STX or an address.
pub(crate) fn close(message: &mut Message) {
    message.close(1, ETX, EOT);
}

/// The request after a frame's first byte. Only the one with the letter `summed` has a checksum.
pub(crate) fn open(frame: &[u8], summed: u8) -> Opened<'_> {
    match frame {
        [_, ACK | NAK] | [] => Opened::Foreign,
        [_, body @ ..] if body.first() == Some(&summed) => {
            checked(body).map_or(Opened::Garbled, Opened::Body)
        }
        [_, body @ ..] => Opened::Body(body),
    }
}

/// What comes before the ETX of a request, if the checksum after it is right.
pub(crate) fn checked(body: &[u8]) -> Option<&[u8]> {
    let (data, [ETX, sum @ ..]) = body.split_last_chunk::<3>()? else { return None };
    sum.eq_ignore_ascii_case(&checksum(data)).then_some(data)
}

/// Eight characters: the weight, or unless it is valid, why not.
pub(crate) fn weight(view: &View<'_>, weight: impl Display, message: &mut Message) {
    let status = view.reading().status();
    let reason = match status & Status::INVALID {
        Status::OVERLOAD => b"^^^^^^^^",
        Status::UNDERLOAD => b"________",
        _ if status.intersects(Status::FAULTS) => b"     O-L",
        _ => return field(weight, message),
    };
    message.put(reason);
}

/// Eight characters. A number that needs more must not lose a digit unseen.
pub(crate) fn field(value: impl Display, message: &mut Message) {
    let mut own = Message::default();
    let text = own.pad(value, 8, b' ').bytes();
    message.put(match text {
        _ if text.len() == 8 => text,
        [b'-', ..] => b"________",
        _ => b"^^^^^^^^",
    });
}

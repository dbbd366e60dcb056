//! The fixed layouts of the encapsulation protocol and of the common packet format.
//!
//! All but the socket address are little-endian.

use core::net::SocketAddrV4;

use zerocopy::{
    FromBytes, Immutable, IntoBytes, big_endian,
    little_endian::{U16, U32},
};

/// The header of every message on port 44818.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct EncapsulationHeader {
    pub(crate) command: U16,
    /// The bytes that follow the header.
    pub(crate) length: U16,
    pub(crate) session_handle: U32,
    pub(crate) status: U32,
    pub(crate) sender_context: [u8; 8],
    pub(crate) options: U32,
}

/// The data of a RegisterSession request, and of its reply.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RegisterSession {
    pub(crate) protocol_version: U16,
    pub(crate) options_flags: U16,
}

/// The start of the data of SendRRData and SendUnitData. The item count follows it.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SendDataHeader {
    pub(crate) interface_handle: U32,
    pub(crate) timeout: U16,
}

/// The header of an item in the common packet format.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ItemHeader {
    pub(crate) type_id: U16,
    /// The bytes that follow the header.
    pub(crate) length: U16,
}

/// The data of a sequenced address item, which begins each I/O datagram.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SequencedAddress {
    pub(crate) connection_id: U32,
    pub(crate) sequence_number: U32,
}

/// What comes before the outputs in an exclusive owner's I/O datagram.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct OutputHeader {
    pub(crate) sequence_count: U16,
    pub(crate) run_idle: U32,
}

/// The start of a socket address. A receiver needs no more of it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SocketPort {
    pub(crate) sin_family: big_endian::U16,
    pub(crate) sin_port: big_endian::U16,
}

/// A socket address. It is laid out as in BSD, so it is big-endian.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SocketAddress {
    pub(crate) port: SocketPort,
    pub(crate) sin_addr: [u8; 4],
    pub(crate) sin_zero: [u8; 8],
}

impl From<SocketAddrV4> for SocketAddress {
    fn from(socket: SocketAddrV4) -> Self {
        const AF_INET: u16 = 2;
        Self {
            port: SocketPort { sin_family: AF_INET.into(), sin_port: socket.port().into() },
            sin_addr: socket.ip().octets(),
            sin_zero: [0; 8],
        }
    }
}

//! The fixed layouts of CIP messages, without their envelope. All are little-endian.

use zerocopy::{
    FromBytes, Immutable, IntoBytes,
    little_endian::{U16, U32},
};

/// The start of a Message Router request. The path and the request's data follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RequestHeader {
    pub(crate) service: u8,
    /// In words of 16 bits.
    pub(crate) request_path_size: u8,
}

/// The start of a Message Router response. The additional status and the data follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ResponseHeader {
    pub(crate) reply_service: u8,
    pub(crate) reserved: u8,
    pub(crate) general_status: u8,
    /// In words of 16 bits.
    pub(crate) additional_status_size: u8,
}

/// An electronic key of format 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ElectronicKey {
    pub(crate) vendor_id: U16,
    pub(crate) device_type: U16,
    pub(crate) product_code: U16,
    /// Bit 7 asks for a compatible device in place of an exact match.
    pub(crate) major_revision: u8,
    pub(crate) minor_revision: u8,
}

/// The three numbers that identify a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Triad {
    pub(crate) connection_serial_number: U16,
    pub(crate) originator_vendor_id: U16,
    pub(crate) originator_serial_number: U32,
}

/// A Forward_Open request. The connection path follows it.
///
/// `P` holds the network connection parameters: [`U16`], or [`U32`] in a Large_Forward_Open.
/// O→T is from the originator to the target, and T→O is the other way.
#[derive(Clone, Copy, Debug, FromBytes)]
#[repr(C)]
pub(crate) struct ForwardOpenRequest<P> {
    pub(crate) priority_time_tick: u8,
    pub(crate) timeout_ticks: u8,
    pub(crate) o_t_connection_id: U32,
    pub(crate) t_o_connection_id: U32,
    pub(crate) triad: Triad,
    pub(crate) connection_timeout_multiplier: u8,
    pub(crate) reserved: [u8; 3],
    pub(crate) o_t_rpi: U32,
    pub(crate) o_t_connection_parameters: P,
    pub(crate) t_o_rpi: U32,
    pub(crate) t_o_connection_parameters: P,
    pub(crate) transport_type_trigger: u8,
    /// In words of 16 bits.
    pub(crate) connection_path_size: u8,
}

/// The response to a Forward_Open that has succeeded.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ForwardOpenResponse {
    pub(crate) o_t_connection_id: U32,
    pub(crate) t_o_connection_id: U32,
    pub(crate) triad: Triad,
    pub(crate) o_t_api: U32,
    pub(crate) t_o_api: U32,
    pub(crate) application_reply_size: u8,
    pub(crate) reserved: u8,
}

/// A Forward_Close request, as far as a target needs it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ForwardCloseRequest {
    pub(crate) priority_time_tick: u8,
    pub(crate) timeout_ticks: u8,
    pub(crate) triad: Triad,
}

/// The response to a Forward_Close, or to a Forward_Open that has failed.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct TriadResponse {
    pub(crate) triad: Triad,
    /// The application reply size after a success, and the remaining path size after a failure.
    pub(crate) size: u8,
    pub(crate) reserved: u8,
}

impl TriadResponse {
    pub(crate) fn new(triad: Triad) -> Self {
        Self { triad, size: 0, reserved: 0 }
    }
}

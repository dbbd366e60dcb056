//! The fixed layouts of POWERLINK's frames. All but the Ethernet header are little-endian.

use zerocopy::{
    FromBytes, Immutable, IntoBytes, big_endian,
    little_endian::{U16, U32},
};

/// The start of every frame: the Ethernet header, and POWERLINK's own three bytes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct FrameHeader {
    pub(crate) destination_mac: [u8; 6],
    pub(crate) source_mac: [u8; 6],
    pub(crate) ether_type: big_endian::U16,
    /// Bit 7 is reserved.
    pub(crate) message_type: u8,
    pub(crate) destination: u8,
    pub(crate) source: u8,
}

/// What follows the frame header in a PReq or a PRes. The payload comes after it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct PollHeader {
    /// Reserved in a PReq.
    pub(crate) nmt_status: u8,
    pub(crate) flags: u8,
    /// The priority and the count of the frames that wait to be sent. Reserved in a PReq.
    pub(crate) pr_rs: u8,
    pub(crate) pdo_version: u8,
    pub(crate) reserved: u8,
    /// The bytes of the payload.
    pub(crate) size: U16,
}

/// What follows the frame header in an SoA, as far as a controlled node needs it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Soa {
    pub(crate) nmt_status: u8,
    pub(crate) flags: u8,
    pub(crate) reserved: u8,
    pub(crate) requested_service_id: u8,
    pub(crate) requested_service_target: u8,
}

/// What follows the service id in an NMT command. The command's data comes after it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct NmtCommandHeader {
    pub(crate) nmt_command_id: u8,
    pub(crate) reserved: u8,
}

/// What follows the service id in an IdentResponse.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct IdentResponse {
    pub(crate) flags: u8,
    pub(crate) pr_rs: u8,
    pub(crate) nmt_state: u8,
    pub(crate) reserved_1: u8,
    pub(crate) epl_version: u8,
    pub(crate) reserved_2: u8,
    pub(crate) feature_flags: U32,
    pub(crate) mtu: U16,
    pub(crate) poll_in_size: U16,
    pub(crate) poll_out_size: U16,
    pub(crate) response_time: U32,
    pub(crate) reserved_3: U16,
    pub(crate) device_type: U32,
    pub(crate) vendor_id: U32,
    pub(crate) product_code: U32,
    pub(crate) revision_number: U32,
    pub(crate) serial_number: U32,
    pub(crate) vendor_specific_extension_1: [u8; 8],
    pub(crate) verify_configuration_date: U32,
    pub(crate) verify_configuration_time: U32,
    pub(crate) application_sw_date: U32,
    pub(crate) application_sw_time: U32,
    pub(crate) ip_address: U32,
    pub(crate) subnet_mask: U32,
    pub(crate) default_gateway: U32,
    pub(crate) host_name: [u8; 32],
    pub(crate) vendor_specific_extension_2: [u8; 48],
}

/// What follows the service id in a StatusResponse that has room for one error.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct StatusResponse {
    pub(crate) flags: u8,
    pub(crate) pr_rs: u8,
    pub(crate) nmt_state: u8,
    pub(crate) reserved: [u8; 3],
    /// The first byte of the static error bit field.
    pub(crate) error_register: u8,
    pub(crate) specific_errors: [u8; 7],
    pub(crate) entry: ErrorEntry,
    /// An empty entry ends the list.
    pub(crate) last_entry: ErrorEntry,
}

/// One entry in the error list of a StatusResponse.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ErrorEntry {
    pub(crate) entry_type: U16,
    pub(crate) error_code: U16,
    pub(crate) time_stamp: [u8; 8],
    pub(crate) additional_information: [u8; 8],
}

/// The header of the SDO sequence layer. It follows the service id.
///
/// Each of the first two bytes has a sequence number in bits 2 to 7, and a connection state in
/// bits 0 and 1.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SequenceHeader {
    pub(crate) receive_sequence: u8,
    pub(crate) send_sequence: u8,
    pub(crate) reserved: U16,
}

/// The header of the SDO command layer. It follows the sequence layer's header.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct CommandHeader {
    pub(crate) reserved_1: u8,
    pub(crate) transaction_id: u8,
    /// Response, abort and segmentation.
    pub(crate) flags: u8,
    pub(crate) command_id: u8,
    pub(crate) segment_size: U16,
    pub(crate) reserved_2: U16,
}

/// The start of the segment in Read by Index and Write by Index. A written value follows it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ByIndex {
    pub(crate) index: U16,
    pub(crate) sub_index: u8,
    pub(crate) reserved: u8,
}

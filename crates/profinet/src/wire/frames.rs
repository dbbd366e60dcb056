//! The headers of the frames that go directly over Ethernet.

use zerocopy::{
    FromBytes, Immutable, IntoBytes,
    big_endian::{U16, U32},
};

use crate::ethernet::Mac;

/// The Ethernet header.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct EthernetHeader {
    pub(crate) destination: Mac,
    pub(crate) source: Mac,
    pub(crate) ether_type: U16,
}

/// What follows the Ethernet header if its type is 8100h.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct VlanTag {
    /// The tag control information: the priority and the VLAN id.
    pub(crate) tci: U16,
    pub(crate) ether_type: U16,
}

/// The header of a DCP request or response. It follows the frame id.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct DcpHeader {
    pub(crate) service_id: u8,
    pub(crate) service_type: u8,
    pub(crate) xid: U32,
    /// Reserved in all but an Identify request.
    pub(crate) response_delay_factor: U16,
    pub(crate) dcp_data_length: U16,
}

/// The header of a DCP block.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct DcpBlockHeader {
    /// The option, with the suboption in the low byte.
    pub(crate) option: U16,
    pub(crate) dcp_block_length: U16,
}

/// The content of a DCP block that gives the result for one option.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct DcpResult {
    pub(crate) option: U16,
    pub(crate) block_error: u8,
}

/// What follows the data in a cyclic frame.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ApduStatus {
    pub(crate) cycle_counter: U16,
    pub(crate) data_status: u8,
    pub(crate) transfer_status: u8,
}

/// The header of an acyclic real-time frame, which carries alarms. It follows the frame id.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RtaHeader {
    pub(crate) alarm_dst_endpoint: U16,
    pub(crate) alarm_src_endpoint: U16,
    /// The version in the high four bits, and the type in the low four.
    pub(crate) pdu_type: u8,
    pub(crate) add_flags: u8,
    pub(crate) send_seq_num: U16,
    pub(crate) ack_seq_num: U16,
    pub(crate) var_part_len: U16,
}

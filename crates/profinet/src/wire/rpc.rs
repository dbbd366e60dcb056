//! The headers of connectionless DCE RPC, in the byte order `O`.

use zerocopy::{
    BigEndian, ByteOrder, FromBytes, Immutable, IntoBytes, U16, U32, Unaligned, transmute,
};

/// A UUID as a header has it. Its first three fields follow the packet's byte order.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub(crate) struct RpcUuid<O: ByteOrder> {
    pub(crate) time_low: U32<O>,
    pub(crate) time_mid: U16<O>,
    pub(crate) time_hi_and_version: U16<O>,
    pub(crate) clock_seq_and_node: [u8; 8],
}

impl<O: ByteOrder> RpcUuid<O> {
    /// The UUID in big-endian order, as the blocks have it.
    pub(crate) fn to_bytes(self) -> [u8; 16] {
        transmute!(RpcUuid::<BigEndian> {
            time_low: self.time_low.get().into(),
            time_mid: self.time_mid.get().into(),
            time_hi_and_version: self.time_hi_and_version.get().into(),
            clock_seq_and_node: self.clock_seq_and_node,
        })
    }
}

impl From<[u8; 16]> for RpcUuid<BigEndian> {
    fn from(bytes: [u8; 16]) -> Self {
        transmute!(bytes)
    }
}

/// The header of every packet.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RpcHeader<O: ByteOrder> {
    pub(crate) rpc_vers: u8,
    pub(crate) ptype: u8,
    pub(crate) flags1: u8,
    pub(crate) flags2: u8,
    /// The data representation. Its first byte tells the byte order.
    pub(crate) drep: [u8; 3],
    pub(crate) serial_hi: u8,
    pub(crate) object: RpcUuid<O>,
    pub(crate) if_id: RpcUuid<O>,
    pub(crate) act_id: RpcUuid<O>,
    pub(crate) server_boot: U32<O>,
    pub(crate) if_vers: U32<O>,
    pub(crate) seqnum: U32<O>,
    pub(crate) opnum: U16<O>,
    pub(crate) ihint: U16<O>,
    pub(crate) ahint: U16<O>,
    /// The bytes that follow the header.
    pub(crate) len: U16<O>,
    pub(crate) fragnum: U16<O>,
    pub(crate) auth_proto: u8,
    pub(crate) serial_lo: u8,
}

impl<O: ByteOrder> RpcHeader<O> {
    /// Whether the sender has chosen little-endian order. The answer is the same for every `O`.
    pub(crate) fn is_little_endian(&self) -> bool {
        let [integers_and_characters, ..] = self.drep;
        integers_and_characters & 0x10 != 0
    }
}

/// The start of the body of a request or a response. The blocks follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct NdrHeader<O: ByteOrder> {
    /// In a request, the most bytes that the response may have. In a response, the PNIO status.
    pub(crate) args_maximum_or_status: U32<O>,
    pub(crate) args_length: U32<O>,
    pub(crate) maximum_count: U32<O>,
    pub(crate) offset: U32<O>,
    pub(crate) actual_count: U32<O>,
}

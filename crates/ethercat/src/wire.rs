//! The fixed layouts of frames, mailbox messages and register blocks. All are little-endian.

use tarebus_device::dictionary::Address;
use zerocopy::{
    FromBytes, Immutable, IntoBytes, KnownLayout,
    little_endian::{U16, U32},
};

use crate::register::sm;

/// The bits of a frame's or a datagram's length field that hold the length.
const LENGTH: u16 = 0x07FF;

/// The header that follows the Ethernet header.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct FrameHeader {
    pub(crate) length_and_type: U16,
}

impl FrameHeader {
    /// The bytes of all datagrams together.
    pub(crate) fn length(self) -> usize {
        usize::from(self.length_and_type.get() & LENGTH)
    }

    pub(crate) fn has_datagrams(self) -> bool {
        self.length_and_type.get() >> 12 == 1
    }
}

/// The header of a datagram. The data and the working counter follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct DatagramHeader {
    pub(crate) cmd: u8,
    pub(crate) idx: u8,
    /// The device: its position or its station address.
    pub(crate) adp: U16,
    /// The address in the device's memory.
    pub(crate) ado: U16,
    /// The length of the data, and flags.
    pub(crate) len: U16,
    pub(crate) irq: U16,
}

impl DatagramHeader {
    /// LRD, LWR and LRW have one address of 32 bits in place of ADP and ADO.
    pub(crate) fn logical_address(&self) -> u32 {
        u32::from(self.ado.get()) << 16 | u32::from(self.adp.get())
    }

    pub(crate) fn data_length(&self) -> usize {
        usize::from(self.len.get() & LENGTH)
    }

    /// Whether another datagram follows in the same frame.
    pub(crate) fn more_follow(&self) -> bool {
        self.len.get() & 0x8000 != 0
    }
}

/// The header of a mailbox message.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct MailboxHeader {
    /// The bytes that follow the header.
    pub(crate) length: U16,
    pub(crate) address: U16,
    pub(crate) channel_and_priority: u8,
    pub(crate) type_and_counter: u8,
}

impl MailboxHeader {
    pub(crate) fn new(mailbox_type: u8, counter: u8, length: usize) -> Self {
        Self {
            length: U16::new(length as u16),
            type_and_counter: counter << 4 | mailbox_type,
            ..Self::default()
        }
    }

    pub(crate) fn channel(self) -> u8 {
        self.channel_and_priority & 0x3F
    }

    pub(crate) fn mailbox_type(self) -> u8 {
        self.type_and_counter & 0x0F
    }

    pub(crate) fn counter(self) -> u8 {
        self.type_and_counter >> 4 & 7
    }
}

/// The body of a mailbox message that reports an error.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct MailboxErrorReply {
    pub(crate) service: U16,
    pub(crate) detail: U16,
}

impl MailboxErrorReply {
    pub(crate) fn new(detail: u16) -> Self {
        const MAILBOX_COMMAND: u16 = 1;
        Self { service: MAILBOX_COMMAND.into(), detail: detail.into() }
    }
}

/// The header of a CoE message. It follows the mailbox header.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct CoeHeader {
    pub(crate) number_and_service: U16,
}

impl CoeHeader {
    pub(crate) fn new(service: u8) -> Self {
        Self { number_and_service: U16::new(u16::from(service) << 12) }
    }

    pub(crate) fn service(self) -> u8 {
        (self.number_and_service.get() >> 12) as u8
    }
}

/// The first eight bytes of an SDO. In a segment, all bytes after the command are data.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SdoHeader {
    pub(crate) command: u8,
    pub(crate) index: U16,
    pub(crate) subindex: u8,
    /// The value in an expedited transfer, and its complete size in a normal transfer.
    pub(crate) data: U32,
}

impl SdoHeader {
    pub(crate) fn address(self) -> Address {
        Address::new(self.index.get(), self.subindex)
    }
}

/// A CoE emergency.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Emergency {
    pub(crate) error_code: U16,
    pub(crate) error_register: u8,
    pub(crate) data: [u8; 5],
}

/// The header of an SDO information message.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SdoInfoHeader {
    /// The opcode, and in bit 7 the flag "incomplete".
    pub(crate) opcode: u8,
    pub(crate) reserved: u8,
    pub(crate) fragments_left: U16,
}

impl SdoInfoHeader {
    pub(crate) fn new(opcode: u8, fragments_left: u16) -> Self {
        let incomplete = if fragments_left == 0 { 0 } else { 0x80 };
        Self { opcode: opcode | incomplete, reserved: 0, fragments_left: fragments_left.into() }
    }
}

/// The response to Get Object Description. The object's name follows it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ObjectDescription {
    pub(crate) index: U16,
    pub(crate) data_type: U16,
    pub(crate) max_subindex: u8,
    pub(crate) object_code: u8,
}

/// The request Get Entry Description.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct EntryRequest {
    pub(crate) index: U16,
    pub(crate) subindex: u8,
    pub(crate) value_info: u8,
}

/// The response to Get Entry Description. The entry's name follows it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct EntryDescription {
    pub(crate) index: U16,
    pub(crate) subindex: u8,
    /// Says which of the unit, the default and the limits come before the name.
    pub(crate) value_info: u8,
    pub(crate) data_type: U16,
    pub(crate) bit_length: U16,
    pub(crate) object_access: U16,
}

/// The registers of one sync manager. Those of the first are at 0800h.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct SyncManagerRegisters {
    pub(crate) physical_start_address: U16,
    pub(crate) length: U16,
    pub(crate) control: u8,
    pub(crate) status: u8,
    pub(crate) activate: u8,
    pub(crate) pdi_control: u8,
}

impl SyncManagerRegisters {
    pub(crate) fn is_enabled(self) -> bool {
        self.activate & sm::ENABLED != 0
    }
}

/// The registers of one FMMU. Those of the first are at 0600h.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct FmmuRegisters {
    pub(crate) logical_start_address: U32,
    pub(crate) length: U16,
    pub(crate) logical_start_bit: u8,
    pub(crate) logical_stop_bit: u8,
    pub(crate) physical_start_address: U16,
    pub(crate) physical_start_bit: u8,
    /// Bit 0 maps reads, and bit 1 maps writes.
    pub(crate) fmmu_type: u8,
    pub(crate) activate: u8,
    pub(crate) reserved: [u8; 3],
}

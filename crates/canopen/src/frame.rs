use core::hash::{Hash, Hasher};

use embedded_can::{Id, StandardId};
use tarebus_support::copy;

/// A CAN frame with an 11-bit identifier, the only kind that a node sends or heeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub(crate) id: u16,
    pub(crate) remote: bool,
    pub(crate) payload: Payload,
}

/// Up to eight bytes. Those not in use are 0.
#[derive(Clone, Copy, Debug, Default, Eq)]
#[repr(C, align(4))] // A small processor copies unaligned bytes one by one.
pub(crate) struct Payload {
    pub(crate) bytes: [u8; 8],
    length: u8,
}

impl PartialEq for Payload {
    fn eq(&self, other: &Self) -> bool {
        self.length == other.length
            && u64::from_ne_bytes(self.bytes) == u64::from_ne_bytes(other.bytes)
    }
}

impl Hash for Payload {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_slice().hash(state);
    }
}

impl Payload {
    pub(crate) fn as_slice(&self) -> &[u8] {
        self.bytes.get(..self.length.into()).unwrap_or_default()
    }

    /// Its bytes, if they are eight.
    #[inline(always)]
    pub(crate) fn whole(&self) -> Option<[u8; 8]> {
        (self.length == 8).then_some(self.bytes)
    }

    pub(crate) fn append(&mut self, data: &[u8]) -> Option<()> {
        copy(self.bytes.get_mut(self.length.into()..)?.get_mut(..data.len())?, data);
        self.length += data.len() as u8;
        Some(())
    }
}

impl Frame {
    /// A data frame, if `id` has 11 bits and `data` at most 8 bytes.
    pub fn data_frame(id: u16, data: &[u8]) -> Option<Self> {
        let mut payload = Payload::default();
        payload.append(data)?;
        StandardId::new(id).map(|_| Self { id, remote: false, payload })
    }

    /// The identifier.
    pub fn can_id(&self) -> u16 {
        self.id
    }

    /// The same frame in a CAN driver's own type.
    ///
    /// `None` if the driver cannot make it, as may be so with a remote frame.
    pub fn convert<F: embedded_can::Frame>(&self) -> Option<F> {
        let id = StandardId::new(self.id)?;
        match self.remote {
            true => F::new_remote(id, self.payload.length.into()),
            false => F::new(id, self.payload.as_slice()),
        }
    }

    #[inline(always)]
    pub(crate) fn full(id: u16, bytes: [u8; 8]) -> Self {
        Self { id, remote: false, payload: Payload { bytes, length: 8 } }
    }

    /// A driver's frame, unless it has a 29-bit identifier or more than 8 bytes.
    pub fn from_driver(frame: &impl embedded_can::Frame) -> Option<Self> {
        use embedded_can::Frame as _;
        match frame.is_remote_frame() {
            true => Self::new_remote(frame.id(), frame.dlc()),
            false => Self::new(frame.id(), frame.data()),
        }
    }
}

impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        match id.into() {
            Id::Standard(id) => Self::data_frame(id.as_raw(), data),
            Id::Extended(_) => None,
        }
    }

    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        Self::new(id, [0; 8].get(..dlc)?).map(|frame| Self { remote: true, ..frame })
    }

    fn is_extended(&self) -> bool {
        false
    }

    fn is_remote_frame(&self) -> bool {
        self.remote
    }

    fn id(&self) -> Id {
        StandardId::new(self.id).unwrap_or(StandardId::MAX).into()
    }

    fn dlc(&self) -> usize {
        self.payload.length.into()
    }

    fn data(&self) -> &[u8] {
        if self.remote { &[] } else { self.payload.as_slice() }
    }
}

/// The pre-defined connection set. The node id is added to all but NMT, SYNC and LSS.
pub(crate) mod base {
    pub(crate) const NMT: u16 = 0x000;
    pub(crate) const SYNC: u16 = 0x080;
    pub(crate) const EMCY: u16 = 0x080;
    pub(crate) const FIRST_TPDO: u16 = 0x180;
    pub(crate) const FIRST_RPDO: u16 = 0x200;
    pub(crate) const SDO_REPLY: u16 = 0x580;
    pub(crate) const SDO_REQUEST: u16 = 0x600;
    pub(crate) const ERROR_CONTROL: u16 = 0x700;
    pub(crate) const LSS_REPLY: u16 = 0x7E4;
    pub(crate) const LSS_REQUEST: u16 = 0x7E5;
}

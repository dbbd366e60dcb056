use tarebus_device::{Bus, Link, Unfit};

use crate::{Application, router::Router};

tarebus_device::address_type! {
    /// A node's address: 0 to 63.
    MacId, "a DeviceNet MAC id", 0..=63
}

/// The messages of group 2 that a slave heeds or sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Message {
    Reply = 3,
    Request = 4,
    Poll = 5,
    Unconnected = 6,
    DuplicateCheck = 7,
}

impl MacId {
    pub(super) fn identifier(self, message: Message) -> u16 {
        0x400 | u16::from(self.0) << 3 | message as u16
    }

    /// That of the answer to a poll, which is in group 1.
    pub(super) fn inputs_identifier(self) -> u16 {
        0x3C0 | u16::from(self.0)
    }
}

/// The bit rates of DeviceNet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BitRate {
    /// 125 kbit/s.
    Kbit125,
    /// 250 kbit/s.
    Kbit250,
    /// 500 kbit/s.
    Kbit500,
}

impl BitRate {
    /// The one with so many bits a second, if there is one.
    pub const fn new(bits_per_second: u32) -> Option<Self> {
        match bits_per_second {
            125_000 => Some(Self::Kbit125),
            250_000 => Some(Self::Kbit250),
            500_000 => Some(Self::Kbit500),
            _ => None,
        }
    }

    /// The bits a second.
    pub const fn bits_per_second(self) -> u32 {
        125_000 << self as u32
    }
}

/// What differs between two slaves of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(super) mac_id: MacId,
    pub(super) rate: BitRate,
    vendor_id: Option<u16>,
    master_session: Link,
}

impl Config {
    /// A slave at this address, on a bus of 125 kbit/s.
    pub const fn new(mac_id: MacId) -> Self {
        Self { mac_id, rate: BitRate::Kbit125, vendor_id: None, master_session: Link::CYCLIC }
    }

    /// The bit rate that it reports. The host sets the CAN controller to it.
    #[must_use]
    pub const fn with_bit_rate(self, rate: BitRate) -> Self {
        Self { rate, ..self }
    }

    /// The vendor id from ODVA, if that is not the one in the device's identity.
    #[must_use]
    pub const fn with_vendor_id(self, vendor_id: u16) -> Self {
        Self { vendor_id: Some(vendor_id), ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    pub(super) fn router(self, device: &dyn Application) -> Result<Router, Unfit> {
        Router::new(Bus::DeviceNet, (self.vendor_id, self.master_session), device)
    }
}

impl From<MacId> for Config {
    fn from(mac_id: MacId) -> Self {
        Self::new(mac_id)
    }
}

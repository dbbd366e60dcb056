use tarebus_device::{Identity, Link, Unfit};
use tarebus_support::narrow;

use crate::StationName;

/// What differs between two IO devices of the same kind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) name: StationName,
    vendor_id: Option<u16>,
    pub(crate) seed: u32,
    pub(crate) master_session: Link,
}

/// The numbers that controllers know the device by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ids {
    pub(crate) vendor: u16,
    pub(crate) device: u16,
}

impl Config {
    /// A device without a name, which waits to be given one.
    pub fn new() -> Self {
        Self {
            name: StationName::default(),
            vendor_id: None,
            seed: 0,
            master_session: Link::CYCLIC,
        }
    }

    /// The name that it has until it is given another, and again after a reset.
    #[must_use]
    pub fn with_name(self, name: StationName) -> Self {
        Self { name, ..self }
    }

    /// The vendor id from PI, if that is not the one in the device's identity.
    #[must_use]
    pub fn with_vendor_id(self, vendor_id: u16) -> Self {
        Self { vendor_id: Some(vendor_id), ..self }
    }

    /// A number that differs from start to start, such as the time. Without one, a controller may
    /// take the device's first call after a restart for a repetition of an old one.
    #[must_use]
    pub fn with_seed(self, seed: u32) -> Self {
        Self { seed, ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    pub(crate) fn ids(&self, identity: &Identity) -> Result<Ids, Unfit> {
        let vendor = self.vendor_id.map_or(identity.vendor_id, u32::from);
        Ok(Ids {
            vendor: narrow("vendor id", vendor, u16::MAX)?,
            device: narrow("product code", identity.product_code, u16::MAX)?,
        })
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

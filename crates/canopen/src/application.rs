//! What a device tells its node.

use tarebus_device::{
    Device, Link,
    dictionary::{Address, Dictionary},
};

/// A device as its CANopen node sees it. No method may block.
pub trait Application: Device + Dictionary {
    /// Its PDOs and its heartbeat.
    fn declaration(&self) -> &'static Declaration;

    /// The master on `link` has reset the node: give the objects their power-on values.
    fn reset(&mut self, link: Link) {
        let _ = link;
    }

    /// Like the [change count](Device::change_count), for the errors and the
    /// [steady](Self::is_steady) objects alone. For the tarebus crates alone.
    #[doc(hidden)]
    fn event_count(&self) -> Option<u32> {
        self.change_count()
    }

    /// Whether an object changes only with the event count, and not with each sample.
    #[doc(hidden)]
    fn is_steady(&self, _index: u16) -> bool {
        false
    }
}

/// The fixed facts about a kind of CANopen device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Declaration {
    pub(crate) transmit: &'static [Pdo],
    pub(crate) receive: &'static [Pdo],
    pub(crate) heartbeat: u16,
    pub(crate) minimal: bool,
}

impl Declaration {
    /// A device with no heartbeat and no mapped PDO.
    /// Unused PDOs, up to four each way, are there for the master to map.
    pub const fn new() -> Self {
        Self { transmit: &[], receive: &[], heartbeat: 0, minimal: false }
    }

    /// Its TPDOs, from the first. Those past the fourth are off until the master gives them a COB-ID.
    #[must_use]
    pub const fn with_transmit_pdos(self, transmit: &'static [Pdo]) -> Self {
        Self { transmit, ..self }
    }

    /// Its RPDOs, from the first.
    #[must_use]
    pub const fn with_receive_pdos(self, receive: &'static [Pdo]) -> Self {
        Self { receive, ..self }
    }

    /// Sends a heartbeat at this interval, until the master sets another.
    #[must_use]
    pub const fn with_heartbeat_millis(self, heartbeat: u16) -> Self {
        Self { heartbeat, ..self }
    }

    /// Lays the communication objects out as a small device of CiA 301 version 4.02 has them, to
    /// stand in for one: no unused PDOs, no SYNC counter, the reserved sub-index 4 in TPDOs, a
    /// fixed EMCY COB-ID, and no serial number in 1018h.
    #[must_use]
    pub const fn minimal(self) -> Self {
        Self { minimal: true, ..self }
    }
}

impl Default for Declaration {
    fn default() -> Self {
        Self::new()
    }
}

/// A PDO as it is until the master changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pdo {
    pub(crate) entries: &'static [Address],
    pub(crate) transmission: u8,
    pub(crate) inhibit: u16,
    pub(crate) event_timer: u16,
    pub(crate) on_change: bool,
    pub(crate) fixed: bool,
    pub(crate) types: Option<&'static [u8]>,
}

impl Pdo {
    /// A PDO of these entries, of type 255: it is sent when they change, or acts when it arrives.
    pub const fn new(entries: &'static [Address]) -> Self {
        Self {
            entries,
            transmission: 255,
            inhibit: 0,
            event_timer: 0,
            on_change: true,
            fixed: false,
            types: None,
        }
    }

    /// Its transmission type: 0, 1 to 240 (every nth SYNC), 254 or 255.
    #[must_use]
    pub const fn with_type(self, transmission: u8) -> Self {
        Self { transmission, ..self }
    }

    /// The least time between two transmissions, in units of 100 µs.
    #[must_use]
    pub const fn with_inhibit_time(self, inhibit: u16) -> Self {
        Self { inhibit, ..self }
    }

    /// The most time between two transmissions. For an RPDO it is the time-out.
    #[must_use]
    pub const fn with_event_millis(self, event_timer: u16) -> Self {
        Self { event_timer, ..self }
    }

    /// Makes a change of value no event. Types 254 and 255 then go by the timer alone, and type 0
    /// goes whenever the device has a new [change count](Device::change_count).
    #[must_use]
    pub const fn sampled(self) -> Self {
        Self { on_change: false, ..self }
    }

    /// Makes its COB-ID and mapping read-only.
    #[must_use]
    pub const fn fixed(self) -> Self {
        Self { fixed: true, ..self }
    }

    /// Lets the master choose among these transmission types only.
    #[must_use]
    pub const fn with_types(self, types: &'static [u8]) -> Self {
        Self { types: Some(types), ..self }
    }

    pub(crate) fn allows_type(&self, transmission: u8) -> bool {
        !matches!(transmission, 241..=253)
            && self.types.is_none_or(|types| types.contains(&transmission))
    }
}

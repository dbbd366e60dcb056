//! What a fieldbus sees of a device. It knows no weighing, and no bus either.
//!
//! - [`Device`] is what every bus needs: an [`Identity`], time, and word of a lost master.
//! - [`dictionary`] is the object dictionary of CANopen and the buses that borrow it.
//! - [`CyclicImage`] is the block of bytes that a cyclic bus exchanges with its master.
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod address;
mod can;
pub mod dictionary;
mod emergency;
mod identity;
mod image;
mod serial;
#[doc(hidden)]
pub mod sessions;

use core::task::Poll;

pub use address::InvalidAddress;
#[doc(hidden)]
pub use address::check_address;
pub use can::BusEvent;
use dictionary::Abort;
pub use emergency::Emergency;
pub use identity::Identity;
pub use image::{Bus, CyclicImage, Faults, Image, Unfit, WrongSize};
pub use serial::{Parity, PortFormat};
use tarebus_base::{Instant, Progress, Ticket, storage::Persistent};

/// A device on one or more buses. No method may block.
pub trait Device {
    /// Who made it, and what it is.
    fn identity(&self) -> &Identity;

    /// Object 1000h, on the buses that have a dictionary. 0 says that it follows no device profile.
    fn device_type(&self) -> u32 {
        0
    }

    /// Lets time pass. The host calls it by [`poll_at`](Self::poll_at), and before it hands a
    /// request to a bus engine, so that no master reads a value that has expired.
    fn poll(&mut self, now: Instant) {
        let _ = now;
    }

    /// When [`poll`](Self::poll) next has work to do.
    fn poll_at(&self) -> Instant {
        Instant::NEVER
    }

    /// A number that changes whenever a value that masters read may have changed. It lets an idle
    /// bus skip looking for changes. With `None`, buses look each time they are polled.
    fn change_count(&self) -> Option<u32> {
        None
    }

    /// The master on `link` has gone or stopped: put what it controlled in the safe state.
    ///
    /// Modbus and the text protocols cannot tell, and never call this. For their masters, time the
    /// silence in [`poll`](Self::poll).
    fn master_lost(&mut self, link: Link) {
        let _ = link;
    }

    /// For the tarebus engines alone.
    #[doc(hidden)]
    fn sessions(&mut self) -> Option<&mut dyn sessions::Sessions> {
        None
    }

    /// The errors that it can report: at most 32.
    fn emergencies(&self) -> &'static [Emergency] {
        &[]
    }

    /// Which errors it has now: bit n for the nth of its [`emergencies`](Self::emergencies).
    fn errors(&self) -> u32 {
        0
    }

    /// The five bytes that are the maker's own in the emergency message of the nth error.
    fn error_detail(&self, error: usize) -> [u8; 5] {
        let _ = error;
        [0; 5]
    }

    /// The error register, 1001h, that its errors add up to.
    fn error_register(&self) -> u8 {
        let errors = self.errors();
        let active =
            self.emergencies().iter().zip(0..u32::BITS).filter(|&(_, bit)| errors >> bit & 1 != 0);
        active.fold(0, |register, (emergency, _)| register | emergency.register())
    }

    /// Says that at `now` it is `seconds` after 1970, in UTC. For a host that has a clock.
    fn set_clock(&mut self, now: Instant, seconds: u32) {
        let _ = (now, seconds);
    }

    /// The device's side of the storage seam, if it keeps records. A host goes on serving a device
    /// whose records are damaged, so that must show as a fault.
    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        None
    }

    /// Stores the device's parameters, for objects 1010h and 1011h.
    /// The default suits a device that has none.
    ///
    /// Fail if they cannot be stored, or not now: the master gets the abort.
    fn store(&mut self, what: Store) -> Result<Progress, Abort> {
        let _ = what;
        Ok(Progress::Done)
    }

    /// How a [`store`](Self::store) that returned [`Progress::Pending`] ended.
    fn store_outcome(&self, ticket: Ticket) -> Poll<Result<(), Abort>> {
        let _ = ticket;
        Poll::Ready(Err(Abort::Hardware))
    }
}

/// Which values are to hold from the next reset on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Store {
    /// Those in use now.
    Current,
    /// The defaults. Those in use stay until the reset.
    Defaults,
}

/// Names a master session: the way by which a request has come to the device.
///
/// A device keeps what belongs to one master, such as a command word, apart for each session. Every
/// engine has a default `Link`. Give another one to a second engine that has the same default.
///
/// So a `Link` does not tell the kind of bus. To know whose an output is, keep the `Link` that wrote
/// it.
#[doc(alias("master session", "session"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link(u8);

impl Link {
    /// How many links there are: 16, or 4 on bare metal, where each takes scarce RAM.
    pub const COUNT: usize = if cfg!(target_os = "none") { 4 } else { 16 };
    /// The default of Modbus engines.
    pub const MODBUS: Self = Self(0);
    /// The default of CANopen nodes.
    pub const CANOPEN: Self = Self(1);
    /// The default of the cyclic buses' engines.
    pub const CYCLIC: Self = Self(2);

    /// The link with this number, which must be below [`Link::COUNT`].
    pub const fn new(number: usize) -> Option<Self> {
        if number < Self::COUNT { Some(Self(number as u8)) } else { None }
    }

    /// Its number.
    pub const fn number(self) -> usize {
        self.0 as usize
    }
}

//! A Modbus server with no I/O, no clock and no heap.
//!
//! ```text
//! bytes ◀─▶ Tcp, Rtu, Ascii ◀─▶ one request, one reply ◀─▶ your Registers
//!           (each a Server)
//! ```
//!
//! Implement [`Registers`] for your device, pick a framing, and run it through [`Server`].
//!
//! ```
//! use tarebus_base::Instant;
//! use tarebus_device::{Device, Identity, Link};
//! use tarebus_modbus::{Exception, Registers, Server, Table, Tcp};
//!
//! struct FlowMeter(u16);
//!
//! impl Device for FlowMeter {
//!     fn identity(&self) -> &Identity { &Identity::TEST }
//! }
//!
//! impl Registers for FlowMeter {
//!     fn read(&mut self, _: Link, _: Table, first: u16, values: &mut [u16]) -> Result<(), Exception> {
//!         let (0, [flow]) = (first, values) else { return Err(Exception::IllegalAddress) };
//!         *flow = self.0;
//!         Ok(())
//!     }
//! }
//!
//! let (mut meter, mut server, now) = (FlowMeter(42), Tcp::new(), Instant::ZERO);
//! server.receive(now, &[0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1], &mut meter)?;
//! assert_eq!(server.poll(now, &mut meter), Some(&[0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 42][..]));
//! # Ok::<(), tarebus_modbus::NotModbus>(())
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod ascii;
#[doc(hidden)]
pub mod client;
mod identification;
mod line;
mod refusal;
mod registers;
mod reply;
mod request;
mod rtu;
mod tcp;

pub use ascii::Ascii;
pub use line::{Line, ServerAddress};
pub use refusal::Refusal;
pub use registers::{Exception, Functions, Registers, Table};
pub use rtu::Rtu;
use tarebus_base::Instant;
pub use tcp::Tcp;

/// The longest request or reply, without its framing.
const MAX_PDU: usize = 253;

mod sealed {
    pub trait Sealed {}

    impl Sealed for crate::Ascii {}
    impl Sealed for crate::Rtu {}
    impl Sealed for crate::Tcp {}
}

/// One framing of Modbus: bytes and the time go in, bytes and the next deadline come out.
///
/// [`Tcp`], [`Rtu`] and [`Ascii`] implement it, and no other crate can.
pub trait Server: sealed::Sealed {
    /// Takes bytes that arrived at `now`, and returns how many it took.
    ///
    /// It stops at the end of a request that has a reply, and takes nothing more until
    /// [`poll`](Self::poll) has handed that reply out. Offer the rest again then.
    ///
    /// Only [`Tcp`] fails, at a header that Modbus cannot have.
    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut impl Registers,
    ) -> Result<usize, NotModbus>;

    /// The bytes to send now, if any. Call it after `receive`, by [`poll_at`](Self::poll_at), and
    /// when the device may have finished a write that it deferred.
    fn poll(&mut self, now: Instant, device: &mut impl Registers) -> Option<&[u8]>;

    /// When `poll` next has work to do, unless it waits for the device.
    fn poll_at(&self) -> Instant;

    /// Whether a reply waits for the device to finish a write.
    fn is_deferred(&self) -> bool;

    /// The last request, if it got an exception. Each refusal is returned only once.
    fn take_refusal(&mut self) -> Option<Refusal>;
}

/// The stream is not Modbus TCP and cannot be framed: close the connection.
/// Serial framings find their way back by themselves, and never report this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the data is not Modbus TCP: is the master set to RTU over TCP?")]
#[non_exhaustive]
pub struct NotModbus;

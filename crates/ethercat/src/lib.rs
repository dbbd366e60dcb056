//! An EtherCAT SubDevice with no clock and no heap.
//!
//! ```text
//! wire ◀─▶ a Controller ◀─▶ SubDevice ◀─▶ your Application
//!          Lan9252, or      states, mailbox,  a dictionary and
//!          Software         CoE, process data a cyclic image
//! ```
//!
//! EtherCAT frames are handled on the fly by a slave controller chip, and the stack talks to that
//! chip's memory through [`Controller`]. [`Lan9252`] is one. [`Software`] stands in for a chip during
//! development. [`Sii`] and [`Esi`] are the EEPROM's content and the description file, made from
//! the same declaration as the dictionary.
//!
//! ```
//! use tarebus_base::Instant;
//! use tarebus_ethercat::{Application, Controller, SubDevice};
//!
//! /// The main loop's share of EtherCAT: more often than the master's cycle.
//! fn serve<C: Controller>(
//!     now: Instant,
//!     stack: &mut SubDevice,
//!     chip: &mut C,
//!     device: &mut impl Application,
//! ) -> Result<(), C::Error> {
//!     device.poll(now);
//!     stack.poll(now, chip, device)
//! }
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod coe;
mod controller;
mod esi;
mod lan9252;
mod layout;
mod mailbox;
mod objects;
mod process_data;
mod refusal;
mod register;
mod sii;
mod software;
mod state;
mod subdevice;
mod wire;

pub use controller::Controller;
pub use esi::Esi;
pub use lan9252::{Lan9252, Lan9252Error};
pub use objects::DeclarationError;
pub use refusal::Refusal;
pub use sii::Sii;
pub use software::{MalformedFrame, Software};
pub use state::State;
pub use subdevice::{Application, Config, SubDevice};

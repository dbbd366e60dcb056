//! A PROFINET IO device of RT class 1, with no clock and no heap.
//!
//! ```text
//! Ethernet frames ◀─▶ DCP, LLDP, cyclic data, alarms ◀─┐
//!                                                      ├─ IoDevice ◀─▶ your Application
//! UDP 34964       ◀─▶ connect, control, records      ◀─┘               a cyclic image
//! ```
//!
//! The host brings the IP stack. Slot 0 is the device with its one port, and the modules of the
//! image are in the slots from 1. [`Gsdml`] describes them.
//!
//! ```
//! use core::net::SocketAddrV4;
//! use tarebus_base::Instant;
//! use tarebus_profinet::{Application, IoDevice, Outgoing};
//!
//! /// The main loop's share of PROFINET, after it has passed on what it has received.
//! fn serve(
//!     now: Instant,
//!     stack: &mut IoDevice,
//!     device: &mut impl Application,
//!     mut send_frame: impl FnMut(&[u8]),
//!     mut send_datagram: impl FnMut(SocketAddrV4, &[u8]),
//! ) -> Instant {
//!     if let Some(address) = stack.wanted_address() {
//!         // Here, give it to the IP stack.
//!         stack.set_address(address);
//!     }
//!     device.poll(now);
//!     while let Some(outgoing) = stack.poll(now, device) {
//!         match outgoing {
//!             Outgoing::Frame(frame) => send_frame(frame),
//!             Outgoing::Datagram(to, datagram) => send_datagram(to, datagram),
//!         }
//!     }
//!     stack.poll_at()
//! }
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod alarm;
mod application;
mod block;
mod config;
mod connect;
mod context;
mod cyclic;
mod dcp;
mod device;
mod ethernet;
mod gsdml;
mod lldp;
mod memory;
mod records;
mod relation;
mod rpc;
mod slots;
mod station;
mod status;
mod wire;

pub use application::{Application, Idents, RecordError};
pub use config::Config;
pub use device::{IoDevice, Outgoing, State};
pub use ethernet::{ETHERTYPE, GROUPS, LLDP_ETHERTYPE, LLDP_GROUPS};
pub use gsdml::Gsdml;
pub use rpc::PORT;
pub use station::{Address, InvalidName, StationName};
pub use status::Refusal;

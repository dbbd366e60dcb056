//! An Ethernet POWERLINK controlled node, with no clock and no heap.
//!
//! ```text
//! SoC, PReq, PRes ◀─▶ the cycle     ◀─┐
//!                                     ├─ Node ◀─▶ your Application
//! SoA, ASnd       ◀─▶ NMT and SDO   ◀─┘           a cyclic image and a dictionary
//! ```
//!
//! A node speaks only when it is asked to, so [`Node::receive`] returns all that it ever sends.
//! The image is objects 6000h and 7000h, with a fixed mapping. [`Xdd`] describes them and the rest.
//!
//! ```
//! use tarebus_base::Instant;
//! use tarebus_powerlink::{Application, Node};
//!
//! /// The main loop's share of POWERLINK. Returns when to come back.
//! fn serve(
//!     now: Instant,
//!     node: &mut Node,
//!     device: &mut impl Application,
//!     received: Option<&[u8]>,
//!     send: impl FnOnce(&[u8]),
//! ) -> Instant {
//!     device.poll(now);
//!     if let Some(answer) = received.and_then(|frame| node.receive(now, frame, device)) {
//!         send(answer);
//!     }
//!     node.poll(now, device);
//!     node.poll_at()
//! }
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod config;
mod cycle;
mod frame;
mod nmt;
mod node;
mod objects;
mod responses;
mod sdo;
mod station;
mod wire;
mod xdd;

pub use config::{Config, NodeId};
pub use frame::{ETHERTYPE, GROUPS};
pub use nmt::State;
pub use node::{Node, Trouble};
pub use objects::DeclarationError;
use tarebus_device::{CyclicImage, dictionary::Dictionary};
pub use xdd::Xdd;

/// A device on POWERLINK. Its dictionary must leave the communication objects, 6000h and 7000h
/// to the node.
pub trait Application: CyclicImage + Dictionary {}

impl<T: CyclicImage + Dictionary> Application for T {}

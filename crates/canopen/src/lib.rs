//! A CANopen device with no I/O, no clock and no heap.
//!
//! ```text
//! frames ◀─▶ Node ◀─▶ your Application: a dictionary, and a Declaration of its PDOs
//! ```
//!
//! A [`Node`] brings the communication objects (1000h to 1FFFh) and every service, each in a file
//! named as the standards name it: NMT, heartbeat, guarding, SYNC, EMCY, SDO and PDO from CiA 301,
//! LSS from CiA 305, and the indicators of CiA 303-3. [`Eds`] and [`Dbc`] describe the same node.
//!
//! ```
//! use tarebus_base::Instant;
//! use tarebus_canopen::{Application, Config, Declaration, Frame, Node, NodeId, Pdo};
//! use tarebus_device::dictionary::{Address, DataType, Entry, Object, Objects, Place, Value};
//! use tarebus_device::{Device, Identity};
//!
//! struct Thermometer(i16);
//!
//! impl Device for Thermometer {
//!     fn identity(&self) -> &Identity { &Identity::TEST }
//! }
//!
//! impl Objects for Thermometer {
//!     type Key = ();
//!     fn objects(&self) -> &'static [Object<()>] {
//!         const { &[Object::variable(0x2000, Entry::input("Temperature", DataType::I16), ())] }
//!     }
//!     fn get(&self, (): (), _: Place) -> Value<'_> { self.0.into() }
//! }
//!
//! impl Application for Thermometer {
//!     fn declaration(&self) -> &'static Declaration {
//!         const PDOS: &[Pdo] = &[Pdo::new(&[Address::new(0x2000, 0)])];
//!         const { &Declaration::new().with_transmit_pdos(PDOS) }
//!     }
//! }
//!
//! let (mut device, now) = (Thermometer(215), Instant::ZERO);
//! let mut node: Node = Node::new(Config::new(NodeId::new(5)?).self_starting(), &device)?;
//! assert_eq!(node.poll(now, &mut device), Frame::data_frame(0x705, &[0]));
//! assert_eq!(node.poll(now, &mut device), Frame::data_frame(0x185, &[215, 0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod application;
mod config;
mod dbc;
mod eds;
mod emcy;
mod frame;
mod guarding;
mod heartbeat;
mod indicators;
mod lss;
mod nmt;
mod node;
mod objects;
mod options;
mod parameters;
mod pdo;
mod rpdo;
mod sdo;
mod services;
mod store;
mod sync;
mod tpdo;

pub use application::{Application, Declaration, Pdo};
pub use config::{BitRate, Config, DeclarationError, NodeId};
pub use dbc::Dbc;
pub use eds::Eds;
pub use frame::Frame;
pub use indicators::{Indicators, Pattern};
pub use nmt::NmtState;
pub use node::Node;
pub use options::Options;
#[doc(no_inline)]
pub use tarebus_device::BusEvent;

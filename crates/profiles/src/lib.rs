//! Where weighing meets the buses.
//!
//! ```text
//! Modbus registers ─┐
//! CANopen objects  ─┼─ Profile: tables of Points ─ Instrument ─ Scale
//! cyclic image     ─┘
//! ```
//!
//! A [`Profile`] is an instrument's protocol as constant tables, from bus addresses to [`Point`]s
//! and from command codes to [`Action`]s. An [`Instrument`] puts a [`Scale`](tarebus_core::Scale)
//! behind a profile, and is the device that every bus engine takes.
//!
//! Start with [`STANDARD`]. The other profiles let an existing PLC program keep working.
//!
//! The features are those of the crate `tarebus`, except that `dictionary` stands for EtherCAT and
//! POWERLINK, and that PROFIBUS needs none.
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod action;
mod added;
#[cfg(feature = "canopen")]
mod canopen;
mod changes;
#[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
mod cip;
#[cfg(any(feature = "wt05", feature = "dini-dfw", feature = "vi704"))]
mod coding;
mod control;
#[cfg(feature = "dini-dfw")]
mod dfw;
#[cfg(feature = "dictionary")]
mod dictionary;
mod ds404;
mod image;
mod instrument;
mod laumas;
mod layout;
#[cfg(feature = "modbus")]
mod modbus;
mod point;
mod profile;
#[cfg(feature = "profinet")]
mod profinet;
pub mod standard;
#[cfg(all(feature = "text", any(feature = "wt05", feature = "vi704")))]
mod stx;
mod table;
#[cfg(feature = "text")]
pub mod text;
#[cfg(feature = "vi704")]
mod vi704;
mod view;
#[cfg(feature = "wt05")]
mod wt05;

pub use action::{Action, Code};
pub use added::AddedObjects;
pub use changes::Changes;
pub use control::Control;
#[cfg(feature = "dini-dfw")]
pub use dfw::DINI_DFW;
#[cfg(feature = "dictionary")]
pub use dictionary::ObjectMap;
pub use image::ByteOrder;
pub use instrument::Instrument;
#[cfg(feature = "laumas-tlb")]
pub use laumas::tlb::LAUMAS_TLB;
#[cfg(feature = "laumas-w")]
pub use laumas::w::LAUMAS_W;
pub use layout::{ImageField, Module};
#[cfg(feature = "modbus")]
pub use modbus::{ModbusMap, Register, RegisterList, WordOrder};
pub use point::{Condition, Flag, Point};
pub use profile::Profile;
pub use standard::STANDARD;
#[cfg(feature = "vi704")]
pub use vi704::VI704;
pub use view::View;
#[cfg(feature = "wt05")]
pub use wt05::WT05;

/// The profiles that come with this build.
pub static PROFILES: &[&Profile] = &[
    &STANDARD,
    #[cfg(feature = "laumas-w")]
    &LAUMAS_W,
    #[cfg(feature = "laumas-tlb")]
    &LAUMAS_TLB,
    #[cfg(feature = "wt05")]
    &WT05,
    #[cfg(feature = "dini-dfw")]
    &DINI_DFW,
    #[cfg(feature = "vi704")]
    &VI704,
];

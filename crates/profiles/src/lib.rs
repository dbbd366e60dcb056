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
mod changes;
mod control;
mod ds404;
mod instrument;
mod mapping;
mod point;
mod profile;
mod quirks;
pub mod standard;
mod table;
mod view;

// The other makers' instruments, and what some of them share. No other shared file names one.
#[cfg(any(feature = "wt05", feature = "dini-dfw", feature = "vi704"))]
mod coding;
#[cfg(feature = "dini-dfw")]
mod dfw;
mod laumas;
#[cfg(any(feature = "laumas-w", all(feature = "vi704", feature = "text")))]
mod local_time;
#[cfg(all(feature = "text", any(feature = "wt05", feature = "vi704")))]
mod stx;
#[cfg(feature = "vi704")]
mod vi704;
#[cfg(feature = "wt05")]
mod wt05;

/// Whether this build has any profile with [quirks](quirks::Quirks).
const HAS_QUIRKS: bool = cfg!(any(
    feature = "laumas-w",
    feature = "laumas-tlb",
    feature = "wt05",
    feature = "dini-dfw",
    feature = "vi704"
));

pub use action::{Action, Code};
pub use added::AddedObjects;
pub use changes::Changes;
pub use control::Control;
#[cfg(feature = "dini-dfw")]
pub use dfw::DINI_DFW;
pub use instrument::Instrument;
#[cfg(feature = "laumas-tlb")]
pub use laumas::tlb::LAUMAS_TLB;
#[cfg(feature = "laumas-w")]
pub use laumas::w::LAUMAS_W;
#[cfg(feature = "dictionary")]
pub use mapping::dictionary::ObjectMap;
pub use mapping::image::ByteOrder;
pub use mapping::layout::{ImageField, Module};
#[cfg(feature = "modbus")]
pub use mapping::modbus::{ModbusMap, Register, RegisterList, WordOrder};
#[cfg(feature = "text")]
pub use mapping::text;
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

//! Weighing: load-cell samples in, exact weights out. No heap, no floats, no bus.
//!
//! ```text
//! Adc ──Sample──▶ Weigher ──▶ Reading       what the scale shows
//!                 (a Scale) ◀── Command      zero, tare, calibrate, save
//!                           ◀─▶ Setting      everything that can be set
//! ```
//!
//! [`Quantity`], [`Status`], [`Setting`] and [`Command`] are the vocabulary that every bus maps to
//! its own addresses. [`Weigher`] implements [`Scale`] from samples; implement it yourself to put
//! another weighing core on the buses.
//!
//! ```
//! use tarebus_base::Instant;
//! use tarebus_core::{Command, Sample, Scale, Settings, Weigher};
//!
//! let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
//! settings.calibrate_by_numbers(8_000, "70000".parse()?)?;
//! let mut scale = Weigher::new(settings);
//! for tick in 0..100 {
//!     scale.sample(&Sample::new(Instant::from_millis(tick * 10), [183_000]));
//! }
//! assert_eq!(scale.reading().gross(), Some("2.50 kg".parse()?));
//!
//! let _ = scale.command(Command::Tare)?;
//! assert_eq!(scale.reading().net(), Some("0.00 kg".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! Each adds a function to the [`Weigher`]. The API is the same without it: its settings then have a
//! [count](Setting::count) of 0, its commands are refused, and it takes no memory.
//!
//! | Feature | Brings |
//! |---|---|
//! | `legal` | Legal-for-trade mode, the seal and its [audit trail](AuditEntry), ranges, gravity |
//! | `records` | [Weighings, totals and the alibi memory](Records), piece counting |
//! | `batching` | [Batching](batching), and `records` |
//! | `analog` | The [`Level`] of an analog output |
//! | `presets` | Setpoint classes and stored tares |
//! | `corners` | Corner calibration, and the emulation of a failed cell |
//! | `switching` | Delays, pulses and more conditions for the outputs |
//! | `shocks` | A filter that passes over knocks on a scale at rest |
//! | `application` | [Stored numbers](Setting::APPLICATION) for a profile or an application |
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod adc;
mod applications;
mod arithmetic;
mod clock;
mod command;
mod decimal;
mod indication;
mod io;
mod legal;
mod optional;
mod reading;
mod scale;
mod settings;
mod signal;
mod storage;
mod weigher;
mod weight;

pub use adc::{Adc, Sample};
pub use applications::batching;
pub use command::{Command, Refusal, Waiting};
pub use decimal::{Decimal, ParseError};
pub use io::{AnalogOutput, Level};
pub use legal::{AuditEntry, AuditEvent};
pub use reading::{Quantity, Reading, Status};
pub use scale::Scale;
#[doc(inline)]
pub use setting::Setting;
pub use settings::{Settings, setting};
pub use storage::{Records, Totals, Weighing, WeighingFlags};
pub use weigher::Weigher;
pub use weight::{Division, Unit, Weight};

/// The most load cells that one scale has.
pub const MAX_CELLS: usize = 8;

const POINTS: usize = 8;
const OUTPUTS: usize = 8;
const INPUTS: usize = 8;
const CLASSES: usize = 12;
// For the tarebus crates alone.
#[doc(hidden)]
pub use indication::curve::is_plausible as is_plausible_point;

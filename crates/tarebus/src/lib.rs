//! Turns a load-cell ADC into a weighing instrument that any PLC can talk to.
//!
//! ```text
//! Adc ─▶ Weigher ─▶ Instrument ◀─▶ a bus engine    ◀─▶ linux::Runner, or your main loop
//!        (a Scale)  (a Profile)    (no I/O, no clock)
//! ```
//!
//! - An [`Adc`] gives raw samples. Implement it for your converter, or start with
//!   [`adc::Simulator`].
//! - A [`Weigher`] makes weights of them. If you have your own weighing, implement [`Scale`].
//! - An [`Instrument`] puts that scale behind a [profile](profiles): [`STANDARD`], or the protocol
//!   of an instrument on the market.
//! - Bus engines serve the instrument. On Linux a `Runner` drives them; on a microcontroller your
//!   loop does, with no heap:
//!
//! ```
//! # #[cfg(feature = "canopen")] {
//! use tarebus::{Adc, Device, Identity, Instant, Instrument, STANDARD, Settings, Weigher};
//! use tarebus::{adc::Simulator, canopen::{Node, NodeId}};
//!
//! let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
//! let mut adc = Simulator::new(&mut settings)?;
//! let mut device = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
//! let mut node: Node = Node::new(NodeId::new(5)?, &device)?;
//!
//! let (mut now, mut sent) = (Instant::ZERO, Vec::new());
//! while now <= Instant::from_millis(1000) {
//!     if let Some(sample) = adc.read(now)? { device.sample(&sample); }
//!     device.poll(now);
//!     // Here, give each received frame to `node.receive`.
//!     while let Some(frame) = node.poll(now, &mut device) { sent.push(frame); }
//!     now = node.poll_at().min(device.poll_at()).min(adc.ready_at().unwrap_or(now));
//! }
//! assert_eq!(sent.len(), 2, "the boot-up message and a heartbeat");
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! All but `tokio-modbus` are on by default. Without `linux` the crate is `no_std` and needs no
//! allocator.
//!
//! | Feature | Brings |
//! |---|---|
//! | `linux` | The runner, on tokio |
//! | `modbus`, `canopen`, `ethercat`, `ethernet-ip`, `profinet`, `profibus`, `devicenet`, `powerlink` | That bus |
//! | `web` | The web page, and `linux` |
//! | `text` | The instruments' own serial protocols |
//! | `tokio-modbus` | A device as a service of that crate's server, in version 0.17 |
//! | `laumas-w`, `laumas-tlb`, `wt05`, `dini-dfw`, `vi704` | That profile, and what it cannot do without |
//! | `legal` | Legal-for-trade mode, the seal and its audit trail, ranges, gravity |
//! | `records` | Weighings, totals, the alibi memory, piece counting |
//! | `batching` | Batching, and `records` |
//! | `analog` | The level of an analog output |
//! | `presets` | Setpoint classes and stored tares |
//! | `corners` | Corner calibration, and the emulation of a failed cell |
//! | `switching` | Delays, pulses and more conditions for the outputs |
//! | `shocks` | A filter that passes over knocks on a scale at rest |
//! | `application` | [Stored numbers](Setting::APPLICATION) for a profile or an application |
//! | `backup` | Backup and restore over a bus, for 4 KiB of RAM |
//! | `flash` | Storage on NOR flash |
//!
//! The API is the same without `legal` to `backup`: their settings then have a
//! [count](Setting::count) of 0, their commands are refused, and they take no memory.
#![no_std]

#[doc(inline)]
pub use tarebus_adc as adc;
#[doc(inline)]
pub use tarebus_base::{Duration, Instant, Progress, Ticket, storage};
#[cfg(feature = "canopen")]
#[doc(inline)]
pub use tarebus_canopen as canopen;
#[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
#[doc(inline)]
pub use tarebus_cip as cip;
#[doc(inline)]
pub use tarebus_core::*;
#[doc(inline)]
pub use tarebus_device::{
    Bus, BusEvent, CyclicImage, Device, Emergency, Faults, Identity, Image, InvalidAddress, Link,
    Parity, PortFormat, Store, Unfit, WrongSize, dictionary,
};
#[cfg(feature = "ethercat")]
#[doc(inline)]
pub use tarebus_ethercat as ethercat;
#[cfg(feature = "flash")]
#[doc(inline)]
pub use tarebus_flash as flash;
#[cfg(feature = "linux")]
#[doc(inline)]
pub use tarebus_linux as linux;
#[cfg(feature = "modbus")]
#[doc(inline)]
pub use tarebus_modbus as modbus;
#[cfg(feature = "powerlink")]
#[doc(inline)]
pub use tarebus_powerlink as powerlink;
#[cfg(feature = "profibus")]
#[doc(inline)]
pub use tarebus_profibus as profibus;
#[doc(inline)]
pub use tarebus_profiles as profiles;
#[doc(inline)]
pub use tarebus_profiles::{AddedObjects, Instrument, STANDARD};
#[cfg(feature = "profinet")]
#[doc(inline)]
pub use tarebus_profinet as profinet;

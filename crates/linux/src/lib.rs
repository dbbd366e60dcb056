//! Runs a device on Linux, with tokio.
//!
//! A [`Runner`] owns the device behind one lock. Each bus is a task that answers a request where it
//! reads it, and those that keep a cycle have a thread. So has the ADC, and each write to a disk, so
//! that neither holds a bus up. The application keeps a [`Handle`].
//!
//! Whatever can go wrong at the start is an [`Error`]. Whatever goes wrong later, such as an
//! adapter being pulled, is logged once through `tracing`, and mended when it can be.

mod adc;
mod alarm;
mod analog;
#[cfg(any(feature = "modbus", feature = "ethernet-ip"))]
mod backlog;
mod backup;
#[cfg(any(feature = "canopen", feature = "devicenet"))]
mod can;
#[cfg(feature = "canopen")]
mod canopen;
#[cfg(any(
    feature = "modbus",
    feature = "canopen",
    feature = "ethernet-ip",
    feature = "text",
    feature = "web"
))]
mod clients;
mod commands;
mod contacts;
#[cfg(feature = "_cyclic")]
mod cyclic;
#[cfg(feature = "devicenet")]
mod devicenet;
mod error;
#[cfg(feature = "ethercat")]
mod ethercat;
#[cfg(any(feature = "ethercat", feature = "profinet", feature = "powerlink"))]
mod ethernet;
#[cfg(feature = "ethernet-ip")]
mod ethernet_ip;
mod export;
mod gpio;
mod handle;
#[cfg(any(feature = "ethernet-ip", feature = "profinet"))]
mod host_address;
mod iio;
#[cfg(any(
    feature = "ethercat",
    feature = "ethernet-ip",
    feature = "profinet",
    feature = "powerlink"
))]
mod interface;
mod keeper;
mod links;
#[cfg(feature = "modbus")]
mod modbus;
#[cfg_attr(
    not(all(feature = "web", feature = "canopen", feature = "profinet")),
    allow(dead_code, reason = "buses write it, and the page reads it")
)]
mod monitor;
mod network;
#[cfg(feature = "powerlink")]
mod powerlink;
#[cfg(feature = "profibus")]
mod profibus;
#[cfg(feature = "profinet")]
mod profinet;
mod recorder;
mod recording;
mod runner;
mod running;
#[cfg(any(feature = "modbus", feature = "profibus", feature = "text"))]
mod serial;
mod state;
#[cfg(feature = "text")]
mod text;
mod threads;
#[cfg(feature = "web")]
mod web;

pub use adc::SharedAdc;
// For the tarebus program alone.
#[doc(hidden)]
pub use backup::Backup;
pub use contacts::Contacts;
pub use error::Error;
#[cfg(feature = "ethercat")]
pub use ethercat::EthercatLine;
pub use export::Table;
pub use gpio::{Gpio, GpioPin};
pub use handle::{Handle, Stopped};
pub use iio::Iio;
#[cfg(feature = "tokio-modbus")]
pub use modbus::ModbusService;
pub use network::Network;
#[cfg(feature = "profinet")]
pub use profinet::Addressing;
pub use recording::{Recording, RecordingError};
pub use runner::Runner;
pub use running::{Endpoint, Running};
#[cfg(any(feature = "modbus", feature = "profibus", feature = "text"))]
pub use serial::SerialPort;
pub use state::StateDir;
#[cfg(feature = "web")]
pub use web::Page;

#[cfg(any(feature = "canopen", feature = "devicenet", feature = "_cyclic"))]
#[allow(
    deprecated,
    reason = "its successor is unsafe, and what that asks for holds: callers own the descriptor"
)]
fn watch<T: std::os::fd::AsRawFd>(owner: T) -> std::io::Result<tokio::io::unix::AsyncFd<T>> {
    tokio::io::unix::AsyncFd::new(owner)
}

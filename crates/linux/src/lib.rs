//! Runs a device on Linux, with tokio.
//!
//! A [`Runner`] owns the device behind one lock. Each bus is a task that answers a request where it
//! reads it, and those that keep a cycle have a thread. So has the ADC, and each write to a disk, so
//! that neither holds a bus up. The application keeps a [`Handle`].
//!
//! Whatever can go wrong at the start is an [`Error`]. Whatever goes wrong later, such as an
//! adapter being pulled, is logged once through `tracing`, and mended when it can be.

// The rooms serve all buses, so a build with only some of them leaves parts unused. A build with the
// default features still finds code that nothing needs.
#![cfg_attr(not(feature = "default"), allow(dead_code))]

mod buses;
mod error;
mod files;
mod hardware;
mod ports;
mod runtime;
#[cfg(feature = "web")]
mod web;

#[cfg(feature = "ethercat")]
pub use buses::ethercat::EthercatLine;
#[cfg(feature = "tokio-modbus")]
pub use buses::modbus::ModbusService;
#[cfg(feature = "profinet")]
pub use buses::profinet::Addressing;
pub use error::{Error, ErrorKind};
// For the tarebus program alone.
#[doc(hidden)]
pub use files::backup::Backup;
pub use files::{
    export::Table,
    recording::{Recording, RecordingError},
    state::StateDir,
};
pub use hardware::{
    adc::SharedAdc,
    contacts::Contacts,
    gpio::{Gpio, GpioPin},
    iio::Iio,
};
pub use ports::network::Network;
#[cfg(feature = "_serial")]
pub use ports::serial::SerialPort;
pub use runtime::{
    handle::{Handle, Stopped},
    runner::Runner,
    running::{Endpoint, Running},
};
#[cfg(feature = "web")]
pub use web::Page;

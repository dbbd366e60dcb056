//! Runs a device on Linux, with tokio.
//!
//! A [`Runner`] owns the device behind one lock, and the application keeps a [`Handle`] to it. Each
//! bus is a task that answers a request where it reads it. A bus that keeps a cycle has a thread of
//! its own. The ADC and each write to the disk also run on threads, so that they delay no bus.
//!
//! Whatever can go wrong at the start is an [`Error`]. Whatever goes wrong later, such as an
//! adapter being pulled, is logged once through `tracing`. The runner recovers as soon as it can.

// All buses share the same modules, so a build with only some buses leaves code unused.
// A build with the default features still finds code that nothing needs.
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
    digital_io::Contacts,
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

//! The Common Industrial Protocol on two networks, with no clock and no heap.
//!
//! ```text
//! TCP, UDP ◀─▶ enip::Adapter    ◀─┐   Identity, Message Router
//!                                 ├─▶ and Assembly objects     ◀─▶ your Application
//! CAN      ◀─▶ devicenet::Slave ◀─┘                                a cyclic image
//! ```
//!
//! The image's inputs and outputs are two assemblies. Each network adds its own objects and
//! connections, and has an EDS file that is made from the same declaration.
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod assembly;
pub mod devicenet;
mod eds;
pub mod enip;
mod identity;
mod path;
mod router;
mod status;
mod wire;

pub use assembly::Assemblies;
pub use status::Refusal;
use tarebus_device::CyclicImage;

/// A device on EtherNet/IP or DeviceNet.
pub trait Application: CyclicImage {
    /// Where masters find its image.
    fn assemblies(&self) -> Assemblies {
        Assemblies::DEFAULT
    }
}

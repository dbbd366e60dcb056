//! How a profile's tables become Modbus registers, a dictionary, a cyclic image or text.

#[cfg(feature = "canopen")]
mod canopen;
#[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
mod cip;
#[cfg(feature = "dictionary")]
pub(crate) mod dictionary;
pub(crate) mod image;
pub(crate) mod layout;
#[cfg(feature = "modbus")]
pub(crate) mod modbus;
#[cfg(feature = "profinet")]
mod profinet;
#[cfg(feature = "text")]
pub mod text;

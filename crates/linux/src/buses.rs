//! A file or a folder for each bus, which adds that bus's methods to the [`Runner`](crate::Runner).
//!
//! Every bus gets a [`Host`](host::Host). A bus that is one engine on one port implements
//! [`Engine`](engine::Engine), and has no loop of its own. Modbus and the text protocols instead
//! answer each byte stream where it is read, and EtherCAT is polled by its controller's thread.

mod engine;
mod host;

#[cfg(feature = "canopen")]
mod canopen;
#[cfg(feature = "devicenet")]
mod devicenet;
#[cfg(feature = "ethercat")]
pub(crate) mod ethercat;
#[cfg(feature = "ethernet-ip")]
mod ethernet_ip;
#[cfg(feature = "modbus")]
pub(crate) mod modbus;
#[cfg(feature = "powerlink")]
mod powerlink;
#[cfg(feature = "profibus")]
mod profibus;
#[cfg(feature = "profinet")]
pub(crate) mod profinet;
#[cfg(feature = "text")]
mod text;

//! A file or a folder for each bus. It adds the bus's methods to the [`Runner`](crate::Runner).

#[cfg(feature = "canopen")]
mod canopen;
mod cyclic;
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

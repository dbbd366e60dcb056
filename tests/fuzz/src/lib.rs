//! Fuzz targets: each takes any bytes as a script of steps, and panics if a rule is broken.
//!
//! `tests/seeded.rs` gives them random scripts, and `libfuzzer/` those that coverage leads to.

mod bench;
pub mod bus;
mod chance;
mod flash;
pub mod masters;
mod recording;
mod records;
mod script;
mod template;
mod weigher;

pub use self::{
    bench::{Bench, COUNTS_PER_DIGIT},
    chance::Chance,
    template::bytes,
};
use crate::script::Script;

/// Runs one script, and returns whether that got past the checks at the door: whether it has
/// commanded the scale, or its damaged data was taken.
pub type Target = Box<dyn Fn(&[u8]) -> bool + Send + Sync>;

/// Prepares the target of this name.
pub fn target(name: &str) -> Option<Target> {
    Some(match name {
        "modbus" => bus::modbus::target(),
        "canopen" => bus::canopen::target(),
        "ethercat" => bus::ethercat::target(),
        "ethernet-ip" => bus::ethernet_ip::target(),
        "devicenet" => bus::devicenet::target(),
        "profinet" => bus::profinet::target(),
        "profibus" => bus::profibus::target(),
        "powerlink" => bus::powerlink::target(),
        "text" => bus::text::target(),
        "weigher" => weigher::target(),
        "records" => records::target(),
        "flash" => flash::target(),
        "recording" => recording::target(),
        _ => return None,
    })
}

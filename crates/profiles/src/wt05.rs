//! The VPG WT 05, a transmitter for 1 to 8 cells.

mod coding;
mod image;
#[cfg(feature = "dictionary")]
mod objects;
#[cfg(feature = "canopen")]
mod pdos;
#[cfg(feature = "modbus")]
mod registers;
#[cfg(feature = "text")]
mod serial;

use tarebus_core::{Quantity, Setting, Status};

use crate::{ByteOrder, Profile, View, ds404};

/// The zero band, in divisions. Below it lies the underload.
const ZERO_BAND: i32 = 20;

/// Speaks the protocols of the VPG WT 05.
pub static WT05: Profile = {
    let profile = Profile::new("wt05")
        .with_contacts(0, 0)
        .with_defaults(&[(Setting::UNDERLOAD, ZERO_BAND)])
        .with_emergencies(
            &[ds404::SENSOR_FAULT, ds404::OVERLOAD],
            &[ds404::NO_SIGNAL, Status::OVERLOAD],
        )
        .with_images(image::IMAGES)
        .with_byte_order(ByteOrder::Big)
        .with_device_type(ds404::DEVICE_TYPE)
        .with_commands(&[image::COMMANDS])
        .with_spare_channels()
        .sharing_operands()
        .saving_after_commands();
    #[cfg(feature = "modbus")]
    let profile = profile.with_modbus(registers::MAP);
    #[cfg(feature = "text")]
    let profile = profile.with_protocols(serial::PROTOCOLS);
    #[cfg(feature = "dictionary")]
    let profile = profile.with_objects(objects::MAP);
    #[cfg(feature = "canopen")]
    let profile = profile.with_canopen(&pdos::DECLARATION);
    profile
};

fn is_in_zero_band(view: &View<'_>) -> bool {
    let reading = view.reading();
    reading.is_valid()
        && reading.get(Quantity::Gross).saturating_abs() < ZERO_BAND * reading.division().step()
}

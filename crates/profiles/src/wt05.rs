//! The VPG WT 05, a transmitter for 1 to 8 cells.

mod coding;
mod image;
#[cfg(feature = "dictionary")]
mod objects;
#[cfg(feature = "canopen")]
mod pdos;
#[cfg(feature = "modbus")]
mod registers;
mod scratch;
#[cfg(feature = "text")]
mod serial;

use tarebus_core::{Quantity, Setting, Status};

use crate::{ByteOrder, Profile, View, ds404, instrument::SaveRules, quirks::Quirks};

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
        .with_device_type(ds404::DEVICE_TYPE)
        .with_commands(&[image::COMMANDS]);
    #[cfg(feature = "modbus")]
    let profile = profile.with_modbus(registers::MAP);
    #[cfg(feature = "text")]
    let profile = profile.with_protocols(serial::PROTOCOLS);
    #[cfg(feature = "dictionary")]
    let profile = profile.with_objects(objects::MAP);
    #[cfg(feature = "canopen")]
    let profile = profile.with_canopen(&pdos::DECLARATION);
    Profile { quirks: QUIRKS, save_rules: SAVE_RULES, ..profile }
};

const QUIRKS: Quirks = Quirks {
    shares_operands: true,
    has_spare_channels: true,
    byte_order: Some(ByteOrder::Big),
    wide_inputs: Some(&image::EIGHT_CHANNELS),
    // The instrument has four channels, or eight.
    #[cfg(feature = "dictionary")]
    has_element: Some(|view| view.element() < 4 || view.setting(Setting::CELLS) > 4),
    #[cfg(feature = "modbus")]
    modbus: registers::QUIRKS,
    ..Quirks::NONE
};

const SAVE_RULES: SaveRules =
    SaveRules { after_command: true, after_register: true, ..SaveRules::NONE };

fn is_in_zero_band(view: &View<'_>) -> bool {
    let reading = view.reading();
    reading.is_valid()
        && reading.get(Quantity::Gross).saturating_abs() < ZERO_BAND * reading.division().step()
}

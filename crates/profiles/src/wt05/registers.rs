//! The WT 05's Modbus registers.

use tarebus_core::{Quantity, Setting, Status};
use tarebus_device::{
    Parity, PortFormat,
    dictionary::DataType::{I16, I32, U16, U32},
};

use super::{
    coding, image,
    scratch::{stored, word},
};
use crate::{
    ModbusMap, Point, Register, View, coding::application, mapping::modbus::map::checked,
    quirks::ModbusQuirks,
};

pub(super) const MAP: ModbusMap = ModbusMap::new(&registers(4), ModbusMap::HOLDING);

pub(super) const QUIRKS: ModbusQuirks = ModbusQuirks {
    wide: Some(checked(&registers(8))),
    address: Some(|view| view.get(&Point::Saved(application(stored::ADDRESS)))),
    port_format: Some(port_format),
    ..ModbusQuirks::NONE
};

const fn registers(channels: u16) -> [Register; 14] {
    let after = 4 + channels;
    [
        Register::numbered(1, "Status", U16, Point::Computed(status)),
        Register::numbered(2, "Total weight", I32, Point::Quantity(Quantity::Gross)),
        Register::numbered(
            4,
            "Weight in divisions of channel",
            I16,
            Point::Computed(coding::channel),
        )
        .times(channels),
        Register::numbered(after, "Filter", U16, Point::Setting(Setting::FILTER)),
        Register::numbered(after + 1, "Average sensitivity", U16, coding::SENSITIVITY),
        Register::numbered(after + 2, "Cell range", U32, coding::CAPACITY),
        Register::numbered(after + 4, "Number of channels", U16, Point::Setting(Setting::CELLS)),
        Register::numbered(after + 5, "Division", U16, coding::DIVISION),
        Register::numbered(after + 6, "Cell situation", U16, coding::CELL_SITUATION),
        Register::numbered(after + 7, "Bus address", U16, coding::ADDRESS),
        Register::numbered(after + 8, "Firmware release", U16, Point::Computed(coding::firmware)),
        Register::numbered(after + 9, "CAN bit rate", U16, coding::BIT_RATE),
        Register::numbered(30, "Data", I32, Point::Long(word::DATA)),
        Register::numbered(32, "Command", U16, Point::EachCommand),
    ]
}

fn status(view: &View<'_>) -> i64 {
    let is_unsaved = view.reading().status().contains(Status::UNSAVED);
    view.get(&Point::Flags(image::STATUS)) | i64::from(is_unsaved) << 8
}

/// Counted from 1, since 0 stands for the configured one.
fn port_format(view: &View<'_>) -> PortFormat {
    let formats =
        [(Parity::None, false), (Parity::None, true), (Parity::Even, false), (Parity::Odd, false)];
    let chosen =
        (view.get(&Point::Saved(application(stored::PORT_FORMAT))) as usize).wrapping_sub(1);
    let mut format = PortFormat::default();
    (format.parity, format.two_stop_bits) = formats.get(chosen).copied().unzip();
    format
}

//! The Modbus registers that the W series and the TLB have in common.

use tarebus_core::{Quantity, Setting};
use tarebus_device::dictionary::DataType::{I32, U16, U32};

use super::family::{GROSS, NET, STATUS, unit_and_division};
use crate::{ModbusMap, Point, Register, View};

pub(super) const fn map(registers: &'static [Register]) -> ModbusMap {
    ModbusMap::new(registers, ModbusMap::HOLDING).with_max_registers(32)
}

const fn computed(number: u16, name: &'static str, get: fn(&View<'_>) -> i64) -> Register {
    Register::numbered(number, name, U16, Point::Computed(get))
}

pub(super) const fn head(program: fn(&View<'_>) -> i64, command: Point) -> [Register; 12] {
    [
        computed(40001, "Firmware version", firmware_version),
        computed(40002, "Instrument type", |view| (view.identity().product_code & 0xFFFF).into()),
        computed(40003, "Year of manufacture", |view| view.identity().year.into()),
        computed(40004, "Serial number", |view| (view.identity().serial_number & 0xFFFF).into()),
        computed(40005, "Program type", program),
        Register::numbered(40006, "Command", U16, command),
        Register::numbered(40007, "Status", U16, STATUS),
        Register::numbered(40008, "Gross weight", U32, GROSS),
        Register::numbered(40010, "Net weight", U32, NET),
        Register::numbered(40012, "Peak", U32, Point::Magnitude(Quantity::Peak)),
        computed(40014, "Unit and division", unit_and_division),
        Register::numbered(
            40015,
            "Coefficient",
            U32,
            Point::Computed(|view| view.setting(Setting::COEFFICIENT).into()),
        ),
    ]
}

/// The ten exchange registers from `number`.
pub(super) const fn exchange(number: u16) -> [Register; 2] {
    [
        Register::numbered(number, "Exchange register", U16, Point::Exchange).times(2),
        Register::numbered(number + 2, "Exchange register", U16, super::family::MORE_EXCHANGE)
            .of(2)
            .times(8),
    ]
}

/// The ends of the analog output from `number`.
pub(super) const fn analog(number: u16) -> [Register; 2] {
    [
        Register::numbered(
            number,
            "Weight at the analog zero",
            I32,
            Point::Setting(Setting::ANALOG_ZERO),
        ),
        Register::numbered(
            number + 2,
            "Weight at the analog full scale",
            I32,
            Point::Setting(Setting::ANALOG_FULL),
        ),
    ]
}

pub(super) const PRESET_TARE: &[Register] =
    &[Register::numbered(40073, "Preset tare", I32, Point::PresetTare)];

/// Major revision times 100, plus the minor.
fn firmware_version(view: &View<'_>) -> i64 {
    let revision = i64::from(view.identity().revision);
    (revision >> 16) * 100 + (revision & 0xFFFF)
}

//! The input area, and the order of the holding area.

use tarebus_core::{Quantity, Setting, Status};
use tarebus_device::{
    PortFormat,
    dictionary::DataType::{I16, I32, U16, U32},
};
use tarebus_modbus::Functions;

use super::{
    ADDRESS, BAUD, PROGRESS, STATUS, alibi, analog, calibration, command_status,
    commands::{SECOND, THIRD},
    contacts, parameters, short_status,
};
use crate::{
    ModbusMap,
    Point::{self, Computed, Magnitude, Saved},
    Register, View,
    coding::{at, signal},
    instrument::backup,
    mapping::modbus::map::checked,
    quirks::ModbusQuirks,
    table::join,
};

const FUNCTIONS: Functions = Functions::READ_COILS
    .union(Functions::READ_HOLDING_REGISTERS)
    .union(Functions::READ_INPUT_REGISTERS)
    .union(Functions::WRITE_COIL)
    .union(Functions::WRITE_REGISTER)
    .union(Functions::WRITE_COILS)
    .union(Functions::WRITE_REGISTERS);

pub(super) const MAP: ModbusMap =
    ModbusMap::new(HOLDING, FUNCTIONS).with_input_registers(&join!(HEAD, INSTRUMENT));

pub(super) const QUIRKS: ModbusQuirks = ModbusQuirks {
    written: checked(&command(40001)),
    coils: Some(12),
    takes_backups: true,
    address: Some(|view| view.setting(ADDRESS).into()),
    port_format: Some(port_format),
    ..ModbusQuirks::NONE
};

const HOLDING: &[Register] = &join!(
    HEAD,
    LONG,
    &[at(40231, "Command status", U16, Computed(command_status))],
    &command(40232),
    alibi::REGISTERS,
    calibration::REGISTERS,
    parameters::REGISTERS,
    SHORT,
    contacts::REGISTERS,
    analog::REGISTERS,
    &[at(43001, "Set-up word", U16, Point::Backup).times(backup::WORDS)],
);

const OUTPUTS: Point = Point::Quantity(Quantity::Outputs);

const HEAD: &[Register] = &[
    at(1, "Gross weight", U32, Magnitude(Quantity::Gross)),
    at(3, "Net weight", U32, Magnitude(Quantity::Net)),
    at(5, "Input status", U16, STATUS),
    at(6, "Command status", U16, Computed(command_status)),
    at(7, "Output status", U16, OUTPUTS),
];

const fn command(first: u16) -> [Register; 4] {
    [
        at(first, "Command", U16, Point::Command),
        at(first + 1, "Parameter 1", I32, Point::Argument),
        at(first + 3, "Parameter 2", I32, SECOND),
        at(first + 5, "Parameter 3", I32, THIRD),
    ]
}

const INSTRUMENT: &[Register] = &[
    at(30101, "Firmware release", U32, Computed(|view| view.identity().revision.into())),
    at(
        30103,
        "ADC points ÷ 256 of channel",
        I16,
        Computed(|view| view.get(&Point::Quantity(Quantity::CellCounts(0))) / 256),
    )
    .times(4),
    at(30111, "µV at 5 V of channel", I16, Computed(|view| signal(view, view.element()) / 200))
        .times(4),
    at(30115, "Analog output, DAC", U16, analog::PRESENT[0]),
    at(30116, "Calibration status", U16, PROGRESS),
    at(30117, "Analog output, V", I16, analog::PRESENT[1]),
    at(30118, "Analog output, mA", I16, analog::PRESENT[2]),
    at(30121, "Metric mode", U16, Point::Setting(Setting::METRIC)),
    at(30122, "Serial number", U32, Computed(|view| view.identity().serial_number.into())),
    at(30124, "Share in 0.01 % of channel", I16, Computed(share)).times(4),
    at(
        30128,
        "Pre-calibrated",
        U16,
        Computed(|view| (view.setting(Setting::COUNTS_PER_MVV) > 1).into()),
    ),
    at(30129, "Set-up size in bytes", U16, Computed(|_| 2 * i64::from(backup::WORDS))),
    at(30132, "Firmware name, word", U16, Computed(name)).times(4),
    at(30136, "ADC value at zero", I32, calibration::LIVE_ZERO),
    at(30144, "Indicator status", U16, Computed(indicator)),
    at(30145, "ADC points for 1 mV/V", U32, Point::Setting(Setting::COUNTS_PER_MVV)),
];

const LONG: &[Register] = &[
    at(40101, "Gross weight", U32, Magnitude(Quantity::Gross)),
    at(40103, "Net weight", U32, Magnitude(Quantity::Net)),
    at(40105, "Tare", U32, Magnitude(Quantity::Tare)),
    at(40107, "Input status", U16, STATUS),
    at(40108, "Output status", U16, OUTPUTS),
    at(40109, "Temporary ON of setpoint", U32, Point::Setting(Setting::SETPOINT)).times(6),
    at(40121, "Temporary OFF of setpoint", U32, Point::Setting(Setting::RELEASE)).times(6),
    at(40133, "Permanent ON of setpoint", U32, Saved(Setting::SETPOINT)).times(6),
    at(40145, "Permanent OFF of setpoint", U32, Saved(Setting::RELEASE)).times(6),
];

const SHORT: &[Register] = &[
    at(41101, "Gross weight", U16, Magnitude(Quantity::Gross)),
    at(41102, "Net weight", U16, Magnitude(Quantity::Net)),
    at(41103, "Tare", U16, Magnitude(Quantity::Tare)),
    at(41104, "Input status", U16, Computed(short_status)),
    at(41105, "Output status", U16, OUTPUTS),
    at(41106, "Temporary ON of setpoint", U16, Point::Setting(Setting::SETPOINT)).times(6),
    at(41112, "Temporary OFF of setpoint", U16, Point::Setting(Setting::RELEASE)).times(6),
    at(41118, "Permanent ON of setpoint", U16, Saved(Setting::SETPOINT)).times(6),
    at(41124, "Permanent OFF of setpoint", U16, Saved(Setting::RELEASE)).times(6),
];

fn share(view: &View<'_>) -> i64 {
    let own = view.get(&Point::Quantity(Quantity::CellWeight(0)));
    (own * 10_000).checked_div(view.reading().get(Quantity::Gross).into()).unwrap_or(0)
}

fn name(view: &View<'_>) -> i64 {
    let letter = |at| view.identity().product_name.as_bytes().get(at).copied().unwrap_or(b' ');
    u16::from_be_bytes([0, 1].map(|n| letter(2 * usize::from(view.index()) + n))).into()
}

/// Weighing, or standing by, or warming up for as long as there is no weight.
fn indicator(view: &View<'_>) -> i64 {
    match view.reading().status() {
        status if status.contains(Status::DISPLAY_LOCKED) => 8,
        status if status.intersects(Status::FAULTS) => 13,
        _ => 0,
    }
}

fn port_format(view: &View<'_>) -> PortFormat {
    let mut format = PortFormat::default();
    format.baud = u32::try_from(view.setting(BAUD)).ok().filter(|&baud| baud >= 300);
    format
}

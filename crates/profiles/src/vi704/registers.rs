//! The VI704's Modbus registers.

use tarebus_core::{
    Quantity, Refusal, Setting,
    setting::{AnalogRange, AnalogSource, InputFunction, PeakMode, Polarity, Source},
};
use tarebus_device::dictionary::DataType::{I32, U16, U32};

use super::{STATUS, id, last};
use crate::{
    Changes, ModbusMap,
    Point::{self, Choice, Coded, Computed, Scaled},
    Register, View,
    coding::{at, division, division_of, shift, stored},
    table::join,
};

/// The application value that stores the language.
const LANGUAGE: u8 = 1;
/// A word that only shows a master that its writes arrive.
const MONITOR: Point = Point::Word(0);

pub(super) const MAP: ModbusMap = ModbusMap::new(
    &join!(
        WEIGHING,
        SET_UP,
        &output(0),
        &output(1),
        &output(2),
        &output(3),
        &output(4),
        &output(5),
        REST
    ),
    ModbusMap::HOLDING,
);

const WEIGHING: &[Register] = &[
    at(1, "Status", U16, STATUS),
    at(2, "Gross weight", I32, Point::Quantity(Quantity::Gross)),
    at(4, "Net weight", I32, Point::Quantity(Quantity::Net)),
    at(6, "Peak", I32, Point::Quantity(Quantity::Peak)),
    at(8, "Inputs", U16, Point::Quantity(Quantity::Inputs)),
    at(9, "Outputs", U16, Point::Quantity(Quantity::Outputs)),
    at(
        101,
        "Net weight of the last weighing",
        I32,
        Computed(|view| view.digits(last(view).map(|it| it.net()))),
    ),
    at(103, "Its alibi id", U32, Computed(|view| last(view).and_then(id).unwrap_or(0).into())),
    at(105, "Total of the weighings", I32, Computed(|view| view.total())),
    at(201, "Setpoint", I32, Point::Setting(Setting::SETPOINT)).times(6),
    at(501, "Data", I32, Point::Argument),
    at(503, "Command", U16, Point::EachCommand),
];

const PEAKS: &[i32] = &[PeakMode::Off.code(), PeakMode::Net.code(), PeakMode::Gross.code()];
/// The settling times.
const FILTERS: &[i32] = &[250, 500, 800, 1000, 1250, 1500, 1800, 2000, 2250, 2500];
const INPUTS: &[i32] = {
    use InputFunction::{ClearPeak, ClearTare, Tare, Weigh, Zero};
    &[Zero.code(), Tare.code(), ClearTare.code(), ClearPeak.code(), Weigh.code()]
};

const SET_UP: &[Register] = &[
    at(1001, "Language", U16, stored::<LANGUAGE, 0, 1>()),
    at(1002, "Peak mode", U16, Choice(Setting::PEAK, PEAKS)),
    at(
        1101,
        "Division in digits",
        U16,
        Coded(|view| view.reading().division().step().into(), set_step),
    ),
    at(
        1102,
        "Decimals",
        U16,
        Coded(|view| view.reading().division().decimals().into(), set_decimals),
    ),
    at(1103, "Capacity of the cells", U32, Scaled(Setting::CELL_CAPACITY, 1000)),
    at(1105, "Sensitivity in 0.1 µV/V", U16, Scaled(Setting::SENSITIVITY, 10)),
    at(1106, "Pre-load", U32, Coded(dead_load, set_dead_load)),
    at(1108, "Gravity at calibration", U32, Scaled(Setting::CALIBRATION_GRAVITY, 10)),
    at(1110, "Gravity in use", U32, Scaled(Setting::LOCAL_GRAVITY, 10)),
    at(1112, "Limit of range", U32, Point::Setting(Setting::RANGE_LIMIT)).times(2),
    at(1201, "Filter", U16, Choice(Setting::FILTER_WINDOW, FILTERS)),
    at(1301, "Full scale", U32, Point::Setting(Setting::CAPACITY)),
    at(1303, "Stability", U16, Coded(stability, set_stability)),
    at(1304, "Start-up zero", U32, Coded(startup_zero, set_startup_zero)),
    at(1306, "Zero tracking", U16, Choice(Setting::ZERO_TRACKING, &[0, 50, 100, 200, 300])),
    at(1401, "Function of input", U16, Choice(Setting::INPUT_FUNCTION, INPUTS)).times(6),
];

const fn output(n: u8) -> [Register; 5] {
    const SOURCES: &[i32] = &[Source::Net.code(), Source::Gross.code(), Source::Peak.code()];
    const SIDES: &[i32] =
        &[Polarity::Positive.code(), Polarity::Negative.code(), Polarity::Both.code()];
    let first = 1411 + 10 * n as u16;
    [
        at(first, "Reference weight of output", U16, Choice(Setting::OUTPUT_SOURCE, SOURCES)).of(n),
        at(first + 1, "Normally closed, output", U16, Point::Setting(Setting::OUTPUT_INVERTED))
            .of(n),
        at(first + 2, "Polarity of output", U16, Choice(Setting::OUTPUT_POLARITY, SIDES)).of(n),
        at(first + 3, "Only when stable, output", U16, Point::Setting(Setting::OUTPUT_WHEN_STABLE))
            .of(n),
        at(first + 4, "Hysteresis of output", U16, Point::Setting(Setting::HYSTERESIS)).of(n),
    ]
}

const ANALOG_SOURCES: &[i32] =
    &[AnalogSource::Net.code(), AnalogSource::Gross.code(), AnalogSource::Peak.code()];
const ANALOG_RANGES: &[i32] = {
    use AnalogRange::{Current0To20, Current4To20, Voltage0To5, Voltage0To10};
    &[Voltage0To10.code(), Voltage0To5.code(), Current0To20.code(), Current4To20.code()]
};

const REST: &[Register] = &[
    at(1501, "Weight at the analog full scale", I32, Point::Setting(Setting::ANALOG_FULL)),
    at(1503, "Weight of the analog output", U16, Choice(Setting::ANALOG_SOURCE, ANALOG_SOURCES)),
    at(1504, "Range of the analog output", U16, Choice(Setting::ANALOG_RANGE, ANALOG_RANGES)),
    at(2000, "Monitor", U16, MONITOR),
    at(2100, "Monitor, as written", U16, Computed(|view| view.get(&MONITOR))),
    at(5101, "Software code and version", U16, Computed(software)),
];

fn software(view: &View<'_>) -> i64 {
    ((view.identity().product_code & 0xFF) << 8 | view.identity().revision >> 16 & 0xFF).into()
}

/// A step of 10 or more goes only with no decimals.
fn set_step(view: &View<'_>, step: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let decimals = if step < 10 { view.reading().division().decimals() } else { 0 };
    changes.set(Setting::DIVISION, division_of(step, decimals.into())?.code())
}

fn set_decimals(view: &View<'_>, decimals: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let step = division(view, changes)?.step();
    let new = division_of(step.into(), decimals)?;
    // The full scale comes later in the map, so one that no longer fits must not stand in the way.
    let old = view.reading().division().decimals();
    if shift(view.setting(Setting::CAPACITY), old, new.decimals()) > 999_999 {
        changes.set(Setting::CAPACITY, view.setting(Setting::CAPACITY))?;
    }
    changes.set(Setting::DIVISION, new.code())
}

fn dead_load(view: &View<'_>) -> i64 {
    shift(view.setting(Setting::DEAD_LOAD), 3, view.reading().division().decimals())
}

fn set_dead_load(view: &View<'_>, digits: i64, changes: &mut Changes) -> Result<(), Refusal> {
    changes.set(Setting::DEAD_LOAD, shift(digits, division(view, changes)?.decimals(), 3))
}

/// The band and the time of each factor.
const STABILITIES: [(i32, i32); 5] = [(0, 500), (20, 500), (15, 500), (10, 500), (10, 1000)];

fn stability(view: &View<'_>) -> i64 {
    let [band, time] =
        [Setting::STABILITY_BAND, Setting::STABILITY_TIME].map(|it| view.setting(it));
    let distance = |&(_, (b, t)): &(i64, (i32, i32))| {
        ((b == 0) != (band == 0), b.abs_diff(band), t.abs_diff(time))
    };
    (0..).zip(STABILITIES).min_by_key(distance).map_or(0, |(factor, _)| factor)
}

fn set_stability(view: &View<'_>, factor: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let &(band, time) = STABILITIES.get(factor as usize).ok_or(Refusal::OutOfRange)?;
    if factor != stability(view) {
        changes.set(Setting::STABILITY_BAND, band)?;
        changes.set(Setting::STABILITY_TIME, time)?;
    }
    Ok(())
}

fn startup_zero(view: &View<'_>) -> i64 {
    shift(view.setting(Setting::STARTUP_ZERO) * view.setting(Setting::CAPACITY), 3, 0)
}

/// The setting counts thousandths of the capacity.
fn set_startup_zero(view: &View<'_>, digits: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let capacity = i64::from(changes.value(view, Setting::CAPACITY).max(1));
    let thousandths = (digits * 1000 + capacity / 2) / capacity;
    changes.set(Setting::STARTUP_ZERO, thousandths.max(digits.signum()))
}

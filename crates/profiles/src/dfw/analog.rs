//! The analog output: one line, seen in volts, in milliamperes and in steps of the DAC.

use tarebus_core::{
    Level, Refusal, Setting,
    setting::{AnalogRange, AnalogSource},
};
use tarebus_device::dictionary::DataType::{I16, I32, U16};

use super::scratch::stored;
use super::{DAC, IS_VOLTAGE, parameters::UNUSED};
use crate::{
    Changes, Point, Register, View,
    coding::{shift, stored},
    table::join,
};

/// How a level is given.
const STEPS: u8 = 0;
const VOLTS: u8 = 1;
const MILLIAMPERES: u8 = 2;

pub(super) const REGISTERS: &[Register] = &join!(
    &[
        Register::numbered(
            41647,
            "Analog output function",
            U16,
            Point::Coded(function, set_function)
        ),
        Register::numbered(41648, "Not used", U16, UNUSED).times(2),
    ],
    &line(41650, "DAC value", level::<STEPS, 1>()),
    &[Register::numbered(41693, "V in underload", I16, level::<VOLTS, 0>())],
    &line(41694, "V value", level::<VOLTS, 1>()),
    &[
        Register::numbered(41703, "V in overload", I16, level::<VOLTS, 4>()),
        Register::numbered(41737, "mA in underload", I16, level::<MILLIAMPERES, 0>()),
    ],
    &line(41738, "mA value", level::<MILLIAMPERES, 1>()),
    &[
        Register::numbered(41747, "mA in overload", I16, level::<MILLIAMPERES, 4>()),
        Register::numbered(
            41801,
            "DAC at 0 V, 10 V, 0 mA, 20 mA:",
            U16,
            stored::<{ stored::DAC }, 0, 0xFFFF>()
        )
        .times(4),
    ],
);

/// Three weights, each with its level.
const fn line(first: u16, name: &'static str, level: Point) -> [Register; 6] {
    const fn weight(number: u16, name: &'static str, setting: Setting) -> Register {
        Register::numbered(number, name, I32, Point::Setting(setting))
    }
    let data_type = if first == 41650 { U16 } else { I16 };
    [
        weight(first, "Analog weight 1", Setting::ANALOG_ZERO),
        Register::numbered(first + 2, name, data_type, level).of(0),
        weight(first + 3, "Analog weight 2", Setting::ANALOG_MIDDLE),
        Register::numbered(first + 5, name, data_type, level).of(1),
        weight(first + 6, "Analog weight 3", Setting::ANALOG_FULL),
        Register::numbered(first + 8, name, data_type, level).of(2),
    ]
}

/// One of the [levels](Setting::ANALOG_LEVEL) from `FIRST`. Volts and milliamperes have one decimal.
const fn level<const GIVEN: u8, const FIRST: u8>() -> Point {
    Point::Coded(
        |view| {
            let level = view.setting(view.nth(Setting::ANALOG_LEVEL.nth(FIRST)));
            on_wire(convert(view, level.into(), kind(view, &Changes::default()), GIVEN), GIVEN)
        },
        |view, value, changes| {
            let value = if GIVEN == STEPS { value } else { value * 1000 };
            let old = kind(view, changes);
            // Whichever of the two a master last gave is what the output is.
            let new = if GIVEN == STEPS { old } else { GIVEN };
            if new != old {
                for level in (0..5).map(|n| Setting::ANALOG_LEVEL.nth(n)) {
                    changes
                        .set(level, convert(view, changes.value(view, level).into(), old, new))?;
                }
                changes.set(IS_VOLTAGE, new == VOLTS)?;
            }
            if changes.value(view, Setting::ANALOG_RANGE) != AnalogRange::Off.code() {
                changes.set(Setting::ANALOG_RANGE, range(new))?;
            }
            changes
                .set(view.nth(Setting::ANALOG_LEVEL.nth(FIRST)), convert(view, value, GIVEN, new))
        },
    )
}

fn on_wire(value: i64, given: u8) -> i64 {
    if given == STEPS { value } else { shift(value, 4, 1) }
}

fn kind(view: &View<'_>, changes: &Changes) -> u8 {
    match AnalogRange::from_code(changes.value(view, Setting::ANALOG_RANGE)) {
        Some(AnalogRange::CustomCurrent) if changes.get(IS_VOLTAGE).is_none() => MILLIAMPERES,
        Some(AnalogRange::CustomVoltage) if changes.get(IS_VOLTAGE).is_none() => VOLTS,
        _ if changes.value(view, IS_VOLTAGE) != 0 => VOLTS,
        _ => MILLIAMPERES,
    }
}

fn range(kind: u8) -> i32 {
    if kind == VOLTS { AnalogRange::CustomVoltage } else { AnalogRange::CustomCurrent }.code()
}

/// By way of the DAC. Volts and milliamperes have four decimals here.
fn convert(view: &View<'_>, value: i64, from: u8, to: u8) -> i64 {
    let trim = |n| i128::from(view.setting(DAC.nth(DAC.element() + n)));
    // The DAC's value at nothing, what it gains, and for how much.
    let line = |kind| match kind {
        VOLTS => (trim(0), trim(1) - trim(0), 100_000),
        MILLIAMPERES => (trim(2), trim(3) - trim(2), 200_000),
        _ => (0, 1, 1),
    };
    let ((zero, gain, span), (to_zero, to_gain, to_span)) = (line(from), line(to));
    let tenths = (((zero - to_zero) * span + i128::from(value) * gain) * to_span * 10)
        .checked_div(span * to_gain);
    let tenths = tenths.map(|it| it.clamp(-(1 << 40), 1 << 40) as i64);
    if from == to { value } else { shift(tenths.unwrap_or(0), 1, 0) }
}

fn function(view: &View<'_>) -> i64 {
    match (view.setting(Setting::ANALOG_RANGE), view.setting(Setting::ANALOG_SOURCE)) {
        (0, _) => 0,
        (_, source) if source == AnalogSource::Net.code() => 2,
        _ => 1,
    }
}

fn set_function(view: &View<'_>, new: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let source = match new {
        _ if new == function(view) => return Ok(()),
        0 => return changes.set(Setting::ANALOG_RANGE, AnalogRange::Off.code()),
        1 => AnalogSource::Gross,
        2 => AnalogSource::Net,
        _ => return Err(Refusal::OutOfRange),
    };
    if function(view) == 0 {
        changes.set(Setting::ANALOG_RANGE, range(kind(view, changes)))?;
    }
    changes.set(Setting::ANALOG_SOURCE, source.code())
}

/// What the output gives now.
fn present<const GIVEN: u8>(view: &View<'_>) -> i64 {
    let (level, kind) = match view.scale().analog() {
        Some(Level::Nanoamperes(level)) => (level, MILLIAMPERES),
        Some(Level::Microvolts(level)) => (level, VOLTS),
        None => return 0,
    };
    on_wire(convert(view, shift(level, 6, 4), kind, GIVEN), GIVEN)
}

pub(super) const PRESENT: [Point; 3] = [
    Point::Computed(present::<STEPS>),
    Point::Computed(present::<VOLTS>),
    Point::Computed(present::<MILLIAMPERES>),
];

/// The level of a DAC value.
pub(super) fn level_of(view: &View<'_>, steps: i32) -> Result<Level, Refusal> {
    let steps = u16::try_from(steps).map_err(|_| Refusal::OutOfRange)?;
    let level = |kind| {
        i32::try_from(convert(view, steps.into(), STEPS, kind) * 100)
            .map_err(|_| Refusal::OutOfRange)
    };
    match view.scale().analog().ok_or(Refusal::Disabled)? {
        Level::Nanoamperes(_) => level(MILLIAMPERES).map(Level::Nanoamperes),
        Level::Microvolts(_) => level(VOLTS).map(Level::Microvolts),
    }
}

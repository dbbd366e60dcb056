//! The metric parameters and the filters.

use tarebus_core::{Refusal, Setting, setting::TareMode};
use tarebus_device::dictionary::DataType::{U16, U32};

use super::scratch::{held, stored};
use super::{ADDRESS, EXTRA_STABILITY, FILTERS, STARTUP_PERCENT, TRACKING_TIME};
use crate::{
    Changes,
    Point::{self, Choice, Coded, Scaled},
    Register, View,
    coding::stored,
    table::join,
};

/// It takes the 0 that it reads as, so that a block with it can be written back.
pub(super) const UNUSED: Point =
    Coded(|_| 0, |_, value, _| (value == 0).then_some(()).ok_or(Refusal::OutOfRange));

/// Those that wait for the command to write and save, in the order in which they are taken.
pub(super) const DRAFTED: [Point; 8] = [
    Point::Draft(held::FILTER, &Coded(|view| view.get(&RATE), set_rate)),
    Point::Draft(held::STARTUP_PERCENT, &Coded(startup_percent, set_startup_percent)),
    Point::Draft(
        held::STARTUP_ZERO,
        &Coded(|view| (view.setting(Setting::STARTUP_ZERO) != 0).into(), set_startup),
    ),
    Point::Draft(held::ZERO_RANGE, &Scaled(Setting::ZERO_RANGE, 10)),
    Point::Draft(held::TRACKING, &Coded(tracking, set_tracking)),
    Point::Draft(held::STABILITY_BAND, &Scaled(Setting::STABILITY_BAND, 10)),
    Point::Draft(held::CALIBRATION_GRAVITY, &gravity::<0>()),
    Point::Draft(held::LOCAL_GRAVITY, &gravity::<1>()),
];

const fn at(number: u16, name: &'static str, point: Point) -> Register {
    Register::numbered(number, name, U16, point)
}

pub(super) const REGISTERS: &[Register] = &join!(&[
    at(40959, "Filter index", DRAFTED[0]),
    at(
        40960,
        "Custom filter rate, win, avg, pit:",
        stored::<{ stored::CUSTOM_FILTER }, 0, 0xFFFF>()
    )
    .times(4),
    at(40964, "Auto zero", DRAFTED[2]),
    at(40965, "Auto zero percentage", DRAFTED[1]),
    at(40966, "Zero key percentage", DRAFTED[3]),
    at(40967, "Zero tracking in quarter divisions", DRAFTED[4]),
    at(40968, "Stability divisions", DRAFTED[5]),
    at(40969, "Gravity at calibration", DRAFTED[6]),
    at(40970, "Gravity in use", DRAFTED[7]),
    at(
        40974,
        "Zero tracking time",
        Coded(|view| view.setting(TRACKING_TIME).into(), set_tracking_time)
    ),
    at(40975, "Stability time", Coded(stability_time, set_stability_time)),
    at(
        40976,
        "Additional stability time",
        Coded(|view| view.setting(EXTRA_STABILITY).into(), set_extra_stability)
    ),
    at(40981, "Tare configuration", Choice(Setting::TARE, TARES)),
    at(40982, "Modbus id", Coded(address, set_address)),
    at(40984, "Operating mode", stored::<{ stored::OPERATING_MODE }, 0, 0xFFFF>()),
    at(40985, "Not used", UNUSED).times(5),
    Register::numbered(
        40990,
        "Conversion factor",
        U32,
        stored::<{ stored::CONVERSION_FACTOR }, 0, 0x7FFF_FFFF>()
    ),
    at(
        41001,
        "Advanced filters, id and value in turn:",
        Coded(|view| view.setting(view.nth(FILTERS)).into(), set_filter)
    )
    .times(6),
    at(41021, "Anti-peak locking divisions", Point::Setting(Setting::SHOCK_REST_BAND)),
    at(41022, "Anti-peak lock time", Scaled(Setting::SHOCK_REST_TIME, 10)),
    at(41023, "Anti-peak unlocking divisions", Point::Setting(Setting::SHOCK_BAND)),
    at(41024, "Anti-peak division interval", Point::Setting(Setting::SHOCK_LIMIT)),
    at(41025, "Anti-peak peak time", Scaled(Setting::SHOCK_TIME, 10)),
]);

const TARES: &[i32] = &[TareMode::Off.code(), TareMode::Locked.code(), TareMode::UntilEmpty.code()];
const RATE: Point = Choice(Setting::SAMPLE_RATE, &[5, 10, 20, 40, 80, 160, 325, 650, 1300, 2600]);

fn within(range: core::ops::RangeInclusive<i64>, value: i64) -> Result<i64, Refusal> {
    range.contains(&value).then_some(value).ok_or(Refusal::OutOfRange)
}

fn set_rate(view: &View<'_>, index: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let fastest = if view.setting(Setting::CELLS) > 1 { 6 } else { 9 };
    changes.write(view, &RATE, within(0..=fastest, index)?)
}

fn startup_percent(view: &View<'_>) -> i64 {
    match view.get(&Scaled(Setting::STARTUP_ZERO, 10)) {
        0 => view.setting(STARTUP_PERCENT).into(),
        percent => percent,
    }
}

fn set_startup_percent(
    view: &View<'_>,
    percent: i64,
    changes: &mut Changes,
) -> Result<(), Refusal> {
    changes.set(STARTUP_PERCENT, within(1..=100, percent)?)?;
    set_startup(view, (view.setting(Setting::STARTUP_ZERO) != 0).into(), changes)
}

fn set_startup(view: &View<'_>, is_on: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let percent = changes.get(STARTUP_PERCENT).map_or(startup_percent(view), i64::from);
    changes.set(STARTUP_PERCENT, percent)?;
    changes.set(Setting::STARTUP_ZERO, within(0..=1, is_on)? * percent * 10)
}

/// In quarter divisions for each tracking time. The setting has hundredths for each second.
fn tracking(view: &View<'_>) -> i64 {
    (i64::from(view.setting(Setting::ZERO_TRACKING)) * i64::from(view.setting(TRACKING_TIME))
        + 12_500)
        / 25_000
}

fn set_tracking(view: &View<'_>, quarters: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let time = i64::from(changes.value(view, TRACKING_TIME).max(1));
    changes.set(Setting::ZERO_TRACKING, (quarters * 25_000 + time / 2) / time)
}

fn set_tracking_time(view: &View<'_>, time: i64, changes: &mut Changes) -> Result<(), Refusal> {
    if time == view.setting(TRACKING_TIME).into() {
        return Ok(());
    }
    changes.set(TRACKING_TIME, within(100..=5000, time)?)?;
    set_tracking(view, tracking(view), changes)
}

/// What it has above 9.7 m/s², with five decimals. 0 is no correction.
const fn gravity<const IS_LOCAL: usize>() -> Point {
    const fn setting(is_local: usize) -> Setting {
        if is_local == 0 { Setting::CALIBRATION_GRAVITY } else { Setting::LOCAL_GRAVITY }
    }
    Coded(
        |view| (view.setting(setting(IS_LOCAL)) - 970_000).max(0).into(),
        |_, above, changes| {
            changes.set(setting(IS_LOCAL), if above == 0 { 0 } else { 970_000 + above })
        },
    )
}

fn stability_time(view: &View<'_>) -> i64 {
    i64::from(view.setting(Setting::STABILITY_TIME)) - i64::from(view.setting(EXTRA_STABILITY))
}

fn set_stability_time(view: &View<'_>, time: i64, changes: &mut Changes) -> Result<(), Refusal> {
    changes.set(
        Setting::STABILITY_TIME,
        within(10..=10_000, time)? + i64::from(view.setting(EXTRA_STABILITY)),
    )
}

fn set_extra_stability(view: &View<'_>, extra: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let time = i64::from(changes.value(view, Setting::STABILITY_TIME))
        - i64::from(view.setting(EXTRA_STABILITY));
    changes.set(EXTRA_STABILITY, within(0..=2000, extra)?)?;
    changes.set(Setting::STABILITY_TIME, time + extra)
}

fn address(view: &View<'_>) -> i64 {
    match view.setting(ADDRESS) {
        0 => view.session.address.into(),
        address => address.into(),
    }
}

pub(super) fn set_address(view: &View<'_>, new: i64, changes: &mut Changes) -> Result<(), Refusal> {
    if new == address(view) { Ok(()) } else { changes.set(ADDRESS, within(0..=98, new)?) }
}

/// Each filter asks for a window, and the longest counts. A selective one makes that a whole number
/// of its periods, over which its frequency cancels out.
fn set_filter(view: &View<'_>, value: i64, changes: &mut Changes) -> Result<(), Refusal> {
    if view.index().is_multiple_of(2) && ![0, 1, 4, 5].contains(&value) {
        return Err(Refusal::OutOfRange);
    }
    if value == view.setting(view.nth(FILTERS)).into() {
        return Ok(());
    }
    changes.set(view.nth(FILTERS), value)?;
    let (mut micros, mut period) = (0, 1);
    for pair in [0, 2, 4] {
        let [id, value] = [pair, pair + 1]
            .map(|n| changes.value(view, view.at(n as u16).nth(FILTERS)).unsigned_abs());
        match (id, u64::from(value)) {
            (_, 0) => {}
            // A mean over 0.443 periods of a frequency takes 3 dB off it.
            (1, tenths_of_hertz) => micros = micros.max(4_430_000 / tenths_of_hertz),
            (4, tenths_of_hertz) => period = period.max(10_000_000 / tenths_of_hertz),
            // It is as calm as a filter that goes this part of the way with each sample.
            (5, thousandths) => {
                let rate = u64::from(view.setting(Setting::SAMPLE_RATE).unsigned_abs().max(1));
                micros = micros.max(2_000_000_000 / thousandths / rate);
            }
            _ => {}
        }
    }
    match micros.max(period - 1).next_multiple_of(period).div_ceil(1000) {
        0 => {
            changes.0.retain(|&(setting, _)| setting != Setting::FILTER_WINDOW);
            changes.set(Setting::FILTER, view.setting(Setting::FILTER))
        }
        millis => changes.set(Setting::FILTER_WINDOW, millis.min(5000)),
    }
}

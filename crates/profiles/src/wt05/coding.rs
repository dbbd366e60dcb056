//! The WT 05's parameters in terms of settings.

use tarebus_core::{Command, Division, Quantity, Refusal, Setting, Status, Weight};

use super::scratch::stored;
use crate::{
    Changes, Control, Point, View,
    action::Begun,
    coding::{self, shift, stored},
};

/// The address on Modbus, which has none above 247. 0 leaves it as it is configured.
pub(super) const ADDRESS: Point = stored::<{ stored::ADDRESS }, 0, 247>();
/// Of CAN, as an index.
pub(super) const BIT_RATE: Point = stored::<{ stored::BIT_RATE }, 0, 8>();

/// The last five are the instrument's slow rates, which CANopen does not offer.
#[cfg(any(feature = "dictionary", feature = "text"))]
pub(super) const RATE: Point =
    Point::Choice(Setting::SAMPLE_RATE, &[50, 100, 200, 400, 800, 3, 5, 10, 20, 40]);

pub(super) const DIVISION: Point =
    Point::Coded(|view| view.setting(Setting::DIVISION).into(), set_division);

/// The faulty cells, and above them the converter.
pub(super) const CELL_SITUATION: Point = Point::Computed(|view| {
    let adc_timeout = view.reading().status().contains(Status::ADC_FAULT);
    view.get(&Point::Quantity(Quantity::FaultyCells)) | i64::from(adc_timeout) << 8
});

/// In divisions. Make it a run.
pub(super) fn channel(view: &View<'_>) -> i64 {
    view.get(&Point::Quantity(Quantity::CellWeight(0)))
        / i64::from(view.reading().division().step())
}

/// The first cell of a scale may be further from the slope in use than a trim can go.
pub(super) fn calibrate_cell(control: &mut Control<'_>, cell: u8, weight: Weight) -> Begun {
    _ = control.command(Command::CheckRest)?;
    match control.command(Command::CalibrateCellSpan(cell, weight)) {
        Err(Refusal::OutOfRange | Refusal::NoWeight) => {
            let view = control.view();
            let counts = view
                .reading()
                .get(Quantity::CellCounts(cell))
                .saturating_sub(view.setting(Setting::CELL_ZERO.nth(cell)));
            if counts < weight.value().digits() as i32 / view.reading().division().step() {
                return Err(Refusal::SignalTooSmall);
            }
            control.command(Command::RateCell { cell, counts, weight })
        }
        other => other,
    }
}

pub(super) fn firmware(view: &View<'_>) -> i64 {
    (view.identity().revision >> 16).into()
}

/// In whole units.
pub(super) const CAPACITY: Point = Point::Coded(capacity, set_capacity);
/// In units of 0.1 µV/V.
pub(super) const SENSITIVITY: Point = Point::Coded(sensitivity, |view, value, changes| {
    // The setting has one more digit, which a master that writes back cannot know.
    if value == sensitivity(view) && is_calibrated(view) {
        return Ok(());
    }
    set_sensitivity(view, value * 10, changes)
});

fn sensitivity(view: &View<'_>) -> i64 {
    (view.setting(Setting::SENSITIVITY) / 10).into()
}

/// The instrument's divisions end at 50.
fn offered(division: Option<Division>) -> Result<Division, Refusal> {
    division.filter(|it| it.code() <= 17).ok_or(Refusal::OutOfRange)
}

/// It overrules the one that a capacity in the same write has picked.
fn set_division(view: &View<'_>, code: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let new = offered(Division::from_code(code as i32))?;
    if let Some(digits) = changes.get(Setting::CAPACITY) {
        let decimals = coding::division(view, changes)?.decimals();
        changes.set(Setting::CAPACITY, shift(digits, decimals, new.decimals()))?;
    }
    changes.set(Setting::DIVISION, new.code())
}

fn capacity_in(view: &View<'_>, places: u8) -> i64 {
    view.weight(Point::Setting(Setting::CAPACITY)).value().rounded(places).unwrap_or(0)
}

fn is_calibrated(view: &View<'_>) -> bool {
    !view.reading().status().contains(Status::NOT_CALIBRATED)
}

fn capacity(view: &View<'_>) -> i64 {
    capacity_in(view, 0)
}

/// Only a change recalibrates: masters write their whole configuration at every boot.
fn set_capacity(view: &View<'_>, whole: i64, changes: &mut Changes) -> Result<(), Refusal> {
    if whole == capacity(view) && is_calibrated(view) {
        return Ok(());
    }
    let division = offered(coding::division_for(whole.into()).ok())?;
    changes.set(Setting::DIVISION, division.code())?;
    changes.set(Setting::CAPACITY, shift(whole, 0, division.decimals()))?;
    calibrate_by_data_sheet(whole * 1000, changes)
}

/// Takes it as the setting has it.
pub(super) fn set_sensitivity(
    view: &View<'_>,
    value: i64,
    changes: &mut Changes,
) -> Result<(), Refusal> {
    if !(50_000..=400_000).contains(&value) {
        return Err(Refusal::OutOfRange);
    }
    if value == view.setting(Setting::SENSITIVITY).into() && is_calibrated(view) {
        return Ok(());
    }
    changes.set(Setting::SENSITIVITY, value)?;
    match view.setting(Setting::CELL_CAPACITY) {
        0 => calibrate_by_data_sheet(capacity_in(view, 3), changes),
        known => calibrate_by_data_sheet(known.into(), changes),
    }
}

/// The theoretical calibration, which replaces all that sample weights gave but the zero.
fn calibrate_by_data_sheet(thousandths: i64, changes: &mut Changes) -> Result<(), Refusal> {
    let rows = [Setting::POINT_WEIGHT, Setting::POINT_COUNTS, Setting::CELL_TRIM];
    let mut measured = Setting::all().filter(|setting| rows.contains(&setting.nth(0)));
    measured.try_for_each(|setting| changes.set(setting, setting.default_value()))?;
    changes.set(Setting::CELL_CAPACITY, thousandths)
}

//! The calibration, which a master drafts and then has written as a whole.

mod write;

use tarebus_core::{Command, Quantity, Refusal, Setting, Unit};
use tarebus_device::dictionary::DataType::{I32, U16, U32};

pub(super) use self::write::write;
use super::scratch::held::{self, FIRST_CELL_ZERO, FIRST_COUNTS, FIRST_WEIGHT, ZERO_SUM};
use super::{
    DRAFTS, PROGRESS,
    commands::{SECOND, THIRD},
};
use crate::{
    Control,
    Point::{self, Choice, Computed, Draft},
    Register, View,
    action::Begun,
    coding::shift,
};

// What register 30116 says.
pub(super) const ACQUIRING: i32 = 1;
pub(super) const ACQUIRED: i32 = 2;
pub(super) const WRITTEN: i32 = 4;
const ZEROING: i32 = 6;

const POINTS: u8 = 3;
const UNITS: &[i32] =
    &[Unit::Gram.code(), Unit::Kilogram.code(), Unit::Tonne.code(), Unit::Pound.code()];

const COUNT: Point = Draft(held::POINTS, &Computed(count));
const WEIGHT: Point = Draft(FIRST_WEIGHT, &Computed(weight));
const ZERO: Point = Draft(ZERO_SUM, &Computed(|view| sum(view, CELL_ZERO)));
const COUNTS: Point = Draft(FIRST_COUNTS, &Computed(counts));
const UNIT: Point = Draft(held::UNIT, &Choice(Setting::UNIT, UNITS));
const STEP: Point = Draft(held::STEP, &Computed(|view| view.reading().division().step().into()));
const SECOND_STEP: Point = Draft(held::SECOND_STEP, &Computed(second_step));
const DECIMALS: Point =
    Draft(held::DECIMALS, &Computed(|view| view.reading().division().decimals().into()));
const RANGE: Point = Draft(held::RANGE, &Computed(range));
const CELL_ZERO: Point = Draft(FIRST_CELL_ZERO, &Point::Setting(Setting::CELL_ZERO));

pub(super) const LIVE_ZERO: Point = Computed(|view| sum(view, Point::Setting(Setting::CELL_ZERO)));

pub(super) const REGISTERS: &[Register] = &[
    Register::numbered(40901, "Number of calibration points", U16, COUNT),
    Register::numbered(40902, "Calibration weight", U32, WEIGHT).times(POINTS as u16),
    Register::numbered(40908, "ADC value at zero", I32, ZERO),
    Register::numbered(40910, "ADC value of point", I32, COUNTS).times(POINTS as u16),
    Register::numbered(40951, "Unit", U16, UNIT),
    Register::numbered(40952, "Division 1", U16, STEP),
    Register::numbered(40953, "Division 2", U16, SECOND_STEP),
    Register::numbered(40954, "Decimals", U16, DECIMALS),
    Register::numbered(40955, "Range", U32, RANGE).times(2),
];

fn nth(view: &View<'_>, point: Point, n: u8) -> i64 {
    view.at(n).get(&point)
}

/// The trimmed sum of what `point` is for each cell.
fn sum(view: &View<'_>, point: Point) -> i64 {
    let trimmed =
        |cell| nth(view, point, cell) * i64::from(view.setting(Setting::CELL_TRIM.nth(cell)));
    shift((0..view.setting(Setting::CELLS) as u8).map(trimmed).sum::<i64>(), 6, 0)
}

/// Digits with the decimals of the draft.
fn drafted(view: &View<'_>, digits: i32, decimals: u8) -> i64 {
    shift(digits, decimals, nth(view, DECIMALS, 0).clamp(0, 4) as u8)
}

fn count(view: &View<'_>) -> i64 {
    let weights =
        (0..Setting::POINT_WEIGHT.count()).map(|n| view.setting(Setting::POINT_WEIGHT.nth(n)));
    weights.take_while(|&weight| weight != 0).count() as i64
}

fn weight(view: &View<'_>) -> i64 {
    drafted(
        view,
        view.setting(view.nth(Setting::POINT_WEIGHT)),
        view.setting(Setting::POINT_DECIMALS) as u8,
    )
}

/// A new zero takes the points along.
fn counts(view: &View<'_>) -> i64 {
    match view.setting(view.nth(Setting::POINT_COUNTS)) {
        0 => 0,
        above_zero => nth(view, ZERO, 0) + i64::from(above_zero),
    }
}

/// With one range, the second is 0.
fn range(view: &View<'_>) -> i64 {
    let digits = match (view.setting(Setting::RANGE_LIMIT), view.index()) {
        (limit, 0) if limit != 0 => limit,
        (0, 1) => 0,
        _ => view.setting(Setting::CAPACITY),
    };
    drafted(view, digits, view.reading().division().decimals())
}

fn second_step(view: &View<'_>) -> i64 {
    let step = view.reading().division().step();
    match (view.setting(Setting::RANGE_LIMIT), view.setting(Setting::RANGE_DIVISION)) {
        (0, _) => 0,
        (_, 0) => if matches!(step, 2 | 20) { step * 5 / 2 } else { step * 2 }.into(),
        (_, step) => step.into(),
    }
}

pub(super) fn forget(control: &mut Control<'_>) -> Begun {
    _ = control.write(PROGRESS, 0)?;
    control.release(DRAFTS)
}

pub(super) fn acquire_zero(control: &mut Control<'_>) -> Begun {
    _ = control.write(PROGRESS, ZEROING)?;
    take_zero(control)
}

fn take_zero(control: &mut Control<'_>) -> Begun {
    _ = control.command(Command::CheckRest)?;
    control.transact(|view, transaction| {
        transaction.held.release(ZERO_SUM);
        // Points that were only written back go along with the zero.
        let is_old = |&point: &u8| nth(view, COUNTS, point) == counts(&view.at(point));
        (0..POINTS).filter(is_old).for_each(|point| transaction.held.release(FIRST_COUNTS + point));
        (0..view.setting(Setting::CELLS) as u8).try_for_each(|cell| {
            transaction
                .held
                .set(FIRST_CELL_ZERO + cell, view.reading().get(Quantity::CellCounts(cell)))
        })
    })
}

pub(super) fn acquire(control: &mut Control<'_>) -> Begun {
    _ = control.write(PROGRESS, ACQUIRING)?;
    let point = match control.argument() {
        0 => return take_zero(control),
        number @ 1..=3 => number as u8 - 1,
        _ => return Err(Refusal::OutOfRange),
    };
    // Until this succeeds, the calibration cannot be written.
    _ = control.write(Point::Held(FIRST_COUNTS + point), 0)?;
    _ = control.command(Command::CheckRest)?;
    let view = control.view();
    let counts = sum(&view, Point::Quantity(Quantity::CellCounts(0)));
    let (counts_before, weight_before) = match point.checked_sub(1) {
        Some(before) => (nth(&view, COUNTS, before), nth(&view, WEIGHT, before)),
        None => (view.get(&ZERO), 0),
    };
    if counts - counts_before
        < ((nth(&view, WEIGHT, point) - weight_before) / view.get(&STEP).max(1)).max(1)
    {
        return Err(Refusal::SignalTooSmall);
    }
    control.write(
        Point::Held(FIRST_COUNTS + point),
        i32::try_from(counts).map_err(|_| Refusal::OutOfRange)?,
    )
}

/// The dead load has one decimal more than the scale.
pub(super) fn by_data_sheet(control: &mut Control<'_>) -> Begun {
    let capacity @ 1.. = control.argument() else { return Err(Refusal::OutOfRange) };
    _ = control.change(|view, changes| {
        let decimals = view.reading().division().decimals();
        changes.set(Setting::CELL_CAPACITY, shift(capacity, decimals, 3))?;
        changes.set(Setting::SENSITIVITY, view.get(&SECOND))?;
        changes.set(Setting::DEAD_LOAD, shift(view.get(&THIRD), decimals + 1, 3))
    })?;
    control.command(Command::CalibrateByDataSheet)
}

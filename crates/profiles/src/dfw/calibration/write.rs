//! Command 36, which turns the draft into settings: all of it, or nothing.

use tarebus_core::{Command, Refusal, Setting, is_plausible_point};

use super::{
    CELL_ZERO, COUNT, COUNTS, DECIMALS, FIRST_COUNTS, POINTS, RANGE, SECOND_STEP, STEP, UNIT,
    UNITS, WEIGHT, ZERO, nth, sum, weight,
};
use crate::{
    Changes, Control,
    Point::{self, Choice, Draft},
    View,
    action::Begun,
    coding::division_of,
    dfw::{DRAFTS, parameters},
};

/// Without storage, what is written lasts until the program ends.
pub(in crate::dfw) fn write(control: &mut Control<'_>) -> Begun {
    if control.argument() != 0 {
        return Err(Refusal::OutOfRange);
    }
    _ = control.change(|view, changes| {
        for point in parameters::DRAFTED.into_iter().filter(|&point| differs(view, point, 1)) {
            let Draft(_, live) = point else { continue };
            changes.write(view, live, view.get(&point))?;
        }
        write_scale(view, changes)?;
        write_zero(view, changes)?;
        write_points(view, changes)
    })?;
    _ = control.release(DRAFTS)?;
    match control.command(Command::Save) {
        Err(Refusal::NoStorage) => control.command(Command::SaveCalibration),
        other => other,
    }
}

fn write_scale(view: &View<'_>, changes: &mut Changes) -> Result<(), Refusal> {
    changes.write(view, &Choice(Setting::UNIT, UNITS), view.get(&UNIT))?;
    if ![STEP, SECOND_STEP, DECIMALS].iter().any(|&it| differs(view, it, 1))
        && !differs(view, RANGE, 2)
    {
        return Ok(());
    }
    changes.set(Setting::DIVISION, division_of(view.get(&STEP), view.get(&DECIMALS))?.code())?;
    let (capacity, limit, step) = match [0, 1].map(|n| nth(view, RANGE, n)) {
        [capacity, 0] => (capacity, 0, 0),
        [limit, capacity] => (capacity, limit, view.get(&SECOND_STEP)),
    };
    changes.set(Setting::CAPACITY, capacity)?;
    changes.set(Setting::RANGE_LIMIT, limit)?;
    changes.set(Setting::RANGE_LIMIT.nth(1), 0)?;
    changes.set(Setting::RANGE_DIVISION, step)
}

/// What a written sum has over that of the cells is spread among them.
fn write_zero(view: &View<'_>, changes: &mut Changes) -> Result<(), Refusal> {
    let (cells, more) =
        (i64::from(view.setting(Setting::CELLS)), view.get(&ZERO) - sum(view, CELL_ZERO));
    (0..cells as u8).try_for_each(|cell| {
        let share = (more + i64::from(cell)).div_euclid(cells) * 1_000_000;
        let trim = i64::from(view.setting(Setting::CELL_TRIM.nth(cell)).max(1));
        changes.set(Setting::CELL_ZERO.nth(cell), nth(view, CELL_ZERO, cell) + share / trim)
    })
}

fn write_points(view: &View<'_>, changes: &mut Changes) -> Result<(), Refusal> {
    let is_measured = (0..POINTS).any(|point| view.held(FIRST_COUNTS + point).is_some());
    let is_new =
        differs(view, COUNT, 1) || differs(view, WEIGHT, POINTS) || differs(view, COUNTS, POINTS);
    if !(is_new || is_measured && differs(view, UNIT, 1)) {
        return Ok(());
    }
    let count = u8::try_from(view.get(&COUNT))
        .ok()
        .filter(|&count| count <= POINTS)
        .ok_or(Refusal::OutOfRange)?;
    let mut known = heapless::Vec::<_, { POINTS as usize }>::new();
    for point in 0..Setting::POINT_WEIGHT.count() {
        let [weight, counts] = match [WEIGHT, COUNTS].map(|it| nth(view, it, point)) {
            _ if point >= count => [0, 0],
            [0, _] | [_, 0] => return Err(Refusal::PointsConflict),
            // A new weight must not be given to the counts of an old one.
            [new, _]
                if new != weight(&view.at(point)) && view.held(FIRST_COUNTS + point).is_none() =>
            {
                return Err(Refusal::PointsConflict);
            }
            [weight, counts] => [weight, counts - view.get(&ZERO)],
        };
        if point < count {
            let new = (counts as i32, weight as i32);
            if is_measured && !is_plausible_point(&known, new) {
                return Err(Refusal::PointsConflict);
            }
            known.push(new).ok();
        }
        changes.set(Setting::POINT_WEIGHT.nth(point), weight)?;
        changes.set(Setting::POINT_COUNTS.nth(point), counts)?;
    }
    if differs(view, UNIT, 1) {
        changes.set(Setting::CELL_CAPACITY, 0)?;
    }
    if count != 0 {
        changes.set(Setting::CALIBRATION_UNIT, changes.value(view, Setting::UNIT))?;
    }
    changes.set(Setting::POINT_DECIMALS, view.get(&DECIMALS))
}

/// Whether the draft has another value than the scale for any of the first `count` of `point`.
fn differs(view: &View<'_>, point: Point, count: u8) -> bool {
    matches!(point, Draft(_, &live) if (0..count).any(|n| nth(view, point, n) != nth(view, live, n)))
}

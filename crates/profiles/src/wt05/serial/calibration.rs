//! The requests that calibrate, with signals in nV/V.

use tarebus_core::{Command, Refusal, Setting};

use crate::{
    Changes, Control, Point, View, action::Begun, coding::shift, text::number, wt05::coding,
};

/// The cell that a request names from 1, counted from 0.
fn cell(view: &View<'_>, body: &[u8]) -> Result<u8, Refusal> {
    let cell = number::<u8>(body, 1, 1)?.checked_sub(1);
    cell.filter(|&cell| i32::from(cell) < view.setting(Setting::CELLS)).ok_or(Refusal::OutOfRange)
}

fn counts(view: &View<'_>, nanovolts_per_volt: i32) -> Result<i32, Refusal> {
    let counts = i64::from(nanovolts_per_volt) * i64::from(view.setting(Setting::COUNTS_PER_MVV));
    shift(counts, 6, 0).try_into().map_err(|_| Refusal::OutOfRange)
}

pub(super) fn calibrate_zero(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let cell = cell(&control.view(), body)?;
    match number(body, 2, 8)? {
        0 => control.command(Command::CalibrateCellZero(cell)),
        signal => control
            .write(Point::Setting(Setting::CELL_ZERO.nth(cell)), counts(&control.view(), signal)?),
    }
}

/// The signal is the whole of what the cell gives with that weight, its zero included.
pub(super) fn calibrate_span(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let view = control.view();
    let (cell, weight) = (cell(&view, body)?, view.reading().weight(number(body, 10, 8)?));
    match number(body, 2, 8)? {
        0 => coding::calibrate_cell(control, cell, weight),
        signal if i64::from(signal) < weight.value().digits() => Err(Refusal::OutOfRange),
        signal => {
            let zero = view.setting(Setting::CELL_ZERO.nth(cell));
            let counts = counts(&view, signal)?.saturating_sub(zero);
            control.command(Command::RateCell { cell, counts, weight })
        }
    }
}

pub(super) fn reset_cell(control: &mut Control<'_>, body: &[u8]) -> Begun {
    control.change(|view, changes| {
        let settings = [Setting::CELL_ZERO, Setting::CELL_TRIM];
        let cell = cell(view, body)?;
        settings.iter().try_for_each(|it| changes.set(it.nth(cell), it.default_value()))
    })
}

/// Each cell reads 50,000 at 0 mV/V and 250,000 at 2 mV/V. The other type has too many digits.
pub(super) fn default_points(view: &View<'_>, changes: &mut Changes) -> Result<(), Refusal> {
    let (zero, per_mvv) = (-500_000, 100_000);
    changes.set(Setting::CAPACITY, *Setting::CAPACITY.range().end())?;
    for n in 0..Setting::CELL_ZERO.count() {
        changes.set(Setting::CELL_ZERO.nth(n), counts(view, zero)?)?;
        changes.set(Setting::CELL_TRIM.nth(n), Setting::CELL_TRIM.default_value())?;
        changes.set(Setting::POINT_WEIGHT.nth(n), if n == 0 { per_mvv } else { 0 })?;
    }
    changes.set(Setting::POINT_COUNTS, view.setting(Setting::COUNTS_PER_MVV))?;
    changes.set(Setting::POINT_DECIMALS, view.reading().division().decimals())
}

//! Calibration with the load that is on the scale.

use heapless::Vec;

use super::{Weigher, indication::Tare};
use crate::{
    Decimal, MAX_CELLS, POINTS, Refusal, Setting, Status, Weight,
    curve::{self, COUNT, DIVISION},
    decimal::{divide, divide_rounding},
};

/// Calibration needs a signal, but not a weight: that may be missing or wrong until it is done.
const NO_SIGNAL: Status = Status::CELL_FAULT.union(Status::ADC_FAULT);

const UNTRIMMED: i32 = 1_000_000;

fn every_cell(row: Setting, value: i32) -> impl Iterator<Item = (Setting, i32)> + Clone {
    (0..row.count()).map(move |cell| (row.nth(cell), value))
}

impl Weigher {
    /// Takes the zero of one cell, or of all.
    pub(super) fn calibrate_zero(&mut self, only: Option<u8>) -> Result<(), Refusal> {
        let mut zeros = Vec::<_, MAX_CELLS>::new();
        for (cell, counts) in (0..).zip(self.cells.counts_of(self.filter.output())) {
            if only.is_none_or(|only| only == cell) {
                zeros.push((Setting::CELL_ZERO.nth(cell), counts)).ok();
            }
        }
        if zeros.is_empty() {
            return Err(Refusal::OutOfRange);
        }
        self.require_cells_at_rest(NO_SIGNAL)?;
        self.edit(&|_, settings| settings.draft(zeros.iter().copied()))?;
        // Cell zeros are whole counts. The zero-setting takes up what is left.
        self.memory.undo = None;
        self.zero.reset(if only.is_none() { self.load() } else { 0 });
        self.indication.set_tare(Tare::default());
        (self.peak, self.reading.peak) = (None, 0);
        self.keep().ok();
        Ok(())
    }

    fn divisions(&self, digits: i32) -> i64 {
        digits.checked_div(self.step()).unwrap_or(0).into()
    }

    /// Makes the present load a calibration point, in addition to the others or in their place.
    pub(super) fn calibrate_point(&mut self, weight: Weight, add: bool) -> Result<(), Refusal> {
        let divisions = self.divisions(self.sample_weight(weight)?);
        self.require_rest(NO_SIGNAL)?;
        let counts = self.point_counts(self.load() - self.zero.offset());
        if counts.abs() < divisions.abs() {
            return Err(Refusal::SignalTooSmall);
        }

        let settings = &self.settings;
        let old_decimals = settings.value(Setting::POINT_DECIMALS) as u8;
        let kept = || settings.points().filter(|_| add && settings.is_calibrated());
        let decimals =
            weight.value().places().min(4).max(kept().next().map_or(0, |_| old_decimals));
        let old = kept()
            .map(|(counts, weight)| (counts.into(), Decimal::new(weight.into(), old_decimals)));
        let mut points = Vec::<_, POINTS>::new();
        for (counts, weight) in old.chain([(counts, weight.value())]) {
            let point = i32::try_from(counts).ok().zip(weight.exact(decimals).ok());
            points.push(point.ok_or(Refusal::OutOfRange)?).map_err(|_| Refusal::TooManyPoints)?;
        }
        if let Some((&new, known)) = points.split_last()
            && !curve::is_plausible(known, new)
        {
            return Err(Refusal::PointsConflict);
        }
        self.edit(&|_, settings| settings.draft_points(&points, decimals))
    }

    /// What a signal that is measured here would be under the calibration's gravity, in counts.
    fn point_counts(&self, signal: i64) -> i64 {
        let (there, here) = self.settings.gravities();
        divide_rounding(divide(i128::from(signal) * there, here).unwrap_or(0) as i64, COUNT)
    }

    /// The sum stays still while a load slides from one cell to the next.
    pub(super) fn require_cells_at_rest(&self, bad: Status) -> Result<(), Refusal> {
        self.require_rest(bad)?;
        (self.cells.rest(self.reading.at) >= self.stability.time())
            .then_some(())
            .ok_or(Refusal::Unstable)
    }

    /// Trims a cell so that it reads `weight`.
    pub(super) fn calibrate_cell(&mut self, cell: u8, weight: Weight) -> Result<(), Refusal> {
        let wanted = curve::fine(self.sample_weight(weight)?, self.step());
        let load = self.cells.load(cell).ok_or(Refusal::OutOfRange)?;
        self.require_cells_at_rest(NO_SIGNAL | Status::NOT_CALIBRATED)?;
        let found = self.curve.weigh_linear(load) * wanted.signum();
        if found < DIVISION {
            return Err(Refusal::SignalTooSmall);
        }
        let setting = Setting::CELL_TRIM.nth(cell);
        let trim = divide_rounding(i64::from(self.settings.value(setting)) * wanted.abs(), found);
        self.edit(&|_, settings| settings.draft([(setting, trim.try_into().unwrap_or(i32::MAX))]))
    }

    pub(super) fn calibrate_every_cell(&mut self, each: Weight) -> Result<(), Refusal> {
        let digits = self.sample_weight(each)?;
        self.require_cells_at_rest(NO_SIGNAL)?;
        self.edit(&|weigher, new| {
            let loads = || (0..).map_while(|cell| Some((cell, weigher.cells.load(cell)? / COUNT)));
            let (cells, sum) =
                loads().fold((0, 0), |(cells, sum), (_, load)| (cells + 1, sum + load));
            for (cell, load) in loads() {
                if load * sum.signum() < weigher.divisions(digits).abs() {
                    return Err(Refusal::SignalTooSmall);
                }
                let setting = Setting::CELL_TRIM.nth(cell);
                let trim = divide_rounding(
                    i64::from(new.value(setting)) * sum.abs(),
                    load.abs() * i64::from(cells),
                );
                new.draft([(setting, trim.try_into().unwrap_or(i32::MAX))])?;
            }
            let counts =
                weigher.point_counts(sum * COUNT).try_into().map_err(|_| Refusal::OutOfRange)?;
            new.draft_points(&[(counts, digits * cells)], new.division().decimals())
        })
    }

    pub(super) fn check_rest(&self) -> Result<(), Refusal> {
        self.permit_calibration()?;
        self.require_cells_at_rest(NO_SIGNAL | Status::EMULATED)
    }

    pub(super) fn calibrate_by_data_sheet(&mut self) -> Result<(), Refusal> {
        let value = |setting| i128::from(self.settings.value(setting));
        let at_rated_load = value(Setting::SENSITIVITY) * value(Setting::COUNTS_PER_MVV);
        let zero = divide(
            at_rated_load * value(Setting::DEAD_LOAD),
            100_000 * value(Setting::CELL_CAPACITY),
        )
        .and_then(|counts| i32::try_from(counts).ok())
        .ok_or(Refusal::OutOfRange)?;
        self.edit(&|_, settings| {
            settings.draft_points(&[], 0)?;
            settings.draft(every_cell(Setting::CELL_TRIM, UNTRIMMED))?;
            settings.draft(every_cell(Setting::CELL_ZERO, zero).filter(|_| zero != 0))
        })
    }

    pub(super) fn rate_cell(
        &mut self,
        cell: u8,
        counts: i32,
        weight: Weight,
    ) -> Result<(), Refusal> {
        let digits = self.digits(weight)?;
        if counts <= 0 || digits <= 0 || self.cells.load(cell).is_none() {
            return Err(Refusal::OutOfRange);
        }
        let (wanted, found) =
            (curve::fine(digits, self.step()), self.curve.weigh_linear(i64::from(counts) * COUNT));
        let trim = divide(i128::from(wanted) * i128::from(UNTRIMMED), found.into());
        let trim = trim.and_then(|trim| i32::try_from(trim).ok());
        self.edit(
            &|_, settings| match trim.filter(|trim| Setting::CELL_TRIM.range().contains(trim)) {
                Some(trim) if settings.is_calibrated() => {
                    settings.draft([(Setting::CELL_TRIM.nth(cell), trim)])
                }
                _ => {
                    settings.draft(every_cell(Setting::CELL_TRIM, UNTRIMMED))?;
                    settings.draft_points(&[(counts, digits)], settings.division().decimals())
                }
            },
        )
    }

    /// A sample weight in digits: at least a division, of either sign, and not an overload.
    fn sample_weight(&self, weight: Weight) -> Result<i32, Refusal> {
        let digits = self.digits(weight)?;
        let usable = (self.step()..=self.indication.highest()).contains(&digits.saturating_abs());
        usable.then_some(digits).ok_or(Refusal::OutOfRange)
    }
}

//! Calibration with the load that is on the scale. Each command changes a draft of the settings.

use heapless::Vec;

use super::{
    Indication, Situation,
    curve::{self, COUNT, DIVISION},
};
use crate::{
    Command, Decimal, MAX_CELLS, POINTS, Refusal, Setting, Settings, Status, Weight,
    arithmetic::{divide_rounding, scaled},
};

/// Calibration needs a signal, but not a weight: that may be missing or wrong until it is done.
const NO_SIGNAL: Status = Status::CELL_FAULT.union(Status::ADC_FAULT);

const UNTRIMMED: i32 = 1_000_000;

impl Indication {
    /// Puts the calibration that `command` gives into the draft `new`.
    pub(crate) fn calibrate(
        &mut self,
        command: Command,
        situation: Situation<'_>,
        new: &mut Settings,
    ) -> Result<(), Refusal> {
        if let Command::CalibrateCorner(corner) = command {
            return self.corners.need()?.take(corner, &self.curve, situation, new);
        }
        let mut calibration = Calibration { indication: self, situation, new };
        match command {
            Command::CalibrateZero => calibration.zero(None),
            Command::CalibrateCellZero(cell) => calibration.zero(Some(cell)),
            Command::CalibrateSpan(weight) => calibration.point(weight, false),
            Command::AddPoint(weight) => calibration.point(weight, true),
            Command::ClearPoints => calibration.new.draft_points(&[], 0),
            Command::CalibrateCellSpan(cell, weight) => calibration.cell(cell, weight),
            Command::CalibrateEveryCell(weight) => calibration.every_cell(weight),
            Command::CalibrateByDataSheet => calibration.by_data_sheet(),
            Command::RateCell { cell, counts, weight } => calibration.rate(cell, counts, weight),
            Command::CheckRest => situation.require_cells_at_rest(NO_SIGNAL),
            _ => Err(Refusal::Unsupported),
        }
    }
}

struct Calibration<'a> {
    indication: &'a Indication,
    situation: Situation<'a>,
    new: &'a mut Settings,
}

impl Calibration<'_> {
    /// Takes the zero of one cell, or of all.
    fn zero(&mut self, only: Option<u8>) -> Result<(), Refusal> {
        let mut zeros = Vec::<_, MAX_CELLS>::new();
        for (cell, counts) in (0..).zip(self.situation.signal.cell_counts()) {
            if only.is_none_or(|only| only == cell) {
                zeros.push((Setting::CELL_ZERO.nth(cell), counts)).ok();
            }
        }
        if zeros.is_empty() {
            return Err(Refusal::OutOfRange);
        }
        self.situation.require_cells_at_rest(NO_SIGNAL)?;
        self.new.draft(zeros.iter().copied())
    }

    /// Makes the present load a calibration point, in addition to the others or in their place.
    fn point(&mut self, weight: Weight, add: bool) -> Result<(), Refusal> {
        let divisions = self.divisions(self.sample_weight(weight)?);
        self.situation.require_rest(NO_SIGNAL)?;
        let load = self.situation.signal.load() - self.indication.zero.offset();
        let counts = self.point_counts(load);
        if counts.abs() < divisions.abs() {
            return Err(Refusal::SignalTooSmall);
        }

        let settings = self.situation.settings;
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
        self.new.draft_points(&points, decimals)
    }

    /// Trims a cell so that it reads `weight`.
    fn cell(&mut self, cell: u8, weight: Weight) -> Result<(), Refusal> {
        let wanted = curve::high_res(self.sample_weight(weight)?, self.situation.step());
        let load = self.situation.cell_load(cell)?;
        self.situation.require_cells_at_rest(NO_SIGNAL | Status::NOT_CALIBRATED)?;
        let found = self.indication.curve.weigh_linear(load) * wanted.signum();
        if found < DIVISION {
            return Err(Refusal::SignalTooSmall);
        }
        scale_trim(self.new, cell, wanted.abs(), found)
    }

    #[inline(never)] // Or each calibration would take its stack.
    fn every_cell(&mut self, each: Weight) -> Result<(), Refusal> {
        let digits = self.sample_weight(each)?;
        self.situation.require_cells_at_rest(NO_SIGNAL)?;
        let signal = self.situation.signal;
        let loads = || signal.cell_loads().map(|load| load / COUNT);
        let (cells, sum) = (loads().len() as i32, loads().sum::<i64>());
        for (cell, load) in (0..).zip(loads()) {
            if load * sum.signum() < self.divisions(digits).abs() {
                return Err(Refusal::SignalTooSmall);
            }
            scale_trim(self.new, cell, sum.abs(), load.abs() * i64::from(cells))?;
        }
        let counts = self.point_counts(sum * COUNT).try_into().map_err(|_| Refusal::OutOfRange)?;
        self.one_point(counts, digits * cells)
    }

    #[inline(never)] // As for `every_cell`.
    fn by_data_sheet(&mut self) -> Result<(), Refusal> {
        let value = |setting| i64::from(self.new.value(setting));
        let at_rated_load = value(Setting::SENSITIVITY) * value(Setting::COUNTS_PER_MVV);
        let zero = scaled(
            at_rated_load,
            value(Setting::DEAD_LOAD),
            0,
            (100_000 * value(Setting::CELL_CAPACITY)).into(),
        );
        let zero = zero.and_then(|counts| i32::try_from(counts).ok()).ok_or(Refusal::OutOfRange)?;
        self.new.draft_points(&[], 0)?;
        self.set_every_cell(Setting::CELL_TRIM, UNTRIMMED)?;
        if zero == 0 { Ok(()) } else { self.set_every_cell(Setting::CELL_ZERO, zero) }
    }

    fn rate(&mut self, cell: u8, counts: i32, weight: Weight) -> Result<(), Refusal> {
        let digits = self.situation.digits(weight)?;
        self.situation.cell_load(cell)?;
        if counts <= 0 || digits <= 0 {
            return Err(Refusal::OutOfRange);
        }
        let wanted = curve::high_res(digits, self.situation.step());
        let found = self.indication.curve.weigh_linear(i64::from(counts) * COUNT);
        let trim = scaled(wanted, UNTRIMMED.into(), 0, found.into());
        let trim = trim.and_then(|trim| i32::try_from(trim).ok());
        match trim.filter(|trim| Setting::CELL_TRIM.range().contains(trim)) {
            Some(trim) if self.new.is_calibrated() => {
                self.new.draft([(Setting::CELL_TRIM.nth(cell), trim)])
            }
            _ => {
                self.set_every_cell(Setting::CELL_TRIM, UNTRIMMED)?;
                self.one_point(counts, digits)
            }
        }
    }

    fn set_every_cell(&mut self, first: Setting, value: i32) -> Result<(), Refusal> {
        self.new.draft((0..first.count()).map(|cell| (first.nth(cell), value)))
    }

    fn one_point(&mut self, counts: i32, digits: i32) -> Result<(), Refusal> {
        self.new.draft_points(&[(counts, digits)], self.new.division().decimals())
    }

    /// What a signal that is measured here would be under the calibration's gravity, in counts.
    fn point_counts(&self, signal: i64) -> i64 {
        let (there, here) = self.situation.settings.gravities();
        divide_rounding(scaled(signal, there, 0, here.into()).unwrap_or(0), COUNT)
    }

    fn divisions(&self, digits: i32) -> i64 {
        digits.checked_div(self.situation.step()).unwrap_or(0).into()
    }

    /// A sample weight in digits: at least a division, of either sign, and not an overload.
    fn sample_weight(&self, weight: Weight) -> Result<i32, Refusal> {
        let digits = self.situation.digits(weight)?;
        let usable = self.situation.step()..=self.indication.rounding.highest();
        usable.contains(&digits.saturating_abs()).then_some(digits).ok_or(Refusal::OutOfRange)
    }
}

/// Multiplies a cell's trim in the draft `new` by `wanted` / `found`.
pub(super) fn scale_trim(
    new: &mut Settings,
    cell: u8,
    wanted: i64,
    found: i64,
) -> Result<(), Refusal> {
    let setting = Setting::CELL_TRIM.nth(cell);
    let trim = divide_rounding(i64::from(new.value(setting)) * wanted, found);
    new.draft([(setting, trim.try_into().unwrap_or(i32::MAX))])
}

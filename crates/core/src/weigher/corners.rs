//! A platform on several cells: equal corners, and going on with one cell fewer.

use super::Weigher;
use crate::{
    MAX_CELLS, Refusal, Setting, Status,
    curve::{COUNT, DIVISION},
    decimal::divide_rounding,
};

/// A factor of one.
const ONE: i64 = 1 << 24;
const ROUNDS: usize = 200;

#[derive(Clone, Debug, Default)]
pub(super) struct Corners {
    /// For each corner, the trimmed counts of each cell above its zero.
    loads: [[i32; MAX_CELLS]; MAX_CELLS],
    /// A bit for each corner that has been taken.
    taken: u8,
    pub(super) emulated: Option<u8>,
}

impl Corners {
    /// Starts the round again: loads of two calibrations do not go together.
    pub(super) fn forget(&mut self) {
        self.taken = 0;
    }

    /// The factor for each cell that makes every corner read their mean, to within `slack` counts.
    ///
    /// A rigid platform leaves the factors some freedom. Going round the corners and correcting each
    /// at its own cell, as one does at a junction box, finds the ones near those in use.
    fn solve(&self, cells: usize, slack: i64) -> Option<[i64; MAX_CELLS]> {
        let corners = self.loads.get(..cells)?;
        let mut factors = [ONE; MAX_CELLS];
        let sum = |loads: &[i32], factors: &[i64]| -> i64 {
            loads.iter().zip(factors).map(|(&load, factor)| i64::from(load) * factor).sum()
        };
        let mean = corners.iter().map(|loads| sum(loads, &factors) / cells as i64).sum::<i64>();
        for _ in 0..ROUNDS {
            for (cell, loads) in corners.iter().enumerate() {
                let correction =
                    (mean - sum(loads, &factors)).checked_div((*loads.get(cell)?).into())?;
                let factor = factors.get_mut(cell)?;
                *factor = (*factor + correction).clamp(0, 16 * ONE);
            }
            if corners.iter().all(|loads| (mean - sum(loads, &factors)).abs() <= slack * ONE) {
                return Some(factors);
            }
        }
        None
    }
}

impl Weigher {
    pub(super) fn calibrate_corner(&mut self, corner: u8) -> Result<(), Refusal> {
        self.corners.need()?;
        let own = self.cells.load(corner).ok_or(Refusal::OutOfRange)?;
        self.require_cells_at_rest(Status::FAULTS)?;
        let load = |cell| self.cells.load(cell as u8).unwrap_or(0);
        if self.curve.weigh_linear(own) < 20 * DIVISION {
            return Err(Refusal::SignalTooSmall);
        }
        if (0..MAX_CELLS).any(|cell| load(cell).abs() > own.abs()) {
            return Err(Refusal::PointsConflict);
        }
        let loads =
            core::array::from_fn(|cell| (load(cell) / COUNT).clamp(-(1 << 30), 1 << 30) as i32);
        let cells = self.settings.value(Setting::CELLS) as u8;
        let slack = (self.curve.signal_of(DIVISION / 4) / COUNT).max(1);

        let corners = self.corners.need()?;
        *corners.loads.get_mut(usize::from(corner)).ok_or(Refusal::OutOfRange)? = loads;
        corners.taken = if corner == 0 { 1 } else { corners.taken | 1 << corner };
        if corners.taken.count_ones() < cells.into() {
            return Ok(());
        }
        corners.forget();
        let factors = corners.solve(cells.into(), slack).ok_or(Refusal::PointsConflict)?;
        self.edit(&|_, settings| {
            (0..cells).zip(factors).try_for_each(|(cell, factor)| {
                let setting = Setting::CELL_TRIM.nth(cell);
                let trim = divide_rounding(i64::from(settings.value(setting)) * factor, ONE);
                settings.draft([(setting, trim as i32)])
            })
        })
    }

    /// Emulates the one cell that has a fault, or with `false` none.
    pub(super) fn emulate(&mut self, on: bool) -> Result<(), Refusal> {
        let was = self.corners.need()?.emulated;
        let faulty = self.cells.faulty() | was.map_or(0, |cell| 1 << cell);
        let cell = on.then_some(faulty.trailing_zeros() as u8);
        if on && self.state.contains(Status::METRIC) {
            return Err(Refusal::NotLegal);
        }
        // A cell that the settings do not count has no place that could be filled.
        let cells = self.settings.value(Setting::CELLS) as u32;
        if on && (faulty.count_ones() != 1 || cells < 2 || faulty.trailing_zeros() >= cells) {
            return Err(Refusal::OutOfRange);
        }
        if cell != was {
            // A dose must not be the difference of a weight and an estimate.
            self.require_no_batch()?;
            self.set_emulated(cell);
            self.restart();
        }
        Ok(())
    }

    pub(super) fn set_emulated(&mut self, cell: Option<u8>) {
        self.corners.get_mut().into_iter().for_each(|corners| corners.emulated = cell);
        self.state.set(Status::EMULATED, cell.is_some());
    }
}

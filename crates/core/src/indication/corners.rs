//! Trims the cells of a platform, so that a weight reads the same over each corner.

use super::{
    Situation,
    calibration::scale_trim,
    curve::{COUNT, Curve, DIVISION},
};
use crate::{MAX_CELLS, Refusal, Settings, Status};

/// A factor of one.
const ONE: i64 = 1 << 24;
const ROUNDS: usize = 200;

#[derive(Clone, Debug, Default)]
pub(super) struct Corners {
    /// For each corner, the trimmed counts of each cell above its zero.
    loads: [[i32; MAX_CELLS]; MAX_CELLS],
    /// A bit for each corner that has been taken.
    taken: u8,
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

    /// Takes the load to lie over `corner`. After the last corner, the draft `new` gets the trims.
    pub(super) fn take(
        &mut self,
        corner: u8,
        curve: &Curve,
        situation: Situation<'_>,
        new: &mut Settings,
    ) -> Result<(), Refusal> {
        let own = situation.cell_load(corner)?;
        situation.require_cells_at_rest(Status::FAULTS)?;
        if curve.weigh_linear(own) < 20 * DIVISION {
            return Err(Refusal::SignalTooSmall);
        }
        let loads = || situation.signal.cell_loads();
        if loads().any(|load| load.abs() > own.abs()) {
            return Err(Refusal::PointsConflict);
        }
        let taken = self.loads.get_mut(usize::from(corner)).ok_or(Refusal::OutOfRange)?;
        *taken = [0; MAX_CELLS];
        for (counts, load) in taken.iter_mut().zip(loads()) {
            *counts = (load / COUNT).clamp(-(1 << 30), 1 << 30) as i32;
        }
        self.taken = if corner == 0 { 1 } else { self.taken | 1 << corner };
        let cells = loads().len();
        if (self.taken.count_ones() as usize) < cells {
            return Ok(());
        }
        self.forget();
        let slack = (curve.signal_of(DIVISION / 4) / COUNT).max(1);
        let factors = self.solve(cells, slack).ok_or(Refusal::PointsConflict)?;
        (0..cells as u8)
            .zip(factors)
            .try_for_each(|(cell, factor)| scale_trim(new, cell, factor, ONE))
    }
}

//! The ranges of a multiple-range or multi-interval scale.

use heapless::Vec;

use crate::{Decimal, Division, Refusal, Setting, Settings, optional::LEGAL};

pub(crate) const RANGES: usize = 1 + 2 * LEGAL;

/// In digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub(crate) step: i32,
    pub(crate) limit: i32,
}

impl Settings {
    /// The finest first. The last one ends at the capacity.
    pub(crate) fn ranges(&self) -> Result<Vec<Range, RANGES>, Refusal> {
        let (mut division, capacity) = (self.division(), self.value(Setting::CAPACITY));
        let decimals = division.decimals();
        let (mut ranges, mut step, mut below) = (Vec::new(), division.step(), 0);
        for range in 0..Setting::RANGE_LIMIT.count() {
            let limit = self.value(Setting::RANGE_LIMIT.nth(range));
            if limit == 0 {
                continue;
            }
            let next = match self.value(Setting::RANGE_DIVISION.nth(range)) {
                0 => Division::from_code(division.code() + 1),
                digits => Division::new(Decimal::new(digits.into(), decimals)),
            };
            division = next.filter(|&next| next > division).ok_or(Refusal::RangesConflict)?;
            let next_step = division.size().exact(decimals).map_err(|_| Refusal::RangesConflict)?;
            // Or the weight shown could fall as the load rises past the limit.
            let fits = limit % step == 0 && limit % next_step == 0;
            if !fits || !(below + 1..capacity).contains(&limit) || ranges.len() != range.into() {
                return Err(Refusal::RangesConflict);
            }
            ranges.push(Range { step, limit }).map_err(|_| Refusal::RangesConflict)?;
            (step, below) = (next_step, limit);
        }
        ranges.push(Range { step, limit: capacity }).map_err(|_| Refusal::RangesConflict)?;
        Ok(ranges)
    }
}

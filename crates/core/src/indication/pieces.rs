//! Piece counting.

use super::{Indication, Situation, curve::DIVISION};
use crate::{Refusal, Setting, Settings, Status, arithmetic::divide_rounding};

#[derive(Clone, Debug, Default)]
pub(super) struct Pieces {
    /// What the sample of pieces weighs, as a high-resolution weight times 256. 0 is no sample.
    sample: i128,
    /// How many pieces it has.
    count: i32,
}

impl Pieces {
    pub(super) fn configure(&mut self, settings: &Settings) {
        let weight = i128::from(settings.value(Setting::PIECE_WEIGHT)) * i128::from(DIVISION << 8);
        self.sample = weight / i128::from(settings.division_size());
        self.count = settings.value(Setting::PIECE_COUNT);
    }

    /// How many pieces a high-resolution net weight is.
    #[inline]
    pub(super) fn count(&self, net: i64) -> i32 {
        if self.sample == 0 {
            return 0;
        }
        let scaled = (i128::from(net) << 8) * i128::from(self.count);
        let pieces = (scaled + self.sample / 2 * scaled.signum()) / self.sample;
        pieces.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }
}

impl Indication {
    /// Takes the net weight to be that of `count` pieces, in the draft `new`.
    pub(crate) fn sample_pieces(
        &mut self,
        count: u32,
        situation: Situation<'_>,
        new: &mut Settings,
    ) -> Result<(), Refusal> {
        self.pieces.need()?;
        situation.require_rest(Status::INVALID)?;
        let net = self.high_res - self.rounding.tare().exact();
        if net < DIVISION {
            return Err(Refusal::BelowMinimum);
        }
        let weight = divide_rounding(net * new.division_size(), DIVISION);
        let [weight, count] = [weight, count.into()].map(|it| i32::try_from(it).unwrap_or(-1));
        new.draft([(Setting::PIECE_WEIGHT, weight), (Setting::PIECE_COUNT, count)])
    }
}

//! How much a signal jumps from sample to sample, by noise or by vibration.

/// The mean size of a signal's second difference. A steady flow adds nothing to it, and a step or a
/// knock little. For white noise it is about 2.5 standard deviations.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spread {
    size: u32,
    /// The last first difference.
    slope: i32,
    /// How many differences in a row were far below the size.
    calm: u8,
}

impl Spread {
    pub(super) fn get(self) -> u32 {
        self.size
    }

    /// Takes the difference between a sample and the one before.
    #[inline]
    pub(super) fn take(&mut self, slope: i32) {
        let bend = core::mem::replace(&mut self.slope, slope).abs_diff(slope);
        let size = self.size;
        self.calm = if bend < size / 8 { self.calm.saturating_add(1) } else { 0 };
        self.size = match bend.checked_sub(size) {
            // It grows by three eighths at most, so that no single event can blow it up.
            Some(more) => size + more.min(size.saturating_mul(3).saturating_add(8)).div_ceil(8),
            // The shaking has ended.
            None if self.calm >= 4 => size / 2,
            None => size - (size - bend).div_ceil(16),
        };
    }
}

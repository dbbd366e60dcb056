//! Whether the load has moved, judged in front of the filter.
//!
//! A long filter shows a change of load late, and would look stable meanwhile. So the signal's
//! distance from the filter's output is watched, sample by sample and as two means. Noise and
//! vibration make such a distance too. They are measured, and only what exceeds them is motion.

use super::spread::Spread;

/// For each watch: its mean covers 2^n samples, and its noise is below the spread times 2^-m.
const WATCHES: [(u32, u32); 3] = [(0, 0), (3, 2), (6, 3)];
/// The stability time is watched in this many slices.
pub(super) const SLICES: usize = 4;
/// After this many slices with motion but a still output, the motion is taken for a vibration that
/// comes in beats or pulses.
const RESTLESS: u8 = SLICES as u8 + 3;

/// Distances are signals, and saturate at 32 bits.
#[derive(Clone, Copy, Debug, Default)]
struct Watch {
    /// The mean distance times the number of samples that it covers.
    sum: i64,
    distance: u32,
    /// The greatest distance in this slice, and in each of the last ones.
    peak: u32,
    peaks: [u32; SLICES],
    /// The distance that the vibration explains.
    usual: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Motion {
    watches: [Watch; WATCHES.len()],
    spread: Spread,
    last: i64,
    /// How many of the last slices are known.
    known: usize,
    restless: u8,
}

impl Motion {
    /// The output has moved, so the distances so far say nothing about the vibration.
    pub(super) fn forget(&mut self) {
        (self.watches, self.known, self.restless) = Default::default();
    }

    /// Takes a sample, and returns whether the load [has moved](Self::has_moved).
    #[inline]
    pub(super) fn take(&mut self, signal: i64, output: i64, limits: (u32, u32)) -> bool {
        let slope = signal - core::mem::replace(&mut self.last, signal);
        for (watch, (samples, _)) in self.watches.iter_mut().zip(WATCHES) {
            watch.sum += signal - output - (watch.sum >> samples);
            watch.distance =
                u32::try_from((watch.sum >> samples).unsigned_abs()).unwrap_or(u32::MAX);
            watch.peak = watch.peak.max(watch.distance);
        }
        let has_moved = self.has_moved(limits);
        self.spread.take(slope.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
        has_moved
    }

    /// Whether the signal is further from the output than `band` and the vibration allow. One sample
    /// alone may be further by `slack`.
    #[inline]
    pub(super) fn has_moved(&self, (band, slack): (u32, u32)) -> bool {
        let is_far = |(watch, (samples, quieter)): (&Watch, (u32, u32))| {
            let noise = (self.spread.get() >> quieter).saturating_mul(2);
            watch.distance > band.saturating_add(slack >> samples)
                && watch.distance > watch.usual.max(noise).saturating_add(band / 2)
        };
        self.known != 0 && self.watches.iter().zip(WATCHES).any(is_far)
    }

    /// Ends a slice of the stability time.
    pub(super) fn end_slice(&mut self, has_rested: bool) {
        self.known = (self.known + 1).min(SLICES);
        if self.restless < RESTLESS {
            self.restless = if has_rested { 0 } else { self.restless + 1 };
        }
        for watch in &mut self.watches {
            let [a, b, c, _] = watch.peaks;
            watch.peaks = [core::mem::take(&mut watch.peak), a, b, c];
            // A steady vibration shows in every slice, and a knock or a step only in some.
            let known = watch.peaks.iter().take(self.known).copied();
            let peak = if self.restless < RESTLESS { known.min() } else { known.max() };
            watch.usual = peak.unwrap_or(0).saturating_mul(2);
        }
    }
}

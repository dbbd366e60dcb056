//! Whether the load has moved, judged in front of the filter.
//!
//! A long filter shows a change of load late, and would look stable meanwhile. So the signal's
//! distance from the filter's output is watched, sample by sample and as two means. Noise and
//! vibration make such a distance too. They are measured, and only what exceeds them is motion.

use super::spread::Spread;

/// The stability time is watched in this many slices.
pub(super) const SLICES: usize = 4;
/// After this many slices with motion but a still output, the motion is taken for a vibration that
/// comes in beats or pulses.
const RESTLESS: u8 = SLICES as u8 + 3;

/// Watches the mean distance over 2^`SAMPLES` samples, whose noise is below the spread times
/// 2^-`QUIETER`. Distances are signals, and saturate at 32 bits.
#[derive(Clone, Copy, Debug, Default)]
struct Watch<const SAMPLES: u32, const QUIETER: u32> {
    /// The mean distance times the number of samples that it covers.
    sum: i64,
    distance: Distance,
}

#[derive(Clone, Copy, Debug, Default)]
struct Distance {
    latest: u32,
    /// The greatest in this slice, and in each of the last ones.
    peak: u32,
    peaks: [u32; SLICES],
    /// The distance that the vibration explains.
    usual: u32,
}

impl<const SAMPLES: u32, const QUIETER: u32> Watch<SAMPLES, QUIETER> {
    #[inline(always)]
    fn take(&mut self, gap: i64) {
        self.sum += gap - (self.sum >> SAMPLES);
        let latest = u32::try_from((self.sum >> SAMPLES).unsigned_abs()).unwrap_or(u32::MAX);
        self.distance.latest = latest;
        self.distance.peak = self.distance.peak.max(latest);
    }

    /// The older peaks count only for the slices that are known.
    #[inline(always)]
    fn forget(&mut self) {
        self.sum = 0;
        self.distance.peak = 0;
    }

    #[inline(always)]
    fn is_far(&self, (band, slack): (u32, u32), spread: u32) -> bool {
        let Distance { latest, usual, .. } = self.distance;
        latest > band
            && latest - band > slack >> SAMPLES
            && latest - band / 2 > usual.max((spread >> QUIETER).saturating_mul(2))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Motion {
    watches: (Watch<0, 0>, Watch<3, 2>, Watch<6, 3>),
    spread: Spread,
    last: i64,
    /// How many of the last slices are known.
    known: usize,
    restless: u8,
}

impl Motion {
    /// The output has moved, so the distances so far say nothing about the vibration.
    pub(super) fn forget(&mut self) {
        self.watches.0.forget();
        self.watches.1.forget();
        self.watches.2.forget();
        self.known = 0;
        self.restless = 0;
    }

    /// Takes a sample, and returns whether the load [has moved](Self::has_moved).
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn take(&mut self, signal: i64, output: i64, limits: (u32, u32)) -> bool {
        let slope = signal - core::mem::replace(&mut self.last, signal);
        self.watches.0.take(signal - output);
        self.watches.1.take(signal - output);
        self.watches.2.take(signal - output);
        let has_moved = self.has_moved(limits);
        self.spread.take(i32::try_from(slope).unwrap_or(if slope < 0 {
            i32::MIN
        } else {
            i32::MAX
        }));
        has_moved
    }

    /// Whether the signal is further from the output than the band and the vibration allow. `limits`
    /// are the band, and by how much one sample alone may be further.
    #[inline]
    pub(super) fn has_moved(&self, limits: (u32, u32)) -> bool {
        let ((single, short, long), spread) = (&self.watches, self.spread.get());
        self.known != 0
            && (single.is_far(limits, spread)
                || short.is_far(limits, spread)
                || long.is_far(limits, spread))
    }

    /// Ends a slice of the stability time.
    pub(super) fn end_slice(&mut self, has_rested: bool) {
        self.known = (self.known + 1).min(SLICES);
        if self.restless < RESTLESS {
            self.restless = if has_rested { 0 } else { self.restless + 1 };
        }
        let (single, short, long) = &mut self.watches;
        for distance in [&mut single.distance, &mut short.distance, &mut long.distance] {
            let [a, b, c, _] = distance.peaks;
            distance.peaks = [core::mem::take(&mut distance.peak), a, b, c];
            // A steady vibration shows in every slice, and a knock or a step only in some.
            let known = distance.peaks.iter().take(self.known).copied();
            let peak = if self.restless < RESTLESS { known.min() } else { known.max() };
            distance.usual = peak.unwrap_or(0).saturating_mul(2);
        }
    }
}

//! Whether the weight has stayed within a band for a time, and the load has not moved.
//!
//! The time is watched in slices, so a disturbance is forgotten at most a quarter of it late.

use tarebus_base::{Duration, Instant};

use super::motion::{Motion, SLICES};
use crate::{
    Setting, Settings,
    indication::curve::{Curve, DIVISION},
};

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    low: i64,
    high: i64,
}

impl Span {
    fn of(signal: i64) -> Self {
        Self { low: signal, high: signal }
    }

    fn with(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Stability {
    band: i64,
    /// So little past the band leaves the shown weight within a division of it.
    slack: u32,
    slice: Duration,
    /// The finished slices, the oldest first, and how many of them are real yet.
    past: [Span; SLICES],
    known: usize,
    current: Span,
    current_ends: Option<Instant>,
    /// All slices together.
    whole: Span,
    motion: Motion,
    /// Until when the load has to rest after it was last seen to move.
    moving_until: Instant,
    is_stable: bool,
}

/// One sample, as the filter has passed it.
#[derive(Clone, Copy)]
pub(super) struct Filtered {
    pub(super) input: i64,
    pub(super) output: i64,
    /// How far the output is known to be behind the load.
    pub(super) trail: i64,
    /// Whether the converter may have stuck.
    pub(super) is_doubtful: bool,
}

impl Stability {
    pub(super) fn configure(&mut self, settings: &Settings, curve: &Curve, window: Duration) {
        let tenths = i64::from(settings.value(Setting::STABILITY_BAND));
        self.band = if tenths == 0 { i64::MAX } else { curve.signal_of(DIVISION * tenths / 10) };
        self.slack = curve.signal_of(DIVISION * 3 / 8).try_into().unwrap_or(u32::MAX);
        // Within less than its window, a filter's output can look still while it is on its way.
        let time = settings.duration(Setting::STABILITY_TIME).max(window).as_micros();
        let slice = Duration::from_micros(time / SLICES as u64);
        if core::mem::replace(&mut self.slice, slice) < slice {
            self.clear();
        }
        // The band may be narrower now.
        self.is_stable &= self.is_still() && !self.motion.has_moved(self.limits());
    }

    fn limits(&self) -> (u32, u32) {
        (self.band.try_into().unwrap_or(u32::MAX), self.slack)
    }

    pub(super) fn clear(&mut self) {
        (self.known, self.current_ends, self.is_stable) = (0, None, false);
        self.motion.forget();
    }

    pub(super) fn time(&self) -> Duration {
        Duration::from_micros(self.slice.as_micros() * SLICES as u64)
    }

    #[inline]
    pub(super) fn take(&mut self, now: Instant, sample: Filtered) {
        let was_still = self.is_still();
        self.extend(now, sample.output);
        // Stability that is lost has to be earned in full again, or it would flicker at the edge.
        if was_still && !self.is_still() || sample.trail > self.band {
            self.clear();
        } else if self.current.high - self.current.low > self.band {
            self.motion.forget();
        }
        if self.motion.take(sample.input, sample.output, self.limits()) {
            self.moving_until = now + self.time();
        }
        self.is_stable = self.is_still() && now >= self.moving_until && !sample.is_doubtful;
    }

    fn extend(&mut self, now: Instant, signal: i64) {
        let latest = Span::of(signal);
        let Some(mut ends) = self.current_ends else {
            (self.past, self.current, self.whole) = ([latest; SLICES], latest, latest);
            self.current_ends = Some(now + self.slice);
            return;
        };
        if now >= ends {
            let mut passed = 0;
            while now >= ends && passed < SLICES {
                // A slice without samples takes after the one before it.
                self.past =
                    core::array::from_fn(|n| *self.past.get(n + 1).unwrap_or(&self.current));
                (ends, passed) = (ends + self.slice, passed + 1);
            }
            self.motion.end_slice(now >= self.moving_until);
            self.known = (self.known + passed).min(SLICES);
            self.current_ends = Some(if now < ends { ends } else { now + self.slice });
            self.current = latest;
            self.whole = self.past.into_iter().fold(latest, Span::with);
        }
        self.current = self.current.with(latest);
        self.whole = self.whole.with(latest);
    }

    pub(super) fn is_stable(&self) -> bool {
        self.is_stable
    }

    /// Whether the output has stayed within the band for the whole time.
    fn is_still(&self) -> bool {
        self.known == SLICES && self.whole.high - self.whole.low <= self.band
    }
}

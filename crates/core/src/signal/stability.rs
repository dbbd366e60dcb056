//! Whether the weight has stayed within a band for a time, and the load has not moved.
//!
//! The time is watched in slices, so a disturbance is forgotten at most a quarter of it late.

use tarebus_base::{Duration, Instant, shift_in};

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
#[repr(C)]
pub(super) struct Stability {
    is_stable: bool,
    /// Whether the output has stayed within the band for the whole time.
    is_still: bool,
    /// The band, and how far past it the shown weight is still within a division of it.
    limits: (u32, u32),
    band: i64,
    slice: Duration,
    current: Span,
    current_ends: Option<Instant>,
    /// All slices together.
    whole: Span,
    /// Until when the load has to rest after it was last seen to move.
    moving_until: Instant,
    /// How many of the finished slices are real yet, and those slices, the oldest first.
    known: usize,
    past: [Span; SLICES],
    motion: Motion,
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
        let narrow = |signal: i64| signal.try_into().unwrap_or(u32::MAX);
        self.limits = (narrow(self.band), narrow(curve.signal_of(DIVISION * 3 / 8)));
        // Within less than its window, a filter's output can look still while it is on its way.
        let time = settings.duration(Setting::STABILITY_TIME).max(window).as_micros();
        let slice = Duration::from_micros(time / SLICES as u64);
        if core::mem::replace(&mut self.slice, slice) < slice {
            self.clear();
        }
        // The band may be narrower now.
        self.is_still &= self.has_stayed_in_band();
        self.is_stable &= self.is_still && !self.motion.has_moved(self.limits);
    }

    pub(super) fn clear(&mut self) {
        self.is_stable = false;
        self.is_still = false;
        self.known = 0;
        self.current_ends = None;
        self.motion.forget();
    }

    pub(super) fn time(&self) -> Duration {
        Duration::from_micros(self.slice.as_micros() * SLICES as u64)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn take(&mut self, now: Instant, sample: &Filtered) {
        let (was_still, output) = (self.is_still, sample.output);
        if self.current_ends.is_none_or(|ends| now >= ends) {
            self.begin_slice(now, output);
        } else if output < self.current.low || output > self.current.high {
            self.current = self.current.with(Span::of(output));
            self.whole = self.whole.with(self.current);
        }
        self.is_still = self.has_stayed_in_band() && (was_still || self.has_room());
        // Stability that is lost has to be earned in full again, or it would flicker at the edge.
        if was_still && !self.is_still || sample.trail > self.band {
            self.clear();
        } else if !self.is_still && self.current.high - self.current.low > self.band {
            self.motion.forget();
        }
        if self.motion.take(sample.input, output, self.limits) {
            self.moving_until = now + self.time();
        }
        self.is_stable = self.is_still && now >= self.moving_until && !sample.is_doubtful;
    }

    #[inline(never)]
    fn begin_slice(&mut self, now: Instant, output: i64) {
        let (ended, mut ends) = (self.current, self.current_ends.unwrap_or(now));
        self.current = Span::of(output);
        if self.current_ends.is_none() {
            self.past = [self.current; SLICES];
        } else {
            let mut passed = 0;
            while now >= ends && passed < SLICES {
                // A slice without samples takes after the one before it.
                shift_in(&mut self.past, ended);
                ends += self.slice;
                passed += 1;
            }
            self.motion.end_slice(now >= self.moving_until);
            self.known = (self.known + passed).min(SLICES);
        }
        self.current_ends = Some(if now < ends { ends } else { now + self.slice });
        self.whole = self.past.iter().copied().fold(self.current, Span::with);
    }

    #[inline(always)]
    pub(super) fn is_stable(&self) -> bool {
        self.is_stable
    }

    /// Whether a weight that is still settling can go on so for this slice, and stay in the band.
    /// Otherwise it would be stable for a moment, and then have to earn that again.
    fn has_room(&self) -> bool {
        let [.., before, last] = self.past;
        let drift = ((last.low + last.high) - (before.low + before.high)).abs();
        self.whole.high - self.whole.low + drift.min(self.band / 8) <= self.band
    }

    #[inline(always)]
    fn has_stayed_in_band(&self) -> bool {
        self.known == SLICES && self.whole.high - self.whole.low <= self.band
    }
}

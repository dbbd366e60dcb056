//! A filter that is quick while the load moves and calm while it rests.
//!
//! The *short mean* covers a window of time that the filter level sets, so it has followed any step
//! completely once that time is over. While it stays within the reach of noise from the output, the
//! load is taken to rest, and the output is the mean since it came to rest, over up to 16 windows.
//! A gap a little past that reach, or a small one that persists, cuts this mean back to one window.
//! At twice the reach the output is the short mean again.
//!
//! The reach is measured from the signal, but the output never trails the short mean by more than
//! four divisions.

use tarebus_base::{Duration, Instant};

use super::{cells::Sum, window::Window};
use crate::{
    Setting, Settings,
    arithmetic::{small_quotient, times},
    indication::curve::{Curve, DIVISION},
};

/// While the load moves, a cell's own mean follows it within this part of the window.
const CELL_PART: u64 = 8;
/// How many windows the mean at rest covers at most, and how many the watch for creep does.
const REST_WINDOWS: u64 = 16;
const CREEP_WINDOWS: u64 = 4;

/// How much of the way to a new value a [`Mean`] goes, in 1/65536.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gain(u32);

impl Gain {
    const ALL: Self = Self(1 << 16);

    /// The weight of `part` in a mean over `whole`, both in microseconds.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn of(part: u64, whole: u64) -> Self {
        if part >= whole {
            Self::ALL
        } else {
            Self((small_quotient(part << 16, whole) as u32).max(1))
        }
    }
}

/// A running mean of signals, with enough fraction that the smallest gain still moves it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mean(i64);

impl Mean {
    fn new(signal: i64) -> Self {
        Self(signal << 16)
    }

    #[inline(always)]
    pub(super) fn get(self) -> i64 {
        self.0 >> 16
    }

    pub(super) fn approach(&mut self, signal: i64, gain: Gain) {
        self.0 += times(signal - self.get(), gain.0);
    }
}

#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(super) struct Filter {
    output: Mean,
    /// How long the load has rested, in microseconds.
    rest: u64,
    /// The mean gap between short mean and output: a change too small to leave the reach.
    creep: Mean,
    noise: Noise,
    window: Window,
}

impl Filter {
    pub(super) fn configure(&mut self, settings: &Settings, curve: &Curve) {
        self.window.set_length(settings.duration(Setting::FILTER_WINDOW));
        self.noise.configure(curve.signal_of(DIVISION));
    }

    pub(super) fn clear(&mut self) {
        self.window.clear();
        (self.rest, self.creep) = Default::default();
    }

    pub(super) fn restart_at(&mut self, signal: i64) {
        self.clear();
        self.output = Mean::new(signal);
    }

    pub(super) fn output(&self) -> i64 {
        self.output.get()
    }

    pub(super) fn window(&self) -> Duration {
        self.window.length()
    }

    /// The gap to the output that is a change of load beyond doubt.
    pub(super) fn limit(&self) -> i64 {
        (2 * self.noise.reach).min(4 * self.noise.division)
    }

    /// How far the output is known to be behind the load.
    pub(super) fn trail(&self) -> i64 {
        let creep = self.creep.get().abs();
        if times(creep, 3) > self.noise.reach { creep } else { 0 }
    }

    /// How far past the middle between two divisions a resting weight must go to be shown as the
    /// other one, as a high-resolution weight. It grows with the noise, from none to a fifth of a
    /// division.
    pub(super) fn hysteresis(&self) -> i64 {
        if self.rest > self.window().as_micros() { self.noise.hysteresis } else { 0 }
    }

    /// Takes a signal, and returns the gain with which a part of it keeps pace with the output.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn take(&mut self, now: Instant, elapsed: Duration, signal: Sum) -> Gain {
        let first = self.window.is_empty();
        let short = self.window.take(now, signal.clean);
        let (elapsed, window) = (elapsed.as_micros().max(1), self.window().as_micros());
        if window == 0 {
            (self.output, self.rest, self.creep) = (Mean::new(short), 0, Mean::default());
            return Gain::ALL;
        }
        if let Some(samples) = self.window.fresh_samples() {
            self.noise.take(signal.jitter, samples);
        }

        let gap = short - self.output.get();
        if first || gap.abs() > self.limit() {
            (self.output, self.rest, self.creep) = (Mean::new(short), elapsed, Mean::default());
            return if first { Gain::ALL } else { Gain::of(elapsed, window / CELL_PART) };
        }
        self.creep.approach(gap, Gain::of(elapsed, CREEP_WINDOWS * window));
        if gap.abs() > self.noise.reach || self.trail() != 0 {
            self.rest = self.rest.min(window);
        }
        self.rest = self.rest.saturating_add(elapsed).min(REST_WINDOWS * window);
        let gain = Gain::of(elapsed, self.rest);
        self.output.approach(short, gain);
        gain
    }
}

/// Measures how far noise alone takes the short mean.
#[derive(Clone, Copy, Debug, Default)]
struct Noise {
    /// One division, as a signal.
    division: i64,
    /// About four standard deviations of the short mean.
    reach: i64,
    /// How many measurements it rests on, up to the number that it remembers.
    weight: u8,
    hysteresis: i64,
}

impl Noise {
    fn configure(&mut self, division: i64) {
        if division.max(1) != self.division {
            *self = Self { division: division.max(1), reach: division, ..Self::default() };
        }
    }

    /// Steps towards the median of what single measurements say, so that knocks hardly count.
    #[inline(never)]
    fn take(&mut self, jitter: i64, samples: u32) {
        // The median size of a second difference is 1.65 σ, and the short mean has σ / √samples.
        let measured = jitter.abs() * 40 / i64::from((samples << 8).isqrt().max(1));
        self.weight = (self.weight + 1).min(48);
        let step = self.reach / i64::from(self.weight + 1) + 1;
        let least = self.division / 4;
        let moved = if measured > self.reach { self.reach + step } else { self.reach - step };
        self.reach = moved.max(least).min(self.division * 4);
        self.hysteresis = ((self.reach - least).min(self.division) * (DIVISION / 5))
            .checked_div(self.division)
            .unwrap_or(0);
    }
}

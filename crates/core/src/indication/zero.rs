//! Zero-setting: at start-up, on command, and by tracking.
//!
//! A *load* here is a signal above the calibrated zero.

use tarebus_base::{Duration, Instant};

use crate::{
    Refusal, Setting, Settings,
    indication::curve::{self, Curve, DIVISION},
};

/// Tracking takes this many steps a second, so that even slow ones are not lost to rounding.
const STEPS_A_SECOND: u32 = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Zero {
    /// The load that reads as zero.
    offset: i64,
    /// The load that the zero range is centred on.
    origin: i64,
    started: bool,
    range: i64,
    startup_range: Option<i64>,
    half_division: i64,
    tracking_step: i64,
    next_step: Option<Instant>,
}

impl Zero {
    pub(super) fn configure(&mut self, settings: &Settings, curve: &Curve) {
        let value = |setting| i64::from(settings.value(setting));
        let capacity =
            curve::high_res(settings.value(Setting::CAPACITY), settings.division().step());
        let part = |tenths_of_percent: i64| curve.signal_of(capacity * tenths_of_percent / 1000);
        self.range = part(value(Setting::ZERO_RANGE));
        self.startup_range =
            (value(Setting::STARTUP_ZERO) != 0).then(|| part(value(Setting::STARTUP_ZERO)));
        self.half_division = curve.signal_of(DIVISION / 2);
        let per_second = DIVISION * value(Setting::ZERO_TRACKING) / 100;
        self.tracking_step = curve.signal_of(per_second / i64::from(STEPS_A_SECOND));
    }

    pub(super) fn offset(&self) -> i64 {
        self.offset
    }

    /// Whether weighing has begun.
    pub(super) fn has_started(&self) -> bool {
        self.started
    }

    /// Makes `load` the zero, and the centre of the zero range.
    pub(super) fn reset(&mut self, load: i64) {
        (self.offset, self.origin) = (load, load);
    }

    /// The zero and the centre of its range, unless the start-up zero is still to come.
    pub(super) fn taken(&self) -> Option<[i64; 2]> {
        (self.started || self.startup_range.is_none()).then_some([self.offset, self.origin])
    }

    /// Goes on with what was [taken](Self::taken) before a restart.
    pub(super) fn restore(&mut self, (offset, origin): (i64, i64)) {
        (self.offset, self.origin, self.started) = (offset, origin, true);
    }

    /// Takes the start-up zero if it is due and possible. Returns whether weighing may begin.
    ///
    /// It is taken once: zeroing again after a fault would swallow what is on the scale.
    pub(super) fn start_up(&mut self, stable_load: Option<i64>) -> bool {
        match (self.startup_range, stable_load) {
            (None, _) => {}
            (Some(range), Some(load)) if load.abs() <= range => self.reset(load),
            (Some(_), _) => return false,
        }
        self.started = true;
        true
    }

    pub(super) fn set(&mut self, load: i64) -> Result<(), Refusal> {
        if (load - self.origin).abs() > self.range {
            return Err(Refusal::OutsideZeroRange);
        }
        self.offset = load;
        Ok(())
    }

    pub(super) fn track(&mut self, now: Instant, stable_load: Option<i64>) {
        let drift = stable_load.map(|load| load - self.offset);
        let Some(drift) =
            drift.filter(|d| self.tracking_step != 0 && d.abs() <= self.half_division)
        else {
            self.next_step = None;
            return;
        };
        let period = Duration::from_millis(1000 / STEPS_A_SECOND);
        let due = *self.next_step.get_or_insert(now + period);
        if now >= due {
            self.next_step = Some((due + period).max(now));
            let step = drift.min(self.tracking_step).max(-self.tracking_step);
            // At the end of the zero range, tracking simply stops.
            self.set(self.offset + step).ok();
        }
    }
}

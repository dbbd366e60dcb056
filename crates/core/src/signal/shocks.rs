//! Passes over a short disturbance of a scale at rest.

use tarebus_base::{Duration, Instant};

use crate::{
    Setting, Settings,
    indication::curve::{Curve, DIVISION},
};

/// The bands are signals.
#[derive(Clone, Debug, Default)]
pub(super) struct Shocks {
    time: Duration,
    band: i64,
    limit: i64,
    rest_band: i64,
    rest_time: Duration,
    /// Since when the filter's output has stayed near which level.
    rest: Option<(Instant, i64)>,
    /// Until when the disturbance under way is passed over.
    until: Option<Instant>,
}

impl Shocks {
    pub(super) fn configure(&mut self, settings: &Settings, curve: &Curve) {
        let signal = |setting| curve.signal_of(DIVISION * i64::from(settings.value(setting)));
        *self = Self {
            time: settings.duration(Setting::SHOCK_TIME),
            band: signal(Setting::SHOCK_BAND),
            limit: signal(Setting::SHOCK_LIMIT),
            rest_band: signal(Setting::SHOCK_REST_BAND),
            rest_time: settings.duration(Setting::SHOCK_REST_TIME),
            ..*self
        };
    }

    pub(super) fn clear(&mut self) {
        (self.rest, self.until) = (None, None);
    }

    /// What to give the filter for `signal`, whose `output` so far takes the place of a shock.
    #[inline]
    pub(super) fn take(&mut self, now: Instant, signal: i64, output: i64) -> i64 {
        if self.time == Duration::ZERO {
            return signal;
        }
        self.rest.take_if(|(_, level)| (output - *level).abs() > self.rest_band);
        let (since, _) = *self.rest.get_or_insert((now, output));
        let off = (signal - output).abs();
        if off <= self.band {
            self.until = None;
            return signal;
        }
        let was_at_rest = now > since + self.rest_time;
        let until = self.until.get_or_insert(if was_at_rest { now + self.time } else { now });
        if self.limit != 0 && off > self.limit {
            *until = now;
        }
        if now < *until { output } else { signal }
    }
}

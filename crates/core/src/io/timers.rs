//! When an output follows its condition: only at rest, after a delay, or for a pulse.

use tarebus_base::{Duration, Instant};

use crate::{OUTPUTS, Reading, Setting, Settings, Status};

#[derive(Clone, Debug, Default)]
pub(super) struct Timers {
    /// A bit for each output that has any of this.
    timed: u16,
    /// Since when each one's condition has held.
    since: [Option<Instant>; OUTPUTS],
}

impl Timers {
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.timed = 0;
        for (output, since) in (0..).zip(&mut self.since) {
            let rows = [Setting::OUTPUT_WHEN_STABLE, Setting::OUTPUT_DELAY, Setting::OUTPUT_PULSE];
            let is_timed = rows.iter().any(|row| settings.is_on(row.nth(output)));
            self.timed |= u16::from(is_timed) << output;
            *since = since.filter(|_| is_timed);
        }
    }

    /// Of the outputs whose condition is `met`, those that are on.
    #[inline]
    pub(super) fn follow(&mut self, settings: &Settings, reading: &Reading, met: u16) -> u16 {
        if self.timed == 0 {
            return met;
        }
        let mut on = 0;
        for (output, since) in (0..).zip(&mut self.since) {
            let may_begin = reading.status.contains(Status::STABLE)
                || !settings.is_on(Setting::OUTPUT_WHEN_STABLE.nth(output));
            *since = since.or(may_begin.then_some(reading.at)).filter(|_| met & 1 << output != 0);
            let [delay, pulse] = [Setting::OUTPUT_DELAY, Setting::OUTPUT_PULSE]
                .map(|row| settings.duration(row.nth(output)));
            let is_on = since.map(|since| since + delay).is_some_and(|from| {
                reading.at >= from && (pulse == Duration::ZERO || reading.at < from + pulse)
            });
            on |= u16::from(is_on) << output;
        }
        on
    }
}

//! Counts the changes of an instrument, so that a bus need not look at each value after each sample.

use tarebus_base::{Duration, Instant};
use tarebus_core::{Reading, Status};

/// The standard status word has a bit that changes this often.
const PULSE: Duration = Duration::from_millis(250);

#[derive(Clone, Debug, Default)]
pub(crate) struct News {
    /// How many samples there were.
    samples: u32,
    /// How many changes there were of anything but a sample's time and its cells' own values.
    events: u32,
    shown: Shown,
    at: Instant,
    /// When the pulse next changes, and how it is until then.
    pulse_at: Instant,
    is_pulse_on: bool,
}

/// What most samples leave as it is. The net weight follows from it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Shown {
    status: Status,
    numbers: (i32, i32, i32, u32),
}

impl News {
    pub(super) fn note_change(&mut self) {
        self.events = self.events.wrapping_add(1);
    }

    /// Takes the reading of a new sample.
    #[inline]
    pub(super) fn take(&mut self, reading: &Reading) {
        self.samples = self.samples.wrapping_add(1);
        self.at = reading.at();
        let shown = Shown { status: reading.status(), numbers: reading.summary() };
        if shown != self.shown || self.at >= self.pulse_at {
            self.shown = shown;
            self.note_change();
        }
        if self.at >= self.pulse_at {
            self.follow_pulse();
        }
    }

    #[cold]
    fn follow_pulse(&mut self) {
        if self.pulse_at != Instant::ZERO && self.at < self.pulse_at + PULSE {
            self.pulse_at += PULSE;
            self.is_pulse_on = !self.is_pulse_on;
        } else {
            let passed = self.at.as_micros() / PULSE.as_micros();
            self.pulse_at = Instant::from_micros(passed * PULSE.as_micros()) + PULSE;
            self.is_pulse_on = passed % 2 == 1;
        }
    }

    /// The pulse bit of a sample. For the latest sample it takes no division.
    pub(crate) fn pulse(&self, at: Instant) -> bool {
        match at < self.pulse_at && self.pulse_at - at <= PULSE {
            true => self.is_pulse_on,
            false => at.as_micros() / PULSE.as_micros() % 2 == 1,
        }
    }

    /// Notices a scale that has changed while it was polled.
    #[inline]
    pub(super) fn look(&mut self, reading: &Reading) {
        if reading.at() != self.at || reading.status() != self.shown.status {
            (self.at, self.shown.status) = (reading.at(), reading.status());
            self.note_change();
        }
    }

    /// It changes whenever any value may have changed.
    pub(super) fn change_count(&self) -> u32 {
        self.events.wrapping_add(self.samples)
    }

    /// It changes with the weights, the status, the inputs, the outputs and what masters write.
    #[cfg(feature = "canopen")]
    pub(crate) fn event_count(&self) -> u32 {
        self.events
    }
}

#[cfg(test)]
mod tests {
    use tarebus_core::{Division, Unit};

    use super::*;

    #[test]
    fn the_pulse_goes_by_the_time_alone_and_each_change_of_it_is_an_event() {
        let mut reading = Reading::new(Division::from_code(6).unwrap(), Unit::Kilogram);
        let (mut news, mut was_on) = (News::default(), false);
        for millis in (0..1000).step_by(10).chain([1260, 1999, 2000, 2750, 90_250]) {
            let (before, at) = (news.events, Instant::from_millis(millis));
            reading.update(at, 0, Status::empty());
            news.take(&reading);
            let is_on = millis / 250 % 2 == 1;
            assert_eq!(news.pulse(at), is_on, "{millis}");
            assert!(news.events != before || is_on == was_on, "{millis}");
            was_on = is_on;
        }
    }

    #[test]
    fn the_change_count_still_changes_after_four_billion_samples() {
        let mut news = News { samples: u32::MAX, events: u32::MAX, ..News::default() };
        let before = news.change_count();
        news.take(&Reading::new(Division::from_code(6).unwrap(), Unit::Kilogram));
        assert_ne!(news.change_count(), before);
    }
}

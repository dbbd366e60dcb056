//! Takes the bounce out of a contact, on both edges, and does not delay a clean edge.

use tarebus_base::{Duration, Instant};

/// A level that lasts for less than this is a bounce.
pub(super) const BOUNCE: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// As it was last reported.
    pub(super) raw: bool,
    pub(super) is_on: bool,
    /// When the raw level will have lasted for long enough.
    steady_at: Instant,
}

impl Contact {
    /// Returns whether that is a clean edge: the first after a level that has lasted.
    pub(super) fn set(&mut self, now: Instant, raw: bool) -> bool {
        if raw == self.raw {
            return false;
        }
        let is_clean = now >= self.steady_at;
        self.raw = raw;
        self.steady_at = now + BOUNCE;
        if is_clean {
            self.is_on = raw;
        }
        is_clean
    }

    /// Takes over the level in which a bounce has ended, and returns whether that is another one.
    pub(super) fn settle(&mut self, now: Instant) -> bool {
        let is_due = now >= self.settles_at();
        if is_due {
            self.is_on = self.raw;
        }
        is_due
    }

    pub(super) fn settles_at(&self) -> Instant {
        if self.raw == self.is_on { Instant::NEVER } else { self.steady_at }
    }

    /// When the raw level began.
    pub(super) fn changed_at(&self) -> Instant {
        Instant::from_micros(self.steady_at.as_micros().saturating_sub(BOUNCE.as_micros()))
    }
}

//! The time of day, for records and the audit trail.

use tarebus_base::Instant;

use crate::Refusal;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    /// The latest instant that was seen.
    now: Instant,
    /// An instant, and the seconds since 1970 at it.
    set: Option<(Instant, u32)>,
    by_host: bool,
}

impl Clock {
    #[inline]
    pub(crate) fn pass(&mut self, now: Instant) {
        self.now = self.now.max(now);
    }

    pub(crate) fn set_by_host(&mut self, now: Instant, seconds: u32) {
        self.pass(now);
        (self.set, self.by_host) = (Some((now, seconds)), true);
    }

    /// A master cannot overrule the host.
    pub(crate) fn set_by_master(&mut self, seconds: u32) -> Result<(), Refusal> {
        if self.by_host {
            return Err(Refusal::Unsupported);
        }
        self.set = Some((self.now, seconds));
        Ok(())
    }

    pub(crate) fn time(&self) -> Option<u32> {
        let (then, seconds) = self.set?;
        seconds.checked_add(u32::try_from((self.now - then).as_micros() / 1_000_000).ok()?)
    }
}

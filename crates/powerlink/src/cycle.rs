//! Watches for lost SoC and PReq frames.

use tarebus_base::{Duration, Instant};

use crate::{
    Trouble,
    objects::{Losses, Parameter, Parameters},
};

/// What a loss adds to its counter. A good cycle takes 1 off.
const WEIGHT: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle {
    /// In microseconds, or 0 if the managing node has not said.
    length: u64,
    tolerance: Duration,
    /// When the next SoC counts as lost.
    pub(crate) overdue_at: Instant,
    awaits_poll: bool,
}

impl Cycle {
    pub(crate) fn new(parameters: &Parameters) -> Self {
        let length = u64::from(parameters.get(Parameter::CycleLength));
        // The time of a frame is when the host gets round to it, which is less exact than the wire.
        let tolerance = u64::from(parameters.get(Parameter::Tolerance) / 1000).max(length / 2);
        let tolerance = Duration::from_micros(tolerance);
        Self { length, tolerance, overdue_at: Instant::NEVER, awaits_poll: false }
    }

    pub(crate) fn start(
        &mut self,
        now: Instant,
        awaits_poll: bool,
        parameters: &mut Parameters,
    ) -> Result<(), Trouble> {
        if self.length != 0 {
            self.overdue_at = now + Duration::from_micros(self.length) + self.tolerance;
        }
        let was_unpolled = core::mem::replace(&mut self.awaits_poll, awaits_poll);
        count(Losses::SOC, 0, parameters)?;
        count(Losses::PREQ, was_unpolled.into(), parameters)
    }

    pub(crate) fn polled(&mut self) {
        self.awaits_poll = false;
    }

    pub(crate) fn watch(
        &mut self,
        now: Instant,
        parameters: &mut Parameters,
    ) -> Result<(), Trouble> {
        if now < self.overdue_at {
            return Ok(());
        }
        let lost = 1 + (now - self.overdue_at).as_micros().checked_div(self.length).unwrap_or(0);
        self.overdue_at += Duration::from_micros(lost.saturating_mul(self.length));
        count(Losses::SOC, lost.try_into().unwrap_or(u32::MAX), parameters)
    }

    pub(crate) fn stop(&mut self) {
        (self.overdue_at, self.awaits_poll) = (Instant::NEVER, false);
    }
}

/// A threshold of 0 is never reached.
fn count(of: Losses, lost: u32, parameters: &mut Parameters) -> Result<(), Trouble> {
    let (level, threshold) = (parameters.get(of.level), parameters.get(of.threshold));
    let level = match lost {
        0 => level.saturating_sub(1),
        _ => level.saturating_add(lost.saturating_mul(WEIGHT)),
    };
    parameters.set(of.total, parameters.get(of.total).wrapping_add(lost));
    parameters.set(of.level, if level < threshold { level } else { 0 });
    if (1..=level).contains(&threshold) { Err(of.error) } else { Ok(()) }
}

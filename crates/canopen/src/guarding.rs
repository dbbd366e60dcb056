//! Node guarding, in which the master asks for our state, and life guarding, in which we miss it.

use tarebus_base::{Duration, Instant};

use crate::{Application, Frame, emcy::Error, nmt::ErrorClass, services::Services};

const TOGGLE: u8 = 0x80;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guarding {
    asked: bool,
    toggle: u8,
    /// Life guarding starts with the first request.
    life_ends: Option<Instant>,
}

impl<const N: usize> Services<N> {
    pub(crate) fn renew_life(&mut self, now: Instant) {
        let life = self.parameters.guard_time.saturating_mul(self.parameters.life_factor);
        self.guarding.life_ends = (life != 0).then(|| now + Duration::from_millis(life));
    }

    pub(crate) fn receive_guard_request(&mut self, now: Instant) {
        self.renew_life(now);
        self.guarding.asked = true;
        self.report(Error::LifeGuard, false);
    }

    pub(crate) fn next_guard_reply(&mut self) -> Option<Frame> {
        core::mem::take(&mut self.guarding.asked).then_some(())?;
        let byte = self.guarding.toggle | self.state as u8;
        self.guarding.toggle ^= TOGGLE;
        self.error_control_frame(byte)
    }

    pub(crate) fn watch_life(&mut self, now: Instant, device: &mut dyn Application) {
        if self.guarding.life_ends.take_if(|end| now >= *end).is_some() {
            self.report(Error::LifeGuard, true);
            self.apply_error_behaviour(ErrorClass::Communication, device);
        }
    }

    pub(crate) fn restart_life_guarding(&mut self) {
        self.guarding.life_ends = None;
        self.report(Error::LifeGuard, false);
    }

    pub(crate) fn life_deadline(&self) -> Instant {
        self.guarding.life_ends.unwrap_or(Instant::NEVER)
    }
}

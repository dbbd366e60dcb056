//! SYNC: consumer and producer, with the counter and the synchronous window.

use tarebus_base::{Duration, Instant};
use tarebus_device::dictionary::Abort;

use crate::{
    Application, Frame, NmtState,
    emcy::Error,
    parameters::{CAN_ID, INVALID, check_cob_id},
    services::Services,
};

pub(crate) const PRODUCER: u32 = 1 << 30;
/// A producer never goes faster than this, which leaves room on the bus at any bit rate from 250k.
const SHORTEST_PERIOD: u32 = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sync {
    last: Option<Instant>,
    /// When the next must have come, or for a producer is to be sent.
    deadline: Option<Instant>,
    counter: u8,
}

impl<const N: usize> Services<N> {
    pub(crate) fn sync_id(&self) -> u16 {
        (self.parameters.sync_id & CAN_ID) as u16
    }

    fn sync_period(&self) -> Option<u64> {
        (self.parameters.sync_period != 0).then_some(self.parameters.sync_period.into())
    }

    fn produces_sync(&self) -> bool {
        self.parameters.sync_id & PRODUCER != 0
    }

    pub(crate) fn receive_sync(&mut self, now: Instant, data: &[u8], device: &mut dyn Application) {
        let counted = self.parameters.sync_overflow != 0;
        // A device without 1019h cannot be told that the master counts.
        let wrong = data.len() != usize::from(counted) && !self.declaration.minimal;
        self.report(Error::SyncLength, wrong);
        if !wrong && !self.produces_sync() {
            self.sync.deadline =
                self.sync_period().map(|period| now + Duration::from_micros(period + period / 2));
            self.report(Error::SyncTimeout, false);
            self.synchronise(now, data.first().copied().filter(|_| counted), device);
        }
    }

    fn synchronise(&mut self, now: Instant, counter: Option<u8>, device: &mut dyn Application) {
        self.sync.last = Some(now);
        if self.state == NmtState::Operational {
            self.apply_rpdos(device);
            self.latch_tpdos(counter, device);
        }
    }

    pub(crate) fn watch_sync(&mut self, now: Instant, device: &mut dyn Application) {
        if !self.produces_sync() && self.sync.deadline.take_if(|at| now >= *at).is_some() {
            self.report(Error::SyncTimeout, true);
            self.lose_master(device);
        }
    }

    pub(crate) fn next_sync(
        &mut self,
        now: Instant,
        device: &mut dyn Application,
    ) -> Option<Frame> {
        let period = self.sync_period().filter(|_| self.produces_sync())?;
        let period = Duration::from_micros(period.max(SHORTEST_PERIOD.into()));
        let due =
            Some(*self.sync.deadline.get_or_insert(now + period)).filter(|&due| now >= due)?;
        self.sync.deadline = Some(if due + period > now { due + period } else { now + period });
        let counter =
            self.sync.counter.checked_rem(self.parameters.sync_overflow as u8).map(|last| last + 1);
        self.sync.counter = counter.unwrap_or(0);
        self.synchronise(now, counter, device);
        Frame::data_frame(self.sync_id(), counter.as_slice())
    }

    pub(crate) fn is_in_sync_window(&self, now: Instant) -> bool {
        let window = Duration::from_micros(self.parameters.sync_window.into());
        window == Duration::ZERO || self.sync.last.is_none_or(|last| now - last <= window)
    }

    /// When the next SYNC is to be sent (`producing`), or else to have come.
    pub(crate) fn sync_deadline(&self, producing: bool) -> Instant {
        self.sync.deadline.filter(|_| producing == self.produces_sync()).unwrap_or(Instant::NEVER)
    }

    pub(crate) fn restart_sync(&mut self) {
        self.sync = Sync::default();
        self.report(Error::SyncTimeout, false);
    }

    pub(crate) fn set_sync_id(&mut self, new: u32) -> Result<(), Abort> {
        if new & PRODUCER != 0 && self.options.sync_producer.is_none() {
            return Err(Abort::InvalidValue);
        }
        // Bit 31 means nothing here. A consumer may move at any time, a producer only when stopped.
        let producing = self.produces_sync() && new & PRODUCER != 0;
        check_cob_id(
            if producing { self.parameters.sync_id & !INVALID } else { INVALID },
            new & !INVALID,
        )?;
        self.parameters.sync_id = new;
        self.restart_sync();
        Ok(())
    }

    pub(crate) fn set_sync_overflow(&mut self, new: u32) -> Result<(), Abort> {
        match new {
            1 | 241.. => return Err(Abort::InvalidValue),
            _ if new != self.parameters.sync_overflow && self.sync_period().is_some() => {
                return Err(Abort::DeviceState);
            }
            _ => self.parameters.sync_overflow = new,
        }
        Ok(())
    }
}

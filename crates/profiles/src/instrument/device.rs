//! An instrument as every bus engine sees it.

use core::task::Poll;

use tarebus_base::{Instant, Progress, Ticket, storage::Persistent};
use tarebus_core::{Command, Quantity, Scale};
use tarebus_device::{
    Device, Emergency, Identity, Link, Store, dictionary::Abort, sessions::Sessions,
};

use super::{Instrument, abort};
use crate::AddedObjects;

impl<S: Scale, X: AddedObjects> Device for Instrument<S, X> {
    fn identity(&self) -> &Identity {
        &self.state.identity
    }

    fn device_type(&self) -> u32 {
        self.profile().device_type
    }

    fn poll(&mut self, now: Instant) {
        let state = &mut self.state;
        state.scale.poll(now);
        // The host's clock counts, even after a sample that was stamped ahead of it.
        state.now = now;
        state.advance(now);
        state.news.look(state.scale.reading());
    }

    fn poll_at(&self) -> Instant {
        let state = &self.state;
        if state.busy.is_empty() {
            return state.scale.poll_at();
        }
        let sessions = state.busy.map(|link| state.session(link));
        sessions
            .map(|session| session.waiting_deadline().min(state.master_deadline(session)))
            .fold(state.scale.poll_at(), Instant::min)
    }

    fn change_count(&self) -> Option<u32> {
        Some(self.state.news.change_count())
    }

    fn master_lost(&mut self, link: Link) {
        let state = &mut self.state;
        for session in state.busy {
            if session == link || state.hosts.bus(session) == link {
                state.lose_master(session);
            }
        }
        self.objects_mut().master_lost(link);
    }

    fn sessions(&mut self) -> Option<&mut dyn Sessions> {
        Some(self)
    }

    fn set_clock(&mut self, now: Instant, seconds: u32) {
        self.state.scale.set_clock(now, seconds);
    }

    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        self.state.scale.storage()?;
        Some(&mut self.state)
    }

    fn emergencies(&self) -> &'static [Emergency] {
        self.profile().emergencies
    }

    fn errors(&self) -> u32 {
        let status = self.reading().status();
        self.profile()
            .errors
            .iter()
            .rfold(0, |bits, &flags| bits << 1 | u32::from(status.intersects(flags)))
    }

    fn error_detail(&self, _: usize) -> [u8; 5] {
        [self.reading().get(Quantity::FaultyCells) as u8, 0, 0, 0, 0]
    }

    fn store(&mut self, what: Store) -> Result<Progress, Abort> {
        let command = match what {
            Store::Current => Command::Save,
            Store::Defaults => Command::SaveDefaults,
        };
        let progress = self.scale_mut().command(command).map_err(abort)?;
        #[cfg(feature = "canopen")]
        {
            self.state.authors.wants_defaults = what == Store::Defaults;
        }
        Ok(progress)
    }

    fn store_outcome(&self, ticket: Ticket) -> Poll<Result<(), Abort>> {
        self.scale().outcome(ticket).map_err(abort)
    }
}

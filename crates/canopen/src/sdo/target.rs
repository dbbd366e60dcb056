//! The dictionary as the SDO server sees it: the node's objects and the application's.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};
use tarebus_device::dictionary::{Abort, Address, Data, Dictionary, Direction, Entry};
use tarebus_support::write_one;

use crate::{Application, pdo::Mapped, services::Services, store::Storing};

pub(crate) struct Target<'a, const N: usize> {
    pub(crate) services: &'a mut Services<N>,
    pub(crate) device: &'a mut dyn Application,
}

/// A write that has not ended yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pending {
    Write(Ticket),
    Store(Storing),
}

impl<const N: usize> Target<'_, N> {
    #[inline(always)]
    fn is_own(&self, at: Address) -> bool {
        at.index < 0x2000 && self.services.contains(at.index)
    }

    pub(super) fn writable(&self, at: Address) -> Result<Entry, Abort> {
        let entry = if self.is_own(at) { self.services.entry(at) } else { self.device.entry(at) }?;
        entry.access().is_writable().then_some(entry).ok_or(Abort::ReadOnly)
    }

    #[inline]
    pub(super) fn read(&self, at: Address) -> Result<Data<'_>, Abort> {
        let link = self.services.config.link;
        if !self.is_own(at) {
            return self.device.read(link, at);
        }
        self.read_own(at)
    }

    #[inline(never)]
    fn read_own(&self, at: Address) -> Result<Data<'_>, Abort> {
        let data = self.services.read(self.services.config.link, at)?;
        let past_history =
            at.index == 0x1003 && usize::from(at.sub) > self.services.emcy.history.len();
        if past_history { Err(Abort::NoData) } else { Ok(data) }
    }

    #[inline(never)]
    pub(super) fn write(&mut self, at: Address, data: &[u8]) -> Result<Option<Pending>, Abort> {
        let link = self.services.config.link;
        if !self.is_own(at) {
            let written = write_one(self.device, link, at, data);
            self.services.keep_outputs_off(self.device);
            return Ok(match written? {
                Progress::Pending(ticket) => Some(Pending::Write(ticket)),
                Progress::Done => None,
            });
        }
        // These need the application, which the node's own objects cannot reach.
        let value: u32 = self.services.entry(at)?.accept(data)?.integer()?;
        match (at.index, at.sub, value) {
            (0x1010 | 0x1011, ..) => {
                return Ok(Some(Pending::Store(self.services.store(at, data, self.device)?)));
            }
            (0x1600..0x1800, 1.., 1..) => {
                Mapped::from_word(value).check(Direction::Receive, self.device)?
            }
            (0x1A00..0x1C00, 1.., 1..) => {
                Mapped::from_word(value).check(Direction::Transmit, self.device)?
            }
            _ => {}
        }
        let receiving = |services: &Services<N>| {
            services.parameters.receive.iter().filter_map(|pdo| pdo.active_id()).count()
        };
        let before = receiving(self.services);
        let _ = self.services.write(link, at, data)?;
        // What an RPDO has set must not outlive it.
        if receiving(self.services) < before {
            self.services.lose_master(self.device);
        }
        Ok(None)
    }

    pub(super) fn outcome(&self, at: Address, pending: Pending) -> Poll<Result<(), Abort>> {
        match pending {
            Pending::Write(ticket) => self.device.write_outcome(at, ticket),
            Pending::Store(storing) => self.services.store_outcome(storing, self.device),
        }
    }
}

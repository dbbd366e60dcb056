//! The heartbeat producer, and the consumers that watch other nodes.

use tarebus_base::{Duration, Instant};
use tarebus_device::dictionary::Abort;

use crate::{Application, Frame, NmtState, emcy::Error, nmt::ErrorClass, services::Services};

pub(crate) const CONSUMERS: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Heartbeat {
    /// When ours is next due. Without it, at once.
    next: Option<Instant>,
    watches: [Watch; CONSUMERS],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Watch {
    /// Monitoring starts with the first heartbeat.
    #[default]
    Unheard,
    Until(Instant),
    Lost,
}

/// The node and the time in an entry of 1016h, if it is in use.
fn consumer(entry: u32) -> Option<(u8, Duration)> {
    let (node, millis) = ((entry >> 16) as u8, entry & 0xFFFF);
    (matches!(node, 1..=127) && millis != 0).then_some((node, Duration::from_millis(millis)))
}

impl<const N: usize> Services<N> {
    /// Lets the next heartbeat follow a whole period after `now`, or with `None` go at once.
    pub(crate) fn restart_heartbeat(&mut self, now: Option<Instant>) {
        self.heartbeat.next = now.map(|now| now + Duration::from_millis(self.parameters.heartbeat));
    }

    pub(crate) fn next_heartbeat(&mut self, now: Instant) -> Option<Frame> {
        let due = self.heartbeat.next.unwrap_or(now);
        if self.parameters.heartbeat == 0 || now < due {
            return None;
        }
        let on_time = now - due < Duration::from_millis(self.parameters.heartbeat);
        self.restart_heartbeat(Some(if on_time { due } else { now }));
        self.error_control_frame(self.state as u8)
    }

    pub(crate) fn watched_nodes(&self) -> impl Iterator<Item = u8> {
        self.parameters.consumers.iter().filter_map(|&entry| Some(consumer(entry)?.0))
    }

    pub(crate) fn receive_heartbeat(&mut self, now: Instant, from: u8, state: u8) {
        for (watch, &entry) in self.heartbeat.watches.iter_mut().zip(&self.parameters.consumers) {
            match consumer(entry).filter(|&(node, _)| node == from) {
                Some((_, time)) if state != NmtState::Initialising as u8 => {
                    *watch = Watch::Until(now + time)
                }
                // A node that boots up has lost its state, just like one that fell silent.
                Some(_) if matches!(watch, Watch::Until(_)) => *watch = Watch::Until(now),
                _ => {}
            }
        }
    }

    pub(crate) fn watch_heartbeats(&mut self, now: Instant, device: &mut dyn Application) {
        let mut lost = false;
        for watch in &mut self.heartbeat.watches {
            if matches!(*watch, Watch::Until(deadline) if now >= deadline) {
                (*watch, lost) = (Watch::Lost, true);
            }
        }
        self.report(Error::Heartbeat, self.heartbeat.watches.contains(&Watch::Lost));
        if lost {
            self.apply_error_behaviour(ErrorClass::Communication, device);
        }
    }

    pub(crate) fn watch_lost_heartbeats_again(&mut self, now: Instant) {
        for (watch, &entry) in self.heartbeat.watches.iter_mut().zip(&self.parameters.consumers) {
            if let (Watch::Lost, Some((_, time))) = (*watch, consumer(entry)) {
                *watch = Watch::Until(now + time);
            }
        }
    }

    pub(crate) fn set_consumer(&mut self, slot: usize, new: u32) -> Result<(), Abort> {
        if new >> 24 != 0 {
            return Err(Abort::InvalidValue);
        }
        let node = |entry| consumer(entry).map(|(node, _)| node);
        let mut others =
            self.parameters.consumers.iter().enumerate().filter(|&(other, _)| other != slot);
        if node(new).is_some() && others.any(|(_, &entry)| node(entry) == node(new)) {
            return Err(Abort::Incompatible);
        }
        let both =
            self.parameters.consumers.get_mut(slot).zip(self.heartbeat.watches.get_mut(slot));
        let (entry, watch) = both.ok_or(Abort::NoSubIndex)?;
        (*entry, *watch) = (new, Watch::Unheard);
        Ok(())
    }

    pub(crate) fn heartbeat_deadline(&self) -> Instant {
        self.heartbeat.next.filter(|_| self.parameters.heartbeat != 0).unwrap_or(Instant::NEVER)
    }

    pub(crate) fn consumer_deadline(&self) -> Instant {
        let deadline = |watch: &Watch| if let Watch::Until(at) = *watch { Some(at) } else { None };
        self.heartbeat.watches.iter().filter_map(deadline).min().unwrap_or(Instant::NEVER)
    }
}

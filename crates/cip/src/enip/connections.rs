//! The open connections, and what they make the adapter send.

use core::net::{Ipv4Addr, SocketAddrV4};

use heapless::Vec;
use tarebus_base::{Duration, Instant};

use crate::{status::Outcome, wire::Triad};

/// The most I/O connections, not counting the exclusive owner, which has a place of its own.
pub(super) const MAX_IO: usize = 8;
pub(super) const MAX_EXPLICIT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Owner,
    InputOnly,
    ListenOnly,
    /// Of class 3, in the session with this handle.
    Explicit(u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Connection {
    pub(super) kind: Kind,
    pub(super) triad: Triad,
    pub(super) peer: Ipv4Addr,
    /// The connection id in the messages that we receive.
    pub(super) id: u32,
    /// The connection id in the messages that we send.
    pub(super) produced_id: u32,
    pub(super) produced_size: u16,
    /// Of an I/O connection: the [`Producer::key`].
    pub(super) producer: u32,
    pub(super) timeout: Duration,
    pub(super) expires_at: Instant,
    /// Four of its intervals, which is the shortest time-out that it could have asked for.
    pub(super) patience: Duration,
    /// From then on its originator has probably gone, and it makes room for another.
    pub(super) overdue_at: Instant,
    /// The latest sequence number that has come.
    pub(super) sequence: Option<u32>,
    /// How the latest request on a class 3 connection has ended.
    pub(super) outcome: Outcome,
}

impl Connection {
    pub(super) fn hear(&mut self, now: Instant) {
        self.expires_at = now + self.timeout;
        self.overdue_at = now + self.patience;
    }
}

/// A stream of inputs. All multicast connections share one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Producer {
    /// Unique among the producers. The id need not be, since originators choose it.
    pub(super) key: u32,
    pub(super) id: u32,
    pub(super) to: SocketAddrV4,
    pub(super) interval: Duration,
    pub(super) due_at: Instant,
    pub(super) sequence: u32,
}

impl Producer {
    /// Keeps the rhythm, but does not make up for datagrams that a late host has missed.
    pub(super) fn advance(&mut self, now: Instant) {
        self.sequence = self.sequence.wrapping_add(1);
        self.due_at += self.interval;
        if self.due_at <= now {
            self.due_at = now + self.interval;
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Connections {
    pub(super) io: Vec<Connection, { MAX_IO + 1 }>,
    pub(super) explicit: Vec<Connection, MAX_EXPLICIT>,
    pub(super) producers: Vec<Producer, { MAX_IO + 1 }>,
    /// Whether the last exclusive owner's connection has ended by a time-out.
    pub(super) has_timed_out: bool,
    last_id: u32,
}

impl Connections {
    pub(super) fn new(last_id: u32) -> Self {
        let (io, explicit, producers) = (Vec::new(), Vec::new(), Vec::new());
        Self { io, explicit, producers, has_timed_out: false, last_id }
    }

    /// For a connection or a session. It is never 0.
    pub(super) fn new_id(&mut self) -> u32 {
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        self.last_id
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Connection> {
        self.io.iter().chain(&self.explicit)
    }

    /// The class 3 connection with this id.
    pub(super) fn explicit(&mut self, id: u32) -> Option<&mut Connection> {
        self.explicit.iter_mut().find(|it| it.id == id)
    }

    pub(super) fn has(&self, kind: Kind) -> bool {
        self.io.iter().any(|it| it.kind == kind)
    }

    /// Whether there is a connection that others can listen to.
    pub(super) fn has_speaker(&self) -> bool {
        self.has(Kind::Owner) || self.has(Kind::InputOnly)
    }

    /// Ends the connections that are picked, and those that depend on them. Returns whether the
    /// owner was among them.
    pub(super) fn end(&mut self, pick: impl Fn(&Connection) -> bool) -> bool {
        let had_owner = self.has(Kind::Owner);
        self.explicit.retain(|it| !pick(it));
        self.io.retain(|it| !pick(it));
        if !self.has_speaker() {
            self.io.clear();
        }
        self.producers.retain(|producer| self.io.iter().any(|it| it.producer == producer.key));
        had_owner && !self.has(Kind::Owner)
    }

    /// Returns whether there is room for one more of this kind, if need be in the place of the
    /// connection that has been overdue the longest.
    pub(super) fn make_room(&mut self, now: Instant, kind: Kind) -> bool {
        let (table, most) = match kind {
            Kind::Owner => return true,
            Kind::Explicit(_) => (self.explicit.as_slice(), MAX_EXPLICIT),
            _ => (self.io.as_slice(), MAX_IO),
        };
        let others = || table.iter().filter(|it| it.kind != Kind::Owner);
        if others().count() < most {
            return true;
        }
        let overdue = others().filter(|it| now >= it.overdue_at).min_by_key(|it| it.overdue_at);
        let Some(triad) = overdue.map(|it| it.triad) else { return false };
        self.end(|it| it.triad == triad);
        true
    }

    pub(super) fn poll_at(&self) -> Instant {
        let due = self.producers.iter().map(|it| it.due_at);
        self.all().map(|it| it.expires_at).chain(due).fold(Instant::NEVER, Instant::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inputs_sequence_goes_round_after_fifty_days_of_milliseconds() {
        let (to, interval) = (SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0), Duration::from_millis(1));
        let due_at = Instant::from_millis(u32::MAX.into());
        let mut producer = Producer { key: 1, id: 1, to, interval, due_at, sequence: u32::MAX };
        producer.advance(due_at);
        assert_eq!((producer.sequence, producer.due_at), (0, due_at + interval));
    }
}

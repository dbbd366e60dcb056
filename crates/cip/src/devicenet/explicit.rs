//! The frames of the explicit connection: a header, and a body or an acknowledged fragment of one.

use heapless::Vec;
use tarebus_base::{Duration, Instant};

use super::{
    Payload,
    fragments::{self, ACKNOWLEDGE, COUNT, Gatherer, MAX_MESSAGE, Taken},
    payload,
};

/// In the header, beside a transaction bit and the master's address, which a reply repeats.
pub(super) const FRAGMENTED: u8 = 0x80;
const MAX_UNFRAGMENTED: usize = 7;
const FRAGMENT_SIZE: usize = 6;
const PATIENCE: Duration = Duration::from_millis(1000);
const TRIES: u8 = 2;
// The statuses of an acknowledgement.
const TAKEN: u8 = 0;
const TOO_MUCH: u8 = 1;

pub(super) type Body = Vec<u8, MAX_MESSAGE>;

#[derive(Clone, Debug, Default)]
pub(super) struct Transport {
    request: Gatherer,
    acknowledgement: Option<Payload>,
    reply: Option<Reply>,
}

#[derive(Clone, Debug)]
struct Reply {
    header: u8,
    body: Body,
    fragment: u8,
    tries: u8,
    due_at: Instant,
}

impl Transport {
    /// Returns the body of a request once that is whole. A new request ends the reply to the last.
    pub(super) fn receive(&mut self, header: u8, data: &[u8]) -> Option<Body> {
        if header & FRAGMENTED == 0 {
            self.reply = None;
            return self.request.give_up(Body::from_slice(data).ok());
        }
        let (&marker, fragment) = data.split_first()?;
        if marker >= ACKNOWLEDGE {
            let is_awaited = |it: &mut Reply| it.tries > 0 && it.fragment == marker & COUNT;
            let reply = self.reply.take_if(is_awaited)?;
            let next =
                Reply { fragment: reply.fragment + 1, tries: 0, due_at: Instant::ZERO, ..reply };
            self.reply = (fragment == [TAKEN]).then_some(next);
            return None;
        }
        let taken = self.request.take(marker, fragment);
        let status = if taken == Taken::TooMuch { TOO_MUCH } else { TAKEN };
        self.acknowledgement = (taken != Taken::Dropped)
            .then(|| payload(&[header, ACKNOWLEDGE | marker, status], &[]));
        (taken == Taken::Whole).then(|| self.request.message.clone())
    }

    pub(super) fn send(&mut self, header: u8, body: Body) {
        let header = header & !FRAGMENTED;
        self.reply = Some(Reply { header, body, fragment: 0, tries: 0, due_at: Instant::ZERO });
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<Payload> {
        if self.acknowledgement.is_some() {
            return self.acknowledgement.take();
        }
        let reply = self.reply.take_if(|it| now >= it.due_at).filter(|it| it.tries < TRIES)?;
        if reply.body.len() <= MAX_UNFRAGMENTED {
            return Some(payload(&[reply.header], &reply.body));
        }
        let (marker, fragment) = fragments::fragment(&reply.body, FRAGMENT_SIZE, reply.fragment)?;
        let frame = payload(&[reply.header | FRAGMENTED, marker], fragment);
        self.reply = Some(Reply { tries: reply.tries + 1, due_at: now + PATIENCE, ..reply });
        Some(frame)
    }

    pub(super) fn poll_at(&self) -> Instant {
        let reply = self.reply.as_ref().map_or(Instant::NEVER, |reply| reply.due_at);
        if self.acknowledgement.is_some() { Instant::ZERO } else { reply }
    }
}

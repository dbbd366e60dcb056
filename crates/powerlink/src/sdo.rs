//! The SDO sequence layer: one connection, in which each command comes once and in order.

mod command;

use core::task::Poll;

use tarebus_base::{Duration, Instant};
use tarebus_support::Writer;
use zerocopy::{FromBytes, IntoBytes};

pub(crate) use self::command::Target;
use self::command::{Deferred, Outcome, Reply};
use crate::{objects::Parameter, wire::SequenceHeader};

// The connection states, in the two low bits beside a sequence number.
const CLOSED: u8 = 0;
const OPENING: u8 = 1;
const OPEN: u8 = 2;
/// Beside the send sequence number, this asks for an acknowledgement. Beside the receive sequence
/// number, it asks for a repeat.
const URGENT: u8 = 3;
const STEP: u8 = 4;

#[derive(Clone, Debug)]
pub(crate) struct Connection {
    pub(crate) client: u8,
    is_open: bool,
    /// The numbers of the last command that was taken, and of the last reply.
    received: u8,
    sent: u8,
    /// The last reply, until the client has acknowledged it.
    reply: Option<Reply>,
    deferred: Option<Deferred>,
    has_gap: bool,
    pub(crate) wants_to_send: bool,
    pub(crate) expires_at: Instant,
}

/// While one client is connected, others get no answer.
pub(crate) fn receive(
    slot: &mut Option<Connection>,
    now: Instant,
    (client, data): (u8, &[u8]),
    target: &mut Target<'_>,
) {
    let Ok((header, command)) = SequenceHeader::read_from_prefix(data) else { return };
    if slot.as_ref().is_some_and(|it| it.client != client) {
        return;
    }
    let [(acknowledged, theirs), (number, own)] =
        [header.receive_sequence, header.send_sequence].map(|it| (it & !3, it & 3));
    let timeout = Duration::from_millis(target.own.parameters.get(Parameter::SdoTimeout));
    match (slot.as_mut(), theirs, own) {
        (_, CLOSED, OPENING) => *slot = Some(Connection::new(client, number, acknowledged)),
        (Some(it), OPENING, OPEN) if it.reply.is_none() => {
            (it.is_open, it.wants_to_send, it.received) = (true, true, number);
        }
        (Some(it), OPEN | URGENT, OPEN | URGENT) if it.is_open => {
            it.reply.take_if(|_| acknowledged == it.sent);
            it.wants_to_send |= own == URGENT || it.reply.is_some();
            it.take(number, command, target);
        }
        _ => *slot = None,
    }
    if let Some(connection) = slot {
        connection.expires_at = now + timeout;
    }
}

impl Connection {
    fn new(client: u8, received: u8, sent: u8) -> Self {
        Self {
            client,
            is_open: false,
            received,
            sent,
            reply: None,
            deferred: None,
            has_gap: false,
            wants_to_send: true,
            expires_at: Instant::NEVER,
        }
    }

    fn take(&mut self, number: u8, command: &[u8], target: &mut Target<'_>) {
        match number.wrapping_sub(self.received) {
            STEP if self.reply.is_none() && self.deferred.is_none() => {
                (self.received, self.has_gap) = (number, false);
                match target.serve(command) {
                    Outcome::Reply(reply) => self.answer(reply),
                    Outcome::Later(deferred) => self.deferred = Some(deferred),
                    Outcome::Nothing => {}
                }
            }
            // One was lost, or this one cannot be taken yet. The client is to send them again.
            STEP..0x80 => self.has_gap = true,
            _ => return,
        }
        self.wants_to_send = true;
    }

    /// Looks whether a write that takes time has ended.
    pub(crate) fn resume(&mut self, target: &Target<'_>) {
        if let Some(Poll::Ready(reply)) = self.deferred.map(|it| target.resume(it)) {
            self.answer(reply);
        }
    }

    fn answer(&mut self, reply: Reply) {
        self.sent = self.sent.wrapping_add(STEP);
        (self.reply, self.deferred, self.wants_to_send) = (Some(reply), None, true);
    }

    pub(crate) fn send(&mut self, frame: &mut Writer<'_>) {
        let own = if self.is_open { OPEN } else { OPENING };
        let theirs = if self.has_gap && self.deferred.is_none() { URGENT } else { own };
        let header = SequenceHeader {
            receive_sequence: self.received | theirs,
            send_sequence: self.sent | own,
            reserved: 0.into(),
        };
        frame.bytes(header.as_bytes()).bytes(self.reply.as_deref().unwrap_or_default());
        self.wants_to_send = false;
    }
}

//! Carries out each call at most once, though UDP may double it or deliver it late.

use core::{net::SocketAddrV4, task::Poll};

use heapless::Vec;
use tarebus_base::{Instant, Ticket};
use tarebus_support::Writer;

use super::{
    ARGUMENTS, FAULT, HEADER, Header, MAX_DATAGRAM, NO_CALL, PING, REJECT, REQUEST, RESPONSE, Uuid,
    WORKING, answer_call,
};
use crate::{
    Application, Refusal,
    context::{Context, Operation},
    device::Node,
    records,
};

/// The latest call of an activity that has changed something.
#[derive(Clone, Copy, Debug)]
struct Caller {
    activity: Uuid,
    sequence: u32,
    is_controller: bool,
}

/// An answer. It is retained, so that a caller that has missed it can get it again.
#[derive(Clone, Debug, Default)]
struct Answer {
    call: Option<(SocketAddrV4, Header)>,
    bytes: Vec<u8, MAX_DATAGRAM>,
    is_due: bool,
    /// The answer waits for this save.
    token: Option<Ticket>,
}

impl Answer {
    fn is_for(&self, header: &Header) -> bool {
        self.call
            .is_some_and(|(_, it)| (it.activity, it.sequence) == (header.activity, header.sequence))
    }

    fn is_ready(&self) -> bool {
        self.is_due && self.token.is_none()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Server {
    /// The answers to changes and to reads are retained apart. Otherwise a tool's read could
    /// replace an answer that the controller may ask for again.
    of_change: Answer,
    of_read: Answer,
    callers: Vec<Caller, 8>,
    /// A packet without a body, which leaves the retained answers as they are.
    notice: Option<(SocketAddrV4, [u8; HEADER])>,
    sent_notice: Vec<u8, HEADER>,
}

impl Server {
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        (from, datagram): (SocketAddrV4, &[u8]),
        context: &mut Context,
        node: &mut Node,
        device: &mut dyn Application,
    ) {
        let Some((header, arguments)) = Header::parse(datagram) else { return };
        // Without a connection a late call can change nothing, and a caller that has restarted may
        // count from 0 again.
        let has_controller = context.relation.is_some();
        self.callers.retain(|it| has_controller || context.has_tool() && !it.is_controller);
        let is_new = self.is_new(&header);
        let is_busy = self.of_change.token.is_some();
        let retained =
            [&mut self.of_change, &mut self.of_read].into_iter().find(|it| it.is_for(&header));
        match (header.kind, retained) {
            (RESPONSE | FAULT | REJECT, _) => {
                let is_good = header.kind == RESPONSE
                    && arguments.is_some_and(|it| it.maximum_or_status == 0);
                context.confirm(&header, is_good, node, device);
            }
            (PING, Some(retained)) if retained.token.is_some() => {
                self.notify(from, header, WORKING, node)
            }
            (REQUEST | PING, Some(retained)) => retained.is_due = true,
            (PING, None) => self.notify(from, header, NO_CALL, node),
            // A request that was overtaken is dropped. So is a request that comes during a save:
            // its caller will send it again.
            (REQUEST, None) if is_new && !is_busy => {
                let operation = Operation::from_number(header.operation);
                let only_reads = operation.is_none_or(Operation::only_reads);
                let answer = if only_reads { &mut self.of_read } else { &mut self.of_change };
                (answer.call, answer.is_due) = (Some((from, header)), true);
                answer.bytes.resize(MAX_DATAGRAM, 0).ok();
                let mut writer = Writer::big(&mut answer.bytes);
                let had_controller = context.relation.as_ref().map(|it| it.session.uuid);
                answer.token =
                    answer_call(now, (from, header, arguments), context, node, device, &mut writer);
                let length = writer.position();
                answer.bytes.truncate(length);
                let controller = context.relation.as_ref().map(|it| it.session.uuid);
                let has_connected = controller.is_some() && controller != had_controller;
                self.remember(&header, only_reads, has_connected);
            }
            _ => {}
        }
    }

    fn is_new(&self, header: &Header) -> bool {
        let known = self.callers.iter().find(|it| it.activity == header.activity);
        known.is_none_or(|it| header.sequence.wrapping_sub(it.sequence).cast_signed() > 0)
    }

    /// Notes the caller's latest call. A caller that only reads is not noted, because a read does
    /// no harm if it runs twice.
    fn remember(&mut self, header: &Header, only_reads: bool, has_connected: bool) {
        let place = self.callers.iter().position(|it| it.activity == header.activity);
        if only_reads && place.is_none() {
            return;
        }
        let was_controller = place.is_some_and(|place| self.callers.remove(place).is_controller);
        if has_connected {
            self.callers.iter_mut().for_each(|it| it.is_controller = false);
        }
        let oldest = self.callers.iter().position(|it| !it.is_controller);
        if let Some(oldest) = oldest.filter(|_| self.callers.is_full()) {
            self.callers.remove(oldest);
        }
        let (Header { activity, sequence, .. }, is_controller) =
            (*header, was_controller || has_connected);
        self.callers.push(Caller { activity, sequence, is_controller }).ok();
    }

    fn notify(&mut self, to: SocketAddrV4, header: Header, kind: u8, node: &Node) {
        let mut notice = [0; HEADER];
        Header { kind, flags: 0, ..header }.put(
            node.config.seed,
            &mut Writer::big(&mut notice),
            |_| (),
        );
        self.notice = Some((to, notice));
    }

    /// Whether there is a [`reply`](Self::reply).
    pub(crate) fn is_due(&mut self, node: &Node) -> bool {
        let change = &mut self.of_change;
        if let Some(Poll::Ready(is_stored)) = change.token.map(|it| node.memory.saves.outcome(it)) {
            change.token = None;
            if !is_stored {
                let status = Refusal::NOT_STORED.status(Operation::Write.code());
                let mut answer = Writer::big(&mut change.bytes);
                answer.at(HEADER).u32(status);
                answer.at(HEADER + ARGUMENTS + records::WRITE_STATUS).u32(status);
            }
        }
        self.notice.is_some() || self.of_change.is_ready() || self.of_read.is_ready()
    }

    pub(crate) fn reply(&mut self) -> Option<(SocketAddrV4, &[u8])> {
        if let Some((to, notice)) = self.notice.take() {
            self.sent_notice = Vec::from_array(notice);
            return Some((to, &self.sent_notice));
        }
        let answer =
            [&mut self.of_change, &mut self.of_read].into_iter().find(|it| it.is_ready())?;
        answer.is_due = false;
        answer.call.map(|(to, _)| (to, answer.bytes.as_slice()))
    }
}

//! Context management: the connections of a controller and of a tool, from connect to their end.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_base::{Instant, Ticket};
use tarebus_support::{Reader, Writer};

use crate::{
    Application, PORT, Refusal,
    alarm::Alarms,
    block,
    connect::{self, Request},
    device::Node,
    ethernet::Frame,
    records::{self, Records},
    relation::{self, Control, Relation, Session},
    rpc::Header,
    status::{CONTROL_BLOCK, Outcome, RELEASE_BLOCK},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Connect,
    Release,
    Read,
    Write,
    Control,
    ReadImplicit,
}

impl Operation {
    pub(crate) fn from_number(number: u16) -> Option<Self> {
        use Operation::*;
        [Connect, Release, Read, Write, Control, ReadImplicit].get(usize::from(number)).copied()
    }

    pub(crate) fn only_reads(self) -> bool {
        matches!(self, Self::Read | Self::ReadImplicit)
    }

    /// The first byte of the status of one that has failed.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Connect => 0xDB,
            Self::Release => 0xDC,
            Self::Control => 0xDD,
            Self::Read | Self::ReadImplicit => 0xDE,
            Self::Write => 0xDF,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    pub(crate) relation: Option<Relation>,
    /// A tool that has connected for records alone.
    tool: Option<Session>,
    /// What the controller of an aborted connection has yet to be told.
    farewell: Option<(Alarms, Refusal)>,
    calls: u32,
}

impl Context {
    pub(crate) fn has_tool(&self) -> bool {
        self.tool.is_some()
    }

    /// Carries out a call. `token` gets the request token of a save that the answer must wait for.
    pub(crate) fn serve(
        &mut self,
        now: Instant,
        (from, operation, mut blocks): (Ipv4Addr, Operation, Reader<'_>),
        node: &mut Node,
        device: &mut dyn Application,
        (answer, token): (&mut Writer<'_>, &mut Option<Ticket>),
    ) -> Outcome {
        match operation {
            Operation::Connect => {
                self.connect(now, connect::parse(now, from, blocks, node)?, node, device, answer)
            }
            Operation::Release => {
                let control = Control::parse(blocks, relation::RELEASE, RELEASE_BLOCK)?;
                self.session(now, &control.uuid)?.check_key(&control, RELEASE_BLOCK)?;
                if self.tool.take_if(|it| it.uuid == control.uuid).is_none() {
                    self.end(node, device);
                }
                control.put_done(answer);
                Ok(())
            }
            Operation::Control => {
                let control = Control::parse(blocks, relation::PARAMETERS_END, CONTROL_BLOCK)?;
                self.session(now, &control.uuid)?.check_key(&control, CONTROL_BLOCK)?;
                let relation = self.relation.as_mut().filter(|it| it.session.uuid == control.uuid);
                relation.ok_or(Refusal::STATE)?.end_parameters(now, self.calls)?;
                self.calls = self.calls.wrapping_add(1);
                control.put_done(answer);
                Ok(())
            }
            Operation::Read | Operation::ReadImplicit | Operation::Write => {
                let head = records::Head::parse(&mut blocks, operation == Operation::Write)?;
                if operation != Operation::ReadImplicit {
                    self.session(now, &head.uuid)?;
                }
                let mut records = Records { node, relation: self.relation.as_ref(), device, token };
                match operation {
                    Operation::Write => records.write(head, blocks, answer),
                    _ => records.read(head, answer),
                }
            }
        }
    }

    fn connect(
        &mut self,
        now: Instant,
        request: Request,
        node: &mut Node,
        device: &mut dyn Application,
        answer: &mut Writer<'_>,
    ) -> Outcome {
        let Request { session, asks_for_rpc_port, io } = request;
        let Some((cyclic, alarms)) = io else {
            // A tool that has ended without a word must not lock the next one out.
            session.put_response(node, answer);
            self.tool = Some(session);
            return Ok(());
        };
        // A controller that connects again has given up the connection that it had.
        if self.relation.as_ref().is_some_and(|it| it.session.mac != session.mac) {
            return Err(Refusal::TAKEN);
        }
        self.end(node, device);
        session.put_response(node, answer);
        cyclic.put_response(answer);
        alarms.put_response(answer);
        let before = answer.position();
        node.slots.put_differences(cyclic.expected(), answer);
        if answer.position() != before {
            node.refusal = Some(Refusal::DIFFERENCE);
        }
        if asks_for_rpc_port {
            block::put(answer, connect::RPC_REQUEST | block::RESPONSE, |it| _ = it.u16(PORT));
        }
        if session.is_advanced {
            const SERVER_BLOCK: u16 = 0x8106;
            block::put(answer, SERVER_BLOCK, |it| {
                it.counted(|it| _ = it.bytes(node.name.as_str().as_bytes()));
                it.zeros(node.name.as_str().len().wrapping_neg() % 4);
            });
        }
        (self.relation, self.farewell) = (Some(Relation::new(now, session, cyclic, alarms)), None);
        Ok(())
    }

    /// The session that a call names, which is thereby still alive.
    fn session(&mut self, now: Instant, uuid: &[u8; 16]) -> Outcome<&Session> {
        let mut all = self.relation.iter_mut().map(|it| &mut it.session).chain(&mut self.tool);
        let session = all.find(|it| it.uuid == *uuid).ok_or(Refusal::UNKNOWN_AR)?;
        session.expires_at = now + session.timeout;
        Ok(session)
    }

    /// Takes the controller's answer to our call.
    pub(crate) fn confirm(
        &mut self,
        answer: &Header,
        is_good: bool,
        node: &mut Node,
        device: &mut dyn Application,
    ) {
        if self.relation.as_mut().is_some_and(|it| it.confirm(answer, node)) && !is_good {
            self.abort(Refusal::NOT_CONFIRMED, node, device);
        }
    }

    /// Takes a cyclic frame or an alarm frame.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        (id, frame): (u16, Frame<'_>),
        node: &mut Node,
        device: &mut dyn Application,
    ) {
        let Some(relation) = self.relation.as_mut().filter(|it| it.session.mac == frame.from)
        else {
            return;
        };
        let is_ready = relation.is_ready();
        relation.cyclic.consume(
            now,
            (id, frame.data),
            is_ready,
            node.config.master_session,
            device,
        );
        if let Err(why) = relation.alarms.receive(id, frame.data) {
            self.abort(why, node, device);
        }
    }

    pub(crate) fn watch(&mut self, now: Instant, node: &mut Node, device: &mut dyn Application) {
        self.tool.take_if(|it| now >= it.expires_at);
        if let Some(why) = self.relation.as_ref().and_then(|it| it.failure(now)) {
            self.abort(why, node, device);
        }
    }

    pub(crate) fn abort(&mut self, why: Refusal, node: &mut Node, device: &mut dyn Application) {
        if let Some(relation) = self.end(node, device) {
            (self.farewell, node.refusal) = (Some((relation.alarms, why)), Some(why));
        }
    }

    fn end(&mut self, node: &Node, device: &mut dyn Application) -> Option<Relation> {
        let mut relation = self.relation.take()?;
        relation.cyclic.release(node.config.master_session, device);
        Some(relation)
    }

    /// Writes a frame, if one is due.
    pub(crate) fn poll_frame(
        &mut self,
        now: Instant,
        node: &Node,
        device: &dyn Application,
        frame: &mut Writer<'_>,
    ) -> bool {
        if let Some((alarms, why)) = self.farewell.take() {
            alarms.put_error(why, frame);
            return true;
        }
        self.relation.as_mut().is_some_and(|it| it.poll_frame(now, node, device, frame))
    }

    /// Writes our call to the controller if that is due, and returns where it goes.
    pub(crate) fn poll_call(
        &mut self,
        now: Instant,
        node: &Node,
        datagram: &mut Writer<'_>,
    ) -> Option<SocketAddrV4> {
        let relation = self.relation.as_mut()?;
        relation
            .poll_call(now, node, datagram)
            .then_some(SocketAddrV4::new(relation.session.ip, PORT))
    }

    pub(crate) fn poll_at(&self) -> Instant {
        match (&self.farewell, &self.relation) {
            (Some(_), _) => Instant::ZERO,
            (_, relation) => relation.as_ref().map_or(Instant::NEVER, Relation::poll_at),
        }
    }
}

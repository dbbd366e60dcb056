//! An application relation: one controller's connection, through its start-up.

use core::net::Ipv4Addr;

use tarebus_base::{Duration, Instant};
use tarebus_device::Faults;
use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use crate::{
    Application, Refusal, State,
    alarm::Alarms,
    block::{self, RESPONSE},
    context::Operation,
    cyclic::Cyclic,
    device::Node,
    ethernet::{Mac, PROFINET},
    rpc::{Header, Uuid},
    slots::FIRST,
    status::{BLOCK_LENGTH, Outcome},
    wire::{
        self,
        blocks::{ArBlockRes, ControlBlock},
    },
};

pub(crate) const AR_REQUEST: u16 = 0x0101;

// The control blocks, each with its command.
pub(crate) const PARAMETERS_END: (u16, u16) = (0x0110, 1);
const APPLICATION_READY: (u16, u16) = (0x0112, 2);
pub(crate) const RELEASE: (u16, u16) = (0x0114, 4);
const DONE: u16 = 8;

const CALL_AGAIN: Duration = Duration::from_millis(1000);

/// Who has connected.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    pub(crate) kind: u16,
    pub(crate) uuid: Uuid,
    pub(crate) key: u16,
    pub(crate) mac: Mac,
    pub(crate) ip: Ipv4Addr,
    pub(crate) object: Uuid,
    /// Whether it starts up as version 2.3 does.
    pub(crate) is_advanced: bool,
    /// How long it may be silent while no data flows.
    pub(crate) timeout: Duration,
    pub(crate) expires_at: Instant,
}

impl Session {
    pub(crate) fn put_response(&self, node: &Node, answer: &mut Writer<'_>) {
        let response = ArBlockRes {
            ar_type: self.kind.into(),
            ar_uuid: self.uuid,
            session_key: self.key.into(),
            cm_responder_mac_add: node.mac,
            cm_responder_udp_rt_port: PROFINET.into(),
        };
        block::put(answer, AR_REQUEST | RESPONSE, |it| _ = it.bytes(response.as_bytes()));
    }

    pub(crate) fn check_key(&self, control: &Control, block: u8) -> Outcome {
        let refusal = Refusal::new(block, 6, "the session key is wrong");
        if control.key == self.key { Ok(()) } else { Err(refusal) }
    }
}

pub(crate) struct Control {
    kind: u16,
    pub(crate) uuid: Uuid,
    key: u16,
}

impl Control {
    /// Reads a block that has to be of this kind. `block` is what a refusal calls it.
    pub(crate) fn parse(
        mut blocks: Reader<'_>,
        (kind, command): (u16, u16),
        block: u8,
    ) -> Outcome<Self> {
        let found = block::take(&mut blocks).filter(|(found, _)| *found == kind);
        let (_, mut it) = found.ok_or(Refusal::UNKNOWN_BLOCK)?;
        match wire::take::<ControlBlock>(&mut it) {
            Some(control) if control.control_command.get() == command => {
                Ok(Self { kind, uuid: control.ar_uuid, key: control.session_key.get() })
            }
            Some(_) => Err(Refusal::new(block, 8, "the control command is wrong")),
            None => Err(Refusal::new(block, BLOCK_LENGTH, "the control block is cut short")),
        }
    }

    fn put(&self, kind: u16, command: u16, data: &mut Writer<'_>) {
        const NO_PROPERTIES: u16 = 0;
        let control = ControlBlock {
            ar_uuid: self.uuid,
            session_key: self.key.into(),
            control_command: command.into(),
            ..ControlBlock::default()
        };
        block::put(data, kind, |it| _ = it.bytes(control.as_bytes()).u16(NO_PROPERTIES));
    }

    pub(crate) fn put_done(&self, answer: &mut Writer<'_>) {
        self.put(self.kind | RESPONSE, DONE, answer);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Parameters,
    /// We say that the application is ready, in the call with this number, and again at this time.
    Calling(u32, Instant),
    Data,
}

#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub(crate) session: Session,
    pub(crate) cyclic: Cyclic,
    pub(crate) alarms: Alarms,
    phase: Phase,
}

impl Relation {
    pub(crate) fn new(now: Instant, session: Session, mut cyclic: Cyclic, alarms: Alarms) -> Self {
        cyclic.due_at = now;
        Self { session, cyclic, alarms, phase: Phase::Parameters }
    }

    pub(crate) fn state(&self) -> State {
        match self.phase {
            Phase::Data if self.cyclic.is_driven => State::Running,
            Phase::Data => State::Idle,
            _ => State::Starting,
        }
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.phase == Phase::Data
    }

    pub(crate) fn end_parameters(&mut self, now: Instant, call: u32) -> Outcome {
        if self.phase != Phase::Parameters {
            return Err(Refusal::STATE);
        }
        self.phase = Phase::Calling(call, now);
        Ok(())
    }

    /// A UUID of version 1, with the seed for its time.
    fn activity(node: &Node) -> Uuid {
        let mut uuid = [0; 16];
        Writer::big(&mut uuid).u32(node.config.seed).u32(0x1000).u16(0x8000).bytes(&node.mac);
        uuid
    }

    /// Returns whether `answer` is the one to our call.
    pub(crate) fn confirm(&mut self, answer: &Header, node: &Node) -> bool {
        let is_ours = matches!(self.phase, Phase::Calling(call, _) if call == answer.sequence)
            && answer.activity == Self::activity(node);
        if is_ours {
            self.phase = Phase::Data;
        }
        is_ours
    }

    /// When the start-up has to be over, with the controller's data flowing.
    fn start_up_ends_at(&self) -> Instant {
        let is_over = self.is_ready() && self.cyclic.expires_at != Instant::NEVER;
        if is_over { Instant::NEVER } else { self.session.expires_at }
    }

    pub(crate) fn failure(&self, now: Instant) -> Option<Refusal> {
        let deadlines = [
            (self.cyclic.expires_at, Refusal::DATA_STOPPED),
            (self.start_up_ends_at(), Refusal::STALLED),
            (self.alarms.fails_at(), Refusal::ALARM_LOST),
        ];
        deadlines.into_iter().find_map(|(deadline, why)| (now >= deadline).then_some(why))
    }

    pub(crate) fn poll_frame(
        &mut self,
        now: Instant,
        node: &Node,
        device: &dyn Application,
        frame: &mut Writer<'_>,
    ) -> bool {
        let first = node.slots.get(FIRST).filter(|_| self.cyclic.image.has(0));
        let faults = first.map_or(Faults::NONE, |_| device.faults());
        if now >= self.cyclic.due_at {
            let condition = (self.phase != Phase::Parameters, faults != Faults::NONE);
            self.cyclic.produce(now, condition, node.config.master_session, device, frame);
            return true;
        }
        self.alarms.poll(
            now,
            first.filter(|_| self.is_ready()).map(|it| (it.idents, faults)),
            frame,
        )
    }

    pub(crate) fn poll_call(
        &mut self,
        now: Instant,
        node: &Node,
        datagram: &mut Writer<'_>,
    ) -> bool {
        let Phase::Calling(call, due_at) = &mut self.phase else { return false };
        if now < *due_at {
            return false;
        }
        *due_at = now + CALL_AGAIN;
        let (Session { uuid, key, object, .. }, (kind, command)) =
            (self.session, APPLICATION_READY);
        Header::call(object, Self::activity(node), *call, Operation::Control).put_request(
            datagram,
            |it| {
                Control { kind, uuid, key }.put(kind, command, it);
                node.slots.put_differences(self.cyclic.expected(), it);
            },
        );
        true
    }

    /// A new fault is noticed within a cycle.
    pub(crate) fn poll_at(&self) -> Instant {
        let call = if let Phase::Calling(_, due_at) = self.phase { due_at } else { Instant::NEVER };
        let cyclic = self.cyclic.due_at.min(self.cyclic.expires_at);
        cyclic.min(call).min(self.start_up_ends_at()).min(self.alarms.poll_at())
    }
}

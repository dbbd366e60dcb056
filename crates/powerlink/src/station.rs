//! What a node does with each message, and when one fails to come.

use tarebus_base::{Duration, Instant};
use tarebus_device::WrongSize;
use tarebus_support::{Writer, copy};
use zerocopy::{IntoBytes, little_endian::U16};

use crate::{
    Application, State, Trouble,
    cycle::Cycle,
    frame::{
        BROADCAST, EXCEPTION_NEW, IDENT, Message, READY, SDO, STATUS, Sender, UNSPECIFIED,
        WANTS_TO_SEND,
    },
    nmt::{self, RESET_CONFIGURATION, RESETS},
    objects::{IMAGE, Own, Parameter},
    responses::{self, Signal},
    sdo::{self, Connection, Target},
    wire::PollHeader,
};

#[derive(Clone, Debug)]
pub(crate) struct Station {
    pub(crate) own: Own,
    cycle: Cycle,
    signal: Signal,
    sdo: Option<Connection>,
    /// When the node gives up waiting for a managing node. It is set by the first poll in NotActive.
    alone_at: Option<Instant>,
    /// Set while the outputs act. They go off at this time at the latest.
    pub(crate) driven_until: Option<Instant>,
    pub(crate) error: Option<Trouble>,
}

impl Station {
    pub(crate) fn new(own: Own) -> Self {
        Self {
            cycle: Cycle::new(&own.parameters),
            own,
            signal: Signal::default(),
            sdo: None,
            alone_at: None,
            driven_until: None,
            error: None,
        }
    }

    pub(crate) fn poll_at(&self) -> Instant {
        let Self { own, cycle, sdo, alone_at, driven_until, .. } = self;
        let alone_at = (own.state == State::NotActive).then(|| alone_at.unwrap_or(Instant::ZERO));
        let timers = [alone_at, *driven_until, sdo.as_ref().map(|it| it.expires_at)];
        timers.into_iter().flatten().fold(cycle.overdue_at, Instant::min)
    }

    pub(crate) fn watch(&mut self, now: Instant, device: &mut dyn Application) {
        if self.own.state == State::NotActive {
            let patience = self.own.parameters.get(Parameter::BasicEthernetTimeout);
            let end = if patience == 0 {
                Instant::NEVER
            } else {
                now + Duration::from_micros(patience.into())
            };
            if now >= *self.alone_at.get_or_insert(end) {
                self.enter(State::BasicEthernet, device);
            }
        }
        if self.driven_until.is_some_and(|end| now >= end) {
            self.release(device);
        }
        self.sdo.take_if(|it| now >= it.expires_at);
        let outcome = self.cycle.watch(now, &mut self.own.parameters);
        self.fall_back_if(outcome, device);
    }

    pub(crate) fn take(
        &mut self,
        now: Instant,
        message: Message<'_>,
        device: &mut dyn Application,
        answer: &mut Writer<'_>,
    ) {
        match (message, self.own.state) {
            (Message::Command { code, list }, _) => {
                if let Some(command) = nmt::plain(code, list, self.own.config.id) {
                    self.obey(command, device);
                }
            }
            (Message::StartOfCycle | Message::Invitation { .. }, state) if state.is_listening() => {
                self.enter(State::PreOperational1, device);
            }
            (_, state) if state.is_listening() => {}
            (Message::StartOfCycle, State::PreOperational1) => {
                self.enter(State::PreOperational2, device);
            }
            (Message::StartOfCycle, state) if state.watches_the_cycle() => {
                let outcome =
                    self.cycle.start(now, state.answers_polls(), &mut self.own.parameters);
                self.fall_back_if(outcome, device);
            }
            (Message::Poll { flags, version, outputs }, state) if state.answers_polls() => {
                self.cycle.polled();
                self.consume(now, (flags, version), outputs, device);
                self.produce(flags, device, answer);
            }
            (Message::Invitation { flags, service: Some(service) }, _) => {
                self.answer_invitation(service, flags, device, answer);
            }
            (Message::Sdo { from, data }, _) => {
                let target = &mut Target { own: &mut self.own, device, error: &mut self.error };
                sdo::receive(&mut self.sdo, now, (from, data), target);
            }
            _ => {}
        }
    }

    fn obey(&mut self, command: u8, device: &mut dyn Application) {
        if !RESETS.contains(&command) {
            return self.enter(self.own.state.after(command), device);
        }
        if command != RESET_CONFIGURATION {
            self.own.reset_parameters();
        }
        self.enter(State::NotActive, device);
        (self.cycle, self.signal) = (Cycle::new(&self.own.parameters), Signal::default());
        (self.sdo, self.alone_at, self.own.reset, self.own.error) = (None, None, None, 0);
    }

    fn enter(&mut self, state: State, device: &mut dyn Application) {
        self.own.state = state;
        if !state.watches_the_cycle() {
            self.cycle.stop();
        }
        if state == State::Operational {
            self.own.error = 0;
        } else {
            self.release(device);
        }
    }

    fn fall_back_if(&mut self, outcome: Result<(), Trouble>, device: &mut dyn Application) {
        if let Err(error) = outcome {
            self.own.error = if error == Trouble::LostCycle { 0x8245 } else { 0x8242 };
            self.error = Some(error);
            self.enter(State::PreOperational1, device);
        }
    }

    /// Makes the outputs safe.
    fn release(&mut self, device: &mut dyn Application) {
        if self.driven_until.take().is_some() {
            device.master_lost(self.own.config.master_session);
        }
    }

    /// A PReq may be longer than the outputs.
    fn consume(
        &mut self,
        now: Instant,
        (flags, version): (u8, u8),
        payload: &[u8],
        device: &mut dyn Application,
    ) {
        let (expected, found) = (self.own.outputs.bytes.len(), payload.len());
        let error = match payload.get(..expected) {
            _ if self.own.state != State::Operational || flags & READY == 0 => None,
            // Versions that differ in their low half alone fit each other.
            _ if version >> 4 != 0 => Some(Trouble::Version(version)),
            None => Some(Trouble::Size(WrongSize { expected, found })),
            Some(outputs) => {
                copy(&mut self.own.outputs.bytes, outputs);
                device.write_outputs(self.own.config.master_session, IMAGE, outputs).ok();
                let timeout = device.master_timeout();
                self.driven_until = Some(timeout.map_or(Instant::NEVER, |timeout| now + timeout));
                return;
            }
        };
        self.error = error.or(self.error);
        self.release(device);
    }

    fn produce(&mut self, flags: u8, device: &mut dyn Application, answer: &mut Writer<'_>) {
        self.own.refresh(device);
        self.signal.polled(flags, self.own.errors(device));
        let ready = if self.own.state == State::Operational { READY } else { 0 };
        let header = PollHeader {
            nmt_status: self.own.state as u8,
            flags: ready | self.signal.flags & EXCEPTION_NEW,
            pr_rs: self.requests(device),
            pdo_version: 0,
            reserved: 0,
            size: U16::new(self.own.inputs.bytes.len() as u16),
        };
        self.sender().begin_poll_response(answer);
        answer.bytes(header.as_bytes()).bytes(&self.own.inputs.bytes);
    }

    fn answer_invitation(
        &mut self,
        service: u8,
        flags: u8,
        device: &mut dyn Application,
        answer: &mut Writer<'_>,
    ) {
        let (sender, requests, errors) =
            (self.sender(), self.requests(device), self.own.errors(device));
        match (service, &mut self.sdo) {
            (IDENT, _) => {
                sender.begin_asynchronous(BROADCAST, IDENT, answer);
                answer.bytes(responses::ident(&self.own, requests).as_bytes());
            }
            (STATUS, _) => {
                self.signal.requested(flags, errors);
                sender.begin_asynchronous(BROADCAST, STATUS, answer);
                let status = responses::status(&self.own, errors, self.signal.flags, requests);
                answer.bytes(status.as_bytes());
            }
            (UNSPECIFIED, Some(connection)) if connection.wants_to_send => {
                sender.begin_asynchronous(connection.client, SDO, answer);
                connection.send(answer);
                if let Some(command) = self.own.reset {
                    self.obey(command, device);
                }
            }
            _ => {}
        }
    }

    /// The PR and RS fields, which ask the managing node for an invitation to send.
    fn requests(&mut self, device: &mut dyn Application) -> u8 {
        let Some(connection) = &mut self.sdo else { return 0 };
        connection.resume(&Target { own: &mut self.own, device, error: &mut self.error });
        if connection.wants_to_send { WANTS_TO_SEND } else { 0 }
    }

    fn sender(&self) -> Sender {
        Sender(self.own.mac, self.own.config.id)
    }
}

//! The slave as its host sees it, and the polled exchange.

mod requests;

use embedded_can::{Frame, Id, StandardId};
use heapless::{Deque, Vec};
use tarebus_base::Instant;
use tarebus_device::{BusEvent, Unfit, sessions::release_outputs};
use tarebus_support::Writer;

use super::{
    Config, Payload,
    access::Access,
    config::Message,
    connections::{ConnectionSet, Phase},
    explicit::{FRAGMENTED, Transport},
    fragments::{self, Gatherer, Taken},
    objects::Objects,
    payload,
};
use crate::{Application, Refusal, assembly::MAX_IMAGE, router::Router};

const HEEDED: [Message; 4] =
    [Message::Request, Message::Poll, Message::Unconnected, Message::DuplicateCheck];
/// An image of more bytes goes in fragments, each a byte shorter.
const FRAME: usize = 8;

/// How far a slave is with the bus and its master.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// For two seconds it asks whether another node has its address.
    Checking,
    /// Another node has its address. It stays silent from now on.
    Duplicate,
    /// The CAN controller is off the bus.
    BusOff,
    /// It is on line, and no master has it.
    Unconnected,
    /// A master has it, but gives it no outputs.
    Idle,
    /// A master's outputs act.
    Running,
    /// The master's polls have stopped.
    TimedOut,
}

/// A DeviceNet slave. Call [`poll`](Self::poll) after each frame, and by [`poll_at`](Self::poll_at).
#[derive(Clone, Debug)]
pub struct Slave {
    router: Router,
    objects: Objects,
    access: Access,
    transport: Transport,
    /// The answers that belong to no connection.
    answers: Deque<(Message, Payload), 4>,
    outputs: Gatherer,
    /// The answer to a poll, and which of its fragments is next.
    inputs: Option<(Vec<u8, MAX_IMAGE>, u8)>,
    refusal: Option<Refusal>,
}

impl Slave {
    /// A slave for `device`, whose image may have 128 bytes each way.
    ///
    /// Fails if the device's image or identity does not fit the bus.
    pub fn new(config: impl Into<Config>, device: &impl Application) -> Result<Self, Unfit> {
        let config = config.into();
        let router = config.router(device)?;
        Ok(Self {
            objects: Objects::new(config, &router.assembly),
            router,
            access: Access::START,
            transport: Transport::default(),
            answers: Deque::new(),
            outputs: Gatherer::default(),
            inputs: None,
            refusal: None,
        })
    }

    /// How far it is.
    pub fn state(&self) -> State {
        match self.access {
            Access::Checking { .. } => State::Checking,
            Access::Duplicate => State::Duplicate,
            Access::BusOff => State::BusOff,
            Access::Online if self.router.assembly.is_driven => State::Running,
            Access::Online if self.objects.set.polled.phase == Phase::TimedOut => State::TimedOut,
            Access::Online if self.objects.set.master.is_some() => State::Idle,
            Access::Online => State::Unconnected,
        }
    }

    /// The identifiers that it heeds, for a controller's filters.
    pub fn identifiers(&self) -> impl Iterator<Item = u16> + use<> {
        HEEDED.map(|message| self.objects.config.mac_id.identifier(message)).into_iter()
    }

    /// Why a master was last refused, if that has happened since the last call.
    pub fn take_refusal(&mut self) -> Option<Refusal> {
        self.refusal.take()
    }

    /// Takes a frame from the bus. The slave's own must not come back here.
    pub fn receive(&mut self, now: Instant, frame: &impl Frame, device: &mut impl Application) {
        let (own, data) = (self.objects.config.mac_id, frame.data());
        let Id::Standard(id) = frame.id() else { return };
        let message = HEEDED.into_iter().find(|&it| own.identifier(it) == id.as_raw());
        let Some(message) = message.filter(|_| frame.is_data_frame()) else { return };
        self.watch(now, device);
        let before = self.objects.set;
        match (message, data.split_first()) {
            (Message::DuplicateCheck, _) => {
                if let Some(answer) = self.access.receive(data, &self.router.identity) {
                    self.answers.push_back((message, answer)).ok();
                }
            }
            _ if self.access != Access::Online => {}
            (Message::Poll, _) if before.polled.is_established() => {
                self.receive_poll(now, data, device);
            }
            (Message::Request, Some((&header, rest))) if before.explicit.phase != Phase::Absent => {
                self.objects.set.explicit.feed(now);
                let request = self.transport.receive(header, rest);
                if let Some(reply) = request.and_then(|it| self.answer(now, message, &it, device)) {
                    self.transport.send(header, reply);
                }
            }
            (Message::Unconnected, Some((&header, request))) if header & FRAGMENTED == 0 => {
                if let Some(reply) = self.answer(now, message, request, device) {
                    self.answers.push_back((Message::Reply, payload(&[header], &reply))).ok();
                }
            }
            _ => {}
        }
        self.follow(before, device);
        if self.objects.set.polled.rate == 0 {
            self.router.assembly.stand_in_for_watchdog(now, device);
        }
    }

    /// Takes news from the CAN controller. After a bus-off it starts afresh.
    pub fn bus_event(&mut self, event: BusEvent, device: &mut impl Application) {
        match (event, self.access) {
            (BusEvent::Off, Access::Checking { .. } | Access::Online) => {
                self.access = Access::BusOff;
                self.objects.bus_offs = self.objects.bus_offs.saturating_add(1);
            }
            (BusEvent::Active | BusEvent::Warning | BusEvent::Passive, Access::BusOff) => {
                self.access = Access::START;
            }
            // The fragments before and after the gap might be those of two messages.
            (BusEvent::Overrun, _) => {
                // One of the lost frames may have switched an output off.
                self.outputs.give_up(());
                release_outputs(device, self.router.assembly.bus);
            }
            _ => {}
        }
        self.follow(self.objects.set, device);
    }

    /// The next frame to send. Frames must reach the bus in this order.
    pub fn poll<F: Frame>(&mut self, now: Instant, device: &mut impl Application) -> Option<F> {
        self.watch(now, device);
        let own = self.objects.config.mac_id;
        let (id, data) = match self.next_inputs() {
            Some(data) => (own.inputs_identifier(), data),
            None => self.next_message(now).map(|(it, data)| (own.identifier(it), data))?,
        };
        F::new(StandardId::new(id)?, &data)
    }

    /// Lets time-outs act. [`poll`](Self::poll) does that too: this is for while the controller
    /// takes no frames.
    pub fn watch(&mut self, now: Instant, device: &mut impl Application) {
        let before = self.objects.set;
        self.objects.set.poll(now);
        self.router.assembly.poll(now, device);
        self.follow(before, device);
    }

    /// When [`poll`](Self::poll) next has work to do.
    pub fn poll_at(&self) -> Instant {
        if self.inputs.is_some() || !self.answers.is_empty() {
            return Instant::ZERO;
        }
        let connections = self.objects.set.poll_at().min(self.router.assembly.expires_at);
        connections.min(self.access.poll_at()).min(self.transport.poll_at())
    }

    fn next_message(&mut self, now: Instant) -> Option<(Message, Payload)> {
        let answer = self.answers.pop_front();
        let answer = answer.or_else(|| Some((Message::Reply, self.transport.poll(now)?)));
        answer.or_else(|| {
            Some((Message::DuplicateCheck, self.access.poll(now, &self.router.identity)?))
        })
    }

    fn next_inputs(&mut self) -> Option<Payload> {
        let (image, number) = self.inputs.take()?;
        if image.len() <= FRAME {
            return Some(payload(&[], &image));
        }
        let frame = fragments::fragment(&image, FRAME - 1, number)
            .map(|(it, fragment)| payload(&[it], fragment));
        self.inputs = frame.is_some().then_some((image, number + 1));
        frame
    }

    /// Ends what cannot go on now that the connections are no longer as `before`.
    fn follow(&mut self, before: ConnectionSet, device: &mut dyn Application) {
        let set = &mut self.objects.set;
        if self.access != Access::Online {
            *set = ConnectionSet::FREE;
        }
        if set.master.is_none() || set.polled.is_established() != before.polled.is_established() {
            self.router.assembly.release(device);
            self.inputs = self.outputs.give_up(None);
        }
        if matches!(self.access, Access::Duplicate | Access::BusOff) {
            (self.answers, self.transport) = Default::default();
        }
    }

    fn receive_poll(&mut self, now: Instant, data: &[u8], device: &mut dyn Application) {
        let assembly = &mut self.router.assembly;
        let outputs = match data.split_first() {
            Some((&marker, fragment)) if assembly.output_size() > FRAME => {
                let Taken::Whole = self.outputs.take(marker, fragment) else { return };
                &self.outputs.message
            }
            _ => data,
        };
        // A poll without data is that of an idle master.
        if outputs.is_empty() && assembly.output_size() > 0 {
            assembly.release(device);
        } else if let Err(refusal) = assembly.consume(outputs, device) {
            self.refusal = Some(refusal.because("the poll has the wrong size"));
            return assembly.release(device);
        }
        self.objects.set.polled.feed(now);
        self.inputs = Some((written(|image| assembly.produce(device, image)), 0));
    }
}

fn written<const N: usize>(write: impl FnOnce(&mut Writer<'_>)) -> Vec<u8, N> {
    let mut buffer = [0; N];
    let mut writer = Writer::little(&mut buffer);
    write(&mut writer);
    writer.finish().and_then(|bytes| Vec::from_slice(bytes).ok()).unwrap_or_default()
}

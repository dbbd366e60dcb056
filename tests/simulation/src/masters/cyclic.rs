//! A PLC that exchanges the standard image in each step, over a wire that may be faulty.

use tarebus::{Instant, Link, profiles::standard::Outputs};
use tarebus_fuzz::{
    bus::Engine,
    bytes,
    masters::{Line, Master},
};

use super::{Actor, Life, neighbours::Neighbour};
use crate::{program::Program, wire::Lane, world::World};

/// After this many steps in which the device has not done as told, the master connects again.
const PATIENCE: u32 = 30;

/// The device's engine, and the wire to it.
pub(super) struct Bus<E> {
    engine: E,
    is_faulty: bool,
    down: Lane,
    /// The master's own stack puts what arrives in order, so this lane only loses frames.
    up: Vec<Vec<u8>>,
    /// What the master sent when it last connected.
    start_up: Vec<Vec<u8>>,
}

/// A bus in its world.
pub(super) struct Access<'a, E> {
    bus: &'a mut Bus<E>,
    world: &'a mut World,
    is_connecting: bool,
}

impl<E: Engine> Access<'_, E> {
    fn deliver(&mut self, by: Instant) {
        for frame in self.bus.down.take(by) {
            let replies = self.receive(&frame);
            self.bus.up.extend(replies);
        }
        self.pause();
    }

    /// Gives the engine a frame, and returns what it has sent at once.
    fn receive(&mut self, frame: &[u8]) -> Vec<Vec<u8>> {
        let (mut replies, World { now, device, .. }) = (Vec::new(), &mut *self.world);
        self.bus.engine.receive(*now, frame, device, &mut |reply| replies.push(reply.into()));
        self.pause();
        replies
    }
}

impl<E: Engine> Line for Access<'_, E> {
    fn send(&mut self, mut frame: Vec<u8>) {
        let Self { bus, world, is_connecting } = self;
        bus.engine.seal(&mut frame);
        if *is_connecting {
            bus.start_up.push(frame.clone());
        }
        let faults = (bus.is_faulty && !*is_connecting).then_some(&mut world.chance);
        bus.down.put(world.now, frame, faults);
        self.deliver(self.world.now);
    }

    fn pause(&mut self) {
        let (Bus { engine, up, .. }, World { now, device, .. }) =
            (&mut *self.bus, &mut *self.world);
        while engine.poll(*now, device, &mut |frame| up.push(frame.into())) {}
    }

    fn ask(&mut self, frame: &str) -> Vec<u8> {
        let mut frame = bytes(frame);
        self.bus.engine.seal(&mut frame);
        self.receive(&frame).into_iter().next().unwrap_or_default()
    }

    fn received(&mut self) -> Vec<Vec<u8>> {
        let (mut frames, is_faulty) = (std::mem::take(&mut self.bus.up), self.bus.is_faulty);
        frames.retain(|_| !is_faulty || self.is_connecting || !self.world.one_in(20));
        frames
    }
}

/// What a [`Neighbour`] can do.
pub(super) trait Surroundings {
    fn world(&mut self) -> &mut World;
    /// Gives the engine a frame as it is.
    fn inject(&mut self, frame: &[u8]);
    /// Seals a frame that is given in hex, and returns the engine's reply.
    fn request(&mut self, frame: &str) -> Vec<u8>;
    fn start_up(&self) -> Vec<Vec<u8>>;
}

impl<E: Engine> Surroundings for Access<'_, E> {
    fn world(&mut self) -> &mut World {
        self.world
    }

    fn inject(&mut self, frame: &[u8]) {
        self.receive(frame);
    }

    fn request(&mut self, frame: &str) -> Vec<u8> {
        self.ask(frame)
    }

    fn start_up(&self) -> Vec<Vec<u8>> {
        self.bus.start_up.clone()
    }
}

pub(super) struct Cyclic<M: Master> {
    master: M,
    program: Program,
    life: Life,
    bus: Bus<M::Engine>,
    /// The engine as it is at power-up.
    new_engine: M::Engine,
    neighbours: &'static [Neighbour],
    unanswered: u32,
    /// Whether the device has done as told since the master last connected.
    is_running: bool,
    sent: Outputs,
}

impl<M: Master + 'static> Cyclic<M> {
    pub(super) fn start(
        number: usize,
        neighbours: &'static [Neighbour],
        world: &mut World,
    ) -> Box<dyn Actor> {
        world.note(format!("master {number} is a {}", std::any::type_name::<M>()));
        let (master, engine) = M::new(&world.sample, Link::new(3 + number).unwrap());
        let (down, up, start_up) = Default::default();
        Box::new(Self {
            master,
            program: Program::new(number, false),
            life: Life::default(),
            bus: Bus { engine: engine.clone(), is_faulty: false, down, up, start_up },
            new_engine: engine,
            neighbours,
            unanswered: PATIENCE,
            is_running: false,
            sent: Outputs::default(),
        })
    }
}

impl<M: Master> Actor for Cyclic<M> {
    fn step(&mut self, world: &mut World) {
        let number = self.program.number;
        if world.one_in(if self.bus.is_faulty { 200 } else { 500 }) {
            self.bus.is_faulty ^= true;
            world.note(format!("the wire of master {number} is faulty: {}", self.bus.is_faulty));
        }
        if self.life.may_die(number, world) {
            self.unanswered = PATIENCE;
        }
        let is_up = self.life.is_up(world);
        if !is_up || self.bus.is_faulty {
            self.program.is_unwell(world);
        }
        let mut line = Access { bus: &mut self.bus, world, is_connecting: false };
        line.deliver(line.world.now);
        for neighbour in self.neighbours {
            if line.world.one_in(300) && (neighbour.may_act)(is_up, self.is_running) {
                line.world.note(format!("beside master {number}, {}", neighbour.does));
                if (neighbour.act)(&mut line, number) {
                    (self.unanswered, self.is_running) = (PATIENCE, false);
                    self.program.is_unwell(line.world);
                }
            }
        }
        if !is_up {
            return line.bus.up.clear();
        }

        let outputs = self.program.scan(line.world);
        // Without a sequence number nothing can tell an overtaken image from a new one.
        if std::mem::replace(&mut self.sent, outputs) != outputs && !M::HAS_SEQUENCE {
            line.deliver(Instant::NEVER);
        }
        if self.unanswered >= PATIENCE {
            line.deliver(Instant::NEVER);
            line.bus.start_up.clear();
            line.is_connecting = true;
            self.master.connect(&mut line);
            (line.is_connecting, self.unanswered, self.is_running) = (false, 0, false);
        }
        self.unanswered += 1;
        self.master.send(&mut line, outputs);
        for report in line.received().iter().filter_map(|frame| self.master.read(frame)) {
            if report.outputs.is_some_and(|on| on & 1 << number == outputs.outputs) {
                self.is_running |= outputs.outputs != 0;
                self.unanswered = if self.is_running { 0 } else { self.unanswered };
            }
            if let Some(result) = report.result.filter(|_| self.is_running && outputs.outputs != 0)
            {
                self.program.reads_result(line.world, result);
            }
        }
    }

    fn device_restarted(&mut self) {
        self.bus.engine = self.new_engine.clone();
        (self.bus.down, self.bus.up, self.bus.start_up) = Default::default();
        (self.unanswered, self.is_running) = (PATIENCE, false);
        self.program.device_restarted();
    }
}

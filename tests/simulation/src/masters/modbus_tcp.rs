//! Hosts on Modbus TCP: PLCs, tools, and the HMIs and visitors around them.

use std::{collections::VecDeque, net::Ipv4Addr};

use tarebus::{
    Duration, Instant, Link,
    modbus::{Server, Tcp, client::Client},
    profiles::standard::Outputs,
};

use tarebus_device::sessions::{Peer, Sessions};

use super::{Actor, Life};
use crate::{program::Program, world::World};

/// How long a master waits for a reply before it connects again.
const TIME_OUT: Duration = Duration::from_millis(300);

/// The device's TCP listener.
#[derive(Debug, Default)]
pub(crate) struct Listener {
    accepted: u32,
}

impl Listener {
    pub(super) fn accept(&mut self, host: Ipv4Addr) -> Connection {
        self.accepted += 1;
        Connection {
            server: Tcp::new(),
            peer: Peer::new(host.into(), self.accepted),
            is_given_up: false,
            unread: Vec::new(),
            asked: VecDeque::new(),
        }
    }
}

/// What a request was for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// It writes this image, and reads the result word.
    Image(Outputs),
    Command(u16),
    Outputs(u16),
    Result,
    Other,
}

#[derive(Debug)]
pub(super) struct Connection {
    server: Tcp,
    peer: Peer,
    is_given_up: bool,
    /// What the device has not taken yet.
    unread: Vec<u8>,
    /// The requests that have no reply yet, each with its time.
    asked: VecDeque<(Instant, Purpose)>,
}

impl Connection {
    pub(super) fn is_idle(&self) -> bool {
        self.asked.is_empty()
    }

    pub(super) fn send(&mut self, now: Instant, purpose: Purpose, pdu: &[u8]) {
        self.unread.extend([0, 0, 0, 0, 0, pdu.len() as u8 + 1, 1].iter().chain(pdu));
        self.asked.push_back((now, purpose));
    }

    /// Lets the device work, and returns its replies.
    pub(super) fn serve(&mut self, world: &mut World) -> Vec<(Purpose, Vec<u8>)> {
        let mut replies = Vec::new();
        let is_stale = &|| self.is_given_up;
        let mut client = Client { device: &mut world.device, peer: &mut self.peer, is_stale };
        loop {
            let taken = self.server.receive(world.now, &self.unread, &mut client).unwrap();
            self.unread.drain(..taken);
            let Some(reply) = self.server.poll(world.now, &mut client) else {
                return replies;
            };
            replies.push((self.asked.pop_front().unwrap().1, reply[7..].to_vec()));
        }
    }

    fn close(self, world: &mut World) {
        world.device.close(Link::MODBUS, &self.peer);
    }
}

pub(super) fn read(address: u16) -> Vec<u8> {
    [&[3][..], &address.to_be_bytes(), &[0, 1]].concat()
}

pub(super) fn write(address: u16, words: &[u16]) -> Vec<u8> {
    let head = [&[16][..], &address.to_be_bytes(), &[0, words.len() as u8, 2 * words.len() as u8]];
    head.concat().into_iter().chain(words.iter().flat_map(|word| word.to_be_bytes())).collect()
}

/// Makes one request on a connection of its own.
fn visit(world: &mut World, host: Ipv4Addr, pdu: &[u8]) {
    let mut connection = world.listener.accept(host);
    connection.send(world.now, Purpose::Other, pdu);
    connection.serve(world);
    connection.close(world);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// Writes the whole image in each scan.
    Image,
    /// Writes the registers one by one in each scan.
    Words,
    /// Writes only what has changed, and connects anew for each request.
    Tool,
}

pub(super) struct Host {
    address: Ipv4Addr,
    style: Style,
    program: Program,
    life: Life,
    connection: Option<Connection>,
    /// Those that the master has given up. The device may still have requests on them.
    abandoned: Vec<Connection>,
    /// Those that it left without a word when it died.
    half_open: Vec<Connection>,
    /// An HMI with the same address, which only reads.
    hmi: Option<Connection>,
    /// What a tool has had acknowledged.
    written: Option<Outputs>,
    /// When the master last sent a request with its output on.
    on_at: Instant,
}

impl Host {
    pub(super) fn new(number: usize, style: Style, world: &mut World) -> Self {
        world.note(format!("master {number} is on Modbus TCP: {style:?}"));
        Self {
            address: Ipv4Addr::new(192, 0, 2, 10 + number as u8),
            style,
            program: Program::new(number, style == Style::Words),
            life: Life::default(),
            connection: None,
            abandoned: Vec::new(),
            half_open: Vec::new(),
            hmi: None,
            written: None,
            on_at: Instant::ZERO,
        }
    }

    /// The requests of one scan.
    fn requests(&self, outputs: Outputs, world: &World) -> Vec<(Purpose, Vec<u8>)> {
        let Outputs { command, outputs: on, exchange } = outputs;
        let [high, low] = [(exchange >> 16) as u16, exchange as u16];
        let (command_at, outputs_at) = if world.has_result_word() { (10, 11) } else { (5, 17) };
        let argument = (Purpose::Other, write(12, &[high, low]));
        let order = (Purpose::Command(command), write(command_at, &[command]));
        let switch = (Purpose::Outputs(on), write(outputs_at, &[on]));
        let poll = (Purpose::Result, read(9));
        let mut requests = match (self.style, self.written) {
            (Style::Image, _) => {
                let image = write(10, &[command, on, high, low]);
                vec![(Purpose::Image(outputs), [&[23], &read(9)[1..], &image[1..]].concat())]
            }
            (Style::Words, _) => vec![argument, order, switch, poll],
            (Style::Tool, Some(it)) if it.command != command => vec![argument, order],
            (Style::Tool, Some(it)) if it.outputs == on => vec![poll],
            (Style::Tool, _) => vec![switch],
        };
        requests.retain(|(purpose, _)| world.has_result_word() || *purpose != Purpose::Other);
        requests
    }

    fn take_reply(&mut self, purpose: Purpose, reply: &[u8], world: &mut World) {
        let (is_accepted, wanted) = (reply[0] < 0x80, self.program.outputs);
        let written = self.written.get_or_insert(wanted);
        match purpose {
            Purpose::Command(code) => written.command = code,
            Purpose::Outputs(on) if is_accepted => written.outputs = on,
            _ => {}
        }
        let is_off =
            matches!(purpose, Purpose::Outputs(0) | Purpose::Image(Outputs { outputs: 0, .. }));
        let has_sent_on =
            self.connection.iter().flat_map(|it| &it.asked).any(|(at, _)| *at <= self.on_at);
        if is_off && is_accepted && wanted.outputs == 0 && !has_sent_on {
            world.model.is_off(self.program.number);
        }
        match (purpose, world.has_result_word()) {
            (Purpose::Image(_) | Purpose::Result, true) if is_accepted => {
                self.program.reads_result(world, u16::from_be_bytes([reply[2], reply[3]]));
            }
            (Purpose::Command(code), false) => self.program.is_answered(world, code, is_accepted),
            (Purpose::Result, false) if self.style == Style::Tool => {
                self.program.is_answered(world, written.command, false);
            }
            _ => {}
        }
    }

    fn run_neighbours(&mut self, world: &mut World) {
        if world.one_in(200) {
            world.note(format!(
                "an HMI at the address of master {} comes or goes",
                self.program.number
            ));
            match self.hmi.take() {
                Some(hmi) => hmi.close(world),
                None => {
                    // Its first request looks like that of a tool which connects anew for each.
                    world.model.seems_alive(world.now, self.program.number);
                    self.hmi = Some(world.listener.accept(self.address));
                }
            }
        }
        if let Some(hmi) = &mut self.hmi {
            hmi.send(world.now, Purpose::Other, &read(0));
            hmi.serve(world);
        }
        // Sixty other hosts come and go. They read, or write zeros to a command word.
        if world.one_in(5) {
            let host = Ipv4Addr::new(192, 0, 2, 100 + world.chance.below(60) as u8);
            let command_at = if world.has_result_word() { 10 } else { 5 };
            let pdu = if world.one_in(2) { read(0) } else { write(command_at, &[0]) };
            visit(world, host, &pdu);
        }
        for mut connection in std::mem::take(&mut self.abandoned) {
            // The master's output may follow a late request, unless it has written since.
            connection.is_given_up = true;
            connection.serve(world);
            match connection.asked.is_empty() {
                true => connection.close(world),
                false => self.abandoned.push(connection),
            }
        }
    }
}

impl Actor for Host {
    fn step(&mut self, world: &mut World) {
        let (now, number) = (world.now, self.program.number);
        self.run_neighbours(world);
        let is_late =
            |it: &Connection| it.asked.front().is_some_and(|(at, _)| now > *at + TIME_OUT);
        if let Some(connection) = self.connection.take_if(|it| is_late(it)) {
            world.note(format!("master {number} times out"));
            self.abandoned.push(connection);
        }
        if self.life.may_die(number, world) {
            let is_idle = self.connection.as_ref().is_some_and(|it| it.asked.is_empty());
            let ended =
                if is_idle && world.one_in(2) { &mut self.half_open } else { &mut self.abandoned };
            ended.extend(self.connection.take());
            // A tool that starts again sets its output again.
            if let Some(written) = &mut self.written {
                written.outputs = u16::MAX;
            }
        }
        let is_held_up = !self.abandoned.is_empty()
            || self.connection.as_ref().is_some_and(|it| !it.asked.is_empty());
        if is_held_up {
            self.program.is_held_up(world, self.written.is_some_and(|it| it.outputs == 0));
        }
        if !self.life.is_up(world) {
            return self.program.is_unwell(world);
        }

        // A PLC does not wait for its replies, but has at most three scans under way.
        let waiting = self.connection.as_ref().map_or(0, |it| it.asked.len());
        let requests = match waiting {
            0 => true,
            _ => self.style != Style::Tool && waiting < 9 && world.one_in(10),
        };
        let outputs = requests.then(|| self.program.scan(world));
        if outputs.is_some_and(|it| it.outputs != 0) {
            self.on_at = now;
        }
        for (purpose, pdu) in outputs.map(|it| self.requests(it, world)).unwrap_or_default() {
            let connection =
                self.connection.get_or_insert_with(|| world.listener.accept(self.address));
            connection.send(now, purpose, &pdu);
            self.serve(world);
        }
        self.serve(world);
    }

    fn device_restarted(&mut self) {
        (self.connection, self.hmi, self.written) = (None, None, None);
        self.abandoned.clear();
        self.half_open.clear();
        self.program.device_restarted();
    }
}

impl Host {
    fn serve(&mut self, world: &mut World) {
        let Some(connection) = &mut self.connection else { return };
        for (purpose, reply) in connection.serve(world) {
            self.take_reply(purpose, &reply, world);
        }
        if let Some(done) =
            self.connection.take_if(|it| self.style == Style::Tool && it.asked.is_empty())
        {
            done.close(world);
        }
    }
}

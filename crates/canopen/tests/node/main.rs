//! A node against a small device, frame by frame and in virtual time.

mod declaration;
mod emcy;
mod lss;
mod nmt;
mod options;
mod pdo;
mod robustness;
mod sdo;
mod store;

use std::task::Poll;

use embedded_can::Frame as _;
use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_canopen::{Application, Config, Declaration, Frame, NmtState, Node, NodeId, Pdo};
use tarebus_device::{
    Device, Emergency, Identity, Link,
    dictionary::{Abort, Access, Address, DataType, Entry, Object, Objects, Place, Value},
};

#[derive(Clone, Copy)]
enum Key {
    Level,
    Valve,
    Speed,
    Blob,
    Slow,
}

const OBJECTS: &[Object<Key>] = &[
    Object::variable(0x2000, Entry::input("Level", DataType::I32), Key::Level),
    Object::variable(0x2001, Entry::output("Valve", DataType::U8), Key::Valve),
    Object::variable(
        0x2002,
        Entry::output("Speed", DataType::I16).with_limits(-100, 100),
        Key::Speed,
    ),
    Object::variable(0x2003, Entry::parameter("Blob", DataType::Domain), Key::Blob),
    Object::variable(0x2004, Entry::new("Slow", DataType::U8, Access::WriteOnly), Key::Slow),
];
const LEVEL: Address = Address::new(0x2000, 0);
const DECLARATION: Declaration = Declaration::new()
    .with_transmit_pdos(&[Pdo::new(&[LEVEL])])
    .with_receive_pdos(&[Pdo::new(&[Address::new(0x2001, 0), Address::new(0x2002, 0)])]);

#[derive(Clone)]
struct Tank {
    objects: &'static [Object<Key>],
    declaration: &'static Declaration,
    identity: Identity,
    level: i32,
    valve: u8,
    speed: i16,
    blob: Vec<u8>,
    hot: bool,
    resets: usize,
    outcome: Poll<Result<(), Abort>>,
    /// How acting on a write ends, if that takes time as well.
    committed: Option<Poll<Result<(), Abort>>>,
}

impl Tank {
    fn new() -> Self {
        let mut identity = Identity::TEST;
        (identity.vendor_id, identity.serial_number) = (0x0123, 0xA000_0001);
        let (objects, declaration, outcome) = (OBJECTS, &DECLARATION, Poll::Pending);
        Self {
            objects,
            declaration,
            identity,
            level: 7,
            valve: 0,
            speed: 0,
            blob: Vec::new(),
            hot: false,
            resets: 0,
            outcome,
            committed: None,
        }
    }
}

impl Device for Tank {
    fn device_type(&self) -> u32 {
        0x191
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn change_count(&self) -> Option<u32> {
        Some((self.level as u32) << 1 | u32::from(self.hot))
    }

    fn emergencies(&self) -> &'static [Emergency] {
        const { &[Emergency::new(0x4210, 0x08)] }
    }

    fn errors(&self) -> u32 {
        self.hot.into()
    }

    fn master_lost(&mut self, _: Link) {
        self.valve = 0;
    }
}

impl Objects for Tank {
    type Key = Key;

    fn objects(&self) -> &'static [Object<Key>] {
        self.objects
    }

    fn get(&self, key: Key, _: Place) -> Value<'_> {
        match key {
            Key::Level | Key::Slow => self.level.into(),
            Key::Valve => self.valve.into(),
            Key::Speed => self.speed.into(),
            Key::Blob => self.blob.as_slice().into(),
        }
    }

    fn set(&mut self, key: Key, _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        match (key, value) {
            (Key::Valve, _) => self.valve = value.integer()?,
            (Key::Speed, _) => self.speed = value.integer()?,
            (_, Value::Bytes(bytes)) => self.blob = bytes.to_vec(),
            _ => return Ok(Progress::Pending(Ticket(0))),
        }
        Ok(Progress::Done)
    }

    fn commit(&mut self, _: Link) -> Result<Progress, Abort> {
        Ok(self.committed.map_or(Progress::Done, |_| Progress::Pending(Ticket(1))))
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Abort>> {
        self.committed.filter(|_| ticket == Ticket(1)).unwrap_or(self.outcome)
    }
}

impl Application for Tank {
    fn declaration(&self) -> &'static Declaration {
        self.declaration
    }

    fn reset(&mut self, _: Link) {
        self.resets += 1;
    }
}

/// Node 5 on a bus. Frames are written as `candump` shows them, such as `705#7F`.
struct Bus {
    node: Node,
    tank: Tank,
    now: Instant,
}

const NOTHING: [&str; 0] = [];

fn config() -> Config {
    Config::new(NodeId::new(5).unwrap())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

fn bytes(hex: &str) -> Vec<u8> {
    let hex = hex.replace(' ', "");
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

impl Bus {
    fn unbooted(config: Config) -> Self {
        let tank = Tank::new();
        Self { node: Node::new(config, &tank).unwrap(), tank, now: Instant::from_millis(5000) }
    }

    fn new() -> Self {
        let mut bus = Self::unbooted(config());
        assert_eq!(bus.drain(), ["705#00"]);
        bus
    }

    fn operational() -> Self {
        let mut bus = Self::new();
        assert_eq!(bus.send("000#0105"), ["185#07000000"]);
        bus
    }

    fn drain(&mut self) -> Vec<String> {
        let frames = std::iter::from_fn(|| self.node.poll(self.now, &mut self.tank)).take(1000);
        let shown =
            frames.map(|frame| format!("{:03X}#{}", frame.can_id(), hex(frame.data()))).collect();
        assert!(self.node.poll_at() > self.now, "the node would spin");
        shown
    }

    fn send(&mut self, text: &str) -> Vec<String> {
        let (id, data) = text.split_once('#').unwrap();
        let id = embedded_can::StandardId::new(u16::from_str_radix(id, 16).unwrap()).unwrap();
        let frame =
            if data == "R" { Frame::new_remote(id, 1) } else { Frame::new(id, &bytes(data)) };
        self.node.receive(self.now, &frame.unwrap(), &mut self.tank);
        self.drain()
    }

    /// Polls only when the node asks for it.
    fn wait(&mut self, millis: u32) -> Vec<String> {
        let end = self.now + Duration::from_millis(millis);
        let mut frames = self.drain();
        while self.node.poll_at() <= end {
            self.now = self.node.poll_at();
            frames.extend(self.drain());
        }
        self.now = end;
        frames
    }

    /// One SDO request, padded with zeros, and the first reply to it.
    fn sdo(&mut self, request: &[u8]) -> Vec<u8> {
        let frames = self.send(&format!("605#{:0<16}", hex(request)));
        frames.iter().find_map(|frame| frame.strip_prefix("585#")).map(bytes).unwrap_or_default()
    }

    fn expedited(&mut self, command: u8, index: u16, sub: u8, value: u32) -> Result<u32, u32> {
        let address = [index as u8, (index >> 8) as u8, sub];
        let reply = self.sdo(&[&[command], &address[..], &value.to_le_bytes()].concat());
        assert_eq!(reply[1..4], address);
        let value = u32::from_le_bytes(reply[4..].try_into().unwrap());
        if reply[0] == 0x80 { Err(value) } else { Ok(value) }
    }

    fn read(&mut self, index: u16, sub: u8) -> Result<u32, u32> {
        self.expedited(0x40, index, sub, 0)
    }

    /// With no size given.
    fn write(&mut self, index: u16, sub: u8, value: u32) -> Result<(), u32> {
        self.expedited(0x22, index, sub, value).map(drop)
    }

    fn configure(&mut self, writes: &[(u16, u8, u32)]) -> &mut Self {
        for &(index, sub, value) in writes {
            assert_eq!(self.write(index, sub, value), Ok(()), "{index:04X}:{sub}");
        }
        self
    }
}

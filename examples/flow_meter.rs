//! A CANopen device that is not a scale: a flow meter with a valve.
//!
//! `flow_meter eds` prints its EDS. `flow_meter ADDRESS` serves it as node 3 over socketcand.

use std::time::Duration;

use tarebus::{
    Device, Emergency, Identity, Link, Progress,
    canopen::{Application, Declaration, Eds, NodeId, Pdo},
    dictionary::{Abort, Address, DataType, Entry, Object, Objects, Place, Value},
    linux::Runner,
};

#[derive(Default)]
struct FlowMeter {
    millilitres: u32,
    valve_open: u8,
    label: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Key {
    Volume,
    Valve,
    Label,
}

const OBJECTS: &[Object<Key>] = &[
    Object::variable(0x2000, Entry::input("Volume", DataType::U32), Key::Volume),
    Object::variable(0x2001, Entry::output("Valve", DataType::U8).with_limits(0, 1), Key::Valve),
    Object::variable(0x2002, Entry::parameter("Label", DataType::Text), Key::Label),
];

const DECLARATION: Declaration = Declaration::new()
    .with_heartbeat_millis(1000)
    .with_transmit_pdos(&[Pdo::new(&[Address::new(0x2000, 0)])])
    .with_receive_pdos(&[Pdo::new(&[Address::new(0x2001, 0)])]);

impl Device for FlowMeter {
    fn identity(&self) -> &Identity {
        &Identity::TEST
    }

    fn emergencies(&self) -> &'static [Emergency] {
        const { &[Emergency::new(0xFF01, 0x80)] }
    }

    /// The tank is full.
    fn errors(&self) -> u32 {
        (self.millilitres >= 10_000).into()
    }

    fn master_lost(&mut self, _: Link) {
        self.valve_open = 0;
    }
}

impl Objects for FlowMeter {
    type Key = Key;

    fn objects(&self) -> &'static [Object<Key>] {
        OBJECTS
    }

    fn get(&self, key: Key, _: Place) -> Value<'_> {
        match key {
            Key::Volume => self.millilitres.into(),
            Key::Valve => self.valve_open.into(),
            Key::Label => self.label.as_slice().into(),
        }
    }

    fn set(&mut self, key: Key, _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        match (key, value) {
            (Key::Valve, _) => self.valve_open = value.integer()?,
            (Key::Label, Value::Bytes(text)) => self.label = text.to_vec(),
            _ => return Err(Abort::ReadOnly),
        }
        Ok(Progress::Done)
    }
}

impl Application for FlowMeter {
    fn declaration(&self) -> &'static Declaration {
        &DECLARATION
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (meter, id) = (FlowMeter::default(), NodeId::new(3)?);
    let argument = std::env::args().nth(1).unwrap_or("127.0.0.1:29536".into());
    if argument == "eds" {
        print!("{}", Eds::new(id, &meter)?);
        return Ok(());
    }
    let running = Runner::new(meter).socketcand(argument, id).start().await?;
    println!("{}\nready", running.endpoints()[0]);
    loop {
        tokio::time::sleep(Duration::from_millis(100)).await;
        running.handle().update(|meter| meter.millilitres += 25 * u32::from(meter.valve_open));
    }
}

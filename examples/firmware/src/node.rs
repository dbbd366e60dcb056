//! A thermometer on CANopen: the stack without its optional services, and no weighing.
#![no_std]
#![no_main]

#[expect(dead_code, reason = "it has no use for the UART and the flash")]
mod board;
mod can;

use core::mem::MaybeUninit;

use embedded_can::nb::Can;
use tarebus::canopen::{Application, Declaration, Node, NodeId, Options, Pdo};
use tarebus::dictionary::{Abort, Address, DataType, Entry, Object, Objects, Place, Value};
use tarebus::{Device, Identity, Progress};

const OPTIONS: Options = Options::ALL
    .without_lss()
    .without_block_transfer()
    .without_guarding()
    .without_sync_producer()
    .without_names();

struct Thermometer([i16; 2]);

impl Device for Thermometer {
    fn identity(&self) -> &Identity {
        &Identity::TEST
    }
}

impl Objects for Thermometer {
    type Key = bool;

    fn objects(&self) -> &'static [Object<bool>] {
        const {
            &[
                Object::variable(0x2000, Entry::input("Temperature", DataType::I16), false),
                Object::variable(0x2001, Entry::output("Limit", DataType::I16), true),
            ]
        }
    }

    fn get(&self, is_limit: bool, _: Place) -> Value<'_> {
        self.0[usize::from(is_limit)].into()
    }

    fn set(&mut self, _: bool, _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        value.integer().map(|limit| self.0[1] = limit).map(|()| Progress::Done)
    }
}

impl Application for Thermometer {
    fn declaration(&self) -> &'static Declaration {
        const SENT: &[Pdo] = &[Pdo::new(&[Address::new(0x2000, 0)])];
        const TAKEN: &[Pdo] = &[Pdo::new(&[Address::new(0x2001, 0)])];
        const { &Declaration::new().with_transmit_pdos(SENT).with_receive_pdos(TAKEN) }
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let (mut clock, ..) = board::take();
    let (mut device, mut can) = (Thermometer([215, 0]), can::Can::default());
    let place = &mut MaybeUninit::uninit();
    let node = NodeId::new(1).ok().and_then(|id| Node::new_in(place, id, &OPTIONS, &device).ok());
    let Some(node) = node else { board::restart() };
    loop {
        let now = clock.now();
        while let Ok(frame) = can.receive() {
            node.receive(now, &frame, &mut device);
        }
        while let Some(frame) = node.poll(now, &mut device) {
            can.transmit(&frame).ok();
        }
        clock.sleep_until(node.poll_at());
    }
}

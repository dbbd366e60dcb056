//! A weight transmitter for a Cortex-M0+, with no allocator: Modbus RTU, CANopen, and settings in
//! flash. `cargo run --release` starts it under QEMU, with its UART on a pty.
#![no_std]
#![no_main]

mod board;
mod can;
mod cell;

use core::mem::MaybeUninit;

use embedded_can::nb::Can;
use tarebus::canopen::{Node, NodeId, Options};
use tarebus::flash::FlashStore;
use tarebus::modbus::{Line, Rtu, Server, ServerAddress};
use tarebus::storage::{self, Persistent};
use tarebus::{Adc, Device, Identity, Instant, Instrument, STANDARD, Setting, Settings, Weigher};

use crate::board::{Flash, Uart, restart};

/// 30 kg by 0.01 kg, at 70,000 counts a kilogram above 8,000. What a master saves wins over this.
const FACTORY: [(Setting, i32); 6] = [
    (Setting::CAPACITY, 3000),
    (Setting::SAMPLE_RATE, 80),
    (Setting::CELL_ZERO, 8000),
    (Setting::POINT_COUNTS, 70_000),
    (Setting::POINT_DECIMALS, 2),
    (Setting::POINT_WEIGHT, 100),
];

#[cortex_m_rt::entry]
fn main() -> ! {
    // They are built where they stay, so the stack never holds a second copy.
    let mut device = MaybeUninit::uninit();
    let device = Instrument::new_in(&mut device, &STANDARD, &factory_settings(), Identity::TEST);
    let id = NodeId::new(1).unwrap_or_else(|_| restart());
    let mut node = MaybeUninit::uninit();
    let node = Node::new_in(&mut node, id, &Options::ALL, device).unwrap_or_else(|_| restart());
    run(device, node)
}

#[inline(never)]
fn factory_settings() -> Settings {
    let mut settings = Settings::default();
    settings.change(FACTORY).unwrap_or_else(|_| restart());
    settings
}

#[inline(never)]
fn run(device: &mut Instrument, node: &mut Node) -> ! {
    let (mut clock, mut uart, flash) = board::take();
    let (mut adc, mut can) = (cell::Cell::default(), can::Can::default());
    let mut store = FlashStore::new(flash, 0..Flash::SIZE).unwrap_or_else(|_| restart());
    let buffer = &mut [0; Weigher::LONGEST_RECORD];
    let address = ServerAddress::new(1).unwrap_or_else(|_| restart());
    let mut modbus = Rtu::new(Line::new(address, Uart::BAUD));
    // A scale that cannot read its records shows a fault. A node that cannot must stay off the bus.
    if let Some(storage) = device.storage() {
        storage.open(&mut store, buffer).ok();
    }
    let is_on_can = node.open(&mut store, buffer).is_ok();

    loop {
        let now = clock.now();
        weigh(now, &mut adc, device);
        serve_modbus(now, &mut uart, &mut modbus, device);
        if is_on_can {
            serve_can(now, &mut can, node, device);
        }

        let has_stored = device.storage().is_some_and(|it| storage::serve(it, &mut store, buffer))
            || storage::serve(node, &mut store, buffer);
        if !has_stored {
            let node_at = if is_on_can { node.poll_at() } else { Instant::NEVER };
            let sample_at = adc.ready_at().unwrap_or(now);
            clock.sleep_until(device.poll_at().min(modbus.poll_at()).min(node_at).min(sample_at));
        }
    }
}

// These are not inlined, so that each gives its stack back before the next one runs.

#[inline(never)]
fn weigh(now: Instant, adc: &mut impl Adc, device: &mut Instrument) {
    if let Ok(Some(sample)) = adc.read(now) {
        device.sample(&sample);
    }
    device.poll(now);
}

#[inline(never)]
fn serve_modbus(now: Instant, uart: &mut Uart, modbus: &mut Rtu, device: &mut Instrument) {
    while let Some(byte) = uart.read() {
        modbus.receive(now, &[byte], device).ok();
    }
    if let Some(reply) = modbus.poll(now, device) {
        uart.write(reply);
    }
}

#[inline(never)]
fn serve_can(now: Instant, can: &mut can::Can, node: &mut Node, device: &mut Instrument) {
    while let Ok(frame) = can.receive() {
        node.receive(now, &frame, device);
    }
    while let Some(frame) = node.poll(now, device) {
        if can.transmit(&frame).is_err() {
            node.put_back(frame);
            break;
        }
    }
}

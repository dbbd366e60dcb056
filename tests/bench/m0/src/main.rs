//! The work whose Cortex-M0+ cycles `cycles.py` counts: one cell at 2,600 samples a second and
//! filter level 4, behind an operational CANopen node with the standard profile's PDOs.
//!
//! The counter knows what is going on by the calls of the functions in [`mark`].

#![no_std]
#![no_main]

use core::hint::black_box;

use tarebus::canopen::{Frame, Node, NodeId};
use tarebus::{
    Device, Identity, Instant, Instrument, Quantity, STANDARD, Sample, Setting, Settings, Weigher,
};

const RATE: i32 = 2600;
/// Three seconds pass before the count begins, and then one second is counted.
const WARM_UP: i32 = 3 * RATE;
/// In that second the load rests, rises by 1.04 kg within a fifth of it, and rests.
const RISE: core::ops::Range<i32> = 2 * RATE / 5..3 * RATE / 5;
const COUNTS_A_SAMPLE: i32 = 20;

/// 30 kg by 0.01 kg, at 10,000 counts a kilogram.
const SETTINGS: [(Setting, i32); 6] = [
    (Setting::CAPACITY, 3000),
    (Setting::SAMPLE_RATE, RATE),
    (Setting::FILTER, 4),
    (Setting::POINT_COUNTS, 10_000),
    (Setting::POINT_DECIMALS, 2),
    (Setting::POINT_WEIGHT, 100),
];

/// Each says what the instructions after it belong to.
mod mark {
    macro_rules! marks {
        ($($name:ident)+) => {$(
            #[inline(never)]
            pub fn $name() {
                // Or the compiler would make them one function.
                core::hint::black_box(stringify!($name));
            }
        )+};
    }
    marks!(begin sample polls upload other end failure);
}

#[cortex_m_rt::entry]
fn main() -> ! {
    match run() {
        Some(()) => mark::end(),
        None => mark::failure(),
    }
    loop {
        black_box(());
    }
}

fn run() -> Option<()> {
    let mut settings = Settings::default();
    settings.change(black_box(SETTINGS)).ok()?;
    let device = &mut Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
    let mut node: Node = Node::new(NodeId::new(1).ok()?, device).ok()?;
    node.receive(Instant::ZERO, black_box(&Frame::data_frame(0, &[1, 1])?), device);
    let upload = Frame::data_frame(0x601, &[0x40, 0x30, 0x91, 1, 0, 0, 0, 0])?;

    let (mut random, mut pdos) = (1_u32, 0);
    for number in -WARM_UP..RATE {
        if number == 0 {
            pdos = 0;
            mark::begin();
        }
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let risen = number.clamp(RISE.start, RISE.end) - RISE.start;
        let counts = 125_000 + COUNTS_A_SAMPLE * risen + (random >> 16) as i32 % 51 - 25;
        let now = Instant::from_micros((WARM_UP + number) as u64 * 1_000_000 / RATE as u64);
        let sample = Sample::new(now, [counts]);

        mark::sample();
        device.sample(black_box(&sample));
        mark::polls();
        device.poll(now);
        while let Some(frame) = node.poll(now, device) {
            pdos += i32::from(black_box(frame).can_id() == 0x181);
        }
        black_box(device.poll_at().min(node.poll_at()));
        mark::other();

        if number % 20 == 0 {
            mark::upload();
            node.receive(now, black_box(&upload), device);
            let reply = node.poll(now, device);
            mark::other();
            let [a, b, c, d] = device.reading().get(Quantity::Gross).to_le_bytes();
            (reply == Frame::data_frame(0x581, &[0x43, 0x30, 0x91, 1, a, b, c, d])).then_some(())?;
        }
    }
    // The weight has followed the load, and TPDO 1 has followed the weight.
    let expected = (125_000 + COUNTS_A_SAMPLE * RISE.len() as i32) / 100;
    (device.reading().get(Quantity::Gross) == expected && pdos >= 30).then_some(())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        mark::failure();
    }
}

//! DeviceNet slave 5, and master 2.

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    canopen::Frame,
    cip::devicenet::{Config, MacId, Slave},
};

use super::{
    Engine, Host, Sink, Start,
    can::{self, Incoming},
    texts,
};
use crate::{Bench, Target, template::Words};

/// Allocates both connections, and promises a poll every 10 ms.
pub const START_UP: &[&str] = &["042E 02 4B 03 01 03 02", "042C 02 10 05 02 09 0A00"];

const FRAMES: &[&str] = &[
    "042D outputs",
    "042D outputs",
    "042D",
    "042D 00 n16 n16 n8 n16",
    "042D 41 n32 n16 n8",
    "042D 81 n8",
    "042D byte rest",
    "042E 02 4B 03 01 small small",
    "042E 02 4C 03 01 small",
    "042C 02 4C 03 01 small",
    "042C 02 0E small small n8",
    "042C 02 0E 04 n8 small",
    "042C 02 0E 01 01 07",
    "042C 02 10 05 small 09 n16",
    "042C 02 10 05 01 0C small",
    "042C 02 10 small small n8 n8",
    "042C 02 05 small small",
    "042C 02 byte small small rest",
    "042C 82 00 10 04 64 03 n16",
    "042C 82 81 n16 n32",
    "042C 82 41 n16 n32",
    "042C 82 C0 00",
    "042C 82 C1 00",
    "042C 82 byte rest",
    "042F 00 0100 07000000",
    "042F 80 0100 07000000",
    "F0 small",
];

/// A slave.
#[derive(Clone, Debug)]
pub struct Devicenet(Slave);

impl Devicenet {
    /// If the profile has DeviceNet.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        Slave::new(Config::new(MacId::new(5).unwrap()).with_link(link), device).ok().map(Self)
    }
}

impl Engine for Devicenet {
    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        match can::parse(bytes) {
            Some(Incoming::Frame(frame)) => self.0.receive(now, &frame, device),
            Some(Incoming::Event(event)) => self.0.bus_event(event, device),
            None => {}
        }
        bytes.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        self.0.poll::<Frame>(now, device).map(|frame| can::send(&frame, sink)).is_some()
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        can::LONGEST
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let words = Words::default().with_outputs(&bench.device, Image::new(Bus::DeviceNet));
        let host = Host::new(Devicenet::new(&bench.device, Link::CYCLIC)?, bench);
        Some(Start::along(host, &words, &texts(START_UP), &texts(FRAMES)))
    }))
}

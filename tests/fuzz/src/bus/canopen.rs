//! CANopen node 5, with LSS.

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    canopen::{Config, Node, NodeId},
    storage::Persistent,
};

use super::{
    Engine, Host, Sink, Start,
    can::{self, Incoming},
    texts,
};
use crate::{Bench, Target, template::Words};

/// Watches node 1's heartbeat for 100 ms, and starts.
pub const START_UP: &[&str] = &["0605 23 1610 01 64000100", "0701 05", "0000 01 05"];

const FRAMES: &[&str] = &[
    "0000 02 00",
    "0000 80 05",
    "0000 81 05",
    "0000 82 00",
    "0080",
    "0080 small",
    "0701 byte",
    "8705",
    "8185",
    "F0 small",
    "0205 n16 n16 n32",
    "0305 n32 n32",
    "0605 40 object 00000000",
    "0605 22 object n32",
    "0605 22 object n32",
    "0605 2F object n32",
    "0605 2B object n32",
    "0605 21 object small 000000",
    "0605 60 000000 00000000",
    "0605 70 000000 00000000",
    "0605 byte n32 byte byte byte",
    "0605 A4 object n8 small 0000",
    "0605 A3 000000 00000000",
    "0605 A2 small n8 00 00000000",
    "0605 A1 000000 00000000",
    "0605 C2 object small 000000",
    "0605 81 n32 000000",
    "0605 CD n16 00 00000000",
    "0605 80 000000 00000000",
    "0605 23 1010 small 73617665",
    "0605 23 1110 small 6C6F6164",
    "0605 23 0014 01 05020080",
    "0605 23 0014 01 05020000",
    "0605 23 0018 01 85010080",
    "0605 23 0018 01 85010000",
    "0605 22 0014 small n32",
    "0605 22 0018 small n32",
    "0605 2F 0016 00 small 000000",
    "0605 2F 001A 00 small 000000",
    "0605 23 0016 small n8 small byte byte",
    "0605 23 001A small 20 01 30 91",
    "0605 23 0510 00 80000040",
    "0605 23 0610 00 n32",
    "07E5 04 01 000000000000",
    "07E5 04 00 000000000000",
    "07E5 11 n8 000000000000",
    "07E5 13 00 small 0000000000",
    "07E5 15 n16 0000000000",
    "07E5 17 00 000000000000",
    "07E5 51 n32 n8 small small",
    "07E5 byte n32 000000",
];

/// A node.
#[derive(Clone, Debug)]
pub struct Canopen(Node);

impl Canopen {
    /// Node 5, if the profile has CANopen.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        Node::new(Config::new(NodeId::new(5).unwrap()).with_link(link), device).ok().map(Self)
    }
}

impl Engine for Canopen {
    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        match can::parse(bytes) {
            Some(Incoming::Frame(frame)) => self.0.receive(now, &frame, device),
            Some(Incoming::Event(event)) => self.0.bus_event(now, event, device),
            None => {}
        }
        bytes.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        self.0.take_bit_rate();
        self.0.poll(now, device).map(|frame| can::send(&frame, sink)).is_some()
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        can::LONGEST
    }

    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.0)
    }

    /// A master that sends on events alone is silent by right, so it has to ask for a watch.
    fn watches_the_master(&self) -> bool {
        false
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let (device, node) = (&bench.device, Canopen::new(&bench.device, Link::CANOPEN)?);
        let pdos = [0x1400, 0x1600, 0x1800, 0x1A00].into_iter().flat_map(|it| it..it + 5);
        let words = Words::default()
            .with_objects(device, (0x1000..=0x1029).chain([0x1200, 0x1F80]).chain(pdos))
            .with_outputs(device, Image::new(Bus::Other));
        let frames = [vec!["0205 outputs".into(); 10], texts(FRAMES)].concat();
        let unconfigured = Canopen(Node::new(Config::unconfigured(), device).ok()?);
        let mut starts =
            Start::along(Host::new(node, bench.clone()), &words, &texts(START_UP), &frames);
        starts.extend(Start::along(Host::new(unconfigured, bench), &words, &[], &frames));
        Some(starts)
    }))
}

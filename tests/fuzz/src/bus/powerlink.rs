//! POWERLINK controlled node 9. A frame lacks its Ethernet header until it is sealed.

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    dictionary::Direction,
    powerlink::{Config, Node, NodeId},
};

use super::{Engine, Host, Sink, Start, little, texts};
use crate::{Bench, Target, template::Words};

const IMAGE: Image = Image::new(Bus::Powerlink);

/// The start of a cycle.
pub const SOC: &str = "01 FF F0 00 00 00 0000000000000000 0000000000000000";

/// Opens an SDO connection, sets a cycle of 10 ms, and goes to operational.
pub const START_UP: &[&str] = &[
    SOC,
    "06 09 F0 05 00 01 0000",
    "06 09 F0 05 01 02 0000",
    "06 09 F0 05 02 06 0000 00 01 00 01 0800 0000 0610 00 00 10270000",
    "06 09 F0 04 2A 00",
    SOC,
    SOC,
    "06 09 F0 04 24 00",
    "06 09 F0 04 21 00",
];

const FRAMES: &[&str] = &[
    "05 FF F0 FD byte 00 small 09 20",
    "05 FF F0 FD 00 00 FF 09 20",
    "05 FF F0 FD 00 00 FF 09 20",
    "06 09 F0 04 n8 00",
    "06 FF F0 04 n8 00 0002",
    "03 09 F0 00 byte 00 n8 00 n16 rest",
    "06 09 F0 05 byte byte 0000",
    "06 09 F0 05 02 06 0000 00 01 00 02 0400 0000 object 00",
    "06 09 F0 05 02 06 0000 00 01 00 01 small 00 0000 object 00 n32",
    "06 09 F0 05 02 06 0000 00 01 00 01 0800 0000 object 00 n32",
    "06 09 F0 05 06 0A 0000 00 02 00 01 0600 0000 object 00 n32",
    "06 09 F0 05 06 0A 0000 00 02 00 01 0800 0000 object 00 n32",
    "06 09 F0 05 02 06 0000 00 01 byte n8 n16 0000 object 00 rest",
];

/// A node.
#[derive(Clone, Debug)]
pub struct Powerlink(Node);

impl Powerlink {
    /// If the profile has POWERLINK.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        Node::new(Config::new(NodeId::new(9).ok()?).with_link(link), [2, 0, 0, 0, 0, 9], device)
            .ok()
            .map(Self)
    }
}

impl Engine for Powerlink {
    fn seal(&self, frame: &mut Vec<u8>) {
        frame.splice(..0, [0; 12].into_iter().chain([0x88, 0xAB]));
    }

    fn receive(
        &mut self,
        now: Instant,
        frame: &[u8],
        device: &mut Instrument<impl Scale>,
        sink: Sink<'_>,
    ) -> usize {
        self.0.receive(now, frame, device).map(sink);
        frame.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, _: Sink<'_>) -> bool {
        self.0.poll(now, device);
        false
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        1514
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let (device, node) = (&bench.device, Powerlink::new(&bench.device, Link::CYCLIC)?);
        let others = [0x1300, 0x1400, 0x1600, 0x1800, 0x1A00, 0x6000, 0x7000];
        let own = (0x1000..=0x1030).chain(0x1C0A..=0x1C14).chain(0x1F81..=0x1F9E).chain(others);
        let words = Words::default().with_objects(device, own).with_outputs(device, IMAGE);
        let size = little(IMAGE.size(device, Direction::Receive));
        let polls = vec![format!("03 09 F0 00 01 00 00 00 {size} outputs"); 4];
        // With an SDO connection for the script to use.
        let start_up = texts(&[START_UP, &START_UP[1..3]].concat());
        Some(Start::along(
            Host::new(node, bench),
            &words,
            &start_up,
            &[polls, texts(FRAMES)].concat(),
        ))
    }))
}

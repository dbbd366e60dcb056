//! PROFIBUS slave 5, and master 2. A frame is a telegram's addresses, control and data until it is
//! sealed.

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    profibus::{Address, BitRate, Config, Slave},
};

use super::{Engine, Host, Sink, Start, texts};
use crate::{
    Bench, Target,
    template::{Words, hex},
};

const FRAMES: &[&str] = &[
    "05 02 6D outputs",
    "05 02 5D outputs",
    "05 02 7D outputs",
    "05 02 6D",
    "05 small byte outputs",
    "05 02 49",
    "85 82 6D 3C 3E",
    "85 83 6D 3C 3E",
    "85 82 6D 3B 3E",
    "85 82 6D 38 3E",
    "85 83 6D 39 3E",
    "85 82 6D n8 3E rest",
    "85 82 6D 3D 3E byte n8 n8 n8 0001 n8",
    "85 83 6D 3D 3E 80 01 01 0B 0001 00",
    "85 82 6D 3E 3E C1 byte byte small",
    "85 82 6D 3E 3E 41 byte small 81 byte small",
    "FF 82 46 3A 3E byte small",
    "FF 82 46 3A 3E 20 00",
    "FF 82 46 3A 3E 08 00",
    "FF 82 46 3A 3E small 00",
];

/// A slave.
#[derive(Clone, Debug)]
pub struct Profibus(Slave);

impl Profibus {
    /// If the profile has PROFIBUS.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        let config = Config::new(Address::new(5).ok()?, BitRate::new(19_200)?).with_ident_number(1);
        Slave::new(config.with_link(link), device).ok().map(Self)
    }
}

/// Parameters with a watchdog of 100 ms, and every module that the slave says it has.
pub fn start_up(host: &Host<Profibus>) -> Vec<String> {
    let (mut host, mut modules) = (host.clone(), String::new());
    host.send(crate::bytes("85 82 6D 3B 3E"), &mut |_| ());
    host.wait(tarebus::Duration::from_millis(2), &mut |reply| {
        modules = hex(&reply[if reply[0] == 0x68 { 9 } else { 6 }..reply.len() - 2]);
    });
    vec!["85 82 6D 3D 3E B8 0A 01 0B 0001 01".into(), format!("85 82 6D 3E 3E {modules}")]
}

impl Engine for Profibus {
    fn seal(&self, frame: &mut Vec<u8>) {
        let length = frame.len() as u8;
        frame.extend([frame.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte)), 0x16]);
        match length {
            3 => frame.insert(0, 0x10),
            11 => frame.insert(0, 0xA2),
            _ => _ = frame.splice(..0, [0x68, length, length, 0x68]),
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        self.0.receive(now, bytes, device);
        bytes.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        self.0.poll(now, device).map(sink).is_some()
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        255
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let words = Words::big_endian().with_outputs(&bench.device, Image::new(Bus::Profibus));
        let host = Host::new(Profibus::new(&bench.device, Link::CYCLIC)?, bench);
        let start_up = start_up(&host);
        Some(Start::along(host, &words, &start_up, &texts(FRAMES)))
    }))
}

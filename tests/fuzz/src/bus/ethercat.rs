//! An EtherCAT SubDevice on the software controller. Until it is sealed, a frame is one datagram's
//! command, address and data.

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    dictionary::Direction,
    ethercat::{Config, Sii, Software, SubDevice},
};

use super::{Engine, Host, Sink, Start, little, texts};
use crate::{Bench, Target, template::Words};

const IMAGE: Image = Image::new(Bus::Ethercat);
const MAILBOX: usize = 128;

const FRAMES: &[&str] = &[
    "02 0000 2001 n8 00",
    "02 0000 2001 11 00",
    "02 0000 2001 12 00",
    "02 0000 2001 14 00",
    "01 0000 3001 000000000000",
    "02 0000 1000 n16",
    "byte n16 n16 rest",
    "small 0000 byte small n32",
    "02 0000 byte 06 n16",
    "02 0000 byte 08 n8",
    "02 0000 0E08 small",
    "02 0000 0004 n16",
    "02 0000 2004 n16",
    "02 0000 0205 00 small n32",
    "02 0000 0009 00000000",
    "02 0000 2009 n32 n32",
    "02 0000 9009 n32 n32",
    "02 0000 A009 n32",
    "02 0000 8009 00 small",
    "01 0000 8010",
    "01 0000 8010",
    "02 0000 0010 0A00 000000 03 0020 40 object 00000000",
    "02 0000 0010 0A00 000000 03 0020 50 object 00000000",
    "02 0000 0010 0A00 000000 03 0020 23 object n32",
    "02 0000 0010 0A00 000000 03 0020 2B object n32",
    "02 0000 0010 0A00 000000 03 0020 2F object n32",
    "02 0000 0010 n8 00 000000 03 0020 21 object n32 rest",
    "02 0000 0010 n8 00 000000 03 0020 31 object n32 rest",
    "02 0000 0010 0A00 000000 byte 0020 byte n32 000000",
    "02 0000 0010 0A00 000000 03 0020 2F 001A 00 small 000000",
    "02 0000 0010 0A00 000000 03 0020 2F 0016 00 small 000000",
    "02 0000 0010 0A00 000000 03 0020 23 001A small n8 small 0060",
    "02 0000 0010 0A00 000000 03 0020 2B 321C 01 small 000000",
    "02 0000 0010 0800 000000 03 0080 01 00 0000 small 00",
    "02 0000 0010 0A00 000000 03 0080 small 00 0000 object byte",
];

/// The controller and its stack.
#[derive(Clone, Debug)]
pub struct Ethercat {
    controller: Software,
    stack: SubDevice,
}

/// Sets the sync managers and the FMMUs up, and goes to OP.
pub fn start_up(device: &Instrument) -> Vec<String> {
    let [outputs, inputs] =
        [Direction::Receive, Direction::Transmit].map(|it| little(IMAGE.size(device, it)));
    vec![
        format!(
            "02 0000 0008 0010 8000 26000100 8010 8000 22000100
            0011 {outputs} 64000100 8012 {inputs} 20000100"
        ),
        format!(
            "02 0000 0006 00000000 {outputs} 0007 0011 0002 01000000
            {outputs}0000 {inputs} 0007 8012 0001 01000000"
        ),
        "02 0000 2001 1200".into(),
        "02 0000 2001 0400".into(),
        "02 0000 2001 0800".into(),
    ]
}

impl Ethercat {
    /// If the profile has EtherCAT.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        let stack = SubDevice::new(Config::new().with_link(link), device).ok()?;
        Some(Self { controller: Software::new(Sii::new(device).ok()?), stack })
    }
}

impl Engine for Ethercat {
    fn seal(&self, frame: &mut Vec<u8>) {
        // A mailbox is handed over with its last byte.
        let is_mailbox = matches!(frame[..], [_, _, _, 0 | 0x80, 0x10, ..]);
        frame.resize(frame.len().clamp(if is_mailbox { 5 + MAILBOX } else { 5 }, 1400), 0);
        let length = frame.len() as u16 - 5;
        frame.splice(5..5, u32::from(length).to_le_bytes());
        frame.insert(1, 0);
        frame.splice(..0, (0x1000 + 12 + length).to_le_bytes());
        frame.extend([0, 0]);
    }

    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        _: &mut Instrument<impl Scale>,
        sink: Sink<'_>,
    ) -> usize {
        let mut frame = bytes[..bytes.len().min(self.longest())].to_vec();
        match self.controller.process(now, &mut frame) {
            Ok(()) => sink(&frame),
            Err(_) => assert!(bytes.starts_with(&frame), "a malformed frame was changed"),
        }
        bytes.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, _: Sink<'_>) -> bool {
        self.controller.poll(now);
        let Ok(()) = self.stack.poll(now, &mut self.controller, device);
        false
    }

    fn poll_at(&self) -> Instant {
        self.controller.poll_at()
    }

    fn longest(&self) -> usize {
        1500
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let (device, engine) = (&bench.device, Ethercat::new(&bench.device, Link::CYCLIC)?);
        let own = [0x1600, 0x1A00, 0x1C00, 0x1C12, 0x1C13, 0x1C32, 0x1C33, 0x6000, 0x7000];
        let words = Words::default()
            .with_objects(device, (0x1000..=0x1018).chain(own))
            .with_outputs(device, IMAGE);
        let cycle =
            format!("0C 00000000 outputs {}", "00".repeat(IMAGE.size(device, Direction::Transmit)));
        let (start_up, frames) = (start_up(device), [vec![cycle; 5], texts(FRAMES)].concat());
        Some(Start::along(Host::new(engine, bench), &words, &start_up, &frames))
    }))
}

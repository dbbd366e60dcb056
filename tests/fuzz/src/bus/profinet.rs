//! A PROFINET device. A frame that begins with 4, the version of RPC, is a datagram.

pub mod controller;

use std::net::{Ipv4Addr, SocketAddrV4};

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    profinet::{Config, IoDevice, Outgoing, PORT},
    storage::Persistent,
};

use self::controller::{ENDS, PARAMETERS_END, RELEASE, UUID, block, call, control};
use super::{Engine, Host, Sink, Start};
use crate::{
    Bench, Target, bytes,
    template::{Words, hex},
};

const CONTROLLER: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), PORT);

/// The stack.
#[derive(Clone, Debug)]
pub struct Profinet(IoDevice);

impl Profinet {
    /// If the profile has PROFINET.
    pub fn new(device: &Instrument, link: Link) -> Option<Self> {
        let config = Config::new().with_name("scale".parse().unwrap());
        IoDevice::new(config.with_link(link), [2, 0, 0, 0, 0, 2], device).ok().map(Self)
    }
}

impl Engine for Profinet {
    fn seal(&self, frame: &mut Vec<u8>) {
        let length = frame.len();
        match frame[..] {
            [4, 0, ..] if length >= 100 => {
                frame[74..76].copy_from_slice(&(length as u16 - 80).to_be_bytes());
                for at in [84, 96] {
                    frame[at..at + 4].copy_from_slice(&(length as u32 - 100).to_be_bytes());
                }
            }
            // DCP.
            _ if length >= 26 && matches!(frame[14..16], [0xFE, 0xFD | 0xFE]) => {
                frame[24..26].copy_from_slice(&(length as u16 - 26).to_be_bytes());
            }
            _ => {}
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        frame: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        match frame {
            [4, ..] => self.0.receive_datagram(now, CONTROLLER, frame, device),
            _ => self.0.receive_frame(now, frame, device),
        }
        if let Some(address) = self.0.wanted_address() {
            self.0.set_address(address);
        }
        frame.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        let outgoing = self.0.poll(now, device);
        outgoing
            .map(|(Outgoing::Frame(bytes) | Outgoing::Datagram(_, bytes))| sink(bytes))
            .is_some()
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        1518
    }

    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.0)
    }
}

fn start_up(host: &Host<Profinet>) -> Vec<String> {
    let mut frames = vec![
        call("00000000", 0, &controller::connect(&host.bench.device)),
        call("00000001", 4, &control(PARAMETERS_END)),
    ];
    let (mut host, mut answers) = (host.clone(), Vec::new());
    for frame in &frames {
        host.send(bytes(frame), &mut |sent| answers.extend(controller::confirm(sent)));
    }
    frames.push(hex(answers.first().expect("the device is to say that it is ready")));
    frames
}

fn frames(device: &Instrument) -> Vec<String> {
    let record = |kind, place: &str, index: &str, length: &str| {
        format!(
            "{kind} 003C 0100 0000 {UUID} 00000000 {place} 0000 {index} {length} {}",
            "00".repeat(24)
        )
    };
    let read =
        |operation, place, index| call("step32", operation, &record("0009", place, index, "n32"));
    let write = |index| record("0008", "0001 0001", index, "00000004") + " n32";
    let dcp = |service, blocks| format!("{ENDS} 8892 {service} 00 00000007 n16 0000 {blocks}");
    let alarm = |content| format!("{ENDS} 8892 FE01 0001 0009 {content}");
    let cycle = |counter, status| controller::outputs(device, None, counter, status);
    vec![
        cycle("step16", "35"),
        cycle("step16", "35"),
        cycle("step16", "35"),
        cycle("n16", "byte"),
        call("step32", 0, &controller::connect(device)),
        call("step32", 4, &control(PARAMETERS_END)),
        call("step32", 1, &control(RELEASE)),
        call("n32", 4, &block("0110", "")).replacen("0400", "04 small ", 1),
        read(2, "00 small 0001", "n16"),
        read(2, "0000 80 small", "80 n8"),
        read(2, "00 small 0001", "AF byte"),
        read(2, "0001 0001", "C0 n8"),
        read(2, "0000 0001", "E0 n8"),
        read(5, "0000 0001", "F8 n8"),
        read(5, "0000 0001", "F0 n8"),
        call("step32", 3, &write("04 byte")),
        call("step32", 3, &write("03 byte")),
        call(
            "step32",
            3,
            &format!("{} {}", record("0008", "0000 0001", "E040", "00000044"), write("n16")),
        ),
        call(
            "step32",
            3,
            &format!(
                "{} 0022 0012 0100 n32 n32 n32 n32",
                record("0008", "0000 0001", "AFF2", "00000016")
            ),
        ),
        call("step32", 3, &format!("{} rest", record("0008", "0000 80 small", "80 n8", "n32"))),
        dcp("FEFE 05", "FFFF 0000"),
        dcp("FEFE 05", "02 small 0005 7363616C65 00"),
        dcp("FEFD 03", "small small small small"),
        dcp("FEFD 04", "0202 0006 00 small digit 61 digit digit"),
        dcp("FEFD 04", "0102 000E 00 small C0000202 n32 n32"),
        dcp("FEFD 04", "0102 000E 00 small C0000202 FFFFFF00 00000000"),
        dcp("FEFD 04", "05 small 0004 n16 0100"),
        dcp("FEFD 04", "small small 00 small rest"),
        alarm("1301 FFFE FFFF 0000"),
        alarm("1111 FFFF FFFF 0006 8002 0002 0100"),
        alarm("byte 11 n16 n16 00 small rest"),
        "0180C200000E 020000000009 88CC 0203 07 7377 0409 07 706F72742D303035 0602 n16 rest".into(),
    ]
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let words = Words::big_endian().with_outputs(&bench.device, Image::new(Bus::Profinet));
        let host = Host::new(Profinet::new(&bench.device, Link::CYCLIC)?, bench);
        let (start_up, frames) = (start_up(&host), frames(&host.bench.device));
        Some(Start::along(host, &words, &start_up, &frames))
    }))
}

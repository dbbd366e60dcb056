//! An EtherNet/IP adapter. A frame's first byte says how it comes: 0 and 1 on the TCP connections of
//! two scanners, 2 and 3 to the I/O port from them, and 4 to UDP port 44818. With 5 the first
//! scanner's connection is closed and opened again, and with 11 the second's.

use std::net::{Ipv4Addr, SocketAddrV4};

use tarebus::{
    Bus, Image, Instant, Instrument, Link, Scale,
    cip::enip::{Adapter, Config, Eds, Interface, PORT, Session},
    dictionary::Direction,
};

use super::{Engine, Host, Sink, Start, little};
use crate::{Bench, Target, template::Words};

const IMAGE: Image = Image::new(Bus::EthernetIp);
const SCANNERS: [Ipv4Addr; 2] = [Ipv4Addr::new(192, 0, 2, 1), Ipv4Addr::new(192, 0, 2, 3)];
const INTERFACE: Interface = Interface::new(
    SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 2), PORT),
    Ipv4Addr::new(255, 255, 255, 0),
    [2; 6],
);

/// The adapter and its TCP connections.
#[derive(Clone, Debug)]
pub struct EthernetIp {
    adapter: Adapter,
    sessions: [Session; 2],
}

/// A message on TCP, whose length is left for the seal.
fn message(command: &str, handle: &str, data: &str) -> String {
    format!("00 {command}00 0000 {handle} {} {data}", "00".repeat(16))
}

/// Asks for a session.
pub fn register() -> String {
    message("65", "00000000", "01000000")
}

/// A request to the message router.
pub fn unconnected(handle: &str, request: &str) -> String {
    message("6F", handle, &format!("000000000000 0200 00000000 B200 0000 {request}"))
}

/// The instances of the configuration, the outputs and the inputs, as the EDS has them, and the
/// size of what the adapter produces.
fn assemblies(device: &Instrument) -> Option<([String; 3], usize)> {
    let eds = Eds::new(Config::new(), device).ok()?.to_string();
    let path = eds.split('"').find(|it| it.starts_with("20 04 24") && it.len() > 20)?;
    let path: Vec<_> = path.split(' ').collect();
    let (_, rest) = eds.split_once(&format!("\"20 04 24 {} 30 03\", ", path[7]))?;
    Some(([3, 5, 7].map(|at| path[at].into()), rest.split(',').next()?.parse().ok()?))
}

/// Opens the owner's connection, with 10 ms each way.
pub fn forward_open(device: &Instrument) -> String {
    let ([configuration, output, input], produced) = assemblies(device).unwrap();
    let [consumed, produced] = [IMAGE.size(device, Direction::Receive) + 6, produced + 2]
        .map(|size| little(0x4000 | size));
    format!(
        "54 02 2006 2401 0AF0 00000000 01000000 0100 0100 09000000 00000000
        10270000 {consumed} 10270000 {produced} 01 04 2004 24{configuration} 2C{output} 2C{input}"
    )
}

/// Closes it.
pub const FORWARD_CLOSE: &str = "4E 02 2006 2401 0AF0 0100 0100 09000000 0000";

impl EthernetIp {
    /// If the profile has EtherNet/IP. The ids of sessions and connections follow `seed`.
    pub fn new(device: &Instrument, link: Link, seed: u32) -> Option<Self> {
        let adapter = Adapter::new(Config::new().with_link(link).with_seed(seed), device).ok()?;
        Some(Self {
            adapter,
            sessions: SCANNERS.map(|it| Session::new(Instant::ZERO, it, INTERFACE)),
        })
    }

    fn reopen(&mut self, now: Instant, scanner: usize) {
        self.adapter.close(&self.sessions[scanner]);
        self.sessions[scanner] = Session::new(now, SCANNERS[scanner], INTERFACE);
    }
}

impl Engine for EthernetIp {
    fn seal(&self, frame: &mut Vec<u8>) {
        let lengths: &[(usize, usize)] = match frame[..] {
            [0 | 1, 0x6F, ..] => &[(3, 25), (39, 41)],
            [0 | 1, 0x70, ..] => &[(3, 25), (43, 45)],
            [2 | 3, ..] => &[(17, 19)],
            _ => &[(3, 25)],
        };
        for &(at, from) in lengths {
            if let Some(length) = frame.len().checked_sub(from) {
                frame[at..at + 2].copy_from_slice(&(length as u16).to_le_bytes());
            }
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        frame: &[u8],
        device: &mut Instrument<impl Scale>,
        sink: Sink<'_>,
    ) -> usize {
        let (scanner, mut bytes) = (usize::from(frame[0] % 2), &frame[1..]);
        match frame[0] % 6 {
            0 | 1 => {
                if now >= self.sessions[scanner].ends_at() {
                    self.reopen(now, scanner);
                }
                while !bytes.is_empty() {
                    let session = &mut self.sessions[scanner];
                    self.adapter.receive(now, session, &mut bytes, device).map(&mut *sink);
                }
            }
            2 | 3 => self.adapter.receive_io(now, SCANNERS[scanner], bytes, device),
            4 => _ = self.adapter.receive_query(&INTERFACE, bytes, device).map(sink),
            _ => self.reopen(now, usize::from(frame[0] / 6 % 2)),
        }
        frame.len()
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        self.adapter.poll(now, device).map(|(_, datagram)| sink(datagram)).is_some()
    }

    fn poll_at(&self) -> Instant {
        self.adapter.poll_at()
    }

    fn longest(&self) -> usize {
        256
    }
}

/// The session gets id 1, the owner's connection 2, and that of class 3 the next.
fn frames(device: &Instrument) -> Option<[Vec<String>; 2]> {
    let (([_, output, input], _), open) = (assemblies(device)?, forward_open(device));
    let ask = |request: &str| unconnected("01000000", request);
    let connected = |request: &str| {
        let items = format!("000000000000 0200 A100 0400 small 000000 B100 0000 n16 {request}");
        message("70", "01000000", &items)
    };
    let io = |id, sequence, run| {
        format!("02 0200 0280 0800 {id} 000000 {sequence} B100 0000 step16 {run} 000000 outputs")
    };
    let class_3 = "54 02 2006 2401 0AF0 00000000 77000000 7700 0100 09000000 00000000
        A0860100 F443 A0860100 F443 A3 02 2002 2401";
    let other = open.replace("0100 0100 09", "small 00 0100 09");
    let consumed = little(0x4000 | (6 + IMAGE.size(device, Direction::Receive)));
    let listener =
        |point| other.replacen(&consumed, "0240", 1).replace(&format!("2C{output}"), point);
    let requests = [
        format!("10 03 2004 24{output} 3003 outputs"),
        format!("0E 03 2004 24{input} 30 small"),
        "0E 03 20 small 24 small 30 n8".into(),
        "0E 03 20F5 2401 30 n8".into(),
        "0E 03 20F6 2401 30 n8".into(),
        "small 02 20 n8 24 small rest".into(),
        "byte 05 2100 n16 2500 n16 30 n8".into(),
        "52 02 2006 2401 0AF0 0800 0E 03 2001 2401 30 small 0100 0100".into(),
        "0A 02 2002 2401 0100 0400 0E 03 2001 2401 30 small".into(),
        FORWARD_CLOSE.into(),
    ];
    let mut frames = vec![
        io("02", "step32", "01"),
        io("02", "step32", "01"),
        io("02", "step32", "small"),
        io("small", "n32", "01"),
        ask(&other.replace("00000000\n", "n8 000000 ").replace("10270000", "n32")),
        ask(&other.replace("01 04 2004", "01 09 3404 n16 n16 n16 n8 n8 2004")),
        ask(&listener("2CC6")),
        ask(&listener("2CC6").replace("40 01 04", "20 01 04")),
        ask(&listener("2CC7").replace("40 01 04", "20 01 04")),
        ask(&class_3
            .replace("54 02", "5B 02")
            .replace("F443", "n16 0042")
            .replace("7700 ", "small 00 ")),
        message("byte ", "small 000000", "rest"),
        message("66", "01000000", ""),
        message("63", "00000000", "").replacen("00", "04", 1),
        message("small ", "00000000", "").replacen("00", "04", 1),
        register().replacen("00", "01", 1),
        unconnected("small 000000", &requests[0]).replacen("00", "01", 1),
        "05".into(),
    ];
    frames.extend(
        requests.iter().map(|it| ask(it)).chain(requests[..3].iter().map(|it| connected(it))),
    );
    Some([vec![register(), ask(&open), ask(class_3)], frames])
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let engine = EthernetIp::new(&bench.device, Link::CYCLIC, 0)?;
        let [start_up, frames] = frames(&bench.device).unwrap();
        let words = Words::default().with_outputs(&bench.device, IMAGE);
        Some(Start::along(Host::new(engine, bench), &words, &start_up, &frames))
    }))
}

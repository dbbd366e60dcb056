//! Modbus server 1, in each framing. A frame is a unit id and a PDU until it is sealed.

use tarebus::{
    Instant, Instrument, Link, Scale,
    modbus::{Ascii, Line, Rtu, Server, ServerAddress, Tcp},
};

use super::{Engine, Host, Sink, Start, texts};
use crate::{Bench, Target, template::Words};

static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

const FRAMES: &[&str] = &[
    "01 10 000A 0004 08 n16 n16 n32",
    "01 03 register 00 small",
    "01 03 register n16",
    "01 04 register 00 small",
    "01 01 n16 n16",
    "01 02 n16 n16",
    "01 05 00 small FF00",
    "01 05 n16 0000",
    "01 0F 00 small 0003 01 byte",
    "01 06 register n16",
    "01 06 register n16",
    "00 06 register n16",
    "01 10 register 0001 02 n16",
    "01 10 register 0002 04 n32",
    "01 10 register 0004 08 n16 n16 n32",
    "01 10 register 0007 0E n16 n32 n32 n32",
    "01 16 register n16 n16",
    "01 17 register 00 small register 0002 04 n32",
    "01 08 n16 n16",
    "01 2B 0E small small",
    "01 byte rest",
    "02 03 0000 0002",
    "02 03 04 n32",
];

/// A server.
#[derive(Clone, Debug)]
pub enum Modbus {
    /// On a connection, which is opened again when it has to be closed.
    Tcp(Box<Tcp>),
    /// On a serial line, in binary.
    Rtu(Box<Rtu>),
    /// On a serial line, in hex.
    Ascii(Box<Ascii>),
}

impl Modbus {
    /// TCP, RTU and ASCII.
    pub fn all(echo: bool, link: Link) -> [Self; 3] {
        let line =
            Line::new(ServerAddress::new(1).unwrap(), 115_200).with_echo(echo).with_link(link);
        [
            Self::Tcp(Tcp::new().with_link(link).into()),
            Self::Rtu(Rtu::new(line).into()),
            Self::Ascii(Ascii::new(line).into()),
        ]
    }
}

impl Engine for Modbus {
    fn seal(&self, frame: &mut Vec<u8>) {
        match self {
            Self::Tcp(_) => {
                let [high, low] = (frame.len() as u16).to_be_bytes();
                frame.splice(..0, [0, 1, 0, 0, high, low]);
            }
            Self::Rtu(_) => frame.extend(CRC.checksum(frame).to_le_bytes()),
            Self::Ascii(_) => {
                frame.push(frame.iter().fold(0_u8, |sum, &byte| sum.wrapping_sub(byte)));
                let digits = frame.iter().flat_map(|byte| [byte >> 4, byte & 15]);
                let digits = digits.map(|digit| b"0123456789ABCDEF"[usize::from(digit)]);
                *frame = [b':'].into_iter().chain(digits).chain(*b"\r\n").collect();
            }
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        match self {
            Self::Tcp(server) => server.receive(now, bytes, device).unwrap_or_else(|_| {
                **server = Tcp::new();
                bytes.len()
            }),
            Self::Rtu(server) => server.receive(now, bytes, device).unwrap(),
            Self::Ascii(server) => server.receive(now, bytes, device).unwrap(),
        }
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        let reply = match self {
            Self::Tcp(server) => server.poll(now, device),
            Self::Rtu(server) => server.poll(now, device).inspect(|reply| {
                assert_eq!(CRC.checksum(reply), 0, "a wrong CRC: {reply:02X?}");
            }),
            Self::Ascii(server) => server.poll(now, device),
        };
        reply.map(sink).is_some()
    }

    fn poll_at(&self) -> Instant {
        match self {
            Self::Tcp(server) => server.poll_at(),
            Self::Rtu(server) => server.poll_at(),
            Self::Ascii(server) => server.poll_at(),
        }
    }

    fn longest(&self) -> usize {
        match self {
            Self::Tcp(_) => 260,
            Self::Rtu(_) => 256,
            Self::Ascii(_) => 513,
        }
    }
}

pub(crate) fn target() -> Target {
    super::target(Bench::all().filter_map(|bench| {
        let words = Words::big_endian().with_registers(&bench.device)?;
        let servers = [false, true].into_iter().flat_map(|echo| Modbus::all(echo, Link::MODBUS));
        let hosts = servers.map(|server| Host::new(server, bench.clone()));
        Some(hosts.flat_map(|host| Start::along(host, &words, &[], &texts(FRAMES))).collect())
    }))
}

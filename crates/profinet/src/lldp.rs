//! The link layer discovery protocol: who is at the other end of the cable.

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_support::{Reader, Writer};

use crate::{
    device::Node,
    ethernet::{self, Frame, LLDP, LLDP_GROUP, Mac},
};

pub(crate) const PORT_NAME: &[u8] = b"port-001";
/// The medium attachment unit that is reported, whatever the link: 100BASE-TX, full duplex.
pub(crate) const MAU: u16 = 16;
const INTERVAL: Duration = Duration::from_millis(5000);
const LIFETIME_SECONDS: u16 = 20;

// The types of the fields.
const END: u16 = 0;
const CHASSIS: u16 = 1;
const PORT: u16 = 2;
const LIFETIME: u16 = 3;
const MANAGEMENT: u16 = 8;
const ORGANISATION: u16 = 127;
/// The subtype of an id that is text.
const LOCAL: u8 = 7;
const PI: [u8; 3] = [0x00, 0x0E, 0xCF];
const IEEE_802_3: [u8; 3] = [0x00, 0x12, 0x0F];

#[derive(Clone, Debug)]
pub(crate) struct Neighbour {
    pub(crate) mac: Mac,
    chassis: Vec<u8, 255>,
    port: Vec<u8, 255>,
    expires_at: Instant,
}

impl Neighbour {
    /// The names of its port and of its station. Newer devices send both as the port's id.
    pub(crate) fn names(&self) -> [&[u8]; 2] {
        let mut parts = self.port.splitn(2, |&it| it == b'.');
        [parts.next().unwrap_or_default(), parts.next().unwrap_or(&self.chassis)]
    }

    /// The name by which a controller finds the device at this neighbour's port.
    pub(crate) fn alias(&self) -> impl Iterator<Item = &u8> {
        let [port, station] = self.names();
        port.iter().chain(b".").chain(station)
    }

    fn parse(now: Instant, Frame { from, mut data, .. }: Frame<'_>) -> Option<Self> {
        let mut field = |kind| {
            let header = data.u16().filter(|header| header >> 9 == kind)?;
            data.take(header & 0x1FF)
        };
        let (chassis, port, lifetime) = (field(CHASSIS)?, field(PORT)?, field(LIFETIME)?);
        let [chassis, port] = [chassis, port].map(|id| Vec::from_slice(id.get(1..)?).ok());
        let lifetime = Duration::from_millis(1000 * u32::from(Reader::big(lifetime).u16()?));
        Some(Self { mac: from, chassis: chassis?, port: port?, expires_at: now + lifetime })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lldp {
    pub(crate) neighbour: Option<Neighbour>,
    pub(crate) due_at: Instant,
}

impl Lldp {
    pub(crate) fn receive(&mut self, now: Instant, frame: Frame<'_>) {
        self.neighbour = Neighbour::parse(now, frame).or(self.neighbour.take());
        self.watch(now);
    }

    pub(crate) fn watch(&mut self, now: Instant) {
        self.neighbour.take_if(|it| now >= it.expires_at);
    }

    /// Writes our own frame, if it is due.
    pub(crate) fn poll(now: Instant, node: &mut Node, frame: &mut Writer<'_>) -> bool {
        if now < node.lldp.due_at {
            return false;
        }
        node.lldp.due_at = now + INTERVAL;
        ethernet::put_header(frame, [LLDP_GROUP, node.mac], LLDP);
        let mut field = |kind: u16, parts: &[&[u8]]| {
            frame.u16(kind << 9 | parts.iter().map(|part| part.len() as u16).sum::<u16>());
            parts.iter().for_each(|part| _ = frame.bytes(part));
        };
        // A station without a name goes by its MAC address.
        let mut unnamed = heapless::String::<17>::new();
        for (place, byte) in node.mac.iter().enumerate() {
            let separator = if place == 0 { "" } else { "-" };
            core::fmt::write(&mut unnamed, format_args!("{separator}{byte:02X}")).ok();
        }
        let name =
            Some(node.name.as_str()).filter(|it| !it.is_empty()).unwrap_or(&unnamed).as_bytes();
        field(CHASSIS, &[&[LOCAL], name]);
        field(PORT, &[&[LOCAL], PORT_NAME, b".", name]);
        field(LIFETIME, &[&LIFETIME_SECONDS.to_be_bytes()]);
        // The port has no part in isochronous real time; the MAC address of the interface.
        field(ORGANISATION, &[&PI, &[2], &[0; 4]]);
        field(ORGANISATION, &[&PI, &[5], &node.mac]);
        // It negotiates, and offers nothing in particular.
        field(ORGANISATION, &[&IEEE_802_3, &[1, 3, 0, 0], &MAU.to_be_bytes()]);
        // The address with its length and family, then interface number 1, and no object id.
        let (family, address): (u8, &[u8]) = if node.address.ip.is_unspecified() {
            (6, &node.mac)
        } else {
            (1, &node.address.ip.octets())
        };
        field(MANAGEMENT, &[&[1 + address.len() as u8, family], address, &[2, 0, 0, 0, 1, 0]]);
        field(END, &[]);
        true
    }
}

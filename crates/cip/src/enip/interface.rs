//! The TCP/IP Interface object, class F5h, and the Ethernet Link object, class F6h.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_support::Writer;

use super::{
    connection_manager,
    connections::{Connections, Kind},
    session::INACTIVITY_SECONDS,
};
use crate::{
    Refusal, identity, path,
    router::{Class, Network},
    status::Outcome,
};

pub(super) const TCP_IP: u16 = 0xF5;
pub(super) const ETHERNET_LINK: u16 = 0xF6;

/// The host's network interface, as the adapter reports it. No master can change it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interface {
    pub(super) socket: SocketAddrV4,
    mask: Ipv4Addr,
    gateway: Ipv4Addr,
    mac: [u8; 6],
    megabits: u32,
}

impl Interface {
    /// An interface on which the adapter has this address and TCP port.
    pub const fn new(socket: SocketAddrV4, mask: Ipv4Addr, mac: [u8; 6]) -> Self {
        Self { socket, mask, gateway: Ipv4Addr::UNSPECIFIED, mac, megabits: 0 }
    }

    /// With its default gateway.
    #[must_use]
    pub const fn with_gateway(self, gateway: Ipv4Addr) -> Self {
        Self { gateway, ..self }
    }

    /// With the speed of its link, which is taken to be full duplex. It is 0, unknown, unless set.
    #[must_use]
    pub const fn with_speed(self, megabits: u32) -> Self {
        Self { megabits, ..self }
    }

    pub(super) fn is_near(&self, peer: Ipv4Addr) -> bool {
        peer & self.mask == self.socket.ip() & self.mask
    }

    /// The first of the 32 groups that the host number gives a device.
    pub(super) fn multicast(&self) -> Ipv4Addr {
        let host = (self.socket.ip() & !self.mask).to_bits();
        Ipv4Addr::from_bits(0xEFC0_0100 + (host.wrapping_sub(1) & 0x3FF) * 32)
    }

    fn tcp_ip(&self, attribute: u16, reply: &mut Writer<'_>) -> Outcome {
        match attribute {
            // Configured; not by any means of the bus; statically.
            1 => reply.u32(1),
            2 | 3 => reply.u32(0),
            4 => {
                path::put(reply.u16(2), &[(path::CLASS, ETHERNET_LINK), (path::INSTANCE, 1)]);
                reply
            }
            5 => {
                let addresses = [*self.socket.ip(), self.mask, self.gateway];
                addresses.iter().for_each(|address| _ = reply.u32(address.to_bits()));
                // Two name servers, and an empty domain name.
                reply.zeros(10)
            }
            // The host name.
            6 => reply.u16(0),
            // The time to live, and the addresses of multicast.
            8 => reply.u8(1),
            9 => reply.zeros(2).u16(1).u32(self.multicast().to_bits()),
            13 => reply.u16(INACTIVITY_SECONDS),
            _ => return Err(Refusal::ATTRIBUTE),
        };
        Ok(())
    }

    fn ethernet_link(&self, attribute: u16, reply: &mut Writer<'_>) -> Outcome {
        // The link is up, or the request would not have come.
        let (up, full_duplex, negotiated) = (1, 2, 3 << 2);
        match attribute {
            1 => reply.u32(self.megabits),
            2 => reply.u32(if self.megabits == 0 { up } else { up | full_duplex | negotiated }),
            3 => reply.bytes(&self.mac),
            _ => return Err(Refusal::ATTRIBUTE),
        };
        Ok(())
    }
}

/// What EtherNet/IP adds to the router's objects.
pub(super) struct Objects<'a> {
    pub(super) interface: &'a Interface,
    pub(super) connections: &'a Connections,
}

impl Network for Objects<'_> {
    const CLASSES: &'static [Class] = &[
        Class { code: connection_manager::CLASS, revision: 1, all: &[] },
        Class { code: TCP_IP, revision: 4, all: &[] },
        Class { code: ETHERNET_LINK, revision: 3, all: &[] },
    ];
    const UNKNOWN: Refusal = Refusal::DESTINATION;

    fn get(&self, class: u16, (_, attribute): (u16, u16), reply: &mut Writer<'_>) -> Outcome {
        match class {
            TCP_IP => self.interface.tcp_ip(attribute, reply),
            ETHERNET_LINK => self.interface.ethernet_link(attribute, reply),
            _ => Err(Refusal::ATTRIBUTE),
        }
    }

    fn connections(&self) -> (bool, identity::Connections) {
        let state = match self.connections {
            Connections { has_timed_out: true, .. } => identity::Connections::TimedOut,
            Connections { io, .. } if io.is_empty() => identity::Connections::None,
            _ => identity::Connections::Idle,
        };
        (self.has_outputs(), state)
    }

    fn has_outputs(&self) -> bool {
        self.connections.has(Kind::Owner)
    }
}

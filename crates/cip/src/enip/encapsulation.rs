//! The encapsulation protocol: its header, its commands, and the common packet format.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_base::Instant;
use tarebus_device::support::{Reader, Writer};

use super::{
    Adapter, IO_PORT, Interface, Session,
    connections::Kind,
    explicit::{Call, Sockets},
    interface::Objects,
};
use crate::Application;

pub(super) const HEADER: usize = 24;
const VERSION: u16 = 1;

const NOP: u16 = 0x00;
const LIST_SERVICES: u16 = 0x04;
const LIST_IDENTITY: u16 = 0x63;
const LIST_INTERFACES: u16 = 0x64;
const REGISTER_SESSION: u16 = 0x65;
const UNREGISTER_SESSION: u16 = 0x66;
const SEND_RR_DATA: u16 = 0x6F;
const SEND_UNIT_DATA: u16 = 0x70;

const NULL_ADDRESS: u16 = 0x0000;
const IDENTITY: u16 = 0x000C;
const CONNECTED_ADDRESS: u16 = 0x00A1;
pub(super) const CONNECTED_DATA: u16 = 0x00B1;
const UNCONNECTED_DATA: u16 = 0x00B2;
const SERVICE: u16 = 0x0100;
const OUTPUT_SOCKET: u16 = 0x8000;
const INPUT_SOCKET: u16 = 0x8001;
pub(super) const SEQUENCED_ADDRESS: u16 = 0x8002;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Success = 0x00,
    InvalidCommand = 0x01,
    IncorrectData = 0x03,
    InvalidSession = 0x64,
    InvalidLength = 0x65,
    UnsupportedVersion = 0x69,
}

struct Header {
    command: u16,
    length: u16,
    session: u32,
    context: [u8; 8],
}

impl Header {
    /// A message with a status or with options is to be dropped.
    fn parse(message: &mut Reader<'_>) -> Option<Self> {
        let (command, length, session) = (message.u16()?, message.u16()?, message.u32()?);
        let (status, context, options) = (message.u32()?, message.array()?, message.u32()?);
        (status | options == 0).then_some(Self { command, length, session, context })
    }

    /// Fills in the space that was left for it.
    fn finish<'a>(&self, status: Status, mut reply: Writer<'a>) -> Option<&'a [u8]> {
        let length = (reply.position() - HEADER) as u16;
        let mut header = reply.at(0);
        header.u16(self.command).u16(length).u32(self.session).u32(status as u32);
        header.bytes(&self.context);
        reply.finish()
    }
}

/// The items of a packet, each with its type.
pub(super) struct Items<'a> {
    pub(super) address: (u16, &'a [u8]),
    pub(super) data: (u16, &'a [u8]),
    input_port: Option<u16>,
}

impl<'a> Items<'a> {
    pub(super) fn parse(mut packet: Reader<'a>) -> Option<Self> {
        let more = packet.u16()?.checked_sub(2)?;
        let mut next = || Some((packet.u16()?, packet.u16().and_then(|it| packet.take(it))?));
        let mut items = Self { address: next()?, data: next()?, input_port: None };
        for _ in 0..more {
            if let (INPUT_SOCKET, &[_, _, high, low, ..]) = next()? {
                items.input_port = Some(u16::from_be_bytes([high, low])).filter(|&port| port != 0);
            }
        }
        Some(items)
    }
}

pub(super) fn item<T>(
    packet: &mut Writer<'_>,
    kind: u16,
    content: impl FnOnce(&mut Writer<'_>) -> T,
) -> T {
    packet.u16(kind).counted(content)
}

/// As the sockets of BSD have it, and so big-endian.
fn put_socket(packet: &mut Writer<'_>, socket: SocketAddrV4) {
    packet.bytes(&[0, 2]).bytes(&socket.port().to_be_bytes()).bytes(&socket.ip().octets()).zeros(8);
}

impl Adapter {
    /// Takes what has come over a TCP connection, up to the end of one message, and returns the
    /// reply if there is one. Call it until `bytes` is empty.
    pub fn receive(
        &mut self,
        now: Instant,
        session: &mut Session,
        bytes: &mut &[u8],
        device: &mut impl Application,
    ) -> Option<&[u8]> {
        if !session.gather(now, bytes) || session.has_ended {
            return None;
        }
        self.expire(now, device);
        let mut data = Reader::little(&session.message);
        let mut header = Header::parse(&mut data)?;
        let is_registered = session.handle != 0 && header.session == session.handle;
        let mut buffer = self.buffer;
        let mut reply = Writer::little(&mut buffer);
        reply.zeros(HEADER);
        let status = match header.command {
            NOP => return None,
            _ if data.rest().len() != header.length.into() => Status::InvalidLength,
            REGISTER_SESSION => {
                let status = match (data.u16().zip(data.u16()), data.is_empty()) {
                    (None, _) | (_, false) => Status::InvalidLength,
                    _ if session.handle != 0 => Status::InvalidCommand,
                    (Some((VERSION, 0)), _) => {
                        session.handle = self.connections.new_id();
                        Status::Success
                    }
                    _ => Status::UnsupportedVersion,
                };
                header.session = session.handle;
                reply.u16(VERSION).u16(0);
                status
            }
            UNREGISTER_SESSION => {
                session.has_ended = true;
                return None;
            }
            SEND_RR_DATA | SEND_UNIT_DATA if !is_registered => Status::InvalidSession,
            SEND_RR_DATA | SEND_UNIT_DATA => {
                // After the interface handle and the time-out.
                match data.take(6_u8).and_then(|_| Items::parse(data)) {
                    Some(items) => {
                        let status = self.send_data(
                            now,
                            session,
                            (header.command, items),
                            device,
                            &mut reply,
                        );
                        session.requests = session.requests.saturating_add(1);
                        status?
                    }
                    None => Status::IncorrectData,
                }
            }
            command => self.list(command, &session.interface, device, &mut reply),
        };
        self.keep(header.finish(status, reply)?)
    }

    /// Takes a datagram that has come to UDP port 44818, and returns the reply if there is one.
    pub fn receive_query(
        &mut self,
        interface: &Interface,
        datagram: &[u8],
        device: &impl Application,
    ) -> Option<&[u8]> {
        let mut datagram = Reader::little(datagram);
        // Another adapter's reply has data, and answering that would never end.
        let header = Header::parse(&mut datagram).filter(|header| header.length == 0)?;
        let mut buffer = self.buffer;
        let mut reply = Writer::little(&mut buffer);
        let status = self.list(header.command, interface, device, reply.zeros(HEADER));
        self.keep(header.finish(status, reply).filter(|_| status == Status::Success)?)
    }

    fn keep(&mut self, reply: &[u8]) -> Option<&[u8]> {
        let mut kept = Writer::little(&mut self.buffer);
        kept.bytes(reply);
        kept.finish()
    }

    fn list(
        &self,
        command: u16,
        interface: &Interface,
        device: &dyn Application,
        reply: &mut Writer<'_>,
    ) -> Status {
        const TCP_AND_UDP: u16 = 1 << 5 | 1 << 8;
        match command {
            LIST_SERVICES => item(reply.u16(1), SERVICE, |it| {
                it.u16(VERSION).u16(TCP_AND_UDP).text("Communications", 16, 0);
            }),
            LIST_IDENTITY => item(reply.u16(1), IDENTITY, |it| {
                put_socket(it.u16(VERSION), interface.socket);
                let objects = Objects { interface, connections: &self.connections };
                let condition = self.router.condition(&objects, device);
                (1..=8)
                    .for_each(|attribute| _ = self.router.identity.get(attribute, condition, it));
            }),
            LIST_INTERFACES => _ = reply.u16(0),
            _ => return Status::InvalidCommand,
        }
        Status::Success
    }

    /// Returns `None` if there is to be no reply.
    fn send_data(
        &mut self,
        now: Instant,
        session: &Session,
        (command, items): (u16, Items<'_>),
        device: &mut dyn Application,
        reply: &mut Writer<'_>,
    ) -> Option<Status> {
        let mut call = Call {
            now,
            peer: session.peer,
            session: session.handle,
            caller: session.as_peer(),
            is_stale: session.is_hung_up,
            interface: &session.interface,
            sockets: Sockets { port: items.input_port, opened: None },
            router: &mut self.router,
            connections: &mut self.connections,
            hosts: &mut self.hosts,
            device,
        };
        let count_at = reply.position() + 6;
        let outcome = match (command, items.address, items.data) {
            (SEND_RR_DATA, (NULL_ADDRESS, []), (UNCONNECTED_DATA, message)) => {
                item(reply.zeros(8), NULL_ADDRESS, |_| ());
                item(reply, UNCONNECTED_DATA, |it| call.answer(message, (u16::MAX, None), it))
            }
            (
                SEND_UNIT_DATA,
                (CONNECTED_ADDRESS, id),
                (CONNECTED_DATA, &[low, high, ref message @ ..]),
            ) => {
                let (id, kind) = (Reader::little(id).u32()?, Kind::Explicit(session.handle));
                let connection = call.connections.explicit(id).filter(|it| it.kind == kind)?;
                let sequence = Some(u16::from_le_bytes([low, high]).into());
                let repeated = (connection.sequence == sequence).then_some(connection.outcome);
                connection.sequence = sequence;
                connection.hear(now);
                let limits = (connection.produced_size, repeated);
                item(reply.zeros(8), CONNECTED_ADDRESS, |it| _ = it.u32(connection.produced_id));
                let outcome = item(reply, CONNECTED_DATA, |it| {
                    call.answer(message, limits, it.u8(low).u8(high))
                });
                call.connections.explicit(id).into_iter().for_each(|it| it.outcome = outcome);
                outcome
            }
            _ => return Some(Status::IncorrectData),
        };
        let (opened, io_port) = (call.sockets.opened, self.config.io_port);
        let own = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, io_port);
        let sockets = [
            opened.filter(|_| io_port != IO_PORT).map(|_| (OUTPUT_SOCKET, own)),
            opened.filter(|to| to.ip().is_multicast()).map(|to| (INPUT_SOCKET, to)),
        ];
        reply.at(count_at).u16(2 + sockets.iter().flatten().count() as u16);
        for (kind, socket) in sockets.into_iter().flatten() {
            item(reply, kind, |it| put_socket(it, socket));
        }
        self.refusal = outcome.err().or(self.refusal);
        Some(Status::Success)
    }
}

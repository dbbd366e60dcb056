//! The encapsulation protocol: its header, its commands, and the common packet format.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_base::Instant;
use tarebus_support::Writer;
use zerocopy::{
    FromBytes, IntoBytes,
    little_endian::{U16, U32},
};

use super::{
    Adapter, IO_PORT, Interface, Session,
    connections::Kind,
    explicit::{Call, Sockets},
    interface::Objects,
    wire::{
        EncapsulationHeader, ItemHeader, RegisterSession, SendDataHeader, SocketAddress, SocketPort,
    },
};
use crate::Application;

pub(super) const HEADER: usize = size_of::<EncapsulationHeader>();
const VERSION: u16 = 1;
/// The only kind of session that there is.
const SESSION: RegisterSession =
    RegisterSession { protocol_version: U16::new(VERSION), options_flags: U16::ZERO };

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

impl EncapsulationHeader {
    /// The header and the data of a request. A message with a status or with options is dropped.
    fn parse(message: &[u8]) -> Option<(Self, &[u8])> {
        let (header, data) = Self::read_from_prefix(message).ok()?;
        (header.status.get() == 0 && header.options.get() == 0).then_some((header, data))
    }

    /// Writes the reply to this header into the space that was left at the start of `reply`.
    fn finish(mut self, status: Status, mut reply: Writer<'_>) -> Option<&[u8]> {
        self.length.set((reply.position() - HEADER) as u16);
        self.status.set(status as u32);
        reply.at(0).bytes(self.as_bytes());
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
    pub(super) fn parse(packet: &'a [u8]) -> Option<Self> {
        let (item_count, mut rest) = U16::read_from_prefix(packet).ok()?;
        let more = item_count.get().checked_sub(2)?;
        let mut next = || {
            let header;
            (header, rest) = ItemHeader::read_from_prefix(rest).ok()?;
            Some((header.type_id.get(), rest.split_off(..header.length.into())?))
        };
        let mut items = Self { address: next()?, data: next()?, input_port: None };
        for _ in 0..more {
            if let (INPUT_SOCKET, data) = next()?
                && let Ok((socket, _)) = SocketPort::read_from_prefix(data)
            {
                items.input_port = Some(socket.sin_port.get()).filter(|&port| port != 0);
            }
        }
        Some(items)
    }
}

/// Writes an item: its header, and the data that `content` adds.
pub(super) fn item<T>(
    packet: &mut Writer<'_>,
    type_id: u16,
    content: impl FnOnce(&mut Writer<'_>) -> T,
) -> T {
    let header_at = packet.position();
    let data_at = packet.zeros(size_of::<ItemHeader>()).position();
    let result = content(packet);
    let length = (packet.position() - data_at) as u16;
    let header = ItemHeader { type_id: type_id.into(), length: length.into() };
    packet.at(header_at).bytes(header.as_bytes());
    result
}

fn put_socket(packet: &mut Writer<'_>, socket: SocketAddrV4) {
    packet.bytes(SocketAddress::from(socket).as_bytes());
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
        let (mut header, data) = EncapsulationHeader::parse(&session.message)?;
        let is_registered = session.handle != 0 && header.session_handle.get() == session.handle;
        let mut buffer = self.buffer;
        let mut reply = Writer::little(&mut buffer);
        reply.zeros(HEADER);
        let command = header.command.get();
        let status = match command {
            NOP => return None,
            _ if data.len() != usize::from(header.length) => Status::InvalidLength,
            REGISTER_SESSION => {
                let status = match RegisterSession::read_from_bytes(data) {
                    Err(_) => Status::InvalidLength,
                    _ if session.handle != 0 => Status::InvalidCommand,
                    Ok(SESSION) => {
                        session.handle = self.connections.new_id();
                        Status::Success
                    }
                    _ => Status::UnsupportedVersion,
                };
                header.session_handle.set(session.handle);
                reply.bytes(SESSION.as_bytes());
                status
            }
            UNREGISTER_SESSION => {
                session.has_ended = true;
                return None;
            }
            SEND_RR_DATA | SEND_UNIT_DATA if !is_registered => Status::InvalidSession,
            SEND_RR_DATA | SEND_UNIT_DATA => {
                let packet = SendDataHeader::read_from_prefix(data).ok();
                match packet.and_then(|(_, packet)| Items::parse(packet)) {
                    Some(items) => {
                        let status =
                            self.send_data(now, session, (command, items), device, &mut reply);
                        session.requests = session.requests.saturating_add(1);
                        status?
                    }
                    None => Status::IncorrectData,
                }
            }
            _ => self.list(command, &session.interface, device, &mut reply),
        };
        self.copy_to_buffer(header.finish(status, reply)?)
    }

    /// Takes a datagram that has come to UDP port 44818, and returns the reply if there is one.
    pub fn receive_query(
        &mut self,
        interface: &Interface,
        datagram: &[u8],
        device: &impl Application,
    ) -> Option<&[u8]> {
        // Only a reply has data. Two adapters that answered each other's replies would never stop.
        let (header, _) =
            EncapsulationHeader::parse(datagram).filter(|(header, _)| header.length.get() == 0)?;
        let mut buffer = self.buffer;
        let mut reply = Writer::little(&mut buffer);
        let status = self.list(header.command.get(), interface, device, reply.zeros(HEADER));
        self.copy_to_buffer(header.finish(status, reply).filter(|_| status == Status::Success)?)
    }

    fn copy_to_buffer(&mut self, reply: &[u8]) -> Option<&[u8]> {
        let mut copy = Writer::little(&mut self.buffer);
        copy.bytes(reply);
        copy.finish()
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
        // The item count is written last, into the space that is left for it here.
        let start =
            |reply: &mut Writer<'_>| _ = reply.bytes(SendDataHeader::default().as_bytes()).u16(0);
        let count_at = reply.position() + size_of::<SendDataHeader>();
        let outcome = match (command, items.address, items.data) {
            (SEND_RR_DATA, (NULL_ADDRESS, []), (UNCONNECTED_DATA, message)) => {
                start(reply);
                item(reply, NULL_ADDRESS, |_| ());
                item(reply, UNCONNECTED_DATA, |it| call.answer(message, (u16::MAX, None), it))
            }
            (SEND_UNIT_DATA, (CONNECTED_ADDRESS, address), (CONNECTED_DATA, data)) => {
                let Ok((sequence_count, message)) = U16::read_from_prefix(data) else {
                    return Some(Status::IncorrectData);
                };
                let id = U32::read_from_prefix(address).ok()?.0.get();
                let kind = Kind::Explicit(session.handle);
                let connection = call.connections.explicit(id).filter(|it| it.kind == kind)?;
                let sequence = Some(sequence_count.get().into());
                let repeated = (connection.sequence == sequence).then_some(connection.outcome);
                connection.sequence = sequence;
                connection.hear(now);
                let limits = (connection.produced_size, repeated);
                start(reply);
                item(reply, CONNECTED_ADDRESS, |it| _ = it.u32(connection.produced_id));
                let outcome = item(reply, CONNECTED_DATA, |it| {
                    call.answer(message, limits, it.u16(sequence_count.get()))
                });
                if let Some(connection) = call.connections.explicit(id) {
                    connection.outcome = outcome;
                }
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

//! An explicit request, connected or not, on its way to the router.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_base::Instant;
use tarebus_device::sessions::Peer;
use tarebus_support::Writer;
use zerocopy::{FromBytes, IntoBytes};

use super::{
    Interface,
    connection_manager::{self, FORWARD_CLOSE, FORWARD_OPEN, LARGE_FORWARD_OPEN},
    connections::{Connections, Kind},
    hosts::Hosts,
    interface::Objects,
};
use crate::{
    Application, Refusal,
    path::{Segment, segments},
    router::{ASSEMBLY, GET, GET_ALL, REPLY, Request, Router, SET},
    status::Outcome,
    wire::{RequestHeader, ResponseHeader},
};

/// No object's answer is longer.
const MAX_DATA: usize = 160;
/// What a connected reply has before its data: the sequence count and the response header.
const OVERHEAD: usize = size_of::<u16>() + size_of::<ResponseHeader>();

/// What goes with a Forward_Open outside its own data.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sockets {
    /// Where the originator wants its inputs.
    pub(super) port: Option<u16>,
    /// Where they go, once an I/O connection is open.
    pub(super) opened: Option<SocketAddrV4>,
}

/// All that a request can read or change.
pub(super) struct Call<'a> {
    pub(super) now: Instant,
    pub(super) peer: Ipv4Addr,
    pub(super) session: u32,
    pub(super) caller: Peer,
    /// Whether the client may have given the request up.
    pub(super) is_stale: bool,
    pub(super) interface: &'a Interface,
    pub(super) sockets: Sockets,
    pub(super) router: &'a mut Router,
    pub(super) connections: &'a mut Connections,
    pub(super) hosts: &'a mut Hosts,
    pub(super) device: &'a mut dyn Application,
}

impl Call<'_> {
    /// Answers `message` in a connection of this size. If the request was carried out before,
    /// `repeated` is its outcome from then.
    pub(super) fn answer(
        &mut self,
        message: &[u8],
        (size, repeated): (u16, Option<Outcome>),
        reply: &mut Writer<'_>,
    ) -> Outcome {
        let service = message.first().copied().unwrap_or(0);
        let mut buffer = [0; MAX_DATA];
        let room = usize::from(size).saturating_sub(OVERHEAD).min(MAX_DATA);
        let mut data = Writer::little(buffer.get_mut(..room).unwrap_or_default());
        let outcome =
            repeated.filter(|_| ![GET, GET_ALL].contains(&service)).unwrap_or_else(|| {
                self.parse(message).and_then(|request| self.serve(&request, &mut data))
            });
        let data = data.finish();
        let outcome = outcome.and(data.map(drop).ok_or(Refusal::REPLY_TOO_LARGE));
        let words = outcome.err().into_iter().flat_map(Refusal::words);
        let header = ResponseHeader {
            reply_service: service | REPLY,
            reserved: 0,
            general_status: outcome.err().map_or(0, Refusal::general),
            additional_status_size: words.clone().count() as u8,
        };
        reply.bytes(header.as_bytes());
        words.for_each(|word| _ = reply.u16(word));
        reply.bytes(data.unwrap_or_default());
        outcome
    }

    fn parse<'m>(&self, message: &'m [u8]) -> Outcome<Request<'m>> {
        let (header, rest) = RequestHeader::read_from_prefix(message).or(Err(Refusal::PATH))?;
        let path_size = 2 * usize::from(header.request_path_size);
        let (path, data) = rest.split_at_checked(path_size).ok_or(Refusal::PATH)?;
        let (mut class, mut instance, mut attribute) = (None, None, None);
        for segment in segments(path) {
            match (segment, class, instance, attribute) {
                (Segment::Key(key), None, ..) => {
                    self.router.identity.check_key(key).map_err(Refusal::in_request_path)?;
                }
                (Segment::Class(code), None, ..) => class = Some(code),
                (Segment::Instance(number), Some(_), None, _) => instance = Some(number),
                (Segment::Attribute(number), _, Some(_), None) => attribute = Some(number),
                _ => return Err(Refusal::PATH),
            }
        }
        let (class, instance) = class.zip(instance).ok_or(Refusal::PATH)?;
        Ok(Request { service: header.service, class, instance, attribute, data })
    }

    fn serve(&mut self, request: &Request<'_>, reply: &mut Writer<'_>) -> Outcome {
        let Request { service, class, instance, data, .. } = *request;
        if (class, instance) == (connection_manager::CLASS, 1) {
            match service {
                FORWARD_OPEN => return self.forward_open(data, false, reply),
                LARGE_FORWARD_OPEN => return self.forward_open(data, true, reply),
                FORWARD_CLOSE => return self.forward_close(data, reply),
                _ => {}
            }
        }
        let owner = self.connections.io.iter().find(|it| it.kind == Kind::Owner).map(|it| it.peer);
        if request.is_reset() && owner.is_some_and(|owner| owner != self.peer) {
            return Err(Refusal::STATE.because("another host's I/O connection owns the outputs"));
        }
        let (assembly, writes) = (&mut self.router.assembly, (service, class) == (SET, ASSEMBLY));
        if writes && owner.is_none() {
            Hosts::write(&self.caller, self.is_stale, assembly, self.device)?;
        } else if let Some(sessions) = self.device.sessions() {
            sessions.reading(assembly.bus, &self.caller);
            self.hosts.look(self.peer, assembly, self.device);
        }
        let objects = Objects { interface: self.interface, connections: self.connections };
        self.router.serve(self.now, request, &objects, self.device, reply)?;
        let assembly = &mut self.router.assembly;
        if request.is_reset() {
            self.connections.end(|_| true);
            assembly.release(self.device);
        } else if writes {
            self.hosts.driver = Some(self.peer);
        } else if self.hosts.driver == Some(self.peer) {
            assembly.keep_alive(self.now, self.device);
        }
        Ok(())
    }
}

//! The Connection Manager, class 06h: opens and closes connections.

use core::net::SocketAddrV4;

use tarebus_base::{Duration, Instant};
use tarebus_support::Writer;
use zerocopy::{FromBytes, IntoBytes};

use super::{
    IO_PORT,
    connections::{Connection, Kind, Producer},
    explicit::Call,
    forward_open::{ForwardOpen, require},
};
use crate::{
    Refusal,
    status::Outcome,
    wire::{ForwardCloseRequest, ForwardOpenResponse, TriadResponse},
};

pub(super) const CLASS: u16 = 0x06;
pub(super) const FORWARD_CLOSE: u8 = 0x4E;
pub(super) const FORWARD_OPEN: u8 = 0x54;
pub(super) const LARGE_FORWARD_OPEN: u8 = 0x5B;

/// An originator has at least this long to begin.
const GRACE: Duration = Duration::from_millis(10_000);
/// A connection whose originator has not begun by then may be closed to make room for another.
const FIRST_PATIENCE: Duration = Duration::from_millis(1000);
const FULL: Refusal = Refusal::connection(0x0113, "all connections are in use");

impl Call<'_> {
    pub(super) fn forward_open(
        &mut self,
        data: &[u8],
        is_large: bool,
        reply: &mut Writer<'_>,
    ) -> Outcome {
        let request = ForwardOpen::parse(data, is_large).ok_or(Refusal::TOO_LITTLE)?;
        let connection = self.open(&request).inspect_err(|_| {
            reply.bytes(TriadResponse::new(request.triad).as_bytes());
        })?;
        let response = ForwardOpenResponse {
            o_t_connection_id: connection.id.into(),
            t_o_connection_id: connection.produced_id.into(),
            triad: request.triad,
            o_t_api: request.consumed.rpi.into(),
            t_o_api: request.produced.rpi.into(),
            application_reply_size: 0,
            reserved: 0,
        };
        reply.bytes(response.as_bytes());
        Ok(())
    }

    pub(super) fn forward_close(&mut self, data: &[u8], reply: &mut Writer<'_>) -> Outcome {
        let (ForwardCloseRequest { triad, .. }, _) =
            ForwardCloseRequest::read_from_prefix(data).or(Err(Refusal::TOO_LITTLE))?;
        reply.bytes(TriadResponse::new(triad).as_bytes());
        let connection = self.connections.all().find(|it| it.triad == triad);
        let connection = connection.ok_or(Refusal::connection(0x0107, "no such connection"))?;
        if connection.peer != self.peer {
            return Err(Refusal::PRIVILEGE);
        }
        if self.connections.end(|it| it.triad == triad) {
            self.router.assembly.release(self.device);
        }
        Ok(())
    }

    fn open(&mut self, request: &ForwardOpen<'_>) -> Outcome<Connection> {
        let is_new = self.connections.all().all(|it| it.triad != request.triad);
        require(is_new, 0x0100, "that connection is open already")?;
        let patience = Duration::from_micros(4 * u64::from(request.consumed.rpi));
        let mut connection = Connection {
            kind: request.check(self.router, self.session)?,
            triad: request.triad,
            peer: self.peer,
            id: self.connections.new_id(),
            produced_id: request.produced_id,
            produced_size: request.produced.size,
            producer: 0,
            timeout: request.timeout(),
            expires_at: self.now + request.timeout().max(GRACE),
            patience,
            overdue_at: self.now + patience.max(FIRST_PATIENCE),
            sequence: None,
            outcome: Ok(()),
        };
        if !self.connections.make_room(self.now, connection.kind) {
            return Err(FULL);
        }
        match connection.kind {
            Kind::Explicit(_) => {
                return self
                    .connections
                    .explicit
                    .push(connection)
                    .map(|()| connection)
                    .or(Err(FULL));
            }
            Kind::Owner => {
                require(!self.connections.has(Kind::Owner), 0x0106, "the outputs have an owner")?;
            }
            Kind::ListenOnly => {
                require(self.connections.has_speaker(), 0x0119, "there is nobody to listen to")?;
            }
            Kind::InputOnly => {}
        }
        let producer = self.producer(request)?;
        (connection.producer, connection.produced_id) = (producer.key, producer.id);
        self.connections.io.push(connection).or(Err(FULL))?;
        self.sockets.opened = Some(producer.to);
        if connection.kind == Kind::Owner {
            // What explicit messages have set ends here.
            self.router.assembly.release(self.device);
            self.connections.has_timed_out = false;
        }
        Ok(connection)
    }

    fn producer(&mut self, request: &ForwardOpen<'_>) -> Outcome<Producer> {
        let (key, interval) =
            (self.connections.new_id(), Duration::from_micros(request.produced.rpi.into()));
        let (id, to) = if request.produced.is_multicast() {
            let is_near = self.interface.is_near(self.peer);
            require(is_near, 0x0813, "multicast does not leave the subnet")?;
            let to = SocketAddrV4::new(self.interface.multicast(), IO_PORT);
            let shared = self.connections.producers.iter().find(|it| it.to == to);
            if let Some(key) = shared.filter(|it| it.interval != interval).map(|it| it.key) {
                let now = self.now;
                let is_overdue = |it: &Connection| it.kind != Kind::Owner && now >= it.overdue_at;
                self.connections.end(|it| it.producer == key && is_overdue(it));
            }
            if let Some(shared) = self.connections.producers.iter().find(|it| it.to == to) {
                require(shared.interval == interval, 0x0801, "the multicast has another RPI")?;
                return Ok(*shared);
            }
            (key, to)
        } else {
            // Never to another host than the one that has asked.
            (
                request.produced_id,
                SocketAddrV4::new(self.peer, self.sockets.port.unwrap_or(IO_PORT)),
            )
        };
        // Not at once, so that the originator has its reply first.
        let due_at: Instant = self.now + interval.min(Duration::from_millis(10));
        let producer = Producer { key, id, to, interval, due_at, sequence: 0 };
        self.connections.producers.push(producer).map(|()| producer).or(Err(FULL))
    }
}

//! The adapter as its host sees it, and the cyclic exchange.

use core::net::{Ipv4Addr, SocketAddrV4};

use tarebus_base::Instant;
use tarebus_device::{Bus, Link, Unfit, sessions::Peer};
use tarebus_support::Writer;
use zerocopy::{FromBytes, IntoBytes};

use super::{
    IO_PORT, Session,
    connections::{Connections, Kind},
    encapsulation::{CONNECTED_DATA, Items, SEQUENCED_ADDRESS, item},
    hosts::Hosts,
    wire::{OutputHeader, SequencedAddress},
};
use crate::{Application, Refusal, assembly::RUN, router::Router};

/// No reply or datagram is longer.
const MAX_SENT: usize = 256;

/// What differs between two adapters of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    vendor_id: Option<u16>,
    master_session: Link,
    pub(super) io_port: u16,
    seed: u32,
}

impl Config {
    /// An adapter on the usual ports.
    pub const fn new() -> Self {
        Self { vendor_id: None, master_session: Link::CYCLIC, io_port: IO_PORT, seed: 0 }
    }

    /// The vendor id from ODVA, if that is not the one in the device's identity.
    #[must_use]
    pub const fn with_vendor_id(self, vendor_id: u16) -> Self {
        Self { vendor_id: Some(vendor_id), ..self }
    }

    /// Tells scanners to send their outputs to another port than [`IO_PORT`]. Not all of them do.
    #[must_use]
    pub const fn with_io_port(self, io_port: u16) -> Self {
        Self { io_port, ..self }
    }

    /// Where connection ids begin. Give each start another number, so that no datagram of a
    /// connection from before it is taken for one of a new connection.
    #[must_use]
    pub const fn with_seed(self, seed: u32) -> Self {
        Self { seed, ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    pub(super) fn router(self, device: &dyn Application) -> Result<Router, Unfit> {
        Router::new(Bus::EthernetIp, (self.vendor_id, self.master_session), device)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

/// How the cyclic exchange is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// No scanner has an I/O connection.
    Unconnected,
    /// The exclusive owner has timed out, and none has come since.
    TimedOut,
    /// Inputs go out, but no owner is in run mode.
    Idle,
    /// The owner's outputs act.
    Running,
}

/// The EtherNet/IP stack of one device. It keeps the exclusive owner, 8 other I/O connections,
/// and 16 of class 3.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) config: Config,
    pub(super) router: Router,
    pub(super) connections: Connections,
    pub(super) hosts: Hosts,
    pub(super) refusal: Option<Refusal>,
    pub(super) buffer: [u8; MAX_SENT],
}

impl Adapter {
    /// The stack for `device`. Fails if its image or its identity does not fit the bus.
    pub fn new(config: Config, device: &impl Application) -> Result<Self, Unfit> {
        Ok(Self {
            config,
            router: config.router(device)?,
            connections: Connections::new(config.seed),
            hosts: Hosts::default(),
            refusal: None,
            buffer: [0; MAX_SENT],
        })
    }

    /// Takes a datagram that has come to the I/O port.
    pub fn receive_io(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        datagram: &[u8],
        device: &mut impl Application,
    ) {
        self.expire(now, device);
        self.consume(now, from, datagram, device);
    }

    fn consume(
        &mut self,
        now: Instant,
        from: Ipv4Addr,
        datagram: &[u8],
        device: &mut dyn Application,
    ) -> Option<()> {
        let items = Items::parse(datagram)?;
        let ((SEQUENCED_ADDRESS, address), (CONNECTED_DATA, data)) = (items.address, items.data)
        else {
            return None;
        };
        let (address, _) = SequencedAddress::read_from_prefix(address).ok()?;
        let (id, sequence) = (address.connection_id.get(), address.sequence_number.get());
        let connection =
            self.connections.io.iter_mut().find(|it| it.id == id && it.peer == from)?;
        let is_owner = connection.kind == Kind::Owner;
        let expected = self.router.assembly.output_size() + size_of::<OutputHeader>();
        if is_owner && let Err(refusal) = Refusal::check_length(expected, data) {
            self.refusal = Some(refusal.because("an I/O datagram has the wrong size"));
            return None;
        }
        // A datagram that was doubled or overtaken would bring an old command word back.
        if connection.sequence.is_some_and(|last| sequence.wrapping_sub(last).cast_signed() <= 0) {
            return None;
        }
        connection.sequence = Some(sequence);
        connection.hear(now);
        let assembly = &mut self.router.assembly;
        if !is_owner {
            return Some(());
        }
        let (header, outputs) = OutputHeader::read_from_prefix(data).ok()?;
        if header.run_idle.get() & RUN == 0 {
            assembly.release(device);
            return Some(());
        }
        // If no session is free, the owner has the adapter's own.
        Hosts::write(&Peer::new(from.into(), id), false, assembly, device).ok();
        self.hosts.driver = Some(from);
        assembly.consume(outputs, device).ok()
    }

    /// Ends connections that have timed out, and returns the next datagram that is due, with where
    /// to send it from the I/O port.
    pub fn poll(
        &mut self,
        now: Instant,
        device: &mut impl Application,
    ) -> Option<(SocketAddrV4, &[u8])> {
        self.expire(now, device);
        let producer = self.connections.producers.iter_mut().find(|it| it.due_at <= now)?;
        producer.advance(now);
        self.hosts.look(*producer.to.ip(), &mut self.router.assembly, device);
        let mut datagram = Writer::little(&mut self.buffer);
        let address = SequencedAddress {
            connection_id: producer.id.into(),
            sequence_number: producer.sequence.into(),
        };
        item(datagram.u16(2), SEQUENCED_ADDRESS, |it| _ = it.bytes(address.as_bytes()));
        item(&mut datagram, CONNECTED_DATA, |it| {
            self.router.assembly.produce(device, it.u16(producer.sequence as u16));
        });
        Some((producer.to, datagram.finish()?))
    }

    /// When [`poll`](Self::poll) next has work to do. Anything that is received may change that.
    pub fn poll_at(&self) -> Instant {
        self.connections.poll_at().min(self.router.assembly.expires_at)
    }

    /// Ends the class 3 connections of a TCP connection that is gone. I/O connections go on.
    pub fn close(&mut self, session: &Session) {
        self.connections.explicit.retain(|it| it.kind != Kind::Explicit(session.handle));
        self.hosts.close(session.as_peer());
    }

    /// How the cyclic exchange is.
    pub fn state(&self) -> State {
        match self.connections.has(Kind::Owner) {
            true if self.router.assembly.is_driven => State::Running,
            false if self.connections.has_timed_out => State::TimedOut,
            false if self.connections.io.is_empty() => State::Unconnected,
            _ => State::Idle,
        }
    }

    /// The latest refusal, if there has been one since the last call.
    pub fn take_refusal(&mut self) -> Option<Refusal> {
        self.refusal.take()
    }

    pub(super) fn expire(&mut self, now: Instant, device: &mut dyn Application) {
        self.hosts.report_closed(&self.router.assembly, device);
        self.router.assembly.poll(now, device);
        if self.connections.end(|it| now >= it.expires_at) {
            self.router.assembly.release(device);
            self.connections.has_timed_out = true;
        }
    }
}

//! A TCP connection as one of a host's. It is for the tarebus hosts alone, and no part of the API.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};
use tarebus_device::{Device, Identity, Link, PortFormat, sessions::Peer};

use crate::{Exception, Functions, Registers, ServerAddress, Table};

/// A device as one connection reaches it: in the session of that connection's host.
///
/// Give it to a [`Server`](crate::Server) in the place of the device.
pub struct Client<'a, D> {
    pub device: &'a mut D,
    pub peer: &'a mut Peer,
    /// Whether the client may have given up the request that is being carried out.
    pub is_stale: &'a dyn Fn() -> bool,
}

impl<D> core::fmt::Debug for Client<'_, D> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.peer.fmt(f)
    }
}

impl<D: Device> Client<'_, D> {
    fn reading(&mut self, bus: Link) -> Link {
        let master_session = self.device.sessions().map_or(bus, |it| it.reading(bus, self.peer));
        self.peer.count_request();
        master_session
    }

    fn writing(&mut self, bus: Link) -> Result<Link, Exception> {
        let sessions = self.device.sessions();
        let master_session =
            sessions.map_or(Some(bus), |it| it.writing(bus, self.peer, self.is_stale));
        self.peer.count_request();
        self.peer.has_written = true;
        master_session.ok_or(Exception::Busy)
    }
}

impl<D: Device> Device for Client<'_, D> {
    fn identity(&self) -> &Identity {
        self.device.identity()
    }
}

impl<D: Registers> Registers for Client<'_, D> {
    fn functions(&self) -> Functions {
        self.device.functions()
    }

    fn max_registers(&self) -> u16 {
        self.device.max_registers()
    }

    fn server_address(&mut self, bus: Link, configured: ServerAddress) -> ServerAddress {
        self.device.server_address(bus, configured)
    }

    fn port_format(&self) -> PortFormat {
        self.device.port_format()
    }

    fn read(
        &mut self,
        bus: Link,
        table: Table,
        first: u16,
        values: &mut [u16],
    ) -> Result<(), Exception> {
        let master_session = self.reading(bus);
        self.device.read(master_session, table, first, values)
    }

    fn write(&mut self, bus: Link, first: u16, values: &[u16]) -> Result<Progress, Exception> {
        let master_session = self.writing(bus)?;
        self.device.write(master_session, first, values)
    }

    fn read_bits(
        &mut self,
        bus: Link,
        table: Table,
        first: u16,
        count: u16,
        bits: &mut [u8],
    ) -> Result<(), Exception> {
        let master_session = self.reading(bus);
        self.device.read_bits(master_session, table, first, count, bits)
    }

    fn write_bits(
        &mut self,
        bus: Link,
        first: u16,
        count: u16,
        bits: &[u8],
    ) -> Result<Progress, Exception> {
        let master_session = self.writing(bus)?;
        self.device.write_bits(master_session, first, count, bits)
    }

    fn outcome(&self, token: Ticket) -> Poll<Result<(), Exception>> {
        self.device.outcome(token)
    }
}

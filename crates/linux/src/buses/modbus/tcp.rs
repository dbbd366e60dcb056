//! Modbus for the clients of a TCP listener.

use std::{
    io,
    net::Ipv4Addr,
    os::fd::{AsFd, BorrowedFd},
    sync::Arc,
};

use tarebus_device::{Link, sessions::Peer};
use tarebus_modbus::{Line, Registers, Rtu, Server, ServerAddress, Tcp};
use tokio::net::TcpStream;

use super::{
    Host, Listening, Remote, Transport, blocking, converse,
    hosts::{Hosts, Lease},
    info, require_modbus,
};
use crate::{
    Handle, Runner,
    ports::tcp::{self, Admission},
    runtime::monitor::Monitor,
};

/// While a listener has no more connections than this, each has a thread of its own.
const FEW: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    ReadOnly,
    Rtu,
}

impl<D: Registers + Send + 'static> Runner<D> {
    /// Serves Modbus TCP on `address`, such as `127.0.0.1:502`.
    ///
    /// Each client host is a master of its own, so that an HMI cannot disturb a PLC's command word,
    /// nor keep its outputs alive. An [`Instrument`](tarebus_profiles::Instrument) has sessions for
    /// 48 hosts that write. Any other device gets a master session ([`Link`]) for each host. When
    /// those are used up, a new host takes over the session of a host that has no connection. If every
    /// host has one, the new host shares a session.
    pub fn modbus_tcp(self, address: impl ToString) -> Self {
        let server = |session| Tcp::new().with_link(session);
        self.modbus_listener(("modbus-tcp", Kind::Plain), address.to_string(), server)
    }

    /// The same for clients that may only read: a write gets exception 1. They share one master
    /// session, and need not be [allowed](Self::allow).
    pub fn modbus_tcp_read_only(self, address: impl ToString) -> Self {
        let server = |session| Tcp::new().with_link(session).read_only();
        self.modbus_listener(("modbus-tcp-read-only", Kind::ReadOnly), address.to_string(), server)
    }

    /// Serves the frames of Modbus RTU over TCP, as a serial device server passes them on.
    pub fn modbus_rtu_over_tcp(self, address: impl ToString, server: ServerAddress) -> Self {
        let rtu = move |session| Rtu::new(Line::new(server, 115_200).with_link(session));
        self.modbus_listener(("modbus-rtu-tcp", Kind::Rtu), address.to_string(), rtu)
    }

    fn modbus_listener<S: Server + Send + 'static>(
        self,
        (id, kind): (&'static str, Kind),
        address: String,
        server: impl Fn(Link) -> S + Send + 'static,
    ) -> Self {
        self.step(move |running| {
            require_modbus(&running.device)?;
            let info = info(id, "Modbus TCP");
            let (listener, bound) = tcp::listen(info.name, &address)?;
            let Host { device, session, monitor, .. } = running.add_tcp_bus(info, bound)?;
            let mut hosts = Hosts::new(running.sessions.clone(), session);
            let has_sessions = device.poll(|device, _| device.sessions().is_some());
            let mut admission = Admission::of(running);
            if kind == Kind::ReadOnly {
                admission.allowed.clear();
            }
            let (connections, mut number) = (Arc::new(()), 0_u32);
            running.tasks.spawn(tcp::accept(listener, admission, move |stream, activity| {
                let host = stream.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |it| it.ip());
                let lease = match has_sessions || kind == Kind::ReadOnly {
                    true => Lease::new(session),
                    false => hosts.lease(host, |old| device.update(|it| it.master_lost(old))),
                };
                number = number.wrapping_add(1);
                let remote = Remote { peer: Peer::new(host, number), activity, is_behind: false };
                let (device, monitor, all) = (device.clone(), monitor.clone(), connections.clone());
                let connection =
                    Connection { server: server(*lease), device, monitor, lease, remote, all };
                // RTU has timers, which a blocked thread would miss.
                connection.serve(stream, kind != Kind::Rtu)
            }));
            Ok(())
        })
    }
}

impl Transport for TcpStream {
    fn socket(&self) -> Option<BorrowedFd<'_>> {
        Some(self.as_fd())
    }
}

struct Connection<S, D: Registers> {
    server: S,
    device: Handle<D>,
    monitor: Monitor,
    lease: Lease,
    remote: Remote,
    /// Counts the connections: the listener holds one reference, and each connection another.
    all: Arc<()>,
}

impl<S: Server + Send + 'static, D: Registers + Send + 'static> Connection<S, D> {
    async fn serve(mut self, mut stream: TcpStream, may_block: bool) -> io::Result<()> {
        let all = Arc::downgrade(&self.all);
        let is_crowded = move || all.strong_count() > FEW + 1;
        if may_block && !is_crowded() {
            let converse = |stream| async move {
                self.converse(stream, Listening::WhenIdle(&is_crowded)).await.map(|()| self)
            };
            (stream, self) = blocking::run(stream, converse).await?;
        }
        self.converse(stream, Listening::Always).await
    }

    async fn converse(
        &mut self,
        stream: impl Transport,
        listening: Listening<'_, D>,
    ) -> io::Result<()> {
        let Self { server, device, monitor, remote, .. } = self;
        converse(stream, server, device, monitor, Some(remote), listening).await
    }
}

impl<S, D: Registers> Drop for Connection<S, D> {
    fn drop(&mut self) {
        let peer = &self.remote.peer;
        if peer.has_written && !std::thread::panicking() {
            self.device.poll(|device, _| device.sessions().map(|it| it.close(*self.lease, peer)));
        }
    }
}

//! Modbus for the clients of a TCP listener.

use std::{io, net::IpAddr, sync::Arc};

use tarebus_device::Link;
use tarebus_modbus::{Line, Registers, Rtu, Server, ServerAddress, Tcp};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};

use super::{Listening, apart, converse, require_modbus};
use crate::{
    Handle, Runner,
    clients::{self, Activity, Admission},
    links::Links,
    monitor::Monitor,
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
    /// Each client host is a master with a [`Link`] of its own, so that an HMI cannot disturb a
    /// PLC's command word, nor keep its outputs alive. Once the device's links are used up, further
    /// hosts share one.
    pub fn modbus_tcp(self, address: impl ToString) -> Self {
        let server = |link| Tcp::new().with_link(link);
        self.modbus_listener(("modbus-tcp", Kind::Plain), address.to_string(), server)
    }

    /// The same for clients that may only read: a write gets exception 1. They share one link, and
    /// need not be [allowed](Self::allow).
    pub fn modbus_tcp_read_only(self, address: impl ToString) -> Self {
        let server = |link| Tcp::new().with_link(link).read_only();
        self.modbus_listener(("modbus-tcp-read-only", Kind::ReadOnly), address.to_string(), server)
    }

    /// Serves the frames of Modbus RTU over TCP, as a serial device server passes them on.
    pub fn modbus_rtu_over_tcp(self, address: impl ToString, server: ServerAddress) -> Self {
        let rtu = move |link| Rtu::new(Line::new(server, 115_200).with_link(link));
        self.modbus_listener(("modbus-rtu-tcp", Kind::Rtu), address.to_string(), rtu)
    }

    fn modbus_listener<S: Server + Send + 'static>(
        self,
        (bus, kind): (&'static str, Kind),
        address: String,
        server: impl Fn(Link) -> S + Send + 'static,
    ) -> Self {
        self.step(move |running| {
            let device = running.handle();
            require_modbus(&device)?;
            let (listener, bound) = clients::listen("Modbus TCP", &address)?;
            let (link, monitor) = running.add(Link::MODBUS, bus, bound.to_string(), Some(bound))?;
            let mut hosts = Hosts { links: running.links.clone(), first: link, known: Vec::new() };
            let mut admission = Admission::of(running);
            admission.allowed.retain(|_| kind != Kind::ReadOnly);
            let connections = Arc::new(());
            running.tasks.spawn(clients::accept(listener, admission, move |stream, activity| {
                let peer = stream.peer_addr().ok().filter(|_| kind != Kind::ReadOnly);
                let server = server(peer.map_or(link, |peer| hosts.link(peer.ip())));
                let (device, monitor, all) = (device.clone(), monitor.clone(), connections.clone());
                let client = Client { server, device, monitor, activity, all };
                // RTU has timers, which a blocked thread would miss.
                client.serve(stream, kind != Kind::Rtu)
            }));
            Ok(())
        })
    }
}

struct Client<S, D> {
    server: S,
    device: Handle<D>,
    monitor: Monitor,
    activity: Activity,
    /// The listener has one of these, and so has each of its connections.
    all: Arc<()>,
}

impl<S: Server + Send + 'static, D: Registers + Send + 'static> Client<S, D> {
    async fn serve(mut self, mut stream: TcpStream, may_block: bool) -> io::Result<()> {
        let all = Arc::downgrade(&self.all);
        let is_crowded = move || all.strong_count() > FEW + 1;
        if may_block && !is_crowded() {
            let converse = |stream| async move {
                self.converse(stream, Listening::WhenIdle(&is_crowded)).await.map(|()| self)
            };
            (stream, self) = apart::run(stream, converse).await?;
        }
        self.converse(stream, Listening::Always).await
    }

    async fn converse(
        &mut self,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        listening: Listening<'_, D>,
    ) -> io::Result<()> {
        let Self { server, device, monitor, activity, .. } = self;
        converse(stream, server, device, monitor, || activity.note(), listening).await
    }
}

/// The links of a listener's client hosts.
struct Hosts {
    links: Links,
    first: Link,
    known: Vec<(IpAddr, Link)>,
}

impl Hosts {
    fn link(&mut self, host: IpAddr) -> Link {
        if let Some(&(_, link)) = self.known.iter().find(|&&(known, _)| known == host) {
            return link;
        }
        let free =
            if self.known.is_empty() { Some(self.first) } else { self.links.take(self.first) };
        self.known.extend(free.map(|link| (host, link)));
        self.known.last().map_or(self.first, |&(_, link)| link)
    }
}

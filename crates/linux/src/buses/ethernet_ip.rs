//! An EtherNet/IP adapter on the host's sockets.

use std::{
    convert::Infallible,
    io,
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
    sync::{Arc, Mutex, PoisonError},
};

use socket2::{Domain, SockRef, Socket, Type};
use tarebus_base::Instant;
use tarebus_cip::{
    Application,
    enip::{Adapter, Config, IO_PORT, Interface, PORT, Session, State},
};
use tarebus_device::{Bus, Image, Link};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpStream, UdpSocket},
    sync::Notify,
};

use crate::{
    Error, Handle, Runner, Running,
    buses::cyclic::{self, Timer},
    ports::{
        backlog::{self, Share},
        interface::{HostAddress, link_address},
        tcp::{self, Activity, Admission},
    },
    runtime::monitor::Monitor,
};

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves EtherNet/IP on an IPv4 address of the host, such as `192.168.1.10`, or `0.0.0.0` for all.
    ///
    /// Scanners expect port 44818, which is the default, and cyclic data on UDP port 2222. With
    /// another port, any free one stands in for a 2222 that is taken.
    pub fn ethernet_ip(self, address: impl ToString, config: Config) -> Self {
        let address = address.to_string();
        let address = if address.contains(':') { address } else { format!("{address}:{PORT}") };
        self.step(move |running| running.add_adapter(&address, config))
    }
}

/// What the tasks of one adapter share.
struct Stack<D> {
    adapter: Mutex<Adapter>,
    device: Handle<D>,
    monitor: Monitor,
    admission: Admission,
    io: std::net::UdpSocket,
    /// Tells the cyclic task that it may have something to do sooner.
    news: Notify,
}

impl<D: Application + Send + 'static> Running<D> {
    fn add_adapter(&mut self, address: &str, config: Config) -> Result<(), Error> {
        let what = format!("cannot serve EtherNet/IP on {address}");
        let (listener, SocketAddr::V4(own)) = tcp::listen("EtherNet/IP", address)? else {
            return Err(Error::config(what, "it runs on IPv4 alone").remedy("give such an address"));
        };
        let busy = |port, cause| {
            Error::io(format!("{what}, for want of UDP port {port}"), cause)
                .remedy("stop the program that has it, or choose another address")
        };
        let bind = |port| std::net::UdpSocket::bind((*own.ip(), port));
        let io =
            bind(IO_PORT).or_else(|cause| if own.port() == PORT { Err(cause) } else { bind(0) });
        let (io_port, io) = io
            .and_then(|io| io.set_nonblocking(true).and(io.local_addr()).map(|at| (at.port(), io)))
            .map_err(|cause| busy(IO_PORT, cause))?;

        let (link, monitor) =
            self.add(Link::CYCLIC, "ethernet-ip", own.to_string(), Some(own.into()))?;
        monitor.report().image = Image::new(Bus::EthernetIp);
        let config = config.with_link(link).with_io_port(io_port).with_seed(cyclic::seed());
        let adapter = self.device.read(|device| Adapter::new(config, device));
        let adapter = Mutex::new(adapter.map_err(|cause| Error::config(&what, cause))?);
        let stack = Arc::new(Stack {
            adapter,
            device: self.handle(),
            monitor,
            admission: Admission::of(self),
            io,
            news: Notify::new(),
        });

        // A socket with an address hears no broadcast, which is how scanners search.
        let near = HostAddress::all().find(|it| it.ip == *own.ip() && !it.ip.is_loopback());
        let broadcasts = near
            .iter()
            .flat_map(|it| [it.ip | !it.mask, Ipv4Addr::BROADCAST].map(|ip| (ip, &it.interface)));
        let answers = Arc::new(bind_shared(own, None).map_err(|cause| busy(own.port(), cause))?);
        self.tasks.spawn(stack.clone().answer_queries(answers.clone(), answers.clone(), own));
        for (ip, interface) in broadcasts {
            let ear = Ear::open(SocketAddrV4::new(ip, own.port()), interface.clone());
            self.tasks.spawn(stack.clone().answer_broadcasts(ear, answers.clone(), own));
        }
        let sessions = stack.clone();
        self.tasks.spawn(tcp::accept(listener, Admission::of(self), move |stream, activity| {
            sessions.clone().converse(stream, activity)
        }));
        self.spawn_apart("ethernet-ip", |_, timer| {
            let socket = stack.io.try_clone().and_then(UdpSocket::from_std);
            Ok(stack.exchange(socket.map_err(|cause| Error::io(what, cause))?, timer))
        })
    }
}

fn bind_shared(address: SocketAddrV4, interface: Option<&str>) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
    socket.set_reuse_address(true)?;
    interface.into_iter().try_for_each(|name| socket.bind_device(Some(name.as_bytes())))?;
    socket.bind(&address.into())?;
    UdpSocket::from_std(socket.into())
}

/// A socket for the broadcasts on one interface.
struct Ear {
    address: SocketAddrV4,
    interface: String,
    /// That of the interface when the socket was bound to it.
    index: Option<usize>,
    socket: Option<Arc<UdpSocket>>,
}

impl Ear {
    fn open(address: SocketAddrV4, interface: String) -> Self {
        let index = link_address(&interface).ok().map(|it| it.ifindex());
        let socket = bind_shared(address, Some(&interface)).ok().map(Arc::new);
        Self { address, interface, index, socket }
    }

    /// Waits until it has to be opened again. An interface that is created anew has another index.
    async fn outdated(&self) {
        loop {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            let index = link_address(&self.interface).ok().map(|it| it.ifindex());
            if self.socket.is_none() || index != self.index {
                return;
            }
        }
    }
}

/// The interface on which the adapter has this address.
fn describe(socket: SocketAddrV4) -> Interface {
    let is_near = |it: &HostAddress| it.ip & it.mask == socket.ip() & it.mask;
    let found = HostAddress::all().filter(is_near).max_by_key(|it| it.ip == *socket.ip());
    let Some(host) = found else { return Interface::new(socket, Ipv4Addr::BROADCAST, [0; 6]) };
    let mac = link_address(&host.interface).ok().and_then(|link| link.addr());
    let speed = std::fs::read_to_string(format!("/sys/class/net/{}/speed", host.interface));
    Interface::new(socket, host.mask, mac.unwrap_or_default())
        .with_gateway(host.gateway())
        .with_speed(speed.ok().and_then(|text| text.trim().parse().ok()).unwrap_or(0))
}

/// Ends a session's connections, however its task ends.
struct Open<'a, D>(&'a Stack<D>, Session);

impl<D> Drop for Open<'_, D> {
    fn drop(&mut self) {
        self.0.adapter.lock().unwrap_or_else(PoisonError::into_inner).close(&self.1);
    }
}

impl<D: Application> Stack<D> {
    fn with<T>(&self, work: impl FnOnce(&mut Adapter, &mut D, Instant) -> T) -> T {
        let (result, state, refusal) = self.device.request(|device, now| {
            let mut adapter = self.adapter.lock().unwrap_or_else(PoisonError::into_inner);
            (work(&mut adapter, device, now), adapter.state(), adapter.take_refusal())
        });
        refusal.into_iter().for_each(|refusal| self.monitor.warn(refusal));
        self.monitor.report().state = match state {
            State::Running => crate::runtime::monitor::EXCHANGING,
            State::Idle => "connected, but no scanner in run mode owns the outputs",
            State::TimedOut => "the scanner's outputs have stopped",
            _ => crate::runtime::monitor::SERVING,
        };
        result
    }

    async fn converse(
        self: Arc<Self>,
        mut stream: TcpStream,
        activity: Activity,
    ) -> io::Result<()> {
        let (SocketAddr::V4(own), SocketAddr::V4(peer)) =
            (stream.local_addr()?, stream.peer_addr()?)
        else {
            return Ok(());
        };
        if self
            .with(|adapter, _, _| matches!(adapter.state(), State::Unconnected | State::TimedOut))
        {
            SockRef::from(&self.io).set_multicast_if_v4(own.ip())?;
        }
        let mut open = Open(&self, Session::new(self.device.now(), *peer.ip(), describe(own)));
        let (mut buffer, mut replies, mut share) = ([0; 1024], Vec::new(), Share::default());
        loop {
            let length = tokio::select! {
                biased;
                () = self.device.sleep_until(open.1.ends_at()) => 0,
                length = stream.read(&mut buffer) => length?,
            };
            if length == 0 {
                return Ok(());
            }
            activity.note();
            self.monitor.received(length);
            let mut bytes = &buffer[..length];
            replies.clear();
            if backlog::has_hung_up(&stream) {
                open.1.note_hang_up();
            }
            while !bytes.is_empty() {
                let _turn = share.wait(&self.device).await;
                self.with(|adapter, device, now| {
                    replies.extend(
                        adapter.receive(now, &mut open.1, &mut bytes, device).unwrap_or_default(),
                    );
                    if !bytes.is_empty() {
                        share.note(now, self.device.now());
                    }
                });
            }
            self.news.notify_one();
            stream.write_all(&replies).await?;
            self.monitor.sent(replies.len());
        }
    }

    async fn answer_broadcasts(
        self: Arc<Self>,
        mut ear: Ear,
        answers: Arc<UdpSocket>,
        own: SocketAddrV4,
    ) -> Infallible {
        loop {
            match ear.socket.clone() {
                Some(socket) => tokio::select! {
                    never = self.clone().answer_queries(socket, answers.clone(), own) => return never,
                    () = ear.outdated() => {}
                },
                None => ear.outdated().await,
            }
            ear = Ear::open(ear.address, ear.interface);
        }
    }

    async fn answer_queries(
        self: Arc<Self>,
        queries: Arc<UdpSocket>,
        answers: Arc<UdpSocket>,
        own: SocketAddrV4,
    ) -> Infallible {
        let mut query = [0; 64];
        loop {
            let Ok((length, from)) = queries.recv_from(&mut query).await else { continue };
            if !self.admission.allows(from.ip()) {
                continue;
            }
            self.monitor.received(length);
            // Where it has all the host's addresses, the route back says which one the asker needs.
            let route = std::net::UdpSocket::bind((*own.ip(), 0))
                .and_then(|it| it.connect(from).and(it.local_addr()));
            let Ok(SocketAddr::V4(local)) = route else { continue };
            let interface = describe(SocketAddrV4::new(*local.ip(), own.port()));
            let answer = self.with(|adapter, device, _| {
                adapter.receive_query(&interface, &query[..length], device).map(<[u8]>::to_vec)
            });
            if let Some(answer) = answer {
                self.monitor.sent(answers.send_to(&answer, from).await.unwrap_or(0));
            }
        }
    }

    async fn exchange(self: Arc<Self>, socket: UdpSocket, timer: Timer) -> Infallible {
        let mut datagram = [0; 600];
        loop {
            let deadline = self.with(|adapter, device, now| {
                while let Some((to, datagram)) = adapter.poll(now, device) {
                    // One that cannot go now is of no use later.
                    self.monitor.sent(self.io.send_to(datagram, to).unwrap_or(0));
                }
                adapter.poll_at()
            });
            tokio::select! {
                biased;
                Ok((length, SocketAddr::V4(from))) = socket.recv_from(&mut datagram) => {
                    self.monitor.received(length);
                    self.with(|adapter, device, now| {
                        adapter.receive_io(now, *from.ip(), &datagram[..length], device);
                    });
                }
                () = self.news.notified() => {}
                () = timer.until(&self.device, deadline) => {}
            }
        }
    }
}

//! An EtherNet/IP adapter on the host's sockets.

use std::{
    convert::Infallible,
    io,
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use rustix::net::sockopt::set_ip_multicast_if;
use tarebus_base::Instant;
use tarebus_cip::{
    Application,
    enip::{Adapter, Config, IO_PORT, Interface, PORT, Session, State},
};
use tarebus_device::{Bus, Link};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpStream, UdpSocket},
    sync::Notify,
};

use super::{
    engine::{Engine, Wake},
    host::{self, BusInfo, Host},
};
use crate::{
    Error, Handle, Runner, Running,
    ports::{
        backlog::{self, Share},
        interface::{HostAddress, link_address},
        tcp::{self, Activity, Admission},
        udp::bind_shared,
    },
    runtime::monitor::{EXCHANGING, Monitor, SERVING, Unit},
};

const INFO: BusInfo = BusInfo {
    id: "ethernet-ip",
    name: "EtherNet/IP",
    session: Link::CYCLIC,
    image: Bus::EthernetIp,
    unit: Unit::Bytes,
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
    /// Wakes [`CyclicIo`] after an explicit message, which may have opened or closed a connection.
    changed: Notify,
}

impl<D> Stack<D> {
    fn adapter(&self) -> MutexGuard<'_, Adapter> {
        self.adapter.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<D: Application + Send + 'static> Running<D> {
    fn add_adapter(&mut self, address: &str, config: Config) -> Result<(), Error> {
        let what = Error::cannot_serve(INFO.name, address);
        let (listener, SocketAddr::V4(own)) = tcp::listen(INFO.name, address)? else {
            return Err(Error::config(what, "it runs on IPv4 only").remedy("give an IPv4 address"));
        };
        let busy = |port, cause| {
            Error::io(format!("{what}, which also needs UDP port {port}"), cause)
                .remedy("stop the program that has it, or choose another address")
        };
        let bind = |port| std::net::UdpSocket::bind((*own.ip(), port));
        let io =
            bind(IO_PORT).or_else(|cause| if own.port() == PORT { Err(cause) } else { bind(0) });
        let (io_port, io) = io
            .and_then(|io| io.set_nonblocking(true).and(io.local_addr()).map(|at| (at.port(), io)))
            .map_err(|cause| busy(IO_PORT, cause))?;

        let host = self.add_tcp_bus(INFO, own.into())?;
        let config = config.with_link(host.session).with_io_port(io_port).with_seed(host::seed());
        let stack = Arc::new(Stack {
            adapter: Mutex::new(host.build(|device| Adapter::new(config, device))?),
            device: self.handle(),
            monitor: host.monitor.clone(),
            admission: Admission::of(self),
            io,
            changed: Notify::new(),
        });

        // Scanners search by broadcast, and a socket that is bound to one address receives none.
        let near = HostAddress::all().find(|it| it.ip == *own.ip() && !it.ip.is_loopback());
        let broadcasts = near
            .iter()
            .flat_map(|it| [it.ip | !it.mask, Ipv4Addr::BROADCAST].map(|ip| (ip, &it.interface)));
        let answers = Arc::new(bind_shared(own, None).map_err(|cause| busy(own.port(), cause))?);
        self.tasks.spawn(stack.clone().answer_queries(answers.clone(), answers.clone(), own));
        for (ip, interface) in broadcasts {
            let socket =
                BroadcastSocket::open(SocketAddrV4::new(ip, own.port()), interface.clone());
            self.tasks.spawn(stack.clone().answer_broadcasts(socket, answers.clone(), own));
        }
        let sessions = stack.clone();
        self.tasks.spawn(tcp::accept(listener, Admission::of(self), move |stream, activity| {
            sessions.clone().converse(stream, activity)
        }));
        self.start_engine(host, |_| {
            let socket = stack.io.try_clone().and_then(UdpSocket::from_std);
            let socket = socket.map_err(|cause| Error::io(what, cause))?;
            Ok(CyclicIo { stack, socket, datagram: [0; _] })
        })
    }
}

/// A socket for the broadcasts on one interface.
struct BroadcastSocket {
    address: SocketAddrV4,
    interface: String,
    /// The index that the interface had when the socket was bound to it.
    index: Option<usize>,
    socket: Option<Arc<UdpSocket>>,
}

impl BroadcastSocket {
    fn open(address: SocketAddrV4, interface: String) -> Self {
        let index = link_address(&interface).ok().map(|it| it.ifindex());
        let socket = bind_shared(address, Some(&interface)).ok().map(Arc::new);
        Self { address, interface, index, socket }
    }

    /// Waits until the socket has to be opened again, as when its interface was created anew.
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
struct OpenSession<'a, D>(&'a Stack<D>, Session);

impl<D> Drop for OpenSession<'_, D> {
    fn drop(&mut self) {
        self.0.adapter().close(&self.1);
    }
}

impl<D: Application> Stack<D> {
    /// Locks the device and then the adapter, and reports what the adapter has refused.
    fn with<T>(&self, work: impl FnOnce(&mut Adapter, &mut D, Instant) -> T) -> T {
        let (result, refusal) = self.device.request(|device, now| {
            let mut adapter = self.adapter();
            (work(&mut adapter, device, now), adapter.take_refusal())
        });
        if let Some(refusal) = refusal {
            self.monitor.warn(refusal);
        }
        result
    }

    /// Serves the explicit messages of one TCP connection.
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
            set_ip_multicast_if(&self.io, own.ip())?;
        }
        let mut open =
            OpenSession(&self, Session::new(self.device.now(), *peer.ip(), describe(own)));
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
            self.changed.notify_one();
            stream.write_all(&replies).await?;
            self.monitor.sent(replies.len());
        }
    }

    async fn answer_broadcasts(
        self: Arc<Self>,
        mut broadcasts: BroadcastSocket,
        answers: Arc<UdpSocket>,
        own: SocketAddrV4,
    ) -> Infallible {
        loop {
            match broadcasts.socket.clone() {
                Some(socket) => tokio::select! {
                    never = self.clone().answer_queries(socket, answers.clone(), own) => return never,
                    () = broadcasts.outdated() => {}
                },
                None => broadcasts.outdated().await,
            }
            broadcasts = BroadcastSocket::open(broadcasts.address, broadcasts.interface);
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
            // On 0.0.0.0, the route back to the scanner tells which address to answer with.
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
}

/// The adapter's cyclic data, on UDP.
struct CyclicIo<D> {
    stack: Arc<Stack<D>>,
    socket: UdpSocket,
    datagram: [u8; 600],
}

impl<D: Application + Send + 'static> Engine<D> for CyclicIo<D> {
    const OWN_THREAD: bool = true;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        self.stack.with(|adapter, device, now| {
            while let Some((to, datagram)) = adapter.poll(now, device) {
                // A datagram that cannot be sent at once is dropped, because the next one replaces it.
                host.monitor.sent(self.stack.io.send_to(datagram, to).unwrap_or(0));
            }
            Wake::at(adapter.poll_at())
        })
    }

    async fn receive(&mut self, host: &Host<D>) {
        tokio::select! {
            biased;
            Ok((length, SocketAddr::V4(from))) = self.socket.recv_from(&mut self.datagram) => {
                host.monitor.received(length);
                self.stack.with(|adapter, device, now| {
                    adapter.receive_io(now, *from.ip(), &self.datagram[..length], device);
                });
            }
            () = self.stack.changed.notified() => {}
        }
    }

    fn state(&self) -> &'static str {
        match self.stack.adapter().state() {
            State::Running => EXCHANGING,
            State::Idle => "connected, but no scanner in run mode owns the outputs",
            State::TimedOut => "the scanner's outputs have stopped",
            _ => SERVING,
        }
    }
}

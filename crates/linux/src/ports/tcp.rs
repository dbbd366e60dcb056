//! A TCP listener, with a limit on its connections and on who may have one.

mod connections;

use std::{
    convert::Infallible,
    io,
    net::{IpAddr, SocketAddr},
    os::fd::AsRawFd,
    time::Duration,
};

use rustix::{
    io::Errno,
    process::{Resource, getrlimit},
};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    task::JoinSet,
};

pub(crate) use self::connections::Activity;
use self::connections::Connections;
use crate::{Error, Network, Running, runtime::alarm};

/// So many file descriptors are kept free, for the state folder and for sockets that open anew.
const SPARE_DESCRIPTORS: u64 = 32;

/// Binds `address`, such as `127.0.0.1:502`, for `bus`.
pub(crate) fn listen(bus: &str, address: &str) -> Result<(TcpListener, SocketAddr), Error> {
    let bind = || {
        let found =
            std::net::ToSocketAddrs::to_socket_addrs(address)?.min_by_key(SocketAddr::is_ipv6);
        let address = found.ok_or(io::ErrorKind::AddrNotAvailable)?;
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        // Small, so that a client which stops reading ties up little, and soon gets no old data.
        socket.set_send_buffer_size(16 * 1024)?;
        socket.bind(address)?;
        let listener = socket.listen(1024)?;
        listener.local_addr().map(|bound| (listener, bound))
    };
    bind().map_err(|cause| {
        let remedy = match cause.kind() {
            io::ErrorKind::AddrInUse => {
                "stop the program that listens there, or choose another port"
            }
            io::ErrorKind::PermissionDenied => {
                "use a port above 1023, or grant CAP_NET_BIND_SERVICE"
            }
            _ => "give an address of this machine and a port, such as 127.0.0.1:5020",
        };
        Error::io(Error::cannot_serve(bus, address), cause).remedy(remedy)
    })
}

/// Whom a listener serves.
#[derive(Clone, Debug)]
pub(crate) struct Admission {
    pub(crate) limit: usize,
    /// If this is empty, every client is allowed.
    pub(crate) allowed: Vec<Network>,
}

impl Admission {
    pub(crate) fn of<D>(running: &Running<D>) -> Self {
        Self { limit: running.max_connections, allowed: running.allowed.clone() }
    }

    pub(crate) fn allows(&self, client: IpAddr) -> bool {
        self.allowed.is_empty() || self.allowed.iter().any(|network| network.contains(client))
    }
}

/// Whether the process is about to run out of file descriptors. A new descriptor has the lowest
/// free number, so all numbers below it are in use.
fn is_among_the_last(stream: &TcpStream) -> bool {
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    stream.as_raw_fd() as u64 >= limit - SPARE_DESCRIPTORS.min(limit / 4)
}

/// Serves each client in a task of its own.
///
/// A PLC that reboots leaves its connections half open, so at the limit the longest idle one goes.
pub(crate) async fn accept<F>(
    listener: TcpListener,
    admission: Admission,
    mut serve: impl FnMut(TcpStream, Activity) -> F,
) -> Infallible
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let (open, mut tasks, mut strangers) = (Connections::new(), JoinSet::new(), 0_u64);
    loop {
        let accepted = tokio::select! {
            biased;
            Some(ended) = tasks.join_next_with_id() => {
                match ended {
                    Err(error) if error.is_cancelled() => open.remove(error.id()),
                    ended => open.remove(alarm::joined(ended).await.0),
                }
                continue;
            }
            accepted = listener.accept() => accepted,
        };
        match accepted {
            Ok((_, from)) if !admission.allows(from.ip()) => {
                strangers += 1;
                if strangers.is_power_of_two() {
                    tracing::warn!(
                        "{from} is not among the allowed clients; {strangers} turned away so far"
                    );
                }
            }
            Ok((stream, _)) => {
                if is_among_the_last(&stream) {
                    connections::free_descriptor();
                }
                stream.set_nodelay(true).ok();
                let activity = Activity::default();
                activity.note();
                open.add(tasks.spawn(serve(stream, activity.clone())), activity, admission.limit);
                // A flood of new clients must not hold up those that are there.
                tokio::task::yield_now().await;
            }
            Err(error) => {
                if matches!(Errno::from_io_error(&error), Some(Errno::MFILE | Errno::NFILE)) {
                    connections::free_descriptor();
                }
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        }
    }
}

//! UDP sockets on ports that other programs on the host may use too.

use std::{io, net::SocketAddrV4};

use nix::sys::socket::{setsockopt, sockopt::BindToDevice};
use rustix::net::{self, AddressFamily, SocketFlags, SocketType};
use tokio::net::UdpSocket;

/// Binds `address` with SO_REUSEADDR. With an `interface`, the socket receives only from there.
pub(crate) fn bind_shared(address: SocketAddrV4, interface: Option<&str>) -> io::Result<UdpSocket> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let socket = net::socket_with(AddressFamily::INET, SocketType::DGRAM, flags, None)?;
    net::sockopt::set_socket_reuseaddr(&socket, true)?;
    if let Some(name) = interface {
        setsockopt(&socket, BindToDevice, &name.into())?;
    }
    net::bind(&socket, &address)?;
    UdpSocket::from_std(socket.into())
}

//! Raw Ethernet sockets.

pub(crate) mod socket;

use std::{
    io,
    num::NonZeroU32,
    os::fd::{AsRawFd, OwnedFd},
};

use rustix::{
    io::Errno,
    net::{self, AddressFamily, Protocol, RecvFlags, SocketFlags, SocketType},
};

use crate::{Error, ports::interface::link_address};

/// A socket for the frames of one type, which does not block.
///
/// Returns `None` while the interface is down. A socket gets no error when an interface that is
/// already down is deleted, so such a socket would never receive anything again.
pub(crate) fn open(interface: &str, ethertype: u16) -> io::Result<Option<OwnedFd>> {
    let address = link_address(interface)?;
    let protocol = NonZeroU32::new(ethertype.to_be().into()).map(Protocol::from_raw);
    let socket = net::socket_with(
        AddressFamily::PACKET,
        SocketType::RAW,
        SocketFlags::CLOEXEC | SocketFlags::NONBLOCK,
        protocol,
    )?;
    nix::sys::socket::bind(socket.as_raw_fd(), &address)?;
    // Discards the frames of other interfaces that arrived before the socket was bound.
    loop {
        match net::recv(&socket, &mut [0; 1], RecvFlags::empty()) {
            Ok(_) => {}
            Err(Errno::NETDOWN) => return Ok(None),
            Err(_) => return Ok(Some(socket)),
        }
    }
}

/// Logs that a bus has lost its interface, or has it again.
pub(crate) fn log_presence(bus: &str, interface: &str, is_there: bool) {
    match is_there {
        true => tracing::info!("{interface}: the interface is up, and {bus} is served again"),
        false => tracing::warn!("{interface}: the interface is down or gone; {bus} waits for it"),
    }
}

/// Says what to do about a socket that could not be opened.
pub(crate) fn explain(bus: &str, interface: &str, cause: io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::PermissionDenied => {
            "grant CAP_NET_RAW, or use a veth pair under `unshare -rn`"
        }
        _ => "`ip link` lists the interfaces",
    };
    Error::io(Error::cannot_serve(bus, interface), cause).remedy(remedy)
}

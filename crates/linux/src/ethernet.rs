//! Raw Ethernet sockets.

#[cfg(any(feature = "profinet", feature = "powerlink"))]
mod wire;

use std::{
    io,
    num::NonZeroU32,
    os::fd::{AsRawFd, OwnedFd},
};

use rustix::net::{self, AddressFamily, Protocol, RecvFlags, SocketFlags, SocketType};
#[cfg(any(feature = "profinet", feature = "powerlink"))]
pub(crate) use wire::Wire;

use crate::{Error, interface::link_address};

/// A socket for the frames of one type, which does not block.
pub(crate) fn open(interface: &str, ethertype: u16) -> io::Result<OwnedFd> {
    let address = link_address(interface)?;
    let protocol = NonZeroU32::new(ethertype.to_be().into()).map(Protocol::from_raw);
    let socket = net::socket_with(
        AddressFamily::PACKET,
        SocketType::RAW,
        SocketFlags::CLOEXEC | SocketFlags::NONBLOCK,
        protocol,
    )?;
    nix::sys::socket::bind(socket.as_raw_fd(), &address)?;
    // Until it was bound, it heard every interface.
    while net::recv(&socket, &mut [0; 1], RecvFlags::empty()).is_ok() {}
    Ok(socket)
}

/// Says what to do about a socket that could not be opened.
pub(crate) fn explain(bus: tarebus_device::Bus, interface: &str, cause: io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::PermissionDenied => {
            "grant CAP_NET_RAW, or use a veth pair under `unshare -rn`"
        }
        _ => "`ip link` lists the interfaces",
    };
    Error::new(format!("cannot serve {bus} on {interface}"), cause).remedy(remedy)
}

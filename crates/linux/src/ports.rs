//! The ways to a master: TCP listeners, UDP sockets, serial ports, CAN and raw Ethernet.
//!
//! A port knows no protocol. If its device or interface goes away, the port waits for it to come
//! back. A bus asks for the ports that it needs through the private features in `Cargo.toml`.

#[cfg(feature = "_tcp")]
pub(crate) mod backlog;
#[cfg(feature = "_can")]
pub(crate) mod can;
#[cfg(feature = "_ethernet")]
pub(crate) mod ethernet;
#[cfg(feature = "_ethernet")]
pub(crate) mod interface;
#[cfg(feature = "_netlink")]
pub(crate) mod netlink;
pub(crate) mod network;
#[cfg(feature = "_serial")]
pub(crate) mod serial;
#[cfg(feature = "_tcp")]
pub(crate) mod tcp;
#[cfg(feature = "_ethernet")]
pub(crate) mod udp;

use std::{io, os::fd::AsRawFd};

use tokio::io::unix::AsyncFd;

/// Registers a descriptor with the current runtime.
#[allow(
    deprecated,
    reason = "its successor is unsafe, and what that asks for holds: callers own the descriptor"
)]
pub(crate) fn watch<T: AsRawFd>(owner: T) -> io::Result<AsyncFd<T>> {
    AsyncFd::new(owner)
}

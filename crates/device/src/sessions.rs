//! What engines tell a device that keeps one session for each master.
//!
//! On a TCP bus a master is a host, whatever its number of connections. An engine asks the device
//! for the link of that host's session, and then uses that link as any other.

use core::net::IpAddr;

use crate::{Device, Link};

/// One TCP connection of a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub host: IpAddr,
    /// Rises with each connection, and goes round.
    pub connection: u32,
    /// How many requests it has made before this one, up to 255.
    pub requests: u8,
    pub has_written: bool,
}

impl Peer {
    pub const fn new(host: IpAddr, connection: u32) -> Self {
        Self { host: host.to_canonical(), connection, requests: 0, has_written: false }
    }

    pub fn count_request(&mut self) {
        self.requests = self.requests.saturating_add(1);
    }
}

/// How a write came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// In a request of its own: an SDO, an explicit message, a register.
    Single,
    /// In one request that covers the command word and the outputs word.
    Block,
    /// As process data that comes in every cycle.
    Process,
    /// As a CANopen PDO, which a master may send in every cycle or only when it has changed.
    Pdo,
}

/// A device's master sessions. `bus` is the link of the engine that asks.
pub trait Sessions {
    /// The session of `host`. One that has never written has none, and gets `bus`.
    fn find(&self, bus: Link, host: IpAddr) -> Link;

    /// The same, for a request that reads.
    fn reading(&mut self, bus: Link, peer: &Peer) -> Link;

    /// The session for a request that writes, or `None` if the master is to be told that the device
    /// is busy.
    ///
    /// `is_stale` tells whether the master may have given the request up. It is asked only if a newer
    /// connection of the same host has written, which the request must then not undo.
    fn writing(&mut self, bus: Link, peer: &Peer, is_stale: &dyn Fn() -> bool) -> Option<Link>;

    /// The connection has ended.
    fn close(&mut self, bus: Link, peer: &Peer);

    /// Says how the next write on `link` has come, if not in the way that is usual for its kind.
    fn announce(&mut self, link: Link, delivery: Delivery);

    /// Switches the master's outputs off, and lets its command go on.
    fn release_outputs(&mut self, link: Link);
}

/// The link of the nth session that is a host's. No engine has it as its own.
pub const fn host_link(number: u8) -> Link {
    Link(number.saturating_add(Link::COUNT as u8))
}

pub fn announce(device: &mut (impl Device + ?Sized), link: Link, delivery: Delivery) {
    if let Some(sessions) = device.sessions() {
        sessions.announce(link, delivery);
    }
}

/// Switches off the outputs that were written on `link`.
pub fn release_outputs(device: &mut (impl Device + ?Sized), link: Link) {
    match device.sessions() {
        Some(sessions) => sessions.release_outputs(link),
        None => device.master_lost(link),
    }
}

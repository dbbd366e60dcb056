//! Which host on TCP has which session, and which of its connections shows that it is alive.

use core::net::IpAddr;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_core::Scale;
use tarebus_device::{
    Link,
    sessions::{Delivery, Peer, Sessions, host_link},
};

use super::{Instrument, Session, State};
use crate::AddedObjects;

/// How many hosts can have a session at once. On bare metal only EtherNet/IP tells hosts apart.
pub(super) const HOSTS: usize = match cfg!(target_os = "none") {
    true => 3 * cfg!(feature = "ethernet-ip") as usize,
    false => 48,
};

/// A connection with no more requests than this is a tool's, which connects anew for each job.
const BRIEF: u8 = 4;

/// A session with something in it is kept for this much longer than a blank one.
const PREFERENCE: Duration = Duration::from_millis(60_000);

#[derive(Clone, Copy, Debug)]
struct Host {
    bus: Link,
    address: IpAddr,
    seen_at: Instant,
    wrote_at: Instant,
    /// The connection that has written last.
    writer: u32,
    holder: Holder,
}

/// Whose reads keep a host's outputs on. An HMI may have the same address as a PLC, so not every
/// connection's do.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Holder {
    Nobody,
    /// The connection that has set the outputs.
    Connection(u32),
    /// That was a tool's, and has ended. The first request of each new connection counts.
    Tool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Hosts(Vec<Host, HOSTS>);

/// Which host a session belongs to. It is inlined, so that a build without hosts links no code for
/// them.
#[inline(always)]
fn place(master: Link) -> Option<usize> {
    master.number().checked_sub(Link::COUNT).filter(|_| HOSTS != 0)
}

impl Hosts {
    fn all(&self) -> impl Iterator<Item = (Link, &Host)> {
        (0..).map(host_link).zip(&self.0)
    }

    fn get(&self, master: Link) -> Option<&Host> {
        self.0.get(place(master)?)
    }

    fn get_mut(&mut self, master: Link) -> Option<&mut Host> {
        self.0.get_mut(place(master)?)
    }

    fn find(&self, bus: Link, address: IpAddr) -> Option<Link> {
        let mut all = (HOSTS != 0).then(|| self.all())?;
        all.find(|(_, it)| it.bus == bus && it.address == address).map(|(master, _)| master)
    }

    /// The session of the engine that a session came through.
    pub(super) fn bus(&self, master: Link) -> Link {
        self.get(master).map_or(master, |host| host.bus)
    }

    pub(super) fn address(&self, master: Link) -> Option<IpAddr> {
        self.get(master).map(|host| host.address)
    }

    /// The connection of the write under way, or 0 on a bus that has none.
    pub(super) fn writer(&self, master: Link) -> u32 {
        self.get(master).map_or(0, |host| host.writer)
    }

    /// The session on `bus` that has written last.
    pub(super) fn latest(&self, bus: Link) -> Link {
        let own = self.all().filter(|(_, host)| host.bus == bus);
        own.max_by_key(|(_, host)| host.wrote_at).map_or(bus, |(master, _)| master)
    }

    /// Notes that the write under way sets outputs.
    pub(super) fn note_outputs(&mut self, master: Link) {
        if let Some(host) = self.get_mut(master) {
            host.holder = Holder::Connection(host.writer);
        }
    }
}

impl<S: Scale> State<S> {
    /// Notes that a master is alive whose bus cannot tell when it goes. A host on TCP is heard by
    /// way of [`Sessions`].
    #[cfg(feature = "modbus")]
    pub(crate) fn hear(&mut self, master: Link) {
        if master.number() < Link::COUNT {
            self.session_mut(master).heard_at = Some(self.now);
        }
    }

    /// Process data has a watchdog of its own.
    pub(super) fn stop_listening(&mut self, master: Link) {
        if self.hosts.get(master).is_some() {
            self.session_mut(master).heard_at = None;
        }
    }

    /// Gives a host a session. If none is free, it gets the one that has been silent the longest
    /// among those that have no output on and no command under way.
    fn admit(&mut self, bus: Link, peer: &Peer) -> Option<Link> {
        if HOSTS == 0 {
            return None;
        }
        let host = Host {
            bus,
            address: peer.host,
            seen_at: self.now,
            wrote_at: self.now,
            writer: peer.connection,
            holder: Holder::Nobody,
        };
        let master = match self.hosts.0.push(host) {
            Ok(()) => host_link(self.hosts.0.len() as u8 - 1),
            Err(host) => {
                let idle = self.hosts.all().filter(|&(master, _)| !self.session(master).is_busy());
                let (master, _) =
                    idle.min_by_key(|&(master, host)| match self.session(master).is_blank() {
                        true => host.seen_at,
                        false => host.seen_at + PREFERENCE,
                    })?;
                *self.hosts.get_mut(master)? = host;
                master
            }
        };
        *self.session_mut(master) = Session::new();
        Some(master)
    }

    /// A host's registers show the server address of its bus.
    fn share_address(&mut self, bus: Link, master: Link) {
        #[cfg(feature = "modbus")]
        {
            self.session_mut(master).address = self.session(bus).address;
        }
        let _ = (bus, master);
    }
}

#[doc(hidden)]
impl<S: Scale, X: AddedObjects> Sessions for Instrument<S, X> {
    fn find(&self, bus: Link, host: IpAddr) -> Link {
        self.state.hosts.find(bus, host).unwrap_or(bus)
    }

    fn reading(&mut self, bus: Link, peer: &Peer) -> Link {
        let (master, state) = (self.find(bus, peer.host), &mut self.state);
        let now = state.now;
        let Some(host) = state.hosts.get_mut(master) else { return bus };
        host.seen_at = now;
        let counts = host.holder == Holder::Connection(peer.connection)
            || host.holder == Holder::Tool && peer.requests == 0;
        if let Some(heard_at) = state.session_mut(master).heard_at.as_mut().filter(|_| counts) {
            *heard_at = now;
        }
        state.share_address(bus, master);
        master
    }

    fn writing(&mut self, bus: Link, peer: &Peer, is_stale: &dyn Fn() -> bool) -> Option<Link> {
        let (now, state) = (self.state.now, &mut self.state);
        let master = state.hosts.find(bus, peer.host).or_else(|| state.admit(bus, peer))?;
        let host = state.hosts.get_mut(master)?;
        if host.writer.wrapping_sub(peer.connection).cast_signed() > 0 && is_stale() {
            return None;
        }
        (host.writer, host.seen_at, host.wrote_at) = (peer.connection, now, now);
        state.session_mut(master).heard_at = Some(now);
        state.share_address(bus, master);
        Some(master)
    }

    fn close(&mut self, bus: Link, peer: &Peer) {
        let master = self.find(bus, peer.host);
        if let Some(host) = self.state.hosts.get_mut(master)
            && host.holder == Holder::Connection(peer.connection)
        {
            host.holder = if peer.requests <= BRIEF { Holder::Tool } else { Holder::Nobody };
        }
    }

    fn announce(&mut self, master: Link, delivery: Delivery) {
        self.state.session_mut(master).handshake.announced = Some(delivery);
    }

    fn release_outputs(&mut self, master: Link) {
        self.state.release_outputs(master);
        self.objects.master_lost(self.state.hosts.bus(master));
    }
}

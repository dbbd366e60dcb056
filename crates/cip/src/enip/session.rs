//! A TCP connection, cut into messages.

use core::net::Ipv4Addr;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::sessions::Peer;
use zerocopy::FromBytes;

use super::{Interface, encapsulation::HEADER, wire::EncapsulationHeader};

pub(super) const INACTIVITY_SECONDS: u16 = 120;
/// The largest class 3 message, with its headers.
const MAX_BUFFERED: usize = 600;

/// What an [`Adapter`](super::Adapter) keeps for one TCP connection.
#[derive(Clone, Debug)]
pub struct Session {
    pub(super) peer: Ipv4Addr,
    pub(super) interface: Interface,
    /// 0 until it is registered.
    pub(super) handle: u32,
    /// How many explicit requests it has had, up to 255.
    pub(super) requests: u8,
    /// The client has closed its side, so it may have given up what is still to be read.
    pub(super) is_hung_up: bool,
    heard_at: Instant,
    pub(super) has_ended: bool,
    /// The start of the message that is coming in.
    pub(super) message: Vec<u8, MAX_BUFFERED>,
    received: usize,
}

impl Session {
    /// A connection from `peer` that has been accepted on `interface`.
    pub const fn new(now: Instant, peer: Ipv4Addr, interface: Interface) -> Self {
        Self {
            peer,
            interface,
            handle: 0,
            requests: 0,
            is_hung_up: false,
            heard_at: now,
            has_ended: false,
            message: Vec::new(),
            received: 0,
        }
    }

    /// For the tarebus hosts alone: says that the client has closed its side.
    #[doc(hidden)]
    pub fn note_hang_up(&mut self) {
        self.is_hung_up = true;
    }

    pub(super) fn as_peer(&self) -> Peer {
        Peer { requests: self.requests, ..Peer::new(self.peer.into(), self.handle) }
    }

    /// When the host is to close the connection: at once if the client has unregistered, and
    /// otherwise two minutes after its last message.
    pub fn ends_at(&self) -> Instant {
        let patience = Duration::from_millis(u32::from(INACTIVITY_SECONDS) * 1000);
        if self.has_ended { Instant::ZERO } else { self.heard_at + patience }
    }

    /// The length of the message that is coming in, as far as its bytes so far can tell.
    fn length(&self) -> usize {
        let header = EncapsulationHeader::read_from_prefix(&self.message);
        HEADER + header.map_or(0, |(header, _)| usize::from(header.length))
    }

    /// Takes `bytes` up to the end of a message, and returns whether it got there.
    pub(super) fn gather(&mut self, now: Instant, bytes: &mut &[u8]) -> bool {
        if self.received == self.length() {
            self.message.clear();
            self.received = 0;
        }
        while self.received < self.length() {
            let Some(&byte) = bytes.split_off_first() else { return false };
            // The end of a message that is too long is dropped. Its reply says "invalid length".
            self.message.push(byte).ok();
            self.received += 1;
        }
        self.heard_at = now;
        true
    }
}

//! The network access state machine: a node first makes sure that no other has its address.

use tarebus_base::{Duration, Instant};
use zerocopy::{
    FromBytes, Immutable, IntoBytes,
    little_endian::{U16, U32},
};

use super::Payload;
use crate::identity::Identity;

const WAIT: Duration = Duration::from_millis(1000);
const REQUESTS: u8 = 2;
const RESPONSE: u8 = 0x80;

/// The Duplicate MAC ID Check message.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct DuplicateCheck {
    /// [`RESPONSE`], or 0 in a request, together with the physical port number.
    response_and_port: u8,
    vendor_id: U16,
    serial_number: U32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Checking {
        sent: u8,
        next_at: Instant,
    },
    Online,
    /// Another node has the address. This state is final: two nodes that took turns at one address
    /// would give a master each other's values.
    Duplicate,
    BusOff,
}

impl Access {
    pub(super) const START: Self = Self::Checking { sent: 0, next_at: Instant::ZERO };

    /// Takes a check message with our address. Returns the answer, if it gets one.
    pub(super) fn receive(&mut self, data: &[u8], identity: &Identity) -> Option<Payload> {
        let is_request =
            DuplicateCheck::read_from_bytes(data).ok()?.response_and_port & RESPONSE == 0;
        match self {
            Self::Online if is_request => return Some(message(RESPONSE, identity)),
            Self::Online | Self::Checking { .. } => *self = Self::Duplicate,
            Self::Duplicate | Self::BusOff => {}
        }
        None
    }

    /// The request that is due.
    pub(super) fn poll(&mut self, now: Instant, identity: &Identity) -> Option<Payload> {
        match *self {
            Self::Checking { next_at, .. } if now < next_at => {}
            Self::Checking { sent: REQUESTS, .. } => *self = Self::Online,
            Self::Checking { sent, .. } => {
                *self = Self::Checking { sent: sent + 1, next_at: now + WAIT };
                return Some(message(0, identity));
            }
            _ => {}
        }
        None
    }

    pub(super) fn poll_at(self) -> Instant {
        if let Self::Checking { next_at, .. } = self { next_at } else { Instant::NEVER }
    }
}

fn message(response_and_port: u8, identity: &Identity) -> Payload {
    let check = DuplicateCheck {
        response_and_port,
        vendor_id: identity.vendor.into(),
        serial_number: identity.serial_number.into(),
    };
    super::payload(&[], check.as_bytes())
}

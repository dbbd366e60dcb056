use tarebus_canopen::{Declaration, Pdo};
use tarebus_device::dictionary::Address;

use super::objects::{FROM_MASTER, TO_MASTER};

pub(super) const DECLARATION: Declaration = Declaration::new()
    .with_heartbeat_millis(1000)
    // Each weight travels with its status, so that a master never holds one without the other.
    .with_transmit_pdos(&[
        every_100_ms(&[to_master(1), to_master(4), to_master(5)]),
        every_100_ms(&[to_master(2), to_master(4), to_master(6)]),
        every_100_ms(&[to_master(3), to_master(7)]),
    ])
    .with_receive_pdos(&[Pdo::new(&[from_master(1), from_master(2), from_master(3)])]);

/// And on a change, though no more often than every 10 ms.
const fn every_100_ms(entries: &'static [Address]) -> Pdo {
    Pdo::new(entries).with_inhibit_time(100).with_event_millis(100)
}

const fn to_master(sub: u8) -> Address {
    Address::new(TO_MASTER, sub)
}

const fn from_master(sub: u8) -> Address {
    Address::new(FROM_MASTER, sub)
}

//! A master session for each client host, for a device that keeps no sessions for hosts itself.

use std::{net::IpAddr, sync::Arc};

use tarebus_device::Link;

use crate::runtime::sessions::SessionPool;

/// A host keeps its session while a lease lives, and after that until another host needs it.
pub(super) type Lease = Arc<Link>;

pub(super) struct Hosts {
    sessions: SessionPool,
    first: Link,
    /// In the order in which the hosts have last connected.
    known: Vec<(IpAddr, Lease)>,
}

impl Hosts {
    pub(super) fn new(sessions: SessionPool, first: Link) -> Self {
        Self { sessions, first, known: Vec::new() }
    }

    /// `clear` is called for a session that passes from one host to another.
    pub(super) fn lease(&mut self, host: IpAddr, clear: impl FnOnce(Link)) -> Lease {
        let lease = match self.known.iter().position(|(known, _)| *known == host) {
            Some(place) => Some(self.known.remove(place).1),
            None if self.known.is_empty() => Some(self.first.into()),
            None => self.sessions.take(self.first).map(Arc::new).or_else(|| {
                let place = self.known.iter().position(|(_, it)| Arc::strong_count(it) == 1)?;
                Some(self.known.remove(place).1).inspect(|lease| clear(**lease))
            }),
        };
        self.known.extend(lease.map(|lease| (host, lease)));
        // If every session is in use, the host shares that of the latest host.
        self.known.last().map_or_else(|| self.first.into(), |(_, lease)| lease.clone())
    }
}

#[test]
fn a_new_host_gets_the_session_of_one_that_has_gone_and_never_that_of_one_still_there() {
    let sessions = SessionPool::default();
    let mut hosts = Hosts::new(sessions.clone(), sessions.take(Link::MODBUS).unwrap());
    let plc = hosts.lease([10, 0, 0, 1].into(), |_| panic!());
    let mut cleared = 0;
    for visitor in 2..100 {
        assert_ne!(*hosts.lease([10, 0, 0, visitor].into(), |_| cleared += 1), *plc);
    }
    assert_eq!((cleared, hosts.lease([10, 0, 0, 1].into(), |_| panic!())), (99 - Link::COUNT, plc));
}

//! A link for each client host, for a device that keeps no sessions for hosts itself.

use std::{net::IpAddr, sync::Arc};

use tarebus_device::Link;

use crate::runtime::links::Links;

/// A host has its link for as long as one of these lives, and then until another host needs it.
pub(super) type Lease = Arc<Link>;

pub(super) struct Hosts {
    links: Links,
    first: Link,
    /// The one that has connected last comes last.
    known: Vec<(IpAddr, Lease)>,
}

impl Hosts {
    pub(super) fn new(links: Links, first: Link) -> Self {
        Self { links, first, known: Vec::new() }
    }

    /// `clear` gets a link that passes from one host to another.
    pub(super) fn lease(&mut self, host: IpAddr, clear: impl FnOnce(Link)) -> Lease {
        let lease = match self.known.iter().position(|(known, _)| *known == host) {
            Some(place) => Some(self.known.remove(place).1),
            None if self.known.is_empty() => Some(self.first.into()),
            None => self.links.take(self.first).map(Arc::new).or_else(|| {
                let place = self.known.iter().position(|(_, it)| Arc::strong_count(it) == 1)?;
                Some(self.known.remove(place).1).inspect(|link| clear(**link))
            }),
        };
        self.known.extend(lease.map(|lease| (host, lease)));
        // With every link in use, it shares the latest host's.
        self.known.last().map_or_else(|| self.first.into(), |(_, lease)| lease.clone())
    }
}

#[test]
fn a_new_host_gets_the_link_of_one_that_has_gone_and_never_that_of_one_still_there() {
    let links = Links::default();
    let mut hosts = Hosts::new(links.clone(), links.take(Link::MODBUS).unwrap());
    let plc = hosts.lease([10, 0, 0, 1].into(), |_| panic!());
    let mut cleared = 0;
    for visitor in 2..100 {
        assert_ne!(*hosts.lease([10, 0, 0, visitor].into(), |_| cleared += 1), *plc);
    }
    assert_eq!((cleared, hosts.lease([10, 0, 0, 1].into(), |_| panic!())), (99 - Link::COUNT, plc));
}

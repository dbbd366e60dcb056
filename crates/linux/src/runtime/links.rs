//! Handing out a device's links.

use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use tarebus_device::Link;

/// A bit for each link that has been handed out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Links(Arc<AtomicU32>);

impl Links {
    /// The default link of a kind of bus, or else one that is no bus's default, or else any.
    pub(crate) fn take(&self, default: Link) -> Option<Link> {
        let (first_spare, last) = (Link::CYCLIC.number() + 1, Link::COUNT - 1);
        let order = [default.number()].into_iter().chain(first_spare..last).chain(0..=last);
        let mut won = order.filter(|n| self.0.fetch_or(1 << n, Relaxed) & 1 << n == 0);
        won.next().and_then(Link::new)
    }
}

#[test]
fn each_link_is_handed_out_once_and_a_default_only_when_there_is_no_other() {
    let links = Links::default();
    let taken = std::iter::from_fn(|| links.take(Link::CANOPEN)).map(Link::number);
    assert!(taken.eq([1].into_iter().chain(3..15).chain([0, 2, 15])));
}

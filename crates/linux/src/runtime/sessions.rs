//! Handing out a device's master sessions. A [`Link`] is the number of one.

use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use tarebus_device::Link;

/// Has a bit set for each master session that is taken. Clones share the bits.
#[derive(Clone, Debug, Default)]
pub(crate) struct SessionPool(Arc<AtomicU32>);

impl SessionPool {
    /// Takes the `default` session of a kind of bus if it is free. Otherwise takes a session that
    /// is no bus's default, and if there is none, any free session.
    pub(crate) fn take(&self, default: Link) -> Option<Link> {
        let (first_spare, last) = (Link::CYCLIC.number() + 1, Link::COUNT - 1);
        let mut order = [default.number()].into_iter().chain(first_spare..last).chain(0..=last);
        order.find(|n| self.0.fetch_or(1 << n, Relaxed) & 1 << n == 0).and_then(Link::new)
    }
}

#[test]
fn each_session_is_handed_out_once_and_a_default_only_when_there_is_no_other() {
    let sessions = SessionPool::default();
    let taken = std::iter::from_fn(|| sessions.take(Link::CANOPEN)).map(Link::number);
    assert!(taken.eq([1].into_iter().chain(3..15).chain([0, 2, 15])));
}

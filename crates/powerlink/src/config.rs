use tarebus_base::Duration;
use tarebus_device::Link;

tarebus_device::address_type! {
    /// A controlled node's address: 1 to 239.
    NodeId, "a POWERLINK node id", 1..=239
}

/// What differs between two nodes of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) id: NodeId,
    /// In nanoseconds.
    pub(crate) latency: u32,
    pub(crate) master_session: Link,
}

impl Config {
    /// A node whose host answers within 2 ms.
    pub const fn new(id: NodeId) -> Self {
        Self { id, latency: 2_000_000, master_session: Link::CYCLIC }
    }

    /// The longest that the host takes from the end of a request to the start of its answer, up to
    /// 4 s. The managing node keeps the network free for that long, so it limits the cycle.
    #[must_use]
    pub fn with_response_time(self, time: Duration) -> Self {
        Self { latency: time.as_micros().min(4_000_000) as u32 * 1000, ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    /// In microseconds: a PRes, an ASnd, and the frames themselves.
    pub(crate) fn shortest_cycle(self) -> u32 {
        2 * self.latency.div_ceil(1000) + 200
    }
}

impl From<NodeId> for Config {
    fn from(id: NodeId) -> Self {
        Self::new(id)
    }
}

//! The services that a small node can do without.

use tarebus_base::Instant;
use tarebus_device::dictionary::Object;

use crate::{
    Application, Frame,
    objects::{Key, Table},
    sdo::BlockTransfer,
    services::Services,
};

/// Which optional services a [`Node`](crate::Node) has. The code of those that are left out is not
/// linked, which saves flash.
///
/// Make it a constant, and give the same to [`Node::new_in`](crate::Node::new_in) and to
/// [`Eds::with_options`](crate::Eds::with_options).
///
/// ```
/// use tarebus_canopen::Options;
///
/// const OPTIONS: Options = Options::ALL.without_lss().without_block_transfer();
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Options<const PDOS: usize = 4> {
    pub(crate) objects: &'static [Object<Key>],
    pub(crate) lss: Option<Lss<PDOS>>,
    pub(crate) guarding: Option<Guarding<PDOS>>,
    pub(crate) block_transfer: Option<BlockTransfer<PDOS>>,
    pub(crate) sync_producer: Option<SyncProducer<PDOS>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lss<const N: usize> {
    pub(crate) receive: fn(&mut Services<N>, Instant, &[u8; 8], &mut dyn Application),
    pub(crate) reply: fn(&mut Services<N>) -> Option<Frame>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Guarding<const N: usize> {
    pub(crate) receive: fn(&mut Services<N>, Instant),
    pub(crate) reply: fn(&mut Services<N>) -> Option<Frame>,
    pub(crate) watch: fn(&mut Services<N>, Instant, &mut dyn Application),
}

type SyncProducer<const N: usize> =
    fn(&mut Services<N>, Instant, &mut dyn Application) -> Option<Frame>;

impl<const PDOS: usize> Options<PDOS> {
    /// Every service, as [`Node::new`](crate::Node::new) has them.
    pub const ALL: Self = Self {
        objects: Table::<true>::OBJECTS,
        lss: Some(Lss { receive: Services::receive_lss, reply: Services::next_lss_reply }),
        guarding: Some(Guarding {
            receive: Services::receive_guard_request,
            reply: Services::next_guard_reply,
            watch: Services::watch_life,
        }),
        block_transfer: Some(BlockTransfer::SERVICE),
        sync_producer: Some(Services::next_sync),
    };

    /// Leaves out the layer setting services. The node ignores their frames, so it needs a node id
    /// from its [`Config`](crate::Config). An id or a bit rate that was stored before still holds.
    #[must_use]
    pub const fn without_lss(self) -> Self {
        Self { lss: None, ..self }
    }

    /// Leaves out node guarding and life guarding, with the objects 100Ch and 100Dh. Masters use
    /// the heartbeat in their place.
    #[must_use]
    pub const fn without_guarding(self) -> Self {
        Self { guarding: None, ..self }
    }

    /// Leaves out SDO block transfers. A request for one gets the abort 05040001h, and the master
    /// then transfers in segments.
    #[must_use]
    pub const fn without_block_transfer(self) -> Self {
        Self { block_transfer: None, ..self }
    }

    /// Leaves out the SYNC producer. Setting bit 30 of 1005h gets the abort 06090030h. The node still
    /// follows another node's SYNC.
    #[must_use]
    pub const fn without_sync_producer(self) -> Self {
        Self { sync_producer: None, ..self }
    }

    /// Leaves out the names of the communication objects. No master can read them over the bus, and
    /// the EDS has them all the same.
    #[must_use]
    pub const fn without_names(self) -> Self {
        Self { objects: Table::<false>::OBJECTS, ..self }
    }

    /// What an EDS can tell of this choice, for a node of another size.
    pub(crate) const fn resized<const N: usize>(&self) -> &'static Options<N> {
        match (self.lss.is_some(), self.guarding.is_some()) {
            (true, true) => &Options::ALL,
            (true, false) => const { &Options::ALL.without_guarding() },
            (false, true) => const { &Options::ALL.without_lss() },
            (false, false) => const { &Options::ALL.without_lss().without_guarding() },
        }
    }
}

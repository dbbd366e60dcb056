//! The node as its host sees it.

use tarebus_base::Instant;
use tarebus_device::{
    WrongSize,
    dictionary::{Abort, Address},
};
use tarebus_support::Writer;

use crate::{
    Application, Config, DeclarationError, State,
    frame::{MAX_FRAME, MIN_FRAME, Message},
    objects::Own,
    station::Station,
};

/// A communication error between a node and its managing node.
#[doc(alias("Error", "communication error"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Trouble {
    /// Too many SoC frames were missing.
    #[error("the cycle has stopped, or is slower than 1006h says")]
    LostCycle,
    /// Too many PReq frames were missing.
    #[error("the managing node has stopped polling this node")]
    LostPolls,
    /// A PReq was shorter than the outputs.
    #[error("the PReq is too short: {0}")]
    Size(WrongSize),
    /// A PReq had this mapping version, which is not the node's.
    #[error("the PReq has mapping version {0:02X}h, and this node has 00h")]
    Version(u8),
    /// An SDO was aborted.
    #[error("the SDO for {0} got abort {code:08X}h: {1}", code = .1.code())]
    Sdo(Address, Abort),
}

/// A controlled node.
#[derive(Clone, Debug)]
pub struct Node {
    station: Station,
    answer: [u8; MAX_FRAME],
}

impl Node {
    /// A node for `device`, on a port with this MAC address.
    ///
    /// Fails if the declaration is wrong.
    pub fn new(
        config: impl Into<Config>,
        mac: [u8; 6],
        device: &impl Application,
    ) -> Result<Self, DeclarationError> {
        let own = Own::new(config.into(), mac, device)?;
        Ok(Self { station: Station::new(own), answer: [0; _] })
    }

    /// Says that the port has another MAC address, as after an adapter was replaced.
    pub fn set_mac(&mut self, mac: [u8; 6]) {
        self.station.own.mac = mac;
    }

    /// The NMT state.
    pub fn state(&self) -> State {
        self.station.own.state
    }

    /// Whether the managing node's outputs act.
    pub fn has_outputs(&self) -> bool {
        self.station.driven_until.is_some()
    }

    /// The latest communication error, if there has been one since the last call.
    #[doc(alias = "take_error")]
    pub fn take_trouble(&mut self) -> Option<Trouble> {
        self.station.error.take()
    }

    /// Takes an Ethernet frame. Returns the answer, which must go at once or not at all.
    pub fn receive(
        &mut self,
        now: Instant,
        frame: &[u8],
        device: &mut impl Application,
    ) -> Option<&[u8]> {
        let message = Message::parse(frame, self.station.own.config.id)?;
        self.station.watch(now, device);
        let mut answer = Writer::little(&mut self.answer);
        self.station.take(now, message, device, &mut answer);
        (answer.position() != 0).then(|| _ = answer.pad_to(MIN_FRAME)).and(answer.finish())
    }

    /// Lets time pass. Call it by [`poll_at`](Self::poll_at).
    pub fn poll(&mut self, now: Instant, device: &mut impl Application) {
        self.station.watch(now, device);
    }

    /// When [`poll`](Self::poll) next has work to do.
    pub fn poll_at(&self) -> Instant {
        self.station.poll_at()
    }
}

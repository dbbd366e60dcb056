//! The NMT state machine of a controlled node.

use crate::NodeId;

/// A node's NMT state. The numbers are those on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It listens for a managing node.
    NotActive = 0x1C,
    /// It has heard none for a while, and goes on listening.
    BasicEthernet = 0x1E,
    /// It answers, but the cycle has not begun or has been lost.
    PreOperational1 = 0x1D,
    /// It follows the cycle, and is being configured.
    PreOperational2 = 0x5D,
    /// It waits to be started.
    ReadyToOperate = 0x6D,
    /// Its process data is valid.
    Operational = 0xFD,
    /// It answers no polls.
    Stopped = 0x4D,
}

const START: u8 = 0x21;
const STOP: u8 = 0x22;
const ENTER_PRE_OPERATIONAL_2: u8 = 0x23;
const ENABLE_READY_TO_OPERATE: u8 = 0x24;
/// Of the node, of its communication, of its configuration, and of its software.
pub(crate) const RESETS: core::ops::RangeInclusive<u8> = 0x28..=0x2B;
/// The one that keeps what was written to the communication parameters, and puts it in force.
pub(crate) const RESET_CONFIGURATION: u8 = 0x2A;
/// Added to a command that has a list of nodes.
const EXTENDED: u8 = 0x20;

impl State {
    pub(crate) fn is_listening(self) -> bool {
        matches!(self, Self::NotActive | Self::BasicEthernet)
    }

    pub(crate) fn answers_polls(self) -> bool {
        matches!(self, Self::PreOperational2 | Self::ReadyToOperate | Self::Operational)
    }

    pub(crate) fn watches_the_cycle(self) -> bool {
        matches!(self, Self::ReadyToOperate | Self::Operational | Self::Stopped)
    }

    /// A command that is out of turn changes nothing.
    pub(crate) fn after(self, command: u8) -> Self {
        match (self, command) {
            (Self::PreOperational2, ENABLE_READY_TO_OPERATE) => Self::ReadyToOperate,
            (Self::ReadyToOperate, START) => Self::Operational,
            (_, STOP) if self.answers_polls() => Self::Stopped,
            (Self::Operational | Self::Stopped, ENTER_PRE_OPERATIONAL_2) => Self::PreOperational2,
            _ => self,
        }
    }
}

/// The plain form of a command, unless its list leaves this node out.
pub(crate) fn plain(code: u8, list: &[u8], NodeId(own): NodeId) -> Option<u8> {
    let is_listed =
        || list.get(usize::from(own / 8)).is_some_and(|bits| bits >> (own % 8) & 1 == 1);
    match code {
        0x40..0x60 => is_listed().then_some(code - EXTENDED),
        _ => Some(code),
    }
}

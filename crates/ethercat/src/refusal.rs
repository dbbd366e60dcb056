//! The AL status codes, and what each means to whoever reads the log.

use core::fmt;

use crate::{State, layout::SyncManager, wire::SyncManagerRegisters};

pub(crate) const INVALID_STATE_CHANGE: u16 = 0x0011;
pub(crate) const UNKNOWN_STATE: u16 = 0x0012;
pub(crate) const NO_BOOTSTRAP: u16 = 0x0013;
pub(crate) const INVALID_MAILBOX: u16 = 0x0016;
pub(crate) const INVALID_OUTPUTS: u16 = 0x001D;
pub(crate) const INVALID_INPUTS: u16 = 0x001E;
pub(crate) const INVALID_WATCHDOG: u16 = 0x001F;
pub(crate) const INVALID_DC_SYNC: u16 = 0x0030;
pub(crate) const SYNC0_CYCLE_TIME: u16 = 0x0036;

/// Why a SubDevice refused a state or fell out of one. It shows as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Refusal {
    pub(crate) code: u16,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cause {
    Request { from: State, to: u8 },
    SyncManager { expected: SyncManager, length: usize, found: SyncManagerRegisters },
    Other(&'static str),
}

impl core::error::Error for Refusal {}

impl Refusal {
    pub(crate) const WATCHDOG: Self = Self::other(0x001B, "the master's outputs stopped coming");
    pub(crate) const SYNC_LOST: Self = Self::other(0x002C, "SYNC0 has stopped");
    pub(crate) const NO_SYNC: Self = Self::other(0x002D, "SYNC0 has not begun");
    pub(crate) const STOPPED: Self = Self::other(0x0001, "the device has been shut down");

    pub(crate) const fn other(code: u16, cause: &'static str) -> Self {
        Self { code, cause: Cause::Other(cause) }
    }

    /// The AL status code that the master was given.
    pub fn code(self) -> u16 {
        self.code
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AL status code {:04X}h: ", self.code)?;
        match self.cause {
            Cause::Request { from, to } => write!(f, "there is no way from {from:?} to state {to}"),
            Cause::Other(cause) => f.write_str(cause),
            Cause::SyncManager { expected, length, found } => write!(
                f,
                "sync manager {} should have {length} bytes at {:04X}h with control {:02X}h, but has {} at {:04X}h with {:02X}h and is {}",
                expected.number,
                expected.start,
                expected.control,
                found.length.get(),
                found.physical_start_address.get(),
                found.control,
                if found.is_enabled() { "on" } else { "off" },
            ),
        }
    }
}

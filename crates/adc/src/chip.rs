//! What the drivers share.

use core::fmt::Debug;

use tarebus_base::Duration;

/// Why a chip gave no conversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum ChipError<E: Debug> {
    /// The pins or the bus failed.
    #[error("cannot reach the chip: {0:?}")]
    Bus(E),
    /// A pin that selects the channel could not be set.
    #[error("cannot select the channel")]
    Select,
    /// What answers is not this chip, or a line is stuck.
    #[error("the chip does not answer as it should: check its type, wiring and supply")]
    WrongAnswer,
    /// The data did not match its checksum.
    #[error("wrong checksum: check the wiring, or lower the clock")]
    Checksum,
    /// The chip has lost its set-up, and with it its gain.
    #[error("the chip has restarted: check its supply")]
    Restarted,
    /// The chip could not calibrate its own offset.
    #[error("the chip's own calibration failed: check its supply and reference")]
    Calibration,
}

/// The value of the lowest 24 bits, in two's complement.
pub(crate) fn signed_24(bits: u32) -> i32 {
    (bits << 8).cast_signed() >> 8
}

/// A rate that a chip offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rate {
    pub(crate) hertz: u16,
    /// What selects it in the chip's register.
    pub(crate) code: u8,
}

impl Rate {
    pub(crate) const fn new(hertz: u16, code: u8) -> Self {
        Self { hertz, code }
    }

    /// Takes the nearest of `rates`, and returns whether that is a change.
    pub(crate) fn select(&mut self, rates: &[Self], hertz: u32) -> bool {
        let nearest = rates.iter().min_by_key(|rate| hertz.abs_diff(rate.hertz.into()));
        nearest.is_some_and(|&new| core::mem::replace(self, new) != new)
    }

    /// How often to ask for a conversion so as to miss none.
    pub(crate) fn poll(self) -> Duration {
        Duration::from_micros((250_000 / u32::from(self.hertz)).into())
    }
}

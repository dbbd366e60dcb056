//! What a slave tells about itself.

use core::fmt;

use tarebus_device::Faults;
use tarebus_support::Writer;

/// Six bytes, a block for the device, and one for each channel.
pub(crate) const MAX_DIAGNOSIS: usize = 6 + 2 + 8 * 3;

// The flags of station status 1, in the high byte, and of station status 2, in the low byte.
pub(crate) const NOT_READY: u16 = 0x0200;
const CONFIGURATION_FAULT: u16 = 0x0400;
const EXTENDED: u16 = 0x0800;
const NOT_SUPPORTED: u16 = 0x1000;
const PARAMETER_FAULT: u16 = 0x4000;
pub(crate) const PARAMETERS_NEEDED: u16 = 0x0001;
const ALWAYS: u16 = 0x0004;
pub(crate) const WATCHDOG_ON: u16 = 0x0008;
pub(crate) const FROZEN: u16 = 0x0010;
pub(crate) const SYNCED: u16 = 0x0020;

/// Why a master was sent back to the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refusal {
    /// Its parameters are for another device.
    IdentNumber {
        /// The slave's ident number.
        expected: u16,
        /// The ident number that the master has sent.
        found: u16,
    },
    /// Its parameters have the wrong length, or a watchdog of no time.
    Parameters,
    /// It has asked for a mode that we lack, or that its parameters did not announce.
    Unsupported,
    /// Its configuration has a module that we lack, or one twice.
    Configuration {
        /// The module's position in the configuration, counted from 1.
        slot: usize,
    },
    /// Its outputs have another length than it has configured.
    Length {
        /// What it has configured.
        expected: usize,
        /// What it has sent.
        found: usize,
    },
}

impl Refusal {
    pub(crate) fn flag(self) -> u16 {
        match self {
            Self::IdentNumber { .. } | Self::Parameters => PARAMETER_FAULT,
            Self::Unsupported => NOT_SUPPORTED,
            Self::Configuration { .. } | Self::Length { .. } => CONFIGURATION_FAULT,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IdentNumber { expected, found } => {
                write!(
                    f,
                    "the master expects ident number {found:04X}h, and this is {expected:04X}h"
                )
            }
            Self::Parameters => {
                f.write_str("the master's parameters are not those of the GSD file")
            }
            Self::Unsupported => f.write_str("the master has asked for a mode that is not there"),
            Self::Configuration { slot } => {
                write!(f, "the master's module {slot} is not in the GSD file, or is there twice")
            }
            Self::Length { expected, found } => {
                write!(f, "the master has sent {found} bytes of outputs, not {expected}")
            }
        }
    }
}

impl core::error::Error for Refusal {}

pub(crate) fn put(
    flags: u16,
    master: Option<u8>,
    ident: u16,
    faults: Faults,
    data: &mut Writer<'_>,
) {
    const DEVICE_BLOCK_OF_2: u8 = 0x02;
    // In the first slot, an input, of a word, with a broken wire.
    const CHANNEL_BLOCK: [u8; 3] = [0x80, 0x40, 0xA0 | 6];
    let extended = if faults == Faults::NONE { 0 } else { EXTENDED };
    data.u16(flags | extended | ALWAYS).u8(0).u8(master.unwrap_or(0xFF)).u16(ident);
    if faults.is_general() {
        data.u8(DEVICE_BLOCK_OF_2).u8(1);
    }
    for channel in (0..8).filter(|channel| faults.channels() >> channel & 1 == 1) {
        let [slot, direction, error] = CHANNEL_BLOCK;
        data.bytes(&[slot, direction | channel, error]);
    }
}

//! The standard image as a master sees it.

use tarebus_device::dictionary::DataType::{I32, U16};

use crate::ByteOrder;

bitflags::bitflags! {
    /// The status word of the standard profile.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct StatusWord: u16 {
        /// A load cell has a fault. If the weight is valid all the same, that cell is emulated.
        const CELL_FAULT = 1 << 0;
        /// The ADC is silent.
        const ADC_FAULT = 1 << 1;
        /// The gross weight is more than 9 divisions above the capacity.
        const OVERLOAD = 1 << 2;
        /// The gross weight is above 110 % of the capacity.
        const FAR_OVERLOAD = 1 << 3;
        /// The gross weight has more than six digits.
        const GROSS_OVERFLOW = 1 << 4;
        /// The net weight has more than six digits.
        const NET_OVERFLOW = 1 << 5;
        /// The gross weight is too far below zero.
        const UNDERLOAD = 1 << 6;
        /// The gross weight is negative.
        const GROSS_NEGATIVE = 1 << 7;
        /// The net weight is negative.
        const NET_NEGATIVE = 1 << 8;
        /// The peak is negative.
        const PEAK_NEGATIVE = 1 << 9;
        /// A tare is in use.
        const NET = 1 << 10;
        /// The weight is valid and at rest.
        const STABLE = 1 << 11;
        /// The gross weight is within a quarter division of zero.
        const CENTRE_OF_ZERO = 1 << 12;
        /// The weights may be used.
        const VALID = 1 << 13;
        /// The scale is starting, is not calibrated, or could not read its storage.
        const NOT_READY = 1 << 14;
        /// Changes four times a second while samples flow.
        const PULSE = 1 << 15;
    }
}

/// The standard image to the master.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inputs {
    /// The gross weight, without its decimal point.
    pub gross: i32,
    /// The net weight, without its decimal point.
    pub net: i32,
    /// What the last reading command has read.
    pub exchange: i32,
    /// Use the weights only with [`StatusWord::VALID`].
    pub status: StatusWord,
    /// A bit for each input that is on.
    pub inputs: u16,
    /// A bit for each output that is on.
    pub outputs: u16,
    /// The number of finished commands in the high byte, and the last one's refusal in the low.
    pub result: u16,
}

impl Inputs {
    /// The image in these bytes.
    pub fn from_bytes(bytes: &[u8; 20], order: ByteOrder) -> Self {
        let long = |at| order.take(I32, bytes.get(at..at + 4).unwrap_or_default()) as i32;
        let word = |at| order.take(U16, bytes.get(at..at + 2).unwrap_or_default()) as u16;
        Self {
            gross: long(0),
            net: long(4),
            exchange: long(8),
            status: StatusWord::from_bits_retain(word(12)),
            inputs: word(14),
            outputs: word(16),
            result: word(18),
        }
    }
}

/// The standard image from the master.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    /// A command runs when this changes.
    pub command: u16,
    /// A bit for each output that is to be on. Bit 15 overrides the outputs' functions.
    pub outputs: u16,
    /// The command's argument.
    pub exchange: i32,
}

impl Outputs {
    /// Its bytes.
    pub fn to_bytes(self, order: ByteOrder) -> [u8; 8] {
        let mut bytes = [0; 8];
        order.put(U16, self.command.into(), &mut bytes[..2]);
        order.put(U16, self.outputs.into(), &mut bytes[2..4]);
        order.put(I32, self.exchange.into(), &mut bytes[4..]);
        bytes
    }
}

/// The parity bit of a serial port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parity {
    /// There is none.
    None,
    /// Even.
    Even,
    /// Odd.
    Odd,
}

/// What masters have set for a device's serial ports. `None` leaves it as the host has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PortFormat {
    /// The bits a second.
    pub baud: Option<u32>,
    /// The parity.
    pub parity: Option<Parity>,
    /// Whether there are two stop bits.
    pub two_stop_bits: Option<bool>,
}

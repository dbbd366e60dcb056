//! The two wires of the HX711 and the ADS123x: a clock to the chip, and data from it.

use core::fmt::Debug;

use embedded_hal::{
    delay::DelayNs,
    digital::{Error, ErrorKind, InputPin, OutputPin},
    spi::SpiDevice,
};

use crate::{ChipError, chip::signed_24};

/// A clock line and a data line.
///
/// The clock must rest low. It must never stay high for as long as 50 µs: an HX711 then powers
/// down in the middle of a word, and the rest reads as ones.
pub trait Wires {
    /// Why a line could not be set or read.
    type Error: Debug;

    /// Whether the data line is low, without a pulse.
    ///
    /// Fails if a line cannot be set or read.
    fn is_low(&mut self) -> Result<bool, Self::Error>;

    /// Sends up to 32 pulses, high and low for at least 0.2 µs each. Returns the level of the data
    /// line after each, with the last in bit 0.
    ///
    /// Fails if a line cannot be set or read, which may be after some of the pulses.
    fn pulse(&mut self, pulses: u8) -> Result<u32, Self::Error>;
}

/// The conversion that is waiting, if one is. The pulses past the 24th tell the chip what to do next.
pub(crate) fn conversion<W: Wires>(
    wires: &mut W,
    more_pulses: u8,
) -> Result<Option<i32>, ChipError<W::Error>> {
    if !wires.is_low().map_err(ChipError::Bus)? {
        return Ok(None);
    }
    let bits = wires.pulse(24 + more_pulses).map_err(ChipError::Bus)?;
    // The 25th pulse raises the data line. One that is stuck low would read as an endless 0.
    match bits >> (more_pulses - 1) & 1 {
        1 => Ok(Some(signed_24(bits >> more_pulses))),
        _ => Err(ChipError::WrongAnswer),
    }
}

/// [`Wires`] on two pins of a microcontroller.
///
/// Each pulse is sent in a critical section of about 1 µs, so the firmware needs an implementation
/// of the `critical-section` crate. On Linux nothing can hold the scheduler off: use [`SpiWires`].
#[derive(Debug)]
pub struct Pins<C, D, T> {
    clock: C,
    data: D,
    delay: T,
}

impl<C: OutputPin, D: InputPin, T: DelayNs> Pins<C, D, T> {
    /// Give `data` a pull-up, so that a chip that is missing stays silent.
    pub fn new(clock: C, data: D, delay: T) -> Self {
        Self { clock, data, delay }
    }
}

impl<C: OutputPin, D: InputPin, T: DelayNs> Wires for Pins<C, D, T> {
    type Error = ErrorKind;

    fn is_low(&mut self) -> Result<bool, ErrorKind> {
        // Wakes a chip whose clock started out high.
        self.clock.set_low().map_err(|error| error.kind())?;
        self.data.is_low().map_err(|error| error.kind())
    }

    fn pulse(&mut self, pulses: u8) -> Result<u32, ErrorKind> {
        (0..pulses).try_fold(0, |bits, _| {
            let sent = critical_section::with(|_| {
                self.clock.set_high()?;
                self.delay.delay_us(1);
                self.clock.set_low()
            });
            sent.map_err(|error| error.kind())?;
            self.delay.delay_us(1);
            Ok(bits << 1 | u32::from(self.data.is_high().map_err(|error| error.kind())?))
        })
    }
}

/// [`Wires`] on an SPI controller, whose hardware times the pulses.
///
/// MOSI is the chip's clock, and MISO its data. SCK and chip select stay unconnected, so the bus
/// can have no other device. Use 100 kHz to 1 MHz, and a controller whose MOSI rests low.
#[derive(Debug)]
pub struct SpiWires<S>(S);

impl<S: SpiDevice> SpiWires<S> {
    /// Give MISO a pull-up, so that a chip that is missing stays silent.
    pub fn new(spi: S) -> Self {
        Self(spi)
    }
}

impl<S: SpiDevice> Wires for SpiWires<S> {
    type Error = S::Error;

    fn is_low(&mut self) -> Result<bool, S::Error> {
        let mut levels = [0];
        self.0.transfer_in_place(&mut levels).map(|()| levels == [0])
    }

    fn pulse(&mut self, pulses: u8) -> Result<u32, S::Error> {
        // A pulse is a one and a zero, so that a pause between two bytes finds the clock low.
        let halves = (0..pulses.min(32)).map(|pulse| 62 - 2 * pulse);
        let mut bytes = halves.clone().fold(0_u64, |sent, low| sent | 2 << low).to_be_bytes();
        self.0.transfer_in_place(&mut bytes)?;
        let levels = u64::from_be_bytes(bytes);
        Ok(halves.fold(0, |bits, low| bits << 1 | (levels >> low & 1) as u32))
    }
}

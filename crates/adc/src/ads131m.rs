use crc::{CRC_16_IBM_3740, Crc, NoTable};
use embedded_hal::spi::SpiDevice;
use tarebus_base::{Duration, Instant};
use tarebus_core::{Adc, MAX_CELLS, Sample};

use crate::{
    ChipError,
    chip::{Rate, signed_24},
};

const CHECKSUM: Crc<u16, NoTable> = Crc::<u16, NoTable>::new(&CRC_16_IBM_3740);

// The answer to a command comes in the next frame. That to NULL is the status.
const NULL: u16 = 0x0000;
const RESET: u16 = 0x0011;
const RESET_DONE: u16 = 0xFF20;
const READ: u16 = 0xA000;
const WRITE: u16 = 0x6000;

const STATUS_RESET: u16 = 0x0400;

const MODE: u16 = 0x02;
/// Words of 24 bits and the SPI time-out, as after a reset, but with the reset flag cleared.
const MODE_RUNNING: u16 = 0x0110;
const CLOCK: u16 = 0x03;
const HIGH_RESOLUTION: u16 = 0x0002;
const EXTERNAL_REFERENCE: u16 = 0x0040;
const NO_CRYSTAL: u16 = 0x0080;
const GAINS: [u16; 2] = [0x04, 0x05];
const GAIN_128: u32 = 0x7777_7777;

/// With a clock of 8.192 MHz.
const DEFAULT_RATE: Rate = Rate::new(250, 7);
const RATES: [Rate; 4] = [DEFAULT_RATE, Rate::new(500, 6), Rate::new(1000, 5), Rate::new(2000, 4)];

const RESET_TIME: Duration = Duration::from_millis(1);
/// Two conversions may be queued from before the set-up, and the filter needs three.
const UNSETTLED: u8 = 5;

/// A chip of the ADS131M0x family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(u8)]
pub enum Ads131mModel {
    /// Two channels.
    M02 = 2,
    /// Three channels.
    M03 = 3,
    /// Four channels.
    M04 = 4,
    /// Six channels.
    M06 = 6,
    /// Eight channels.
    M08 = 8,
}

/// Texas Instruments' ADS131M0x, which converts all its channels at the same instant.
///
/// Use SPI mode 1, and give the chip a clock of 8.192 MHz. DRDY need not be connected. Every frame's
/// checksum is checked. The chip's own reference does not follow the cells' excitation, so that has
/// to be as steady as the weight is to be. At this gain the inputs must stay 1.8 V below AVDD, and
/// nothing shows if they do not: on a supply of 3.3 V, excite the cells with 2.5 V.
#[derive(Debug)]
pub struct Ads131m<S> {
    spi: S,
    channels: u8,
    cells: u8,
    options: u16,
    rate: Rate,
    state: State,
    ask_at: Instant,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Unknown,
    Resetting,
    Converting { unsettled: u8 },
}

/// The answer, a word for each channel, and the checksum.
type Frame = [[u8; 3]; MAX_CELLS + 2];

impl<S: SpiDevice> Ads131m<S> {
    /// A cell on each channel.
    pub fn new(spi: S, model: Ads131mModel) -> Self {
        Self {
            spi,
            channels: model as u8,
            cells: model as u8,
            options: HIGH_RESOLUTION,
            rate: DEFAULT_RATE,
            state: State::Unknown,
            ask_at: Instant::ZERO,
        }
    }

    /// Cells on the first channels only.
    #[must_use]
    pub fn with_cells(self, cells: u8) -> Self {
        Self { cells: cells.clamp(1, self.channels), ..self }
    }

    /// Uses the reference on REFIN. Only the M06 and the M08 have that pin; on the others, reading
    /// fails.
    #[must_use]
    pub fn with_external_reference(self) -> Self {
        Self { options: self.options | EXTERNAL_REFERENCE, ..self }
    }

    /// Turns off the crystal oscillator of an M06 or M08 whose clock comes from outside.
    #[must_use]
    pub fn with_external_clock(self) -> Self {
        Self { options: self.options | NO_CRYSTAL, ..self }
    }

    fn send(&mut self, words: [u16; 2]) -> Result<Frame, ChipError<S::Error>> {
        let mut frame = Frame::default();
        for (slot, [high, low]) in frame.iter_mut().zip(words.map(u16::to_be_bytes)) {
            *slot = [high, low, 0];
        }
        let used = frame.get_mut(..usize::from(self.channels) + 2).unwrap_or_default();
        self.spi.transfer_in_place(used.as_flattened_mut()).map_err(ChipError::Bus)?;
        Ok(frame)
    }

    /// The answer to the previous command, and the frame that it came in.
    fn receive(&mut self) -> Result<(u16, Frame), ChipError<S::Error>> {
        let frame = self.send([NULL, 0])?;
        let value = |&[high, low, _]: &[u8; 3]| u16::from_be_bytes([high, low]);
        match frame.get(..usize::from(self.channels) + 2).and_then(<[_]>::split_last) {
            Some((sum, words)) if CHECKSUM.checksum(words.as_flattened()) == value(sum) => {
                Ok((value(&frame[0]), frame))
            }
            _ => Err(ChipError::Checksum),
        }
    }

    fn set_up(&mut self) -> Result<(), ChipError<S::Error>> {
        // Unchecked, since another model has its checksum in another place.
        let [[high, low, _], ..] = self.send([NULL, 0])?;
        if u16::from_be_bytes([high, low]) != RESET_DONE | u16::from(self.channels) {
            return Err(ChipError::WrongAnswer);
        }
        let enabled = u16::from(u8::MAX >> (8 - self.channels)) << 8;
        let gains = GAIN_128 >> (32 - 4 * self.channels);
        let values = [
            // First, so that a restart during the set-up shows as well.
            (MODE, MODE_RUNNING),
            (CLOCK, enabled | self.options | u16::from(self.rate.code) << 2),
            (GAINS[0], gains as u16),
            (GAINS[1], (gains >> 16) as u16),
        ];
        for (register, value) in values.into_iter().filter(|&(_, value)| value != 0) {
            self.send([WRITE | register << 7, value])?;
            self.send([READ | register << 7, 0])?;
            if self.receive()?.0 != value {
                return Err(ChipError::WrongAnswer);
            }
        }
        Ok(())
    }

    fn step(&mut self, now: Instant) -> Result<Option<Sample>, ChipError<S::Error>> {
        match self.state {
            State::Unknown => {
                self.send([RESET, 0])?;
                (self.state, self.ask_at) = (State::Resetting, now + RESET_TIME);
                Ok(None)
            }
            State::Resetting => {
                self.set_up()?;
                self.state = State::Converting { unsettled: UNSETTLED };
                Ok(None)
            }
            State::Converting { unsettled } => {
                let (status, [_, words @ ..]) = self.receive()?;
                let ready = u16::from(u8::MAX >> (8 - self.cells));
                if status & STATUS_RESET != 0 {
                    return Err(ChipError::Restarted);
                } else if status & ready != ready {
                    return Ok(None);
                }
                self.state = State::Converting { unsettled: unsettled.saturating_sub(1) };
                let counts = words.map(|[a, b, c]| signed_24(u32::from_be_bytes([0, a, b, c])));
                let counts = counts.into_iter().take(self.cells.into());
                Ok((unsettled == 0).then(|| Sample::new(now, counts)))
            }
        }
    }
}

impl<S: SpiDevice> Adc for Ads131m<S> {
    type Error = ChipError<S::Error>;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Self::Error> {
        if now < self.ask_at {
            return Ok(None);
        }
        self.ask_at = now + self.rate.poll();
        self.step(now).inspect_err(|_| self.state = State::Unknown)
    }

    fn ready_at(&self) -> Option<Instant> {
        Some(self.ask_at)
    }

    fn set_rate(&mut self, hertz: u32) -> Result<(), Self::Error> {
        if self.rate.select(&RATES, hertz) {
            self.state = State::Unknown;
        }
        Ok(())
    }
}

//! Microchip's LAN9252, on SPI.
//!
//! The chip's own registers are reached directly, 32 bits at a time. The EtherCAT core is behind
//! them: its registers through a command and a data register, and its process RAM through two FIFOs.

use embedded_hal::spi::{Operation, SpiDevice};
use tarebus_support::copy;

use crate::{Controller, register::PROCESS_RAM};

// SPI instructions.
const WRITE: u8 = 0x02;
const READ: u8 = 0x03;

// The chip's registers.
const ID_AND_REVISION: u16 = 0x050;
const BYTE_TEST: u16 = 0x064;
const HARDWARE_CONFIGURATION: u16 = 0x074;
const CSR_DATA: u16 = 0x300;
const CSR_COMMAND: u16 = 0x304;

const TEST_PATTERN: u32 = 0x8765_4321;
const CHIP_ID: u32 = 0x9252;
const READY: u32 = 1 << 27;
const BUSY: u32 = 1 << 31;
const CSR_READ: u32 = 1 << 30;
const FIFO_ABORT: u32 = 1 << 30;

/// How often a register is read for something that takes the chip microseconds.
const PATIENCE: usize = 1000;

/// The registers of one direction of process RAM access.
#[derive(Clone, Copy)]
struct Fifo {
    data: u16,
    address_and_length: u16,
    command: u16,
}

const READ_FIFO: Fifo = Fifo { data: 0x000, address_and_length: 0x308, command: 0x30C };
const WRITE_FIFO: Fifo = Fifo { data: 0x020, address_and_length: 0x310, command: 0x314 };

/// A LAN9252 on an SPI device in mode 0. Its EEPROM must hold the [`Sii`](crate::Sii).
#[derive(Debug)]
pub struct Lan9252<S>(S);

/// Why a LAN9252 could not be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Lan9252Error<E> {
    /// The SPI device failed.
    #[error("SPI failed: {0:?}")]
    Spi(E),
    /// What answers, if anything does, is no LAN9252, or is still in reset.
    #[error("no LAN9252 answers: check power, wiring, and that its EEPROM selects SPI")]
    Absent,
    /// It did not finish an access.
    #[error("the LAN9252 stays busy")]
    Busy,
}

type Result<T, S> =
    core::result::Result<T, Lan9252Error<<S as embedded_hal::spi::ErrorType>::Error>>;

impl<S: SpiDevice> Lan9252<S> {
    /// The driver. It touches the chip only when it is used.
    pub fn new(spi: S) -> Self {
        Self(spi)
    }

    /// Checks that the chip is there and out of reset, which takes it some milliseconds.
    ///
    /// Fails with [`Lan9252Error::Absent`] until it is, or with the error of the SPI device.
    pub fn probe(&mut self) -> Result<(), S> {
        let is_there = self.get(BYTE_TEST)? == TEST_PATTERN
            && self.get(HARDWARE_CONFIGURATION)? & READY != 0
            && self.get(ID_AND_REVISION)? >> 16 == CHIP_ID;
        is_there.then_some(()).ok_or(Lan9252Error::Absent)
    }

    fn get(&mut self, register: u16) -> Result<u32, S> {
        let ([high, low], mut value) = (register.to_be_bytes(), [0; 4]);
        self.0
            .transaction(&mut [Operation::Write(&[READ, high, low]), Operation::Read(&mut value)])
            .map_err(Lan9252Error::Spi)?;
        Ok(u32::from_le_bytes(value))
    }

    fn set(&mut self, register: u16, value: u32) -> Result<(), S> {
        let ([high, low], [a, b, c, d]) = (register.to_be_bytes(), value.to_le_bytes());
        self.0.write(&[WRITE, high, low, a, b, c, d]).map_err(Lan9252Error::Spi)
    }

    fn wait(&mut self, register: u16, is_done: impl Fn(u32) -> bool) -> Result<u32, S> {
        for _ in 0..PATIENCE {
            let value = self.get(register)?;
            if is_done(value) {
                return Ok(value);
            }
        }
        Err(Lan9252Error::Busy)
    }

    /// One access to the core's registers.
    fn command(&mut self, flags: u32, address: u16, size: usize) -> Result<(), S> {
        let command = flags | (size as u32) << 16 | u32::from(address);
        self.set(CSR_COMMAND, BUSY | command)?;
        // A data line that is stuck low never looks busy, and would read as a chip full of zeros.
        let echo = self.wait(CSR_COMMAND, |value| value & BUSY == 0)?;
        if echo == command { Ok(()) } else { self.probe() }
    }

    /// Moves `length` bytes through a FIFO. `word` is called for each 32 bits, with the position in
    /// the data of its first byte, which is negative if the address is not aligned.
    fn stream(
        &mut self,
        fifo: Fifo,
        address: u16,
        length: usize,
        mut word: impl FnMut(&mut Self, isize) -> Result<(), S>,
    ) -> Result<(), S> {
        self.set(fifo.command, FIFO_ABORT)?;
        self.wait(fifo.command, |value| value & BUSY == 0)?;
        self.set(fifo.address_and_length, (length as u32) << 16 | u32::from(address))?;
        self.set(fifo.command, BUSY)?;
        let available = |value: u32| if value & 1 == 0 { 0 } else { value >> 8 & 0x1F };
        let mut room = 0;
        for position in (-((address % 4) as isize)..length as isize).step_by(4) {
            if room == 0 {
                room = available(self.wait(fifo.command, |value| available(value) != 0)?);
            }
            room -= 1;
            word(self, position)?;
        }
        self.wait(fifo.command, |value| value & BUSY == 0).map(drop)
    }
}

/// Splits a range of registers into accesses of 1, 2 or 4 bytes that are aligned to their size.
fn accesses(address: u16, length: usize) -> impl Iterator<Item = (u16, core::ops::Range<usize>)> {
    let mut done = 0;
    core::iter::from_fn(move || {
        let at = address.wrapping_add(done as u16);
        let size = [4, 2, 1]
            .into_iter()
            .find(|&size| done + size <= length && usize::from(at) % size == 0)?;
        done += size;
        Some((at, done - size..done))
    })
}

impl<S: SpiDevice> Controller for Lan9252<S> {
    type Error = Lan9252Error<S::Error>;

    fn read(&mut self, address: u16, data: &mut [u8]) -> Result<(), S> {
        if address >= PROCESS_RAM && !data.is_empty() {
            return self.stream(READ_FIFO, address, data.len(), |chip, position| {
                for (at, byte) in (position..).zip(chip.get(READ_FIFO.data)?.to_le_bytes()) {
                    data.get_mut(at as usize).into_iter().for_each(|to| *to = byte);
                }
                Ok(())
            });
        }
        accesses(address, data.len()).try_for_each(|(at, range)| {
            self.command(CSR_READ, at, range.len())?;
            let bytes = self.get(CSR_DATA)?.to_le_bytes();
            copy(data.get_mut(range).unwrap_or_default(), &bytes);
            Ok(())
        })
    }

    fn write(&mut self, address: u16, data: &[u8]) -> Result<(), S> {
        let word = |position: isize| {
            u32::from_le_bytes(core::array::from_fn(|n| {
                data.get((position + n as isize) as usize).copied().unwrap_or(0)
            }))
        };
        if address >= PROCESS_RAM && !data.is_empty() {
            return self.stream(WRITE_FIFO, address, data.len(), |chip, position| {
                chip.set(WRITE_FIFO.data, word(position))
            });
        }
        accesses(address, data.len()).try_for_each(|(at, range)| {
            self.set(CSR_DATA, word(range.start as isize))?;
            self.command(0, at, range.len())
        })
    }
}

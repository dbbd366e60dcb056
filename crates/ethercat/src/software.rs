//! A slave controller in software: [`frame`] takes datagrams apart, [`fmmu`] maps logical
//! addresses, [`sync_manager`] guards the process RAM, and [`registers`] has all side effects.

mod clock;
mod fmmu;
mod frame;
mod registers;
mod sync_manager;

use core::convert::Infallible;

use tarebus_base::Instant;

use self::sync_manager::Buffers;
use crate::{Controller, Sii, register};

/// 4 KiB of registers, and 4 KiB of process RAM.
const MEMORY: usize = 0x2000;
const SYNC_MANAGERS: u8 = 4;
const FMMUS: u8 = 4;

/// A slave controller that is only a program, for development, for CI, and for the end of a line.
///
/// It is no replacement for the chip. It takes a whole frame in before it answers, so it delays a
/// line by what the host takes; it has no second port to pass frames on to; and its clock is the
/// host's, which it does not adjust.
#[derive(Clone, Debug)]
pub struct Software {
    memory: [u8; MEMORY],
    eeprom: Sii,
    buffers: [Buffers; SYNC_MANAGERS as usize],
    now: Instant,
    watchdog_ends: Option<Instant>,
    /// The system time of the next SYNC0, in nanoseconds.
    next_sync0: Option<u64>,
}

/// A frame is cut short, or its lengths are impossible. It must not be sent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("a frame is cut short or has impossible lengths")]
#[non_exhaustive]
pub struct MalformedFrame;

/// Who makes an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Master,
    Stack,
}

impl Software {
    /// A controller just after power-up, with `eeprom` beside it, at the end of a line.
    pub fn new(eeprom: Sii) -> Self {
        let mut controller = Self {
            memory: [0; MEMORY],
            eeprom,
            buffers: Default::default(),
            now: Instant::ZERO,
            watchdog_ends: None,
            next_sync0: None,
        };
        controller.power_up();
        controller.set_followed(false);
        controller
    }

    /// Says whether another controller gets each frame after this one.
    pub fn set_followed(&mut self, followed: bool) {
        // The stack is alive and port 0 has a link; then two bits a port: closed, or communicating.
        let status: u16 = 0x5213 | if followed { 0x0820 } else { 0x0400 };
        self.set(register::DL_STATUS, status.to_le_bytes());
    }

    /// Works on the datagrams in `frame`, which begins after the Ethernet header.
    ///
    /// A malformed frame changes nothing, and is counted in register 030Ch.
    pub fn process(&mut self, now: Instant, frame: &mut [u8]) -> Result<(), MalformedFrame> {
        self.poll(now);
        if let Err(malformed) = frame::for_each_datagram(frame, |_| ()) {
            self.count(registers::MALFORMED_FRAMES);
            return Err(malformed);
        }
        frame::for_each_datagram(frame, |datagram| self.execute(datagram))
    }

    fn get<const N: usize>(&self, address: u16) -> [u8; N] {
        self.memory.get(address.into()..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
    }

    fn set<const N: usize>(&mut self, address: u16, bytes: [u8; N]) {
        if let Some(place) = self.memory.get_mut(address.into()..).and_then(<[u8]>::first_chunk_mut)
        {
            *place = bytes;
        }
    }

    fn byte(&self, address: u16) -> u8 {
        u8::from_le_bytes(self.get(address))
    }

    fn word(&self, address: u16) -> u16 {
        u16::from_le_bytes(self.get(address))
    }

    fn count(&mut self, counter: u16) {
        self.set(counter, [self.byte(counter).saturating_add(1)]);
    }

    fn set_event(&mut self, event: u16, on: bool) {
        let others = self.word(register::AL_EVENT) & !event;
        self.set(register::AL_EVENT, (others | if on { event } else { 0 }).to_le_bytes());
    }

    /// Reads a byte, or with `new` writes it. `None` if the access is not allowed.
    fn access(&mut self, side: Side, address: usize, new: Option<u8>) -> Option<u8> {
        let address = u16::try_from(address).ok().filter(|_| address < MEMORY)?;
        match new {
            _ if address >= register::PROCESS_RAM => self.access_ram(side, address, new),
            Some(byte) => self.write_register(side, address, byte).then_some(byte),
            None => Some(self.read_register(side, address)),
        }
    }
}

impl Controller for Software {
    type Error = Infallible;

    fn read(&mut self, address: u16, data: &mut [u8]) -> Result<(), Infallible> {
        for (byte, at) in data.iter_mut().zip(usize::from(address)..) {
            *byte = self.access(Side::Stack, at, None).unwrap_or(0);
        }
        Ok(())
    }

    fn write(&mut self, address: u16, data: &[u8]) -> Result<(), Infallible> {
        for (&byte, at) in data.iter().zip(usize::from(address)..) {
            self.access(Side::Stack, at, Some(byte));
        }
        Ok(())
    }
}

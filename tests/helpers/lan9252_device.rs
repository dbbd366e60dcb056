//! `lan9252_device INTERFACE` serves a scale through the LAN9252 driver and a model of the chip.
//!
//! The model has the chip's SPI side, in front of the software controller. It is slow to finish and
//! small in its FIFOs, so that the driver has to wait, and it panics at anything the chip forbids.

use std::{
    collections::VecDeque,
    convert::Infallible,
    sync::{Arc, Mutex},
};

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use tarebus::{
    Identity, Instrument, STANDARD, Settings, Status, Weigher,
    adc::Simulator,
    ethercat::{Config, Controller, Lan9252, Sii, Software},
    linux::{EthercatLine, Runner},
};

const BUSY: u32 = 1 << 31;
const ABORT_OR_READ: u32 = 1 << 30;
const FIFO_WORDS: usize = 16;

/// One direction of process RAM access.
#[derive(Default)]
struct Transfer {
    setup: u32,
    /// The addresses still to be moved.
    left: std::ops::Range<u16>,
    /// What the status register last promised, less what was moved since.
    promised: usize,
    polls: u32,
}

impl Transfer {
    fn command(&mut self, value: u32) {
        assert!(value == ABORT_OR_READ || value == BUSY && self.left.is_empty());
        let (address, length) = (self.setup as u16, (self.setup >> 16) as u16);
        assert!(value != BUSY || address >= 0x1000 && length != 0);
        (self.left, self.promised, self.polls) =
            (if value == BUSY { address..address + length } else { 0..0 }, 0, 0);
    }

    fn status(&mut self) -> u32 {
        self.polls += 1;
        let words = usize::from(self.left.end.div_ceil(4) - self.left.start / 4);
        self.promised =
            if self.polls < 2 || self.left.is_empty() { 0 } else { words.min(FIFO_WORDS) };
        (if self.left.is_empty() { 0 } else { BUSY })
            | (self.promised as u32) << 8
            | u32::from(self.promised != 0)
    }

    /// The address of the next word's first valid byte, and which of its bytes are valid.
    fn next_word(&mut self) -> (u16, std::ops::Range<usize>) {
        self.promised = self.promised.checked_sub(1).expect("the FIFO was overrun");
        let (first, base) = (self.left.start, self.left.start & !3);
        self.left.start = (base + 4).min(self.left.end);
        (first, usize::from(first - base)..usize::from(self.left.start - base))
    }
}

struct Chip {
    core: Arc<Mutex<Software>>,
    data: u32,
    command: u32,
    polls: u32,
    reading: Transfer,
    writing: Transfer,
}

impl Chip {
    fn get(&mut self, register: u16) -> u32 {
        match register {
            0x000..0x020 => {
                let ((address, valid), mut bytes) = (self.reading.next_word(), [0xEE; 4]);
                let Ok(()) = self.core.lock().unwrap().read(address, &mut bytes[valid]);
                u32::from_le_bytes(bytes)
            }
            0x050 => 0x9252_0001,
            0x064 => 0x8765_4321,
            0x074 => 1 << 27,
            0x300 if self.command & BUSY == 0 => self.data,
            0x304 => self.poll_command(),
            0x30C => self.reading.status(),
            0x314 => self.writing.status(),
            _ => panic!("a read of {register:#x}"),
        }
    }

    /// A command takes effect only when it has been seen busy.
    fn poll_command(&mut self) -> u32 {
        self.polls += 1;
        if self.command & BUSY != 0 && self.polls > 1 {
            let (address, size) = (self.command as u16, (self.command >> 16 & 7) as usize);
            assert!(
                [1, 2, 4].contains(&size) && usize::from(address) % size == 0 && address < 0x1000
            );
            let (mut core, mut bytes) = (self.core.lock().unwrap(), self.data.to_le_bytes());
            let Ok(()) = match self.command & ABORT_OR_READ {
                0 => core.write(address, &bytes[..size]),
                _ => core.read(address, &mut bytes[..size]),
            };
            (self.data, self.command) = (u32::from_le_bytes(bytes), self.command & !BUSY);
        }
        self.command
    }

    fn set(&mut self, register: u16, value: u32) {
        match register {
            0x020..0x040 => {
                let (address, valid) = self.writing.next_word();
                let Ok(()) = self.core.lock().unwrap().write(address, &value.to_le_bytes()[valid]);
            }
            0x300 if self.command & BUSY == 0 => self.data = value,
            0x304 if self.command & BUSY == 0 => (self.command, self.polls) = (value, 0),
            0x308 => self.reading.setup = value,
            0x30C => self.reading.command(value),
            0x310 => self.writing.setup = value,
            0x314 => self.writing.command(value),
            _ => panic!("a write to {register:#x}"),
        }
    }
}

impl ErrorType for Chip {
    type Error = Infallible;
}

impl SpiDevice for Chip {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let (mut sent, mut answer) = (Vec::new(), VecDeque::new());
        for operation in operations {
            match (operation, &sent[..]) {
                (Operation::Write(bytes), _) => sent.extend_from_slice(bytes),
                (Operation::Read(bytes), &[0x03, high, low]) => bytes.fill_with(|| {
                    if answer.is_empty() {
                        answer.extend(self.get(u16::from_be_bytes([high, low])).to_le_bytes());
                    }
                    answer.pop_front().unwrap()
                }),
                _ => panic!("neither a read nor a write: {sent:02X?}"),
            }
        }
        match sent[..] {
            [0x02, high, low, a, b, c, d] => {
                self.set(u16::from_be_bytes([high, low]), u32::from_le_bytes([a, b, c, d]))
            }
            _ => assert!(sent.len() == 3 && answer.is_empty(), "not whole words: {sent:02X?}"),
        }
        Ok(())
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::default();
    let mut adc = Simulator::new(&mut settings)?;
    adc.set_load("12.5".parse()?);
    let instrument = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);

    let line = EthercatLine::open(&std::env::args().nth(1).ok_or("which interface?")?)?;
    let core = line.add_controller(Sii::new(&instrument)?);
    let mut driver = Lan9252::new(Chip {
        core,
        data: 0,
        command: 0,
        polls: 0,
        reading: Transfer::default(),
        writing: Transfer::default(),
    });
    driver.probe()?;

    let mut running =
        Runner::new(instrument).adc(adc).ethercat_controller(driver, Config::new()).start().await?;
    let mut device = running.handle();
    while !device.read(|scale| scale.reading().status().contains(Status::STABLE)) {
        device.changed().await?;
    }
    println!("ready");
    Err(running.failure().await.into())
}

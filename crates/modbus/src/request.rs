//! The functions of the Modbus application protocol.
//!
//! As its state diagrams have it, the function is checked first, then counts and lengths, then the
//! address.

use heapless::VecView;
use tarebus_base::Progress;
use tarebus_device::Link;
use zerocopy::{FromBytes, Immutable, KnownLayout, big_endian::U16};

use crate::{
    Exception::{self, IllegalAddress, IllegalFunction, IllegalValue},
    Functions, Registers, Table, identification,
    reply::append,
};

// The most that one request may cover.
const READ_BITS: u16 = 2000;
const WRITE_BITS: u16 = 1968;
const READ_WORDS: u16 = 125;
const WRITE_WORDS: u16 = 123;
const WRITE_WORDS_WITH_READ: u16 = 121;

#[derive(Clone, Copy, FromBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Range {
    first: U16,
    count: U16,
}

#[derive(FromBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Single {
    address: U16,
    value: U16,
}

#[derive(FromBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Masked {
    address: U16,
    and: U16,
    or: U16,
}

#[derive(FromBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Multiple {
    range: Range,
    byte_count: u8,
    values: [u8],
}

impl Range {
    fn check(self, most: u16) -> Result<(u16, u16), Exception> {
        let (first, count) = (self.first.get(), self.count.get());
        if !(1..=most).contains(&count) {
            return Err(IllegalValue);
        }
        first.checked_add(count - 1).map(|_| (first, count)).ok_or(IllegalAddress)
    }
}

impl Multiple {
    fn check(&self, bits_each: usize, most: u16) -> Result<(u16, u16), Exception> {
        let size = (usize::from(self.range.count.get()) * bits_each).div_ceil(8);
        if usize::from(self.byte_count) != size || self.values.len() != size {
            return Err(IllegalValue);
        }
        self.range.check(most)
    }
}

fn parse<T: FromBytes + Immutable + KnownLayout + ?Sized>(data: &[u8]) -> Result<&T, Exception> {
    T::ref_from_bytes(data).map_err(|_| IllegalValue)
}

/// Whether a broadcast of this function means anything.
pub(crate) fn only_writes(function: u8) -> bool {
    matches!(function, 5 | 6 | 15 | 16 | 22)
}

pub(crate) fn only_reads(function: u8) -> bool {
    matches!(function, 1..=4 | 8 | 43)
}

/// Carries out a request, and appends what its reply has after the function code.
pub(crate) fn execute(
    function: u8,
    data: &[u8],
    master_session: Link,
    device: &mut dyn Registers,
    reply: &mut VecView<u8>,
) -> Result<Progress, Exception> {
    let bit = 1_u64.checked_shl(function.into()).ok_or(IllegalFunction)?;
    if !device.functions().intersects(Functions::from_bits_retain(bit)) {
        return Err(IllegalFunction);
    }
    let mut request = Request { master_session, device, reply };
    // The reply to a write repeats this much of the request.
    let (progress, repeated) = match function {
        1 => (request.read_bits(Table::Coils, parse(data)?)?, 0),
        2 => (request.read_bits(Table::DiscreteInputs, parse(data)?)?, 0),
        3 => (request.read_words(Table::HoldingRegisters, parse(data)?)?, 0),
        4 => (request.read_words(Table::InputRegisters, parse(data)?)?, 0),
        5 => (request.write_bit(parse(data)?)?, size_of::<Single>()),
        6 => (request.write_word(parse(data)?)?, size_of::<Single>()),
        8 => (echo(data)?, data.len()),
        15 => (request.write_bits(parse(data)?)?, size_of::<Range>()),
        16 => (request.write_words(parse(data)?, WRITE_WORDS)?, size_of::<Range>()),
        22 => (request.mask_word(parse(data)?)?, size_of::<Masked>()),
        23 => (request.write_and_read(data)?, 0),
        43 => (identification::read(data, request.device.identity(), request.reply)?, 0),
        _ => return Err(IllegalFunction),
    };
    append(reply, data.get(..repeated).unwrap_or_default())?;
    Ok(progress)
}

fn echo(data: &[u8]) -> Result<Progress, Exception> {
    match data {
        [0, 0, ..] => Ok(Progress::Done),
        [_, _, ..] => Err(IllegalFunction),
        _ => Err(IllegalValue),
    }
}

struct Request<'a> {
    master_session: Link,
    device: &'a mut dyn Registers,
    reply: &'a mut VecView<u8>,
}

impl Request<'_> {
    fn read_bits(&mut self, table: Table, range: &Range) -> Result<Progress, Exception> {
        let (first, count) = range.check(READ_BITS)?;
        let size = count.div_ceil(8);
        append(self.reply, &[size as u8])?;
        let start = self.reply.len();
        self.reply.resize(start + usize::from(size), 0).map_err(|_| IllegalValue)?;
        let bits = self.reply.get_mut(start..).unwrap_or_default();
        self.device
            .read_bits(self.master_session, table, first, count, bits)
            .map(|()| Progress::Done)
    }

    fn read_words(&mut self, table: Table, range: &Range) -> Result<Progress, Exception> {
        let (first, count) = range.check(READ_WORDS.min(self.device.max_registers()))?;
        let mut buffer = [0; READ_WORDS as usize];
        let words = buffer.get_mut(..count.into()).ok_or(IllegalValue)?;
        self.device.read(self.master_session, table, first, words)?;
        append(self.reply, &[2 * count as u8])?;
        words.iter().try_for_each(|word| append(self.reply, &word.to_be_bytes()))?;
        Ok(Progress::Done)
    }

    fn write_bit(&mut self, single: &Single) -> Result<Progress, Exception> {
        let bit = match single.value.get() {
            0x0000 => 0,
            0xFF00 => 1,
            _ => return Err(IllegalValue),
        };
        self.device.write_bits(self.master_session, single.address.get(), 1, &[bit])
    }

    fn write_word(&mut self, single: &Single) -> Result<Progress, Exception> {
        self.device.write(self.master_session, single.address.get(), &[single.value.get()])
    }

    fn write_bits(&mut self, write: &Multiple) -> Result<Progress, Exception> {
        let (first, count) = write.check(1, WRITE_BITS)?;
        self.device.write_bits(self.master_session, first, count, &write.values)
    }

    fn write_words(&mut self, write: &Multiple, most: u16) -> Result<Progress, Exception> {
        let (first, count) = write.check(16, most.min(self.device.max_registers()))?;
        let mut buffer = [0; WRITE_WORDS as usize];
        for (word, bytes) in buffer.iter_mut().zip(write.values.as_chunks().0) {
            *word = u16::from_be_bytes(*bytes);
        }
        self.device.write(
            self.master_session,
            first,
            buffer.get(..count.into()).ok_or(IllegalValue)?,
        )
    }

    fn mask_word(&mut self, masked: &Masked) -> Result<Progress, Exception> {
        let (address, and) = (masked.address.get(), masked.and.get());
        let mut word = [0];
        self.device.read(self.master_session, Table::HoldingRegisters, address, &mut word)?;
        self.device.write(
            self.master_session,
            address,
            &word.map(|old| old & and | masked.or.get() & !and),
        )
    }

    fn write_and_read(&mut self, data: &[u8]) -> Result<Progress, Exception> {
        let (read, write) = Range::ref_from_prefix(data).map_err(|_| IllegalValue)?;
        let write: &Multiple = parse(write)?;
        write.check(16, WRITE_WORDS_WITH_READ)?;
        // The read is tried first, so that a request whose read would fail writes nothing.
        let start = self.reply.len();
        let _ = self.read_words(Table::HoldingRegisters, read)?;
        self.reply.truncate(start);

        let progress = self.write_words(write, WRITE_WORDS_WITH_READ)?;
        self.read_words(Table::HoldingRegisters, read).map(|_| progress)
    }
}

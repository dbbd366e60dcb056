//! Records, appended to one of two banks. When it is full, the latest of each move to the other.
//!
//! ```text
//! bank:  tag("TB", version, generation)  retired  item  item  …  blank
//! item:  tag(key, 0, length)  the record  commit
//! ```
//!
//! Every part starts on a unit of the chip. A *tag* is four bytes and their complement: writing only
//! clears bits, so a torn tag never passes for a whole one. `retired` and `commit` count as set if
//! any of their bits is cleared, or if they cannot be read, since each is written after what it
//! vouches for. A bank's tag is written after its items, and then the other bank is retired, so
//! that damage to the bank in use cannot bring old records back.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use tarebus_base::storage::Failure;

use crate::chip::{CHUNK, Chip};

const FORMAT: u8 = 1;
const SET: [u8; 8] = [0; 8];

#[derive(Debug)]
pub(crate) struct Records(pub(crate) Range<u32>);

/// The bank in use.
struct Mounted {
    bank: Range<u32>,
    generation: u8,
    other: Range<u32>,
    /// The power failed before the other bank was retired.
    other_is_live: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Item {
    key: u8,
    body: u32,
    length: usize,
}

impl Records {
    pub(crate) fn read<'a, F: NorFlash>(
        &self,
        chip: &mut Chip<F>,
        key: u8,
        buffer: &'a mut [u8],
    ) -> Result<Option<&'a [u8]>, Failure> {
        let Some(mounted) = self.mount(chip)? else { return Ok(None) };
        let (Some(item), _) = chip.latest(&mounted.bank, key)? else { return Ok(None) };
        let record = buffer.get_mut(..item.length).ok_or(Failure::Medium)?;
        chip.try_read(item.body, record)?.then_some(Some(&*record)).ok_or(Failure::Damaged)
    }

    pub(crate) fn write<F: NorFlash>(
        &self,
        chip: &mut Chip<F>,
        key: u8,
        record: &[u8],
    ) -> Result<(), Failure> {
        let mounted = self.mount(chip)?.map_or_else(|| self.format(chip), Ok)?;
        if mounted.other_is_live {
            chip.retire(&mounted.other)?;
        }
        let (latest, free) = chip.latest(&mounted.bank, key)?;
        if let Some(item) = latest
            && item.length == record.len()
            && chip.holds(item.body, record)?
        {
            return Ok(());
        }
        let end = free + Chip::<F>::item_size(record.len());
        if end <= mounted.bank.end && chip.is_blank(free..end)? {
            chip.append(free, key, record)
        } else {
            chip.change_banks(&mounted, key, record)
        }
    }

    fn banks(&self) -> [Range<u32>; 2] {
        let middle = self.0.start.midpoint(self.0.end);
        [self.0.start..middle, middle..self.0.end]
    }

    /// `None` if nothing was ever stored.
    fn mount<F: NorFlash>(&self, chip: &mut Chip<F>) -> Result<Option<Mounted>, Failure> {
        let [first, second] = self.banks();
        let mounted = |bank, generation, other, other_is_live| {
            Ok(Some(Mounted { bank, generation, other, other_is_live }))
        };
        match (chip.generation(&first)?, chip.generation(&second)?) {
            (Some(a), Some(b)) if b == a.wrapping_add(1) => mounted(second, b, first, true),
            (Some(a), b) => mounted(first, a, second, b.is_some()),
            (None, Some(b)) => mounted(second, b, first, false),
            (None, None) => {
                let mut is_empty = |bank: Range<u32>| {
                    // Its tag may be torn, from the very first write.
                    chip.is_blank(bank.start + Chip::<F>::UNIT..bank.end)
                };
                if is_empty(first)? && is_empty(second)? { Ok(None) } else { Err(Failure::Damaged) }
            }
        }
    }

    fn format<F: NorFlash>(&self, chip: &mut Chip<F>) -> Result<Mounted, Failure> {
        let [mut bank, mut other] = self.banks();
        // An erase that is cut short would look like damage, so do without one where possible.
        if !chip.is_blank(bank.clone())? {
            (bank, other) = (other, bank);
        }
        if !chip.is_blank(bank.clone())? {
            chip.erase(bank.clone())?;
        }
        chip.write_tag(bank.start, [b'T', b'B', FORMAT, 0])?;
        Ok(Mounted { bank, generation: 0, other, other_is_live: false })
    }
}

impl<F: NorFlash> Chip<F> {
    fn tag(&mut self, offset: u32) -> Result<Option<[u8; 4]>, Failure> {
        let mut halves = [[0; 4]; 2];
        let is_whole = self.try_read(offset, halves.as_flattened_mut())?;
        let [tag, complement] = halves;
        Ok((is_whole && tag == complement.map(|byte| !byte)).then_some(tag))
    }

    fn write_tag(&mut self, offset: u32, tag: [u8; 4]) -> Result<(), Failure> {
        self.write(offset, [tag, tag.map(|byte| !byte)].as_flattened())
    }

    fn is_set(&mut self, offset: u32) -> Result<bool, Failure> {
        self.holds(offset, &[0xFF; SET.len()]).map(|blank| !blank)
    }

    /// The generation of a bank that is complete and not retired.
    fn generation(&mut self, bank: &Range<u32>) -> Result<Option<u8>, Failure> {
        match self.tag(bank.start)? {
            Some([b'T', b'B', version, _]) if version > FORMAT => Err(Failure::Newer),
            Some([b'T', b'B', FORMAT, generation]) => {
                Ok((!self.is_set(bank.start + Self::UNIT)?).then_some(generation))
            }
            _ => Ok(None),
        }
    }

    fn retire(&mut self, bank: &Range<u32>) -> Result<(), Failure> {
        self.write(bank.start + Self::UNIT, &SET)
    }

    fn item_size(length: usize) -> u32 {
        Self::padded(length) + 2 * Self::UNIT
    }

    /// Visits the committed items, the oldest first, and returns where they end.
    fn scan(&mut self, bank: &Range<u32>, visit: &mut dyn FnMut(Item)) -> Result<u32, Failure> {
        let mut offset = bank.start + 2 * Self::UNIT;
        while offset < bank.end && self.is_set(offset)? {
            let body = offset + Self::UNIT;
            let Some([key, _, low, high]) = self.tag(offset)? else {
                // Nothing is ever written after a torn tag.
                return self.is_blank(body..bank.end)?.then_some(offset).ok_or(Failure::Damaged);
            };
            let length = u16::from_le_bytes([low, high]).into();
            offset += Self::item_size(length);
            if offset > bank.end {
                return Err(Failure::Damaged);
            }
            if self.is_set(offset - Self::UNIT)? {
                visit(Item { key, body, length });
            }
        }
        Ok(offset)
    }

    /// The latest item with `key`, and where the items end.
    fn latest(&mut self, bank: &Range<u32>, key: u8) -> Result<(Option<Item>, u32), Failure> {
        let mut latest = None;
        let end =
            self.scan(bank, &mut |item| latest = (item.key == key).then_some(item).or(latest))?;
        Ok((latest, end))
    }

    fn append(&mut self, offset: u32, key: u8, record: &[u8]) -> Result<(), Failure> {
        let [low, high] = u16::try_from(record.len()).map_err(|_| Failure::Medium)?.to_le_bytes();
        self.write_tag(offset, [key, 0, low, high])?;
        self.write(offset + Self::UNIT, record)?;
        self.write(offset + Self::item_size(record.len()) - Self::UNIT, &SET)
    }

    /// The latest item of the lowest key after `previous`.
    fn next_key(
        &mut self,
        bank: &Range<u32>,
        previous: Option<u8>,
    ) -> Result<Option<Item>, Failure> {
        let mut next = None::<Item>;
        self.scan(bank, &mut |item| {
            if Some(item.key) > previous && next.is_none_or(|next| item.key <= next.key) {
                next = Some(item);
            }
        })?;
        Ok(next)
    }

    /// Starts the other bank with `record`, and with the latest item of every other key.
    fn change_banks(&mut self, from: &Mounted, key: u8, record: &[u8]) -> Result<(), Failure> {
        let (start, end) = (from.other.start + 2 * Self::UNIT, from.other.end);
        // The first pass only measures, so that a write which cannot succeed wears nothing.
        for copying in [false, true] {
            let (mut offset, mut previous) = (start + Self::item_size(record.len()), None);
            while let Some(item) = self.next_key(&from.bank, previous)? {
                previous = Some(item.key);
                let size = if item.key == key { 0 } else { Self::item_size(item.length) };
                if copying && size != 0 {
                    // The old commit may be torn.
                    self.copy(item.body - Self::UNIT, offset, size - Self::UNIT)?;
                    self.write(offset + size - Self::UNIT, &SET)?;
                }
                offset += size;
            }
            if offset > end {
                return Err(Failure::Medium);
            }
            if !copying {
                self.erase(from.other.clone())?;
                self.append(start, key, record)?;
            }
        }
        self.write_tag(from.other.start, [b'T', b'B', FORMAT, from.generation.wrapping_add(1)])?;
        self.retire(&from.bank)
    }

    fn copy(&mut self, from: u32, to: u32, length: u32) -> Result<(), Failure> {
        (0..length).step_by(CHUNK).try_for_each(|done| {
            let mut chunk = [0; CHUNK];
            let part = chunk.get_mut(..CHUNK.min((length - done) as usize)).unwrap_or_default();
            self.read(from + done, part)?;
            self.write(to + done, part)
        })
    }
}

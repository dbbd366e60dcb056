//! Reading and writing any length on a chip that takes whole words.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use tarebus_base::storage::Failure;

use crate::BadRegion;

/// The most that is read or written at once.
pub(crate) const CHUNK: usize = 32;

/// Offsets must be multiples of [`Chip::UNIT`].
#[derive(Debug)]
pub(crate) struct Chip<F>(pub(crate) F);

impl<F: NorFlash> Chip<F> {
    /// Eight bytes, or the chip's word if that is longer.
    pub(crate) const UNIT: u32 = ((F::WRITE_SIZE - 1) | (F::READ_SIZE - 1) | 7) as u32 + 1;
    pub(crate) const PAGE: u32 = F::ERASE_SIZE as u32;

    pub(crate) fn new(flash: F) -> Self {
        const {
            assert!(F::WRITE_SIZE.is_power_of_two() && F::READ_SIZE.is_power_of_two());
            assert!(Self::UNIT as usize <= CHUNK && F::ERASE_SIZE % CHUNK == 0);
        }
        Self(flash)
    }

    /// How many pages a usable region has.
    pub(crate) fn pages(&self, region: &Range<u32>) -> Result<u32, BadRegion> {
        let aligned =
            region.start.is_multiple_of(Self::PAGE) && region.end.is_multiple_of(Self::PAGE);
        if !aligned || region.end as usize > self.0.capacity() {
            return Err(BadRegion::NotPages);
        }
        Some(region.len() as u32 / Self::PAGE).filter(|&n| n >= 2).ok_or(BadRegion::PageCount)
    }

    pub(crate) fn padded(length: usize) -> u32 {
        (length as u32).next_multiple_of(Self::UNIT)
    }

    pub(crate) fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Failure> {
        for (part, offset) in bytes.chunks_mut(CHUNK).zip((offset..).step_by(CHUNK)) {
            let mut chunk = [0; CHUNK];
            let words = chunk.get_mut(..Self::padded(part.len()) as usize).unwrap_or_default();
            self.0.read(offset, words).map_err(|_| Failure::Medium)?;
            part.iter_mut().zip(chunk).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    /// Reads words that a power cut may have torn, and returns whether that worked.
    ///
    /// With error correction, reading a torn word is an error. A chip that has failed is told from
    /// that by its first, middle and last words, which are not all torn.
    pub(crate) fn try_read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<bool, Failure> {
        // Twice, since a glitch on the way to the chip must not pass for a torn word.
        if self.read(offset, bytes).or_else(|_| self.read(offset, bytes)).is_ok() {
            return Ok(true);
        }
        let last = self.0.capacity() as u32 / Self::UNIT - 1;
        let is_alive =
            [0, last / 2, last].iter().any(|it| self.read(it * Self::UNIT, &mut [0]).is_ok());
        is_alive.then_some(false).ok_or(Failure::Medium)
    }

    /// A torn word holds nothing, and so is not blank either.
    pub(crate) fn holds(&mut self, offset: u32, bytes: &[u8]) -> Result<bool, Failure> {
        for (part, offset) in bytes.chunks(CHUNK).zip((offset..).step_by(CHUNK)) {
            let mut chunk = [0; CHUNK];
            let is_whole =
                self.try_read(offset, chunk.get_mut(..part.len()).unwrap_or_default())?;
            if !is_whole || !chunk.starts_with(part) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn is_blank(&mut self, region: Range<u32>) -> Result<bool, Failure> {
        for offset in region.clone().step_by(CHUNK) {
            let length = CHUNK.min((region.end - offset) as usize);
            if !self.holds(offset, [0xFF; CHUNK].get(..length).unwrap_or_default())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads back what it writes, since worn flash fails without saying so.
    pub(crate) fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Failure> {
        for (part, offset) in bytes.chunks(CHUNK).zip((offset..).step_by(CHUNK)) {
            let chunk: [u8; CHUNK] = core::array::from_fn(|at| *part.get(at).unwrap_or(&0xFF));
            let words = chunk.get(..Self::padded(part.len()) as usize).unwrap_or_default();
            self.0.write(offset, words).map_err(|_| Failure::Medium)?;
        }
        self.holds(offset, bytes)?.then_some(()).ok_or(Failure::Medium)
    }

    pub(crate) fn erase(&mut self, region: Range<u32>) -> Result<(), Failure> {
        self.0.erase(region.start, region.end).map_err(|_| Failure::Medium)
    }
}

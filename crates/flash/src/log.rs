//! The log: a ring of entries, each in the slot of its number.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use tarebus_base::storage::{ENTRY, Failure, entry_number};

use crate::chip::Chip;

const SLOT: u32 = ENTRY as u32;

#[derive(Debug)]
pub(crate) struct Log(pub(crate) Range<u32>);

impl Log {
    pub(crate) fn slots(&self) -> u32 {
        (self.0.end - self.0.start) / SLOT
    }

    fn offset(&self, number: u32) -> u32 {
        self.0.start + number.checked_rem(self.slots()).unwrap_or(0) * SLOT
    }

    pub(crate) fn read<'a, F: NorFlash>(
        &self,
        chip: &mut Chip<F>,
        number: u32,
        buffer: &'a mut [u8],
    ) -> Result<Option<&'a [u8]>, Failure> {
        let entry = buffer.get_mut(..ENTRY).ok_or(Failure::Medium)?;
        if !chip.try_read(self.offset(number), entry)? {
            // As any torn entry, this fails its check.
            entry.fill(0);
        }
        Ok(Some(&*entry).filter(|entry| *entry != [0xFF; ENTRY]))
    }

    pub(crate) fn write<F: NorFlash>(
        &self,
        chip: &mut Chip<F>,
        number: u32,
        entry: &[u8],
    ) -> Result<(), Failure> {
        let offset = self.offset(number);
        let page = offset - offset % Chip::<F>::PAGE;
        // Numbers are skipped after a failure, so any slot can be the first of its page to be used.
        let mut in_use = false;
        for earlier in (1..=(offset - page) / SLOT).filter_map(|back| number.checked_sub(back)) {
            in_use =
                self.read(chip, earlier, &mut [0; ENTRY])?.and_then(entry_number) == Some(earlier);
            if in_use {
                break;
            }
        }
        if !in_use {
            chip.erase(page..page + Chip::<F>::PAGE)?;
        }
        if entry.len() != ENTRY || !chip.is_blank(offset..offset + SLOT)? {
            return Err(Failure::Medium);
        }
        chip.write(offset, entry)
    }
}

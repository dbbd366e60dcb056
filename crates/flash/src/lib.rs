//! A [`Medium`] on NOR flash, with wear levelling and safe against a power cut at any moment.
//!
//! ```text
//! ┌─ records ───────────┐  ┌─ log (optional) ────────────┐
//! │  bank A  │  bank B  │  │ page │ page │ page │ page … │
//! └─────────────────────┘  └─────────────────────────────┘
//! ```
//!
//! A write that was cut short is told from one that was finished and damaged later. The first
//! leaves the record before it; the second is reported, and never passed over for an older record.
//! No word is written twice between erases, and nothing is kept in RAM.
//!
//! The flash must erase to FFh. One that erases to 00h, as that of the STM32L0 and L1, does not fit.
//!
//! With error correction, as on the STM32G0 and L4, reading a word that a power cut has torn raises
//! an NMI. Its handler must clear the error and return, and the driver's `read` must then return an
//! error. The store takes such a word for torn, as long as it can read the chip's first, middle or
//! last word.
//!
//! ```
//! use tarebus_base::storage::{Key, Medium};
//! use tarebus_flash::{FlashStore, SimulatedFlash};
//!
//! let mut memory = [0xFF; 16 * 1024];
//! let flash = SimulatedFlash::<4, 1024>::new(&mut memory); // or your chip's `NorFlash`
//! let mut store = FlashStore::new(flash, 0..8192)?.with_log(8192..16384)?;
//!
//! const MINE: Key = Key::Record { number: 192, name: "mine" };
//! store.write(MINE, b"kept")?;
//! assert_eq!(store.read(MINE, &mut [0; 16])?, Some(&b"kept"[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod chip;
mod log;
mod records;
mod simulated;

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
pub use simulated::SimulatedFlash;
use tarebus_base::storage::{ENTRY, Failure, Key, Medium};

use crate::{chip::Chip, log::Log, records::Records};

/// Storage in one or two regions of a flash chip.
#[derive(Debug)]
pub struct FlashStore<F> {
    chip: Chip<F>,
    records: Records,
    log: Option<Log>,
}

/// Why a region cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum BadRegion {
    /// It is not made of whole pages of the chip.
    #[error("a region must be whole pages, within the flash")]
    NotPages,
    /// It has too few pages, or for the records an odd number.
    #[error("the records need an even number of pages, and the log at least two")]
    PageCount,
    /// The log and the records share a page.
    #[error("the log overlaps the records")]
    Overlap,
}

impl<F: NorFlash> FlashStore<F> {
    /// Keeps records in `region`, which must be erased before its first use. Each half of it must
    /// hold every record once, and the longest twice. The rest of the room spreads the wear.
    ///
    /// It does not compile for a chip that reads or writes more than 32 bytes at a time.
    ///
    /// Fails unless `region` is an even number of whole pages of the chip.
    pub fn new(flash: F, region: Range<u32>) -> Result<Self, BadRegion> {
        let chip = Chip::new(flash);
        match chip.pages(&region)? {
            pages if pages % 2 == 0 => Ok(Self { chip, records: Records(region), log: None }),
            _ => Err(BadRegion::PageCount),
        }
    }

    /// Keeps the log, which is the alibi memory, in `region`. An entry takes 32 bytes, and the
    /// oldest page is erased to make room. The region must keep its place and size from then on.
    ///
    /// Fails unless `region` is two or more whole pages of the chip, apart from the records.
    pub fn with_log(self, region: Range<u32>) -> Result<Self, BadRegion> {
        self.chip.pages(&region)?;
        let overlaps = region.start < self.records.0.end && self.records.0.start < region.end;
        if overlaps { Err(BadRegion::Overlap) } else { Ok(Self { log: Some(Log(region)), ..self }) }
    }

    /// How many of the latest entries the log is sure to hold.
    pub fn log_capacity(&self) -> u32 {
        self.log.as_ref().map_or(0, |log| log.slots() - Chip::<F>::PAGE / ENTRY as u32)
    }

    /// Erases every record, which is the only way to write to damaged storage again. The log stays.
    ///
    /// Fails with [`Failure::Medium`] if the chip does.
    pub fn erase_records(&mut self) -> Result<(), Failure> {
        self.chip.erase(self.records.0.clone())
    }

    /// The chip, for other uses of it.
    pub fn flash_mut(&mut self) -> &mut F {
        &mut self.chip.0
    }
}

impl<F: NorFlash> Medium for FlashStore<F> {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        match (key, &self.log) {
            (Key::Record { number, .. }, _) => self.records.read(&mut self.chip, number, buffer),
            (Key::Entry(number), Some(log)) => log.read(&mut self.chip, number, buffer),
            (Key::Entry(_), None) => Ok(None),
        }
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        match (key, &self.log) {
            (Key::Record { number, .. }, _) => self.records.write(&mut self.chip, number, record),
            (Key::Entry(number), Some(log)) => log.write(&mut self.chip, number, record),
            (Key::Entry(_), None) => Err(Failure::Medium),
        }
    }
}

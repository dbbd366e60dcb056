//! The set-up as a block of words, which masters read and write a few at a time.

use heapless::Vec;
use tarebus_base::{Duration, Instant, Progress, storage::MAX_RECORD};
use tarebus_core::{Refusal, Scale};
use tarebus_device::Link;

const BUILT: usize = cfg!(feature = "backup") as usize;

/// How many words the block has: none without the feature.
pub(crate) const WORDS: u16 = (BUILT * MAX_RECORD / 2) as u16;

/// For this long after a master has written to the block, no other may use it.
const RESERVED: Duration = Duration::from_millis(10_000);

/// The words of one write, each with its place.
pub(crate) type Written = Vec<(u16, u16), { BUILT * 125 }>;

/// The backup's length in bytes, and then the backup, the high byte of each word first. It is too
/// large for each session to have one, so a master reserves it by writing to it.
#[derive(Clone, Debug)]
pub(crate) struct Backup {
    words: [[u8; 2]; WORDS as usize],
    /// Who has written to it since it was last filled or used, and when.
    written: Option<(Link, Instant)>,
}

impl Backup {
    pub(crate) const EMPTY: Self = Self { words: [[0; 2]; WORDS as usize], written: None };

    /// The master that has written to it since it was last filled or used.
    #[cfg(feature = "modbus")]
    pub(crate) fn writer(&self) -> Option<Link> {
        self.written.map(|(master, _)| master)
    }

    pub(super) fn require_free(&self, master: Link, now: Instant) -> Result<(), Refusal> {
        match self.written {
            Some((writer, at)) if writer != master && now < at + RESERVED => Err(Refusal::Busy),
            _ => Ok(()),
        }
    }

    pub(crate) fn word(&self, place: u16) -> u16 {
        self.words.get(usize::from(place)).copied().map_or(0, u16::from_be_bytes)
    }

    pub(crate) fn write(&mut self, master: Link, now: Instant, words: &Written) {
        for &(place, word) in words {
            self.written = Some((master, now));
            if let Some(slot) = self.words.get_mut(usize::from(place)) {
                *slot = word.to_be_bytes();
            }
        }
    }

    /// Fills it with the scale's set-up, and returns how many words that takes.
    pub(crate) fn take(
        &mut self,
        master: Link,
        now: Instant,
        scale: &impl Scale,
    ) -> Result<usize, Refusal> {
        self.require_free(master, now)?;
        *self = Self::EMPTY;
        let (length, rest) = self.words.split_first_mut().ok_or(Refusal::Unsupported)?;
        let bytes = scale.backup(rest.as_flattened_mut())?.len();
        *length = (bytes as u16).to_be_bytes();
        Ok(1 + bytes.div_ceil(2))
    }

    pub(super) fn restore(&mut self, scale: &mut impl Scale) -> Result<Progress, Refusal> {
        self.written = None;
        let (&length, rest) = self.words.split_first().ok_or(Refusal::Unsupported)?;
        let backup = rest.as_flattened().get(..u16::from_be_bytes(length).into());
        scale.restore(backup.ok_or(Refusal::Damaged)?)
    }
}

//! The storage seam: engines hand out jobs, and the host carries them out on a [`Medium`].
//!
//! A host calls [`Persistent::open`] once, then [`serve`] whenever it has time. A host that must
//! not wait for the storage backend takes the [`Job`] itself, and runs it elsewhere. Masters that
//! asked for a save are answered once it is finished, and all others are served meanwhile.

mod record;
mod saves;

pub use record::{Writer, decode, entry_number};
// For the tarebus engines alone.
#[doc(hidden)]
pub use saves::Saves;

/// No record of any tarebus engine is longer than this.
pub const MAX_RECORD: usize = 4096;

/// The length of every [`Key::Entry`].
pub const ENTRY: usize = 32;

/// Names something that is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// A record, which each write replaces.
    Record {
        /// What flash knows it by. Those from 192 up are free for your own records.
        number: u8,
        /// What a file system knows it by.
        name: &'static str,
    },
    /// An entry of the log. Entries are written once, with rising numbers, and go round a ring of
    /// the storage backend's size. So a read gives whatever is in the number's place: see
    /// [`entry_number`].
    Entry(u32),
}

/// Why something could not be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A checksum or the content is wrong.
    #[error("it is damaged")]
    Damaged,
    /// A later release wrote it, or a build with more features.
    #[error("a newer release wrote it")]
    Newer,
    /// The storage backend is full or broken, or has no place for this key.
    #[error("the storage failed")]
    Medium,
}

/// What kept [`Persistent::open`] from succeeding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the stored state cannot be used: {cause}")]
pub struct Unreadable {
    /// What was being read.
    pub key: Key,
    /// Why that failed.
    pub cause: Failure,
}

/// A storage backend: flash, EEPROM or files.
#[doc(alias = "storage backend")]
pub trait Medium {
    /// What was last written under `key`, or `None` if nothing was.
    ///
    /// Never answer with an older record, or with `None`, because the latest one is damaged.
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure>;

    /// Writes `record`. `Ok` promises that it survives a power cut from now on.
    ///
    /// A write that fails or is cut short must leave the record before it, or this one. An entry
    /// may be left torn. Do not wear the storage backend with a record that it holds already.
    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure>;
}

/// How a [`Job`] ended, with what it has read.
pub type Outcome<'a> = Result<Option<&'a [u8]>, Failure>;

/// One access to a [`Medium`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Job {
    /// Reads into the buffer.
    Read(Key),
    /// Writes this many bytes from the start of the buffer.
    Write(Key, usize),
}

impl Job {
    /// Carries it out, with the buffer that [`Persistent::take_job`] was given.
    pub fn run<'a>(self, medium: &mut dyn Medium, buffer: &'a mut [u8]) -> Outcome<'a> {
        match self {
            Self::Read(key) => medium.read(key, buffer),
            Self::Write(key, length) => {
                medium.write(key, buffer.get(..length).ok_or(Failure::Medium)?).map(|()| None)
            }
        }
    }
}

/// Something with state to keep over a power cut.
///
/// A buffer of [`MAX_RECORD`] bytes is always enough. With one that is too short, the jobs fail.
pub trait Persistent {
    /// Takes over what `medium` holds, and writes nothing. Until this has succeeded, requests to
    /// save are refused.
    fn open(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable>;

    /// The next job, if one is due. No other is handed out until this one is finished.
    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job>;

    /// Reports on the job last taken.
    fn finish_job(&mut self, outcome: Outcome<'_>);
}

/// Carries out one job of `owner`, and returns whether there was one.
pub fn serve(owner: &mut dyn Persistent, medium: &mut dyn Medium, buffer: &mut [u8]) -> bool {
    let job = owner.take_job(buffer);
    job.map(|job| owner.finish_job(job.run(medium, buffer))).is_some()
}

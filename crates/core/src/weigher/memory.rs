//! The weigher's side of the storage seam.

use core::task::Poll;

use tarebus_base::{
    Ticket,
    storage::{Failure, Job, MAX_RECORD, Medium, Outcome, Persistent, Unreadable},
};

use super::{Weigher, kept::Undo};
use crate::{
    Records, Refusal, Setting, Settings, Status,
    audit::Trail,
    batching::{Book, Formulas},
    part::{BATCHING, LEGAL},
    setting::SLOTS,
    stored::{Record, Rows, Writes},
};

#[derive(Clone, Debug)]
pub(super) struct Memory {
    /// What the scale was built with.
    pub(super) defaults: Settings,
    /// What a restart would bring.
    pub(super) saved: Settings,
    pub(super) writes: Writes,
    /// The record that the job under way belongs to.
    job: Option<Record>,
    /// The set-up could not be written, and the stored one is to be read back.
    is_reading_back: bool,
    /// The checksums of the set-up that is stored, and of the one that was last to be written.
    checksums: [Option<[u8; 4]>; 2],
    /// The set-up that is being stored has come from a backup.
    pub(super) is_restoring: bool,
    /// The zero and the tare from before a command that is not stored yet.
    pub(super) undo: Option<Undo>,
}

impl Memory {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            defaults: settings.clone(),
            saved: settings.clone(),
            writes: Writes::default(),
            job: None,
            is_reading_back: false,
            checksums: [None; 2],
            is_restoring: false,
            undo: None,
        }
    }
}

// A backup travels with its length, in two bytes. The book is shorter than the set-up beside it.
const _: () = assert!(Weigher::LONGEST_RECORD + 2 <= MAX_RECORD);
const _: () = assert!(BATCHING == 0 || 5 + Book::BYTES <= Weigher::LONGEST_RECORD);

impl Weigher {
    /// The least buffer for its [storage](Persistent), with the features of this build.
    pub const LONGEST_RECORD: usize = {
        let setup = 4 * (Setting::ROWS.len() + SLOTS) + BATCHING * Formulas::BYTES;
        let audit = LEGAL * Trail::BYTES;
        5 + if setup > audit { setup } else { audit }
    };

    pub(super) fn stored_outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        let of_records =
            self.weighings.get().and_then(|weighings| weighings.records.outcome(ticket));
        of_records.unwrap_or_else(|| self.memory.writes.outcome(ticket))
    }

    fn load_records(
        &mut self,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Result<(), Unreadable> {
        for record in [Record::Setup, Record::Kept, Record::Audit, Record::Consumption] {
            record.read(medium, buffer, |stored| self.decode(record, stored))?;
        }
        if let Some(weighings) = self.weighings.get_mut() {
            weighings.resume(Records::open(medium, buffer)?, &self.settings);
        }
        Ok(())
    }

    /// The record of a part that this build lacks is left alone.
    fn decode(&mut self, record: Record, stored: &[u8]) -> Result<(), Failure> {
        match (record, self.seal.get_mut(), self.batching.get_mut()) {
            (Record::Setup, ..) => {
                self.load_setup(stored)?;
                self.memory.checksums[0] = stored.last_chunk().copied();
            }
            (Record::Kept, ..) => self.decode_kept(stored)?,
            (Record::Audit, Some(seal), _) => seal.trail = Trail::decode(stored)?,
            (Record::Consumption, _, Some(batching)) => {
                batching.decode_book(&self.settings, stored)?
            }
            _ => {}
        }
        Ok(())
    }

    fn encode(&self, record: Record, rows: &mut Rows<'_>) {
        match (record, self.seal.get(), self.batching.get()) {
            (Record::Setup, ..) => self.encode_setup(&self.memory.saved, rows),
            (Record::Kept, ..) => self.encode_kept(rows),
            (Record::Audit, Some(seal), _) => seal.trail.encode(rows),
            (Record::Consumption, _, Some(batching)) => batching.encode_book(&self.settings, rows),
            _ => {}
        }
    }

    /// A save that has failed is not to come about later, so it is taken back. If the medium has
    /// the new set-up in spite of its error, the old one is gone, and the save has succeeded.
    fn finish_setup(&mut self, outcome: Outcome<'_>) {
        let [old, new] = self.memory.checksums;
        let is_read = core::mem::take(&mut self.memory.is_reading_back);
        let is_stored = outcome.is_ok_and(|read| {
            !is_read || new != old && new == read.and_then(<[u8]>::last_chunk).copied()
        });
        if is_stored {
            self.memory.checksums[0] = new;
            self.memory.writes.written(Record::Setup, true);
        } else if !is_read {
            self.memory.is_reading_back = true;
        } else if outcome.and_then(|stored| self.take_back_setup(stored)).is_ok() {
            self.memory.writes.undone(Record::Setup);
        } else {
            // Nobody knows what is stored, so the next round writes it.
            self.memory.writes.written(Record::Setup, false);
        }
        self.memory.is_restoring &= !self.memory.writes.is_durable(Record::Setup);
    }

    fn show_storage(&mut self) {
        self.note_unsaved();
        self.note_weighing();
        self.show_seal();
        self.publish();
    }
}

impl Persistent for Weigher {
    /// Stored settings win over those that the weigher was built with. If anything cannot be read,
    /// it shows [`Status::STORAGE_FAULT`] and writes nothing.
    fn open(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        self.memory.writes.open(true);
        let result = self.load_records(medium, buffer);
        self.state.set(Status::STORAGE_FAULT, result.is_err());
        match result {
            Ok(()) => self.audit_start(),
            Err(_) => self.memory.writes.open(false),
        }
        self.show_storage();
        result
    }

    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job> {
        if self.memory.job.is_some() {
            return None;
        }
        if self.memory.is_reading_back {
            return Some(Job::Read(self.memory.job.insert(Record::Setup).key()));
        }
        // Weighings and rounds of the other records take turns.
        let weighings = self.weighings.get_mut().filter(|_| !self.memory.writes.is_in_round());
        if let Some(job) = weighings.and_then(|it| it.records.job(self.reading.at, buffer)) {
            self.memory.job = Some(Record::Totals);
            return Some(job);
        }
        let record = *self.memory.job.insert(self.memory.writes.take()?);
        if let (Record::Consumption, Some(batching)) = (record, self.batching.get_mut()) {
            batching.book.begin_write();
        }
        let length = Rows::write(buffer, |rows| self.encode(record, rows));
        if record == Record::Setup {
            self.memory.checksums[1] = buffer.get(..length).and_then(<[u8]>::last_chunk).copied();
        }
        Some(Job::Write(record.key(), length))
    }

    fn finish_job(&mut self, outcome: Outcome<'_>) {
        match (self.memory.job.take(), self.weighings.get_mut()) {
            (Some(Record::Totals), Some(weighings)) => {
                weighings.records.finish_job(self.reading.at, outcome)
            }
            (Some(Record::Setup), _) => self.finish_setup(outcome),
            (Some(Record::Kept), _) => self.finish_kept(outcome.is_ok()),
            (Some(record), _) => {
                self.memory.writes.written(record, outcome.is_ok());
                if let (Record::Consumption, Some(batching)) = (record, self.batching.get_mut()) {
                    batching.book.finish_write(outcome.is_ok(), &mut self.memory.writes);
                }
            }
            (None, _) => {}
        }
        self.show_storage();
    }
}

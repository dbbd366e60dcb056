//! Hands each stored record to the stage that owns it.

use tarebus_base::{
    Progress,
    storage::{Failure, Job, MAX_RECORD, Medium, Outcome, Persistent, Unreadable},
};

use super::Weigher;
use crate::{
    Refusal, Setting, Settings,
    applications::Applications,
    legal::Legal,
    setting::SLOTS,
    storage::{Record, Rows, SetupWrite, Turn, rows},
};

// A backup travels with its length, in two bytes.
const _: () = assert!(Weigher::LONGEST_RECORD + 2 <= MAX_RECORD);
const _: () = assert!(5 + Applications::RECORD_BYTES <= Weigher::LONGEST_RECORD);

impl Weigher {
    /// The least buffer for its [storage](Persistent), with the features of this build.
    pub const LONGEST_RECORD: usize = {
        let setup = 4 * (Setting::ROWS.len() + SLOTS) + Applications::SETUP_BYTES;
        5 + if setup > Legal::RECORD_BYTES { setup } else { Legal::RECORD_BYTES }
    };

    /// The record of a feature that this build lacks is left alone.
    fn load(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        Record::Setup.read(medium, buffer, |record| {
            let mut settings = self.setup.defaults().clone();
            self.decode_setup(record, &mut settings)?;
            self.setup.note_stored(record);
            self.install_setup(Some(record), &settings);
            self.adopt(&mut settings);
            Ok(())
        })?;
        let settings = self.setup.settings();
        Record::Retained.read(medium, buffer, |record| {
            self.indication.decode_retained(record, settings, &mut self.storage.writes)
        })?;
        self.legal.load(medium, buffer)?;
        self.storage.load_records(medium, buffer)?;
        self.with_plant(|applications, plant| applications.load(plant, medium, buffer))
    }

    pub(super) fn encode_setup(&self, settings: &Settings, rows: &mut Rows<'_>) {
        settings.encode(rows);
        self.applications.encode_setup(rows);
    }

    /// Checks the whole set-up in `record`, and puts its settings into `settings`. Settings that the
    /// record lacks keep their value.
    fn decode_setup(&self, record: &[u8], settings: &mut Settings) -> Result<(), Failure> {
        let rows = rows(record)?;
        match (settings.decode(rows.clone()), self.applications.check_setup(rows)) {
            (_, Err(Failure::Newer)) => Err(Failure::Newer),
            (own, others) => own.and(others),
        }
    }

    /// Makes a set-up that has been checked the one that is saved.
    fn install_setup(&mut self, record: Option<&[u8]>, settings: &Settings) {
        let rows = record.and_then(|record| rows(record).ok());
        self.applications.load_setup(rows.unwrap_or_default());
        self.setup.set_saved(settings);
    }

    pub(super) fn restore_setup(&mut self, backup: &[u8]) -> Result<Progress, Refusal> {
        let mut settings = self.setup.defaults().clone();
        self.decode_setup(backup, &mut settings).map_err(|failure| match failure {
            Failure::Newer => Refusal::Newer,
            _ => Refusal::Damaged,
        })?;
        self.applications.require_idle()?;
        self.permit(&settings)?;
        let progress = self.setup.save_restored(&mut self.storage.writes)?;
        self.install_setup(Some(backup), &settings);
        self.adopt(&mut settings);
        Ok(progress)
    }

    /// Goes back to the stored set-up as the one that is saved, after a write has failed.
    #[inline(never)] // The copy of the settings is on the stack only when it is needed.
    fn take_back_setup(&mut self, stored: Option<&[u8]>) -> Result<(), Failure> {
        let mut settings = self.setup.defaults().clone();
        if let Some(record) = stored {
            self.decode_setup(record, &mut settings)?;
        }
        self.install_setup(stored, &settings);
        Ok(())
    }

    /// A save that has failed must not come about later, so it is taken back. The settings stay in
    /// use, as unsaved ones, unless they have come from a backup.
    fn finish_setup(&mut self, outcome: Outcome<'_>) {
        match self.setup.finish_job(outcome) {
            SetupWrite::Stored => self.storage.writes.written(Record::Setup, true),
            SetupWrite::Unknown => self.storage.read_back(Record::Setup),
            SetupWrite::Failed if outcome.and_then(|it| self.take_back_setup(it)).is_ok() => {
                if self.setup.is_restoring() {
                    self.reload();
                }
                self.storage.writes.undone(Record::Setup);
            }
            // Nobody knows what is stored, so the next round writes it.
            SetupWrite::Failed => self.storage.writes.written(Record::Setup, false),
        }
        self.setup.end_restore(&self.storage.writes);
    }
}

impl Persistent for Weigher {
    /// Stored settings win over those that the weigher was built with. If anything cannot be read,
    /// it shows [`Status::STORAGE_FAULT`](crate::Status::STORAGE_FAULT) and writes nothing.
    fn open(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        self.storage.writes.open(true);
        let result = self.load(medium, buffer);
        match result {
            Ok(()) => self.legal.start(&self.setup, &mut self.storage.writes, &self.clock),
            Err(_) => self.storage.writes.open(false),
        }
        self.publish();
        result
    }

    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job> {
        let record = match self.storage.take_turn(self.reading.at, buffer)? {
            Turn::Job(job) => return Some(job),
            Turn::Write(record) => record,
        };
        let length = Rows::write(buffer, |rows| match record {
            Record::Setup => self.encode_setup(self.setup.saved(), rows),
            Record::Retained => self.indication.encode_retained(self.setup.settings(), rows),
            Record::Audit => self.legal.encode(rows),
            _ => self.applications.encode(record, self.setup.settings(), rows),
        });
        if record == Record::Setup {
            self.setup.note_writing(buffer.get(..length).unwrap_or_default());
        }
        Some(Job::Write(record.key(), length))
    }

    fn finish_job(&mut self, outcome: Outcome<'_>) {
        match self.storage.finish_turn(self.reading.at, outcome) {
            Some(Record::Setup) => self.finish_setup(outcome),
            Some(record) => {
                let writes = &mut self.storage.writes;
                writes.written(record, outcome.is_ok());
                if record == Record::Retained {
                    let (settings, is_busy) = (self.setup.settings(), self.applications.is_busy());
                    self.indication.finish_retaining(outcome.is_ok(), is_busy, settings, writes);
                }
                self.applications.finish_write(record, outcome.is_ok(), writes);
            }
            None => {}
        }
        self.legal.finish_change(&mut self.storage.writes);
        self.publish();
    }
}

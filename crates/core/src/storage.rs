//! All that a weigher stores: the table of its records, and whose turn it is at the storage backend.

mod records;
mod rows;
mod setup;
mod token;
mod writes;

use core::task::Poll;

use tarebus_base::{
    Instant, Ticket,
    storage::{Failure, Job, Key, Medium, Outcome, Unreadable},
};

pub use self::records::{Records, Totals, Weighing, WeighingFlags};
use self::token::Token;
pub(crate) use self::{
    rows::{Row, Rows, StoredRows, join, rows, split},
    setup::{Setup, SetupWrite},
    writes::Writes,
};
use crate::{
    Refusal, Status,
    optional::{Optional, RECORDS},
};

/// The version of every record, and of the entries of the alibi memory.
const FORMAT: u8 = 1;

/// The order is that of their numbers on flash, so add only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    Setup,
    Retained,
    Audit,
    Consumption,
    Totals,
}

impl Record {
    const ALL: [(Self, &str); 5] = [
        (Self::Setup, "setup"),
        (Self::Retained, "zero-and-tare"),
        (Self::Audit, "audit"),
        (Self::Consumption, "consumption"),
        (Self::Totals, "totals"),
    ];

    fn nth(place: usize) -> Option<Self> {
        Self::ALL.get(place).map(|&(record, _)| record)
    }

    pub(crate) fn key(self) -> Key {
        let name = Self::ALL.get(self as usize).map_or("", |&(_, name)| name);
        Key::Record { number: self as u8 + 1, name }
    }

    /// What `decode` makes of the record, if it is stored.
    pub(crate) fn read<T>(
        self,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
        decode: impl FnOnce(&[u8]) -> Result<T, Failure>,
    ) -> Result<Option<T>, Unreadable> {
        let key = self.key();
        let decoded = medium.read(key, buffer).and_then(|record| record.map(decode).transpose());
        decoded.map_err(|cause| Unreadable { key, cause })
    }
}

/// The storage backend does one job at a time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    pub(crate) writes: Writes,
    pub(crate) records: Optional<Records, RECORDS>,
    /// The record that the job under way belongs to.
    under_way: Option<Record>,
    /// A record that is read next, to learn what a failed write has left.
    reading_back: Option<Record>,
}

/// What the storage backend does next.
pub(crate) enum Turn {
    /// A job that is ready.
    Job(Job),
    /// A write of this record, which its owner has to lay out.
    Write(Record),
}

impl Storage {
    #[inline]
    pub(crate) fn status(&self) -> Status {
        if self.writes.has_storage().is_err() { Status::STORAGE_FAULT } else { Status::empty() }
    }

    /// How the request with this token has ended.
    pub(crate) fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        match (Token::from(ticket), self.records.get()) {
            (Token { record: Record::Totals, .. }, Some(records)) => records.outcome(ticket),
            _ => self.writes.outcome(ticket),
        }
    }

    pub(crate) fn load_records(
        &mut self,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Result<(), Unreadable> {
        if let Some(records) = self.records.get_mut() {
            *records = Records::open(medium, buffer)?;
        }
        Ok(())
    }

    pub(crate) fn read_back(&mut self, record: Record) {
        self.reading_back = Some(record);
    }

    pub(crate) fn take_turn(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Turn> {
        if self.under_way.is_some() {
            return None;
        }
        if let Some(record) = self.reading_back.take() {
            self.under_way = Some(record);
            return Some(Turn::Job(Job::Read(record.key())));
        }
        // Weighings and rounds of the other records take turns.
        let records = self.records.get_mut().filter(|_| !self.writes.is_in_round());
        if let Some(job) = records.and_then(|records| records.job(now, buffer)) {
            self.under_way = Some(Record::Totals);
            return Some(Turn::Job(job));
        }
        self.under_way = self.writes.take();
        self.under_way.map(Turn::Write)
    }

    /// Ends the job under way. Returns its record, if the owner of that has to be told.
    pub(crate) fn finish_turn(&mut self, now: Instant, outcome: Outcome<'_>) -> Option<Record> {
        match (self.under_way.take()?, self.records.get_mut()) {
            (Record::Totals, Some(records)) => {
                records.finish_job(now, outcome);
                None
            }
            (record, _) => Some(record),
        }
    }
}

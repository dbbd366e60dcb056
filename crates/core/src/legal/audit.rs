//! The audit trail of the seal.

use heapless::Vec;
use tarebus_base::storage::{Failure, Medium, Unreadable};

use crate::{
    setting::choices,
    storage::{Record, Rows, rows},
};

const ENTRIES: usize = 32;
const ENTRY_ROW: u16 = 1;

choices! {
    /// What an [`AuditEntry`] tells of.
    AuditEvent {
        /// The seal was opened.
        Opened = "opened",
        /// The seal was closed by command.
        Sealed = "sealed",
        /// The scale started with protected settings other than those of the entry before.
        Found = "found",
    }
}

/// One entry of the audit trail. The latest 32 are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditEntry {
    /// Counts the entries from 1. Nothing sets it back.
    pub number: u32,
    /// In seconds since 1970, if the scale knew the time.
    pub time: Option<u32>,
    /// What happened.
    pub event: AuditEvent,
    /// Who opened the seal: 0 for the jumper, or for nobody.
    pub operator: u16,
    /// Of the protected settings at that moment. If two entries differ in it, those were changed.
    pub checksum: u32,
}

impl AuditEntry {
    /// The entries that a weigher has stored on `medium`, the oldest first.
    ///
    /// Fails if the record cannot be read, is damaged, or is of a newer release.
    pub fn read(
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Result<impl Iterator<Item = Self> + use<>, Unreadable> {
        let trail = Record::Audit.read(medium, buffer, Trail::decode)?;
        Ok(trail.unwrap_or_default().0.into_iter())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Trail(pub(crate) Vec<AuditEntry, ENTRIES>);

impl Trail {
    /// What it takes at most, as it is stored.
    pub(crate) const BYTES: usize = ENTRIES * 24;

    /// Returns the oldest entry if that has had to make room.
    pub(crate) fn add(
        &mut self,
        time: Option<u32>,
        event: AuditEvent,
        operator: u16,
        checksum: u32,
    ) -> Option<AuditEntry> {
        let number = self.0.last().map_or(1, |last| last.number.saturating_add(1));
        let displaced = self.0.is_full().then(|| self.0.remove(0));
        self.0.push(AuditEntry { number, time, event, operator, checksum }).ok();
        displaced
    }

    /// Takes back the latest entry, which could not be stored.
    pub(crate) fn take_back(&mut self, displaced: Option<AuditEntry>) {
        self.0.pop();
        if let Some(oldest) = displaced {
            self.0.insert(0, oldest).ok();
        }
    }

    pub(crate) fn encode(&self, rows: &mut Rows<'_>) {
        for &AuditEntry { number, time, event, operator, checksum } in &self.0 {
            let words = [number, time.unwrap_or(0), event as u32, operator.into(), checksum];
            rows.put(ENTRY_ROW, &words.map(u32::cast_signed));
        }
    }

    pub(crate) fn decode(record: &[u8]) -> Result<Self, Failure> {
        let mut trail = Self::default();
        for row in rows(record)? {
            if row.number != ENTRY_ROW {
                return Err(Failure::Newer);
            }
            let [number, time, event, operator, checksum] = row.exactly()?;
            let entry = AuditEntry {
                number: number.cast_unsigned(),
                time: (time != 0).then_some(time.cast_unsigned()),
                event: AuditEvent::from_code(event).ok_or(Failure::Newer)?,
                operator: operator as u16,
                checksum: checksum.cast_unsigned(),
            };
            trail.0.push(entry).map_err(|_| Failure::Newer)?;
        }
        Ok(trail)
    }
}

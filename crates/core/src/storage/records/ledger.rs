//! The totals, and where the alibi memory goes on.

use tarebus_base::storage::{Failure, Key, Medium, Unreadable, entry_number};

use super::Weighing;
use crate::{
    Decimal, Refusal, Unit, Weight,
    storage::{Record, Rows, join, rows, split},
};

const ALIBI_ROW: u16 = 1;
const TOTALS_ROW: u16 = 2;
const LAST_ROW: u16 = 3;
/// More places in a row than a page of flash has, or than failures can have skipped.
const LONGEST_GAP: u32 = 4096 + 256;

/// What the weighings add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    count: u32,
    /// In ten-thousandths of the unit, so that no change of the division rounds it.
    net: i64,
    unit: Option<Unit>,
    since: Option<u32>,
}

impl Totals {
    /// How many weighings there were.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// The sum of their net weights, if there were any.
    pub fn net(&self) -> Option<Weight> {
        self.unit.map(|unit| Weight::new(Decimal::new(self.net, 4), unit))
    }

    /// When they were last cleared, in seconds since 1970.
    pub fn since(&self) -> Option<u32> {
        self.since
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ledger {
    pub(super) next_id: u32,
    /// How many ids before that one were never handed out.
    skipped: u8,
    pub(super) totals: Totals,
    pub(super) last: Option<Weighing>,
}

impl Default for Ledger {
    fn default() -> Self {
        Self { next_id: 1, skipped: 0, totals: Totals::default(), last: None }
    }
}

impl Ledger {
    pub(super) fn last_id(&self) -> Option<u32> {
        self.next_id.checked_sub(1 + u32::from(self.skipped)).filter(|&id| id != 0)
    }

    /// Gives `weighing` the next id.
    pub(super) fn identify(&self, mut weighing: Weighing) -> Result<Weighing, Refusal> {
        (weighing.id, weighing.skipped) = (self.next_id, self.skipped);
        if self.next_id == u32::MAX { Err(Refusal::StorageFailed) } else { Ok(weighing) }
    }

    /// The ledger after `weighing`.
    pub(super) fn with(mut self, weighing: Weighing) -> Result<Self, Refusal> {
        if let Some(id) = weighing.id() {
            (self.next_id, self.skipped) = (id.saturating_add(1), 0);
        }
        if weighing.product().is_none() {
            let (totals, net) = (&mut self.totals, weighing.net());
            if *totals.unit.get_or_insert(net.unit()) != net.unit() {
                return Err(Refusal::WrongUnit);
            }
            totals.count = totals.count.saturating_add(1);
            totals.net = totals.net.saturating_add(net.value().rounded(4).unwrap_or(0));
        }
        Ok(Self { last: Some(weighing), ..self })
    }

    /// The ledger after an id was lost.
    pub(super) fn skipping(self) -> Self {
        let next_id = self.next_id.saturating_add(1);
        Self { next_id, skipped: self.skipped.saturating_add(1), ..self }
    }

    pub(super) fn cleared(self, since: Option<u32>) -> Self {
        Self { totals: Totals { since, ..Totals::default() }, ..self }
    }

    /// Also returns whether the storage backend holds this very ledger.
    pub(super) fn open(
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Result<(Self, bool), Unreadable> {
        let Some(ledger) = Record::Totals.read(medium, buffer, Self::decode)? else {
            return Self::after_entries(medium, buffer).map(|ledger| (ledger, false));
        };

        let key = Key::Entry(ledger.next_id);
        let entry = medium.read(key, buffer).map_err(|cause| Unreadable { key, cause })?;
        let damaged = Unreadable { key: Record::Totals.key(), cause: Failure::Damaged };
        let (ledger, is_stored) = match entry.map(Weighing::decode) {
            Some(Ok(weighing)) if weighing.id == ledger.next_id => {
                (ledger.with(weighing).map_err(|_| damaged)?, false)
            }
            None | Some(Ok(_)) => (ledger, true),
            Some(Err(Failure::Damaged)) => (ledger.skipping(), false),
            Some(Err(cause)) => return Err(Unreadable { key, cause }),
        };
        // An old copy of the ledger would hand out ids a second time.
        match number_at(medium, buffer, ledger.next_id)? {
            Some(found) if found >= ledger.next_id => Err(damaged),
            _ => Ok((ledger, is_stored)),
        }
    }

    /// A new ledger, whose ids go on after any entries that have outlasted the old one.
    fn after_entries(medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<Self, Unreadable> {
        let (mut next_id, mut place) = (1_u32, 1_u32);
        while place - next_id < LONGEST_GAP && place < u32::MAX {
            match number_at(medium, buffer, place)? {
                Some(found) if found >= place => {
                    (next_id, place) = (found.saturating_add(1), found.saturating_add(1))
                }
                _ => place += 1,
            }
        }
        Ok(Self { next_id, ..Self::default() })
    }

    pub(super) fn encode(&self, rows: &mut Rows<'_>) {
        rows.put(ALIBI_ROW, &[self.next_id.cast_signed(), self.skipped.into()]);
        let Totals { count, net, unit, since } = self.totals;
        let ([low, high], since) = (split(net), since.unwrap_or(0).cast_signed());
        rows.put(TOTALS_ROW, &[count.cast_signed(), low, high, unit.map_or(-1, Unit::code), since]);
        if let Some(last) = self.last {
            rows.put(LAST_ROW, &last.to_words());
        }
    }

    fn decode(record: &[u8]) -> Result<Self, Failure> {
        let mut ledger = Self::default();
        for row in rows(record)? {
            match row.number {
                ALIBI_ROW => {
                    let [next_id, skipped] = row.exactly()?;
                    (ledger.next_id, ledger.skipped) =
                        (next_id.cast_unsigned().max(1), skipped as u8);
                }
                TOTALS_ROW => {
                    let [count, low, high, unit, since] = row.exactly()?;
                    let unit = (unit != -1).then(|| Unit::from_code(unit).ok_or(Failure::Newer));
                    ledger.totals = Totals {
                        count: count.cast_unsigned(),
                        net: join(low, high),
                        unit: unit.transpose()?,
                        since: (since != 0).then_some(since.cast_unsigned()),
                    };
                }
                LAST_ROW => ledger.last = Some(Weighing::from_words(row.exactly()?)?),
                _ => return Err(Failure::Newer),
            }
        }
        Ok(ledger)
    }
}

/// The id of the entry that is in the place of `id`.
fn number_at(
    medium: &mut dyn Medium,
    buffer: &mut [u8],
    id: u32,
) -> Result<Option<u32>, Unreadable> {
    let key = Key::Entry(id);
    medium
        .read(key, buffer)
        .map(|entry| entry.and_then(entry_number))
        .map_err(|cause| Unreadable { key, cause })
}

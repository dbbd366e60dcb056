//! Which records have to be written, and who waits for them.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};

use super::{Record, Token};
use crate::Refusal;

/// All but the totals, which go with the weighings.
const RECORDS: usize = Record::Totals as usize;

/// The writes of one record.
#[derive(Clone, Copy, Debug, Default)]
struct History {
    /// How many have ended, and a bit for each of the last that has failed, the latest lowest.
    ended: u32,
    failed: u32,
}

/// Records are written in rounds, so that none can starve another. A request is answered by the
/// first write of its record that starts after it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Writes {
    is_open: bool,
    /// What is stored could not be read, so nothing may be written over it.
    damaged: bool,
    // Each of these has a bit for each record.
    due: u8,
    round: u8,
    under_way: u8,
    /// Those whose last write has failed, and that are part of every round until one succeeds.
    behind: u8,
    histories: [History; RECORDS],
}

fn bit(record: Record) -> u8 {
    1 << record as u8
}

impl Writes {
    pub(crate) fn open(&mut self, readable: bool) {
        *self = Self { is_open: readable, damaged: !readable, ..Self::default() };
    }

    /// Whether there is storage. It is an error if there is, and it cannot be used.
    #[inline]
    pub(crate) fn has_storage(&self) -> Result<bool, Refusal> {
        if self.damaged { Err(Refusal::StorageFailed) } else { Ok(self.is_open) }
    }

    fn history(&self, record: usize) -> History {
        self.histories.get(record).copied().unwrap_or_default()
    }

    /// Asks for `record` to be written. Without storage there is nothing to wait for.
    pub(crate) fn request(&mut self, record: Record) -> Result<Progress, Refusal> {
        if !self.has_storage()? {
            return Ok(Progress::Done);
        }
        self.due |= bit(record);
        let ahead = 1 + u32::from(self.is_under_way(record));
        let number = self.history(record as usize).ended.wrapping_add(ahead);
        Ok(Progress::Pending(Token::new(record, number).into()))
    }

    /// Makes a request fail too if the set-up, which is written before it, could not be stored.
    pub(crate) fn with_setup(progress: Progress) -> Progress {
        match progress {
            Progress::Pending(ticket) => {
                Progress::Pending(Token { needs_setup: true, ..ticket.into() }.into())
            }
            Progress::Done => Progress::Done,
        }
    }

    #[inline]
    pub(crate) fn is_stored(&self, record: Record) -> bool {
        (self.due | self.round | self.under_way | self.behind) & bit(record) == 0
    }

    pub(crate) fn is_under_way(&self, record: Record) -> bool {
        self.under_way & bit(record) != 0
    }

    pub(crate) fn is_in_round(&self) -> bool {
        self.round != 0
    }

    pub(crate) fn is_left_in_round(&self, record: Record) -> bool {
        self.round & bit(record) != 0
    }

    /// The record to write next.
    pub(crate) fn take(&mut self) -> Option<Record> {
        if self.round == 0 && self.due != 0 {
            self.round = self.due | self.behind;
        }
        let record = Record::nth(self.round.trailing_zeros() as usize)?;
        self.under_way = bit(record);
        self.round &= !self.under_way;
        self.due &= !self.under_way;
        Some(record)
    }

    /// Ends the write under way.
    pub(crate) fn written(&mut self, record: Record, is_stored: bool) {
        self.under_way = 0;
        self.behind = self.behind & !bit(record) | if is_stored { 0 } else { bit(record) };
        if let Some(history) = self.histories.get_mut(record as usize) {
            history.ended = history.ended.wrapping_add(1);
            history.failed = history.failed << 1 | u32::from(!is_stored);
        }
    }

    /// Ends a write that has failed, after its owner has gone back to what is stored. That has
    /// undone the requests which wait for the next write too, so they fail with it.
    pub(crate) fn undone(&mut self, record: Record) {
        self.written(record, false);
        if self.due & bit(record) != 0 {
            self.written(record, false);
        }
        self.due &= !bit(record);
        self.behind &= !bit(record);
    }

    pub(crate) fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        let token = Token::from(ticket);
        let History { ended, failed } = self.history(token.record as usize);
        let Some(age) = token.age(ended) else { return Poll::Pending };
        // A request that is asked for very late goes by the oldest write that is known.
        let own = failed >> age.min(u32::BITS - 1);
        let setup = if token.needs_setup { self.history(Record::Setup as usize).failed } else { 0 };
        Poll::Ready(if (own | setup) & 1 == 0 { Ok(()) } else { Err(Refusal::StorageFailed) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_request_gets_the_outcome_of_its_own_record_s_write_when_the_numbers_go_round() {
        let mut writes = Writes::default();
        writes.open(true);
        writes.histories = [History { ended: (1 << 27) - 2, failed: 0 }; RECORDS];
        let outcomes = [true, false, false, true].map(|is_stored| {
            let requests = [Record::Audit, Record::Consumption].map(|it| writes.request(it));
            let [Ok(Progress::Pending(own)), Ok(Progress::Pending(other))] = requests else {
                panic!()
            };
            assert_eq!((writes.take(), writes.outcome(own)), (Some(Record::Audit), Poll::Pending));
            writes.written(Record::Audit, is_stored);
            assert_eq!(writes.take(), Some(Record::Consumption));
            writes.written(Record::Consumption, !is_stored);
            [(own, is_stored), (other, !is_stored)]
        });
        for (ticket, is_stored) in outcomes.into_iter().flatten() {
            assert_eq!(writes.outcome(ticket).map(|it| it.is_ok()), Poll::Ready(is_stored));
        }
    }
}

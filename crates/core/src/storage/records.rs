//! Weighings on record, one task at a time.
//!
//! With the alibi memory, a weighing counts from the moment that its entry is stored. An entry is
//! written only while the stored [`ledger`] points at its id, so after a power cut there is one place
//! to look for a weighing that the totals lack.

mod ledger;
mod weighing;

use core::task::Poll;

pub use ledger::Totals;
use tarebus_base::{
    Duration, Instant, Progress, Ticket,
    storage::{ENTRY, Failure, Job, Key, Medium, Outcome, Unreadable},
};
pub use weighing::{Weighing, WeighingFlags};

use self::ledger::Ledger;
use super::{Record, Rows, Token};
use crate::Refusal;

/// How many tasks can end before the asker of the first has to have looked.
const OUTCOMES: usize = 16;
/// How soon a write that voids a failed one is tried again.
const RETRY: Duration = Duration::from_millis(1000);

/// The last weighing, the totals, and the way to the alibi memory.
#[derive(Clone, Debug, Default)]
pub struct Records {
    ledger: Ledger,
    /// Whether the storage backend holds the ledger as it is.
    is_stored: bool,
    /// A failed write may have reached the storage backend all the same. Until the ledger is stored
    /// again, a restart could count what was refused, and this says when to try that.
    void_at: Option<Instant>,
    is_voiding: bool,
    has_medium: bool,
    recalled: Option<Weighing>,
    task: Option<Task>,
    /// Counts the tasks.
    begun: u32,
    refusals: [Option<Refusal>; OUTCOMES],
}

#[derive(Clone, Copy, Debug)]
enum Task {
    /// Writes an alibi entry.
    Log(Weighing),
    /// Stores the ledger after that, or after a failure. Whether this succeeds does not change the
    /// outcome.
    Checkpoint(Result<(), Refusal>),
    /// Stores a ledger, which takes effect once it is stored.
    Commit(Ledger),
    Recall(u32),
}

impl Records {
    /// How many of the latest weighings the alibi memory holds, if the storage backend has room for
    /// them.
    pub const CAPACITY: u32 = 1 << 17;

    /// The last weighing.
    pub fn last(&self) -> Option<Weighing> {
        self.ledger.last
    }

    /// What the last [`Command::Recall`](crate::Command::Recall) has read, if it succeeded.
    pub fn recalled(&self) -> Option<Weighing> {
        self.recalled
    }

    /// The totals of the weighings. The doses of a batch are not among them.
    pub fn totals(&self) -> Totals {
        self.ledger.totals
    }

    /// Whether there is storage for them. Without it there is no alibi memory.
    pub fn has_storage(&self) -> bool {
        self.has_medium
    }

    /// The id of the latest weighing in the alibi memory.
    pub fn last_id(&self) -> Option<u32> {
        self.ledger.last_id()
    }

    /// Reads the alibi memory on `medium`, from the latest id back over [`Records::CAPACITY`] ids.
    /// Those that were never handed out are left out, as far as the entries tell of them.
    pub fn read_alibi<'a>(
        &self,
        medium: &'a mut dyn Medium,
    ) -> impl Iterator<Item = (u32, Result<Weighing, Refusal>)> + use<'a> {
        let (mut next, oldest) = (self.last_id(), self.oldest_id());
        core::iter::from_fn(move || {
            let id = next.filter(|&id| id >= oldest)?;
            let read = check(id, medium.read(Key::Entry(id), &mut [0; ENTRY]));
            next = id.checked_sub(1 + read.map_or(0, |weighing| weighing.skipped.into()));
            Some((id, read))
        })
    }

    pub(crate) fn next_id(&self) -> u32 {
        self.ledger.next_id
    }

    fn oldest_id(&self) -> u32 {
        self.ledger.next_id.saturating_sub(Self::CAPACITY).max(1)
    }

    /// The records that a weigher has stored on `medium`, to look at them without one.
    ///
    /// Fails if the record cannot be read, is damaged, or is of a newer release.
    pub fn open(medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<Self, Unreadable> {
        Ledger::open(medium, buffer).map(|(ledger, is_stored)| Self {
            ledger,
            is_stored,
            has_medium: true,
            ..Self::default()
        })
    }

    /// `alibi` needs storage.
    pub(crate) fn add(
        &mut self,
        weighing: Weighing,
        alibi: bool,
        has_storage: bool,
    ) -> Result<Progress, Refusal> {
        if alibi && !has_storage {
            return Err(Refusal::NoStorage);
        }
        let weighing = if alibi { self.ledger.identify(weighing)? } else { weighing };
        let ledger = self.ledger.with(weighing)?;
        self.begin(if alibi { Task::Log(weighing) } else { Task::Commit(ledger) }, has_storage)
    }

    pub(crate) fn clear(
        &mut self,
        time: Option<u32>,
        has_storage: bool,
    ) -> Result<Progress, Refusal> {
        self.begin(Task::Commit(self.ledger.cleared(time)), has_storage)
    }

    pub(crate) fn recall(&mut self, id: u32) -> Result<Progress, Refusal> {
        self.require_idle()?;
        self.recalled = None;
        if !(self.oldest_id()..self.ledger.next_id).contains(&id) {
            return Err(Refusal::NotFound);
        }
        self.begin(Task::Recall(id), true)
    }

    pub(crate) fn require_idle(&self) -> Result<(), Refusal> {
        if self.task.is_some() { Err(Refusal::Busy) } else { Ok(()) }
    }

    fn begin(&mut self, task: Task, has_storage: bool) -> Result<Progress, Refusal> {
        self.require_idle()?;
        if let (Task::Commit(ledger), false) = (task, has_storage) {
            self.ledger = ledger;
            return Ok(Progress::Done);
        }
        (self.task, self.begun) = (Some(task), self.begun.wrapping_add(1));
        Ok(Progress::Pending(Token::new(Record::Totals, self.begun).into()))
    }

    pub(crate) fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        let token = Token::from(ticket);
        match (token.age(self.begun), self.refusals.get(token.serial as usize % OUTCOMES)) {
            (Some(0), _) if self.task.is_some() => Poll::Pending,
            (Some(age), Some(refusal)) if (age as usize) < OUTCOMES => {
                Poll::Ready(refusal.map_or(Ok(()), Err))
            }
            _ => Poll::Ready(Err(Refusal::Cancelled)),
        }
    }

    pub(crate) fn job(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Job> {
        self.is_voiding = self.task.is_none() && self.void_at.is_some_and(|at| now >= at);
        let voiding = self.is_voiding.then_some(&Task::Checkpoint(Ok(())));
        let ledger = match self.task.as_ref().or(voiding)? {
            &Task::Recall(id) => return Some(Job::Read(Key::Entry(id))),
            Task::Log(weighing) if self.is_stored => {
                return Some(Job::Write(Key::Entry(self.ledger.next_id), weighing.encode(buffer)));
            }
            Task::Log(_) | Task::Checkpoint(_) => &self.ledger,
            Task::Commit(ledger) => ledger,
        };
        Some(Job::Write(Record::Totals.key(), Rows::write(buffer, |rows| ledger.encode(rows))))
    }

    pub(crate) fn finish_job(&mut self, now: Instant, outcome: Outcome<'_>) {
        let written = outcome.map(drop).map_err(|_| Refusal::StorageFailed);
        if core::mem::take(&mut self.is_voiding) {
            return self.note_checkpoint(now, written.is_ok(), true);
        }
        let ended = match self.task {
            None => return,
            Some(Task::Recall(id)) => check(id, outcome).map(|found| self.recalled = Some(found)),
            Some(Task::Log(weighing)) if self.is_stored => {
                // The place of a failed write may be torn, and flash cannot be written twice.
                let logged = written.and_then(|()| self.ledger.with(weighing));
                self.ledger = logged.unwrap_or(self.ledger.skipping());
                (self.is_stored, self.task) = (false, Some(Task::Checkpoint(written)));
                return;
            }
            Some(Task::Log(_)) if written.is_ok() => return self.note_checkpoint(now, true, false),
            Some(Task::Log(_)) => written,
            Some(Task::Checkpoint(logged)) => {
                self.note_checkpoint(now, written.is_ok(), logged.is_err());
                logged
            }
            Some(Task::Commit(ledger)) if written.is_ok() => {
                self.ledger = ledger;
                self.note_checkpoint(now, true, false);
                written
            }
            Some(Task::Commit(_)) => return self.task = Some(Task::Checkpoint(written)),
        };
        self.task = None;
        if let Some(refusal) = self.refusals.get_mut(self.begun as usize % OUTCOMES) {
            *refusal = ended.err();
        }
    }

    /// The ledger has been written. If it `voids` a failed write, it has to be stored in the end.
    fn note_checkpoint(&mut self, now: Instant, is_stored: bool, voids: bool) {
        self.is_stored = is_stored;
        let is_owed = !is_stored && (voids || self.void_at.is_some());
        self.void_at = is_owed.then_some(now + RETRY);
    }
}

/// The weighing with this `id`, if that is what was read from its place.
fn check(id: u32, read: Outcome<'_>) -> Result<Weighing, Refusal> {
    let entry = read.and_then(|entry| entry.map(Weighing::decode).transpose());
    match entry {
        Ok(Some(weighing)) if weighing.id() == Some(id) => Ok(weighing),
        Ok(_) => Err(Refusal::NotFound),
        Err(Failure::Medium) => Err(Refusal::StorageFailed),
        Err(Failure::Newer) => Err(Refusal::Newer),
        Err(_) => Err(Refusal::Damaged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ticket_keeps_its_own_outcome_when_the_numbers_go_round() {
        // A request token has room for 27 bits of the count.
        for begun in [(1 << 27) - 3, u32::MAX - 2] {
            let mut records = Records { begun, ..Records::default() };
            let ended = [true, false, true, false, false, true].map(|durable| {
                let Ok(Progress::Pending(ticket)) = records.clear(None, true) else { panic!() };
                assert_eq!(records.outcome(ticket), Poll::Pending);
                while records.task.is_some() {
                    records
                        .finish_job(Instant::ZERO, durable.then_some(None).ok_or(Failure::Medium));
                }
                (ticket, durable.then_some(()).ok_or(Refusal::StorageFailed))
            });
            for (ticket, outcome) in ended {
                assert_eq!(records.outcome(ticket), Poll::Ready(outcome));
            }
        }
    }
}

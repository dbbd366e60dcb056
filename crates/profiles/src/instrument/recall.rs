//! A scale recalls one weighing at a time, and each master keeps the one that it has asked for.

use core::task::Poll;

use tarebus_base::Progress;
use tarebus_core::{Command, Records, Refusal, Scale};
use tarebus_device::Link;

use super::State;
use crate::action::Begun;

impl<S: Scale> State<S> {
    pub(super) fn recall(&mut self, master: Link, id: u32) -> Begun {
        self.collect_recall();
        let begun = self.scale.command(Command::Recall(id));
        if begun == Err(Refusal::Busy) {
            return begun;
        }
        self.keep_recalled(master, begun == Ok(Progress::Done));
        if let Ok(Progress::Pending(ticket)) = begun {
            self.recalling = Some((master, ticket));
        }
        begun
    }

    /// Hands a weighing that has been read to its master, before the next recall replaces it.
    pub(super) fn collect_recall(&mut self) {
        if let Some((master, ticket)) = self.recalling
            && let Poll::Ready(outcome) = self.scale.outcome(ticket)
        {
            self.recalling = None;
            self.keep_recalled(master, outcome.is_ok());
        }
    }

    fn keep_recalled(&mut self, master: Link, is_found: bool) {
        let weighing = self.scale.records().and_then(Records::recalled).filter(|_| is_found);
        self.session_mut(master).recalled.fill(weighing);
        self.touch();
    }
}

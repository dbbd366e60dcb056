use core::task::Poll;

use crate::Ticket;

/// The bookkeeping of a [`Persistent`](super::Persistent): which requests to save are stored yet.
///
/// Requests made while a write is under way share the next one.
#[derive(Clone, Debug, Default)]
pub struct Saves {
    open: bool,
    // Requests are numbered; each of these is the last one to have reached that stage.
    requested: u32,
    taken: u32,
    finished: u32,
    durable: u32,
}

impl Saves {
    /// Notes that there is storage.
    pub fn open(&mut self) {
        self.open = true;
    }

    /// Whether there is storage.
    pub fn is_open(&self) -> bool {
        self.open
    }

    /// Asks for a write. Returns `None` if there is no storage.
    pub fn request(&mut self) -> Option<Ticket> {
        self.open.then(|| {
            self.requested = self.requested.wrapping_add(1);
            Ticket(self.requested)
        })
    }

    /// Whether a write is to start now.
    pub fn take(&mut self) -> bool {
        let due = self.taken == self.finished && self.requested != self.taken;
        if due {
            self.taken = self.requested;
        }
        due
    }

    /// Ends the write that [`Saves::take`] started.
    pub fn written(&mut self, durable: bool) {
        self.finished = self.taken;
        // Numbers wrap, so one that fell half a round behind would seem to be ahead.
        let behind = self.taken.wrapping_sub(self.durable).min(1 << 30);
        self.durable = self.taken.wrapping_sub(if durable { 0 } else { behind });
    }

    /// Whether every request so far is stored.
    pub fn is_settled(&self) -> bool {
        self.durable == self.requested
    }

    /// Whether the request became stored, once that is known.
    pub fn outcome(&self, ticket: Ticket) -> Poll<bool> {
        let reached = |stage: u32| stage.wrapping_sub(ticket.0).cast_signed() >= 0;
        if reached(self.finished) { Poll::Ready(reached(self.durable)) } else { Poll::Pending }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_made_during_a_write_waits_for_the_next() {
        let mut saves = Saves::default();
        assert_eq!(saves.request(), None);
        saves.open();
        let first = saves.request().unwrap();
        assert!(saves.take());
        let second = saves.request().unwrap();
        assert!(!saves.take());

        saves.written(true);
        assert_eq!(saves.outcome(first), Poll::Ready(true));
        assert_eq!(saves.outcome(second), Poll::Pending);
        assert!(saves.take());
        saves.written(false);
        assert_eq!(saves.outcome(second), Poll::Ready(false));
        assert!(!saves.is_settled());
    }

    #[test]
    fn no_failed_write_counts_as_durable_when_the_numbers_go_round() {
        let mut saves = Saves::default();
        saves.open();
        for durable in [false; 40].into_iter().chain([true; 40]) {
            // As if that many more requests shared the write.
            saves.requested = saves.requested.wrapping_add((1 << 28) - 1);
            let ticket = saves.request().unwrap();
            assert_eq!((saves.outcome(ticket), saves.take()), (Poll::Pending, true));
            saves.written(durable);
            assert_eq!(
                (saves.outcome(ticket), saves.is_settled()),
                (Poll::Ready(durable), durable)
            );
        }
    }
}

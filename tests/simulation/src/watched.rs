//! A weigher that notes every command that reaches it.

use std::task::Poll;

use tarebus::{
    AuditEntry, Command, Instant, Progress, Reading, Records, Refusal, Scale, Setting, Status,
    Ticket, Weigher, Weight, batching::Batching, storage::Persistent,
};

/// One call of [`Scale::command`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempt {
    pub(crate) command: Command,
    pub(crate) answer: Result<Progress, Refusal>,
    pub(crate) has_ended_batch: bool,
    /// What the scale showed.
    pub(crate) net: Option<Weight>,
}

#[derive(Clone, Debug)]
pub(crate) struct Watched {
    pub(crate) weigher: Weigher,
    pub(crate) attempts: Vec<Attempt>,
}

impl Scale for Watched {
    fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        let is_batching = |weigher: &Weigher| weigher.reading().status().contains(Status::BATCHING);
        let was_batching = is_batching(&self.weigher);
        let answer = self.weigher.command(command);
        let has_ended_batch = was_batching && !is_batching(&self.weigher);
        let net = self.reading().net();
        self.attempts.push(Attempt { command, answer, has_ended_batch, net });
        answer
    }

    fn reading(&self) -> &Reading {
        self.weigher.reading()
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        self.weigher.outcome(ticket)
    }

    fn setting(&self, setting: Setting) -> Option<i32> {
        self.weigher.setting(setting)
    }

    fn saved_setting(&self, setting: Setting) -> Option<i32> {
        self.weigher.saved_setting(setting)
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        self.weigher.configure(changes)
    }

    fn poll(&mut self, now: Instant) {
        self.weigher.poll(now);
    }

    fn poll_at(&self) -> Instant {
        self.weigher.poll_at()
    }

    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        self.weigher.storage()
    }

    fn records(&self) -> Option<&Records> {
        self.weigher.records()
    }

    fn batching(&self) -> Option<&Batching> {
        self.weigher.batching()
    }

    fn audit_trail(&self) -> &[AuditEntry] {
        self.weigher.audit_trail()
    }
}

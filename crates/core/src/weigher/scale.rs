//! The weigher as the buses see it.

use core::task::Poll;

use tarebus_base::{Instant, Progress, Ticket, storage::Persistent};

use super::Weigher;
use crate::{
    AuditEntry, Command, Decimal, Level, Reading, Records, Refusal, Scale, Setting,
    batching::Batching, storage::Rows,
};

impl Scale for Weigher {
    fn reading(&self) -> &Reading {
        &self.reading
    }

    fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        if !command.zeroes_or_tares() {
            return self.run(command);
        }
        // Its sender is told how it ends. So a zero or a tare that cannot be stored is undone.
        let before = self.indication.prepare_undo(self.setup.settings(), &self.storage.writes)?;
        let progress = self.run(command)?;
        if progress != Progress::Done {
            self.indication.undo_on_failure(before);
        }
        Ok(progress)
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        self.storage.outcome(ticket)
    }

    fn setting(&self, setting: Setting) -> Option<i32> {
        self.settings().get(setting)
    }

    fn saved_setting(&self, setting: Setting) -> Option<i32> {
        self.setup.saved_value(setting)
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        self.change_settings(changes)
    }

    fn unfiltered(&self) -> Option<Decimal> {
        let load = self.signal.unfiltered_load();
        self.reading.is_valid().then(|| self.indication.unrounded(load, self.reading.division))
    }

    fn poll(&mut self, now: Instant) {
        self.clock.pass(now);
        if self.signal.notice_silence(now) {
            self.publish();
        }
        self.run_inputs(now);
    }

    fn poll_at(&self) -> Instant {
        self.signal.poll_at().min(self.io.inputs.poll_at())
    }

    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        Some(self)
    }

    fn set_clock(&mut self, now: Instant, seconds: u32) {
        self.clock.set_by_host(now, seconds);
    }

    fn clock(&self) -> Option<u32> {
        self.clock.time()
    }

    fn records(&self) -> Option<&Records> {
        self.storage.records.get()
    }

    fn batching(&self) -> Option<&Batching> {
        self.applications.batching.get()
    }

    fn audit_trail(&self) -> &[AuditEntry] {
        self.legal.audit_trail()
    }

    fn analog(&self) -> Option<Level> {
        self.io.analog(self.settings(), &self.reading)
    }

    fn backup<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], Refusal> {
        // The settings in use are then not this scale's.
        self.storage.writes.has_storage()?;
        let length = Rows::write(buffer, |rows| self.encode_setup(self.settings(), rows));
        buffer.get(..length).ok_or(Refusal::OutOfRange)
    }

    fn restore(&mut self, backup: &[u8]) -> Result<Progress, Refusal> {
        self.restore_setup(backup)
    }
}

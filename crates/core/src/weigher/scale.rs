//! The weigher as the buses see it.

use core::task::Poll;

use tarebus_base::{Duration, Instant, Progress, Ticket, storage::Persistent};

use super::Weigher;
use crate::{
    AuditEntry, Command, Decimal, Level, Reading, Records, Refusal, Scale, Setting, Status, analog,
    batching::Batching, curve::DIVISION, setting::Kind, stored::Rows,
};

impl Scale for Weigher {
    fn reading(&self) -> &Reading {
        &self.reading
    }

    fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        self.run_for_sender(command)
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        self.stored_outcome(ticket)
    }

    fn setting(&self, setting: Setting) -> Option<i32> {
        self.settings.get(setting)
    }

    fn saved_setting(&self, setting: Setting) -> Option<i32> {
        let (saved, value) = (&self.memory.saved, self.memory.saved.get(setting)?);
        if setting.kind() != Kind::Weight {
            return Some(value);
        }
        let weight = Decimal::new(value.into(), saved.division().decimals());
        weight.rounded(self.settings.division().decimals())?.try_into().ok()
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        self.edit(&|weigher, settings| {
            settings.draft(changes.iter().copied())?;
            // The seal's refusal comes first.
            weigher.permit(settings)?;
            weigher.require_weights_kept(changes, settings)
        })
    }

    fn unfiltered(&self) -> Option<Decimal> {
        let load = self.cells.last_signal() - self.cells.zero() - self.zero.offset();
        let hundredths =
            self.curve.weigh(load).saturating_mul(100 * i64::from(self.step())) / DIVISION;
        self.reading
            .is_valid()
            .then(|| Decimal::new(hundredths, self.reading.division.decimals() + 2))
    }

    fn poll(&mut self, now: Instant) {
        self.clock.pass(now);
        let timeout = || now + self.settings.duration(Setting::ADC_TIMEOUT);
        // A sample that is stamped ahead of the clock must not put the deadline off.
        if now < self.reading.at {
            self.silent_at = self.silent_at.map(|at| at.min(timeout()));
        }
        if now > *self.silent_at.get_or_insert_with(timeout) {
            self.silent_at = Some(Instant::NEVER);
            self.restart();
            self.state.insert(Status::ADC_FAULT);
            self.publish();
        }
        self.run_inputs(now);
    }

    fn poll_at(&self) -> Instant {
        let silent = self.silent_at.map_or(Instant::ZERO, |at| at + Duration::from_micros(1));
        silent.min(self.inputs.poll_at())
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
        self.weighings.get().map(|weighings| &weighings.records)
    }

    fn batching(&self) -> Option<&Batching> {
        self.batching.get()
    }

    fn audit_trail(&self) -> &[AuditEntry] {
        self.seal.get().map_or(&[], |seal| &seal.trail.0)
    }

    fn analog(&self) -> Option<Level> {
        analog::level(&self.settings, &self.reading, self.analog.get()?)
    }

    fn backup<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], Refusal> {
        // The settings in use are then not this scale's.
        self.memory.writes.has_storage()?;
        let length = Rows::write(buffer, |rows| self.encode_setup(&self.settings, rows));
        buffer.get(..length).ok_or(Refusal::OutOfRange)
    }

    fn restore(&mut self, backup: &[u8]) -> Result<Progress, Refusal> {
        self.restore_setup(backup)
    }
}

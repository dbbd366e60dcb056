//! The seal. Every change of settings passes [`Weigher::permit`], whoever asks for it.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};

use super::Weigher;
use crate::{
    AuditEntry, AuditEvent, Refusal, Setting, Settings, Status,
    audit::Trail,
    stored::{Record, Writes},
};

const WRONG_CODES: u8 = 5;

#[derive(Clone, Debug, Default)]
pub(super) struct Seal {
    pub(super) trail: Trail,
    code: Option<u32>,
    wrong_codes: u8,
    /// Who has opened it.
    opened_by: Option<u16>,
    change: Option<Change>,
}

/// An opening or a sealing that waits for the storage. If that fails, it has not happened.
#[derive(Clone, Copy, Debug)]
struct Change {
    /// Who has the seal open afterwards, and who has if it fails.
    opened_by: [Option<u16>; 2],
    /// The write of its audit entry, and for a sealing that of the settings, which comes first.
    entry: Ticket,
    settings: Option<Ticket>,
    displaced: Option<AuditEntry>,
}

fn ticket(progress: Progress) -> Option<Ticket> {
    match progress {
        Progress::Pending(ticket) => Some(ticket),
        Progress::Done => None,
    }
}

impl Weigher {
    /// Lets [`Command::Unseal`](crate::Command::Unseal) open the seal with this code. Without one,
    /// only [`Weigher::unseal`] opens it.
    #[must_use]
    pub fn with_seal_code(mut self, code: u32) -> Self {
        self.seal.get_mut().into_iter().for_each(|seal| seal.code = Some(code));
        self
    }

    /// Opens the seal without a code, for a jumper or a button under a physical seal. The audit
    /// trail has it as operator 0. Call it after the storage has been opened.
    ///
    /// Fails without the feature `legal`, while another opening waits for the storage, or if that
    /// is damaged.
    pub fn unseal(&mut self) -> Result<Progress, Refusal> {
        let progress = self.open_seal(0);
        self.publish();
        progress
    }

    pub(super) fn unseal_by_code(&mut self, operator: u16, code: u32) -> Result<Progress, Refusal> {
        let seal = self.seal.need()?;
        if operator == 0 {
            return Err(Refusal::OutOfRange);
        }
        if seal.wrong_codes >= WRONG_CODES || seal.code != Some(code) {
            seal.wrong_codes = seal.wrong_codes.saturating_add(1);
            return Err(Refusal::WrongCode);
        }
        self.open_seal(operator)
    }

    fn open_seal(&mut self, operator: u16) -> Result<Progress, Refusal> {
        let seal = self.seal.need()?;
        match (seal.opened_by, seal.change) {
            (Some(by), _) if by == operator => Ok(Progress::Done),
            (_, Some(_)) => Err(Refusal::Busy),
            _ => self.change_seal(AuditEvent::Opened, operator, None),
        }
    }

    pub(super) fn close_seal(&mut self) -> Result<Progress, Refusal> {
        let seal = self.seal.need()?;
        match seal.change {
            Some(Change { opened_by: [None, _], entry, .. }) => {
                return Ok(Writes::with_setup(Progress::Pending(entry)));
            }
            _ => seal.change = None,
        }
        let Some(operator) = seal.opened_by else { return Ok(Progress::Done) };
        // The entry must not be stored before the settings that it vouches for.
        if self.memory.writes.is_left_in_round(Record::Audit) {
            return Err(Refusal::Busy);
        }
        let settings = ticket(self.save(&Setting::is_metrological)?);
        self.change_seal(AuditEvent::Sealed, operator, settings).map(Writes::with_setup)
    }

    /// The seal opens only once that is on record, and closes at once.
    fn change_seal(
        &mut self,
        event: AuditEvent,
        operator: u16,
        settings: Option<Ticket>,
    ) -> Result<Progress, Refusal> {
        let (progress, displaced) = self.audit(event, operator)?;
        let seal = self.seal.need()?;
        let after = (event == AuditEvent::Opened).then_some(operator);
        let opened_by = [after, seal.opened_by];
        seal.change =
            ticket(progress).map(|entry| Change { opened_by, entry, settings, displaced });
        if seal.change.is_none() || after.is_none() {
            seal.opened_by = after;
        }
        self.show_seal();
        Ok(progress)
    }

    fn audit(
        &mut self,
        event: AuditEvent,
        operator: u16,
    ) -> Result<(Progress, Option<AuditEntry>), Refusal> {
        let progress = self.memory.writes.request(Record::Audit)?;
        let checksum = self.settings.checksum(Setting::is_metrological);
        Ok((progress, self.seal.need()?.trail.add(self.clock.time(), event, operator, checksum)))
    }

    /// Puts it on record if the protected settings at the start are not those last on record: they
    /// were changed and not sealed, or changed around the scale.
    pub(super) fn audit_start(&mut self) {
        let Some(seal) = self.seal.get_mut() else { return };
        (seal.opened_by, seal.change) = (None, None);
        let known = seal.trail.0.last().map(|entry| entry.checksum);
        let found = self.settings.checksum(Setting::is_metrological);
        if known != Some(found) && (known.is_some() || self.settings.is_on(Setting::METRIC)) {
            self.audit(AuditEvent::Found, 0).ok();
        }
    }

    /// Ends a change that has been waiting for the storage, and sets the flags.
    pub(super) fn show_seal(&mut self) {
        let Some(seal) = self.seal.get_mut() else { return };
        if let Some(Change { opened_by: [after, before], entry, settings, displaced }) = seal.change
        {
            let writes = &mut self.memory.writes;
            let outcome = match settings.map(|ticket| writes.outcome(ticket)) {
                None | Some(Poll::Ready(Ok(()))) => writes.outcome(entry),
                Some(other) => other,
            };
            match outcome {
                Poll::Pending => {}
                Poll::Ready(Ok(())) => (seal.change, seal.opened_by) = (None, after),
                Poll::Ready(Err(_)) => {
                    (seal.change, seal.opened_by) = (None, before);
                    seal.trail.take_back(displaced);
                    // The failed write may have reached the medium all the same.
                    writes.request(Record::Audit).ok();
                }
            }
        }
        let is_metric = self.settings.is_on(Setting::METRIC);
        self.state.set(Status::METRIC, is_metric);
        self.state.set(Status::SEALED, is_metric && seal.opened_by.is_none());
    }

    /// Refuses whatever would change the weight, while the seal is closed or a batch runs.
    pub(super) fn permit_calibration(&self) -> Result<(), Refusal> {
        if self.state.contains(Status::SEALED) {
            Err(Refusal::Sealed)
        } else {
            self.require_no_batch()
        }
    }

    /// Whether `new` may take the place of the settings. A protected one may be written with the
    /// value that it has, since masters write their whole configuration at every start.
    pub(super) fn permit(&self, new: &Settings) -> Result<(), Refusal> {
        if self.settings.differs(new, Setting::is_metrological) {
            self.permit_calibration()?;
        }
        if self.settings.differs(new, |setting| setting == Setting::BATCH_PROGRAM) {
            self.require_no_batch()?;
        }
        if new.is_on(Setting::METRIC) && !self.settings.is_on(Setting::METRIC) {
            // Or anyone on a bus could lock a scale that they cannot unlock.
            if self.seal.get().is_some_and(|seal| seal.opened_by.is_none()) {
                return Err(Refusal::Sealed);
            }
            if self.state.contains(Status::EMULATED) {
                return Err(Refusal::NotLegal);
            }
        }
        Ok(())
    }
}

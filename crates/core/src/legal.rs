//! Legal-for-trade mode: the seal, its audit trail, and the rules for the settings.

mod audit;
mod rules;

use core::task::Poll;

use tarebus_base::{
    Progress, Ticket,
    storage::{Medium, Unreadable},
};

use self::audit::Trail;
pub use self::audit::{AuditEntry, AuditEvent};
use crate::{
    Refusal, Setting, Settings, Status,
    clock::Clock,
    optional::{LEGAL, Optional},
    settings::Change,
    storage::{Record, Rows, Setup, Writes},
};

const WRONG_CODES: u8 = 5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Legal(Optional<Seal, LEGAL>);

#[derive(Clone, Debug, Default)]
struct Seal {
    trail: Trail,
    code: Option<u32>,
    wrong_codes: u8,
    /// The operator who has opened it.
    opened_by: Option<u16>,
    pending: Option<Pending>,
}

/// An opening or a sealing that waits for the storage. If that fails, it has not happened.
#[derive(Clone, Copy, Debug)]
struct Pending {
    /// Who has the seal open afterwards, and who has if it fails.
    after: Option<u16>,
    before: Option<u16>,
    /// The write of its audit entry, and for a sealing that of the settings, which comes first.
    entry: Ticket,
    settings: Option<Ticket>,
    /// The oldest entry of the trail, if it had to make room.
    displaced: Option<AuditEntry>,
}

fn ticket(progress: Progress) -> Option<Ticket> {
    match progress {
        Progress::Pending(ticket) => Some(ticket),
        Progress::Done => None,
    }
}

impl Legal {
    /// What the audit trail takes at most, as it is stored.
    pub(crate) const RECORD_BYTES: usize = LEGAL * Trail::BYTES;

    #[inline]
    pub(crate) fn status(&self, settings: &Settings) -> Status {
        match self.0.get().filter(|_| settings.is_on(Setting::METRIC)) {
            Some(Seal { opened_by: None, .. }) => Status::METRIC | Status::SEALED,
            Some(_) => Status::METRIC,
            None => Status::empty(),
        }
    }

    /// Whether the mode may be switched on, if `change` does that to a scale with this `status`.
    pub(crate) fn permit(&self, change: Change<'_>, status: Status) -> Result<(), Refusal> {
        let is_entered = change.new.is_on(Setting::METRIC) && !change.old.is_on(Setting::METRIC);
        match self.0.get().filter(|_| is_entered) {
            // Or anyone on a bus could lock a scale that they cannot unlock.
            Some(Seal { opened_by: None, .. }) => Err(Refusal::Sealed),
            Some(_) if status.contains(Status::EMULATED) => Err(Refusal::NotLegal),
            _ => Ok(()),
        }
    }

    pub(crate) fn set_code(&mut self, code: u32) {
        if let Some(seal) = self.0.get_mut() {
            seal.code = Some(code);
        }
    }

    pub(crate) fn check_code(&mut self, operator: u16, code: u32) -> Result<(), Refusal> {
        let seal = self.0.need()?;
        if operator == 0 {
            return Err(Refusal::OutOfRange);
        }
        if seal.wrong_codes >= WRONG_CODES || seal.code != Some(code) {
            seal.wrong_codes = seal.wrong_codes.saturating_add(1);
            return Err(Refusal::WrongCode);
        }
        Ok(())
    }

    /// The seal opens only once that is on record.
    pub(crate) fn open(
        &mut self,
        operator: u16,
        setup: &Setup,
        writes: &mut Writes,
        clock: &Clock,
    ) -> Result<Progress, Refusal> {
        let seal = self.0.need()?;
        match (seal.opened_by, seal.pending) {
            (Some(by), _) if by == operator => return Ok(Progress::Done),
            (_, Some(_)) => return Err(Refusal::Busy),
            _ => {}
        }
        let progress = writes.request(Record::Audit)?;
        let displaced = seal.audit(AuditEvent::Opened, operator, setup, clock);
        let (after, before) = (Some(operator), seal.opened_by);
        match ticket(progress) {
            Some(entry) => {
                seal.pending = Some(Pending { after, before, entry, settings: None, displaced });
            }
            None => seal.opened_by = after,
        }
        Ok(progress)
    }

    /// The seal closes at once, and opens again if that cannot be stored.
    pub(crate) fn close(
        &mut self,
        setup: &mut Setup,
        writes: &mut Writes,
        clock: &Clock,
    ) -> Result<Progress, Refusal> {
        let seal = self.0.need()?;
        if let Some(Pending { after: None, entry, .. }) = seal.pending {
            return Ok(Writes::with_setup(Progress::Pending(entry)));
        }
        seal.pending = None;
        let Some(operator) = seal.opened_by else { return Ok(Progress::Done) };
        // The entry must not be stored before the settings that it vouches for.
        if writes.is_left_in_round(Record::Audit) {
            return Err(Refusal::Busy);
        }
        let settings = ticket(setup.save(&Setting::is_metrological, writes)?);
        let progress = writes.request(Record::Audit)?;
        let displaced = seal.audit(AuditEvent::Sealed, operator, setup, clock);
        let before = seal.opened_by.take();
        seal.pending = ticket(progress).map(|entry| Pending {
            after: None,
            before,
            entry,
            settings,
            displaced,
        });
        Ok(Writes::with_setup(progress))
    }

    /// Ends an opening or a sealing, if the storage has finished with it.
    pub(crate) fn finish_change(&mut self, writes: &mut Writes) {
        let Some(seal) = self.0.get_mut() else { return };
        let Some(pending) = seal.pending else { return };
        let outcome = match pending.settings.map(|ticket| writes.outcome(ticket)) {
            None | Some(Poll::Ready(Ok(()))) => writes.outcome(pending.entry),
            Some(other) => other,
        };
        let Poll::Ready(outcome) = outcome else { return };
        seal.pending = None;
        seal.opened_by = if outcome.is_ok() { pending.after } else { pending.before };
        if outcome.is_err() {
            seal.trail.take_back(pending.displaced);
            // The failed write may have reached the storage backend all the same.
            writes.request(Record::Audit).ok();
        }
    }

    pub(crate) fn audit_trail(&self) -> &[AuditEntry] {
        self.0.get().map_or(&[], |seal| &seal.trail.0)
    }

    pub(crate) fn load(
        &mut self,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Result<(), Unreadable> {
        if let Some(seal) = self.0.get_mut()
            && let Some(trail) = Record::Audit.read(medium, buffer, Trail::decode)?
        {
            seal.trail = trail;
        }
        Ok(())
    }

    pub(crate) fn encode(&self, rows: &mut Rows<'_>) {
        if let Some(seal) = self.0.get() {
            seal.trail.encode(rows);
        }
    }

    /// Closes the seal. It goes on record if the protected settings are not those last on record:
    /// they were changed and not sealed, or changed around the scale.
    pub(crate) fn start(&mut self, setup: &Setup, writes: &mut Writes, clock: &Clock) {
        let Some(seal) = self.0.get_mut() else { return };
        seal.opened_by = None;
        seal.pending = None;
        let known = seal.trail.0.last().map(|entry| entry.checksum);
        let found = setup.settings().checksum(Setting::is_metrological);
        if known != Some(found)
            && (known.is_some() || setup.settings().is_on(Setting::METRIC))
            && writes.request(Record::Audit).is_ok()
        {
            seal.audit(AuditEvent::Found, 0, setup, clock);
        }
    }
}

impl Seal {
    /// Adds an entry, and returns the oldest if that has had to make room.
    fn audit(
        &mut self,
        event: AuditEvent,
        operator: u16,
        setup: &Setup,
        clock: &Clock,
    ) -> Option<AuditEntry> {
        let checksum = setup.settings().checksum(Setting::is_metrological);
        self.trail.add(clock.time(), event, operator, checksum)
    }
}

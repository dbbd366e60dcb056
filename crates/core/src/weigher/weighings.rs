//! When a weight may be recorded, automatic weighing, and piece counting.

use core::task::Poll;

use tarebus_base::{Duration, Instant, Progress, Ticket};

use super::Weigher;
use crate::{
    Division, Records, Refusal, Setting, Settings, Status, Weighing, curve::DIVISION,
    decimal::divide_rounding, setting::AutoWeighing,
};

/// How soon an automatic weighing that could not be stored is tried again.
const RETRY: Duration = Duration::from_millis(1000);
const LEVEL_LIFE: Duration = Duration::from_millis(1000);

#[derive(Clone, Debug, Default)]
pub(super) struct Weighings {
    pub(super) records: Records,
    /// The gross weight of the last weighing, until the load has moved far enough from it.
    unchanged_at: Option<i32>,
    /// Whether the scale has stayed loaded since then.
    still_loaded: bool,
    /// The weighing that is being stored.
    storing: Option<Ticket>,
    retry_at: Instant,
    /// Until when a level sensor's word holds that the scale is level, if there is one.
    level_until: Option<Instant>,
    /// Whether an input asks for automatic weighing.
    pub(super) by_input: bool,
    // From the settings: in digits, and the sample of pieces as a fine weight times 256.
    minimum: i32,
    change: u32,
    sample: i128,
}

impl Weighings {
    pub(super) fn configure(&mut self, settings: &Settings) {
        let step = settings.division().step();
        self.minimum = settings.value(Setting::MINIMUM_WEIGHT) * step;
        self.change = (settings.value(Setting::WEIGHING_CHANGE).max(1) * step).unsigned_abs();
        let weight = i128::from(settings.value(Setting::PIECE_WEIGHT)) * i128::from(DIVISION << 8);
        self.sample = weight / i128::from(settings.division_size());
    }

    pub(super) fn rescale(&mut self, old: Division, new: Division) {
        self.unchanged_at = self.unchanged_at.map(|digits| old.convert(digits, new));
    }

    /// Takes over stored records. A load that was weighed before the restart is not weighed again.
    pub(super) fn resume(&mut self, records: Records, settings: &Settings) {
        let last = records.last().filter(|last| last.product().is_none());
        let decimals = settings.division().decimals();
        self.unchanged_at = last.and_then(|last| last.gross().value().exact(decimals).ok());
        self.still_loaded = self.unchanged_at.is_some();
        self.records = records;
    }
}

impl Weigher {
    pub(super) fn weigh(&mut self) -> Result<Progress, Refusal> {
        let (status, gross) = (self.reading.status, self.reading.gross);
        let net = gross.saturating_sub(self.reading.tare);
        self.weighings.need()?;
        self.require_rest(Status::INVALID)?;
        let is_metric = status.contains(Status::METRIC);
        let needs_change = self.settings.is_on(Setting::WEIGHING_CHANGE);
        let obstacles = [
            (status.contains(Status::LIMIT_OPEN), Refusal::LimitOpen),
            (gross > self.settings.value(Setting::CAPACITY), Refusal::OutOfRange),
            (status.contains(Status::BELOW_MINIMUM), Refusal::BelowMinimum),
            (net == 0 || net < 0 && is_metric, Refusal::BelowMinimum),
            (needs_change && !status.contains(Status::LOAD_CHANGED), Refusal::Unchanged),
        ];
        if let Some(&(_, refusal)) = obstacles.iter().find(|(applies, _)| *applies) {
            return Err(refusal);
        }

        let (weighing, alibi) =
            (Weighing::new(&self.reading, self.clock.time()), self.settings.is_on(Setting::ALIBI));
        let has_storage = self.memory.writes.has_storage()?;
        let weighings = self.weighings.need()?;
        let progress = weighings.records.add(weighing, alibi, has_storage)?;
        (weighings.unchanged_at, weighings.still_loaded) = (Some(gross), true);
        self.reading.status.remove(Status::LOAD_CHANGED);
        match progress {
            Progress::Pending(ticket) => weighings.storing = Some(ticket),
            Progress::Done => self.state.remove(Status::RECORD_FAILED),
        }
        Ok(progress)
    }

    /// Notes how a weighing has ended. One that failed may be made again with the same load.
    pub(super) fn note_weighing(&mut self) {
        let Some(weighings) = self.weighings.get_mut() else { return };
        let outcome = weighings.storing.and_then(|ticket| weighings.records.outcome(ticket));
        if let Some(Poll::Ready(outcome)) = outcome {
            weighings.storing = None;
            self.state.set(Status::RECORD_FAILED, outcome.is_err());
            if outcome.is_err() {
                (weighings.unchanged_at, weighings.still_loaded) = (None, false);
                weighings.retry_at = self.reading.at + RETRY;
            }
        }
    }

    /// Follows a reading that has a weight, and returns its flags.
    #[inline]
    pub(super) fn watch_load(&mut self, fine: i64) -> Status {
        let Some(weighings) = self.weighings.get_mut() else { return Status::empty() };
        let gross = self.reading.gross;
        weighings.unchanged_at.take_if(|last| last.abs_diff(gross) >= weighings.change);
        weighings.still_loaded &=
            gross.saturating_sub(self.reading.tare) >= weighings.minimum.max(1);
        self.reading.pieces = match weighings.sample {
            0 => 0,
            sample => {
                let net = i128::from(fine - self.indication.tare().exact()) << 8;
                let scaled = net * i128::from(self.settings.value(Setting::PIECE_COUNT));
                let pieces = (scaled + sample / 2 * scaled.signum()) / sample;
                pieces.clamp(i32::MIN.into(), i32::MAX.into()) as i32
            }
        };
        let mut status = Status::empty();
        status.set(Status::LOAD_CHANGED, weighings.unchanged_at.is_none());
        status.set(Status::BELOW_MINIMUM, gross < weighings.minimum);
        status.set(
            Status::LIMIT_OPEN,
            weighings.level_until.is_some_and(|until| self.reading.at >= until),
        );
        status
    }

    /// Records the load if that is due without a command.
    #[inline]
    pub(super) fn weigh_automatically(&mut self) {
        let Some(weighings) = self.weighings.get() else { return };
        let is_due = match AutoWeighing::from_code(self.settings.value(Setting::AUTO_WEIGHING)) {
            Some(AutoWeighing::AfterEmpty) => !weighings.still_loaded,
            Some(AutoWeighing::AfterChange) => true,
            _ => weighings.by_input,
        };
        let (reading, now) = (&self.reading, self.reading.at);
        if !is_due
            || !reading.status.contains(Status::STABLE | Status::LOAD_CHANGED)
            || reading.gross.saturating_sub(reading.tare) < weighings.minimum.max(1)
            || now < weighings.retry_at
        {
            return;
        }
        if let Err(Refusal::NoStorage | Refusal::StorageFailed | Refusal::WrongUnit) = self.weigh()
        {
            self.state.insert(Status::RECORD_FAILED);
            self.weighings
                .get_mut()
                .into_iter()
                .for_each(|weighings| weighings.retry_at = now + RETRY);
        }
    }

    pub(super) fn report_level(&mut self, is_level: bool) -> Result<(), Refusal> {
        let until = if is_level { self.reading.at + LEVEL_LIFE } else { Instant::ZERO };
        self.weighings.need().map(|weighings| weighings.level_until = Some(until))
    }

    pub(super) fn sample_pieces(&mut self, count: u32) -> Result<(), Refusal> {
        self.weighings.need()?;
        self.require_rest(Status::INVALID)?;
        let net = self.fine() - self.indication.tare().exact();
        if net < DIVISION {
            return Err(Refusal::BelowMinimum);
        }
        let weight = divide_rounding(net * self.settings.division_size(), DIVISION);
        let [weight, count] =
            [weight, count.into()].map(|value| i32::try_from(value).unwrap_or(-1));
        self.edit(&|_, settings| {
            settings.draft([(Setting::PIECE_WEIGHT, weight), (Setting::PIECE_COUNT, count)])
        })
    }
}

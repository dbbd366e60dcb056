//! Records weighings: on command, by an input, or automatically.

use core::task::Poll;

use tarebus_base::{Duration, Instant, Progress, Ticket, storage::Medium};

use super::{Application, Loaded, Outcome, Plant};
use crate::{
    Command, Records, Refusal, Setting, Status, Weighing,
    io::{Edge, Request},
    setting::{AutoWeighing, InputFunction},
    settings::Change,
};

/// How soon an automatic weighing that could not be stored is tried again.
const RETRY: Duration = Duration::from_millis(1000);
/// How long a level sensor's word holds.
const LEVEL_LIFE: Duration = Duration::from_millis(1000);

#[derive(Clone, Debug, Default)]
pub(super) struct Weighings {
    /// The gross weight of the last weighing, until the load has moved far enough from it.
    unchanged_at: Option<i32>,
    /// Whether the scale has stayed loaded since then.
    still_loaded: bool,
    /// The weighing that is being stored.
    storing: Option<Ticket>,
    has_failed: bool,
    retry_at: Instant,
    /// Until when a level sensor's word holds that the scale is level, if there is a sensor.
    level_until: Option<Instant>,
    /// The least weight and the least change that are recorded, in digits.
    minimum: i32,
    change: u32,
}

impl Weighings {
    fn weigh(&mut self, plant: &mut Plant<'_>) -> Outcome {
        let (settings, reading) = (plant.settings, plant.reading);
        let (status, gross) = (reading.status, reading.gross);
        let net = gross.saturating_sub(reading.tare);
        let needs_change = settings.is_on(Setting::WEIGHING_CHANGE);
        let obstacles = [
            (!reading.is_valid(), Refusal::NoWeight),
            (!status.contains(Status::STABLE), Refusal::Unstable),
            (status.contains(Status::LIMIT_OPEN), Refusal::LimitOpen),
            (gross > settings.value(Setting::CAPACITY), Refusal::OutOfRange),
            (status.contains(Status::BELOW_MINIMUM), Refusal::BelowMinimum),
            (net == 0 || net < 0 && status.contains(Status::METRIC), Refusal::BelowMinimum),
            (needs_change && !status.contains(Status::LOAD_CHANGED), Refusal::Unchanged),
        ];
        if let Some(&(_, refusal)) = obstacles.iter().find(|(applies, _)| *applies) {
            return Err(refusal);
        }
        let weighing = Weighing::new(reading, plant.clock.time());
        let has_storage = plant.storage.writes.has_storage()?;
        let records = plant.storage.records.need()?;
        let progress = records.add(weighing, settings.is_on(Setting::ALIBI), has_storage)?;
        self.unchanged_at = Some(gross);
        self.still_loaded = true;
        match progress {
            Progress::Pending(ticket) => self.storing = Some(ticket),
            Progress::Done => self.has_failed = false,
        }
        Ok(progress)
    }

    /// Notes how a weighing has ended. One that failed may be made again with the same load.
    #[cold]
    fn finish_storing(&mut self, ticket: Ticket, plant: &Plant<'_>) {
        let Poll::Ready(outcome) = plant.storage.outcome(ticket) else { return };
        self.storing = None;
        self.has_failed = outcome.is_err();
        if self.has_failed {
            self.unchanged_at = None;
            self.still_loaded = false;
            self.retry_at = plant.reading.at + RETRY;
        }
    }

    #[inline]
    fn is_loaded(&self, plant: &Plant<'_>) -> bool {
        plant.reading.gross.saturating_sub(plant.reading.tare) >= self.minimum.max(1)
    }
}

impl Application for Weighings {
    fn configure(&mut self, Change { old, new }: Change<'_>) {
        let step = new.division().step();
        self.minimum = new.value(Setting::MINIMUM_WEIGHT) * step;
        self.change = (new.value(Setting::WEIGHING_CHANGE).max(1) * step).unsigned_abs();
        self.unchanged_at = self.unchanged_at.map(|it| old.division().convert(it, new.division()));
    }

    #[inline]
    fn follow(&mut self, plant: &mut Plant<'_>) -> Status {
        if let Some(ticket) = self.storing {
            self.finish_storing(ticket, plant);
        }
        let (reading, mut status) = (plant.reading, Status::empty());
        status.set(Status::RECORD_FAILED, self.has_failed);
        if !reading.status.intersects(Status::FAULTS) {
            self.unchanged_at.take_if(|last| last.abs_diff(reading.gross) >= self.change);
            self.still_loaded = self.still_loaded && self.is_loaded(plant);
            status.set(Status::LOAD_CHANGED, self.unchanged_at.is_none());
            status.set(Status::BELOW_MINIMUM, reading.gross < self.minimum);
            status.set(Status::LIMIT_OPEN, self.level_until.is_some_and(|it| reading.at >= it));
        }
        status
    }

    /// Records the load if that is due without a command.
    #[inline]
    fn after_sample(&mut self, plant: &mut Plant<'_>) -> bool {
        let is_wanted = match AutoWeighing::from_code(plant.settings.value(Setting::AUTO_WEIGHING))
        {
            Some(AutoWeighing::AfterEmpty) => !self.still_loaded,
            Some(AutoWeighing::AfterChange) => true,
            _ => plant.io.inputs.is_on(InputFunction::Weigh),
        };
        let is_due = is_wanted
            && plant.reading.status.contains(Status::STABLE | Status::LOAD_CHANGED)
            && self.is_loaded(plant)
            && plant.reading.at >= self.retry_at;
        if is_due
            && let Err(Refusal::NoStorage | Refusal::StorageFailed | Refusal::WrongUnit) =
                self.weigh(plant)
        {
            self.has_failed = true;
            self.retry_at = plant.reading.at + RETRY;
        }
        is_due
    }

    fn command(&mut self, command: Command, plant: &mut Plant<'_>) -> Option<Outcome> {
        let has_storage = plant.storage.writes.has_storage();
        let records = plant.storage.records.get_mut()?;
        Some(match command {
            Command::Weigh => self.weigh(plant),
            Command::Recall(id) => records.recall(id),
            Command::ClearTotals => {
                has_storage.and_then(|it| records.clear(plant.clock.time(), it))
            }
            Command::ReportLevel(is_level) => {
                let until = if is_level { plant.reading.at + LEVEL_LIFE } else { Instant::ZERO };
                self.level_until = Some(until);
                Ok(Progress::Done)
            }
            _ => return None,
        })
    }

    fn input(&self, edge: Edge) -> Option<Request> {
        let asks = edge.function == InputFunction::Weigh && edge.is_on;
        asks.then_some(Request::InTurn(&Command::Weigh))
    }

    /// A load that was weighed before the restart is not weighed again.
    fn load(&mut self, plant: &Plant<'_>, _: &mut dyn Medium, _: &mut [u8]) -> Loaded {
        let last = plant.storage.records.get().and_then(Records::last);
        let last = last.filter(|last| last.product().is_none());
        let decimals = plant.settings.division().decimals();
        self.unchanged_at = last.and_then(|last| last.gross().value().exact(decimals).ok());
        self.still_loaded = self.unchanged_at.is_some();
        Ok(())
    }
}

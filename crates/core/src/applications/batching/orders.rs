//! Carries out orders.

use tarebus_base::Progress;

use super::{
    Alarm, Batching, Order, Phase, Plant, Program, Run, Step, book::Entry, recipes::TOTAL,
};
use crate::{Refusal, Setting, storage::Record};

fn require(state_allows: bool) -> Result<(), Refusal> {
    state_allows.then_some(()).ok_or(Refusal::Batching)
}

impl Batching {
    pub(super) fn obey(
        &mut self,
        order: Order,
        plant: &mut Plant<'_>,
    ) -> Result<Progress, Refusal> {
        let is_running = self.is_running();
        let run = &mut self.run;
        match order {
            Order::Start => self.start(plant)?,
            Order::Pause => {
                require(is_running)?;
                self.pause();
            }
            Order::Resume => {
                require(is_running)?;
                self.resume(plant)?;
            }
            Order::Stop => self.abort(plant),
            Order::Ignore(alarm) => {
                use Alarm::{InFlight, LowStock, NotEmpty, Tolerance};
                require(run.alarm == Some(alarm))?;
                require(matches!(alarm, NotEmpty | InFlight | Tolerance | LowStock))?;
                run.ignored |= 1 << alarm as u8;
                self.resume(plant)?;
            }
            Order::Proceed => {
                require(run.phase == Phase::Holding && plant.reading.is_valid())?;
                self.next_dose(plant);
            }
            Order::Confirm => run.has_results = false,
            Order::EndRefill => {
                require(run.phase == Phase::Refilling)?;
                run.enter(Phase::Starting, plant);
            }
            Order::SetStep { position: TOTAL, .. } => return Err(Refusal::OutOfRange),
            Order::SetStep { formula, position, step } => {
                return self.set_step((formula, position), step, plant);
            }
            Order::SetTotal { formula, total } => {
                return self.set_step((formula, TOTAL), Step::new(0, total), plant);
            }
            Order::SetStock(_, weight) | Order::AddStock(_, weight)
                if weight.unit() != plant.settings.unit() =>
            {
                return Err(Refusal::WrongUnit);
            }
            Order::SetStock(product, weight) => {
                return self
                    .book
                    .enter(Entry::SetStock(product, weight), &mut plant.storage.writes);
            }
            Order::AddStock(product, weight) => {
                return self
                    .book
                    .enter(Entry::AddStock(product, weight), &mut plant.storage.writes);
            }
            Order::ClearConsumption => {
                return self
                    .book
                    .enter(Entry::ClearConsumption(plant.clock.time()), &mut plant.storage.writes);
            }
            Order::ClearProduction => {
                return self
                    .book
                    .enter(Entry::ClearProduction(plant.clock.time()), &mut plant.storage.writes);
            }
        }
        Ok(Progress::Done)
    }

    fn start(&mut self, plant: &mut Plant<'_>) -> Result<(), Refusal> {
        if plant.program() == Program::Off {
            return Err(Refusal::Unsupported);
        }
        require(!self.is_running() && self.run.alarm.is_none())?;
        if !plant.reading.is_valid() {
            return Err(Refusal::NoWeight);
        }
        if self.run.weighing.is_some() {
            return Err(Refusal::Busy);
        }
        if plant.settings.is_on(Setting::ALIBI) && !plant.storage.writes.has_storage()? {
            return Err(Refusal::NoStorage);
        }
        self.book.use_unit(plant.settings.unit())?;
        self.run = Run {
            formula: plant.settings.value(Setting::BATCH_FORMULA) as u8,
            cycles: plant.settings.value(Setting::BATCH_CYCLES).unsigned_abs(),
            ..Run::default()
        };
        self.next_cycle(plant);
        Ok(())
    }

    pub(super) fn pause(&mut self) {
        if self.is_running() {
            self.run.halt();
            self.run.paused = true;
        }
    }

    fn resume(&mut self, plant: &mut Plant<'_>) -> Result<(), Refusal> {
        if !plant.reading.is_valid() {
            return Err(Refusal::NoWeight);
        }
        let run = &mut self.run;
        if run.alarm == Some(Alarm::Storage) {
            run.store(plant);
        }
        if core::mem::take(&mut run.paused) | run.alarm.take().is_some() {
            (run.since, run.moved) =
                (plant.reading.at, (plant.reading.at, plant.indication.high_res()));
        }
        Ok(())
    }

    /// It never fails: a stop is not to wait for the storage, nor to be refused for it.
    pub(super) fn abort(&mut self, plant: &mut Plant<'_>) {
        let run = &mut self.run;
        if run.phase == Phase::Idle && run.alarm.is_none() {
            return;
        }
        if matches!(run.phase, Phase::Coarse | Phase::Fine | Phase::Settling) {
            if plant.reading.is_valid() {
                run.measure(plant);
            }
            if let Some(dose) = run.doses.last_mut() {
                dose.stopped = true;
                self.book.consume(dose.product, run.formula, plant.reading.weight(dose.fed.max(0)));
            }
        }
        run.has_results |= !matches!(run.phase, Phase::Idle | Phase::Starting | Phase::Refilling);
        self.end(plant);
    }

    fn set_step(
        &mut self,
        place: (u8, u8),
        step: Step,
        plant: &mut Plant<'_>,
    ) -> Result<Progress, Refusal> {
        require(!self.is_running() || place.0 != self.run.formula)?;
        plant.storage.writes.has_storage()?;
        self.recipes.set(place, step, plant.settings.division().decimals())?;
        plant.storage.writes.request(Record::Setup)
    }
}

//! The course of a batch, one reading at a time.

use core::task::Poll;

use tarebus_base::{Duration, Progress};

use super::{Alarm, Batching, Dose, PRODUCTS, Phase, Plant, Program, Run};
use crate::{
    Refusal, Setting, Status, Weighing,
    arithmetic::divide_rounding,
    indication::curve::{self, DIVISION},
    storage::Record,
};

/// A feed or a discharge has to move the weight this far within its time.
const FLOW: i64 = 5 * DIVISION;

impl Plant<'_> {
    pub(super) fn program(&self) -> Program {
        Program::from_code(self.settings.value(Setting::BATCH_PROGRAM)).unwrap_or(Program::Off)
    }

    /// Which way a feed moves the weight.
    fn direction(&self) -> i64 {
        if self.program() == Program::Unload { -1 } else { 1 }
    }

    fn high_res_of(&self, digits: i32) -> i64 {
        curve::high_res(digits, self.reading.division.step())
    }

    fn of_product(&self, first: Setting, product: u8) -> i32 {
        self.settings.value(first.nth(product.wrapping_sub(1)))
    }
}

impl Run {
    pub(super) fn enter(&mut self, phase: Phase, plant: &Plant<'_>) {
        let now = plant.reading.at;
        (self.phase, self.since, self.moved, self.ignored) =
            (phase, now, (now, plant.indication.high_res()), 0);
    }

    /// A dose whose feed was cut short tells nothing about the in-flight amount.
    pub(super) fn halt(&mut self) {
        self.instructive = false;
    }

    fn raise(&mut self, alarm: Alarm) {
        self.halt();
        self.alarm = Some(alarm);
        let dose = self
            .doses
            .last_mut()
            .filter(|_| !matches!(self.phase, Phase::Starting | Phase::Refilling));
        let slot = dose.and_then(|dose| {
            dose.alarms.iter_mut().find(|slot| slot.is_none_or(|known| known == alarm))
        });
        if let Some(slot) = slot {
            *slot = Some(alarm);
        }
    }

    /// Fails if `is_wrong`, unless this alarm is to be ignored.
    fn check(&self, alarm: Alarm, is_wrong: bool) -> Result<(), Alarm> {
        if is_wrong && self.ignored & 1 << alarm as u8 == 0 { Err(alarm) } else { Ok(()) }
    }

    /// Has the book written, and the batch wait for that.
    pub(super) fn store(&mut self, plant: &mut Plant<'_>) {
        if let Ok(Progress::Pending(ticket)) = plant.storage.writes.request(Record::Consumption) {
            self.storing = Some(ticket);
        }
    }

    /// What the dose has fed so far.
    pub(super) fn measure(&mut self, plant: &Plant<'_>) -> i64 {
        let fed = (plant.indication.high_res() - self.base) * plant.direction();
        if let Some(dose) = self.doses.last_mut() {
            let steps = divide_rounding(fed, plant.high_res_of(plant.indication.step()));
            dose.fed = (steps as i32).saturating_mul(plant.indication.step());
        }
        fed
    }

    /// Whether the weight has failed to move in `direction` for the time in `timeout`.
    fn is_stuck(&mut self, plant: &Plant<'_>, direction: i64, timeout: Setting) -> bool {
        if (plant.indication.high_res() - self.moved.1) * direction >= FLOW {
            self.moved = (plant.reading.at, plant.indication.high_res());
        }
        let timeout = plant.settings.duration(timeout);
        timeout != Duration::ZERO && plant.reading.at >= self.moved.0 + timeout
    }

    /// Whether `wait` has passed in this phase, and the weight is stable.
    fn has_settled(&self, plant: &Plant<'_>, wait: Duration) -> Result<bool, Alarm> {
        let (now, timeout) = (plant.reading.at, plant.settings.duration(Setting::BATCH_TIMEOUT));
        let settled = now >= self.since + wait && plant.reading.status.contains(Status::STABLE);
        let is_late = timeout != Duration::ZERO && now >= self.since + wait + timeout;
        self.check(Alarm::Unstable, !settled && is_late).map(|()| settled)
    }
}

impl Batching {
    /// Goes on as far as the reading allows.
    #[inline]
    pub(super) fn advance(&mut self, plant: &mut Plant<'_>) {
        if self.run.weighing.is_some() {
            self.log_dose(plant);
        }
        if !self.run.paused
            && self.run.alarm.is_none()
            && let Err(alarm) = self.take_turn(plant)
        {
            self.run.raise(alarm);
        }
    }

    fn take_turn(&mut self, plant: &mut Plant<'_>) -> Result<(), Alarm> {
        let (run, settings) = (&mut self.run, plant.settings);
        run.check(Alarm::NoWeight, run.phase != Phase::Idle && !plant.reading.is_valid())?;
        if let Some(ticket) = run.storing {
            let Poll::Ready(outcome) = plant.storage.writes.outcome(ticket) else { return Ok(()) };
            run.storing = None;
            outcome.map_err(|_| Alarm::Storage)?;
        }
        match run.phase {
            Phase::Starting if run.has_settled(plant, Duration::ZERO)? => {
                self.begin_cycle(plant)?
            }
            Phase::Refilling if plant.reading.gross >= settings.value(Setting::REFILL_UNTIL) => {
                run.enter(Phase::Starting, plant);
            }
            Phase::Refilling => {
                let is_stuck = run.is_stuck(plant, 1, Setting::BATCH_TIMEOUT);
                run.check(Alarm::NoFeed, is_stuck)?;
            }
            Phase::Coarse | Phase::Fine => self.feed(plant)?,
            Phase::Settling => {
                let fed = run.measure(plant);
                if run.has_settled(plant, settings.duration(Setting::BATCH_WAIT))? {
                    self.judge(fed, plant)?;
                }
            }
            Phase::Recording => {
                match (run.weighing.is_none(), settings.is_on(Setting::BATCH_HOLD)) {
                    (false, _) => {}
                    (true, true) => self.run.enter(Phase::Holding, plant),
                    (true, false) => self.next_dose(plant),
                }
            }
            Phase::Discharging => self.discharge(plant)?,
            Phase::Confirming if !run.has_results => self.next_cycle(plant),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn next_cycle(&mut self, plant: &mut Plant<'_>) {
        let run = &mut self.run;
        if run.cycles != 0 && run.cycle >= run.cycles {
            return self.end(plant);
        }
        (run.cycle, run.refilled) = (run.cycle.saturating_add(1), false);
        run.enter(Phase::Starting, plant);
        // So that a restart knows of the batch before anything is fed.
        run.store(plant);
    }

    pub(super) fn end(&mut self, plant: &mut Plant<'_>) {
        let run = &mut self.run;
        (run.paused, run.alarm, run.storing) = (false, None, None);
        run.enter(Phase::Idle, plant);
        plant.storage.writes.request(Record::Consumption).ok();
    }

    fn begin_cycle(&mut self, plant: &mut Plant<'_>) -> Result<(), Alarm> {
        let (run, gross) = (&mut self.run, i64::from(plant.reading.gross));
        let value = |setting| i64::from(plant.settings.value(setting));
        let mut needed = [0_i64; PRODUCTS];
        for (_, step) in self.recipes.plan(run.formula, plant.reading.division) {
            run.check(Alarm::BadFormula, i64::from(step.product) > value(Setting::PRODUCTS))?;
            let needed = needed.get_mut(usize::from(step.product).wrapping_sub(1));
            *needed.ok_or(Alarm::BadFormula)? += i64::from(step.target);
        }
        let total: i64 = needed.iter().sum();
        run.check(Alarm::BadFormula, total == 0)?;

        if plant.program() == Program::Load {
            let limit = value(Setting::START_LIMIT);
            run.check(Alarm::NotEmpty, limit != 0 && gross > limit)?;
            run.check(Alarm::OverCapacity, gross + total > value(Setting::CAPACITY))?;
        } else {
            run.check(Alarm::OverCapacity, total > value(Setting::CAPACITY))?;
            let enough = total + value(Setting::EMPTY_WEIGHT);
            let is_low = gross < enough.max(value(Setting::REFILL_BELOW));
            if is_low && gross < value(Setting::REFILL_UNTIL) && !run.refilled {
                run.refilled = true;
                run.enter(Phase::Refilling, plant);
                return Ok(());
            }
            run.check(Alarm::NotEnough, gross < enough)?;
        }
        for (needed, product) in needed.into_iter().zip(1..).filter(|&(needed, _)| needed != 0) {
            let minimum = plant.of_product(Setting::MINIMUM_STOCK, product);
            let wanted = plant.reading.weight(minimum.saturating_add(needed as i32));
            run.check(Alarm::LowStock, minimum != 0 && !self.book.has_in_stock(product, wanted))?;
        }
        run.doses.clear();
        (run.gross, run.has_results) = ([plant.reading.gross, 0], false);
        self.next_dose(plant);
        Ok(())
    }

    /// Starts to feed the next step, or ends the cycle.
    pub(super) fn next_dose(&mut self, plant: &mut Plant<'_>) {
        let run = &mut self.run;
        let next = self.recipes.plan(run.formula, plant.reading.division).nth(run.doses.len());
        let Some((position, step)) = next else {
            self.book.count_cycle(run.formula);
            (run.gross[1], run.has_results) = (plant.reading.gross, true);
            plant.storage.writes.request(Record::Consumption).ok();
            return run.enter(Phase::Discharging, plant);
        };
        let (product, target) = (step.product, step.target);
        let dose =
            Dose { position, product, target, fed: 0, id: None, alarms: [None; 4], stopped: false };
        run.doses.push(dose).ok();

        let set = plant.high_res_of(plant.of_product(Setting::IN_FLIGHT, product));
        let cut_off = plant.high_res_of(target) - self.book.learnt(product).unwrap_or(set);
        let coarse = match step.preset {
            0 => target - plant.of_product(Setting::FINE_FEED, product),
            preset => preset,
        };
        (run.base, run.ends) =
            (plant.indication.high_res(), [plant.high_res_of(coarse).min(cut_off), cut_off]);
        run.instructive = true;
        run.enter(Phase::Coarse, plant);
        // No feed goes on for a moment if its part is nothing.
        self.feed(plant).ok();
    }

    fn feed(&mut self, plant: &Plant<'_>) -> Result<(), Alarm> {
        let run = &mut self.run;
        let ([coarse_end, cut_off], fed) = (run.ends, run.measure(plant));
        if fed >= cut_off {
            run.enter(Phase::Settling, plant);
        } else if fed >= coarse_end && run.phase == Phase::Coarse {
            run.enter(Phase::Fine, plant);
        } else if run.is_stuck(plant, plant.direction(), Setting::BATCH_TIMEOUT) {
            return Err(Alarm::NoFeed);
        }
        Ok(())
    }

    fn judge(&mut self, fed: i64, plant: &mut Plant<'_>) -> Result<(), Alarm> {
        let run = &mut self.run;
        let Some(&Dose { product, target, fed: digits, .. }) = run.doses.last() else {
            return Err(Alarm::BadFormula);
        };
        if core::mem::take(&mut run.instructive) {
            // A feed that was never on had nothing in flight.
            let measured = (fed - run.ends[1].max(0)).max(0);
            let limit = plant.high_res_of(plant.settings.value(Setting::IN_FLIGHT_LIMIT));
            run.check(Alarm::InFlight, limit != 0 && measured > limit)?;
            let percent = i64::from(plant.settings.value(Setting::IN_FLIGHT_LEARNING));
            if percent != 0 {
                let target = plant.high_res_of(target);
                self.book.learn(product, [target, target - run.ends[1], measured], percent);
            }
        }
        let tolerance = plant.of_product(Setting::TOLERANCE, product).unsigned_abs();
        run.check(Alarm::Tolerance, tolerance != 0 && digits.abs_diff(target) > tolerance)?;

        self.book.consume(product, run.formula, plant.reading.weight(digits.max(0)));
        let unloaded = plant.program() == Program::Unload;
        let weighing =
            Weighing::new(plant.reading, plant.clock.time()).as_dose(product, digits, unloaded);
        run.weighing = plant.settings.is_on(Setting::ALIBI).then_some(weighing);
        run.enter(Phase::Recording, plant);
        run.store(plant);
        Ok(())
    }

    /// Writes a complete dose to the alibi memory. A pause or a stop does not keep it from there, and
    /// its outcome is taken as soon as there is one. After a failure it waits for the next order.
    fn log_dose(&mut self, plant: &mut Plant<'_>) {
        let run = &mut self.run;
        let Some(weighing) = run.weighing else { return };
        let outcome = match run.logging {
            Some((ticket, id)) => match plant.storage.outcome(ticket) {
                Poll::Ready(outcome) => outcome.map(|()| id),
                Poll::Pending => return,
            },
            // The book comes first.
            None if run.alarm.is_some() || run.storing.is_some() && !run.paused => return,
            None => {
                let Some(records) = plant.storage.records.get_mut() else { return };
                let id = records.next_id();
                match records.add(weighing, true, true) {
                    Ok(Progress::Pending(ticket)) => return run.logging = Some((ticket, id)),
                    Err(Refusal::Busy) => return,
                    _ => Err(Refusal::StorageFailed),
                }
            }
        };
        run.logging = None;
        match (outcome, run.doses.last_mut()) {
            (Ok(id), Some(dose)) => (dose.id, run.weighing) = (Some(id), None),
            _ if run.phase == Phase::Idle => run.weighing = None,
            _ => run.raise(Alarm::Storage),
        }
    }

    fn discharge(&mut self, plant: &mut Plant<'_>) -> Result<(), Alarm> {
        let (run, settings, now) = (&mut self.run, plant.settings, plant.reading.at);
        let is_empty = plant.reading.gross <= settings.value(Setting::EMPTY_WEIGHT);
        if plant.program() == Program::Load && !is_empty {
            run.since = now;
            let is_stuck = run.is_stuck(plant, -1, Setting::DISCHARGE_TIMEOUT);
            return run.check(Alarm::NoDischarge, is_stuck);
        }
        if now >= run.since + settings.duration(Setting::DISCHARGE_TIME) {
            match settings.is_on(Setting::BATCH_CONFIRM) {
                true => run.enter(Phase::Confirming, plant),
                false => self.next_cycle(plant),
            }
        }
        Ok(())
    }
}

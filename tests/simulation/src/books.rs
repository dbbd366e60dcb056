//! The reference model of weights and records. Its rules go on from those of the `model`:
//!
//! 5. A weight that is valid and stable is within the stability band and one division of the load.
//! 6. What was acknowledged is stored, once.
//! 7. What was refused has changed nothing, also after a restart.

use tarebus::{Records, Scale, Setting, Status, Weighing, Weight, storage::Medium};

use crate::{Tally, model::Model, platform::Platform};

/// The product whose stock is kept. It is never fed.
pub(crate) const STOCKED: u8 = 2;

/// Something about the scale that only the clerk changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fact {
    Setting(Setting),
    Sealed,
    Weighings,
    Stock,
}

pub(crate) const ZERO: Fact = Fact::Setting(Setting::CELL_ZERO);
pub(crate) const SPAN: [Fact; 3] = [
    Fact::Setting(Setting::POINT_COUNTS),
    Fact::Setting(Setting::POINT_WEIGHT),
    Fact::Setting(Setting::POINT_DECIMALS),
];
const OTHERS: [Fact; 7] = [
    Fact::Setting(Setting::FILTER),
    Fact::Setting(Setting::DIVISION),
    Fact::Setting(Setting::STABILITY_BAND),
    Fact::Setting(Setting::METRIC),
    Fact::Sealed,
    Fact::Weighings,
    Fact::Stock,
];

fn digits(weight: Weight) -> i64 {
    weight.value().rounded(2).unwrap()
}

impl Fact {
    pub(crate) fn of(self, scale: &impl Scale) -> i64 {
        match self {
            Self::Setting(setting) => scale.setting(setting).unwrap().into(),
            Self::Sealed => scale.reading().status().contains(Status::SEALED).into(),
            Self::Weighings => scale.records().unwrap().totals().count().into(),
            Self::Stock => digits(scale.batching().unwrap().stock(STOCKED)),
        }
    }
}

/// What an order is to do, if it is carried out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effect {
    /// The facts that it changes, each with its least and greatest value afterwards.
    pub(crate) changes: Vec<(Fact, i64, i64)>,
    /// The facts that it stores.
    pub(crate) stores: Vec<Fact>,
}

#[derive(Debug)]
struct Account {
    fact: Fact,
    in_use: i64,
    /// What a restart may bring. Any master may save a setting, so there can be several.
    stored: Vec<(i64, i64)>,
}

#[derive(Debug)]
pub(crate) struct Books {
    accounts: Vec<Account>,
    under_way: Option<Effect>,
    /// The net weights of the weighings that were acknowledged, and of one that may yet be.
    weighings: Vec<i64>,
    unanswered: Option<i64>,
    /// The alibi ids and weights of the doses, and the id that the latest dose has shown.
    doses: Vec<(u32, i64)>,
    shown: Option<u32>,
}

impl Books {
    pub(crate) fn new(scale: &impl Scale) -> Self {
        let open = |fact: Fact| {
            let value = fact.of(scale);
            Account { fact, in_use: value, stored: vec![(value, value)] }
        };
        Self {
            accounts: [&[ZERO][..], &SPAN, &OTHERS].concat().into_iter().map(open).collect(),
            under_way: None,
            weighings: Vec::new(),
            unanswered: None,
            doses: Vec::new(),
            shown: None,
        }
    }

    pub(crate) fn begin(&mut self, effect: Effect) {
        self.under_way = Some(effect);
    }

    /// The scale has taken a weighing of this net weight, and has yet to store it.
    pub(crate) fn weighs(&mut self, net: Weight) {
        self.unanswered = Some(digits(net));
    }

    /// The order under way has its result. The next check holds the scale to a refusal.
    pub(crate) fn end(&mut self, is_done: bool, scale: &impl Scale, model: &mut Model) {
        let (effect, weighing) = (self.under_way.take(), self.unanswered.take());
        let Some(Effect { changes, stores }) = effect.filter(|_| is_done) else { return };
        self.weighings.extend(weighing);
        for account in &mut self.accounts {
            let (fact, value) = (account.fact, account.fact.of(scale));
            if let Some(&(_, least, most)) = changes.iter().find(|change| change.0 == fact) {
                if !(least..=most).contains(&value) {
                    model.fail(6, format!("{fact:?} is {value}, not from {least} to {most}"));
                }
                account.in_use = value;
                account.stored.push((value, value));
            }
            if stores.contains(&fact) {
                account.stored = vec![(account.in_use, account.in_use)];
            }
        }
    }

    /// Checks a scale that has just opened its storage. With `is_torn`, a write that the medium
    /// took while it reported a failure could not be taken back before the power was cut.
    pub(crate) fn restarted(
        &mut self,
        scale: &impl Scale,
        (medium, is_torn): (&mut dyn Medium, bool),
        model: &mut Model,
    ) {
        let changes = self.under_way.take().unwrap_or_default().changes;
        for Account { fact, in_use, stored } in &mut self.accounts {
            stored.extend(changes.iter().filter(|it| it.0 == *fact).map(|it| (it.1, it.2)));
            if *fact == Fact::Sealed {
                *stored = vec![[Fact::Setting(Setting::METRIC).of(scale); 2].into()];
            }
            *in_use = fact.of(scale);
            if !is_torn && !stored.iter().any(|&(least, most)| (least..=most).contains(in_use)) {
                model.fail(7, format!("a restart makes {fact:?} {in_use}, not one of {stored:?}"));
            }
            *stored = vec![(*in_use, *in_use)];
        }
        if let Err(how) = self.audit(scale.records().unwrap(), medium, is_torn) {
            model.fail(6, how);
        }
    }

    /// Compares the alibi memory and the totals with what was acknowledged.
    fn audit(
        &mut self,
        records: &Records,
        medium: &mut dyn Medium,
        is_torn: bool,
    ) -> Result<(), String> {
        let mut entries: Vec<_> = records.read_alibi(medium).filter_map(|it| it.1.ok()).collect();
        entries.reverse();
        let (doses, weighings): (Vec<Weighing>, _) =
            entries.iter().partition(|entry| entry.product().is_some());
        let weighings: Vec<_> = weighings.iter().map(|it| digits(it.net())).collect();
        let doses: Vec<_> = doses.iter().map(|it| (it.id().unwrap(), digits(it.net()))).collect();

        let totals = records.totals();
        if (totals.count() as usize, totals.net().map_or(0, digits))
            != (weighings.len(), weighings.iter().sum())
        {
            return Err(format!("the totals {totals:?} are not those of {weighings:?}"));
        }
        let unanswered = self.unanswered.take();
        match weighings.strip_prefix(&self.weighings[..]) {
            Some([]) => {}
            Some(&[last]) if is_torn || Some(last) == unanswered => {}
            _ => return Err(format!("{weighings:?} are on record, not {:?}", self.weighings)),
        }
        // The power may have been cut before the last dose could show its id.
        if doses.strip_prefix(&self.doses[..]).is_none_or(|more| more.len() > 1) {
            return Err(format!("the doses {doses:?} are on record, not {:?}", self.doses));
        }
        (self.weighings, self.doses, self.shown) = (weighings, doses, None);
        Ok(())
    }

    pub(crate) fn check(
        &mut self,
        scale: &impl Scale,
        platform: &Platform,
        model: &mut Model,
        tally: &mut Tally,
    ) {
        let changes = self.under_way.as_ref().map_or(&[][..], |it| &it.changes);
        for &Account { fact, in_use, .. } in &self.accounts {
            let value = fact.of(scale);
            if value != in_use && !changes.iter().any(|change| change.0 == fact) {
                model.fail(7, format!("{fact:?} has gone from {in_use} to {value}"));
            }
        }

        let dose = scale.batching().unwrap().doses().last();
        let id = dose.and_then(|dose| dose.id);
        if let (Some(dose), Some(id)) = (dose, id.filter(|&id| Some(id) != self.shown)) {
            if let Some(earlier) = self.shown {
                model.fail(6, format!("one dose has the ids {earlier} and {id}"));
            }
            self.doses.push((id, dose.fed.into()));
            tally.doses += 1;
        }
        self.shown = id;

        let reading = scale.reading();
        if let Some(gross) = reading.gross().filter(|_| reading.status().contains(Status::STABLE)) {
            let loads: Vec<_> = platform.signals.iter().map(|&it| weigh(scale, it)).collect();
            if loads.iter().all(|load| (digits(gross) as f64 - load).abs() > tolerance(scale)) {
                model.fail(5, format!("{gross} is stable, and the last loads were {loads:.1?}"));
            }
            tally.stable_weights += 1;
        }
    }
}

/// The stability band and one division, in digits.
pub(crate) fn tolerance(scale: &impl Scale) -> f64 {
    let band = Fact::Setting(Setting::STABILITY_BAND).of(scale) as f64 / 10.0;
    (band + 1.0) * f64::from(scale.reading().division().step())
}

/// What a signal weighs by the calibration in use, in digits.
fn weigh(scale: &impl Scale, signal: f64) -> f64 {
    let [counts, weight, decimals] = SPAN.map(|fact| fact.of(scale) as f64);
    (signal - ZERO.of(scale) as f64) * weight * 10_f64.powf(2.0 - decimals) / counts
}

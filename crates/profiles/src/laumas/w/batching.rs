//! The batching programs, through the exchange registers.

use tarebus_base::Progress;
use tarebus_core::{
    Command, Refusal, Setting,
    batching::{Alarm, Batching, Dose, FORMULAS, Order, Step},
};

use crate::{Action::Exchange, Code, Control, Point, View, action::Begun};

/// The codes that answer with an echo in the last register, and not with an exception.
const ECHOED: core::ops::Range<u16> = 2000..3000;
const RESULTS: u16 = 2100;
const ECHO: Point = Point::Word(9);
/// In place of the echo of the two commands for the results.
const READY: u16 = 1 << 7;
const NEGATIVE: u16 = 1;

// In the alarms of the results.
const STOPPED: u8 = 12;

pub(super) const COMMANDS: &[Code] = &[
    Code::new(1114, Exchange(|it| answer(it, has_results))),
    Code::new(2000, Exchange(|it| answer(it, read_step))).quiet(),
    Code::new(2001, Exchange(|it| order(it, write_step))).quiet(),
    Code::new(2002, Exchange(|it| answer(it, read_total))).quiet(),
    Code::new(2003, Exchange(|it| order(it, write_total))).quiet(),
    Code::new(2020, Exchange(|it| answer(it, read_sum))).quiet(),
    Code::new(2021, Exchange(write_stock)).quiet(),
    Code::new(2022, Exchange(|it| answer(it, read_clearing))).quiet(),
    Code::new(2030, Exchange(|it| answer(it, read_choice))).quiet(),
    Code::new(2031, Exchange(write_choice)).quiet(),
    Code::new(2032, Exchange(|it| answer(it, read_cycle))).quiet(),
    Code::new(RESULTS, Exchange(|it| answer(it, read_results))).quiet(),
    Code::run(ECHOED.start, ECHOED.end - ECHOED.start, Exchange(|_| Err(Refusal::Unsupported)))
        .quiet(),
];

pub(super) fn echo(control: &mut Control<'_>, code: u16, outcome: Result<(), Refusal>) {
    let word = match (code, outcome) {
        _ if !ECHOED.contains(&code) => return,
        (RESULTS, Ok(())) => return,
        // FFFFh has the bit that says that the other registers hold a weight.
        (RESULTS, Err(_)) => 0,
        (_, Ok(())) => code,
        (_, Err(_)) => 0xFFFF,
    };
    control.write(ECHO, word).ok();
}

/// Registers 40051 to 40060, and the batching that they are about.
struct Sheet<'a> {
    view: View<'a>,
    batching: &'a Batching,
    words: [u16; 10],
}

impl<'a> Sheet<'a> {
    fn new(view: View<'a>) -> Result<Self, Refusal> {
        let (mut words, quantity) = (view.port.words.held, view.port.words.answer);
        [words[0], words[1]] = [(quantity >> 16) as u16, quantity as u16];
        let batching =
            view.scale().batching().filter(|_| view.setting(Setting::BATCH_PROGRAM) != 0);
        Ok(Self { view, batching: batching.ok_or(Refusal::Unsupported)?, words })
    }

    fn word(&self, register: usize) -> u16 {
        self.words.get(register - 40051).copied().unwrap_or(0)
    }

    fn long(&self, register: usize) -> i32 {
        i32::from(self.word(register)) << 16 | i32::from(self.word(register + 1))
    }

    fn put(&mut self, register: usize, words: &[u16]) {
        self.words.iter_mut().skip(register - 40051).zip(words).for_each(|(to, from)| *to = *from);
    }

    /// Values of 32 bits. One that does not fit is refused.
    fn put_longs<const N: usize>(
        &mut self,
        register: usize,
        values: [i64; N],
    ) -> Result<(), Refusal> {
        for (register, value) in (register..).step_by(2).zip(values) {
            let value = u32::try_from(value).map_err(|_| Refusal::OutOfRange)?;
            self.put(register, &[(value >> 16) as u16, value as u16]);
        }
        Ok(())
    }

    /// A number from 1 to `highest`.
    fn number(&self, register: usize, highest: usize) -> Result<u8, Refusal> {
        let number = self.word(register);
        (1..=highest).contains(&number.into()).then_some(number as u8).ok_or(Refusal::OutOfRange)
    }

    fn product(&self, register: usize) -> Result<u8, Refusal> {
        self.number(register, self.view.setting(Setting::PRODUCTS) as usize)
    }

    fn has_products(&self) -> bool {
        self.view.setting(Setting::PRODUCTS) > 1
    }

    /// The formula and the position in it, and what is stored there.
    fn step(&self) -> Result<(u8, u8, Step), Refusal> {
        let formula = self.number(40055, FORMULAS)?;
        let position = match (self.has_products(), self.view.setting(Setting::BATCH_STEPS) != 0) {
            (false, _) => self.number(40053, 2).map(|_| 1)?,
            (true, true) => self.number(40054, tarebus_core::batching::STEPS)?,
            (true, false) if [1, self.word(40053)].contains(&self.word(40054)) => {
                self.product(40053)?
            }
            (true, false) => return Err(Refusal::OutOfRange),
        };
        let stored = self.batching.step(formula, position, self.view.reading().division());
        Ok((formula, position, stored.unwrap_or_default()))
    }

    fn means_preset(&self) -> bool {
        !self.has_products() && self.word(40053) == 2
    }
}

fn answer(control: &mut Control<'_>, fill: fn(&mut Sheet<'_>) -> Result<(), Refusal>) -> Begun {
    control.batch(|view, batch| {
        let mut sheet = Sheet::new(*view)?;
        fill(&mut sheet)?;
        (batch.words.held, batch.words.answer) = (sheet.words, sheet.long(40051));
        Ok(())
    })
}

fn order(control: &mut Control<'_>, make: fn(&Sheet<'_>) -> Result<Order, Refusal>) -> Begun {
    let order = make(&Sheet::new(control.view())?)?;
    // The echo of an earlier command must not pass for this one's while that is being stored.
    _ = control.write(ECHO, 0)?;
    control.command(Command::Batch(order))
}

fn has_results(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    sheet.put(40051, &[sheet.batching.has_results().into()]);
    sheet.put(40060, &[READY]);
    Ok(())
}

fn read_step(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let (.., step) = sheet.step()?;
    if sheet.has_products() && step.product != 0 {
        sheet.put(40053, &[step.product.into()]);
    }
    sheet.put_longs(40051, [if sheet.means_preset() { step.preset } else { step.target }.into()])
}

fn write_step(sheet: &Sheet<'_>) -> Result<Order, Refusal> {
    let ((formula, position, old), quantity) = (sheet.step()?, sheet.long(40051));
    let step = match (sheet.has_products(), sheet.means_preset()) {
        (true, _) => Step::new(sheet.product(40053)?, quantity),
        (_, true) => Step::new(1, old.target).with_preset(quantity),
        (_, false) => Step::new(1, quantity).with_preset(old.preset),
    };
    Ok(Order::SetStep { formula, position, step })
}

fn read_total(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let total =
        sheet.batching.total(sheet.number(40053, FORMULAS)?, sheet.view.reading().division());
    sheet.put_longs(40051, [total.into()])
}

fn write_total(sheet: &Sheet<'_>) -> Result<Order, Refusal> {
    Ok(Order::SetTotal { formula: sheet.number(40053, FORMULAS)?, total: sheet.long(40051) })
}

fn minimum_stock(product: u8) -> Setting {
    Setting::MINIMUM_STOCK.nth(product - 1)
}

fn read_sum(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let (book, digits) = (sheet.batching, |sum| sheet.view.digits(Some(sum)));
    let production = sheet.number(40053, FORMULAS).map(|formula| book.production(formula));
    let sum = match sheet.word(40054) {
        1 if sheet.has_products() => digits(book.consumption(sheet.product(40053)?)),
        1 | 2 => digits(production?.0),
        3 => production?.1.into(),
        4 => digits(book.stock(sheet.product(40053)?)),
        7 => sheet.view.setting(minimum_stock(sheet.product(40053)?)).into(),
        _ => return Err(Refusal::OutOfRange),
    };
    sheet.put_longs(40051, [sum])
}

fn write_stock(control: &mut Control<'_>) -> Begun {
    let sheet = Sheet::new(control.view())?;
    if sheet.word(40054) == 7 {
        let (minimum, quantity) = (minimum_stock(sheet.product(40053)?), sheet.long(40051));
        _ = control.write(ECHO, 0)?;
        return control.write(Point::Saved(minimum), quantity);
    }
    order(control, |sheet| {
        let (product, quantity) = (sheet.product(40053)?, sheet.long(40051));
        let weight = |digits| sheet.view.reading().weight(digits);
        match (sheet.word(40054), quantity) {
            (4, 0..) => Ok(Order::SetStock(product, weight(quantity))),
            (5, 0..) => Ok(Order::AddStock(product, weight(quantity))),
            (6, 0..) => Ok(Order::AddStock(product, weight(-quantity))),
            _ => Err(Refusal::OutOfRange),
        }
    })
}

fn read_clearing(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let since = match sheet.number(40057, 2)? {
        1 => sheet.batching.consumption_since(),
        _ => sheet.batching.production_since(),
    };
    let date = sheet.view.local_time(since).map(|it| {
        [it.day(), it.month().into(), (it.year() % 100) as u8, it.hour(), it.minute(), it.second()]
    });
    sheet.put(40051, &date.unwrap_or_default().map(u16::from));
    Ok(())
}

fn read_choice(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    sheet.put(40051, &[sheet.view.setting(Setting::BATCH_FORMULA) as u16]);
    sheet.put_longs(40052, [sheet.view.setting(Setting::BATCH_CYCLES).into()])
}

fn write_choice(control: &mut Control<'_>) -> Result<Progress, Refusal> {
    control.change(|view, changes| {
        let sheet = Sheet::new(*view)?;
        changes.set(Setting::BATCH_FORMULA, sheet.word(40051))?;
        changes.set(Setting::BATCH_CYCLES, sheet.long(40052))
    })
}

fn read_cycle(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let dose = sheet.batching.doses().last();
    let [step, product, target] =
        dose.map_or([0; 3], |dose| [dose.position.into(), dose.product.into(), dose.target.into()]);
    sheet.put_longs(40051, [sheet.batching.cycle().into(), step, product, target])
}

fn read_results(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let (batching, query) = (sheet.batching, sheet.word(40051));
    let (first, last) = (batching.doses().first(), batching.doses().last());
    let (first, last) =
        first.zip(last).filter(|_| batching.has_results()).ok_or(Refusal::Batching)?;
    let id = |dose: &Dose| i64::from(dose.id.unwrap_or(0));
    let (value, rest, product) = match query {
        1005 => (batching.initial_gross(), [alarms(first), 0, 0], 0),
        1003 => (batching.final_gross(), [alarms(last), id(last), 0], 0),
        step => {
            let dose = batching.doses().iter().find(|dose| u16::from(dose.position) == step);
            dose.map_or((0, [0; 3], 0), |dose| {
                (dose.fed, [dose.target.into(), alarms(dose), id(dose)], dose.product)
            })
        }
    };
    sheet.put_longs(40051, [value.unsigned_abs().into()])?;
    sheet.put_longs(40053, rest)?;
    sheet.put(40059, &[product.into(), READY | if value < 0 { NEGATIVE } else { 0 }]);
    Ok(())
}

/// Up to four, the first in the lowest byte.
fn alarms(dose: &Dose) -> i64 {
    let codes = dose.alarms.iter().flatten().map(|&alarm| numbers(alarm).1);
    let codes = codes.chain(dose.stopped.then_some(STOPPED));
    codes.zip([0, 8, 16, 24]).map(|(code, shift)| i64::from(code) << shift).sum()
}

/// An alarm's number in the instrument status, and in the results.
fn numbers(alarm: Alarm) -> (u8, u8) {
    const NUMBERS: [(Alarm, u8, u8); 12] = [
        (Alarm::BadFormula, 7, 2),
        (Alarm::OverCapacity, 8, 3),
        (Alarm::NotEmpty, 10, 4),
        (Alarm::NoFeed, 11, 8),
        (Alarm::NoDischarge, 15, 9),
        (Alarm::Interrupted, 16, 6),
        (Alarm::InFlight, 18, 14),
        (Alarm::NotEnough, 24, 22),
        (Alarm::Tolerance, 25, 7),
        (Alarm::LowStock, 32, 26),
        (Alarm::NoWeight, 33, 13),
        (Alarm::Unstable, 33, 13),
    ];
    NUMBERS
        .iter()
        .find(|row| row.0 == alarm)
        .map_or((33, 1), |&(_, status, result)| (status, result))
}

/// Register 40005.
#[cfg(feature = "modbus")]
pub(super) fn program(view: &View<'_>) -> i64 {
    match (view.setting(Setting::BATCH_PROGRAM), view.setting(Setting::PRODUCTS)) {
        (1, 2..=3) => 3,
        (1, 4..=6) => 4,
        (1, 7..) => 5,
        (program, _) => program.into(),
    }
}

/// Register 40050.
pub(super) fn status(view: &View<'_>) -> i64 {
    use tarebus_core::batching::Phase;
    let Some(batching) = view.scale().batching() else { return 0 };
    match (batching.alarm(), batching.phase()) {
        (Some(alarm), _) => numbers(alarm).0.into(),
        _ if batching.is_paused() => 13,
        (_, Phase::Idle) => 0,
        (_, Phase::Refilling) => 29,
        (_, Phase::Settling | Phase::Recording | Phase::Holding) => 12,
        (_, Phase::Discharging) => 14,
        (_, Phase::Confirming) => 40,
        _ => 6,
    }
}

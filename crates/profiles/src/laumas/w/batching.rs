//! The batching programs, through the exchange registers.

use core::ops::RangeInclusive;

use tarebus_core::{
    Command, Refusal, Setting,
    batching::{FORMULAS, Order, Step},
};

use super::{
    report::{has_results, read_results},
    sheet::Sheet,
};
use crate::{Action::Exchange, Code, Control, Point, action::Begun};

/// The codes that answer with an echo in the last register, and not with an exception.
const ECHOED: core::ops::Range<u16> = 2000..3000;
const RESULTS: u16 = 2100;
const ECHO: Point = Point::Word(9);
pub(super) const COMMANDS: &[Code] = &[
    Code::new(1114, Exchange(|it| answer(it, has_results))),
    Code::new(2000, Exchange(|it| answer(it, read_step))),
    Code::new(2001, Exchange(|it| order(it, write_step))),
    Code::new(2002, Exchange(|it| answer(it, read_total))),
    Code::new(2003, Exchange(|it| order(it, write_total))),
    Code::new(2020, Exchange(|it| answer(it, read_sum))),
    Code::new(2021, Exchange(write_stock)),
    Code::new(2022, Exchange(|it| answer(it, read_clearing))),
    Code::new(2030, Exchange(|it| answer(it, read_choice))),
    Code::new(2031, Exchange(write_choice)),
    Code::new(2032, Exchange(|it| answer(it, read_cycle))),
    Code::new(RESULTS, Exchange(|it| answer(it, read_results))),
    Code::run(ECHOED.start, ECHOED.end - ECHOED.start, Exchange(|_| Err(Refusal::Unsupported))),
];

/// These commands tell of a refusal by their echo, and not by an exception.
pub(super) const QUIET: &[RangeInclusive<u16>] = &[ECHOED.start..=ECHOED.end - 1];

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

fn answer(control: &mut Control<'_>, fill: fn(&mut Sheet<'_>) -> Result<(), Refusal>) -> Begun {
    control.transact(|view, transaction| {
        let mut sheet = Sheet::new(*view)?;
        fill(&mut sheet)?;
        (transaction.words.held, transaction.words.answer) = (sheet.words, sheet.long(40051));
        Ok(())
    })
}

fn order(control: &mut Control<'_>, make: fn(&Sheet<'_>) -> Result<Order, Refusal>) -> Begun {
    let order = make(&Sheet::new(control.view())?)?;
    // The echo of an earlier command must not pass for this one's while that is being stored.
    _ = control.write(ECHO, 0)?;
    control.command(Command::Batch(order))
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

fn write_choice(control: &mut Control<'_>) -> Begun {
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

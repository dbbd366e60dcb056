//! The numbered values, which every bus reaches by their number.

use tarebus_core::{
    AuditEntry, Level, Quantity, Records, Setting, Weighing,
    batching::{Alarm, Batching, Dose, Step},
};
use tarebus_device::dictionary::DataType::{self, I32, U32};

use crate::{
    Point, View,
    table::{join, with},
};

#[derive(Clone, Copy)]
#[cfg_attr(
    not(any(feature = "modbus", feature = "dictionary")),
    expect(dead_code, reason = "serves registers and objects")
)]
pub(super) struct Value {
    pub(super) number: u16,
    pub(super) name: &'static str,
    pub(super) data_type: DataType,
    pub(super) point: Point,
}

pub(super) const VALUES: &[Value] = &join!(
    GENERAL,
    with(Setting::ALIBI, RECORDS),
    with(Setting::METRIC, AUDIT),
    with(Setting::BATCH_PROGRAM, BATCHING),
    CHOICES,
);

// What a master chooses, for the values and commands that need more than the exchange register.
pub(super) const FORMULA: Point = Point::Long(0);
pub(super) const STEP: Point = Point::Long(2);
pub(super) const PRODUCT: Point = Point::Long(4);
pub(super) const PRESET: Point = Point::Long(6);
const AUDIT_ENTRY: Point = Point::Long(8);

const CHOICES: &[Value] = &[
    of(90, "Chosen formula", FORMULA),
    of(91, "Chosen step", STEP),
    of(92, "Chosen product", PRODUCT),
    of(93, "Chosen preset", PRESET),
    of(94, "Chosen audit entry", AUDIT_ENTRY),
];

const GENERAL: &[Value] = &[
    of(0, "Range", Point::Quantity(Quantity::Range)),
    of(1, "Pieces", Point::Quantity(Quantity::Pieces)),
    unsigned(2, "Clock", |view| or_0(view.scale().clock())),
    signed(3, "Analog level", |view| match view.scale().analog() {
        Some(Level::Nanoamperes(level) | Level::Microvolts(level)) => level.into(),
        None => 0,
    }),
];

const RECORDS: &[Value] = &[
    unsigned(10, "Weighing id", |view| or_0(last(view).and_then(|it| it.id()))),
    unsigned(11, "Weighing time", |view| or_0(last(view).and_then(|it| it.time()))),
    signed(12, "Weighing gross", |view| or_0(last(view).map(|it| it.gross().value().digits()))),
    signed(13, "Weighing tare", |view| or_0(last(view).map(|it| it.tare().value().digits()))),
    signed(14, "Weighing net", |view| or_0(last(view).map(|it| it.net().value().digits()))),
    unsigned(15, "Weighing details", |view| or_0(last(view).map(details))),
    unsigned(20, "Recalled id", |view| or_0(recalled(view).and_then(|it| it.id()))),
    unsigned(21, "Recalled time", |view| or_0(recalled(view).and_then(|it| it.time()))),
    signed(22, "Recalled gross", |view| or_0(recalled(view).map(|it| it.gross().value().digits()))),
    signed(23, "Recalled tare", |view| or_0(recalled(view).map(|it| it.tare().value().digits()))),
    signed(24, "Recalled net", |view| or_0(recalled(view).map(|it| it.net().value().digits()))),
    unsigned(25, "Recalled details", |view| or_0(recalled(view).map(details))),
    unsigned(30, "Weighings", |view| or_0(view.scale().records().map(|it| it.totals().count()))),
    signed(31, "Total", |view| view.total() % BILLION),
    signed(32, "Total, billions", |view| view.total() / BILLION),
];

const AUDIT: &[Value] = &[
    unsigned(40, "Audit number", |view| or_0(audit(view).map(|entry| entry.number))),
    unsigned(41, "Audit time", |view| or_0(audit(view).and_then(|entry| entry.time))),
    unsigned(42, "Audit event", |view| or_0(audit(view).map(|entry| entry.event.code() + 1))),
    unsigned(43, "Audit operator", |view| or_0(audit(view).map(|entry| entry.operator))),
    unsigned(44, "Audit checksum", |view| or_0(audit(view).map(|entry| entry.checksum))),
];

const BATCHING: &[Value] = &[
    unsigned(50, "Batch phase", |view| batch(view, |it| it.phase().code())),
    unsigned(51, "Batch paused", |view| batch(view, Batching::is_paused)),
    unsigned(52, "Batch alarm", |view| batch(view, |it| alarm_code(it.alarm()))),
    unsigned(53, "Batch formula", |view| batch(view, Batching::formula)),
    unsigned(54, "Batch cycle", |view| batch(view, Batching::cycle)),
    unsigned(55, "Batch has results", |view| batch(view, Batching::has_results)),
    signed(56, "Batch initial gross", |view| batch(view, Batching::initial_gross)),
    signed(57, "Batch final gross", |view| batch(view, Batching::final_gross)),
    unsigned(60, "Dose step", |view| or_0(dose(view).map(|dose| dose.position))),
    unsigned(61, "Dose product", |view| or_0(dose(view).map(|dose| dose.product))),
    signed(62, "Dose target", |view| or_0(dose(view).map(|dose| dose.target))),
    signed(63, "Dose fed", |view| or_0(dose(view).map(|dose| dose.fed))),
    unsigned(64, "Dose id", |view| or_0(dose(view).and_then(|dose| dose.id))),
    unsigned(65, "Dose alarms", |view| {
        or_0(dose(view).map(|dose| u32::from_le_bytes(dose.alarms.map(alarm_code))))
    }),
    unsigned(66, "Dose stopped", |view| or_0(dose(view).map(|dose| dose.stopped))),
    unsigned(70, "Step product", |view| or_0(step(view).map(|step| step.product))),
    signed(71, "Step target", |view| or_0(step(view).map(|step| step.target))),
    signed(72, "Step preset", |view| or_0(step(view).map(|step| step.preset))),
    signed(73, "Formula total", |view| {
        batch(view, |it| it.total(chosen(view, FORMULA), view.reading().division()))
    }),
    signed(80, "Consumption", |view| consumption(view) % BILLION),
    signed(81, "Consumption, billions", |view| consumption(view) / BILLION),
    signed(82, "Stock", |view| stock(view) % BILLION),
    signed(83, "Stock, billions", |view| stock(view) / BILLION),
    signed(84, "Production", |view| production(view) % BILLION),
    signed(85, "Production, billions", |view| production(view) / BILLION),
    unsigned(86, "Production cycles", |view| {
        batch(view, |it| it.production(chosen(view, FORMULA)).1)
    }),
];

/// Sums outgrow 32 bits, so each is given in two parts.
const BILLION: i64 = 1_000_000_000;

const fn of(number: u16, name: &'static str, point: Point) -> Value {
    Value { number, name, data_type: I32, point }
}

const fn signed(number: u16, name: &'static str, get: fn(&View<'_>) -> i64) -> Value {
    of(number, name, Point::Computed(get))
}

const fn unsigned(number: u16, name: &'static str, get: fn(&View<'_>) -> i64) -> Value {
    Value { data_type: U32, ..signed(number, name, get) }
}

fn or_0(value: Option<impl Into<i64>>) -> i64 {
    value.map_or(0, Into::into)
}

/// A number that is out of range is one that nothing has.
pub(super) fn chosen(view: &View<'_>, choice: Point) -> u8 {
    view.get(&choice).try_into().unwrap_or(u8::MAX)
}

fn last(view: &View<'_>) -> Option<Weighing> {
    view.scale().records().and_then(Records::last)
}

fn recalled(view: &View<'_>) -> Option<Weighing> {
    view.session.recalled.first().copied().flatten()
}

fn details(weighing: Weighing) -> u32 {
    let (gross, product) = (weighing.gross(), weighing.product().unwrap_or(0));
    u32::from_le_bytes([
        gross.value().places(),
        gross.unit() as u8,
        weighing.flags().bits(),
        product,
    ])
}

fn consumption(view: &View<'_>) -> i64 {
    view.digits(view.scale().batching().map(|it| it.consumption(chosen(view, PRODUCT))))
}

fn stock(view: &View<'_>) -> i64 {
    view.digits(view.scale().batching().map(|it| it.stock(chosen(view, PRODUCT))))
}

fn production(view: &View<'_>) -> i64 {
    view.digits(view.scale().batching().map(|it| it.production(chosen(view, FORMULA)).0))
}

/// Counted back from the latest.
fn audit<'a>(view: &View<'a>) -> Option<&'a AuditEntry> {
    view.scale().audit_trail().iter().nth_back(chosen(view, AUDIT_ENTRY).into())
}

fn batch<T: Into<i64>>(view: &View<'_>, get: impl FnOnce(&Batching) -> T) -> i64 {
    or_0(view.scale().batching().map(get))
}

fn alarm_code(alarm: Option<Alarm>) -> u8 {
    alarm.map_or(0, |alarm| alarm as u8 + 1)
}

/// That of the chosen step, or with step 0 the latest.
fn dose<'a>(view: &View<'a>) -> Option<&'a Dose> {
    let (doses, step) = (view.scale().batching()?.doses(), chosen(view, STEP));
    doses.iter().rfind(|dose| step == 0 || dose.position == step)
}

fn step(view: &View<'_>) -> Option<Step> {
    view.scale().batching()?.step(
        chosen(view, FORMULA),
        chosen(view, STEP),
        view.reading().division(),
    )
}

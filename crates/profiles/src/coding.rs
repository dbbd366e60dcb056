//! Codings that several instruments share.
#![cfg_attr(not(feature = "default"), allow(dead_code, reason = "each instrument uses some"))]

use tarebus_core::{Decimal, Division, Refusal, Setting};

use crate::{Changes, Point, View};

/// [`Register::numbered`](crate::Register::numbered), short enough for a row to fit a line.
#[cfg(feature = "modbus")]
pub(crate) const fn at(
    number: u16,
    name: &'static str,
    data_type: tarebus_device::dictionary::DataType,
    point: Point,
) -> crate::Register {
    crate::Register::numbered(number, name, data_type, point)
}

/// An application value, counted from 1.
pub(crate) const fn application(number: u8) -> Setting {
    Setting::APPLICATION.nth(number - 1)
}

/// An application value that takes `LOWEST` to `HIGHEST`.
pub(crate) const fn stored<const NUMBER: u8, const LOWEST: i64, const HIGHEST: i64>() -> Point {
    Point::Coded(
        |view| view.setting(view.nth(application(NUMBER))).into(),
        |view, value, changes| match (LOWEST..=HIGHEST).contains(&value) {
            true => changes.set(view.nth(application(NUMBER)), value),
            false => Err(Refusal::OutOfRange),
        },
    )
}

/// The division that these changes leave.
pub(crate) fn division(view: &View<'_>, changes: &Changes) -> Result<Division, Refusal> {
    Division::from_code(changes.value(view, Setting::DIVISION)).ok_or(Refusal::OutOfRange)
}

/// The division of `step` digits, on a scale with this many decimals.
pub(crate) fn division_of(step: i64, decimals: i64) -> Result<Division, Refusal> {
    let is_it = |it: &Division| (it.step().into(), it.decimals().into()) == (step, decimals);
    Division::all().find(is_it).ok_or(Refusal::OutOfRange)
}

/// The finest division of which `capacity` has no more than 10,000.
pub(crate) fn division_for(capacity: Decimal) -> Result<Division, Refusal> {
    let fits = |it: &Division| {
        capacity
            .rounded(it.decimals())
            .is_some_and(|digits| digits <= 10_000 * i64::from(it.step()))
    };
    Division::all().find(fits).ok_or(Refusal::OutOfRange)
}

/// A number with other decimals. One that is too large for them is too large for any setting.
pub(crate) fn shift(digits: impl Into<i64>, from: u8, to: u8) -> i64 {
    Decimal::new(digits.into(), from).rounded(to).unwrap_or(i64::MAX)
}

/// A cell's signal in nV/V.
pub(crate) fn signal(view: &View<'_>, cell: u8) -> i64 {
    let counts = i64::from(view.reading().get(tarebus_core::Quantity::CellCounts(cell)));
    counts * 1_000_000 / i64::from(view.setting(Setting::COUNTS_PER_MVV).max(1))
}

/// One value for the first `N` of a setting.
#[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
pub(crate) const fn each<const N: usize>(first: Setting, value: i32) -> [(Setting, i32); N] {
    let (mut all, mut at) = ([(first, value); N], 0);
    while at < N {
        all[at].0 = first.nth(at as u8);
        at += 1;
    }
    all
}

//! What the batching keeps over a restart: consumption, stocks, production, what it has learnt,
//! and whether a batch was under way.

use tarebus_base::storage::{Failure, Medium, Unreadable};

use super::{Alarm, Batching, FORMULAS, PRODUCTS, Run};
use crate::{
    Decimal, Refusal, Setting, Settings, Unit, Weight,
    stored::{Record, Rows, join, rows, split},
};

const HEAD_ROW: u16 = 1;
// A product's or a formula's number is added to these.
const PRODUCT_ROWS: u16 = 100;
const FORMULA_ROWS: u16 = 200;

/// Quantities are in ten-thousandths of the unit.
#[derive(Clone, Debug)]
pub(crate) struct Book {
    unit: Unit,
    products: [Product; PRODUCTS],
    produced: [i64; FORMULAS],
    cycles: [u32; FORMULAS],
    /// When the consumption and the production were cleared.
    cleared: [u32; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Product {
    consumed: i64,
    stock: i64,
    /// The in-flight amount as a fine weight, once it has been learnt.
    in_flight: Option<i64>,
}

impl Default for Book {
    fn default() -> Self {
        Self {
            unit: Unit::Kilogram,
            products: Default::default(),
            produced: [0; FORMULAS],
            cycles: [0; FORMULAS],
            cleared: [0; 2],
        }
    }
}

fn nth<T>(all: &[T], number: u8) -> Option<&T> {
    all.get(usize::from(number).checked_sub(1)?)
}

fn nth_mut<T>(all: &mut [T], number: impl Into<usize>) -> Option<&mut T> {
    all.get_mut(number.into().checked_sub(1)?)
}

fn quantity(weight: Weight) -> i64 {
    weight.value().rounded(4).unwrap_or(0)
}

/// The settings without which a learnt in-flight amount means nothing.
fn bears_on_learning(setting: Setting) -> bool {
    matches!(setting.nth(0), Setting::DIVISION | Setting::UNIT | Setting::IN_FLIGHT)
}

impl Book {
    /// What it takes at most, as it is stored.
    pub(crate) const BYTES: usize = 28 + PRODUCTS * 28 + FORMULAS * 16;

    /// Quantities of two units must never be added up.
    pub(super) fn use_unit(&mut self, unit: Unit) -> Result<(), Refusal> {
        let has_any =
            self.products.iter().any(|product| product.consumed != 0 || product.stock != 0)
                || self.produced.iter().any(|&produced| produced != 0);
        if has_any && unit != self.unit {
            return Err(Refusal::WrongUnit);
        }
        self.unit = unit;
        Ok(())
    }

    pub(super) fn consume(&mut self, product: u8, formula: u8, fed: Weight) {
        if let Some(product) = nth_mut(&mut self.products, product) {
            product.consumed = product.consumed.saturating_add(quantity(fed));
            // A stock that nobody keeps stays at zero.
            product.stock = product.stock.saturating_sub(quantity(fed)).max(0);
        }
        if let Some(produced) = nth_mut(&mut self.produced, formula) {
            *produced = produced.saturating_add(quantity(fed));
        }
    }

    pub(super) fn count_cycle(&mut self, formula: u8) {
        if let Some(cycles) = nth_mut(&mut self.cycles, formula) {
            *cycles = cycles.saturating_add(1);
        }
    }

    pub(super) fn change_stock(
        &mut self,
        product: u8,
        weight: Weight,
        add: bool,
    ) -> Result<(), Refusal> {
        let amount = weight.value().rounded(4).ok_or(Refusal::OutOfRange)?;
        self.use_unit(weight.unit())?;
        let stock = &mut nth_mut(&mut self.products, product).ok_or(Refusal::OutOfRange)?.stock;
        let new = if add { stock.checked_add(amount) } else { Some(amount) };
        new.filter(|&new| new >= 0).map(|new| *stock = new).ok_or(Refusal::OutOfRange)
    }

    pub(super) fn has_in_stock(&self, product: u8, weight: Weight) -> bool {
        nth(&self.products, product).is_some_and(|product| product.stock >= quantity(weight))
    }

    pub(super) fn clear_consumption(&mut self, time: Option<u32>) {
        self.products.iter_mut().for_each(|product| product.consumed = 0);
        self.cleared[0] = time.unwrap_or(0);
    }

    pub(super) fn clear_production(&mut self, time: Option<u32>) {
        (self.produced, self.cycles) = ([0; FORMULAS], [0; FORMULAS]);
        self.cleared[1] = time.unwrap_or(0);
    }

    pub(super) fn learnt(&self, product: u8) -> Option<i64> {
        nth(&self.products, product)?.in_flight
    }

    pub(super) fn learn(&mut self, product: u8, in_flight: i64) {
        if let Some(product) = nth_mut(&mut self.products, product) {
            product.in_flight = Some(in_flight);
        }
    }

    /// Forgets the in-flight amounts that new settings overrule.
    pub(crate) fn follow(&mut self, old: &Settings, new: &Settings) {
        for (product, number) in self.products.iter_mut().zip(0..) {
            let basis = [Setting::DIVISION, Setting::UNIT, Setting::IN_FLIGHT.nth(number)];
            if basis.iter().any(|&setting| old.get(setting) != new.get(setting)) {
                product.in_flight = None;
            }
        }
    }

    fn weight(&self, quantity: Option<i64>) -> Weight {
        Weight::new(Decimal::new(quantity.unwrap_or(0), 4), self.unit)
    }
}

impl Batching {
    /// The consumption, stocks and production that a weigher has stored on `medium`, to look at them
    /// without one.
    ///
    /// Fails if the record cannot be read, is damaged, or is of a newer release.
    pub fn open(medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<Self, Unreadable> {
        let mut batching = Self::default();
        Record::Consumption
            .read(medium, buffer, |record| batching.decode_book(&Settings::default(), record))?;
        Ok(batching)
    }

    /// How much of a product has been fed.
    pub fn consumption(&self, product: u8) -> Weight {
        self.book.weight(nth(&self.book.products, product).map(|product| product.consumed))
    }

    /// How much of a product is left, if its stock was set.
    pub fn stock(&self, product: u8) -> Weight {
        self.book.weight(nth(&self.book.products, product).map(|product| product.stock))
    }

    /// How much has been fed for a formula, and how many cycles of it were completed.
    pub fn production(&self, formula: u8) -> (Weight, u32) {
        let cycles = nth(&self.book.cycles, formula).copied().unwrap_or(0);
        (self.book.weight(nth(&self.book.produced, formula).copied()), cycles)
    }

    /// When the consumption was cleared, in seconds since 1970.
    pub fn consumption_since(&self) -> Option<u32> {
        Some(self.book.cleared[0]).filter(|&time| time != 0)
    }

    /// When the production was cleared.
    pub fn production_since(&self) -> Option<u32> {
        Some(self.book.cleared[1]).filter(|&time| time != 0)
    }

    pub(crate) fn encode_book(&self, settings: &Settings, rows: &mut Rows<'_>) {
        let (book, run) = (&self.book, &self.run);
        let is_open = self.is_running() || run.alarm == Some(Alarm::Interrupted);
        let (formula, cycle) = if is_open { (run.formula.into(), run.cycle) } else { (0, 0) };
        let ([consumption, production], basis) =
            (book.cleared, settings.checksum(bears_on_learning));
        let head = [book.unit as u32, consumption, production, basis, formula, cycle];
        rows.put(HEAD_ROW, &head.map(u32::cast_signed));
        for (product, number) in book.products.iter().zip(PRODUCT_ROWS + 1..) {
            if *product != Product::default() {
                let words = [product.consumed, product.stock, product.in_flight.unwrap_or(-1)];
                rows.put(number, words.map(split).as_flattened());
            }
        }
        for ((&produced, &cycles), number) in
            book.produced.iter().zip(&book.cycles).zip(FORMULA_ROWS + 1..)
        {
            if (produced, cycles) != (0, 0) {
                let [low, high] = split(produced);
                rows.put(number, &[low, high, cycles.cast_signed()]);
            }
        }
    }

    pub(crate) fn decode_book(
        &mut self,
        settings: &Settings,
        record: &[u8],
    ) -> Result<(), Failure> {
        let (book, mut same_basis) = (&mut self.book, false);
        for row in rows(record)? {
            let product = nth_mut(&mut book.products, row.number.wrapping_sub(PRODUCT_ROWS));
            let formula = row.number.wrapping_sub(FORMULA_ROWS);
            let formula =
                nth_mut(&mut book.produced, formula).zip(nth_mut(&mut book.cycles, formula));
            if let Some(product) = product {
                let [a, b, c, d, e, f] = row.exactly()?;
                let in_flight =
                    Some(join(e, f)).filter(|fine| same_basis && (0..1 << 40).contains(fine));
                *product = Product { consumed: join(a, b), stock: join(c, d), in_flight };
            } else if let Some((produced, cycles)) = formula {
                let [low, high, count] = row.exactly()?;
                (*produced, *cycles) = (join(low, high), count.cast_unsigned());
            } else if row.number == HEAD_ROW {
                let [unit, consumption, production, basis, formula, cycle] = row.exactly()?;
                book.unit = Unit::from_code(unit).ok_or(Failure::Newer)?;
                book.cleared = [consumption, production].map(i32::cast_unsigned);
                same_basis = basis.cast_unsigned() == settings.checksum(bears_on_learning);
                let alarm = (formula != 0).then_some(Alarm::Interrupted);
                self.run = Run {
                    alarm,
                    formula: formula as u8,
                    cycle: cycle.cast_unsigned(),
                    ..Run::default()
                };
            } else {
                return Err(Failure::Newer);
            }
        }
        Ok(())
    }
}

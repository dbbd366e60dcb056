//! What the batching keeps over a restart: consumption, stocks, production, what it has learnt,
//! and whether a batch was under way.

use heapless::Vec;
use tarebus_base::{
    Progress,
    storage::{Failure, Medium, Unreadable},
};

use super::{Alarm, Batching, FORMULAS, PRODUCTS, Run};
use crate::{
    Decimal, Refusal, Setting, Settings, Unit, Weight,
    arithmetic::divide_rounding,
    indication::curve::DIVISION,
    storage::{Record, Rows, Writes, join, rows, split},
};

/// One dose can raise the in-flight amount by its target over this, and the first dose by more.
const TRUSTED: i64 = 50;
const TRUSTED_AT_FIRST: i64 = 6;

const HEAD_ROW: u16 = 1;
// A product's or a recipe's number is added to these.
const PRODUCT_ROWS: u16 = 100;
const FORMULA_ROWS: u16 = 200;

/// Quantities are in ten-thousandths of the unit.
#[derive(Clone, Debug)]
pub(super) struct Book {
    unit: Unit,
    products: [Product; PRODUCTS],
    produced: [i64; FORMULAS],
    cycles: [u32; FORMULAS],
    /// When the consumption and the production were cleared.
    cleared: [u32; 2],
    /// They take effect once they are stored. The first so many are in the write under way.
    entries: Vec<Entry, 8>,
    in_write: usize,
}

/// A change of the book that a master asks for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Entry {
    SetStock(u8, Weight),
    AddStock(u8, Weight),
    /// With the time.
    ClearConsumption(Option<u32>),
    ClearProduction(Option<u32>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Product {
    consumed: i64,
    stock: i64,
    /// The in-flight amount as a high-resolution weight, once it has been learnt.
    in_flight: Option<i64>,
    /// The last measurement of it, if that was the first, or too far off to be believed alone.
    doubted: Option<i64>,
}

impl Default for Book {
    fn default() -> Self {
        Self {
            unit: Unit::Kilogram,
            products: Default::default(),
            produced: [0; FORMULAS],
            cycles: [0; FORMULAS],
            cleared: [0; 2],
            entries: Vec::new(),
            in_write: 0,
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
    pub(super) const BYTES: usize = 28 + PRODUCTS * 28 + FORMULAS * 16;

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

    /// Makes an entry. With storage it takes effect once it is stored, so that a master which is
    /// told of a failure can ask again.
    pub(super) fn enter(&mut self, entry: Entry, writes: &mut Writes) -> Result<Progress, Refusal> {
        if !writes.has_storage()? {
            return self.apply(entry).map(|()| Progress::Done);
        }
        self.with_entries(self.entries.len()).apply(entry)?;
        self.entries.push(entry).map_err(|_| Refusal::Busy)?;
        writes.request(Record::Consumption)
    }

    fn apply(&mut self, entry: Entry) -> Result<(), Refusal> {
        match entry {
            Entry::SetStock(product, weight) => self.change_stock(product, weight, false)?,
            Entry::AddStock(product, weight) => self.change_stock(product, weight, true)?,
            Entry::ClearConsumption(time) => self.clear_consumption(time),
            Entry::ClearProduction(time) => self.clear_production(time),
        }
        Ok(())
    }

    /// The book as it is after the first `count` of the entries that wait.
    fn with_entries(&self, count: usize) -> Self {
        let mut book = self.clone();
        self.entries.iter().take(count).for_each(|&entry| _ = book.apply(entry));
        book
    }

    pub(super) fn begin_write(&mut self) {
        self.in_write = self.entries.len();
    }

    pub(super) fn finish_write(&mut self, is_stored: bool, writes: &mut Writes) {
        let count = core::mem::take(&mut self.in_write);
        for (place, &entry) in core::mem::take(&mut self.entries).iter().enumerate() {
            match place < count {
                true if is_stored => _ = self.apply(entry),
                true => {}
                false => _ = self.entries.push(entry),
            }
        }
        // The failed write may have reached the storage backend all the same.
        if !is_stored && count != 0 {
            writes.request(Record::Consumption).ok();
        }
    }

    fn change_stock(&mut self, product: u8, weight: Weight, add: bool) -> Result<(), Refusal> {
        let amount = weight.value().rounded(4).ok_or(Refusal::OutOfRange)?;
        self.use_unit(weight.unit())?;
        let stock = &mut nth_mut(&mut self.products, product).ok_or(Refusal::OutOfRange)?.stock;
        let new = if add { stock.checked_add(amount) } else { Some(amount) };
        new.filter(|&new| new >= 0).map(|new| *stock = new).ok_or(Refusal::OutOfRange)
    }

    pub(super) fn has_in_stock(&self, product: u8, weight: Weight) -> bool {
        nth(&self.products, product).is_some_and(|product| product.stock >= quantity(weight))
    }

    fn clear_consumption(&mut self, time: Option<u32>) {
        self.products.iter_mut().for_each(|product| product.consumed = 0);
        self.cleared[0] = time.unwrap_or(0);
    }

    fn clear_production(&mut self, time: Option<u32>) {
        (self.produced, self.cycles) = ([0; FORMULAS], [0; FORMULAS]);
        self.cleared[1] = time.unwrap_or(0);
    }

    pub(super) fn learnt(&self, product: u8) -> Option<i64> {
        nth(&self.products, product)?.in_flight
    }

    /// Learns from a dose with this `target`, for which `used` was taken to be in flight.
    ///
    /// A lump that falls after the cut-off says nothing about the next dose. So a measurement that
    /// is far off counts only if the one before was far off too, and then the milder one counts.
    pub(super) fn learn(&mut self, product: u8, [target, used, measured]: [i64; 3], percent: i64) {
        let Some(product) = nth_mut(&mut self.products, product) else { return };
        let trusted = |part: i64| (target / part).max(5 * DIVISION);
        let known = product.in_flight;
        let is_far = measured - used > trusted(known.map_or(TRUSTED_AT_FIRST, |_| TRUSTED));
        let is_doubted = is_far || known.is_none();
        let believed =
            match core::mem::replace(&mut product.doubted, is_doubted.then_some(measured)) {
                // The first measurement was taken in full, and this one shows that it had a lump in
                // it.
                Some(first) if known == Some(first) && first - measured > trusted(TRUSTED) => {
                    return product.in_flight = Some(measured);
                }
                _ if !is_far => measured,
                Some(earlier) => earlier.min(measured),
                None => return,
            };
        let known = known.unwrap_or(believed);
        product.in_flight = Some(known + (believed - known) * percent / 100);
    }

    /// Forgets the in-flight amounts that new settings overrule, and converts the others.
    pub(super) fn follow(&mut self, old: &Settings, new: &Settings) {
        for (product, number) in self.products.iter_mut().zip(0..) {
            let set = |settings: &Settings| settings.value(Setting::IN_FLIGHT.nth(number));
            let is_kept = old.unit() == new.unit()
                && old.division().convert(set(old), new.division()) == set(new);
            let convert =
                |high_res| divide_rounding(high_res * old.division_size(), new.division_size());
            product.in_flight = product.in_flight.filter(|_| is_kept).map(convert);
            product.doubted = product.doubted.filter(|_| is_kept).map(convert);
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

    /// How much has been fed for a recipe, and how many cycles of it were completed.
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

    pub(super) fn encode_book(&self, settings: &Settings, rows: &mut Rows<'_>) {
        let (book, run) = (self.book.with_entries(self.book.in_write), &self.run);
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

    pub(super) fn decode_book(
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
                let in_flight = Some(join(e, f))
                    .filter(|high_res| same_basis && (0..1 << 40).contains(high_res));
                *product =
                    Product { consumed: join(a, b), stock: join(c, d), in_flight, doubted: None };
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

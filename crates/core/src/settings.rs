//! The settings: their table, their values, and the rules between them.

mod choices;
mod encoding;
mod ranges;
pub mod setting;
mod table;

use core::fmt;

pub(crate) use ranges::RANGES;
use tarebus_base::Duration;

use crate::{
    Decimal, Division, POINTS, Refusal, Setting, Unit, Weight, indication::curve::Curve,
    optional::LEGAL, setting::SLOTS,
};

/// Of the filter levels, in milliseconds.
const WINDOWS: [i32; 10] = [0, 20, 50, 100, 200, 400, 800, 1500, 3000, 5000];

/// Shows a visitor each of some changes, in their order.
type EachChange<'a> = dyn Fn(&mut dyn FnMut(Setting, i32)) + 'a;

/// A value for every [`Setting`], all in range and consistent with each other.
#[derive(Clone, PartialEq, Eq)]
pub struct Settings([i32; SLOTS]);

impl Settings {
    /// The settings of an uncalibrated scale with one cell.
    ///
    /// Fails if the two have different units, if there is no such [`Division`], or if the capacity
    /// is less than a division or has more than six digits.
    pub fn new(capacity: Weight, division: Weight) -> Result<Self, Refusal> {
        if capacity.unit() != division.unit() {
            return Err(Refusal::WrongUnit);
        }
        let step = Division::new(division.value()).ok_or(Refusal::OutOfRange)?;
        let digits = capacity.value().exact(step.decimals()).ok();
        let digits = digits.filter(|digits| Setting::CAPACITY.range().contains(digits));
        let mut settings = Self::default();
        settings.draft([
            (Setting::CAPACITY, digits.ok_or(Refusal::CapacityAndDivision)?),
            (Setting::DIVISION, step.code()),
            (Setting::UNIT, capacity.unit().code()),
        ])?;
        Ok(settings)
    }

    /// A setting's value. `None` for one past [`Setting::count`].
    #[inline]
    pub fn get(&self, setting: Setting) -> Option<i32> {
        self.0.get(setting.slot()?).copied()
    }

    /// Changes one setting.
    ///
    /// Fails, and changes nothing, if the value is out of range or at odds with another setting, or
    /// if this build lacks the setting.
    pub fn set(&mut self, setting: Setting, value: i32) -> Result<(), Refusal> {
        self.change([(setting, value)])
    }

    /// Changes several settings: all of them, or on any error none.
    ///
    /// Weights among them are in the digits of the new division, if that changes too. Other weights
    /// keep their size, and none but 0 becomes 0. Another number of cells suspends a calibration by
    /// points, until the number is as it was or a new calibration is made.
    pub fn change<I>(&mut self, changes: I) -> Result<(), Refusal>
    where
        I: IntoIterator<Item = (Setting, i32), IntoIter: Clone>,
    {
        let mut new = self.clone();
        new.draft(changes)?;
        *self = new;
        Ok(())
    }

    /// [`Settings::change`] for a copy that is thrown away on an error, since it may then be half
    /// changed. Another copy at each level of calls would fill a microcontroller's stack.
    pub(crate) fn draft<I>(&mut self, changes: I) -> Result<(), Refusal>
    where
        I: IntoIterator<Item = (Setting, i32), IntoIter: Clone>,
    {
        let changes = changes.into_iter();
        self.apply(&|visit| changes.clone().for_each(|(setting, value)| visit(setting, value)))
    }

    /// Not generic, so that its code exists once.
    fn apply(&mut self, each_change: &EachChange<'_>) -> Result<(), Refusal> {
        let given = |wanted| {
            let mut last = None;
            each_change(&mut |setting, value| {
                if setting == wanted {
                    last = Some(value);
                }
            });
            last
        };
        let (mut calibrates, mut replaces) = (false, false);
        each_change(&mut |setting, value| {
            calibrates |= matches!(setting.nth(0), Setting::POINT_WEIGHT | Setting::CELL_CAPACITY)
                && value != 0
                && value != self.value(setting);
            replaces |= setting.nth(0) == Setting::POINT_WEIGHT
                || setting == Setting::CELL_CAPACITY && value != 0;
        });
        // Points were measured on the sum of the cells that there were.
        let cells = given(Setting::CELLS).unwrap_or(self.value(Setting::CELLS));
        let calibrated_with = match self.value(Setting::CALIBRATION_CELLS) {
            0 => self.value(Setting::CELLS),
            cells => cells,
        };
        let suspends = cells != calibrated_with && self.points().next().is_some();

        if let Some(code) = given(Setting::DIVISION) {
            self.rescale(Division::from_code(code).ok_or(Refusal::OutOfRange)?);
        }
        if let Some(&window) = given(Setting::FILTER).and_then(|level| WINDOWS.get(level as usize))
        {
            self.put(Setting::FILTER_WINDOW, window);
        }
        self.put(
            Setting::CALIBRATION_CELLS,
            if suspends && !replaces { calibrated_with } else { 0 },
        );
        if suspends && replaces {
            self.drop_points();
            // Or the data sheet would take their place unnoticed.
            self.put(Setting::CELL_CAPACITY, 0);
        }
        if calibrates && given(Setting::CALIBRATION_UNIT).is_none() {
            self.calibrate_in(given(Setting::UNIT).unwrap_or(self.value(Setting::UNIT)));
        }
        let mut outcome = Ok(());
        each_change(&mut |setting, value| {
            outcome = outcome.and_then(|()| {
                if !setting.range().contains(&value) {
                    return Err(Refusal::OutOfRange);
                }
                self.put(setting, value).ok_or(Refusal::Unsupported)
            });
        });
        outcome?;
        self.check()
    }

    /// Calibrates by what the sum of the cells reads when empty, and gains for each unit of load.
    /// Set the number of cells first.
    ///
    /// Fails, and changes nothing, if a number is past 32 bits or the gain is 0.
    pub fn calibrate_by_numbers(
        &mut self,
        zero_counts: i64,
        counts_per_unit: Decimal,
    ) -> Result<(), Refusal> {
        // One point, far enough out to hold all the decimals that fit.
        let point = (0..=counts_per_unit.places().min(9)).rev().find_map(|places| {
            let counts = i32::try_from(counts_per_unit.rounded(places)?).ok()?;
            Some((counts, 10_i32.pow(places.into())))
        });
        let mut new = self.clone();
        new.draft_points(&[point.filter(|point| point.0 != 0).ok_or(Refusal::OutOfRange)?], 0)?;
        new.set_zero_counts(zero_counts)?;
        *self = new;
        Ok(())
    }

    /// Sets what the sum of the cells reads when empty. Each cell gets an equal part as its zero.
    ///
    /// Fails if a part is past 32 bits.
    pub fn set_zero_counts(&mut self, counts: i64) -> Result<(), Refusal> {
        let cells = i64::from(self.value(Setting::CELLS));
        let share = |cell| i32::try_from(counts.saturating_add(cell).div_euclid(cells)).ok();
        share(0).and(share(cells - 1)).ok_or(Refusal::OutOfRange)?;
        self.change(
            (0..cells).filter_map(|cell| Some((Setting::CELL_ZERO.nth(cell as u8), share(cell)?))),
        )
    }

    /// Calibrates by the cells' data sheet: their rated loads together, and their mean output at
    /// that load in mV/V. Set [`Setting::COUNTS_PER_MVV`] for your ADC. The zero stays as it is.
    ///
    /// Fails, and changes nothing, for another unit or a value out of range.
    pub fn calibrate_by_data_sheet(
        &mut self,
        cell_capacity: Weight,
        sensitivity: Decimal,
    ) -> Result<(), Refusal> {
        if cell_capacity.unit() != self.unit() {
            return Err(Refusal::WrongUnit);
        }
        let exact = |number: Decimal, places| number.exact(places).map_err(|_| Refusal::OutOfRange);
        let data_sheet = [
            (Setting::CELL_CAPACITY, exact(cell_capacity.value(), 3)?),
            (Setting::SENSITIVITY, exact(sensitivity, 5)?),
            (Setting::CALIBRATION_UNIT, self.unit().code()),
        ];
        self.change(point_changes(&[]).chain(data_sheet))
    }

    /// Whether counts can be turned into weights of the scale's unit.
    pub fn is_calibrated(&self) -> bool {
        self.value(Setting::CALIBRATION_UNIT) == self.value(Setting::UNIT)
            && self.value(Setting::CALIBRATION_CELLS) == 0
            && (self.points().next().is_some() || self.value(Setting::CELL_CAPACITY) != 0)
    }

    /// The division.
    pub fn division(&self) -> Division {
        Division::from_code(self.value(Setting::DIVISION)).unwrap_or(Division::FINEST)
    }

    /// The unit.
    pub fn unit(&self) -> Unit {
        Unit::from_code(self.value(Setting::UNIT)).unwrap_or(Unit::Other)
    }

    /// The capacity.
    pub fn capacity(&self) -> Weight {
        let digits = self.value(Setting::CAPACITY).into();
        Weight::new(Decimal::new(digits, self.division().decimals()), self.unit())
    }

    /// In ten-thousandths of the unit.
    pub(crate) fn division_size(&self) -> i64 {
        self.division().size().rounded(4).unwrap_or(1)
    }

    #[inline]
    pub(crate) fn value(&self, setting: Setting) -> i32 {
        self.get(setting).unwrap_or(0)
    }

    #[inline]
    pub(crate) fn is_on(&self, setting: Setting) -> bool {
        self.value(setting) != 0
    }

    #[inline]
    pub(crate) fn duration(&self, setting: Setting) -> Duration {
        Duration::from_millis(self.value(setting).unsigned_abs())
    }

    /// Every setting, with its value.
    pub(crate) fn all(&self) -> impl Iterator<Item = (Setting, i32)> + Clone {
        Setting::all().zip(self.0.iter().copied())
    }

    /// Gravity where the scale was calibrated, and where it is. Equal unless both are known.
    pub(crate) fn gravities(&self) -> (i64, i64) {
        match [Setting::CALIBRATION_GRAVITY, Setting::LOCAL_GRAVITY].map(|it| self.value(it)) {
            [0, _] | [_, 0] => (1, 1),
            [there, here] => (there.into(), here.into()),
        }
    }

    /// The calibration points in use, as counts and weight.
    pub(crate) fn points(&self) -> impl Iterator<Item = (i32, i32)> {
        let of = |row: Setting, point| self.value(row.nth(point));
        (0..POINTS as u8)
            .map(move |point| (of(Setting::POINT_COUNTS, point), of(Setting::POINT_WEIGHT, point)))
            .filter(|&(_, weight)| weight != 0)
    }

    /// Like [`Settings::draft`], it is for a copy.
    pub(crate) fn draft_points(
        &mut self,
        points: &[(i32, i32)],
        decimals: u8,
    ) -> Result<(), Refusal> {
        if !points.is_empty() {
            self.calibrate_in(self.value(Setting::UNIT));
        }
        self.apply(&|visit| {
            point_changes(points).for_each(|(setting, value)| visit(setting, value));
            visit(Setting::POINT_DECIMALS, decimals.into());
        })
    }

    /// Starts a calibration in `unit`. Nothing of one in another unit may be left to pass for it.
    fn calibrate_in(&mut self, unit: i32) {
        if self.value(Setting::CALIBRATION_UNIT) != unit {
            self.drop_points();
            self.put(Setting::CELL_CAPACITY, 0);
            self.put(Setting::CALIBRATION_UNIT, unit);
        }
    }

    fn drop_points(&mut self) {
        point_changes(&[]).for_each(|(setting, value)| _ = self.put(setting, value));
    }

    fn put(&mut self, setting: Setting, value: i32) -> Option<()> {
        self.0.get_mut(setting.slot()?).map(|slot| *slot = value)
    }

    /// Rewrites the weights in the digits of another division.
    fn rescale(&mut self, division: Division) {
        let old = self.division();
        for setting in Setting::all().filter(|setting| setting.is_weight()) {
            let digits = self.value(setting);
            let least = if setting.is_off_at_zero() { digits.signum() } else { 0 };
            let new = old.convert(digits, division);
            self.put(setting, if new == 0 { least } else { new });
        }
    }

    fn check(&self) -> Result<(), Refusal> {
        let capacities = self.division().step()..=*Setting::CAPACITY.range().end();
        if !capacities.contains(&self.value(Setting::CAPACITY)) {
            return Err(Refusal::CapacityAndDivision);
        }
        if self.all().any(|(setting, value)| !setting.range().contains(&value)) {
            return Err(Refusal::OutOfRange);
        }
        let gravities = [Setting::CALIBRATION_GRAVITY, Setting::LOCAL_GRAVITY];
        if gravities.iter().any(|&gravity| (1..975_000).contains(&self.value(gravity))) {
            return Err(Refusal::OutOfRange);
        }
        self.ranges()?;
        if LEGAL != 0 && self.is_on(Setting::METRIC) && self.broken_rule().is_some() {
            return Err(Refusal::NotLegal);
        }
        Curve::check(self)
    }
}

/// New settings, beside those that they replace.
#[derive(Clone, Copy)]
pub(crate) struct Change<'a> {
    pub(crate) old: &'a Settings,
    pub(crate) new: &'a Settings,
}

impl Change<'_> {
    /// Whether any setting that `pick` accepts has another value.
    pub(crate) fn touches(self, pick: fn(Setting) -> bool) -> bool {
        self.old.all().zip(&self.new.0).any(|((setting, old), &new)| old != new && pick(setting))
    }
}

/// The changes that leave exactly these calibration points.
fn point_changes(points: &[(i32, i32)]) -> impl Iterator<Item = (Setting, i32)> + Clone {
    (0..POINTS as u8).flat_map(|point| {
        let (counts, weight) = points.get(usize::from(point)).copied().unwrap_or_default();
        [(Setting::POINT_COUNTS.nth(point), counts), (Setting::POINT_WEIGHT.nth(point), weight)]
    })
}

/// An uncalibrated scale of 100 kg by 0.01 kg.
impl Default for Settings {
    fn default() -> Self {
        let mut values = [0; SLOTS];
        for (value, setting) in values.iter_mut().zip(Setting::all()) {
            *value = setting.default_value();
        }
        Self(values)
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changed = |&(setting, value): &(Setting, i32)| value != setting.default_value();
        f.debug_map().entries(self.all().filter(changed)).finish()
    }
}

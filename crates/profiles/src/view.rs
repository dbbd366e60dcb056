//! Reading a point.

use core::{fmt, ops::Range};

use tarebus_core::{Quantity, Reading, Refusal, Scale, Setting, Weight};
use tarebus_device::Identity;

use crate::{
    Condition, Point, Profile,
    instrument::{Backup, Held, News, Session},
};

/// An instrument at one moment, as the functions in a profile's tables see it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(crate) profile: &'a Profile,
    pub(crate) identity: &'a Identity,
    pub(crate) scale: &'a dyn Scale,
    pub(crate) reading: &'a Reading,
    pub(crate) held: &'a Held,
    pub(crate) session: &'a Session,
    pub(crate) backup: &'a Backup,
    pub(crate) news: &'a News,
    pub(crate) index: u16,
    #[cfg(feature = "modbus")]
    pub(crate) word_order: crate::WordOrder,
}

impl fmt::Debug for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View").field("reading", self.reading).finish_non_exhaustive()
    }
}

impl<'a> View<'a> {
    /// What the scale shows.
    pub fn reading(&self) -> &'a Reading {
        self.reading
    }

    /// Who made the instrument.
    pub fn identity(&self) -> &'a Identity {
        self.identity
    }

    /// The scale, for what is not in its reading.
    pub fn scale(&self) -> &'a dyn Scale {
        self.scale
    }

    /// Which of a run of registers, entries or codes is meant, counted from 0.
    pub fn index(&self) -> u16 {
        self.index
    }

    /// The same as a cell, an output or another element of a setting.
    pub fn element(&self) -> u8 {
        self.index.try_into().unwrap_or(u8::MAX)
    }

    /// A setting, or its default if the scale does not have it. Division and unit are then those of
    /// the reading, and the capacity is the largest that there can be.
    pub fn setting(&self, setting: Setting) -> i32 {
        self.scale.setting(setting).unwrap_or_else(|| match setting {
            Setting::DIVISION => self.reading.division().code(),
            Setting::UNIT => self.reading.unit().code(),
            Setting::CAPACITY => *setting.range().end(),
            _ => setting.default_value(),
        })
    }

    /// What a [held](Point::Held) number has been given, if anything.
    pub fn held(&self, number: u8) -> Option<i32> {
        self.held.get(number)
    }

    /// The code of this master's last finished command, and how that ended.
    pub fn last_command(&self) -> (u16, Result<(), Refusal>) {
        self.session.last
    }

    /// Whether this master's image holds a value that was refused, in a field with the
    /// [zero convention](crate::ImageField::unless_zero).
    pub fn has_write_error(&self) -> bool {
        self.session.words.has_write_error
    }

    /// The weight in a point.
    pub fn weight(&self, point: Point) -> Weight {
        self.reading.weight(self.get(&point).try_into().unwrap_or(i32::MAX))
    }

    /// A sum in digits, or 0.
    pub(crate) fn digits(&self, sum: Option<Weight>) -> i64 {
        sum.and_then(|sum| sum.value().rounded(self.reading.division().decimals())).unwrap_or(0)
    }

    /// The sum of the weighings in digits.
    pub(crate) fn total(&self) -> i64 {
        self.digits(self.scale.records().and_then(|records| records.totals().net()))
    }

    /// A point's value.
    pub fn get(&self, point: &Point) -> i64 {
        let words = &self.session.words;
        let operands = if self.profile.quirks().shares_operands {
            &self.held.operands
        } else {
            &words.operands
        };
        match *point {
            Point::Quantity(quantity) => self.quantity(quantity),
            Point::Magnitude(quantity) => self.quantity(quantity).abs(),
            Point::Flags(flags) => flags
                .iter()
                .fold(0, |word, flag| word | u32::from(self.holds(&flag.condition)) << flag.bit)
                .into(),
            Point::Computed(get) | Point::Coded(get, _) => get(self),
            Point::Setting(setting) => self.setting(self.nth(setting)).into(),
            Point::Saved(setting) => {
                self.scale.saved_setting(self.nth(setting)).unwrap_or(0).into()
            }
            Point::Scaled(setting, step) => {
                let value = self.setting(self.nth(setting));
                (i64::from(value) + i64::from(value.signum() * step / 2)) / i64::from(step.max(1))
            }
            Point::Choice(setting, values) => self.position(self.nth(setting), values) as i64,
            Point::Held(first) => self.held(self.number(first)).unwrap_or(0).into(),
            Point::Draft(first, live) => {
                self.held(self.number(first)).map_or_else(|| self.get(live), i64::from)
            }
            Point::Exchange => {
                (if self.index == 0 { words.answer >> 16 } else { words.answer } & 0xFFFF).into()
            }
            Point::Command | Point::EachCommand => words.command.into(),
            Point::Result => self.session.result().into(),
            Point::Argument => words.argument.into(),
            Point::Answer => words.answer.into(),
            Point::OutputsWord => words.outputs.into(),
            Point::Outputs => self.quantity(Quantity::Outputs),
            Point::SampleWeight => operands.sample_weight.digits(self.reading.division()).into(),
            Point::PresetTare => operands.preset_tare.digits(self.reading.division()).into(),
            Point::Word(first) => match words.held.get(self.places(first, 1)) {
                Some(&[word]) => word.into(),
                _ => 0,
            },
            Point::Long(first) => match words.held.get(self.places(first, 2)) {
                Some(&[high, low]) => i64::from(high.cast_signed()) << 16 | i64::from(low),
                _ => 0,
            },
            Point::Backup => self.backup.word(self.index).into(),
            Point::Trigger(..) => 0,
        }
    }

    pub(crate) fn at(self, index: impl Into<u16>) -> Self {
        Self { index: index.into(), ..self }
    }

    /// Where the held words are of this one of a run, each of `length` words.
    pub(crate) fn places(&self, first: u8, length: usize) -> Range<usize> {
        let start = usize::from(first) + usize::from(self.index) * length;
        start..start + length
    }

    /// The setting that is meant, of a run that starts with `first`.
    pub fn nth(&self, first: Setting) -> Setting {
        first.nth(self.number(first.element()))
    }

    pub(crate) fn number(&self, first: u8) -> u8 {
        first.saturating_add(self.element())
    }

    fn position(&self, setting: Setting, values: &[i32]) -> usize {
        let (value, is_choice) = (self.setting(setting), setting.is_choice());
        let candidates = values.iter().enumerate().filter(|&(_, &it)| it == value || !is_choice);
        candidates.min_by_key(|(_, it)| it.abs_diff(value)).map_or(values.len(), |(at, _)| at)
    }

    fn quantity(&self, quantity: Quantity) -> i64 {
        self.profile.quantity(self.reading, quantity, self.element()).into()
    }

    #[inline(always)]
    fn holds(&self, condition: &Condition) -> bool {
        match *condition {
            Condition::Any(status) => self.reading.status().intersects(status),
            Condition::None(status) => !self.reading.status().intersects(status),
            Condition::Negative(quantity) => self.reading.get(quantity) < 0,
            Condition::When(test) => test(self),
        }
    }
}

impl Profile {
    /// A number of `reading`, as this instrument has it. For an array of cells, `element` says which.
    #[inline]
    pub(crate) fn quantity(&self, reading: &Reading, quantity: Quantity, element: u8) -> i32 {
        let (quantity, mask) = match quantity {
            Quantity::CellWeight(first) => {
                (Quantity::CellWeight(first.saturating_add(element)), !0)
            }
            Quantity::CellCounts(first) => {
                (Quantity::CellCounts(first.saturating_add(element)), !0)
            }
            Quantity::Inputs => (quantity, self.inputs.into()),
            Quantity::Outputs => (quantity, self.outputs.into()),
            _ => (quantity, !0),
        };
        reading.get(quantity) & mask
    }
}

//! What a [`Setting`] is, and the values of those that are a choice.
//!
//! A choice goes in and out as its code: `settings.set(Setting::KEEP, Keep::Zero.code())`.

use core::{fmt, ops::RangeInclusive};

pub(crate) use super::choices::choices;
pub use super::choices::{
    AnalogRange, AnalogSource, AutoWeighing, InputFunction, Keep, OutputFunction, PeakMode,
    Polarity, RangeMode, Source, TareMode,
};
pub(crate) use super::table::SLOTS;
use super::table::{self, Class, Form};

use crate::{Decimal, Division, OUTPUTS, ParseError};

/// Names one value that can be set on a scale. Every value is an `i32`; its [`Kind`] says what it
/// means.
///
/// Some settings exist once for each cell, point, output or input. Their constant names the first,
/// and [`Setting::nth`] the others. Every setting is saved on request.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Setting {
    pub(super) row: table::Row,
    pub(super) element: u8,
}

/// What a setting's value means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A number without its decimal point.
    #[non_exhaustive]
    Number {
        /// How many of its digits are decimals.
        decimals: u8,
        /// Its unit, or nothing.
        unit: &'static str,
    },
    /// A weight in digits (see [`Division`]). It keeps its size when the division changes.
    Weight,
    /// The position of one of these names.
    Choice(&'static [&'static str]),
}

impl Setting {
    /// The same setting for another cell, point, output or input, counted from 0.
    /// No scale has one past [`Setting::count`].
    #[must_use]
    pub const fn nth(self, element: u8) -> Self {
        Self { element, ..self }
    }

    /// Which cell, point, output or input it belongs to, counted from 0.
    pub const fn element(self) -> u8 {
        self.element
    }

    /// The setpoint of an output, counted from 0, in a [class](Self::SETPOINT_CLASS).
    pub const fn setpoint(class: u8, output: u8) -> Self {
        match class.checked_sub(2) {
            Some(later) if output < OUTPUTS as u8 => {
                Self::CLASS_SETPOINT.nth(later.saturating_mul(OUTPUTS as u8).saturating_add(output))
            }
            _ => Self::SETPOINT.nth(output),
        }
    }

    /// How many of this setting there are: none, if the feature that it belongs to is off.
    pub const fn count(self) -> u8 {
        self.spec().count
    }

    /// Every setting, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        table::EVERY.iter().copied()
    }

    /// The number that buses and storage know it by. It never changes, and is below 1000.
    pub const fn number(self) -> u16 {
        self.spec().number + self.element as u16
    }

    /// The setting with this number.
    pub fn from_number(number: u16) -> Option<Self> {
        let first = Self::ROWS.iter().rfind(|first| first.number() <= number)?;
        let element = u8::try_from(number - first.number()).ok()?;
        (element < first.count()).then(|| first.nth(element))
    }

    /// Its name, such as `setpoint`. `Display` adds which one it is, as in `setpoint-2`.
    pub const fn name(self) -> &'static str {
        self.label().name
    }

    /// What its value means.
    pub const fn kind(self) -> Kind {
        self.label().kind
    }

    /// The values it can take.
    pub const fn range(self) -> RangeInclusive<i32> {
        self.spec().min..=self.spec().max
    }

    /// Its value until it is set.
    pub const fn default_value(self) -> i32 {
        self.spec().default
    }

    /// Whether it bears on the weight, so that a legal seal has to protect it.
    pub const fn is_metrological(self) -> bool {
        !self.spec().has_class(Class::Operation)
    }

    /// Whether its [kind](Self::kind) is a weight. Asking so keeps the names and units of all
    /// settings out of a firmware. For the tarebus crates alone.
    #[doc(hidden)]
    pub const fn is_weight(self) -> bool {
        self.spec().has_form(Form::Weight)
    }

    /// The same for a choice.
    #[doc(hidden)]
    pub const fn is_choice(self) -> bool {
        self.spec().has_form(Form::Choice)
    }

    /// Whether a small weight in it acts differently from 0.
    pub(crate) fn is_off_at_zero(self) -> bool {
        self != Self::EMPTY_WEIGHT
    }

    /// For the tarebus crates alone.
    #[doc(hidden)]
    pub fn is_calibration(self) -> bool {
        self.spec().has_class(Class::Calibration)
    }

    /// The value that a person's `text` stands for, on a scale with this `division`.
    /// The range is checked when the value is set.
    ///
    /// Fails if it is no number or no choice of this setting, or has too many decimals.
    pub fn parse(self, text: &str, division: Division) -> Result<i32, ParseError> {
        match self.kind() {
            Kind::Number { decimals, .. } => text.parse::<Decimal>()?.exact(decimals),
            Kind::Weight => text.parse::<Decimal>()?.exact(division.decimals()),
            Kind::Choice(names) => {
                let number = text.parse::<Decimal>().ok();
                let is_meant = |name: &&str| {
                    name.eq_ignore_ascii_case(text.trim())
                        || number.is_some() && name.parse().ok() == number
                };
                names.iter().position(is_meant).map(|at| at as i32).ok_or(ParseError::Choice)
            }
        }
    }

    /// Shows `value` as [`Setting::parse`] reads it.
    pub fn show(self, value: i32, division: Division) -> impl fmt::Display {
        Shown { kind: self.kind(), value, division }
    }
}

struct Shown {
    kind: Kind,
    value: i32,
    division: Division,
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = match self.kind {
            Kind::Number { decimals, .. } => decimals,
            Kind::Weight => self.division.decimals(),
            Kind::Choice(names) => match names.get(self.value as usize) {
                Some(name) => return f.write_str(name),
                None => 0,
            },
        };
        Decimal::new(self.value.into(), decimals).fmt(f)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count() {
            1 => f.write_str(self.name()),
            _ => write!(f, "{}-{}", self.name(), u16::from(self.element) + 1),
        }
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::ToString;

    use super::*;

    #[test]
    fn numbers_rise_and_lead_back_to_their_setting() {
        assert!(Setting::all().is_sorted_by(|a, b| a.number() < b.number()));
        for setting in Setting::all() {
            assert_eq!(Setting::from_number(setting.number()), Some(setting));
        }
        assert_eq!((0..1000).filter_map(Setting::from_number).count(), SLOTS);
    }

    #[test]
    fn every_value_that_is_shown_parses_back() {
        let division = Division::from_code(7).unwrap();
        for setting in Setting::all() {
            assert!(setting.range().contains(&setting.default_value()), "{setting}");
            for value in [*setting.range().start(), *setting.range().end()] {
                let text = setting.show(value, division).to_string();
                assert_eq!(setting.parse(&text, division), Ok(value), "{setting}");
            }
        }
    }
}

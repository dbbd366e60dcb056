use core::{cmp::Ordering, fmt, str::FromStr};

use crate::{Decimal, ParseError, setting::choices};

choices! {
    /// The unit that a scale is calibrated in. Nothing converts between units.
    Unit {
        /// Kilograms.
        Kilogram = "kg",
        /// Grams.
        Gram = "g",
        /// Metric tonnes.
        Tonne = "t",
        /// Pounds.
        Pound = "lb",
        /// Newtons.
        Newton = "N",
        /// Litres.
        Litre = "l",
        /// Bars.
        Bar = "bar",
        /// Atmospheres.
        Atmosphere = "atm",
        /// Pieces.
        Piece = "pcs",
        /// Newton metres.
        NewtonMetre = "Nm",
        /// Kilogram metres.
        KilogramMetre = "kgm",
        /// Any other unit.
        Other = "other",
        /// Ounces.
        Ounce = "oz",
    }
}

impl FromStr for Unit {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let named = |unit: &&Self| unit.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.iter().find(named).copied().ok_or(ParseError::Unit)
    }
}

/// An exact weight with its unit, such as `12.50 kg`.
///
/// Weights are equal if their units and values are, however many decimals they show. Of two in
/// different units neither is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Weight {
    value: Decimal,
    unit: Unit,
}

impl Weight {
    /// `value` of `unit`.
    pub const fn new(value: Decimal, unit: Unit) -> Self {
        Self { value, unit }
    }

    /// The number before the unit.
    pub const fn value(self) -> Decimal {
        self.value
    }

    /// The unit.
    pub const fn unit(self) -> Unit {
        self.unit
    }
}

impl PartialOrd for Weight {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.unit == other.unit).then(|| self.value.cmp(&other.value))
    }
}

impl FromStr for Weight {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        let value = text.trim_end_matches(char::is_alphabetic);
        let unit = text.strip_prefix(value).unwrap_or_default();
        Ok(Self::new(value.parse()?, unit.parse()?))
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.value, self.unit)
    }
}

/// The step in which a scale shows weights: 0.0001 to 100, in 1-2-5 steps.
///
/// It fixes the *digits* that buses carry, which are the shown weight without its decimal point:
/// with a division of 0.02, 12.50 kg is 1250.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Division(u8);

impl Division {
    /// The same weight in the digits of another division, rounded. For the tarebus crates alone.
    #[doc(hidden)]
    pub fn convert(self, digits: i32, to: Self) -> i32 {
        let converted = Decimal::new(digits.into(), self.decimals()).rounded(to.decimals());
        converted.and_then(|digits| digits.try_into().ok()).unwrap_or(i32::MAX * digits.signum())
    }

    pub(crate) const FINEST: Self = Self(0);
    pub(crate) const NAMES: &[&str] = &[
        "0.0001", "0.0002", "0.0005", "0.001", "0.002", "0.005", "0.01", "0.02", "0.05", "0.1",
        "0.2", "0.5", "1", "2", "5", "10", "20", "50", "100",
    ];

    /// The division of this size, if there is one.
    pub fn new(size: Decimal) -> Option<Self> {
        Self::all().find(|division| division.size() == size)
    }

    /// The division with this code: 0 for 0.0001 up to 18 for 100.
    pub fn from_code(code: i32) -> Option<Self> {
        Self::all().nth(code.try_into().ok()?)
    }

    /// Every division, the finest first.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::NAMES.len() as u8).map(Self)
    }

    /// The value of [`Setting::DIVISION`](crate::Setting::DIVISION) that selects it.
    pub const fn code(self) -> i32 {
        self.0 as i32
    }

    /// How many decimals a weight shows.
    pub const fn decimals(self) -> u8 {
        self.parts().1
    }

    /// The division in digits: 1, 2, 5, 10, 20, 50 or 100.
    pub const fn step(self) -> i32 {
        self.parts().0 as i32
    }

    /// Its step and its decimals, without a division, which a small processor lacks.
    const fn parts(self) -> (u8, u8) {
        let (mut code, mut decimals) = (self.0, 4);
        while decimals > 0 && code >= 3 {
            (code, decimals) = (code - 3, decimals - 1);
        }
        match [1, 2, 5, 10, 20, 50].split_at_checked(code as usize) {
            Some((_, [step, ..])) => (*step, decimals),
            _ => (100, decimals),
        }
    }

    /// The division as a number.
    pub const fn size(self) -> Decimal {
        Decimal::new(self.step() as i64, self.decimals())
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::ToString;

    use super::*;

    #[test]
    fn every_division_has_the_size_of_its_name() {
        for (division, name) in Division::all().zip(Division::NAMES) {
            assert_eq!(division.size().to_string(), *name);
        }
        assert_eq!(Division::new("0.03".parse().unwrap()), None);
    }

    #[test]
    fn weights_compare_by_value_and_only_within_a_unit() {
        let weight = |text: &str| text.parse::<Weight>().unwrap();
        let kilograms = |digits, places| Weight::new(Decimal::new(digits, places), Unit::Kilogram);
        let rising = [
            kilograms(i64::MIN, 0),
            weight("-2.51 kg"),
            kilograms(-1, 30),
            weight("0 kg"),
            kilograms(1, 30),
            weight("2.5 kg"),
            weight("2.501 kg"),
            kilograms(i64::MAX, 0),
        ];
        for (at, left) in rising.iter().enumerate() {
            for (other, right) in rising.iter().enumerate() {
                assert_eq!(left.partial_cmp(right), Some(at.cmp(&other)), "{left:?}, {right:?}");
            }
        }
        assert_eq!(weight("2.50 kg").partial_cmp(&weight("2.5 kg")), Some(Ordering::Equal));
        assert_eq!(weight("1 kg").partial_cmp(&weight("2 g")), None);
    }

    #[test]
    fn a_weight_needs_its_unit() {
        assert_eq!("2.50KG".parse::<Weight>().unwrap().to_string(), "2.50 kg");
        assert_eq!("2.5 kg".parse::<Weight>(), "2.500 kg".parse());
        assert_eq!("2.5".parse::<Weight>(), Err(ParseError::Unit));
    }
}

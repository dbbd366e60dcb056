use core::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    str::FromStr,
};

use crate::arithmetic::divide_rounding;

/// An exact decimal number, as people type it: `1540.32`, `-0,5`, `2.5e3`.
///
/// Eighteen significant digits are kept. A decimal comma is accepted unless it could as well
/// separate thousands, as in `1,500`.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    digits: i64,
    places: u8,
}

/// Why a text is not a number, a weight or a setting's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// Not a number.
    #[error("expected a number, such as 12.5")]
    Number,
    /// A comma that may be a decimal mark or a thousands separator.
    #[error("the comma may mean decimals or thousands: write a point, or leave it out")]
    Ambiguous,
    /// A number too large to hold.
    #[error("the number is too large")]
    TooLarge,
    /// More decimals than the value has room for.
    #[error("at most {0} decimals are possible here")]
    TooFine(u8),
    /// A missing or unknown unit.
    #[error("expected a unit: kg, g, t, lb, oz, N, l, bar, atm, pcs, Nm, kgm or other")]
    Unit,
    /// Not one of the setting's choices.
    #[error("not one of the choices")]
    Choice,
}

const MAX_PLACES: u8 = 18;

impl Decimal {
    /// The number `digits` × 10<sup>−`places`</sup>.
    pub const fn new(digits: i64, places: u8) -> Self {
        Self { digits, places }
    }

    /// The number times 10<sup>`places`</sup>, rounded half away from zero. `None` on overflow.
    pub fn rounded(self, places: u8) -> Option<i64> {
        match places.checked_sub(self.places) {
            Some(more) => self.digits.checked_mul(power_of_ten(more)?),
            None => Some(match power_of_ten(self.places - places) {
                Some(divisor) => divide_rounding(self.digits, divisor),
                None => 0,
            }),
        }
    }

    /// The number times 10<sup>`places`</sup>, if that is a whole number of 32 bits.
    pub fn exact(self, places: u8) -> Result<i32, ParseError> {
        if self.reduced().places > places {
            return Err(ParseError::TooFine(places));
        }
        self.rounded(places).and_then(|digits| digits.try_into().ok()).ok_or(ParseError::TooLarge)
    }

    fn reduced(mut self) -> Self {
        while self.places > 0 && self.digits % 10 == 0 {
            self = Self::new(self.digits / 10, self.places - 1);
        }
        self
    }

    /// The number without its decimal point.
    pub const fn digits(self) -> i64 {
        self.digits
    }

    /// How many of its [digits](Self::digits) are decimals.
    pub const fn places(self) -> u8 {
        self.places
    }
}

/// As `checked_pow`, without its checked multiplications, which are long on a 32-bit processor.
fn power_of_ten(exponent: u8) -> Option<i64> {
    (exponent <= MAX_PLACES).then(|| (0..exponent).fold(1, |power, _| power * 10))
}

impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self { digits, places } = self.reduced();
        (digits, places).hash(state);
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let places = self.places.max(other.places);
        // One that overflows with the other's decimals is further from zero than that one.
        let widened = |it: &Self| match it.rounded(places) {
            Some(digits) => i128::from(digits),
            None => i128::from(it.digits.signum()) * i128::MAX,
        };
        widened(self).cmp(&widened(other))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        let (left, right) = (self.reduced(), other.reduced());
        (left.digits, left.places) == (right.digits, right.places)
    }
}

impl Eq for Decimal {}

impl From<i64> for Decimal {
    fn from(whole: i64) -> Self {
        Self::new(whole, 0)
    }
}

impl FromStr for Decimal {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent: i16 = exponent.parse().map_err(|_| ParseError::Number)?;
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
        let figures = || whole.bytes().chain(fraction.bytes());
        if figures().next().is_none() || !figures().all(|figure| figure.is_ascii_digit()) {
            return Err(ParseError::Number);
        }
        let like_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        if like_thousands && fraction.len() == 3 && number.contains(',') {
            return Err(ParseError::Ambiguous);
        }

        let mut digits = 0_i64;
        let mut places = fraction.len() as i64 - i64::from(exponent);
        for figure in figures() {
            if digits < 10_i64.pow(17) {
                digits = digits * 10 + i64::from(figure - b'0');
            } else {
                places -= 1;
            }
        }
        if number.starts_with('-') {
            digits = -digits;
        }
        let shift = u8::try_from(places.unsigned_abs()).unwrap_or(u8::MAX);
        let kept = if places < 0 { 0 } else { shift.min(MAX_PLACES) };
        let digits = match places {
            ..0 => Self::from(digits).rounded(shift),
            0.. => Self::new(digits, shift).rounded(kept),
        };
        Ok(Self::new(digits.ok_or(ParseError::TooLarge)?, kept))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.digits < 0 { "-" } else { "" };
        let (size, places) = (self.digits.unsigned_abs(), usize::from(self.places));
        match 10_u64.checked_pow(self.places.into()) {
            Some(1) => write!(f, "{sign}{size}"),
            Some(one) => write!(f, "{sign}{}.{:0places$}", size / one, size % one),
            None => write!(f, "{sign}0.{size:0places$}"),
        }
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::string::ToString;

    use super::*;

    #[test]
    fn numbers_parse_as_people_write_them() {
        for (text, shown) in [
            ("12.50", "12.50"),
            (" -0,5 ", "-0.5"),
            ("0,001", "0.001"),
            ("+.5", "0.5"),
            ("2.175059E+06", "2175059"),
            ("25e2", "2500"),
            ("1e-3", "0.001"),
            ("1e-400", "0.000000000000000000"),
            ("0.12345678901234567890123", "0.123456789012345678"),
        ] {
            assert_eq!(text.parse::<Decimal>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn what_is_not_plainly_a_number_is_refused() {
        for text in ["", "-", ".", "1.2.3", "1,2.3", "nan", "1e", "--1", "1 000"] {
            assert_eq!(text.parse::<Decimal>(), Err(ParseError::Number), "{text}");
        }
        assert_eq!("1,500".parse::<Decimal>(), Err(ParseError::Ambiguous));
        assert_eq!("1e19".parse::<Decimal>(), Err(ParseError::TooLarge));
    }

    #[test]
    fn the_shorter_arithmetic_agrees_with_the_standard_library() {
        for exponent in 0..=u8::MAX {
            assert_eq!(power_of_ten(exponent), 10_i64.checked_pow(exponent.into()));
        }
    }

    #[test]
    fn halves_round_away_from_zero() {
        assert_eq!(Decimal::new(25, 1).rounded(0), Some(3));
        assert_eq!(Decimal::new(-25, 1).rounded(0), Some(-3));
        assert_eq!(Decimal::new(-24, 1).rounded(0), Some(-2));
        assert_eq!(Decimal::new(25, 1).exact(0), Err(ParseError::TooFine(0)));
    }
}

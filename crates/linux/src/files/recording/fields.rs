//! The fields of a line, and what they mean.

use tarebus_core::{Decimal, ParseError};

pub(super) fn fields(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let pieces = line.trim_end_matches([separator, ' ']).split(move |character| {
        quoted ^= character == '"';
        character == separator && !quoted
    });
    pieces
        .filter(move |field| separator != ' ' || !field.is_empty())
        .map(|field| field.trim_matches([' ', '\u{A0}', '"']))
}

pub(super) fn separator_of(line: &str) -> char {
    let outside_quotes = || line.split('"').step_by(2);
    [';', '\t', ',']
        .into_iter()
        .find(|&separator| outside_quotes().any(|part| part.contains(separator)))
        .unwrap_or(' ')
}

/// Within a field, a comma is taken as the decimal mark.
pub(super) fn number(field: &str) -> Result<Decimal, ParseError> {
    if field.contains([',', '−']) {
        field.replace(',', ".").replace('−', "-").parse()
    } else {
        field.parse()
    }
}

pub(super) fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|character: char| !character.is_alphanumeric()).map(str::to_lowercase)
}

pub(super) fn is_time(name: &str) -> bool {
    words(name).any(|word| ["time", "t", "seconds", "timestamp"].contains(&word.as_str()))
}

/// Tells a decimal mark from one between thousands, by what the file has shown so far.
#[derive(Debug, Default)]
pub(super) struct Marks {
    decimal: Option<u8>,
}

impl Marks {
    /// Whether a number such as `61,229` can be taken as a fraction. A time always can.
    pub(super) fn is_clear(&mut self, field: &str, is_time: bool) -> bool {
        let digits = field.trim_start_matches(['-', '−', '+']).as_bytes();
        let Some(place) = digits.iter().position(|byte| matches!(byte, b'.' | b',')) else {
            return true;
        };
        let is_grouped = (1..=3).contains(&place)
            && digits[0] != b'0'
            && digits.len() == place + 4
            && digits[place + 1..].iter().all(u8::is_ascii_digit);
        if is_time || !is_grouped {
            self.decimal = Some(digits[place]);
        }
        self.decimal == Some(digits[place])
    }
}

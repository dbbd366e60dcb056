//! From an option's text to its value.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tarebus::{
    Decimal, ParseError, Unit, Weight,
    profiles::{ByteOrder, PROFILES, Profile, WordOrder},
};

/// A weight whose unit may be left out.
#[derive(Clone, Copy)]
pub(crate) struct Amount {
    pub(crate) value: Decimal,
    pub(crate) unit: Option<Unit>,
}

pub(crate) fn amount(text: &str) -> Result<Amount, ParseError> {
    match text.trim_end().ends_with(char::is_alphabetic) {
        true => text
            .parse()
            .map(|weight: Weight| Amount { value: weight.value(), unit: Some(weight.unit()) }),
        false => text.parse().map(|value| Amount { value, unit: None }),
    }
}

/// The output is counted from 0.
pub(super) fn flow(text: &str) -> Result<(u8, Decimal), String> {
    let (output, rate) = text.split_once('=').ok_or("expected OUTPUT=RATE, such as 1=2.5")?;
    let output = output.trim().parse().ok().filter(|output: &u8| (1..=8).contains(output));
    Ok((
        output.ok_or("expected an output from 1 to 8")? - 1,
        rate.parse().map_err(|error: ParseError| error.to_string())?,
    ))
}

pub(crate) fn integer(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u32::from_str_radix(hex, 16))
}

pub(crate) fn integer_16() -> impl TypedValueParser<Value = u16> {
    integer.try_map(|number| u16::try_from(number).map_err(|_| "expected at most 0xFFFF"))
}

pub(crate) fn node_id(text: &str) -> Result<u8, &'static str> {
    integer(text).ok().and_then(|id| id.try_into().ok()).ok_or("expected a number up to 255")
}

pub(crate) fn byte_orders() -> impl TypedValueParser<Value = ByteOrder> {
    choice(&[("little", ByteOrder::Little), ("big", ByteOrder::Big)])
}

pub(crate) fn word_orders() -> impl TypedValueParser<Value = WordOrder> {
    choice(&[("high-first", WordOrder::HighFirst), ("low-first", WordOrder::LowFirst)])
}

pub(crate) fn choice<T: Copy + Send + Sync + 'static>(
    choices: &[(&'static str, T)],
) -> impl TypedValueParser<Value = T> + use<T> {
    let choices = choices.to_vec();
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(move |text| {
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        chosen.map(|&(_, value)| value).ok_or("not one of the choices")
    })
}

pub(crate) fn profiles() -> impl TypedValueParser<Value = &'static Profile> {
    choice(&PROFILES.iter().map(|&profile| (profile.name(), profile)).collect::<Vec<_>>())
}

//! `tarebus describe`

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use tarebus::{Instrument, Setting, Settings, profiles::RegisterList};

use crate::{
    buses::{BUSES, Description, Fieldbus},
    options::RunOptions,
    scale, settings,
};

/// Something that can be printed about an instrument.
#[derive(Clone, Copy)]
pub(crate) enum Format {
    Bus(&'static Fieldbus, &'static Description),
    Registers,
    Settings,
}

impl Format {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let of_bus =
            |bus: &'static Fieldbus| bus.descriptions.iter().map(move |it| Self::Bus(bus, it));
        BUSES.iter().flat_map(of_bus).chain([Self::Registers, Self::Settings])
    }

    /// Takes the name of any format as an argument.
    pub(crate) fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::all().map(Self::argument)).try_map(|name| {
            Self::all().find(|it| it.argument().matches(&name, false)).ok_or("no such format")
        })
    }

    fn argument(self) -> PossibleValue {
        let (name, help) = match self {
            Self::Bus(_, description) => (description.format, description.help),
            Self::Registers => ("registers", "The Modbus registers, in Markdown"),
            Self::Settings => ("settings", "The settings and their ranges, in Markdown"),
        };
        PossibleValue::new(name).help(help)
    }
}

pub(crate) fn describe(format: Format, csv: bool, options: &RunOptions) -> Result<()> {
    let (instrument, _) = scale::instrument(options, 0)?;
    Ok(io::stdout().write_all(&file(format, csv, options, &instrument)?)?)
}

pub(crate) fn file(
    format: Format,
    csv: bool,
    options: &RunOptions,
    instrument: &Instrument,
) -> Result<Vec<u8>> {
    ensure!(!csv || matches!(format, Format::Registers), "--csv is only for the registers");
    let profile = instrument.profile();
    match format {
        Format::Bus(bus, description) => {
            bus.require_in(profile)?;
            (description.make)(options, instrument)
        }
        Format::Registers => {
            let list = RegisterList::new(instrument)
                .with_context(|| format!("the profile {} has no Modbus", profile.name()))?;
            Ok(if csv { list.csv() } else { list }.to_string().into())
        }
        Format::Settings => Ok(settings(instrument.scale().settings()).into()),
    }
}

fn settings(settings: &Settings) -> String {
    let mut table = String::from(
        "| Number | Name | Values | Default | Sealed | Meaning |\n|---|---|---|---|---|---|\n",
    );
    for &first in Setting::ROWS {
        let last = first.nth(first.count() - 1);
        let (number, name) = match first == last {
            true => (first.number().to_string(), format!("`{first}`")),
            false => (
                format!("{}–{}", first.number(), last.number()),
                format!("`{first}` to `-{}`", first.count()),
            ),
        };
        let values = settings::values(first, settings.division());
        let default = first.show(first.default_value(), Settings::default().division());
        let (sealed, meaning) =
            (if first.is_metrological() { "yes" } else { "" }, first.description());
        table += &format!("| {number} | {name} | {values} | {default} | {sealed} | {meaning} |\n");
    }
    table
}

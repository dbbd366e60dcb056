//! The configuration file. Its entries become options in front of those on the command line, so
//! the two cannot drift apart.

use std::{ffi::OsString, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{ArgMatches, CommandFactory, Parser, parser::ValueSource};
use tarebus::{Division, Setting};
use toml::de::{DeTable, DeValue};

use crate::{
    commands::{Cli, Command},
    settings, text_file,
};

/// What the arguments and the file that they name ask for. Exits on a wrong argument.
pub(crate) fn command(mut arguments: Vec<OsString>) -> Result<Command> {
    let is_option =
        |text: &str| text.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&text);
    if arguments.get(1).is_none_or(|first| first.to_str().is_some_and(is_option)) {
        arguments.insert(arguments.len().min(1), "run".into());
    }
    let matches = Cli::command().get_matches_from(&arguments);
    if let Some((name, given)) = matches.subcommand()
        && let Ok(Some(path)) = given.try_get_one::<std::path::PathBuf>("config")
    {
        let options = options_in(path, name, given).with_context(|| path.display().to_string())?;
        arguments.splice(2..2, options.into_iter().map(OsString::from));
    }
    Ok(Cli::parse_from(arguments).command)
}

/// The options that the file at `path` adds to those `given` to a subcommand.
fn options_in(path: &Path, subcommand: &str, given: &ArgMatches) -> Result<Vec<String>> {
    let text = text_file::read(path, "a configuration file")?;
    let text = text.lines().map(as_toml).collect::<Vec<_>>().join("\n");
    let line = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
    let table = DeTable::parse(&text).map_err(|error| {
        let line = line(error.span().map_or(0, |span| span.start));
        anyhow!(
            "line {line}: {}; write `key = value`, put text in quotes, and start a title with `#`",
            error.message()
        )
    })?;

    let cli = Cli::command();
    let mut entries = Vec::new();
    flatten(table.get_ref(), &mut entries);
    let (mut options, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for (key, offset, value) in entries {
        let place = || format!("line {}", line(offset));
        ensure!(seen.insert(key.clone()), "{}: {key} is given twice", place());
        let added = entry(&key, value).with_context(place)?;
        let is_option = find_option(&cli, "run", &key).is_some();
        let wanted = |option: &clap::Arg| {
            given.value_source(option.get_id().as_str()) != Some(ValueSource::CommandLine)
        };
        if !is_option || find_option(&cli, subcommand, &key).is_some_and(wanted) {
            options.extend(added);
        }
    }
    Ok(options)
}

/// Mends a line that is plain to a reader but no TOML, as `division = 0,5;` is.
fn as_toml(line: &str) -> String {
    let Some((key, rest)) = line.split_once('=').filter(|(key, _)| !key.contains('#')) else {
        return line.into();
    };
    let value = rest.split('#').next().unwrap_or_default().trim().trim_end_matches(';').trim_end();
    let is_number = value.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(&byte));
    match rest.trim_end().strip_suffix(';') {
        _ if is_number && value.trim_end_matches(',').contains(',') => {
            format!("{key}= \"{value}\"")
        }
        Some(rest) => format!("{key}={rest}"),
        None => line.into(),
    }
}

/// Tables are only headings: their keys count as if they stood at the top.
fn flatten<'a>(table: &'a DeTable<'a>, entries: &mut Vec<(String, usize, &'a DeValue<'a>)>) {
    for (key, value) in table {
        match value.get_ref() {
            DeValue::Table(inner) => flatten(inner, entries),
            value => entries.push((settings::normalise(key.get_ref()), key.span().start, value)),
        }
    }
}

fn option_names<'a>(
    cli: &'a clap::Command,
    subcommand: &str,
) -> impl Iterator<Item = (&'a str, &'a clap::Arg)> + use<'a> {
    let all = cli.find_subcommand(subcommand).into_iter().flat_map(clap::Command::get_arguments);
    all.filter_map(|option| Some((option.get_long()?, option)))
        .filter(|(name, _)| !["config", "set"].contains(name))
}

fn find_option<'a>(cli: &'a clap::Command, subcommand: &str, key: &str) -> Option<&'a clap::Arg> {
    option_names(cli, subcommand).find_map(|(name, option)| (name == key).then_some(option))
}

/// The options that one entry stands for.
fn entry(key: &str, value: &DeValue<'_>) -> Result<Vec<String>> {
    let cli = Cli::command();
    let (values, is_list): (Vec<_>, _) = match value {
        DeValue::Array(list) => (list.iter().map(|item| item.get_ref()).collect(), true),
        single => (vec![single], false),
    };
    if let Some(option) = find_option(&cli, "run", key) {
        ensure!(
            !is_list || matches!(option.get_action(), clap::ArgAction::Append),
            "{key} takes one value"
        );
        let options = match (option.get_action().takes_values(), value) {
            (true, _) => values
                .iter()
                .map(|value| Ok(format!("--{key}={}", text(value)?)))
                .collect::<Result<_>>()?,
            (false, DeValue::Boolean(on)) => Vec::from_iter(on.then(|| format!("--{key}"))),
            (false, _) => bail!("{key} takes true or false"),
        };
        if let Err(error) = Cli::try_parse_from(
            ["tarebus", "run"].into_iter().chain(options.iter().map(String::as_str)),
        ) {
            bail!("{}", cause(&error));
        }
        return Ok(options);
    }
    let others = || option_names(&cli, "run").map(|(name, _)| name.to_owned());
    let finest = Division::all().next().context("there are no divisions")?;
    (1..)
        .zip(values)
        .map(|(number, value)| {
            let name = if is_list { format!("{key}-{number}") } else { key.to_owned() };
            let (setting, value): (Setting, _) =
                (settings::find_setting(&name, others())?, text(value)?);
            // A weight can only be judged once the division is known.
            if setting.kind() != tarebus::setting::Kind::Weight {
                settings::parse_setting(setting, &value, finest)?;
            }
            Ok(format!("--set={name}={value}"))
        })
        .collect()
}

/// What clap has to say, as one line without its usage.
pub(crate) fn cause(error: &clap::Error) -> String {
    let message = error.to_string();
    let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    cause.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn text(value: &DeValue<'_>) -> Result<String> {
    Ok(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(integer) => {
            i64::from_str_radix(integer.as_str(), integer.radix())?.to_string()
        }
        DeValue::Float(float) => float.as_str().to_owned(),
        DeValue::Boolean(on) => if *on { "on" } else { "off" }.to_owned(),
        _ => bail!("expected a number or a text"),
    })
}

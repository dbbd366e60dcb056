//! From options to a scale's settings.

use anyhow::{Context, Result, anyhow, bail, ensure};
use tarebus::{
    Decimal, Division, Setting, Settings, Unit, Weight, profiles::Profile, setting::Kind,
};

use crate::options::{Amount, ScaleOptions};

pub(crate) fn in_unit(amount: Amount, unit: Unit) -> Result<Decimal> {
    match amount.unit {
        Some(other) if other != unit => {
            bail!("{} {other} is not in the scale's unit, {unit}", amount.value)
        }
        _ => Ok(amount.value),
    }
}

pub(crate) fn settings(options: &ScaleOptions, profile: &Profile, cells: u8) -> Result<Settings> {
    let unit =
        options.unit.or(options.capacity.unit).or(options.division.unit).unwrap_or(Unit::Kilogram);
    let weight = |amount| in_unit(amount, unit).map(|value| Weight::new(value, unit));
    let (capacity, step) = (weight(options.capacity)?, weight(options.division)?);
    let division = Division::new(step.value())
        .with_context(|| format!("{step} is not a division: use 0.0001 to 100, in 1-2-5 steps"))?;
    let mut settings = Settings::new(capacity, step)
        .with_context(|| format!("cannot weigh {capacity} by {step}"))?;
    profile.prepare(&mut settings)?;

    let mut changes = vec![(Setting::CELLS, cells.into())];
    // A slow recording is not a failing ADC.
    if let Some(millihertz @ 1..5000) = options.rate.and_then(|rate| rate.rounded(3)) {
        changes.push((
            Setting::ADC_TIMEOUT,
            (2_500_000 / millihertz as i32).min(*Setting::ADC_TIMEOUT.range().end()),
        ));
    }
    for (setting, text) in
        [(Setting::FILTER, &options.filter), (Setting::ZERO_TRACKING, &options.zero_tracking)]
    {
        if let Some(text) = text {
            changes.push((setting, parse_setting(setting, text, division)?));
        }
    }
    for assignment in &options.set {
        let (name, text) = assignment
            .split_once('=')
            .with_context(|| format!("--set {assignment}: expected NAME=VALUE"))?;
        let setting = find_setting(&normalise(name), [])?;
        let has_option = [Setting::CAPACITY, Setting::DIVISION, Setting::UNIT, Setting::CELLS]
            .contains(&setting);
        ensure!(!has_option, "--set {assignment}: use --{setting} for this");
        changes.push((setting, parse_setting(setting, text, division)?));
    }
    let (legal_for_trade, others): (Vec<_>, Vec<_>) =
        changes.into_iter().partition(|&(setting, _)| setting == Setting::METRIC);
    settings.change(others).context("the settings do not go together")?;
    if let (Err(_), Some((setting, rule))) =
        (settings.change(legal_for_trade), settings.broken_rule())
    {
        bail!("in legal-for-trade mode, {setting} must be {rule}");
    }

    let zero = options.zero_counts.map(|counts| counts.rounded(0).unwrap_or(i64::MAX));
    match (zero, options.counts_per_unit) {
        (_, Some(per_unit)) => settings.calibrate_by_numbers(zero.unwrap_or(0), per_unit),
        (Some(zero), None) => settings.set_zero_counts(zero),
        (None, None) => Ok(()),
    }
    .context("cannot calibrate with these --zero-counts and --counts-per-unit")?;
    Ok(settings)
}

pub(crate) fn normalise(name: &str) -> String {
    name.trim().to_lowercase().replace(['_', ' '], "-")
}

/// The setting of this name. Failing that, names the nearest of the settings and of `others`.
pub(crate) fn find_setting(
    name: &str,
    others: impl IntoIterator<Item = String>,
) -> Result<Setting> {
    Setting::all().find(|setting| setting.to_string() == name).ok_or_else(|| {
        let name: String = name.chars().take(60).collect();
        let known = others.into_iter().chain(Setting::all().map(|setting| setting.to_string()));
        let nearest = known.min_by_key(|known| strsim::damerau_levenshtein(known, &name));
        anyhow!("unknown name {name:?}; the nearest is {:?}", nearest.unwrap_or_default())
    })
}

pub(crate) fn parse_setting(setting: Setting, text: &str, division: Division) -> Result<i32> {
    let value = setting.parse(text, division);
    let cause = value.map_or_else(|error| error.to_string(), |_| "out of range".into());
    let value = value.ok().filter(|value| setting.range().contains(value));
    value.with_context(|| {
        format!("{setting} = {text}: {cause}; it takes {}", values(setting, division))
    })
}

/// What a setting takes, in words.
pub(crate) fn values(setting: Setting, division: Division) -> String {
    let [lowest, highest] = [setting.range().start(), setting.range().end()]
        .map(|&value| setting.show(value, division));
    match setting.kind() {
        Kind::Choice(names) => names.join(", "),
        Kind::Number { unit, .. } if *setting.range().start() == i32::MIN => {
            format!("any 32-bit number of {}", if unit.is_empty() { "digits" } else { unit })
        }
        Kind::Number { unit, .. } => format!("{lowest} to {highest} {unit}").trim_end().to_owned(),
        _ => format!("a weight of {lowest} to {highest}"),
    }
}

//! From options to a scale's settings, and to the instrument around it.

use std::{fmt::Display, io, path::Path, time::SystemTime};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tarebus::{
    Adc, Command, Decimal, Division, Instant, Instrument, Scale, Setting, Settings, Unit, Weigher,
    Weight,
    adc::{Replay, Simulator},
    batching::{FORMULAS, Order, PRODUCTS, STEPS, Step},
    linux::{Recording, Runner, SharedAdc},
    profiles::Profile,
    setting::Kind,
};

use crate::{
    adc::{AdcSpec, Wiring},
    options::{Amount, RunOptions, ScaleOptions, amount},
};

pub(crate) enum Source {
    Simulator(Box<Simulator>),
    Replay(Box<Recording>),
    /// Not yet opened, so that a device can be described without it.
    Hardware(Wiring),
}

impl Source {
    /// Feeds `runner`, and records to a file if there is one. Also returns the simulator.
    pub(crate) fn attach(
        self,
        runner: Runner<Instrument>,
        record: Option<&Path>,
    ) -> Result<(Runner<Instrument>, Option<SharedAdc<Simulator>>)> {
        fn feed(
            runner: Runner<Instrument>,
            adc: impl Adc<Error: Display> + Send + 'static,
            record: Option<&Path>,
        ) -> Runner<Instrument> {
            match record {
                Some(file) => runner.recorded_adc(adc, file),
                None => runner.adc(adc),
            }
        }
        Ok(match self {
            Self::Simulator(simulator) => {
                let simulator = SharedAdc::new(*simulator);
                (feed(runner, simulator.clone(), record), Some(simulator))
            }
            Self::Replay(recording) => (feed(runner, Replay::new(recording), record), None),
            Self::Hardware(wiring) => (feed(runner, wiring.open()?, record), None),
        })
    }
}

/// The instrument that `options` describe, and where its samples come from. One that has a
/// `place` after the first in a chain gets a serial number of its own.
pub(crate) fn instrument(options: &RunOptions, place: u8) -> Result<(Instrument, Source)> {
    let (settings, source) = match &options.adc[..] {
        [AdcSpec::Simulator] => {
            let mut settings =
                settings(&options.scale, options.profile, options.scale.cells.unwrap_or(1))?;
            let mut simulator = Simulator::new(&mut settings)?;
            if let Some(load) = options.load {
                simulator.set_load(in_unit(load, settings.unit())?);
            }
            options.flow.iter().for_each(|&(output, rate)| simulator.set_flow(output, rate));
            (settings, Source::Simulator(simulator.into()))
        }
        _ if options.load.is_some() || !options.flow.is_empty() => {
            bail!("--load and --flow need the simulator: leave them out, or use --adc sim")
        }
        [AdcSpec::Replay(file)] => {
            let (settings, recording) = with_recording(file, &options.scale, options.profile)?;
            (settings, Source::Replay(recording.into()))
        }
        several => {
            let all = several.iter().map(|spec| match spec {
                AdcSpec::Hardware(hardware) => Ok(hardware),
                _ => bail!("sim and replay cannot be combined with another --adc"),
            });
            let all = all.collect::<Result<Vec<_>>>()?;
            let wiring = Wiring::new(&all, options.scale.cells)?;
            let mut settings = settings(&options.scale, options.profile, wiring.cells())?;
            let is_iio = all.iter().all(|hardware| hardware.is_iio());
            ensure!(
                is_iio || !all.iter().any(|hardware| hardware.is_iio()),
                "iio and the chips' own drivers count differently: use one or the other"
            );
            if is_iio && settings.get(Setting::ADC_BITS) == Some(Setting::ADC_BITS.default_value())
            {
                settings.set(Setting::ADC_BITS, 32)?;
            }
            (settings, Source::Hardware(wiring))
        }
    };
    let mut identity = options.identity.identity();
    identity.serial_number = identity.serial_number.wrapping_add(place.into());
    let mut scale = Weigher::new(settings);
    if let Some(code) = options.seal_code {
        scale = scale.with_seal_code(code);
    }
    for formula in &options.formula {
        add_formula(&mut scale, formula).with_context(|| format!("--formula {formula}"))?;
    }
    let mut instrument = Instrument::new(options.profile, scale, identity);
    if let Some(order) = options.byte_order {
        instrument = instrument.with_byte_order(order);
    }
    if let Some(order) = options.modbus.word_order {
        instrument = instrument.with_word_order(order);
    }
    Ok((instrument, source))
}

fn add_formula(scale: &mut Weigher, text: &str) -> Result<()> {
    let form = || {
        format!(
            "expected N=PRODUCT:WEIGHT+..., with formulas 1 to {FORMULAS}, products 1 to {PRODUCTS} and up to {STEPS} steps"
        )
    };
    let (formula, steps) = text.split_once('=').with_context(form)?;
    let formula = formula.trim().parse().ok().with_context(form)?;
    for (position, step) in (1..).zip(steps.split('+')) {
        let (product, weight) = step.split_once(':').with_context(form)?;
        let weight = in_unit(amount(weight)?, scale.settings().unit())?;
        let target = weight.exact(scale.settings().division().decimals())?;
        let step = Step::new(product.trim().parse().ok().with_context(form)?, target);
        _ = scale
            .command(Command::Batch(Order::SetStep { formula, position, step }))
            .with_context(form)?;
    }
    Ok(())
}

/// For a scale that no runner keeps the time of.
pub(crate) fn tell_time(scale: &mut Weigher) {
    if let Ok(time) = SystemTime::UNIX_EPOCH.elapsed() {
        scale.set_clock(Instant::ZERO, time.as_secs().try_into().unwrap_or(u32::MAX));
    }
}

/// A recording, and the settings for as many cells as it has.
pub(crate) fn with_recording(
    file: &Path,
    options: &ScaleOptions,
    profile: &Profile,
) -> Result<(Settings, Recording)> {
    let recording = match file.to_str() {
        Some("-") => Recording::new(io::stdin(), options.rate),
        _ => Recording::open(file, options.rate),
    };
    let recording = recording.with_context(|| file.display().to_string())?;
    let found = recording.cells() as u8;
    let settings = settings(options, profile, options.cells.unwrap_or(found))?;
    let cells = settings.get(Setting::CELLS).unwrap_or(0);
    ensure!(
        cells == i32::from(found),
        "{}: it has {found} columns of counts, but --cells is {cells}; a file without a time column needs --rate",
        file.display()
    );
    // Half a count cannot matter where a division has ten.
    let per_unit = options.counts_per_unit.and_then(|counts| counts.rounded(0));
    let per_division = per_unit
        .zip(settings.division().size().rounded(4))
        .map(|(counts, size)| counts.saturating_mul(size) / 10_000);
    Ok((settings, recording.with_rounding(per_division.is_some_and(|counts| counts.abs() >= 10))))
}

pub(crate) fn in_unit(amount: Amount, unit: Unit) -> Result<Decimal> {
    match amount.unit {
        Some(other) if other != unit => {
            bail!("{} {other} is not in the scale's unit, {unit}", amount.value)
        }
        _ => Ok(amount.value),
    }
}

fn settings(options: &ScaleOptions, profile: &Profile, cells: u8) -> Result<Settings> {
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
    let (metric, others): (Vec<_>, Vec<_>) =
        changes.into_iter().partition(|&(setting, _)| setting == Setting::METRIC);
    settings.change(others).context("the settings do not go together")?;
    if let (Err(_), Some((setting, rule))) = (settings.change(metric), settings.broken_rule()) {
        bail!("in metric mode, {setting} must be {rule}");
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

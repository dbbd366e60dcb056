//! From options to an instrument, and to where its samples come from.

use std::{fmt::Display, io, path::Path, time::SystemTime};

use anyhow::{Context, Result, bail, ensure};
use tarebus::{
    Adc, Command, Instant, Instrument, Scale, Setting, Settings, Weigher,
    adc::{Replay, Simulator},
    batching::{FORMULAS, Order, PRODUCTS, STEPS, Step},
    linux::{Recording, Runner, SharedAdc},
    profiles::Profile,
};

use crate::{
    adc::{AdcSpec, Wiring},
    options::{RunOptions, ScaleOptions, amount},
    settings::{in_unit, settings},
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
    for recipe in &options.recipes {
        add_recipe(&mut scale, recipe).with_context(|| format!("--formula {recipe}"))?;
    }
    let mut instrument = Instrument::new(options.profile, scale, identity);
    if let Some(order) = options.byte_order {
        instrument = instrument.with_byte_order(order);
    }
    if let Some(order) = options.buses.modbus.word_order {
        instrument = instrument.with_word_order(order);
    }
    Ok((instrument, source))
}

fn add_recipe(scale: &mut Weigher, text: &str) -> Result<()> {
    let form = || {
        format!(
            "expected N=PRODUCT:WEIGHT+..., with recipes 1 to {FORMULAS}, products 1 to {PRODUCTS} and up to {STEPS} steps"
        )
    };
    let (number, steps) = text.split_once('=').with_context(form)?;
    let recipe = number.trim().parse().ok().with_context(form)?;
    for (position, step) in (1..).zip(steps.split('+')) {
        let (product, weight) = step.split_once(':').with_context(form)?;
        let weight = in_unit(amount(weight)?, scale.settings().unit())?;
        let target = weight.exact(scale.settings().division().decimals())?;
        let step = Step::new(product.trim().parse().ok().with_context(form)?, target);
        _ = scale
            .command(Command::Batch(Order::SetStep { formula: recipe, position, step }))
            .with_context(form)?;
    }
    Ok(())
}

/// Sets the clock of a scale that has no runner to do it.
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
    // Rounding to whole counts does no harm if a division has at least ten of them.
    let per_unit = options.counts_per_unit.and_then(|counts| counts.rounded(0));
    let per_division = per_unit
        .zip(settings.division().size().rounded(4))
        .map(|(counts, size)| counts.saturating_mul(size) / 10_000);
    Ok((settings, recording.with_rounding(per_division.is_some_and(|counts| counts.abs() >= 10))))
}

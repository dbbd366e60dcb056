//! `tarebus calibrate`

use std::io::{self, BufRead, Read, Write};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tarebus::{
    Command, Duration, Instrument, Refusal, Scale, Setting, Weigher, Weight,
    adc::Simulator,
    linux::{Handle, Runner, SharedAdc, StateDir},
};

use crate::{
    backup, console,
    options::{RunOptions, amount},
    origin::Origin,
    run, scale,
    settings::in_unit,
};

/// Lets a load that has only just changed show as moving.
const REACTION: Duration = Duration::from_millis(1000);
const PATIENCE: Duration = Duration::from_millis(15_000);

pub(crate) fn calibrate(options: &RunOptions) -> Result<()> {
    let state =
        options.state.as_ref().context("give --state DIR, where the calibration is to be saved")?;
    let sealed_with = StateDir::inspect(state).ok().and_then(|dir| backup::sealed_by_options(&dir));
    ensure!(options.unseal || sealed_with.is_none(), backup::SEALED);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(async {
        let (instrument, source) = scale::instrument(options, 0)?;
        let (origin, configured) = (Origin::of(&source), instrument.scale().settings().clone());
        let (runner, simulator) = source.attach(Runner::new(instrument).state_dir(state), None)?;
        let running = runner.start().await?;
        let mut guide = Guide { device: running.handle(), simulator };
        if options.unseal {
            guide.device.complete(Weigher::unseal).await.context("cannot open the seal")?;
        }
        if let Some(cells) = origin.cells {
            let changed = guide
                .device
                .update(|it| it.scale_mut().configure(&[(Setting::CELLS, cells.into())]));
            changed.context("cannot take the number of cells from the ADCs")?;
        }
        run::warn_about(&configured, &guide.device.read(|it| it.scale().settings().clone()));
        guide.calibrate().await.map_err(|error| anyhow!("{error:#}; nothing was saved"))?;
        let seal = options.unseal.then_some(Command::Seal);
        for command in [Command::SaveCalibration].into_iter().chain(seal) {
            guide.device.command(command).await?;
        }
        anyhow::Ok(origin)
    });
    // This frees the state folder.
    drop(runtime);
    result?.replace(state)?;
    Ok(writeln!(io::stdout(), "Calibrated, and saved in {}.", state.display())?)
}

struct Guide {
    device: Handle<Instrument>,
    simulator: Option<SharedAdc<Simulator>>,
}

impl Guide {
    async fn calibrate(&mut self) -> Result<()> {
        let settings = self.device.read(|instrument| instrument.scale().settings().clone());
        self.ask("Empty the scale, and press Enter.").await?;
        self.at_rest(Command::CalibrateZero).await.context("cannot take the zero")?;
        let unit = settings.unit();
        let question =
            format!("Put a known weight on, best half the capacity or more. Type it in {unit}.");
        let known = loop {
            let typed = self.ask(&question).await?;
            let value = amount(&typed).map_err(Into::into).and_then(|it| in_unit(it, unit));
            match value.map(|value| Weight::new(value, unit)) {
                Err(cause) => eprintln!("{typed:?}: {cause}; type a number such as 12.5"),
                Ok(known) => match self.at_rest(Command::CalibrateSpan(known)).await {
                    Ok(()) => break known,
                    Err(cause) => eprintln!("cannot take that for {known}: {cause}"),
                },
            }
        };
        self.device.changed().await?;
        let shown = self.device.reading().gross();
        let shown = shown.map_or("nothing".into(), |shown| shown.to_string());
        Ok(writeln!(io::stdout(), "With {known} on, the scale shows {shown}.")?)
    }

    /// The user's next line that is not meant for the simulator.
    async fn ask(&self, question: &str) -> Result<String> {
        writeln!(io::stdout(), "{question}")?;
        loop {
            let line = tokio::task::spawn_blocking(|| {
                let mut line = Vec::new();
                io::stdin()
                    .lock()
                    .take(console::LONGEST_LINE)
                    .read_until(b'\n', &mut line)
                    .map(|_| line)
            });
            let line = line.await??;
            ensure!(!line.is_empty(), "the input has ended");
            ensure!((line.len() as u64) < console::LONGEST_LINE, "that line is too long");
            let line = String::from_utf8_lossy(&line).trim().to_owned();
            let is_obeyed = |simulator| {
                !line.is_empty() && console::obey(&line, simulator, &self.device).is_ok()
            };
            if !self.simulator.as_ref().is_some_and(is_obeyed) {
                return Ok(line);
            }
        }
    }

    async fn at_rest(&self, command: Command) -> Result<()> {
        let deadline = self.device.now() + PATIENCE;
        tokio::time::sleep(REACTION.into()).await;
        loop {
            match self.device.command(command).await {
                Err(Refusal::Unstable | Refusal::NoWeight) if self.device.now() < deadline => {
                    tokio::time::sleep(Duration::from_millis(50).into()).await;
                }
                Err(Refusal::Sealed) => {
                    bail!("the seal is closed: add --unseal, which the audit trail will show")
                }
                Err(Refusal::NoWeight) => {
                    bail!(console::problem(&self.device.reading()).unwrap_or_default())
                }
                other => return Ok(other?),
            }
        }
    }
}

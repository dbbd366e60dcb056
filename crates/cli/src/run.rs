//! `tarebus run`

mod announce;

use std::{
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    task::Poll,
};

use anyhow::{Context, Result, anyhow};
use tarebus::{
    Instrument, Quantity, Setting, Settings, Status, Weigher,
    adc::Simulator,
    linux::{Handle, Runner, SharedAdc},
};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::Notify,
};

use self::announce::announce;
use crate::{buses, console, gpio, log, options::RunOptions, origin::Origin, scale, service};

const DEFAULT_WEB: &str = "127.0.0.1:8080";
/// `ready` waits this long at most for the first weight.
const START_UP: std::time::Duration = std::time::Duration::from_millis(2500);

/// A write that is under way at the end gets this long.
const LAST_WRITE: std::time::Duration = std::time::Duration::from_secs(5);

/// Any thread's panic ends the service.
static PANIC: Notify = Notify::const_new();

pub(crate) fn run(options: &RunOptions) -> Result<()> {
    std::panic::set_hook(Box::new(|panic| {
        log::print(format_args!("{panic}"));
        log::flush();
        PANIC.notify_one();
    }));
    if let Some(priority) = options.priority {
        service::set_priority(priority)?;
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let served = runtime.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        // These signals are caught only if output pins have to be switched off. Otherwise `nohup`
        // keeps working.
        let others = [SignalKind::hangup(), SignalKind::quit()]
            .into_iter()
            .filter(|_| !options.output.is_empty());
        let mut others = others.map(signal).collect::<io::Result<Vec<_>>>()?;
        let other = std::future::poll_fn(|context| {
            match others.iter_mut().any(|it| it.poll_recv(context).is_ready()) {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        });
        tokio::select! {
            () = other => Ok(()),
            failed = serve(options) => failed,
            () = PANIC.notified() => Err(anyhow!("the device has stopped: a thread has panicked")),
            _ = interrupt.recv() => Ok(()),
            _ = terminate.recv() => Ok(()),
        }
    });
    runtime.shutdown_timeout(LAST_WRITE);
    served?;
    if io::stdout().is_terminal() && io::stderr().is_terminal() {
        // Ends the row in which the user types.
        log::print("");
    }
    Ok(())
}

async fn serve(options: &RunOptions) -> Result<()> {
    let (instrument, source) = scale::instrument(options, 0)?;
    let configured = instrument.scale().settings().clone();
    let by_default = buses::uses_defaults(options);
    let mut runner = buses::add(Runner::new(instrument), options)?;
    let origin = Origin::of(&source);
    if let Some(dir) = &options.state {
        origin.claim(dir)?;
        runner = runner.state_dir(dir);
    }
    if let Some(pins) = gpio::digital_io(&options.input, &options.output)? {
        runner = runner.contacts(pins);
    }
    let record = options.record.as_deref().map(free_name);
    let (mut runner, simulator) = source.attach(runner, record.as_deref())?;
    if let Some(address) = options.web.as_deref().or(by_default.then_some(DEFAULT_WEB)) {
        let page = crate::web::page(options, &runner.handle(), simulator.clone());
        runner = runner.web(address, page);
    }
    let (mut running, _chained) = buses::start(runner, options).await?;
    let mut device = running.handle();
    let in_use = device.read(|instrument| instrument.scale().settings().clone());
    origin.check_cells(&in_use)?;
    warn_about(&configured, &in_use);
    if !in_use.is_calibrated() {
        tracing::warn!(
            "not calibrated: run `tarebus calibrate`, or give --zero-counts and --counts-per-unit"
        );
    }

    if options.unseal {
        device.complete(Weigher::unseal).await.context("cannot open the seal")?;
    }
    if let Some(simulator) = simulator.clone().filter(|_| !options.flow.is_empty()) {
        tokio::spawn(feed_hopper(simulator, device.clone()));
    }
    // So that a script which waits for `ready` finds a weight.
    let is_starting = |instrument: &Instrument| {
        instrument.reading().status() & Status::FAULTS == Status::STARTING
    };
    let started = async { while device.read(is_starting) && device.changed().await.is_ok() {} };
    tokio::time::timeout(START_UP, started).await.ok();
    let text = announce(running.endpoints(), by_default.then_some(options), simulator.is_some());
    let announced = console::apart(move || {
        log::flush();
        io::Write::write_all(&mut io::stdout(), text.as_bytes()).ok();
    });
    // Serving goes on even if nobody reads it.
    tokio::time::timeout(START_UP, announced).await.ok();
    if let Some(simulator) = simulator {
        console::obey_standard_input(simulator, device.clone());
    }
    tokio::select! {
        failure = running.failure() => Err(failure.into()),
        never = service::notify(device.clone()) => match never {},
        never = console::show(device) => match never {},
    }
}

/// `samples.csv`, or if that is taken `samples-2.csv`, and so on.
fn free_name(path: &Path) -> PathBuf {
    let numbered = (2..10_000).map(|number| {
        let stem = path.file_stem().unwrap_or_default().display();
        let extension = path.extension().map(|it| format!(".{}", it.display())).unwrap_or_default();
        path.with_file_name(format!("{stem}-{number}{extension}"))
    });
    [path.to_owned()].into_iter().chain(numbered).find(|it| !it.is_file()).unwrap_or(path.into())
}

async fn feed_hopper(simulator: SharedAdc<Simulator>, mut device: Handle<Instrument>) {
    while device.changed().await.is_ok() {
        let outputs = device.reading().get(Quantity::Outputs);
        simulator.lock().set_outputs(outputs as u16);
    }
}

pub(crate) fn warn_about(configured: &Settings, in_use: &Settings) {
    let overridden: Vec<_> = Setting::all()
        .filter(|&s| configured.get(s) != in_use.get(s))
        .map(|s| s.to_string())
        .collect();
    if !overridden.is_empty() {
        tracing::info!(
            "the state folder wins over the options for: {}",
            if overridden.len() > 12 {
                overridden[..12].join(", ") + ", and more"
            } else {
                overridden.join(", ")
            }
        );
    }
}

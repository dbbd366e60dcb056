//! The weigher calls the stages in their order, and combines their flags.
//!
//! ```text
//! Sample ─▶ signal ─▶ indication ─▶ applications ─▶ io ─▶ Reading
//! ```
//!
//! Each stage owns its state, and works out its own flags whenever it is asked.

mod commands;
mod scale;
mod storage;

use tarebus_base::Instant;

use crate::{
    Command, Division, INPUTS, Reading, Refusal, Sample, Setting, Settings, Status, Unit,
    applications::{Applications, Plant},
    clock::Clock,
    indication::Indication,
    io::{Edge, Io, Request},
    legal::Legal,
    settings::Change,
    signal::Signal,
    storage::{Setup, Storage},
};

/// Turns samples into weights: the [`Scale`](crate::Scale) that tarebus brings.
///
/// Give it every sample, and [poll](crate::Scale::poll) it when it asks, so that it notices when
/// they stop. The work for a sample does not depend on the filter level or the rate.
#[derive(Clone, Debug)]
pub struct Weigher {
    reading: Reading,
    setup: Setup,
    signal: Signal,
    indication: Indication,
    applications: Applications,
    io: Io,
    legal: Legal,
    storage: Storage,
    clock: Clock,
}

impl Weigher {
    /// A scale that waits for its first samples.
    pub fn new(settings: Settings) -> Self {
        let mut weigher = Self::unstarted(&settings);
        weigher.start(&settings);
        weigher
    }

    /// The first half of [`Weigher::new`], for building one in place. For the tarebus crates alone.
    #[doc(hidden)]
    #[inline(never)] // Each level of such calls builds its part where the caller wants it.
    pub fn unstarted(settings: &Settings) -> Self {
        Self {
            reading: Reading::new(Division::FINEST, Unit::Other),
            setup: Setup::new(settings),
            signal: blank(),
            indication: blank(),
            applications: blank(),
            io: blank(),
            legal: blank(),
            storage: blank(),
            clock: Clock::default(),
        }
    }

    /// The second half, with the same settings.
    #[doc(hidden)]
    pub fn start(&mut self, settings: &Settings) {
        self.configure_stages(settings);
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        self.setup.settings()
    }

    /// Takes the next sample, and brings the reading up to date.
    pub fn sample(&mut self, sample: &Sample) {
        let now = sample.at().max(self.reading.at);
        self.clock.pass(now);
        self.signal.take(now, sample, self.reading.is_valid());
        self.reading.at = now;
        if self.indication.take(now, &self.signal, self.applications.is_busy()) {
            Indication::retain(self.setup.settings(), &mut self.storage.writes).ok();
        }
        self.publish();

        // An input that waits for a stable weight comes first: it may be a tare.
        self.run_inputs(now);
        if self.with_plant(Applications::after_sample) {
            self.publish();
        }
        if self.indication.is_tare_over(&self.reading) {
            self.run(Command::ClearTare).ok();
        }
    }

    /// Reports the digital inputs: a bit for each one that is on, bit 0 for the first.
    ///
    /// Report them as they are. An edge acts at once, and further edges within 20 ms of each other
    /// are taken for its bounce.
    pub fn set_inputs(&mut self, now: Instant, closed: u16) {
        self.run_inputs(now);
        for input in 0..INPUTS as u8 {
            let edge = self.io.inputs.report(now, input, closed >> input & 1 == 1);
            self.take_edge(edge);
        }
        self.publish();
        self.run_inputs(now);
    }

    /// The inputs as they were last [reported](Self::set_inputs). The reading shows them without
    /// their bounce.
    pub fn raw_inputs(&self) -> u16 {
        self.io.inputs.raw()
    }

    /// Makes the reading agree with the stages.
    fn publish(&mut self) {
        let (settings, reading) = (self.setup.settings(), &mut self.reading);
        reading.status = self.signal.show(reading)
            | self.io.show(settings, reading)
            | self.legal.status(settings)
            | self.setup.status(&self.storage.writes)
            | self.storage.status();
        let status = self.indication.show(&self.signal, reading);
        reading.status |= status;
        let (status, outputs) = self.with_plant(Applications::follow);
        self.reading.status |= status;
        self.reading.outputs =
            self.io.outputs.follow(self.setup.settings(), &self.reading, outputs);
    }

    #[inline(always)]
    fn with_plant<T>(&mut self, work: impl FnOnce(&mut Applications, &mut Plant<'_>) -> T) -> T {
        let mut plant = Plant {
            settings: self.setup.settings(),
            reading: &self.reading,
            indication: &self.indication,
            io: &self.io,
            clock: &self.clock,
            storage: &mut self.storage,
        };
        work(&mut self.applications, &mut plant)
    }

    /// Carries out what the inputs have asked for, as soon as it can be done.
    #[inline(always)]
    fn run_inputs(&mut self, now: Instant) {
        if self.io.inputs.has_work(now) {
            self.work_on_inputs(now);
        }
    }

    #[cold]
    fn work_on_inputs(&mut self, now: Instant) {
        if self.io.inputs.is_due(now) {
            self.settle_inputs(now);
        }
        while let Some(command) = self.io.inputs.next_command() {
            let attempt = self.run(command);
            if !self.io.inputs.finish_command(now, attempt) {
                return;
            }
        }
    }

    fn settle_inputs(&mut self, now: Instant) {
        for input in 0..INPUTS as u8 {
            let edge = self.io.inputs.settle(now, input);
            self.take_edge(edge);
        }
        self.io.inputs.notice_hold(now);
        self.publish();
    }

    fn take_edge(&mut self, edge: Option<Edge>) {
        let Some(edge) = edge else { return };
        match self.applications.input(edge).or(edge.request()) {
            Some(Request::InTurn(command)) => self.io.inputs.ask(command),
            Some(Request::AtOnce(command)) => {
                self.io.inputs.forget_like(command);
                self.run(*command).ok();
            }
            None => {}
        }
    }

    /// Whether `new` may take the place of the settings. Every change passes here, whoever asks
    /// for it.
    fn permit(&self, new: &Settings) -> Result<(), Refusal> {
        let change = Change { old: self.settings(), new };
        // A protected setting may be written with the value that it has, since masters write their
        // whole configuration at every start.
        if change.touches(Setting::is_metrological) {
            self.permit_calibration()?;
        }
        self.applications.permit(change)?;
        self.legal.permit(change, self.reading.status)
    }

    /// Refuses whatever would change the weight, while the seal is closed or an application is busy.
    fn permit_calibration(&self) -> Result<(), Refusal> {
        if self.reading.status.contains(Status::SEALED) {
            return Err(Refusal::Sealed);
        }
        self.applications.require_idle()
    }

    /// Puts new settings to use, and leaves the old ones in their place.
    fn adopt(&mut self, new: &mut Settings) {
        self.setup.swap(new);
        self.configure_stages(new);
    }

    /// Has each stage work out what it needs from the settings, which have taken the place of `old`.
    fn configure_stages(&mut self, old: &Settings) {
        let new = self.setup.settings();
        let change = Change { old, new };
        self.indication.configure(change, &mut self.storage.writes);
        self.signal.configure(change, self.indication.curve());
        self.applications.configure(change);
        self.io.configure(new);
        self.reading = Reading { at: self.reading.at, ..Reading::new(new.division(), new.unit()) };
        self.publish();
    }
}

/// A stage before it is configured.
#[inline(never)] // As for `Weigher::unstarted`.
fn blank<T: Default>() -> T {
    T::default()
}

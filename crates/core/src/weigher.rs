//! The way of a sample: [`cells`] checks it and drops spikes, [`filter`] smooths the sum,
//! [`stability`] and [`zero`] judge and correct it, the curve makes it a weight, [`indication`]
//! rounds that, and [`weighings`], [`batch`] and [`outputs`] follow it. The other modules act on
//! it from outside.

mod batch;
mod calibrate;
mod cells;
mod clock;
mod commands;
mod corners;
mod debounce;
mod filter;
mod indication;
mod inputs;
mod kept;
mod memory;
mod motion;
mod outputs;
mod rescale;
mod scale;
mod seal;
mod setup;
mod shocks;
mod spread;
mod stability;
mod timers;
mod weighings;
mod window;
mod zero;

use tarebus_base::{Duration, Instant};

use self::{
    cells::Cells,
    clock::Clock,
    corners::Corners,
    filter::Filter,
    indication::{Indication, Tare},
    inputs::Inputs,
    memory::Memory,
    outputs::Outputs,
    seal::Seal,
    shocks::Shocks,
    stability::{Filtered, Stability},
    weighings::Weighings,
    zero::Zero,
};
use crate::{
    Reading, Sample, Setting, Settings, Status,
    analog::Control,
    batching::Batching,
    curve::{Curve, DIVISION},
    part::{ANALOG, BATCHING, CORNERS, LEGAL, Part, RECORDS, SHOCKS},
    setting::PeakMode,
    stored::Record,
};

/// Turns samples into weights: the [`Scale`](crate::Scale) that tarebus brings.
///
/// Give it every sample, and [poll](crate::Scale::poll) it when it asks, so that it notices when
/// they stop. The work for a sample does not depend on the filter level or the rate.
#[derive(Clone, Debug)]
pub struct Weigher {
    settings: Settings,
    memory: Memory,
    curve: Curve,
    indication: Indication,
    cells: Cells,
    filter: Filter,
    stability: Stability,
    zero: Zero,
    outputs: Outputs,
    inputs: Inputs,
    clock: Clock,
    seal: Part<Seal, LEGAL>,
    weighings: Part<Weighings, RECORDS>,
    batching: Part<Batching, BATCHING>,
    corners: Part<Corners, CORNERS>,
    shocks: Part<Shocks, SHOCKS>,
    analog: Part<Control, ANALOG>,
    /// Whether the scale has rested with a load since the tare was set.
    tare_was_loaded: bool,
    /// When the unbroken run of good samples began.
    running_since: Option<Instant>,
    /// When the ADC will have been silent for too long. Unknown until time is first seen.
    silent_at: Option<Instant>,
    peak: Option<i32>,
    /// The flags that only an event changes. The rest of the status follows from the weight.
    state: Status,
    reading: Reading,
}

impl Weigher {
    /// A scale that waits for its first samples.
    pub fn new(settings: Settings) -> Self {
        let mut weigher = Self {
            memory: Memory::new(&settings),
            curve: Curve::default(),
            indication: Indication::default(),
            cells: Cells::default(),
            filter: Filter::default(),
            stability: Stability::default(),
            zero: Zero::default(),
            outputs: Outputs::default(),
            inputs: Inputs::default(),
            clock: Clock::default(),
            seal: Part::default(),
            weighings: Part::default(),
            batching: Part::default(),
            corners: Part::default(),
            shocks: Part::default(),
            analog: Part::default(),
            tare_was_loaded: false,
            running_since: None,
            silent_at: None,
            peak: None,
            state: Status::STARTING,
            reading: Reading::new(settings.division(), settings.unit()),
            settings,
        };
        weigher.derive();
        weigher.publish();
        weigher
    }

    /// The settings in use.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Takes the next sample, and brings the reading up to date.
    pub fn sample(&mut self, sample: &Sample) {
        let now = sample.at().max(self.reading.at);
        if self.silent_at.is_some_and(|deadline| now > deadline) {
            self.restart();
        }
        let elapsed = now - self.reading.at;
        self.reading.at = now;
        self.silent_at = Some(now + self.settings.duration(Setting::ADC_TIMEOUT));

        self.clock.pass(now);

        let emulated = self.corners.get().and_then(|corners| corners.emulated);
        let made_up = emulated.map(|cell| self.cells.emulate(sample, cell));
        let signal =
            self.cells.take(now, made_up.as_ref().unwrap_or(sample), self.stability.is_stable());
        self.reading.faulty_cells = self.cells.faulty() | emulated.map_or(0, |cell| 1 << cell);
        self.state.remove(Status::ADC_FAULT);
        self.state.set(Status::CELL_FAULT, self.cells.faulty() != 0);
        match signal {
            Some(signal) => self.follow(now, elapsed, signal),
            None => self.interrupt(),
        }
        self.publish();
        self.run_inputs(now);
        self.weigh_automatically();
        self.release_tare();
    }

    fn follow(&mut self, now: Instant, elapsed: Duration, mut signal: cells::Signal) {
        if let Some(shocks) = self.shocks.get_mut().filter(|_| self.reading.is_valid()) {
            signal.clean = shocks.take(now, signal.clean, self.filter.output());
        }
        let running_since = *self.running_since.get_or_insert(now);
        let gain = self.filter.take(now, elapsed, signal);
        self.cells.smooth(now, elapsed, gain, &self.filter);
        let (output, trail) = (self.filter.output(), self.filter.trail());
        let (input, is_doubtful) = (signal.clean, signal.is_doubtful);
        self.stability.take(now, Filtered { input, output, trail, is_doubtful });

        let (stable, load) = (self.stability.is_stable(), self.load());
        if self.state.contains(Status::STARTING) {
            // The first samples stay in the filter for as long as its window.
            let settle_time = self.settings.duration(Setting::SETTLE_TIME);
            let settled = stable
                || settle_time == Duration::ZERO
                || now >= running_since + settle_time + self.filter.window();
            let may_zero = stable && !self.state.contains(Status::NOT_CALIBRATED);
            let was_taken = self.zero.taken().is_some();
            if settled && self.zero.start_up(may_zero.then_some(load)) {
                self.state.remove(Status::STARTING);
                if !was_taken {
                    self.keep().ok();
                }
            }
        } else {
            // A fine feed onto an empty scale is not drift.
            self.zero.track(now, (stable && !self.is_batching()).then_some(load));
        }
    }

    /// The filtered signal above the calibrated zero.
    fn load(&self) -> i64 {
        self.filter.output() - self.cells.zero()
    }

    /// The gross weight before rounding.
    fn fine(&self) -> i64 {
        self.curve.weigh(self.load() - self.zero.offset())
    }

    /// The digits of the finest division.
    fn step(&self) -> i32 {
        self.reading.division.step()
    }

    /// Forgets the signal so far: the next samples must settle again.
    fn interrupt(&mut self) {
        self.running_since = None;
        self.shocks.get_mut().into_iter().for_each(Shocks::clear);
        self.filter.clear();
        self.stability.clear();
        self.state.insert(Status::STARTING);
    }

    fn restart(&mut self) {
        self.cells.clear();
        self.interrupt();
    }

    /// Makes the reading agree with the state.
    fn publish(&mut self) {
        let mut status = self.state | self.inputs.status;
        if !status.intersects(Status::FAULTS) {
            status |= self.show_weight();
        }
        self.cells.report_counts(&mut self.reading);
        self.reading.tare = self.indication.tare().digits;
        self.reading.status = status | self.indication.tare().status();
        self.run_batch();
        self.reading.outputs =
            self.outputs.follow(&self.settings, &self.reading, self.batching.get());
    }

    /// Puts the weights into the reading, and returns the flags that follow from them.
    #[inline]
    fn show_weight(&mut self) -> Status {
        let (fine, is_stable) = (self.fine(), self.stability.is_stable());
        let indicated = self.indication.follow(fine, self.filter.hysteresis(), is_stable);
        let (gross, mut status) = (self.indication.gross(), self.indication.excess(fine));
        (self.reading.gross, self.reading.tare) = (gross, self.indication.tare().digits);
        self.reading.range = self.indication.range().0;
        let is_net = self.settings.value(Setting::PEAK) == PeakMode::Net.code();
        let followed = Some(if is_net { gross.saturating_sub(self.reading.tare) } else { gross });
        // In metric mode no number may tell of an overload.
        if status.is_empty() || !self.state.contains(Status::METRIC) {
            self.peak = self.peak.max(followed);
            self.reading.peak = self.peak.unwrap_or(0);
        }
        self.cells.share(&self.curve, indicated, &mut self.reading);
        status.set(Status::STABLE, status.is_empty() && is_stable);
        status.set(Status::CENTRE_OF_ZERO, fine.abs() <= DIVISION / 4);
        status | self.watch_load(fine)
    }

    /// Puts new settings to use, and leaves the old ones in their place.
    fn adopt(&mut self, new: &mut Settings) {
        core::mem::swap(&mut self.settings, new);
        let old = &*new;
        let changed = |pick: fn(Setting) -> bool| old.differs(&self.settings, pick);
        let sum_changed = changed(|s| matches!(s.nth(0), Setting::CELLS | Setting::CELL_TRIM));
        let zero_changed = changed(|s| s.nth(0) == Setting::CELL_ZERO);
        let weight_changed = changed(rescale::weighs_counts);
        let indication_changed = changed(rescale::defines_indication);

        let keep_changed = changed(|setting| setting == Setting::KEEP);
        let cells_changed = changed(|setting| setting == Setting::CELLS);

        self.derive();
        if let Some(batching) = self.batching.get_mut() {
            batching.follow(old, &self.settings);
        }
        if let Some(weighings) = self.weighings.get_mut() {
            weighings.rescale(old.division(), self.settings.division());
        }
        if cells_changed || self.state.contains(Status::METRIC | Status::EMULATED) {
            self.set_emulated(None);
            self.restart();
        } else if sum_changed {
            self.filter.restart_at(self.cells.mean_signal());
            self.stability.clear();
        }
        if sum_changed || zero_changed {
            self.zero.reset(0);
        }
        if weight_changed {
            self.indication.set_tare(Tare::default());
            (self.peak, self.reading.peak) = (None, 0);
            self.corners.get_mut().into_iter().for_each(Corners::forget);
        } else if indication_changed {
            // Only a stored set-up can have no room for the tare, and the tare was not part of it.
            let tare =
                rescale::carry_tare(self.indication.tare(), old, &self.settings, &self.indication);
            self.indication.set_tare(tare.unwrap_or_default());
            self.peak = self.peak.map(|it| old.division().convert(it, self.settings.division()));
            self.reading.peak = self.peak.unwrap_or(0);
        }
        if weight_changed || indication_changed {
            self.memory.undo = None;
            self.keep().ok();
        }
        if keep_changed {
            self.memory.writes.request(Record::Kept).ok();
        }

        self.publish();
    }

    /// Works out all that the sample path needs from the settings.
    fn derive(&mut self) {
        let settings = &self.settings;
        // Settings are checked when they change, so they have a curve.
        self.curve = Curve::new(settings).unwrap_or_default();
        self.indication.configure(settings);
        self.weighings.get_mut().into_iter().for_each(|weighings| weighings.configure(settings));
        self.cells.configure(settings);
        self.filter.configure(settings, &self.curve);
        self.stability.configure(settings, &self.curve, self.filter.window());
        self.zero.configure(settings, &self.curve);
        self.outputs.configure(settings);
        self.shocks
            .get_mut()
            .into_iter()
            .for_each(|shocks| shocks.configure(settings, &self.curve));
        (self.reading.division, self.reading.unit) = (settings.division(), settings.unit());
        // There may be fewer cells now.
        (self.reading.cell_counts, self.reading.cell_weights) = Default::default();
        self.state.set(Status::NOT_CALIBRATED, !settings.is_calibrated());
        self.show_inputs();
        self.show_seal();
        self.show_analog();
        self.note_unsaved();
    }
}

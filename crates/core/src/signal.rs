//! Counts in, a calm signal out.
//!
//! [`cells`] checks each sample and drops its spikes, [`shocks`] passes over knocks, [`filter`]
//! smooths the sum, and [`stability`] judges it. A *signal* is in 1/256 counts, and a *load* is a
//! signal above the calibrated zero.

mod cells;
mod filter;
mod motion;
mod shocks;
mod spread;
mod stability;
mod window;

use tarebus_base::{Duration, Instant};

use self::{
    cells::{Cells, Sum},
    filter::Filter,
    shocks::Shocks,
    stability::{Filtered, Stability},
};
use crate::{
    Reading, Refusal, Sample, Setting, Settings, Status,
    indication::curve::Curve,
    optional::{CORNERS, Optional, SHOCKS},
    settings::Change,
};

// A Cortex-M0+ reaches only the first bytes of a struct with one instruction. So here and in the
// other stages, the small fields that each sample needs come first.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(crate) struct Signal {
    is_silent: bool,
    /// Whether the first samples, since power-up or a fault, have gone through the filter.
    is_settled: bool,
    /// The cell that is replaced by the mean of the others.
    emulated: Optional<Option<u8>, CORNERS>,
    /// The time of the last sample.
    at: Instant,
    /// When the ADC will have been silent for too long. Unknown until time is first seen.
    silent_at: Option<Instant>,
    timeout: Duration,
    /// When the unbroken run of good samples began.
    running_since: Option<Instant>,
    settle_time: Duration,
    stability: Stability,
    filter: Filter,
    cells: Cells,
    shocks: Optional<Shocks, SHOCKS>,
}

impl Signal {
    #[inline(never)]
    pub(crate) fn configure(&mut self, change: Change<'_>, curve: &Curve) {
        let settings = change.new;
        self.timeout = settings.duration(Setting::ADC_TIMEOUT);
        self.settle_time = settings.duration(Setting::SETTLE_TIME);
        self.cells.configure(settings);
        self.filter.configure(settings, curve);
        self.stability.configure(settings, curve, self.filter.window());
        if let Some(shocks) = self.shocks.get_mut() {
            shocks.configure(settings, curve);
        }
        let is_illegal = self.emulated().is_some() && settings.is_on(Setting::METRIC);
        if is_illegal || change.touches(|setting| setting == Setting::CELLS) {
            self.emulated = Optional::default();
            self.restart();
        } else if change.touches(|setting| setting.nth(0) == Setting::CELL_TRIM) {
            self.filter.restart_at(self.cells.mean_signal());
            self.stability.clear();
        }
    }

    /// Takes the sample of `now`. `had_weight` says whether the sample before gave a valid weight.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn take(&mut self, now: Instant, sample: &Sample, had_weight: bool) {
        if self.silent_at.is_some_and(|deadline| now > deadline) {
            self.restart();
        }
        let elapsed = now - core::mem::replace(&mut self.at, now);
        self.silent_at = Some(now + self.timeout);
        self.is_silent = false;
        let made_up = self.emulated().map(|cell| self.cells.emulate(sample, cell));
        match self.cells.take(now, made_up.as_ref().unwrap_or(sample), self.is_stable()) {
            Some(sum) => self.smooth(now, elapsed, sum, had_weight),
            None => self.interrupt(),
        }
    }

    #[inline]
    fn smooth(&mut self, now: Instant, elapsed: Duration, mut sum: Sum, had_weight: bool) {
        if let Some(shocks) = self.shocks.get_mut().filter(|_| had_weight) {
            sum.clean = shocks.take(now, sum.clean, self.filter.output());
        }
        let gain = self.filter.take(now, elapsed, sum);
        self.cells.smooth(now, elapsed, gain, &self.filter);
        let (output, trail) = (self.filter.output(), self.filter.trail());
        let (input, is_doubtful) = (sum.clean, sum.is_doubtful);
        self.stability.take(now, &Filtered { input, output, trail, is_doubtful });
        if !self.is_settled {
            // The first samples stay in the filter for as long as its window.
            let since = *self.running_since.get_or_insert(now);
            self.is_settled = self.is_stable()
                || self.settle_time == Duration::ZERO
                || now >= since + self.settle_time + self.filter.window();
        }
    }

    /// Lets time pass. Returns whether the ADC has just been found silent.
    #[inline]
    pub(crate) fn notice_silence(&mut self, now: Instant) -> bool {
        let deadline = || now + self.timeout;
        // A sample that is stamped ahead of the clock must not put the deadline off.
        if now < self.at {
            self.silent_at = self.silent_at.map(|at| at.min(deadline()));
        }
        let is_late = now > *self.silent_at.get_or_insert_with(deadline);
        if is_late {
            self.silent_at = Some(Instant::NEVER);
            self.is_silent = true;
            self.restart();
        }
        is_late
    }

    pub(crate) fn poll_at(&self) -> Instant {
        self.silent_at.map_or(Instant::ZERO, |at| at + Duration::from_micros(1))
    }

    /// Forgets the signal so far: the next samples must settle again.
    fn interrupt(&mut self) {
        self.is_settled = false;
        self.running_since = None;
        if let Some(shocks) = self.shocks.get_mut() {
            shocks.clear();
        }
        self.filter.clear();
        self.stability.clear();
    }

    fn restart(&mut self) {
        self.cells.clear();
        self.interrupt();
    }

    /// Puts the cells' counts and faults into the reading, and returns the flags of this stage.
    #[inline]
    pub(crate) fn show(&self, reading: &mut Reading) -> Status {
        self.cells.show_counts(&mut reading.cell_counts);
        reading.faulty_cells = self.faulty_cells();
        let mut status = Status::empty();
        status.set(Status::STARTING, !self.is_settled);
        status.set(Status::ADC_FAULT, self.is_silent);
        status.set(Status::CELL_FAULT, self.cells.faulty() != 0);
        status.set(Status::EMULATED, self.emulated().is_some());
        status
    }

    /// Emulates the one cell that has a fault, or with `false` none. `permit` says whether that may
    /// change now.
    pub(crate) fn emulate(
        &mut self,
        is_on: bool,
        settings: &Settings,
        permit: Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let (was, faulty) = (*self.emulated.need()?, self.faulty_cells());
        if is_on && settings.is_on(Setting::METRIC) {
            return Err(Refusal::NotLegal);
        }
        // A cell that the settings do not count has no place that could be filled.
        let cells = settings.value(Setting::CELLS) as u32;
        if is_on && (faulty.count_ones() != 1 || cells < 2 || faulty.trailing_zeros() >= cells) {
            return Err(Refusal::OutOfRange);
        }
        let cell = is_on.then_some(faulty.trailing_zeros() as u8);
        if cell != was {
            permit?;
            *self.emulated.need()? = cell;
            self.restart();
        }
        Ok(())
    }

    #[inline]
    fn emulated(&self) -> Option<u8> {
        *self.emulated.get()?
    }

    #[inline]
    fn faulty_cells(&self) -> u8 {
        self.cells.faulty() | self.emulated().map_or(0, |cell| 1 << cell)
    }

    #[inline]
    pub(crate) fn is_settled(&self) -> bool {
        self.is_settled
    }

    #[inline]
    pub(crate) fn is_stable(&self) -> bool {
        self.stability.is_stable()
    }

    /// Whether no load has moved from one cell to another for the stability time. The sum does not
    /// show that.
    pub(crate) fn are_cells_at_rest(&self) -> bool {
        self.cells.rest(self.at) >= self.stability.time()
    }

    /// The filtered load.
    #[inline]
    pub(crate) fn load(&self) -> i64 {
        self.filter.output() - self.cells.zero()
    }

    /// The load of the last sample, spikes and all.
    pub(crate) fn unfiltered_load(&self) -> i64 {
        self.cells.last_signal() - self.cells.zero()
    }

    #[inline]
    pub(crate) fn cell_count(&self) -> usize {
        self.cells.count()
    }

    /// The load on each cell.
    #[inline]
    pub(crate) fn cell_loads(&self) -> impl ExactSizeIterator<Item = i64> {
        self.cells.loads()
    }

    /// What each cell reads, in whole counts that add up to the filter's output.
    pub(crate) fn cell_counts(&self) -> impl Iterator<Item = i32> {
        self.cells.counts_of(self.filter.output())
    }

    /// See [`Filter::hysteresis`].
    #[inline]
    pub(crate) fn hysteresis(&self) -> i64 {
        self.filter.hysteresis()
    }
}

//! Each cell on its own: spikes, faults, trim, and its share of the load.

use core::slice;

use tarebus_base::{Duration, Instant};

use super::{
    filter::{Filter, Gain, Mean},
    spread::Spread,
};
use crate::{
    MAX_CELLS, Sample, Setting, Settings, arithmetic::divide_rounding, indication::curve::COUNT,
};

/// A trim is a factor times 2^24.
const TRIM_BITS: u32 = 24;
const UNTRIMMED: i32 = 1 << TRIM_BITS;
/// So many repeats of a noisy ADC's value are no chance, however little noise it has.
const FROZEN_SAMPLES: u8 = 12;
/// Repeats that chance gives once in 2^n times cast doubt on a cell, and show that it is frozen.
const DOUBTFUL_BITS: u32 = 16;
const FROZEN_BITS: u32 = 40;
/// A sample that sticks out from both neighbours by this many counts is a sign of noise.
const NOISE_COUNTS: u32 = 4;
/// Each such sample scores 8, or 1 while the load moves and it may be vibration. Any other loses 1.
/// At this score the ADC is known to be noisy.
const NOISY: u8 = 96;
/// The rail of the coarsest ADC that always has noise: one of 20 bits.
const FINE_ADC: i32 = (1 << 19) - 1;

/// The trimmed sum of the cells.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    /// Without wild samples, and for that one sample late.
    pub(super) clean: i64,
    /// The second difference of the raw sum, which shows noise but not a steady flow.
    pub(super) jitter: i64,
    /// A cell repeats itself more than its noise makes likely, but not yet enough for a fault.
    pub(super) is_doubtful: bool,
}

#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(super) struct Cells {
    count: u8,
    /// How many samples in a row have been seen, up to the two that the search for a wild one needs.
    history: u8,
    /// Only an ADC that has shown noise can be told frozen. A coarse one repeats itself when well.
    noise_score: u8,
    faulty: u8,
    rail: i32,
    frozen_time: Option<Duration>,
    zero: i64,
    /// When load last moved from one cell to another, which their sum does not show.
    shifted_at: Instant,
    cells: [Cell; MAX_CELLS],
}

#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    trim: i32,
    zero: i32,
    last: i32,
    before_last: i32,
    /// Of the last three samples.
    median: i32,
    /// The sample before the last, or the median if that sample was wild.
    clean: i32,
    spread: Spread,
    /// The spread when the scale was last at rest, and the least step that the ADC has made.
    rest_spread: u32,
    grain: u32,
    repeats: u8,
    changed_at: Instant,
    mean: Mean,
    /// Over the filter's window only, to notice when `mean` is left behind.
    recent: Mean,
}

impl Cell {
    /// Judges the sample before `new` by its neighbours, and counts how often one repeats.
    ///
    /// A sample is wild if it sticks out from both neighbours by more than the signal's own noise
    /// and vibration explain. Any other passes unchanged, since a median would bias a vibration.
    #[inline]
    fn take(&mut self, now: Instant, new: i32, at_rest: bool) {
        let (old, middle) = (self.before_last, self.last);
        (self.before_last, self.last) = (middle, new);
        self.median = middle.max(old.min(new)).min(old.max(new));
        let is_wild = middle.abs_diff(self.median) / 2 >= self.spread.get();
        let clean = if is_wild { self.median } else { middle };
        if new == middle {
            self.repeats = self.repeats.saturating_add(1);
        } else {
            (self.repeats, self.changed_at) = (0, now);
            self.grain = self.grain.wrapping_sub(1).min(new.abs_diff(middle) - 1) + 1;
            if at_rest {
                self.rest_spread = self.spread.get();
            }
        }
        self.spread.take(middle.saturating_sub(old));
        self.clean = clean;
    }

    /// How unlikely its repeats are for its noise: chance gives them once in 2^n times.
    fn unlikeliness(&self) -> u32 {
        let values = self.rest_spread.checked_div(self.grain).unwrap_or(0);
        u32::from(self.repeats) * values.checked_ilog2().unwrap_or(0)
    }

    fn trimmed(&self, signal: i64) -> i64 {
        // In two parts, so that neither product leaves 64 bits.
        let trim = i64::from(self.trim);
        ((signal >> 8) * trim + (((signal & 0xFF) * trim) >> 8)) >> (TRIM_BITS - 8)
    }

    /// All zeros or all ones, as a stuck data line gives, on a cell that does not rest there.
    /// A driver may have turned 24 bits of them into offset binary.
    fn looks_stuck(&self) -> bool {
        [[0, -1], [0x80_0000, 0x7F_FFFF]]
            .iter()
            .any(|it| it.contains(&self.last) && !it.contains(&self.zero))
    }

    fn load(&self) -> i64 {
        self.trimmed(self.mean.get() - i64::from(self.zero) * COUNT)
    }
}

impl Cells {
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.count = settings.value(Setting::CELLS) as u8;
        self.rail = i32::MAX >> (32 - settings.value(Setting::ADC_BITS));
        self.frozen_time =
            Some(settings.duration(Setting::FROZEN_TIME)).filter(|&time| time != Duration::ZERO);
        for (cell, number) in self.cells.iter_mut().zip(0..) {
            let millionths = i64::from(settings.value(Setting::CELL_TRIM.nth(number)));
            cell.trim = divide_rounding(millionths << TRIM_BITS, 1_000_000) as i32;
            cell.zero = settings.value(Setting::CELL_ZERO.nth(number));
        }
        self.zero = self.used().map(|cell| cell.trimmed(i64::from(cell.zero) * COUNT)).sum();
    }

    fn used(&self) -> slice::Iter<'_, Cell> {
        self.cells.get(..self.count.into()).unwrap_or_default().iter()
    }

    fn used_mut(&mut self) -> slice::IterMut<'_, Cell> {
        self.cells.get_mut(..self.count.into()).unwrap_or_default().iter_mut()
    }

    pub(super) fn clear(&mut self) {
        self.history = 0;
    }

    /// `sample`, with one cell taken to carry the mean load of the others.
    pub(super) fn emulate(&self, sample: &Sample, emulated: u8) -> Sample {
        let counts = |cell: usize| sample.counts().get(cell).copied();
        let others = self.used().enumerate().filter(|&(number, _)| number != emulated.into());
        let loads = others.filter_map(|(number, cell)| {
            Some(cell.trimmed((i64::from(counts(number)?) - i64::from(cell.zero)) * COUNT))
        });
        let load = loads.sum::<i64>() / i64::from(self.count.max(2) - 1);
        let made_up = self.used().nth(emulated.into()).map(|cell| {
            let counts = divide_rounding(load << (TRIM_BITS - 8), cell.trim.into());
            (i64::from(cell.zero) + counts).clamp((1 - self.rail).into(), (self.rail - 1).into())
                as i32
        });
        let all = (0..MAX_CELLS)
            .map_while(|cell| if cell == emulated.into() { made_up } else { counts(cell) });
        Sample::new(sample.at(), all).with_faults(sample.faults() & !(1 << emulated))
    }

    /// Takes a sample. There is no signal while a cell has a fault, nor from the first two.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn take(&mut self, now: Instant, sample: &Sample, at_rest: bool) -> Option<Sum> {
        let used = u8::MAX >> (8 - self.count);
        let missing = u8::MAX.checked_shl(sample.counts().len() as u32).unwrap_or(0);
        // A cell too many would carry load unseen.
        let reported = (sample.faults() | missing) & used | !missing & !used;

        let (mut clean, mut jitter, mut spike, mut is_suspect) = (0, 0, 0, false);
        let rail = self.rail.unsigned_abs();
        let counts = sample.counts().iter().take(self.count());
        for (cell, &new) in self.cells.iter_mut().zip(counts) {
            let (old, middle) = (cell.before_last, cell.last);
            cell.take(now, new, at_rest);
            spike = middle.abs_diff(cell.median).max(spike);
            is_suspect |= cell.repeats >= 2 || cell.median.unsigned_abs() >= rail;
            clean += match cell.trim {
                UNTRIMMED => i64::from(cell.clean) * COUNT,
                trim => (i64::from(cell.clean) * i64::from(trim)) >> (TRIM_BITS - 8),
            };
            jitter += i64::from(old) - 2 * i64::from(middle) + i64::from(new);
        }
        let (faulty, is_doubtful) = if is_suspect { self.examine(now) } else { (0, false) };
        let faulty = faulty & !missing;

        if reported != 0 || self.history < 2 {
            self.history = if reported == 0 { self.history + 1 } else { 0 };
            self.faulty = reported | self.faulty & faulty;
            return None;
        }
        if self.noise_score < NOISY {
            let gain = if at_rest { 8 } else { 1 };
            self.noise_score = self.noise_score.saturating_add_signed(if spike >= NOISE_COUNTS {
                gain
            } else {
                -1
            });
        }
        self.faulty = faulty;
        (faulty == 0).then_some(Sum { clean, jitter: jitter * COUNT, is_doubtful })
    }

    /// A bit for each cell that is frozen or at a rail, and whether any may be about to freeze.
    #[cold]
    fn examine(&self, now: Instant) -> (u8, bool) {
        let (rail, is_noisy) = (self.rail, self.noise_score >= NOISY);
        let (mut faulty, mut is_doubtful) = (0, false);
        for cell in self.used().rev() {
            let has_lasted = |part: u64| {
                let lasted = (now - cell.changed_at).as_micros();
                self.frozen_time.is_some_and(|time| lasted >= time.as_micros() / part)
            };
            let unlikeliness = if is_noisy { cell.unlikeliness() } else { 0 };
            let repeats_for_long = cell.repeats >= FROZEN_SAMPLES
                && (is_noisy || rail >= FINE_ADC && cell.looks_stuck());
            let is_frozen = (repeats_for_long || unlikeliness >= FROZEN_BITS) && has_lasted(1);
            // The ends of the range in two's complement, and the top one in offset binary.
            let at_rail = [rail, -rail, !rail, (rail << 1 | 1).max(rail)].contains(&cell.median);
            faulty = faulty << 1 | u8::from(is_frozen || at_rail);
            is_doubtful |= (repeats_for_long || unlikeliness >= DOUBTFUL_BITS) && has_lasted(4);
        }
        (faulty, is_doubtful)
    }

    /// Moves each cell's mean towards its latest value, with at least the `gain` that the sum had.
    pub(super) fn smooth(&mut self, now: Instant, elapsed: Duration, gain: Gain, filter: &Filter) {
        if let (1, [only, ..]) = (self.count, &mut self.cells) {
            return only.mean.approach(i64::from(only.clean) * COUNT, gain);
        }
        let elapsed = elapsed.as_micros();
        let quick = gain.max(Gain::of(elapsed, filter.window().as_micros() / 2));
        let slow = gain.max(Gain::of(elapsed, (now - self.shifted_at).as_micros()).min(quick));
        let (limit, mut shifted_at) = (filter.limit(), self.shifted_at);
        for cell in self.used_mut() {
            cell.recent.approach(i64::from(cell.clean) * COUNT, quick);
            cell.mean.approach(i64::from(cell.clean) * COUNT, slow);
            if (cell.recent.get() - cell.mean.get()).abs() > limit {
                (cell.mean, shifted_at) = (cell.recent, now);
            }
        }
        self.shifted_at = shifted_at;
    }

    /// For how long no load has moved between the cells.
    pub(super) fn rest(&self, now: Instant) -> Duration {
        now - self.shifted_at
    }

    #[inline]
    pub(super) fn count(&self) -> usize {
        self.count.into()
    }

    pub(super) fn faulty(&self) -> u8 {
        self.faulty
    }

    /// The signal of the empty scale.
    pub(super) fn zero(&self) -> i64 {
        self.zero
    }

    /// The signal that the cells' means add up to.
    pub(super) fn mean_signal(&self) -> i64 {
        self.used().map(|cell| cell.trimmed(cell.mean.get())).sum()
    }

    /// The signal of the last sample, spikes and all.
    pub(super) fn last_signal(&self) -> i64 {
        self.used().map(|cell| cell.trimmed(i64::from(cell.last) * COUNT)).sum()
    }

    /// Each cell's mean in whole counts.
    #[inline]
    pub(super) fn show_counts(&self, shown: &mut [i32; MAX_CELLS]) {
        for (shown, cell) in shown.iter_mut().zip(&self.cells).take(self.count()) {
            *shown = ((cell.mean.get() + COUNT / 2) >> COUNT.trailing_zeros()) as i32;
        }
    }

    /// The same, but adding up to `signal`. A cell's own mean follows a vibration more than the
    /// filter's output does.
    pub(super) fn counts_of(&self, signal: i64) -> impl Iterator<Item = i32> {
        let share = (signal - self.mean_signal()) / i64::from(self.count.max(1));
        self.used().map(move |cell| {
            let untrimmed = divide_rounding(share << 16, i64::from(cell.trim >> (TRIM_BITS - 16)));
            divide_rounding(cell.mean.get() + untrimmed, COUNT) as i32
        })
    }

    /// Each cell's signal above its zero.
    pub(super) fn loads(&self) -> impl ExactSizeIterator<Item = i64> {
        self.used().map(Cell::load)
    }
}

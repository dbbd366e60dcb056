//! From the exact weight to the one that is shown: ranges, the tare, and rounding.

use heapless::Vec;

use crate::{
    Refusal, Setting, Settings, Status,
    arithmetic::divide_rounding,
    indication::curve::{self, DIVISION},
    setting::RangeMode,
    settings::RANGES,
};

/// Weights that are `i64` are high-resolution ones, and the others are in digits.
#[derive(Clone, Debug, Default)]
pub(super) struct Rounding {
    ranges: Vec<Range, RANGES>,
    /// Which of them is in use, and a copy of it.
    number: usize,
    range: Range,
    by_interval: bool,
    capacity: i32,
    lowest: i32,
    highest: i32,
    /// From here on the load is an overload, whatever the tare had to spare.
    too_heavy: i64,
    tare: Tare,
    gross: i32,
    /// The weight that rounds to `gross` exactly.
    centre: i64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Range {
    step: i32,
    size: i64,
    /// From here on the next range is used.
    end: i64,
}

impl Range {
    #[inline]
    fn steps(self, high_res: i64) -> i32 {
        if self.size == DIVISION {
            curve::round(high_res)
        } else {
            divide_rounding(high_res, self.size) as i32
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tare {
    pub(super) digits: i32,
    /// The same as a high-resolution weight.
    rounded: i64,
    /// What a weighed tare had beyond that. It is taken off before rounding, so that the net weight
    /// starts from an exact zero and still adds up with the tare to the gross weight.
    rest: i64,
    pub(super) preset: bool,
}

impl Tare {
    fn new(exact: i64, range: Range, preset: bool) -> Self {
        let steps = range.steps(exact);
        let rounded = i64::from(steps) * range.size;
        let rest = if preset { 0 } else { exact - rounded };
        Self { digits: steps.saturating_mul(range.step), rounded, rest, preset }
    }

    pub(super) fn exact(self) -> i64 {
        self.rounded + self.rest
    }

    pub(super) fn status(self) -> Status {
        match (self.digits, self.preset) {
            (0, _) => Status::empty(),
            (_, false) => Status::NET,
            (_, true) => Status::NET | Status::PRESET_TARE,
        }
    }
}

impl Rounding {
    pub(super) fn configure(&mut self, settings: &Settings) {
        let finest = settings.division().step();
        // Settings are checked when they change, so they have ranges.
        let ranges = settings.ranges().unwrap_or_default().into_iter().map(|range| {
            let size = curve::high_res(range.step, finest);
            Range { step: range.step, size, end: curve::high_res(range.limit, finest) + size / 2 }
        });
        self.ranges.clear();
        ranges.for_each(|range| _ = self.ranges.push(range));
        let last = self.ranges.last().copied().unwrap_or_default();
        self.by_interval = self.ranges.len() > 1
            && settings.value(Setting::RANGE_MODE) == RangeMode::MultiInterval.code();
        self.capacity = settings.value(Setting::CAPACITY);
        self.highest = self.capacity + 9 * last.step;
        self.too_heavy = i64::from(self.highest / last.step.max(1)) * last.size + last.size / 2;
        self.lowest = match settings.value(Setting::UNDERLOAD) {
            0 if settings.is_on(Setting::METRIC) => -9 * finest,
            0 => -self.highest,
            divisions => -divisions * finest,
        };
        self.enter(self.number);
        self.forget();
    }

    fn enter(&mut self, number: usize) {
        self.number = number.min(self.ranges.len().saturating_sub(1));
        self.range = self.ranges.get(self.number).copied().unwrap_or_default();
    }

    /// The range that holds a weight.
    #[inline]
    fn range_of(&self, high_res: i64) -> usize {
        let lower = self.ranges.split_last().map_or(&[][..], |(_, lower)| lower);
        lower.iter().take_while(|range| high_res.abs() >= range.end).count()
    }

    /// Shows `fine`, unless it is within `hysteresis` of what is shown. Returns what was rounded.
    #[inline]
    pub(super) fn follow(&mut self, high_res: i64, hysteresis: i64, is_stable: bool) -> i64 {
        // An empty scale reads zero whatever the tare had to spare.
        let is_empty = high_res.abs() < DIVISION / 2;
        if self.ranges.len() > 1 {
            self.choose_range(high_res, is_empty, is_stable);
        }
        let (range, tare) = (self.range, self.tare);
        let indicated = if is_empty { high_res } else { high_res - tare.rest };
        if (indicated - self.centre).abs() >= range.size / 2 + hysteresis {
            // Intervals belong to the net weight.
            let from = if self.by_interval && !is_empty { tare } else { Tare::default() };
            let steps = range.steps(indicated - from.rounded);
            self.gross = steps.saturating_mul(range.step).saturating_add(from.digits);
            self.centre = i64::from(steps) * range.size + from.rounded;
        }
        indicated
    }

    fn choose_range(&mut self, high_res: i64, is_empty: bool, is_stable: bool) {
        let number = match self.by_interval {
            true => self.range_of(if is_empty { 0 } else { high_res - self.tare.exact() }),
            false if is_stable && self.tare.digits == 0 && high_res < self.range.size / 2 => 0,
            false => self.range_of(high_res.max(0)).max(self.number),
        };
        if number != self.number {
            self.enter(number);
            self.forget();
            if !self.by_interval && self.tare.digits != 0 {
                let tare = Tare::new(self.tare.exact(), self.range, self.tare.preset);
                // One that rounds to nothing must not stay in force unseen.
                self.tare = if tare.digits == 0 { Tare::default() } else { tare };
            }
        }
    }

    /// Whether the gross weight is an overload or an underload.
    #[inline]
    pub(super) fn excess(&self, high_res: i64) -> Status {
        if self.gross > self.highest || high_res >= self.too_heavy {
            Status::OVERLOAD
        } else if self.gross < self.lowest {
            Status::UNDERLOAD
        } else {
            Status::empty()
        }
    }

    /// The tare of a weight, which must round to above zero and at most the capacity.
    pub(super) fn tare_of(&self, exact: i64, preset: bool) -> Result<Tare, Refusal> {
        let least = if self.by_interval { 0 } else { self.number };
        let number =
            if preset && !self.by_interval { least } else { self.range_of(exact).max(least) };
        let tare = Tare::new(exact, self.ranges.get(number).copied().unwrap_or(self.range), preset);
        match tare.digits {
            ..=0 if !preset => Err(Refusal::NothingToTare),
            digits if (1..=self.capacity).contains(&digits) => Ok(tare),
            _ => Err(Refusal::OutOfRange),
        }
    }

    pub(super) fn set_tare(&mut self, tare: Tare) {
        self.tare = tare;
        // A retained tare takes a multiple-range scale back to the range that it was weighed in.
        if !self.by_interval && !tare.preset {
            self.enter(self.range_of(tare.exact()).max(self.number));
        }
        self.forget();
    }

    /// Has the next weight rounded afresh.
    fn forget(&mut self) {
        self.centre = i64::MIN / 2;
    }

    /// Whether a weight lies past the first interval of a multi-interval scale.
    pub(super) fn is_past_first_interval(&self, high_res: i64) -> bool {
        self.by_interval && self.range_of(high_res) > 0
    }

    pub(super) fn tare(&self) -> Tare {
        self.tare
    }

    pub(super) fn gross(&self) -> i32 {
        self.gross
    }

    /// The range in use, from 1.
    pub(super) fn range_number(&self) -> u8 {
        self.number as u8 + 1
    }

    /// The digits of that range's division.
    pub(super) fn step(&self) -> i32 {
        self.range.step
    }

    /// The largest gross weight that is no overload.
    pub(super) fn highest(&self) -> i32 {
        self.highest
    }
}

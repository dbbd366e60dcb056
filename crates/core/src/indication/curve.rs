//! The calibration curve, from signal to weight.
//!
//! Two fixed-point scales carry a sample through the weigher:
//!
//! - A *signal* is in 1/256 counts. Eight 32-bit cells at the largest trim stay within 2⁴⁴.
//! - A *high-resolution* weight is in 1/65536 divisions, and is held within 2⁴⁰, far past any
//!   capacity.

use core::cmp::Ordering;

use heapless::Vec;

use crate::{
    POINTS, Refusal, Setting, Settings,
    arithmetic::{product, scaled},
};

/// One ADC count, as a signal.
pub(crate) const COUNT: i64 = 1 << 8;
/// One division, as a high-resolution weight.
pub(crate) const DIVISION: i64 = 1 << 16;

const HIGH_RES_LIMIT: i64 = 1 << 40;
const SIGNAL_LIMIT: i64 = 1 << 46;

/// Straight lines through zero and the calibration points, the outer two extended without end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curve {
    /// The segment that leaves zero, whose slope stands for the scale's.
    nominal: Segment,
    /// By rising signal. Empty if the nominal segment is the only one.
    segments: Vec<Segment, POINTS>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Segment {
    signal: i64,
    high_res: i64,
    /// Twice the high-resolution weight per signal, times 2^(64 - shift). So the high half of one
    /// product takes the place of a division.
    slope: i64,
    shift: u8,
}

/// A point of the curve, exact: its weight is in ten-thousandths of the unit.
#[derive(Clone, Copy, Default)]
struct Node {
    signal: i64,
    weight: i64,
}

impl Curve {
    /// Becomes the curve of settings that have been [checked](Self::check).
    pub(crate) fn configure(&mut self, settings: &Settings) {
        self.nominal = Segment::default();
        self.segments.clear();
        let _checked = Self::trace(settings, &mut |segment, touches_zero| {
            if touches_zero && (self.nominal.slope == 0 || segment.slope > 0) {
                self.nominal = Segment { signal: 0, high_res: 0, ..*segment };
            }
            self.segments.push(*segment).ok();
        });
        if self.segments.len() == 1 {
            self.segments.clear();
        }
    }

    /// Refuses settings that give no curve.
    pub(crate) fn check(settings: &Settings) -> Result<(), Refusal> {
        Self::trace(settings, &mut |_, _| {})
    }

    /// Visits each segment, with whether it touches zero. The segments join the calibration points,
    /// or else follow the data sheet. A scale that has neither gets a guess, which serves only to
    /// judge stability while it is being calibrated.
    #[inline(never)]
    fn trace(settings: &Settings, visit: &mut dyn FnMut(&Segment, bool)) -> Result<(), Refusal> {
        let scale =
            10_i64.pow(4_u32.saturating_sub(settings.value(Setting::POINT_DECIMALS) as u32));
        let mut nodes: Vec<Node, { POINTS + 1 }> = Vec::new();
        nodes.push(Node::default()).ok();
        for (counts, weight) in settings.points() {
            let node =
                Node { signal: i64::from(counts) * COUNT, weight: i64::from(weight) * scale };
            // Each that is not below it moves up a place.
            let higher = nodes.iter_mut().filter(|other| other.signal >= node.signal);
            let last = higher.fold(node, |carried, other| core::mem::replace(other, carried));
            nodes.push(last).map_err(|_| Refusal::TooManyPoints)?;
        }
        if nodes.len() == 1 {
            nodes.push(Node::from_data_sheet(settings)).map_err(|_| Refusal::TooManyPoints)?;
        }

        // Where gravity is stronger, the same mass gives more signal.
        let (there, here) = settings.gravities();
        for node in nodes.iter_mut().filter(|_| there != here) {
            node.signal = scaled(node.signal, here, 0, there.into()).ok_or(Refusal::OutOfRange)?;
        }

        let division = settings.division_size();
        let mut falls = None;
        for (from, to) in nodes.iter().zip(nodes.iter().skip(1)) {
            let segment = Segment::new(*from, *to, division).ok_or(Refusal::PointsConflict)?;
            if *falls.get_or_insert(segment.slope < 0) != (segment.slope < 0) {
                return Err(Refusal::PointsConflict);
            }
            visit(&segment, from.signal == 0 || to.signal == 0);
        }
        Ok(())
    }

    /// The high-resolution weight of a signal above zero.
    #[inline]
    pub(crate) fn weigh(&self, signal: i64) -> i64 {
        let below = self.segments.iter().rfind(|segment| segment.signal <= signal);
        below.or(self.segments.first()).unwrap_or(&self.nominal).weigh(signal)
    }

    /// The same without linearisation, for a part of the signal.
    #[inline]
    pub(crate) fn weigh_linear(&self, signal: i64) -> i64 {
        self.nominal.weigh(signal)
    }

    /// By how much the signal changes for a high-resolution weight near zero. Never negative.
    pub(crate) fn signal_of(&self, high_res: i64) -> i64 {
        let Segment { slope, shift, .. } = self.nominal;
        let signal = scaled(high_res, 1, 65 - u32::from(shift), slope.into());
        signal.map_or(SIGNAL_LIMIT, i64::abs).min(SIGNAL_LIMIT)
    }
}

impl Node {
    fn from_data_sheet(settings: &Settings) -> Self {
        let value = |setting| i64::from(settings.value(setting));
        // Each cell gives the full output at its own share of the capacity.
        let counts = value(Setting::SENSITIVITY) * value(Setting::COUNTS_PER_MVV);
        let signal = counts * value(Setting::CELLS) / 3125 * 8; // × 256 / 100,000
        let weight = match value(Setting::CELL_CAPACITY) {
            0 => settings.capacity().value().rounded(4).unwrap_or(1),
            thousandths => thousandths * 10,
        };
        Self { signal: signal.max(1), weight }
    }
}

impl Segment {
    #[inline(never)]
    fn new(from: Node, to: Node, division: i64) -> Option<Self> {
        let (rise, run) = (to.weight - from.weight, product(to.signal - from.signal, division));
        if rise == 0 || run == 0 {
            return None;
        }
        // As many bits of the slope as 62 hold.
        let rise_bits = rise.unsigned_abs().ilog2() + DIVISION.ilog2();
        let fraction = (61 + run.unsigned_abs().ilog2()).saturating_sub(rise_bits).clamp(4, 65);
        let shift = 65 - fraction as u8;
        Some(Self {
            signal: from.signal,
            high_res: scaled(from.weight, DIVISION, 0, division.into())?,
            slope: scaled(rise, DIVISION, fraction, run)?,
            shift,
        })
    }

    #[inline]
    fn weigh(&self, signal: i64) -> i64 {
        // By the time that a signal cannot be shifted any more, the weight is past its limit.
        let reach = 1 << (62 - self.shift);
        let along = (signal - self.signal).min(reach).max(-reach) << self.shift;
        let doubled = (product(along, self.slope) >> 64) as i64;
        (self.high_res + ((doubled + 1) >> 1)).clamp(-HIGH_RES_LIMIT, HIGH_RES_LIMIT)
    }
}

/// Whether a `new` calibration point fits the `known` ones. Each is counts and a weight.
///
/// Its neighbours are the points next to it in weight, and zero is one of the points. The slope to
/// each neighbour must be within a quarter of that between them, or past the last point, of the last
/// slope. A cell is linear to a tenth of a percent, so more than that is a wrong weight.
pub fn is_plausible(known: &[(i32, i32)], new: (i32, i32)) -> bool {
    let next = |weight: i32, side: Ordering| {
        let mut nearest: Option<(i32, i32)> = None;
        for &point in known.iter().chain(&[(0, 0)]) {
            if point.1.cmp(&weight) == side && nearest.is_none_or(|it| it.1.cmp(&point.1) == side) {
                nearest = Some(point);
            }
        }
        nearest
    };
    let (below, above) = (|it| next(it, Ordering::Less), |it| next(it, Ordering::Greater));
    let (near, far, is_between) = match (below(new.1), above(new.1)) {
        (Some(low), Some(high)) => (low, Some(high), true),
        (Some(low), None) => (low, below(low.1), false),
        (None, Some(high)) => (high, above(high.1), false),
        (None, None) => return true,
    };
    let Some(far) = far else { return true };
    let span = |a: i32, b: i32| i64::from(a) - i64::from(b);
    let fits = |neighbour: (i32, i32)| {
        let found = product(span(new.0, neighbour.0), span(far.1, near.1));
        let expected = product(span(new.1, neighbour.1), span(far.0, near.0));
        // The first point past zero loads the structure the other way, so it may give more signal.
        let turns_round = !is_between && near.1 == 0;
        let (found, expected) = if expected < 0 { (-found, -expected) } else { (found, expected) };
        let leeway = expected >> 2;
        found >= expected - leeway && (found <= expected + leeway || turns_round && expected != 0)
    };
    fits(near) && (!is_between || fits(far))
}

/// A high-resolution weight in whole divisions, rounded half away from zero.
#[inline]
pub(crate) fn round(high_res: i64) -> i32 {
    ((high_res + DIVISION / 2 - i64::from(high_res < 0)) >> DIVISION.trailing_zeros()) as i32
}

/// The high-resolution weight of `digits`, on a scale whose division has `step` of them.
#[inline]
pub(crate) fn high_res(digits: i32, step: i32) -> i64 {
    i64::from(digits) * DIVISION / i64::from(step.max(1))
}

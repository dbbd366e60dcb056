//! A signal in, the weights of a reading out.
//!
//! [`zero`] corrects the load, the [`curve`] makes it a high-resolution weight, and [`rounding`]
//! turns that into what is shown, with the ranges and the tare.

mod calibration;
mod commands;
mod corners;
pub(crate) mod curve;
mod pieces;
mod rescale;
mod retained;
mod rounding;
mod zero;

use tarebus_base::Instant;

pub(crate) use self::commands::Situation;
use self::{
    corners::Corners,
    curve::{Curve, DIVISION},
    pieces::Pieces,
    retained::Undo,
    rounding::{Rounding, Tare},
    zero::Zero,
};
use crate::{
    Decimal, Division, MAX_CELLS, Reading, Setting, Settings, Status,
    optional::{CORNERS, Optional, RECORDS},
    setting::{PeakMode, TareMode},
    settings::Change,
    signal::Signal,
    storage::{Record, Writes},
};

#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(crate) struct Indication {
    is_calibrated: bool,
    /// The gross weight before rounding, as it was last shown.
    high_res: i64,
    peak: Option<i32>,
    peak_follows_net: bool,
    /// Whether the tare lasts only until the scale is empty, and whether the scale has rested with a
    /// load since the tare was set.
    tare_is_temporary: bool,
    tare_was_loaded: bool,
    zero: Zero,
    rounding: Rounding,
    curve: Curve,
    /// The zero and the tare from before a command that is not stored yet.
    undo: Option<Undo>,
    pieces: Optional<Pieces, RECORDS>,
    corners: Optional<Corners, CORNERS>,
}

impl Indication {
    #[inline(never)]
    pub(crate) fn configure(&mut self, change: Change<'_>, writes: &mut Writes) {
        let Change { old, new } = change;
        self.curve.configure(new);
        self.is_calibrated = new.is_calibrated();
        self.peak_follows_net = new.value(Setting::PEAK) == PeakMode::Net.code();
        self.tare_is_temporary = new.value(Setting::TARE) == TareMode::UntilEmpty.code();
        self.zero.configure(new, &self.curve);
        self.rounding.configure(new);
        if let Some(pieces) = self.pieces.get_mut() {
            pieces.configure(new);
        }

        if change.touches(rescale::moves_zero) {
            self.zero.reset(0);
        }
        if change.touches(rescale::weighs_counts) {
            self.forget_weights(new, writes);
            if let Some(corners) = self.corners.get_mut() {
                corners.forget();
            }
        } else if change.touches(rescale::defines_indication) {
            // Only a stored set-up can have no room for the tare, and the tare was not part of it.
            let tare = rescale::carry_tare(self.rounding.tare(), change, &self.rounding);
            self.rounding.set_tare(tare.unwrap_or_default());
            self.peak = self.peak.map(|peak| old.division().convert(peak, new.division()));
            self.undo = None;
            Self::retain(new, writes).ok();
        }
        if change.touches(|setting| setting == Setting::KEEP) {
            writes.request(Record::Retained).ok();
        }
    }

    /// Starts again after a zero calibration, with `load` as the zero.
    pub(crate) fn restart_at(&mut self, load: i64, settings: &Settings, writes: &mut Writes) {
        self.zero.reset(load);
        self.forget_weights(settings, writes);
    }

    /// Drops the weights that were taken with another calibration.
    fn forget_weights(&mut self, settings: &Settings, writes: &mut Writes) {
        self.rounding.set_tare(Tare::default());
        self.peak = None;
        self.undo = None;
        Self::retain(settings, writes).ok();
    }

    /// Takes the start-up zero, or tracks the zero. Returns whether there is a start-up zero to
    /// retain. While an application `is_busy`, a slow change of load is no drift.
    #[inline]
    pub(crate) fn take(&mut self, now: Instant, signal: &Signal, is_busy: bool) -> bool {
        if !signal.is_settled() {
            return false;
        }
        let stable_load = signal.is_stable().then(|| signal.load());
        if self.zero.has_started() {
            self.zero.track(now, stable_load.filter(|_| !is_busy));
            return false;
        }
        let was_taken = self.zero.taken().is_some();
        self.zero.start_up(stable_load.filter(|_| self.is_calibrated)) && !was_taken
    }

    /// Puts the weights into a reading that has the flags of the stages before, and returns the
    /// flags of this stage.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn show(&mut self, signal: &Signal, reading: &mut Reading) -> Status {
        let mut status = Status::empty();
        status.set(Status::STARTING, !self.zero.has_started());
        status.set(Status::NOT_CALIBRATED, !self.is_calibrated);
        if !(reading.status | status).intersects(Status::FAULTS) {
            status = self.show_weight(signal, reading);
        }
        reading.tare = self.rounding.tare().digits;
        reading.peak = self.peak.unwrap_or(0);
        reading.range = self.rounding.range_number();
        status | self.rounding.tare().status()
    }

    #[inline]
    fn show_weight(&mut self, signal: &Signal, reading: &mut Reading) -> Status {
        let high_res = self.weigh(signal.load());
        self.high_res = high_res;
        let indicated = self.rounding.follow(high_res, signal.hysteresis(), signal.is_stable());
        let (gross, mut status) = (self.rounding.gross(), self.rounding.excess(high_res));
        reading.gross = gross;
        // In legal-for-trade mode no number may tell of an overload.
        if status.is_empty() || !reading.status.contains(Status::METRIC) {
            let tare = if self.peak_follows_net { self.rounding.tare().digits } else { 0 };
            self.peak = self.peak.max(Some(gross.saturating_sub(tare)));
        }
        if let Some(pieces) = self.pieces.get() {
            reading.pieces = pieces.count(high_res - self.rounding.tare().exact());
        }
        match signal.cell_count() {
            1 => reading.cell_weights[0] = gross,
            _ => self.share_among_cells(signal, indicated, reading),
        }
        status.set(Status::STABLE, status.is_empty() && signal.is_stable());
        status.set(Status::CENTRE_OF_ZERO, high_res.abs() <= DIVISION / 4);
        status
    }

    /// Splits a gross weight among the cells. What belongs to none of them (zero-setting,
    /// linearisation) is spread evenly, so that the shares add up but for their rounding.
    #[inline(never)]
    fn share_among_cells(&self, signal: &Signal, high_res: i64, reading: &mut Reading) {
        let (mut own, mut rest) = ([0; MAX_CELLS], high_res);
        let (cells, step) = (signal.cell_count(), reading.division.step());
        for (own, load) in own.iter_mut().zip(signal.cell_loads()) {
            *own = self.curve.weigh_linear(load);
            rest -= *own;
        }
        let common = rest / cells.max(1) as i64;
        for (weight, own) in reading.cell_weights.iter_mut().zip(&own).take(cells) {
            *weight = curve::round(own + common).saturating_mul(step);
        }
    }

    /// Whether a tare that lasts only until the scale is empty has to be cleared now.
    #[inline]
    pub(crate) fn is_tare_over(&mut self, reading: &Reading) -> bool {
        if !self.tare_is_temporary || !reading.status.contains(Status::NET | Status::STABLE) {
            return false;
        }
        self.tare_was_loaded |= reading.gross > 0;
        self.tare_was_loaded && reading.gross <= 0
    }

    pub(crate) fn clear_peak(&mut self) {
        self.peak = None;
    }

    /// The high-resolution gross weight of a load.
    #[inline]
    fn weigh(&self, load: i64) -> i64 {
        self.curve.weigh(load - self.zero.offset())
    }

    /// The gross weight of a load, with two more decimals than `division` has.
    pub(crate) fn unrounded(&self, load: i64, division: Division) -> Decimal {
        let hundredths = self.weigh(load).saturating_mul(100 * i64::from(division.step()));
        Decimal::new(hundredths / DIVISION, division.decimals() + 2)
    }

    /// The gross weight before rounding. It means something only while the reading has a weight.
    #[inline]
    pub(crate) fn high_res(&self) -> i64 {
        self.high_res
    }

    /// The digits of the division that the weight is shown in.
    pub(crate) fn step(&self) -> i32 {
        self.rounding.step()
    }

    pub(crate) fn curve(&self) -> &Curve {
        &self.curve
    }
}

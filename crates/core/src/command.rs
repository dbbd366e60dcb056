use core::task::Poll;

use tarebus_base::{Duration, Instant, Progress};

use crate::{Level, Scale, Setting, Weight, batching::Order};

/// Something that a scale is told to do. Cells are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Makes the present load zero, within [`Setting::ZERO_RANGE`], and clears the tare.
    Zero,
    /// Takes the present gross weight as the tare.
    Tare,
    /// Zeroes even a moving load, unless the scale is in legal-for-trade mode.
    ZeroNow,
    /// Tares even a moving load, unless the scale is in legal-for-trade mode.
    TareNow,
    /// Sets the tare to a known weight, rounded to the division.
    PresetTare(Weight),
    /// Goes back to gross weighing.
    ClearTare,
    /// Starts the peak again from the present weight.
    ClearPeak,
    /// Takes the present signal as that of the empty scale. The span stays.
    CalibrateZero,
    /// Takes the present load to be this weight, in place of all calibration points.
    CalibrateSpan(Weight),
    /// Takes the present load to be this weight, as one more linearisation point. Measured from the
    /// nearest point, the scale must already show it to within a quarter.
    #[doc(alias = "calibration point")]
    AddPoint(Weight),
    /// Drops all calibration points, so that the data sheet's values apply. The zero stays.
    ClearPoints,
    /// Takes the present signal of one cell as its zero.
    CalibrateCellZero(u8),
    /// Trims one cell, so that its present load reads as this weight.
    CalibrateCellSpan(u8, Weight),
    /// Takes every cell to carry this weight: trims them to match, and calibrates the span.
    CalibrateEveryCell(Weight),
    /// Drops all points and trims. If [`Setting::DEAD_LOAD`] is known, the zero follows from it.
    CalibrateByDataSheet,
    /// Trims a cell by its data sheet. If no trim goes that far, all cells are taken to be like it.
    RateCell {
        /// The cell.
        cell: u8,
        /// What it gains with the weight.
        counts: i32,
        /// The weight.
        weight: Weight,
    },
    /// Changes nothing, and is refused as a calibration would be. For a master that takes the
    /// [counts](crate::Quantity::CellCounts) itself.
    CheckRest,
    /// Takes a weight to lie over this cell. Once the same weight has lain over each, the cells are
    /// trimmed so that it reads the same everywhere. The first cell starts the round.
    CalibrateCorner(u8),
    /// Puts the mean of the other cells in the place of the one that has a fault, until
    /// [`Command::EndEmulation`] or a restart. See [`Status::EMULATED`](crate::Status::EMULATED).
    EmulateCell,
    /// Uses every cell again.
    EndEmulation,
    /// Records the present weight: adds it to the totals, and with [`Setting::ALIBI`] writes it to
    /// the alibi memory.
    Weigh,
    /// Reads the weighing with this id from the alibi memory, for
    /// [`Records::recalled`](crate::Records::recalled).
    Recall(u32),
    /// Sets the totals of the weighings to zero.
    ClearTotals,
    /// Takes the present net weight to be that of this many pieces.
    SamplePieces(u32),
    /// Something for the batching.
    Batch(Order),
    /// Sets the analog output, in hundredths of a percent of its span, whatever the weight is.
    /// `None` lets go of it.
    SetAnalog(Option<i32>),
    /// The same with a level, which the output's range must have.
    SetAnalogLevel(Level),
    /// Holds the analog output at the level of a scale without a weight, or lets it go.
    DisableAnalog(bool),
    /// Holds these outputs off, and lets the others go. Bit 0 is the first.
    DisableOutputs(u16),
    /// A sensor's word on whether the scale is level. From the first on, the scale shows
    /// [`Status::LIMIT_OPEN`](crate::Status::LIMIT_OPEN) unless it was within the last second.
    ReportLevel(bool),
    /// Opens the seal until [`Command::Seal`] or a restart, once the audit trail has it on record.
    /// After five wrong codes no code opens it before a restart.
    Unseal {
        /// Who does it, from 1.
        operator: u16,
        /// The builder's [seal code](crate::Weigher::with_seal_code).
        code: u32,
    },
    /// Stores the protected settings, and closes the seal.
    Seal,
    /// Tells the time, in seconds since 1970, to a scale whose host has no clock.
    SetClock(u32),
    /// Sets the outputs that the master controls. Bit 0 is the first output.
    SetOutputs {
        /// A bit for each output that is to be on.
        closed: u16,
        /// Whether `closed` overrides the outputs that have another function, too.
        force: bool,
    },
    /// Sets the locks that an application with a keypad or a display obeys.
    Lock {
        /// Whether keys are ignored.
        keypad: bool,
        /// Whether the display is blank.
        display: bool,
    },
    /// Stores every setting.
    Save,
    /// Stores the scale's definition and calibration. The other settings are stored with them as
    /// they were last saved, or else as the scale was made with. Without storage this and the next
    /// two succeed, and hold for a [`Command::Reload`] but not for a restart.
    SaveCalibration,
    /// Stores one setting, and nothing else.
    SaveSetting(Setting),
    /// Stores the settings that the scale was built with, but keeps the stored calibration.
    /// They take effect at the next [`Command::Reload`] or restart.
    SaveDefaults,
    /// Goes back to the stored settings, as a restart would.
    Reload,
}

impl Command {
    /// Whether it sets the zero or the tare, and so may have to be stored.
    pub(crate) const fn zeroes_or_tares(self) -> bool {
        use Command::{ClearTare, PresetTare, Tare, TareNow, Zero, ZeroNow};
        matches!(self, Zero | ZeroNow | Tare | TareNow | PresetTare(_) | ClearTare)
    }

    /// Whether it changes the calibration.
    pub const fn calibrates(self) -> bool {
        matches!(
            self,
            Self::CalibrateZero
                | Self::CalibrateSpan(_)
                | Self::AddPoint(_)
                | Self::ClearPoints
                | Self::CalibrateCellZero(_)
                | Self::CalibrateCellSpan(..)
                | Self::CalibrateEveryCell(_)
                | Self::CalibrateCorner(_)
                | Self::CalibrateByDataSheet
                | Self::RateCell { .. }
        )
    }
}

/// Why a command or a change of settings was refused.
///
/// The numbers are those that buses report, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[repr(u8)]
pub enum Refusal {
    /// The scale has no such command or setting.
    #[error("this scale has no such command or setting")]
    Unsupported = 1,
    /// A value is outside its range.
    #[error("the value is out of range")]
    OutOfRange = 2,
    /// The load is moving.
    #[error("the weight is not stable")]
    Unstable = 3,
    /// There is a fault, an overload or an underload.
    #[error("there is no valid weight")]
    NoWeight = 4,
    /// The load is too far from zero to be zeroed.
    #[error("the load is outside the zero-setting range")]
    OutsideZeroRange = 5,
    /// The gross weight is zero or below.
    #[error("there is no load to tare")]
    NothingToTare = 6,
    /// The sample weight moves the signal too little.
    #[error("the sample weight gives less than one count a division: is it on the scale?")]
    SignalTooSmall = 7,
    /// Calibration points contradict each other.
    #[error("the calibration points do not fit each other: is this weight on the scale?")]
    PointsConflict = 8,
    /// All calibration points are in use.
    #[error("all 8 calibration points are in use")]
    TooManyPoints = 9,
    /// Capacity and division do not go together.
    #[error("the capacity must be at least one division, and at most 999,999 without its point")]
    CapacityAndDivision = 10,
    /// A weight is not in the scale's unit.
    #[error("the weight is not in the scale's unit")]
    WrongUnit = 11,
    /// The host offers no storage.
    #[error("nothing can be saved, because the scale has no storage")]
    NoStorage = 12,
    /// The storage did not take the record.
    #[error("the storage could not be written")]
    StorageFailed = 13,
    /// The command was given up before it could run.
    #[error("the command was replaced by another, or its master was lost")]
    Cancelled = 14,
    /// The seal protects it.
    #[error("the seal protects this: open it first")]
    Sealed = 15,
    /// The seal stays closed.
    #[error("the seal code is wrong, or was wrong five times since the start")]
    WrongCode = 16,
    /// It would break a rule of legal-for-trade mode.
    #[error("metric mode does not allow this")]
    NotLegal = 17,
    /// The ranges do not fit the capacity, the division or each other.
    #[error(
        "ranges must rise below the capacity, with rising 1-2-5 divisions that divide their limits"
    )]
    RangesConflict = 18,
    /// The gross weight is below the minimum weight, or there is no net weight to record.
    #[error("the load is too light to be recorded")]
    BelowMinimum = 19,
    /// The load has not changed enough since the last weighing.
    #[error("the load has not changed since the last weighing")]
    Unchanged = 20,
    /// An earlier request has not ended. Those who can wait ask again.
    #[error("an earlier request is still under way")]
    Busy = 21,
    /// No weighing has this id, or it has been overwritten.
    #[error("the alibi memory has no weighing with this id")]
    NotFound = 22,
    /// An alibi entry or a backup fails its check.
    #[error("the data is damaged")]
    Damaged = 23,
    /// It is not possible while a batch runs, or not in this phase of it.
    #[error("the state of the batching does not allow this")]
    Batching = 24,
    /// There is no room for another step of a recipe.
    #[error("the formulas have no room for another step")]
    Full = 25,
    /// A `limit` input is off, or the scale is not level.
    #[error("a limit switch is open")]
    LimitOpen = 26,
    /// A backup comes from a later release, or from a build with more features.
    #[error("a newer release, or a build with more features, made the backup")]
    Newer = 27,
    /// A setting has turned the function off.
    #[error("a setting has turned this off")]
    Disabled = 28,
    /// With this division or capacity the tare would be lost, or a weight would round to 0.
    #[error(
        "the tare, a setpoint, a tolerance or a recipe step does not fit this division or capacity: change or clear it first"
    )]
    WeightLost = 29,
}

/// Patience for a command that needs a stable weight, or finds the scale busy: it is tried until
/// [`Setting::STABILITY_WAIT`] has passed.
#[derive(Clone, Copy, Debug)]
pub struct Waiting {
    until: Instant,
}

impl Waiting {
    /// Starts to wait at `now`.
    pub fn new(now: Instant, scale: &(impl Scale + ?Sized)) -> Self {
        let setting = Setting::STABILITY_WAIT;
        let millis = scale.setting(setting).unwrap_or(setting.default_value());
        Self::lasting(now, Duration::from_millis(millis.unsigned_abs()))
    }

    pub(crate) fn lasting(now: Instant, patience: Duration) -> Self {
        Self { until: now + patience }
    }

    /// Judges one attempt, made at `now`: `Pending` means try again at the next sample.
    pub fn judge(
        self,
        now: Instant,
        attempt: Result<Progress, Refusal>,
    ) -> Poll<Result<Progress, Refusal>> {
        match attempt {
            Err(Refusal::Unstable | Refusal::Busy) if now < self.until => Poll::Pending,
            other => Poll::Ready(other),
        }
    }

    /// When patience runs out.
    pub fn until(self) -> Instant {
        self.until
    }
}

//! What the DFW keeps in the instrument's general-purpose values.

/// The application values, which are stored. They are counted from 1.
pub(super) mod stored {
    pub(crate) const ADDRESS: u8 = 1;
    pub(crate) const BAUD: u8 = 2;
    pub(crate) const STARTUP_PERCENT: u8 = 3;
    pub(crate) const TRACKING_TIME: u8 = 4;
    pub(crate) const EXTRA_STABILITY: u8 = 5;
    /// Four values.
    pub(crate) const CUSTOM_FILTER: u8 = 6;
    /// Three pairs of an id and a value.
    pub(crate) const FILTERS: u8 = 10;
    pub(crate) const OPERATING_MODE: u8 = 16;
    pub(crate) const CONVERSION_FACTOR: u8 = 17;
    /// At 0 V, 10 V, 0 mA and 20 mA.
    pub(crate) const DAC: u8 = 18;
    pub(crate) const IS_VOLTAGE: u8 = 22;
}

/// The held numbers that are drafts: they wait for the command to write and save.
pub(super) const DRAFTS: core::ops::Range<u8> = held::POINTS..40;

/// The held numbers, which all masters share.
pub(super) mod held {
    pub(crate) const PROGRESS: u8 = 0;
    pub(crate) const SHOWS_RECALLED: u8 = 1;
    pub(crate) const POINTS: u8 = 2;
    /// Of three calibration points.
    pub(crate) const FIRST_WEIGHT: u8 = 3;
    pub(crate) const ZERO_SUM: u8 = 6;
    /// Of three calibration points.
    pub(crate) const FIRST_COUNTS: u8 = 7;
    pub(crate) const UNIT: u8 = 10;
    pub(crate) const STEP: u8 = 11;
    pub(crate) const SECOND_STEP: u8 = 12;
    pub(crate) const DECIMALS: u8 = 13;
    /// Of two ranges.
    pub(crate) const RANGE: u8 = 14;
    /// Of eight cells.
    pub(crate) const FIRST_CELL_ZERO: u8 = 16;
    pub(crate) const FILTER: u8 = 24;
    pub(crate) const STARTUP_PERCENT: u8 = 25;
    pub(crate) const STARTUP_ZERO: u8 = 26;
    pub(crate) const ZERO_RANGE: u8 = 27;
    pub(crate) const TRACKING: u8 = 29;
    pub(crate) const STABILITY_BAND: u8 = 30;
    pub(crate) const CALIBRATION_GRAVITY: u8 = 31;
    pub(crate) const LOCAL_GRAVITY: u8 = 32;
}

/// The words of each master's session: the second and the third parameter of a command.
pub(super) mod word {
    pub(crate) const SECOND: u8 = 0;
    pub(crate) const THIRD: u8 = 2;
}

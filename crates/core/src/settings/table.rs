//! Every setting of a scale, declared once.

use self::Class::*;
use super::{
    choices::*,
    setting::{Kind, Setting},
};
use crate::{
    CLASSES, Division, INPUTS, MAX_CELLS, OUTPUTS, POINTS, Unit,
    batching::{FORMULAS, PRODUCTS, Program},
    optional::{ANALOG, APPLICATION, BATCHING, LEGAL, PRESETS, RECORDS, SHOCKS, SWITCHING},
};

/// How much a setting has to do with the weight being right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    /// Says what a count weighs.
    Calibration = 1,
    /// Decides when a weight is valid, stable or zero.
    Metrology = 2,
    /// Has no effect on the weight.
    Operation = 4,
}

/// A [`Kind`] other than a number, without its texts.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Weight = 8,
    Choice = 16,
}

/// What every scale needs to know of a setting.
#[derive(Clone, Copy)]
pub(super) struct Spec {
    pub(super) number: u16,
    pub(super) count: u8,
    /// Its [`Class`] and its [`Form`] share a byte, so that a row takes 16.
    traits: u8,
    pub(super) min: i32,
    pub(super) max: i32,
    pub(super) default: i32,
}

impl Spec {
    pub(super) const fn has_class(&self, class: Class) -> bool {
        self.traits & class as u8 != 0
    }

    pub(super) const fn has_form(&self, form: Form) -> bool {
        self.traits & form as u8 != 0
    }
}

/// What people need to know of it. A firmware that shows no setting links none of this.
pub(super) struct Label {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
}

struct Values {
    kind: Kind,
    min: i32,
    max: i32,
}

const fn number(min: i32, max: i32, decimals: u8, unit: &'static str) -> Values {
    Values { kind: Kind::Number { decimals, unit }, min, max }
}

const fn whole(min: i32, max: i32, unit: &'static str) -> Values {
    number(min, max, 0, unit)
}

const fn weight(min: i32) -> Values {
    Values { kind: Kind::Weight, min, max: 999_999 }
}

const fn choice(names: &'static [&'static str]) -> Values {
    Values { kind: Kind::Choice(names), min: 0, max: names.len() as i32 - 1 }
}

const OFF_ON: Values = choice(&["off", "on"]);
const COUNTS: Values = whole(i32::MIN, i32::MAX, "counts");
const GRAVITY: Values = number(0, 985_000, 5, "m/s²");
const WAIT: Values = whole(0, 3_600_000, "ms");

const LONG_WAIT: Values = whole(0, 6_553_500, "ms");

macro_rules! settings {
    ($($(#[doc = $doc:literal])+ $(alias $alias:literal:)?
       $number:literal $id:ident $name:literal [$count:expr] $values:expr, $default:expr, $class:expr;
    )+) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(super) enum Row { $($id),+ }

        const ROW_COUNT: usize = [$($number),+].len();

        static SPECS: [Spec; ROW_COUNT] = [$(Spec {
            number: $number,
            count: $count as u8,
            traits: $class as u8 | match $values.kind {
                Kind::Number { .. } => 0,
                Kind::Weight => Form::Weight as u8,
                Kind::Choice(_) => Form::Choice as u8,
            },
            min: $values.min,
            max: $values.max,
            default: $default,
        }),+];

        static LABELS: [Label; ROW_COUNT] = [$(Label { name: $name, kind: $values.kind }),+];

        impl Setting {
            $($(#[doc = $doc])+ $(#[doc(alias = $alias)])? pub const $id: Self = Self { row: Row::$id, element: 0 };)+

            /// Those of features that are off too.
            const DECLARED: [Self; ROW_COUNT] = [$(Self::$id),+];

            /// What it does, in a sentence or two.
            pub fn description(self) -> &'static str {
                match self.row { $(Row::$id => concat!($($doc),+),)+ }.trim_start()
            }
        }
    };
}

settings! {
    // number, constant, name, [how many], values, default, class

    /// The largest load that the scale weighs (Max).
    1 CAPACITY "capacity" [1] weight(1), 10_000, Calibration;
    /// The step in which weights are shown (d).
    2 DIVISION "division" [1] choice(Division::NAMES), 6, Calibration;
    /// The unit of all weights. A calibration holds only for the unit that it was made in.
    3 UNIT "unit" [1] choice(Unit::NAMES), 0, Calibration;
    /// How many load cells are converted separately.
    4 CELLS "cells" [1] whole(1, MAX_CELLS as i32, ""), 1, Calibration;
    /// The rate asked of the ADC.
    5 SAMPLE_RATE "sample-rate" [1] whole(1, 2600, "Hz"), 100, Metrology;
    /// The ADC's width. A cell that sits at either end of this range has a fault.
    6 ADC_BITS "adc-bits" [1] whole(8, 32, "bits"), 24, Metrology;
    /// The longest silence of the ADC that is not a fault.
    7 ADC_TIMEOUT "adc-timeout" [1] whole(10, 60_000, "ms"), 500, Metrology;
    /// A cell of a noisy ADC that repeats one value for this long has a fault. 0 is off.
    8 FROZEN_TIME "frozen-time" [1] whole(0, 60_000, "ms"), 400, Metrology;
    /// After power-up or a fault, the weight is valid once it is stable, or after this time
    /// and the filter's window. With 0 it is valid at once.
    9 SETTLE_TIME "settle-time" [1] whole(0, 60_000, "ms"), 2000, Metrology;
    /// How hard the signal is smoothed, from 0 (not at all) to 9 (over 5 s). Setting it sets the
    /// filter's window.
    10 FILTER "filter" [1] whole(0, 9, ""), 4, Operation;
    /// The weight is stable while it has moved no more than this within the stability time.
    /// With 0 it always is.
    11 STABILITY_BAND "stability-band" [1] number(0, 1000, 1, "d"), 10, Metrology;
    /// How long the weight must stay within the stability band. The filter's window is the least.
    12 STABILITY_TIME "stability-time" [1] whole(10, 10_000, "ms"), 500, Metrology;
    /// How long zero, tare and calibration wait for a stable weight before they are refused.
    13 STABILITY_WAIT "stability-wait" [1] whole(0, 60_000, "ms"), 3000, Operation;
    /// How far zeroing and zero tracking together may move the zero, either way.
    14 ZERO_RANGE "zero-range" [1] number(0, 1000, 1, "% of Max"), 20, Metrology;
    /// The scale zeroes itself at power-up, and has no weight until its load is within this range.
    /// 0 is off.
    15 STARTUP_ZERO "startup-zero" [1] number(0, 1000, 1, "% of Max"), 0, Metrology;
    /// How fast the zero follows a stable weight within half a division of it. 0 is off.
    16 ZERO_TRACKING "zero-tracking" [1] number(0, 1000, 2, "d/s"), 0, Metrology;
    /// How far below zero the gross weight is valid. 0 selects the default: the same limit as for
    /// overload, or 9 divisions in legal-for-trade mode.
    17 UNDERLOAD "underload" [1] whole(0, 999_999, "d"), 0, Metrology;
    /// A factor that masters and displays apply to show another unit.
    18 COEFFICIENT "coefficient" [1] number(1, 999_999, 4, ""), 10_000, Operation;
    /// A Modbus master that is silent for this long loses the outputs it set. 0 is off.
    19 MASTER_TIMEOUT "master-timeout" [1] WAIT, 5000, Operation;
    /// What is retained over a restart, besides the settings. A retained zero takes the start-up
    /// zero's place.
    alias "RETAIN":
    20 KEEP "keep" [1] choice(Keep::NAMES), 0, Metrology;
    /// Legal-for-trade mode: it enforces the rules of legal weighing, and lets the seal protect
    /// what bears on the weight.
    alias "LEGAL_FOR_TRADE":
    21 METRIC "metric" [LEGAL] OFF_ON, 0, Metrology;
    /// The least gross weight that is recorded (Min).
    22 MINIMUM_WEIGHT "minimum-weight" [RECORDS] whole(0, 999_999, "d"), 20, Metrology;
    /// How far the load must have moved since the last weighing, before another.
    23 WEIGHING_CHANGE "weighing-change" [RECORDS] whole(0, 999_999, "d"), 20, Metrology;
    /// Writes each weighing to the alibi memory, and gives it an id.
    24 ALIBI "alibi" [RECORDS] OFF_ON, 0, Metrology;
    /// When a stable load is recorded without a command.
    25 AUTO_WEIGHING "auto-weighing" [RECORDS] choice(AutoWeighing::NAMES), 0, Operation;
    /// What the sample of pieces weighs, in the scale's unit.
    26 PIECE_WEIGHT "piece-weight" [RECORDS] number(0, i32::MAX, 4, ""), 0, Operation;
    /// How many pieces that sample has.
    27 PIECE_COUNT "piece-count" [RECORDS] whole(1, 999_999, ""), 1, Operation;

    /// What the peak follows.
    28 PEAK "peak" [1] choice(PeakMode::NAMES), 0, Operation;
    /// How long a tare lasts.
    29 TARE "tare" [1] choice(TareMode::NAMES), 0, Operation;
    /// The rated loads of all cells together, in the scale's unit. With the sensitivity it
    /// calibrates a scale that has no calibration points. 0 is unknown.
    30 CELL_CAPACITY "cell-capacity" [1] number(0, i32::MAX, 3, ""), 0, Calibration;
    /// The cells' mean output at their rated load.
    31 SENSITIVITY "sensitivity" [1] number(1000, 10_000_000, 5, "mV/V"), 200_000, Calibration;
    /// What the ADC reads for 1 mV/V. The default is that of 24 bits at a gain of 128.
    32 COUNTS_PER_MVV "counts-per-mvv" [1] whole(1, i32::MAX, "counts"), 2_147_484, Calibration;
    /// The unit that the calibration was made in. Calibrating sets it.
    33 CALIBRATION_UNIT "calibration-unit" [1] choice(Unit::NAMES), 0, Calibration;
    /// How many digits of the point weights are decimals.
    34 POINT_DECIMALS "point-decimals" [1] whole(0, 4, ""), 0, Calibration;
    /// Gravity where the scale was calibrated: 9.75 or more, or 0 for no correction.
    35 CALIBRATION_GRAVITY "calibration-gravity" [LEGAL] GRAVITY, 0, Calibration;
    /// Gravity where the scale is used: 9.75 or more, or 0 for no correction.
    36 LOCAL_GRAVITY "local-gravity" [LEGAL] GRAVITY, 0, Calibration;
    /// How a scale with range limits chooses its division.
    37 RANGE_MODE "range-mode" [LEGAL] choice(RangeMode::NAMES), 0, Calibration;
/// What the empty scale weighs, for a command to calibrate by data sheet. 0 is unknown.
    38 DEAD_LOAD "dead-load" [1] number(0, i32::MAX, 3, ""), 0, Calibration;
    /// The time that the filter takes the mean over.
    39 FILTER_WINDOW "filter-window" [1] whole(0, 5000, "ms"), 200, Operation;
    /// What a cell reads when the scale is empty.
    40 CELL_ZERO "cell-zero" [MAX_CELLS] COUNTS, 0, Calibration;
    /// How many cells the calibration was made with, while `cells` is another number. The
    /// calibration is suspended until then. Otherwise 0.
    48 CALIBRATION_CELLS "calibration-cells" [1] whole(0, MAX_CELLS as i32, ""), 0, Calibration;
    /// The factor that matches a cell to the others.
    50 CELL_TRIM "cell-trim" [MAX_CELLS] number(250_000, 4_000_000, 6, ""), 1_000_000, Calibration;
    /// The signal of a calibration point: the trimmed sum of the cells, above their zeros.
    60 POINT_COUNTS "point-counts" [POINTS] COUNTS, 0, Calibration;
    /// The weight of a calibration point, with `point-decimals` decimals and without the point.
    /// With 0 it is not in use.
    70 POINT_WEIGHT "point-weight" [POINTS] whole(i32::MIN, i32::MAX, ""), 0, Calibration;

    /// Where the first and the second range end (Max1, Max2). With 0 there is no further range.
    80 RANGE_LIMIT "range-limit" [2 * LEGAL] weight(0), 0, Calibration;
    /// The division above that limit. With 0, the next one in 1-2-5 steps.
    85 RANGE_DIVISION "range-division" [2 * LEGAL] weight(0), 0, Calibration;

/// How far local time is ahead of UTC, for protocols that carry a date.
    90 UTC_OFFSET "utc-offset" [RECORDS] whole(-720, 840, "min"), 0, Operation;
    /// A disturbance of a scale at rest is passed over for this long. 0 is off.
    91 SHOCK_TIME "shock-time" [SHOCKS] whole(0, 10_000, "ms"), 0, Metrology;
    /// The least change that counts as such a disturbance.
    92 SHOCK_BAND "shock-band" [SHOCKS] whole(0, 65_535, "d"), 2, Metrology;
    /// A larger change is never passed over. 0 is no limit.
    93 SHOCK_LIMIT "shock-limit" [SHOCKS] whole(0, 65_535, "d"), 0, Metrology;
    /// For that, the scale is at rest once it has stayed within this band.
    94 SHOCK_REST_BAND "shock-rest-band" [SHOCKS] whole(0, 65_535, "d"), 1, Metrology;
    /// How long it must have stayed there.
    95 SHOCK_REST_TIME "shock-rest-time" [SHOCKS] whole(0, 655_350, "ms"), 500, Metrology;
    /// The weight at which an output switches.
    100 SETPOINT "setpoint" [OUTPUTS] weight(0), 0, Operation;
    /// How far the weight may fall below the setpoint before the output switches back.
    120 HYSTERESIS "hysteresis" [OUTPUTS] weight(0), 0, Operation;
    /// What drives an output.
    140 OUTPUT_FUNCTION "output-function" [OUTPUTS] choice(OutputFunction::NAMES), 0, Operation;
    /// The weight that a setpoint watches.
    160 OUTPUT_SOURCE "output-source" [OUTPUTS] choice(Source::NAMES), 0, Operation;
    /// The side of zero on which a setpoint switches.
    180 OUTPUT_POLARITY "output-polarity" [OUTPUTS] choice(Polarity::NAMES), 0, Operation;
    /// Inverts an output that follows the weight, as a normally closed contact. Without a valid
    /// weight it is still off.
    200 OUTPUT_INVERTED "output-inverted" [OUTPUTS] OFF_ON, 0, Operation;
    /// Lets a setpoint of 0 switch. Otherwise 0 turns it off.
    220 OUTPUT_AT_ZERO "output-at-zero" [OUTPUTS] OFF_ON, 0, Operation;
    /// What an input does.
    240 INPUT_FUNCTION "input-function" [INPUTS] choice(InputFunction::NAMES), 0, Operation;
    /// The product that a feed output serves. With 0, every product.
    260 OUTPUT_PRODUCT "output-product" [OUTPUTS * BATCHING] whole(0, PRODUCTS as i32, ""), 0, Operation;

    /// Lets an output that follows the weight switch on only once that is stable.
    280 OUTPUT_WHEN_STABLE "output-when-stable" [OUTPUTS * SWITCHING] OFF_ON, 0, Operation;
    /// How long its condition must have held before it switches on.
    300 OUTPUT_DELAY "output-delay" [OUTPUTS * SWITCHING] LONG_WAIT, 0, Operation;
    /// How long it then stays on at most. 0 is no limit.
    320 OUTPUT_PULSE "output-pulse" [OUTPUTS * SWITCHING] LONG_WAIT, 0, Operation;
    /// A weight at which a setpoint switches back.
    340 RELEASE "release" [OUTPUTS * SWITCHING] weight(0), 0, Operation;
    /// Uses that weight in place of the hysteresis.
    360 OUTPUT_RELEASES "output-releases" [OUTPUTS * SWITCHING] OFF_ON, 0, Operation;
    /// The inputs that an output with the function `key` follows.
    380 OUTPUT_KEY "output-key" [OUTPUTS * SWITCHING] choice(InputFunction::NAMES), 0, Operation;
    /// What the analog output gives from its zero to its full scale.
    400 ANALOG_RANGE "analog-range" [ANALOG] choice(AnalogRange::NAMES), 0, Operation;
    /// What the analog output follows.
    401 ANALOG_SOURCE "analog-source" [ANALOG] choice(AnalogSource::NAMES), 0, Operation;
    /// The weight at the analog output's zero.
    402 ANALOG_ZERO "analog-zero" [ANALOG] weight(-999_999), 0, Operation;
    /// The weight at its full scale. If both are 0, the capacity.
    403 ANALOG_FULL "analog-full" [ANALOG] weight(-999_999), 0, Operation;
    /// In a custom range, a weight between the two where the line may bend.
    404 ANALOG_MIDDLE "analog-middle" [ANALOG] weight(-999_999), 0, Operation;
    /// A custom range: the level without a weight or in underload, at the zero, at the middle, at
    /// the full scale, and in overload.
    410 ANALOG_LEVEL "analog-level" [5 * ANALOG] number(-240_000, 240_000, 4, "mA or V"), 0, Operation;

    /// A tare that a command can put to use.
    430 STORED_TARE "stored-tare" [9 * PRESETS] weight(0), 0, Operation;
    /// The class of setpoints in use. The first is `setpoint` itself.
    449 SETPOINT_CLASS "setpoint-class" [PRESETS] whole(1, CLASSES as i32, ""), 1, Operation;
    /// The setpoints of the other classes: eight for the second, eight for the third, and so on.
    450 CLASS_SETPOINT "class-setpoint" [(CLASSES - 1) * OUTPUTS * PRESETS] weight(0), 0, Operation;

    /// Whether products are fed onto the scale or out of it.
    600 BATCH_PROGRAM "batch-program" [BATCHING] choice(Program::NAMES), 0, Operation;
    /// How many products there are.
    601 PRODUCTS "products" [BATCHING] whole(1, PRODUCTS as i32, ""), 1, Operation;
    /// The recipe that a start runs.
    alias "BATCH_RECIPE":
    602 BATCH_FORMULA "batch-formula" [BATCHING] whole(1, FORMULAS as i32, ""), 1, Operation;
    /// How many cycles a start runs. With 0, until it is stopped.
    603 BATCH_CYCLES "batch-cycles" [BATCHING] whole(0, 999_999, ""), 1, Operation;
    /// The scale counts as empty up to this gross weight.
    604 EMPTY_WEIGHT "empty-weight" [BATCHING] weight(0), 10, Operation;
    /// A cycle that loads does not start with more than this on the scale. 0 is off.
    605 START_LIMIT "start-limit" [BATCHING] weight(0), 0, Operation;
    /// How long after the feed output has gone off the weight is judged, once it is stable.
    606 BATCH_WAIT "batch-wait" [BATCHING] WAIT, 1000, Operation;
    /// The longest wait for a feed to move the weight by 5 d, or for a stable weight. 0 is off.
    607 BATCH_TIMEOUT "batch-timeout" [BATCHING] WAIT, 10_000, Operation;
    /// How long the cycle-end output stays on once the scale is empty, or after an unloading.
    608 DISCHARGE_TIME "discharge-time" [BATCHING] WAIT, 500, Operation;
    /// The longest wait for the discharge to move the weight by 5 d. 0 is off.
    609 DISCHARGE_TIMEOUT "discharge-timeout" [BATCHING] WAIT, 0, Operation;
    /// How much of a dose's error corrects the in-flight amount. The first corrects in full.
    /// 0 is off.
    610 IN_FLIGHT_LEARNING "in-flight-learning" [BATCHING] whole(0, 100, "%"), 50, Operation;
    /// A larger in-flight amount is an alarm, and is not learnt. 0 is off.
    611 IN_FLIGHT_LIMIT "in-flight-limit" [BATCHING] weight(0), 0, Operation;
    /// Waits after each product until it is told to proceed.
    612 BATCH_HOLD "batch-hold" [BATCHING] OFF_ON, 0, Operation;
    /// Waits after each cycle until a master confirms that it has read the results.
    613 BATCH_CONFIRM "batch-confirm" [BATCHING] OFF_ON, 0, Operation;
    /// A scale that unloads is refilled before a cycle if it holds less than this, or too little.
    614 REFILL_BELOW "refill-below" [BATCHING] weight(0), 0, Operation;
    /// The gross weight at which the refill ends. 0 is off.
    615 REFILL_UNTIL "refill-until" [BATCHING] weight(0), 0, Operation;
    /// Tells masters that program by product that a recipe's steps have an order of their own.
    616 BATCH_STEPS "batch-steps" [BATCHING] OFF_ON, 0, Operation;
    /// How much of a product still arrives after its feed is switched off, until that has been
    /// learnt.
    620 IN_FLIGHT "in-flight" [PRODUCTS * BATCHING] weight(0), 0, Operation;
    /// How much of a product is fed finely, unless the step has a preset.
    640 FINE_FEED "fine-feed" [PRODUCTS * BATCHING] weight(0), 0, Operation;
    /// A dose that is further than this from its target is an alarm. 0 is off.
    660 TOLERANCE "tolerance" [PRODUCTS * BATCHING] weight(0), 0, Operation;
    /// A cycle that would leave less of a product in stock is an alarm. 0 is off.
    680 MINIMUM_STOCK "minimum-stock" [PRODUCTS * BATCHING] weight(0), 0, Operation;
    /// A number that is only stored. A compatible profile's page says which it uses, and for what.
    700 APPLICATION "application" [24 * APPLICATION] whole(i32::MIN, i32::MAX, ""), 0, Operation;
}

/// Where each row starts in an array of all values, and after them that array's length.
#[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
const STARTS: [u16; ROW_COUNT + 1] = {
    let mut starts = [0; ROW_COUNT + 1];
    let mut row = 0;
    while row < ROW_COUNT {
        starts[row + 1] = starts[row] + SPECS[row].count as u16;
        row += 1;
    }
    starts
};

pub(crate) const SLOTS: usize = STARTS[ROW_COUNT] as usize;

/// The setting in each slot. A table takes less code to walk through than rows within rows.
#[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
pub(super) static EVERY: [Setting; SLOTS] = {
    let (mut every, mut row, mut slot) = ([Setting::CAPACITY; SLOTS], 0, 0);
    while slot < SLOTS {
        while STARTS[row + 1] as usize <= slot {
            row += 1;
        }
        every[slot] = Setting::DECLARED[row].nth((slot - STARTS[row] as usize) as u8);
        slot += 1;
    }
    every
};

/// The rows that this build has, and how many they are.
#[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
const BUILT: ([Setting; ROW_COUNT], usize) = {
    let (mut built, mut count, mut row) = (Setting::DECLARED, 0, 0);
    while row < ROW_COUNT {
        built[count] = Setting::DECLARED[row];
        count += (SPECS[row].count != 0) as usize;
        row += 1;
    }
    (built, count)
};

#[allow(clippy::indexing_slicing, reason = "the tables have an entry for every row")]
impl Setting {
    /// The first of each setting, in the order of their numbers.
    pub const ROWS: &[Self] = BUILT.0.split_at(BUILT.1).0;
    pub(super) const fn spec(self) -> &'static Spec {
        &SPECS[self.row as usize]
    }

    pub(super) const fn label(self) -> &'static Label {
        &LABELS[self.row as usize]
    }

    /// Its place in an array of all values.
    #[inline]
    pub(crate) fn slot(self) -> Option<usize> {
        let slot = STARTS[self.row as usize] + u16::from(self.element);
        (slot < STARTS[self.row as usize + 1]).then_some(slot.into())
    }
}

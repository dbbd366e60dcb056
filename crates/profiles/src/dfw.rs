//! The Dini Argeo DFW.

mod alibi;
mod analog;
mod calibration;
mod commands;
mod contacts;
mod parameters;
mod registers;
mod scratch;

use tarebus_core::{
    Quantity, Refusal, Setting, Status,
    setting::{OutputFunction, Polarity},
};

use self::scratch::{DRAFTS, held, stored};
use crate::{
    Condition::{Any, Negative, When},
    Flag, Point, Profile, View, WordOrder,
    coding::{application, each},
    quirks::{CodeQuirks, Quirks},
    table::join,
};

/// Speaks the Modbus protocol of the Dini Argeo DFW.
pub static DINI_DFW: Profile = {
    let profile = Profile::new("dini-dfw")
        .with_contacts(4, 8)
        .with_defaults(DEFAULTS)
        .with_commands(&[commands::COMMANDS])
        .with_result_word()
        .with_modbus(registers::MAP);
    Profile { quirks: QUIRKS, ..profile }
};

const QUIRKS: Quirks = Quirks {
    epilogue: Some(commands::epilogue),
    codes: CodeQuirks { follow_argument: &[commands::ACQUIRE], ..CodeQuirks::NONE },
    modbus: registers::QUIRKS,
    ..Quirks::NONE
};

const ADDRESS: Setting = application(stored::ADDRESS);
const BAUD: Setting = application(stored::BAUD);
const STARTUP_PERCENT: Setting = application(stored::STARTUP_PERCENT);
const TRACKING_TIME: Setting = application(stored::TRACKING_TIME);
const EXTRA_STABILITY: Setting = application(stored::EXTRA_STABILITY);
const FILTERS: Setting = application(stored::FILTERS);
const DAC: Setting = application(stored::DAC);
const IS_VOLTAGE: Setting = application(stored::IS_VOLTAGE);

const PROGRESS: Point = Point::Held(held::PROGRESS);
const SHOWS_RECALLED: Point = Point::Held(held::SHOWS_RECALLED);

const DEFAULTS: &[(Setting, i32)] = &join!(
    &[
        (Setting::ALIBI, 1),
        (Setting::SAMPLE_RATE, 80),
        (STARTUP_PERCENT, 10),
        (TRACKING_TIME, 1000),
        (DAC.nth(DAC.element() + 1), 63_300),
        (DAC.nth(DAC.element() + 3), 58_200),
    ],
    &each::<8>(Setting::OUTPUT_FUNCTION, OutputFunction::Master.code()),
    &each::<6>(Setting::OUTPUT_POLARITY, Polarity::Positive.code()),
);

/// The register has no bit for a fault, so that shows as underload and overload at once.
const STATUS: Point = Point::Flags(&[
    Flag::new(0, Negative(Quantity::Net)),
    Flag::new(1, Negative(Quantity::Gross)),
    Flag::new(2, Any(Status::STABLE)),
    Flag::new(3, Any(NO_WEIGHT.union(Status::UNDERLOAD))),
    Flag::new(4, Any(NO_WEIGHT.union(Status::OVERLOAD))),
    Flag::new(5, Any(Status::NET)),
    Flag::new(6, Any(Status::PRESET_TARE)),
    Flag::new(7, When(|view| view.reading().gross().is_some_and(|it| it.value().digits() == 0))),
    Flag::new(8, When(|view| view.reading().get(Quantity::Inputs) & 1 != 0)),
    Flag::new(9, When(|view| view.reading().get(Quantity::Inputs) & 2 != 0)),
    Flag::new(12, When(|view| view.word_order == WordOrder::LowFirst)),
]);
const NO_WEIGHT: Status = Status::FAULTS.union(Status::EMULATED);

/// Beside weights of one word, one that does not fit is an overload.
fn short_status(view: &View<'_>) -> i64 {
    let weights = [Quantity::Gross, Quantity::Net, Quantity::Tare].map(|it| view.reading().get(it));
    view.get(&STATUS) | i64::from(weights.iter().any(|it| it.unsigned_abs() > 0xFFFF)) << 4
}

/// The last command, its result, and how many there have been.
fn command_status(view: &View<'_>) -> i64 {
    use Refusal::*;
    let (code, outcome) = view.last_command();
    let result = match outcome {
        Ok(()) => 0,
        Err(Cancelled) => 1,
        Err(
            OutOfRange | WrongUnit | CapacityAndDivision | PointsConflict | RangesConflict
            | NotFound | Damaged,
        ) => 2,
        Err(Unsupported) => 4,
        Err(_) => 3,
    };
    i64::from(code & 0xFF) << 8 | result << 4 | view.get(&Point::Result) >> 8 & 0x0F
}

use tarebus_core::{Command, Quantity, Setting, Status};
use tarebus_device::dictionary::{
    Access,
    DataType::{F32, I32, U8, U32},
    Entry, Field, Object,
};

use super::{coding, is_in_zero_band};
use crate::{Condition, Flag, ObjectMap, Point, View};

pub(super) const MAP: ObjectMap = ObjectMap::new(OBJECTS);

/// An object whose one value is at sub-index 1.
const fn single(index: u16, entry: Entry, point: Point) -> Object<Point> {
    Object::array(index, 1, entry, point)
}

/// An entry that takes a signature.
const fn command(name: &'static str) -> Entry {
    Entry::parameter(name, U32).without_default()
}

const OBJECTS: &[Object<Point>] = &[
    single(
        0x2001,
        Entry::parameter("Load cell capacity", U32).with_limits(1, 500_000),
        coding::CAPACITY,
    ),
    single(0x2002, Entry::parameter("Load cell sensitivity", F32), SENSITIVITY),
    single(
        0x2003,
        Entry::parameter("Weight division value", U8).with_limits(0, 17),
        Point::Setting(Setting::DIVISION),
    ),
    Object::array_of(0x2004, "Weight calibration", WEIGHT_CALIBRATION),
    Object::array_of(0x2005, "Zero calibration", ZERO_CALIBRATION),
    single(
        0x2008,
        Entry::parameter("Number of cells", U8).with_limits(1, 8),
        Point::Setting(Setting::CELLS),
    ),
    single(
        0x2009,
        Entry::input("Cell identification register", U8),
        Point::Quantity(Quantity::FaultyCells),
    ),
    single(
        0x200A,
        Entry::parameter("Value of sample weight", U32).with_limits(0, 999_999),
        Point::SampleWeight,
    ),
    single(0x200B, command("Semi-automatic zero"), Point::Trigger(*b"zero", |_| Command::Zero)),
    single(0x6114, Entry::parameter("AI ADC sample rate", U32).with_limits(0, 4), coding::RATE),
    single(
        0x6132,
        Entry::new("AI decimal digits PV", U8, Access::ReadOnly),
        Point::Quantity(Quantity::Decimals),
    ),
    single(0x6150, Entry::input("AI status", U8), Point::Flags(STATUS)),
    single(
        0x61A1,
        Entry::parameter("AI filter constant", U8).with_limits(0, 9),
        Point::Setting(Setting::FILTER),
    ),
    Object::array_of(0x9130, "AI input PV", WEIGHTS),
];

const WEIGHT_CALIBRATION: &[Field<Point>] = &[
    Field::new(
        1,
        command("All cells, each with the sample weight"),
        Point::Trigger(*b"span", span_all),
    ),
    Field::run(2, 9, command("Cell"), Point::Trigger(*b"span", span_one)),
];

fn span_all(view: &View<'_>) -> Command {
    Command::CalibrateEveryCell(view.weight(Point::SampleWeight))
}

fn span_one(view: &View<'_>) -> Command {
    Command::CalibrateCellSpan(view.element(), view.weight(Point::SampleWeight))
}

const ZERO_CALIBRATION: &[Field<Point>] = &[
    Field::new(1, command("All cells"), Point::Trigger(*b"zero", |_| Command::CalibrateZero)),
    Field::run(
        2,
        9,
        command("Cell"),
        Point::Trigger(*b"zero", |view| Command::CalibrateCellZero(view.element())),
    ),
];

const WEIGHTS: &[Field<Point>] = &[
    Field::new(1, Entry::input("Total weight", I32), Point::Quantity(Quantity::Gross)),
    Field::run(2, 9, Entry::input("Cell weight", I32), Point::Quantity(Quantity::CellWeight(0))),
];

const STATUS: &[Flag] = &[
    Flag::new(0, Condition::Any(Status::FAULTS)),
    Flag::new(1, Condition::Any(Status::OVERLOAD)),
    Flag::new(2, Condition::Any(Status::UNDERLOAD)),
    Flag::new(3, Condition::Any(Status::UNSAVED)),
    Flag::new(4, Condition::When(is_in_zero_band)),
];

/// The bits of a REAL32, in mV/V.
const SENSITIVITY: Point = Point::Coded(
    |view| (view.setting(Setting::SENSITIVITY) as f32 / 1e5).to_bits().into(),
    |view, bits, changes| {
        coding::set_sensitivity(view, (f32::from_bits(bits as u32) * 1e5 + 0.5) as i64, changes)
    },
);

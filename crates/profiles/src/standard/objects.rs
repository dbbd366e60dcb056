use tarebus_core::{Command, MAX_CELLS, Quantity, Setting, Status, Unit};
use tarebus_device::dictionary::{
    Access,
    DataType::{self, I32, U8, U16, U32},
    Entry, Field, Object,
};

use super::{
    ALL_STATUS, STATUS,
    values::{VALUES, Value},
};
use crate::{
    Condition, Flag, ObjectMap, Point, View,
    table::{join, map},
};

pub(super) const MAP: ObjectMap = ObjectMap::new(OBJECTS)
    .with_image(&[TO_MASTER, FROM_MASTER])
    .with_steady(&[TO_MASTER, 0x2010, 0x2011, 0x2013, 0x6150, 0x9130, 0x9140]);

pub(super) const TO_MASTER: u16 = 0x2000;
pub(super) const FROM_MASTER: u16 = 0x2001;

const fn input(sub: u8, name: &'static str, data_type: DataType, point: Point) -> Field<Point> {
    Field::new(sub, Entry::input(name, data_type), point)
}

const FIXED: &[Object<Point>] = &[
    Object::record(
        TO_MASTER,
        "To the master",
        &[
            input(1, "Gross", I32, Point::Quantity(Quantity::Gross)),
            input(2, "Net", I32, Point::Quantity(Quantity::Net)),
            input(3, "Exchange", I32, Point::Answer),
            input(4, "Status", U16, STATUS),
            input(5, "Inputs", U16, Point::Quantity(Quantity::Inputs)),
            input(6, "Outputs", U16, Point::Quantity(Quantity::Outputs)),
            input(7, "Command result", U16, Point::Result),
        ],
    ),
    Object::record(
        FROM_MASTER,
        "From the master",
        &[
            Field::new(1, Entry::output("Command", U16), Point::Command),
            Field::new(2, Entry::output("Outputs", U16), Point::OutputsWord),
            Field::new(3, Entry::output("Exchange", I32), Point::Argument),
        ],
    ),
    Object::variable(0x2010, Entry::input("Peak", I32), Point::Quantity(Quantity::Peak)),
    Object::variable(0x2011, Entry::input("Tare", I32), Point::Quantity(Quantity::Tare)),
    Object::variable(
        0x2012,
        Entry::input("Faulty cells", U8),
        Point::Quantity(Quantity::FaultyCells),
    ),
    Object::variable(0x2013, Entry::input("Scale status", U32), ALL_STATUS),
    Object::variable(0x2014, Entry::parameter("Sample weight", I32), Point::SampleWeight),
    Object::variable(0x2015, Entry::parameter("Preset tare", I32), Point::PresetTare),
    Object::array(
        0x2020,
        MAX_CELLS as u8,
        Entry::input("Cell weight", I32),
        Point::Quantity(Quantity::CellWeight(0)),
    ),
    Object::array(
        0x2021,
        MAX_CELLS as u8,
        Entry::input("Cell counts", I32),
        Point::Quantity(Quantity::CellCounts(0)),
    ),
];

const fn setting(first: Setting) -> Object<Point> {
    let entry = Entry::parameter(first.name(), I32)
        .with_limits(*first.range().start(), *first.range().end());
    match first.count() {
        1 => Object::variable(0x3000 + first.number(), entry, Point::Setting(first)),
        count => Object::array(0x3000 + first.number(), count, entry, Point::Setting(first)),
    }
}

const fn value(Value { number, name, data_type, point }: Value) -> Object<Point> {
    let entry = if point.is_writable() {
        Entry::parameter(name, data_type)
    } else {
        Entry::input(name, data_type)
    };
    Object::variable(0x2100 + number, entry, point)
}

const AI_STATUS: &[Flag] = &[
    Flag::new(0, Condition::Any(Status::INVALID)),
    Flag::new(1, Condition::Any(Status::OVERLOAD)),
    Flag::new(2, Condition::Any(Status::UNDERLOAD)),
];

/// As CiA 303-2 codes it: the power of ten, then the unit. 0 for one that it has no code for.
fn physical_unit(view: &View<'_>) -> i64 {
    match view.reading().unit() {
        Unit::Kilogram => 0x0002_0000,
        Unit::Gram => 0xFD02_0000,
        Unit::Tonne => 0x0302_0000,
        Unit::Newton => 0x0021_0000,
        Unit::Litre => 0x0044_0000,
        Unit::Bar => 0x004E_0000,
        _ => 0,
    }
}

const DS404: &[Object<Point>] = &[
    Object::array(
        0x6125,
        1,
        Entry::new("AI autozero", U32, Access::WriteOnly),
        Point::Trigger(*b"zero", |_| Command::Zero),
    ),
    Object::array(
        0x6131,
        1,
        Entry::new("AI physical unit PV", U32, Access::ReadOnly),
        Point::Computed(physical_unit),
    ),
    Object::array(
        0x6132,
        1,
        Entry::new("AI decimal digits PV", U8, Access::ReadOnly),
        Point::Quantity(Quantity::Decimals),
    ),
    Object::array(
        0x6139,
        1,
        Entry::new("AI autotare", U32, Access::WriteOnly),
        Point::Trigger(*b"tara", |_| Command::Tare),
    ),
    Object::array(0x6150, 1, Entry::input("AI status", U8), Point::Flags(AI_STATUS)),
    Object::array(0x9130, 1, Entry::input("AI input PV", I32), Point::Quantity(Quantity::Gross)),
    Object::array(0x9140, 1, Entry::input("AI net PV", I32), Point::Quantity(Quantity::Net)),
];

const NUMBERED: &[Object<Point>] = &map!(VALUES, value);
const SETTINGS: &[Object<Point>] = &map!(Setting::ROWS, setting);
const OBJECTS: &[Object<Point>] = &join!(FIXED, NUMBERED, SETTINGS, DS404);

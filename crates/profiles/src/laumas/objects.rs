//! The objects that the W series and the TLB have in common.

use tarebus_device::dictionary::{
    DataType::{U8, U16, U32},
    Entry, Field, Object,
};

use super::family::{GROSS, INPUTS, NET, OUTPUTS};
use crate::{ObjectMap, Point};

const FROM_MASTER: &[Field<Point>] = &[
    Field::new(1, Entry::output("Command Register", U16), Point::Command),
    Field::new(2, Entry::output("Digital Outputs Command", U16), Point::OutputsWord),
    Field::new(3, Entry::output("Exchange Register", U32), Point::Argument),
];

const WEIGHTS: &[Field<Point>] = &[
    Field::new(1, Entry::input("Gross Weight", U32), GROSS),
    Field::new(2, Entry::input("Net Weight", U32), NET),
];

/// Object 4101h, with the instrument's own status register.
pub(super) const fn registers(status: Point) -> [Field<Point>; 4] {
    [
        Field::new(1, Entry::input("Exchange Register", U32), Point::Answer),
        Field::new(2, Entry::input("Status Register", U16), status),
        Field::new(3, Entry::input("Digital Inputs status", U8), INPUTS),
        Field::new(4, Entry::input("Digital Outputs status", U8), OUTPUTS),
    ]
}

pub(super) const fn objects(registers: &'static [Field<Point>]) -> [Object<Point>; 3] {
    [
        Object::record(0x4000, "Input data", FROM_MASTER),
        Object::record(0x4100, "Weights", WEIGHTS),
        Object::record(0x4101, "Registers", registers),
    ]
}

pub(super) const fn map(objects: &'static [Object<Point>]) -> ObjectMap {
    ObjectMap::new(objects).with_image(&[0x4000, 0x4100, 0x4101])
}

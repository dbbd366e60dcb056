//! What the W series and the TLB have in common, and the standard profile does not.

use tarebus_core::{
    Quantity, Setting, Status, Unit,
    setting::{AnalogRange, InputFunction},
};
use tarebus_device::dictionary::DataType::{I32, U8, U16, U32};

use super::WEIGHT_STATUS;
use crate::{Condition::Any, Flag, ImageField, Point, View};

pub(super) const GROSS: Point = Point::Magnitude(Quantity::Gross);
pub(super) const NET: Point = Point::Magnitude(Quantity::Net);
pub(super) const INPUTS: Point = Point::Quantity(Quantity::Inputs);
pub(super) const OUTPUTS: Point = Point::Quantity(Quantity::Outputs);

pub(super) const STATUS: Point =
    Point::Computed(|view| view.get(&WEIGHT_STATUS) | view.get(&FAULTS));

/// The register has no bit for "not valid", so every reason for that goes to the nearest fault bit.
const FAULTS: Point = Point::Flags(&[
    Flag::new(
        0,
        Any(Status::CELL_FAULT
            .union(Status::EMULATED)
            .union(Status::NOT_CALIBRATED)
            .union(Status::STORAGE_FAULT)),
    ),
    Flag::new(
        1,
        crate::Condition::When(|view| {
            let status = view.reading().status();
            status.contains(Status::STARTING) && !status.contains(Status::CELL_FAULT)
                || status.contains(Status::ADC_FAULT)
        }),
    ),
    Flag::new(4, Any(Status::UNDERLOAD)),
]);

/// The class of setpoints that masters read and write: the one in use, until they choose.
pub(super) const CLASS: Point = Point::Draft(0, &Point::Setting(Setting::SETPOINT_CLASS));

pub(super) const fn setpoint<const FIRST: u8>() -> Point {
    fn of(view: &View<'_>, first: u8) -> Setting {
        Setting::setpoint(view.at(0_u16).get(&CLASS) as u8, view.number(first))
    }
    Point::Coded(
        |view| view.setting(of(view, FIRST)).into(),
        |view, value, changes| changes.set(of(view, FIRST), value),
    )
}

/// The units have the codes of the vocabulary; the divisions run the other way, from 100 down.
pub(super) fn unit_and_division(view: &View<'_>) -> i64 {
    let unit = view.reading().weight(0).unit().code().min(Unit::Other.code());
    ((unit << 8) | (18 - view.reading().division().code())).into()
}

/// The 16 bytes to the master, on the buses that give the contacts a byte each way.
pub(super) const fn short_image(status: Point) -> [ImageField; 6] {
    [
        ImageField::new("Gross weight", U32, GROSS),
        ImageField::new("Net weight", U32, NET),
        ImageField::new("Exchange", I32, Point::Answer),
        ImageField::new("Status", U16, status),
        ImageField::new("Inputs", U8, INPUTS),
        ImageField::new("Outputs", U8, OUTPUTS),
    ]
}

pub(super) const ANALOG: (Setting, i32) = (Setting::ANALOG_RANGE, AnalogRange::Current4To20.code());

pub(super) const fn input(number: u8, function: InputFunction) -> (Setting, i32) {
    (Setting::INPUT_FUNCTION.nth(number - 1), function.code())
}

#[cfg(feature = "canopen")]
pub(super) mod canopen {
    use tarebus_canopen::{Declaration, Pdo};
    use tarebus_device::dictionary::{
        Address,
        DataType::{U8, U16, U32},
        Entry, Field, Object,
    };

    use super::{GROSS, INPUTS, NET, OUTPUTS};
    use crate::{ObjectMap, Point};

    pub(in crate::laumas) const DECLARATION: Declaration = Declaration::new()
        .with_transmit_pdos(&[
            Pdo::new(&[at(0x4100, 1), at(0x4100, 2)]).with_type(1),
            Pdo::new(&[at(0x4101, 1), at(0x4101, 2), at(0x4101, 3), at(0x4101, 4)]).with_type(1),
        ])
        .with_receive_pdos(
            &[Pdo::new(&[at(0x4000, 1), at(0x4000, 2), at(0x4000, 3)]).with_type(1)],
        );

    const fn at(index: u16, sub: u8) -> Address {
        Address::new(index, sub)
    }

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
    pub(in crate::laumas) const fn registers(status: Point) -> [Field<Point>; 4] {
        [
            Field::new(1, Entry::input("Exchange Register", U32), Point::Answer),
            Field::new(2, Entry::input("Status Register", U16), status),
            Field::new(3, Entry::input("Digital Inputs status", U8), INPUTS),
            Field::new(4, Entry::input("Digital Outputs status", U8), OUTPUTS),
        ]
    }

    pub(in crate::laumas) const fn objects(
        registers: &'static [Field<Point>],
    ) -> [Object<Point>; 3] {
        [
            Object::record(0x4000, "Input data", FROM_MASTER),
            Object::record(0x4100, "Weights", WEIGHTS),
            Object::record(0x4101, "Registers", registers),
        ]
    }

    pub(in crate::laumas) const fn map(objects: &'static [Object<Point>]) -> ObjectMap {
        ObjectMap::new(objects).with_image(&[0x4000, 0x4100, 0x4101])
    }
}

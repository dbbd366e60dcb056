//! What the W series and the TLB have in common, and the standard profile does not.

use tarebus_core::{
    Command, Quantity, Refusal, Setting, Status, Unit,
    setting::{AnalogRange, InputFunction},
};
use tarebus_device::dictionary::DataType::{I32, U8, U16, U32};

use super::WEIGHT_STATUS;
use crate::{
    Action::Do, Code, Condition::Any, Control, Flag, ImageField, Point, View, action::Begun,
};

/// It takes the place of the standard profile's, so it goes before that.
pub(super) const BACK_TO_DATA_SHEET: Code = Code::new(104, Do(back_to_data_sheet));

/// Without a data sheet, this would save a scale that has no calibration.
fn back_to_data_sheet(control: &mut Control<'_>) -> Begun {
    match control.view().setting(Setting::CELL_CAPACITY) {
        0 => Err(Refusal::Disabled),
        _ => control.command(Command::ClearPoints),
    }
}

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

/// The held number that has the chosen class of setpoints.
const CHOSEN_CLASS: u8 = 0;
/// The exchange registers after the first two, in the first words of each master's session.
#[cfg(any(feature = "modbus", feature = "laumas-w"))]
pub(super) const MORE_EXCHANGE: Point = Point::Word(0);

/// The class of setpoints that masters read and write: the one in use, until they choose.
pub(super) const CLASS: Point =
    Point::Draft(CHOSEN_CLASS, &Point::Setting(Setting::SETPOINT_CLASS));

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
    let unit = view.reading().unit().code().min(Unit::Other.code());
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
    use tarebus_device::dictionary::Address;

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
}

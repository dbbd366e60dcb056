//! The standard profile: one process image on every bus, and every setting within reach.
//!
//! It keeps the status bits and command codes of the Laumas instruments. Unlike them it has signed
//! weights, one bit that says whether the weight is valid, and a result for every command.
//! [`Inputs`] and [`Outputs`] are its image as a master written in Rust sees it.

mod commands;
#[cfg(feature = "dictionary")]
mod objects;
#[cfg(feature = "canopen")]
mod pdos;
#[cfg(feature = "modbus")]
mod registers;
mod typed;
mod values;
mod wire;

use tarebus_core::{Quantity, Status};
use tarebus_device::{
    Bus,
    dictionary::DataType::{I32, U16},
};

pub use self::typed::{Inputs, Outputs, StatusWord};
pub use self::wire::{InputImage, IoWord, OutputImage, zerocopy};
use crate::{Condition, Flag, ImageField, Module, Point, Profile, ds404, laumas};

/// The standard profile. See the [module](crate::standard).
pub static STANDARD: Profile = {
    let profile = Profile::new("standard")
        .with_commands(commands::TABLES)
        .with_images(IMAGES)
        .with_device_type(ds404::DEVICE_TYPE)
        .with_emergencies(
            &[ds404::SENSOR_FAULT, ds404::OVERLOAD, ds404::DATA_SET],
            &[ds404::NO_SIGNAL, Status::OVERLOAD, NOT_SET_UP],
        )
        .with_result_word()
        .saving_calibration();
    #[cfg(feature = "modbus")]
    let profile = profile.with_modbus(registers::MAP);
    #[cfg(feature = "dictionary")]
    let profile = profile.with_objects(objects::MAP);
    #[cfg(feature = "canopen")]
    let profile = profile.with_canopen(&pdos::DECLARATION);
    #[cfg(feature = "profinet")]
    let profile = profile.with_setting_records(1000);
    profile
};

const IMAGES: &[(&[Bus], &[Module])] = {
    use Bus::*;
    &[(
        &[Other, Ethercat, EthernetIp, Profinet, Profibus, DeviceNet, Powerlink],
        &[Module::new("Weighing", TO_MASTER, laumas::FROM_MASTER)],
    )]
};

const STATUS: Point =
    Point::Computed(|view| view.get(&laumas::WEIGHT_STATUS) | view.get(&OWN_STATUS));

const OWN_STATUS: Point = Point::Flags(&[
    Flag::new(0, Condition::Any(Status::CELL_FAULT.union(Status::EMULATED))),
    Flag::new(1, Condition::Any(Status::ADC_FAULT)),
    Flag::new(6, Condition::Any(Status::UNDERLOAD)),
    Flag::new(13, Condition::None(Status::INVALID)),
    Flag::new(14, Condition::Any(Status::STARTING.union(NOT_SET_UP))),
    Flag::new(15, Condition::When(|view| view.news.pulse(view.reading().at()))),
]);

const NOT_SET_UP: Status = Status::NOT_CALIBRATED.union(Status::STORAGE_FAULT);
const ALL_STATUS: Point = Point::Computed(|view| view.reading().status().bits().into());

const TO_MASTER: &[ImageField] = &[
    ImageField::new("Gross", I32, Point::Quantity(Quantity::Gross)),
    ImageField::new("Net", I32, Point::Quantity(Quantity::Net)),
    ImageField::new("Exchange", I32, Point::Answer),
    ImageField::new("Status", U16, STATUS),
    ImageField::new("Inputs", U16, Point::Quantity(Quantity::Inputs)),
    ImageField::new("Outputs", U16, Point::Quantity(Quantity::Outputs)),
    ImageField::new("Command result", U16, Point::Result),
];

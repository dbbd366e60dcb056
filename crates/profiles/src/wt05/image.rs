//! The WT 05's image on the cyclic buses: 16-bit registers, high word and high byte first.

use tarebus_core::{Command, MAX_CELLS, Quantity, Setting, Status, Weight};
use tarebus_device::{
    Bus,
    dictionary::DataType::{I16, U16},
};

use super::scratch::word;
use super::{coding, is_in_zero_band};
use crate::{
    Action::{Copy, Do, Make, Run},
    Code, Condition, Flag, ImageField, Module, Point, View,
    table::concat,
};

pub(super) const IMAGES: &[(&[Bus], &[Module])] = &[(
    &[Bus::Other, Bus::Ethercat, Bus::EthernetIp, Bus::Profinet, Bus::Profibus],
    &[Module::new("Registers", &FOUR_CHANNELS, FROM_MASTER)],
)];

const TOTAL: Point = Point::Quantity(Quantity::Gross);

const fn register(name: &'static str, point: Point) -> ImageField {
    ImageField::new(name, U16, point)
}

const fn computed(name: &'static str, get: fn(&View<'_>) -> i64) -> ImageField {
    register(name, Point::Computed(get))
}

pub(super) const STATUS: &[Flag] = &[
    Flag::new(0, Condition::Any(Status::STABLE)),
    Flag::new(1, Condition::When(is_in_zero_band)),
    Flag::new(2, Condition::Any(Status::EMULATED)),
    Flag::new(3, Condition::Any(Status::UNDERLOAD)),
    Flag::new(4, Condition::Any(Status::OVERLOAD)),
    Flag::new(5, Condition::Any(Status::FAULTS)),
];

const HEAD: &[ImageField] = &[
    register("Status", Point::Flags(STATUS)),
    computed("Total weight MSW", |view| view.get(&TOTAL) >> 16 & 0xFFFF),
    computed("Total weight LSW", |view| view.get(&TOTAL) & 0xFFFF),
];

const fn channel<const CELL: u8>(name: &'static str) -> ImageField {
    ImageField::new(name, I16, Point::Computed(|view| coding::channel(&view.at(CELL))))
}

const LOW_CHANNELS: &[ImageField] = &[
    channel::<0>("Channel 1"),
    channel::<1>("Channel 2"),
    channel::<2>("Channel 3"),
    channel::<3>("Channel 4"),
];
const HIGH_CHANNELS: &[ImageField] = &[
    channel::<4>("Channel 5"),
    channel::<5>("Channel 6"),
    channel::<6>("Channel 7"),
    channel::<7>("Channel 8"),
];

const TAIL: &[ImageField] = &[
    register("Filter", Point::Setting(Setting::FILTER)),
    register("Average sensitivity", coding::SENSITIVITY),
    computed("Cell range MSW", |view| view.get(&coding::CAPACITY) >> 16),
    computed("Cell range LSW", |view| view.get(&coding::CAPACITY) & 0xFFFF),
    register("Number of channels", Point::Setting(Setting::CELLS)),
    register("Division value", Point::Setting(Setting::DIVISION)),
    register("Cell situation", coding::CELL_SITUATION),
    register("Profibus address", coding::ADDRESS),
    register("RS485 baud rate", coding::BIT_RATE),
    computed("Firmware release", coding::firmware),
];

const FOUR_CHANNELS: [ImageField; 17] = concat(&[HEAD, LOW_CHANNELS, TAIL]);
pub(super) const EIGHT_CHANNELS: [ImageField; 21] =
    concat(&[HEAD, LOW_CHANNELS, HIGH_CHANNELS, TAIL]);

const FROM_MASTER: &[ImageField] = &[
    register("Command", Point::Command),
    register("Data MSW", Point::Word(word::DATA)),
    register("Data LSW", Point::Word(word::DATA + 1)),
    register("Filter", Point::Word(word::FILTER)),
    register("Average sensitivity", Point::Word(word::SENSITIVITY)),
    register("Cell capacity MSW", Point::Word(word::CAPACITY)),
    register("Cell capacity LSW", Point::Word(word::CAPACITY + 1)),
    register("Number of cells", Point::Word(word::CELLS)),
    register("Division value", Point::Word(word::DIVISION)),
    register("Fieldbus address", Point::Word(word::ADDRESS)),
    register("Fieldbus baud rate", Point::Word(word::BIT_RATE)),
];

fn sample_weight(view: &View<'_>) -> Weight {
    view.at(0_u16).weight(Point::Long(word::DATA))
}

/// The manual has no command that ends it, so the same one does.
fn toggle_emulation(view: &View<'_>) -> Command {
    let is_on = view.reading().status().contains(Status::EMULATED);
    if is_on { Command::EndEmulation } else { Command::EmulateCell }
}

pub(super) const COMMANDS: &[Code] = &[
    Code::new(1, Run(Command::CalibrateZero)),
    Code::new(2, Make(|view| Command::CalibrateEveryCell(sample_weight(view)))),
    Code::new(3, Make(toggle_emulation)),
    Code::new(4, Copy(Point::Word(word::FILTER), Point::Setting(Setting::FILTER))),
    Code::new(5, Copy(Point::Word(word::SENSITIVITY), coding::SENSITIVITY)),
    Code::new(6, Copy(Point::Long(word::CAPACITY), coding::CAPACITY)),
    Code::new(7, Copy(Point::Word(word::CELLS), Point::Setting(Setting::CELLS))),
    Code::new(8, Copy(Point::Word(word::DIVISION), coding::DIVISION)),
    Code::new(9, Copy(Point::Word(word::ADDRESS), coding::ADDRESS)),
    Code::new(10, Copy(Point::Word(word::BIT_RATE), coding::BIT_RATE)),
    Code::run(0x31, MAX_CELLS as u16, Make(|view| Command::CalibrateCellZero(view.element()))),
    Code::run(
        0x41,
        MAX_CELLS as u16,
        Do(|it| coding::calibrate_cell(it, it.view().element(), sample_weight(&it.view()))),
    ),
];

//! What the Laumas instruments share, and the standard profile takes from them.

#[cfg(all(feature = "text", any(feature = "laumas-w", feature = "laumas-tlb")))]
mod ascii;
#[cfg(any(feature = "laumas-w", feature = "laumas-tlb"))]
mod family;
#[cfg(any(feature = "laumas-w", feature = "laumas-tlb"))]
mod modules;
#[cfg(any(
    all(feature = "canopen", feature = "laumas-w"),
    all(feature = "dictionary", feature = "laumas-tlb")
))]
mod objects;
#[cfg(all(feature = "modbus", any(feature = "laumas-w", feature = "laumas-tlb")))]
mod registers;
#[cfg(all(feature = "text", any(feature = "laumas-w", feature = "laumas-tlb")))]
mod strings;
#[cfg(feature = "laumas-tlb")]
pub(crate) mod tlb;
#[cfg(feature = "laumas-w")]
pub(crate) mod w;

use tarebus_core::{
    Command, Quantity, Setting, Status,
    batching::{Alarm, Order},
};
use tarebus_device::dictionary::DataType::{I32, U16};

use crate::{
    Action::{Make, Read, Run, Write},
    Code,
    Condition::{Any, Negative, When},
    Flag, ImageField, Point, View,
};

/// The status register, but for the two fault bits.
pub(crate) const WEIGHT_STATUS: Point = Point::Flags(&[
    Flag::new(2, Any(Status::OVERLOAD)),
    Flag::new(3, When(is_far_overloaded)),
    Flag::new(4, When(|view| overflows(view, Quantity::Gross))),
    Flag::new(5, When(|view| overflows(view, Quantity::Net))),
    Flag::new(7, Negative(Quantity::Gross)),
    Flag::new(8, Negative(Quantity::Net)),
    Flag::new(9, Negative(Quantity::Peak)),
    Flag::new(10, Any(Status::NET)),
    Flag::new(11, Any(Status::STABLE)),
    Flag::new(12, Any(Status::CENTRE_OF_ZERO)),
]);

fn is_far_overloaded(view: &View<'_>) -> bool {
    view.reading().status().contains(Status::OVERLOAD)
        && view.get(&Point::Quantity(Quantity::Gross)) * 10
            > i64::from(view.setting(Setting::CAPACITY)) * 11
}

fn overflows(view: &View<'_>, weight: Quantity) -> bool {
    view.reading().get(weight).unsigned_abs() > 999_999
}

/// The commands of every bus.
pub(crate) const COMMANDS: &[Code] = &[
    Code::new(7, Run(Command::Tare)),
    Code::new(8, Run(Command::Zero)),
    Code::new(9, Run(Command::ClearTare)),
    Code::new(21, Run(Command::Lock { keypad: true, display: false })),
    Code::new(22, Run(Command::Lock { keypad: false, display: false })),
    Code::new(23, Run(Command::Lock { keypad: true, display: true })),
    Code::new(99, Run(Command::Save)),
    Code::new(100, Run(Command::CalibrateZero)),
    Code::new(101, Make(|view| Command::CalibrateSpan(view.weight(Point::SampleWeight)))),
    Code::new(104, Run(Command::ClearPoints)),
    Code::new(106, Make(|view| Command::AddPoint(view.weight(Point::SampleWeight)))),
    Code::new(130, Make(|view| Command::PresetTare(view.weight(Point::PresetTare)))),
];

/// The commands that reach through the exchange registers what Modbus has registers for.
pub(crate) const EXCHANGE_COMMANDS: &[Code] = &[
    Code::new(87, Read(Point::PresetTare)),
    Code::new(88, Write(Point::PresetTare)),
    Code::run(90, 3, Read(Point::Setting(Setting::SETPOINT))),
    Code::run(93, 3, Write(Point::Setting(Setting::SETPOINT))),
    Code::new(102, Read(Point::SampleWeight)),
    Code::new(103, Write(Point::SampleWeight)),
];

/// The same for setpoints 4 and 5.
pub(crate) const MORE_SETPOINTS: &[Code] = &[
    Code::run(150, 2, Read(Point::Setting(Setting::SETPOINT.nth(3)))),
    Code::run(160, 2, Write(Point::Setting(Setting::SETPOINT.nth(3)))),
];

/// What runs a batch.
pub(crate) const BATCH_COMMANDS: &[Code] = &[
    Code::new(201, Run(Command::Batch(Order::Start))),
    Code::new(202, Run(Command::Batch(Order::Pause))),
    Code::new(203, Run(Command::Batch(Order::Resume))),
    Code::run(204, 2, Run(Command::Batch(Order::Stop))),
    Code::new(206, Run(Command::Batch(Order::Ignore(Alarm::NotEmpty)))),
    Code::new(207, Run(Command::Batch(Order::Ignore(Alarm::Tolerance)))),
    Code::new(208, Run(Command::Batch(Order::EndRefill))),
    Code::new(209, Run(Command::Batch(Order::Proceed))),
    Code::new(250, Run(Command::Batch(Order::Confirm))),
];

pub(crate) const FROM_MASTER: &[ImageField] = &[
    ImageField::new("Command", U16, Point::Command),
    ImageField::new("Outputs", U16, Point::OutputsWord),
    ImageField::new("Exchange", I32, Point::Argument),
];

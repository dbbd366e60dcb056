//! The VI704, an indicator that is legal for trade.

mod registers;
#[cfg(feature = "text")]
mod serial;

use tarebus_core::{
    Command, Decimal, Quantity, Setting, Status, Weighing,
    setting::{AnalogRange, AnalogSource, InputFunction, Polarity, Source},
};

use crate::{
    Action::{Do, Make, Run},
    Code,
    Condition::{Any, None, When},
    Control, Flag, Point, Profile, View,
    action::Begun,
    coding::{division_for, each},
    table::join,
};

/// Speaks the protocols of the VI704.
pub static VI704: Profile = {
    let profile = Profile::new("vi704")
        .with_contacts(6, 6)
        .with_defaults(DEFAULTS)
        .with_commands(&[COMMANDS])
        .with_modbus(registers::MAP);
    #[cfg(feature = "text")]
    let profile = profile.with_protocols(serial::PROTOCOLS);
    profile
};

const DEFAULTS: &[(Setting, i32)] = &join!(
    &[
        (Setting::STABILITY_BAND, 15),
        (Setting::ANALOG_RANGE, AnalogRange::Voltage0To10.code()),
        (Setting::ANALOG_SOURCE, AnalogSource::Net.code()),
        (Setting::INPUT_FUNCTION, InputFunction::Zero.code()),
        (Setting::INPUT_FUNCTION.nth(1), InputFunction::Tare.code()),
        (Setting::INPUT_FUNCTION.nth(2), InputFunction::ClearTare.code()),
        (Setting::INPUT_FUNCTION.nth(3), InputFunction::ClearPeak.code()),
        (Setting::INPUT_FUNCTION.nth(4), InputFunction::Weigh.code()),
        (Setting::INPUT_FUNCTION.nth(5), InputFunction::Weigh.code()),
    ],
    &each::<6>(Setting::OUTPUT_SOURCE, Source::Net.code()),
    &each::<6>(Setting::OUTPUT_POLARITY, Polarity::Positive.code()),
);

const COMMANDS: &[Code] = &[
    Code::new(1, Run(Command::Zero)),
    Code::new(2, Make(tare)),
    Code::new(3, Run(Command::ClearPeak)),
    Code::new(4, Run(Command::CalibrateZero)),
    Code::new(5, Make(|view| Command::CalibrateSpan(view.weight(Point::Argument)))),
    Code::new(6, Do(calibrate_by_data_sheet)),
    Code::new(
        7,
        Make(|view| {
            Command::SetAnalog(Some((view.get(&Point::Argument) as i32).saturating_mul(100)))
        }),
    ),
    Code::new(8, Run(Command::SetAnalog(Option::None))),
    Code::new(9, Run(Command::Weigh)),
    Code::new(10, Run(Command::Save)),
];

/// Modbus has no other way to clear the tare than to tare the empty scale.
fn tare(view: &View<'_>) -> Command {
    let is_empty = view.reading().gross().is_some_and(|gross| gross.value().digits() == 0);
    if is_empty { Command::ClearTare } else { Command::Tare }
}

fn calibrate_by_data_sheet(control: &mut Control<'_>) -> Begun {
    let capacity: Decimal = control.view().weight(Point::Setting(Setting::CAPACITY)).value();
    _ = control.command(Command::CalibrateByDataSheet)?;
    // The ranges were chosen for the division that there is.
    if control.view().setting(Setting::RANGE_LIMIT) != 0 {
        return Ok(tarebus_base::Progress::Done);
    }
    control.write(Point::Setting(Setting::DIVISION), division_for(capacity)?.code())
}

/// The serial protocols have its lowest four bits.
const STATUS: Point = Point::Flags(&[
    Flag::new(0, Any(Status::CENTRE_OF_ZERO)),
    Flag::new(1, Any(Status::STABLE)),
    Flag::new(2, Any(Status::BELOW_MINIMUM)),
    Flag::new(3, Any(Status::NET)),
    Flag::new(4, Any(Status::UNDERLOAD)),
    Flag::new(5, Any(Status::OVERLOAD)),
    Flag::new(6, Any(Status::FAULTS.union(Status::EMULATED))),
    Flag::new(7, Any(Status::NOT_CALIBRATED)),
    Flag::new(8, Any(Status::UNSAVED)),
    Flag::new(9, Any(Status::LOAD_CHANGED)),
    Flag::new(
        10,
        When(|view| view.reading().status() & (Status::METRIC | Status::SEALED) == Status::METRIC),
    ),
    Flag::new(11, None(Status::STARTING)),
    Flag::new(12, When(|view| range(view) & 1 != 0)),
    Flag::new(13, When(|view| range(view) & 2 != 0)),
]);

/// 0 on a scale with one range.
fn range(view: &View<'_>) -> i32 {
    if view.setting(Setting::RANGE_LIMIT) == 0 { 0 } else { view.reading().get(Quantity::Range) }
}

fn last(view: &View<'_>) -> Option<Weighing> {
    view.scale().records()?.last()
}

/// The ids of the instrument's own memory start over at 960,000.
fn id(weighing: Weighing) -> Option<u32> {
    weighing.id().map(|id| id % 960_000)
}

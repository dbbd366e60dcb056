//! The Laumas TLB, also sold as WTB.

mod images;

use tarebus_core::{Command, Level, Setting, setting::InputFunction};

use super::{
    COMMANDS, EXCHANGE_COMMANDS,
    family::{ANALOG, BACK_TO_DATA_SHEET, input},
};
use crate::{
    Action::{Make, Read},
    Code, Point, Profile, View,
    quirks::Quirks,
};

/// Speaks the protocols of the Laumas TLB.
pub static LAUMAS_TLB: Profile = {
    let profile = Profile::new("laumas-tlb")
        .with_commands(&[&[BACK_TO_DATA_SHEET], COMMANDS, EXCHANGE_COMMANDS, ANALOG_COMMANDS])
        .with_contacts(2, 3)
        .with_defaults(DEFAULTS)
        .with_images(images::IMAGES)
        .saving_calibration();
    #[cfg(feature = "modbus")]
    let profile = profile.with_modbus(super::registers::map(modbus::REGISTERS));
    #[cfg(feature = "text")]
    let profile = profile.with_protocols(
        const {
            use super::{ascii, strings};
            &crate::table::join!(&ascii::TLB, strings::PROTOCOLS, &[strings::YHL])
        },
    );
    #[cfg(feature = "canopen")]
    let profile = profile.with_canopen(&super::family::canopen::DECLARATION);
    #[cfg(feature = "dictionary")]
    let profile = {
        use super::objects::{map, objects, registers};
        profile.with_objects(map(const { &objects(const { &registers(images::STATUS) }) }))
    };
    #[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
    let profile = profile.with_assemblies(tarebus_cip::Assemblies::DEFAULT.with_input_header());
    Profile { quirks: QUIRKS, ..profile }
};

const QUIRKS: Quirks = Quirks { shares_operands: true, ..Quirks::NONE };

const DEFAULTS: &[(Setting, i32)] =
    &[input(1, InputFunction::Zero), input(2, InputFunction::NetGross), ANALOG];

/// In ten-thousandths of a milliampere or a volt.
const ANALOG_COMMANDS: &[Code] = &[
    Code::new(6811, Make(|view| set_level(view, Level::Nanoamperes))),
    Code::new(6812, Read(Point::Computed(|view| level(view, Level::Nanoamperes)))),
    Code::new(6813, Make(|view| set_level(view, Level::Microvolts))),
    Code::new(6814, Read(Point::Computed(|view| level(view, Level::Microvolts)))),
];

fn set_level(view: &View<'_>, kind: fn(i32) -> Level) -> Command {
    Command::SetAnalogLevel(kind((view.get(&Point::Argument) as i32).saturating_mul(100)))
}

fn level(view: &View<'_>, kind: fn(i32) -> Level) -> i64 {
    match view.scale().analog() {
        Some(it @ (Level::Nanoamperes(value) | Level::Microvolts(value))) if it == kind(value) => {
            (value / 100).into()
        }
        _ => 0,
    }
}

#[cfg(feature = "modbus")]
mod modbus {
    use tarebus_core::Setting;
    use tarebus_device::dictionary::DataType::{I32, U16, U32};

    use crate::{
        Point, Register,
        laumas::{
            family::{INPUTS, setpoint},
            registers::{PRESET_TARE, analog, exchange, head},
        },
        table::join,
    };

    pub(super) const REGISTERS: &[Register] = &join!(
        &head(|_| 0, Point::EachCommand),
        OWN,
        &analog(40043),
        PRESET_TARE,
        &exchange(40122)
    );

    const OWN: &[Register] = &[
        Register::numbered(40017, "Setpoint", U32, setpoint::<0>()).times(3),
        Register::numbered(40023, "Hysteresis", U32, Point::Setting(Setting::HYSTERESIS)).times(3),
        Register::numbered(40029, "Inputs", U16, INPUTS),
        Register::numbered(40030, "Outputs", U16, Point::Outputs),
        Register::numbered(40037, "Sample weight", I32, Point::SampleWeight),
    ];
}

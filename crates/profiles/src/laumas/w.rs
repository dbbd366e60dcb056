//! The Laumas W series.

mod batching;
mod images;
mod report;
mod sheet;

use tarebus_core::{Setting, setting::InputFunction};

use super::{
    BATCH_COMMANDS, COMMANDS, EXCHANGE_COMMANDS,
    family::{ANALOG, BACK_TO_DATA_SHEET, input, setpoint},
};
use crate::{
    Action::{Exchange, Read, Write},
    Code, Control, Point, Profile,
    action::Begun,
    quirks::{CodeQuirks, Quirks},
    table::with,
};

/// Speaks the protocols of the Laumas W series.
pub static LAUMAS_W: Profile = {
    let profile = Profile::new("laumas-w")
        .with_commands(
            const {
                &[
                    OWN_COMMANDS,
                    COMMANDS,
                    EXCHANGE_COMMANDS,
                    with(Setting::BATCH_PROGRAM, BATCH_COMMANDS),
                    with(Setting::BATCH_PROGRAM, batching::COMMANDS),
                ]
            },
        )
        .with_contacts(3, 5)
        .with_defaults(DEFAULTS)
        .with_images(images::IMAGES)
        .saving(&[Setting::HYSTERESIS, Setting::ANALOG_ZERO, Setting::ANALOG_FULL])
        .saving_calibration();
    #[cfg(feature = "modbus")]
    let profile = profile.with_modbus(super::registers::map(modbus::REGISTERS));
    #[cfg(feature = "text")]
    let profile = profile.with_protocols(
        const {
            use super::{ascii, strings};
            &crate::table::join!(&ascii::W, strings::PROTOCOLS)
        },
    );
    #[cfg(feature = "canopen")]
    let profile = {
        use super::{
            family::{STATUS, canopen::DECLARATION},
            objects::{map, objects, registers},
        };
        profile
            .with_canopen(&DECLARATION)
            .with_objects(map(const { &objects(const { &registers(STATUS) }) }))
    };
    #[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
    let profile = profile.with_assemblies(tarebus_cip::Assemblies::new(101, 102, 128));
    Profile { quirks: QUIRKS, ..profile }
};

const QUIRKS: Quirks = Quirks {
    shares_operands: true,
    epilogue: Some(batching::echo),
    codes: CodeQuirks { quiet: with(Setting::BATCH_PROGRAM, batching::QUIET), ..CodeQuirks::NONE },
    ..Quirks::NONE
};

const DEFAULTS: &[(Setting, i32)] = &[
    input(1, InputFunction::Zero),
    input(2, InputFunction::NetGross),
    input(3, InputFunction::Peak),
    ANALOG,
];

const OWN_COMMANDS: &[Code] = &[
    Code::run(90, 3, Read(setpoint::<0>())),
    Code::run(93, 3, Write(setpoint::<0>())),
    BACK_TO_DATA_SHEET,
    Code::run(132, 2 * Setting::STORED_TARE.count() as u16, Exchange(stored_tare)),
    Code::run(150, 2, Read(setpoint::<3>())),
    Code::run(160, 2, Write(setpoint::<3>())),
];

/// The codes take turns to read and to write.
fn stored_tare(control: &mut Control<'_>) -> Begun {
    let code = control.view().element();
    let tare = Point::Setting(Setting::STORED_TARE.nth(code / 2));
    if code % 2 == 1 {
        return control.write(tare, control.argument());
    }
    let digits = control.get(tare) as i32;
    control.transact(|_, transaction| {
        transaction.words.answer = digits;
        Ok(())
    })
}

#[cfg(feature = "modbus")]
mod modbus {
    use tarebus_core::{Quantity, Setting};
    use tarebus_device::dictionary::DataType::{I32, U16, U32};

    use super::report;
    use crate::{
        Point, Register, View,
        laumas::{
            family::{CLASS, INPUTS, setpoint},
            registers::{PRESET_TARE, analog, exchange, head},
        },
        table::join,
    };

    pub(super) const REGISTERS: &[Register] = &join!(
        &head(program, Point::Command),
        CONTACTS,
        &exchange(40051),
        COUNTS,
        &analog(40067),
        PRESET_TARE
    );

    const CONTACTS: &[Register] = &[
        Register::numbered(40017, "Inputs", U16, INPUTS),
        Register::numbered(40018, "Outputs", U16, Point::Outputs),
        Register::numbered(40019, "Setpoint", U32, setpoint::<0>()).times(5),
        Register::numbered(
            40037,
            "Setpoint class in use",
            U16,
            Point::Computed(|view| view.setting(Setting::SETPOINT_CLASS).into()),
        ),
        Register::numbered(40038, "Setpoint class to read and write", U16, CLASS),
        Register::numbered(40039, "Hysteresis", U32, Point::Setting(Setting::HYSTERESIS)).times(5),
        Register::numbered(40050, "Instrument status", U16, Point::Computed(report::status)),
    ];

    const COUNTS: &[Register] = &[
        Register::numbered(
            40061,
            "Total of the weighings",
            I32,
            Point::Computed(|view| view.total()),
        ),
        Register::numbered(40063, "Pieces", U32, Point::Magnitude(Quantity::Pieces)),
        Register::numbered(40065, "Sample weight", I32, Point::SampleWeight),
    ];

    /// Register 40005.
    fn program(view: &View<'_>) -> i64 {
        match (view.setting(Setting::BATCH_PROGRAM), view.setting(Setting::PRODUCTS)) {
            (1, 2..=3) => 3,
            (1, 4..=6) => 4,
            (1, 7..) => 5,
            (program, _) => program.into(),
        }
    }
}

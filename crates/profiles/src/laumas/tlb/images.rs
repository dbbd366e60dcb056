//! The TLB on the cyclic buses.

use tarebus_core::{Refusal, Setting};
use tarebus_device::{
    Bus,
    dictionary::DataType::{I32, U16, U32},
};

use crate::{
    Changes, ImageField, Module, Point, View,
    laumas::{
        FROM_MASTER,
        family::{self, GROSS, INPUTS, NET, OUTPUTS, short_image, unit_and_division},
        modules::{self, HYSTERESIS, both, outputs, read, write},
    },
    table::join,
};

pub(super) const IMAGES: &[(&[Bus], &[Module])] = &[
    (
        &[Bus::Other, Bus::Ethercat, Bus::EthernetIp, Bus::Powerlink],
        &[Module::new("Weighing", TO_MASTER, FROM_MASTER)],
    ),
    (&[Bus::DeviceNet], &[Module::new("Weighing", &short_image(STATUS), FROM_MASTER)]),
    (&[Bus::Profinet], PROFINET),
    (&[Bus::Profibus], PROFIBUS),
    (&[Bus::CcLink], &[CC_LINK]),
    (&[Bus::Sercos], &[SERCOS]),
];

/// On the cyclic buses bit 15 changes once a second.
pub(super) const STATUS: Point = Point::Computed(|view| {
    view.get(&family::STATUS)
        | (view.reading().at().as_micros() / 1_000_000 % 2).cast_signed() << 15
});

const TO_MASTER: &[ImageField] = &[
    ImageField::new("Gross weight", U32, GROSS),
    ImageField::new("Net weight", U32, NET),
    ImageField::new("Exchange", I32, Point::Answer),
    ImageField::new("Status", U16, STATUS),
    ImageField::new("Inputs", U16, INPUTS),
    ImageField::new("Outputs", U16, OUTPUTS),
];

const PROFINET: &[Module] = &[
    Module::new("16 byte input", TO_MASTER.split_at(5).0, &[]),
    Module::new("2 byte input", TO_MASTER.split_at(5).1, &[]),
    Module::new("8 byte output", &[], FROM_MASTER),
];

const SPARE: ImageField = ImageField::unused("Unused", U16);

/// Three stations have twelve words each way.
const CC_LINK: Module = Module::new(
    "Remote registers",
    &join!(TO_MASTER, &[SPARE; 3]),
    &join!(FROM_MASTER, &[SPARE; 8]),
);

/// The first two words each way are the bus's own, and so the module's.
const SERCOS: Module = {
    const fn word(name: &'static str) -> ImageField {
        ImageField::unused(name, U16)
    }
    const AT: &[ImageField] = &[word("AT connection control"), word("AT IO status")];
    const MDT: &[ImageField] = &[word("MDT connection control"), word("MDT IO control")];
    Module::new("Weighing", &join!(AT, TO_MASTER), &join!(MDT, FROM_MASTER))
};

const PROFIBUS: &[Module] = &[
    read("Gross Weight", modules::GROSS),
    read("Net Weight", modules::NET),
    read("Peak Weight", modules::PEAK),
    both("Setpoint 1", &SETPOINT),
    both("Setpoint 2", &SETPOINT.of(1)),
    both("Setpoint 3", &SETPOINT.of(2)),
    both("Hysteresis 1", &BAND),
    both("Hysteresis 2", &BAND.of(1)),
    both("Hysteresis 3", &BAND.of(2)),
    read("Division", &word("Division", |view| unit_and_division(view) & 0xFF)),
    read("Unit", &word("Unit", |view| unit_and_division(view) >> 8)),
    read("Visualization Coefficient", modules::COEFFICIENT),
    read("Inputs", modules::INPUTS),
    outputs("Outputs"),
    read(
        "Status Register",
        &word("Status", |view| view.get(&STATUS) | i64::from(view.has_write_error()) << 13),
    ),
    write("Command Register", modules::COMMAND),
    both("Sample Weight", modules::SAMPLE_WEIGHT),
    both("Preset Tare", modules::PRESET_TARE),
];

const fn word(name: &'static str, get: fn(&View<'_>) -> i64) -> ImageField {
    ImageField::new(name, U16, Point::Computed(get))
}

const SETPOINT: ImageField = {
    const POINT: Point = Point::Coded(
        |view| view.get(&family::setpoint::<0>()),
        |view, value, changes| up_to_full_scale(view, &family::setpoint::<0>(), value, changes),
    );
    ImageField::new("Setpoint", U32, POINT).unless_zero()
};

const BAND: ImageField = ImageField {
    point: Point::Coded(
        |view| view.get(&HYSTERESIS.point),
        |view, value, changes| up_to_full_scale(view, &HYSTERESIS.point, value, changes),
    ),
    ..HYSTERESIS
};

fn up_to_full_scale(
    view: &View<'_>,
    point: &Point,
    value: i64,
    changes: &mut Changes,
) -> Result<(), Refusal> {
    if value > view.setting(Setting::CAPACITY).into() {
        return Err(Refusal::OutOfRange);
    }
    changes.write(view, point, value)
}

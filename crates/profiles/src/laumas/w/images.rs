//! The W series on the cyclic buses.

use tarebus_core::{Setting, Status};
use tarebus_device::{
    Bus,
    dictionary::DataType::{I32, U16, U32},
};

use super::report;
use crate::{
    ImageField, Module, Point,
    laumas::{
        FROM_MASTER,
        family::{self, GROSS, INPUTS, NET, OUTPUTS, setpoint, short_image, unit_and_division},
        modules::{self, HYSTERESIS, both, outputs, read, write},
    },
    table::{join, map},
};

pub(super) const IMAGES: &[(&[Bus], &[Module])] = &[
    (
        &[Bus::Other, Bus::DeviceNet],
        &[Module::new("Weighing", &short_image(family::STATUS), FROM_MASTER)],
    ),
    (&[Bus::EthernetIp, Bus::Profinet], &[Module::new("Weighing", TO_MASTER, ENABLED)]),
    (&[Bus::Profibus], &join!(BASE, BATCHING)),
];

/// Not 0 while the instrument has no weight to give.
const INTERNAL_STATUS: Point =
    Point::Computed(|view| view.reading().status().intersects(Status::FAULTS).into());

const TO_MASTER: &[ImageField] = &[
    ImageField::new("Internal status", U16, INTERNAL_STATUS),
    ImageField::new("Gross weight", U32, GROSS),
    ImageField::new("Net weight", U32, NET),
    ImageField::new("Exchange", I32, Point::Answer),
    STATUS,
    ImageField::new("Inputs", U16, INPUTS),
    ImageField::new("Outputs", U16, OUTPUTS),
];

const ENABLED: &[ImageField] = {
    const fn enabled(field: ImageField) -> ImageField {
        field.enabled_by(0xFFFF)
    }
    &join!(&[ImageField::enable("Write enable")], &map!(FROM_MASTER, enabled))
};

const STATUS: ImageField = ImageField::new("Status", U16, family::STATUS);
const SETPOINT: ImageField = ImageField::new("Setpoint", U32, setpoint::<0>()).unless_zero();
const DIVISION: ImageField =
    ImageField::new("Unit and division", U16, Point::Computed(unit_and_division));
const ANALOG_ZERO: ImageField =
    ImageField::new("Analog zero", I32, Point::Setting(Setting::ANALOG_ZERO)).unless_zero();
const ANALOG_FULL: ImageField =
    ImageField::new("Analog full scale", I32, Point::Setting(Setting::ANALOG_FULL)).unless_zero();
const INSTRUMENT_STATUS: ImageField =
    ImageField::new("Instrument status", U16, Point::Computed(report::status));

const BASE: &[Module] = &[
    read("W BASE Gross Weight", modules::GROSS),
    read("W BASE Net Weight", modules::NET),
    read("W BASE Peak Weight", modules::PEAK),
    both("W BASE Set-Point 1", &SETPOINT),
    both("W BASE Set-Point 2", &SETPOINT.of(1)),
    both("W BASE Set-Point 3", &SETPOINT.of(2)),
    both("W BASE Set-Point 4", &SETPOINT.of(3)),
    both("W BASE Set-Point 5", &SETPOINT.of(4)),
    both("W BASE Hysteresis 1", &HYSTERESIS),
    both("W BASE Hysteresis 2", &HYSTERESIS.of(1)),
    both("W BASE Hysteresis 3", &HYSTERESIS.of(2)),
    both("W BASE Hysteresis 4", &HYSTERESIS.of(3)),
    both("W BASE Hysteresis 5", &HYSTERESIS.of(4)),
    read("W BASE Division/Unit", &DIVISION),
    read("W BASE VisualCoeff", modules::COEFFICIENT),
    read("W BASE Inputs", modules::INPUTS),
    outputs("W BASE Outputs"),
    read("W BASE Status Reg", &STATUS),
    write("W BASE Command Reg", modules::COMMAND),
    both("W BASE Sample Weight", modules::SAMPLE_WEIGHT),
    both("W BASE ZeroAn Weight", &ANALOG_ZERO),
    both("W BASE FSAn Weight", &ANALOG_FULL),
    read("W BASE InstrStatus", &INSTRUMENT_STATUS),
    both("W BASE Preset Tare", modules::PRESET_TARE),
];

const BATCHING: &[Module] = &[
    read("W BATCHING Gross W", modules::GROSS),
    read("W BATCHING Net W", modules::NET),
    read("W BATCHING Peak W", modules::PEAK),
    read("W BATCHING Div/Unit", &DIVISION),
    read("W BATCHING Inputs", modules::INPUTS),
    outputs("W BATCHING Outputs"),
    read("W BATCHING Status", &STATUS),
    write("W BATCHING Command", modules::COMMAND),
    both("W BATCHING Sample W", modules::SAMPLE_WEIGHT),
    both("W BATCHING ZeroAn W", &ANALOG_ZERO),
    both("W BATCHING FSAn W", &ANALOG_FULL),
    read("W BATCHING InstrStatus", &INSTRUMENT_STATUS),
    both("W BATCHING ExcReg1", &exchange(0)),
    both("W BATCHING ExcReg2", &exchange(1)),
    both("W BATCHING ExcReg3", &exchange(2)),
    both("W BATCHING ExcReg4", &exchange(3)),
    both("W BATCHING ExcReg5", &exchange(4)),
    both("W BATCHING ExcReg6", &exchange(5)),
    both("W BATCHING ExcReg7", &exchange(6)),
    both("W BATCHING ExcReg8", &exchange(7)),
    both("W BATCHING ExcReg9", &exchange(8)),
    both("W BATCHING ExcReg10", &exchange(9)),
    write("W BATCHING WrEn", &ImageField::enable("Write enable")),
    both("W BATCHING Preset Tare", modules::PRESET_TARE),
];

const fn exchange(index: u8) -> ImageField {
    let point = if index < 2 { Point::Exchange } else { crate::laumas::family::MORE_EXCHANGE };
    ImageField::new("Exchange register", U16, point).of(index).enabled_by(1 << index)
}

//! The commands. The first parameter is the argument.

use tarebus_core::{Command, Refusal, Setting};

use super::scratch::word;
use super::{BAUD, PROGRESS, alibi, analog, calibration, parameters};
use crate::{
    Action::{Do, Make},
    Code, Control, Point, View,
    action::Begun,
};

pub(super) const SECOND: Point = Point::Long(word::SECOND);
pub(super) const THIRD: Point = Point::Long(word::THIRD);

/// The command that takes a calibration point. Its first parameter says which.
pub(super) const ACQUIRE: u16 = 37;

pub(super) const COMMANDS: &[Code] = &[
    Code::new(
        1,
        Make(|view| if view.get(&SECOND) == 1 { Command::ZeroNow } else { Command::Zero }),
    ),
    Code::new(
        2,
        Make(|view| if view.get(&SECOND) == 1 { Command::TareNow } else { Command::Tare }),
    ),
    Code::new(3, Make(preset_tare)),
    Code::run(10, 6, Do(set_setpoint)),
    Code::new(25, Do(set_outputs)),
    Code::new(28, Do(save)),
    Code::new(30, Do(alibi::recall)),
    Code::new(31, Do(alibi::weigh)),
    Code::new(34, Do(restart)),
    Code::new(35, Do(calibration::forget)),
    Code::new(36, Do(calibration::write)),
    Code::new(ACQUIRE, Do(calibration::acquire)),
    Code::new(38, Do(calibration::forget)),
    Code::new(39, Do(calibration::acquire_zero)),
    Code::new(
        40,
        Do(|it| it.command(Command::Lock { keypad: !switch(it.argument())?, display: false })),
    ),
    Code::new(55, Do(disable)),
    Code::new(60, Do(set_address)),
    Code::new(65, Do(set_baud)),
    Code::new(66, Do(calibration::by_data_sheet)),
];

/// Each step of the calibration has its error right after its success.
pub(super) fn epilogue(control: &mut Control<'_>, code: u16, outcome: Result<(), Refusal>) {
    let success = match code {
        36 => calibration::WRITTEN,
        37 | 39 => calibration::ACQUIRED,
        _ => return,
    };
    control.write(PROGRESS, success + i32::from(outcome.is_err())).ok();
}

fn switch(parameter: impl Into<i64>) -> Result<bool, Refusal> {
    match parameter.into() {
        0 => Ok(false),
        1 => Ok(true),
        _ => Err(Refusal::OutOfRange),
    }
}

fn preset_tare(view: &View<'_>) -> Command {
    match view.get(&Point::Argument) {
        0 => Command::ClearTare,
        _ => Command::PresetTare(view.weight(Point::Argument)),
    }
}

fn set_setpoint(control: &mut Control<'_>) -> Begun {
    let (on, off) = (control.argument(), control.get(SECOND));
    control.change(|view, changes| {
        changes.set(view.nth(Setting::SETPOINT), on)?;
        changes.set(view.nth(Setting::RELEASE), off)
    })
}

fn set_outputs(control: &mut Control<'_>) -> Begun {
    if switch(control.get(SECOND))? {
        let level = analog::level_of(&control.view(), control.argument())?;
        return control.command(Command::SetAnalogLevel(level));
    }
    let closed = u8::try_from(control.argument()).map_err(|_| Refusal::OutOfRange)?;
    if u16::from(closed) & control.view().outputs_with_function() != 0 {
        return Err(Refusal::Disabled);
    }
    control.write(Point::Outputs, closed)
}

/// A set-up that a master has written takes the place of the one in use.
fn save(control: &mut Control<'_>) -> Begun {
    if control.view().backup.writer() == Some(control.master) {
        control.restore()
    } else {
        control.command(Command::Save)
    }
}

fn restart(control: &mut Control<'_>) -> Begun {
    _ = calibration::forget(control)?;
    _ = control.write(Point::Outputs, 0)?;
    for command in [
        Command::Reload,
        Command::DisableOutputs(0),
        Command::DisableAnalog(false),
        Command::SetAnalog(None),
        Command::Lock { keypad: false, display: false },
    ] {
        _ = control.command(command)?;
    }
    control.command(Command::ClearTare)
}

fn disable(control: &mut Control<'_>) -> Begun {
    let bits = control.get(SECOND) as u16;
    control.command(match switch(control.argument())? {
        false => Command::DisableOutputs(bits),
        true => Command::DisableAnalog(bits & 1 == 1),
    })
}

/// It names the serial number, so that it can be sent to all.
fn set_address(control: &mut Control<'_>) -> Begun {
    let second = control.get(SECOND);
    if control.argument().cast_unsigned() != control.view().identity().serial_number {
        return Err(Refusal::OutOfRange);
    }
    let saves = switch(second >> 4)?;
    let progress =
        control.change(|view, changes| parameters::set_address(view, second & 0x0F, changes))?;
    if saves { control.command(Command::SaveSetting(super::ADDRESS)) } else { Ok(progress) }
}

fn set_baud(control: &mut Control<'_>) -> Begun {
    let bauds = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];
    let baud = bauds.get(control.argument() as usize).ok_or(Refusal::OutOfRange)?;
    control.write(Point::Setting(BAUD), *baud)
}

//! The set-up of the inputs and outputs.

use tarebus_core::{
    Refusal, Setting,
    setting::{InputFunction, OutputFunction, Polarity, Source},
};
use tarebus_device::dictionary::DataType::U16;

use crate::{
    Changes,
    Point::{self, Choice, Scaled},
    Register, View,
    table::join,
};

const INPUTS: &[i32] = {
    use InputFunction::{ClearTare, Lock, Master, Mode, Print, Standby, Tare, Zero};
    &[
        Master.code(),
        Zero.code(),
        Tare.code(),
        Mode.code(),
        Print.code(),
        ClearTare.code(),
        Standby.code(),
        Lock.code(),
    ]
};

pub(super) const REGISTERS: &[Register] = &join!(
    &[Register::numbered(41601, "Function of input", U16, Choice(Setting::INPUT_FUNCTION, INPUTS))
        .times(4)],
    &output(0),
    &output(1),
    &output(2),
    &output(3),
    &output(4),
    &output(5),
);

const fn output(n: u8) -> [Register; 7] {
    const SIGNS: &[i32] = &[Polarity::Positive.code(), Polarity::Negative.code()];
    const fn at(n: u8, offset: u16, name: &'static str, point: Point) -> Register {
        Register::numbered(41605 + 7 * n as u16 + offset, name, U16, point).of(n)
    }
    [
        at(n, 0, "Function of output", Point::Coded(function, set_function)),
        at(n, 1, "Normally closed, output", Point::Setting(Setting::OUTPUT_INVERTED)),
        at(n, 2, "Only when stable, output", Point::Setting(Setting::OUTPUT_WHEN_STABLE)),
        at(n, 3, "Hysteresis of output", Point::Setting(Setting::OUTPUT_RELEASES)),
        at(n, 4, "Sign of output", Choice(Setting::OUTPUT_POLARITY, SIGNS)),
        at(n, 5, "Delay in 0.1 s of output", Scaled(Setting::OUTPUT_DELAY, 100)),
        at(n, 6, "Time on in 0.1 s of output", Scaled(Setting::OUTPUT_PULSE, 100)),
    ]
}

/// A code, its function, and a second setting that belongs to that.
type Function = (i64, OutputFunction, Option<(Setting, i32)>);

const fn on(code: i64, function: OutputFunction, source: Source) -> Function {
    (code, function, Some((Setting::OUTPUT_SOURCE, source.code())))
}

const fn key(code: i64, key: InputFunction) -> Function {
    (code, OutputFunction::Key, Some((Setting::OUTPUT_KEY, key.code())))
}

const FUNCTIONS: [Function; 13] = [
    (0, OutputFunction::Master, None),
    on(1, OutputFunction::Setpoint, Source::Gross),
    on(2, OutputFunction::Setpoint, Source::Net),
    on(4, OutputFunction::Zero, Source::Gross),
    on(5, OutputFunction::Zero, Source::Net),
    (6, OutputFunction::Motion, None),
    key(23, InputFunction::Print),
    key(25, InputFunction::Mode),
    key(26, InputFunction::ClearTare),
    key(27, InputFunction::Zero),
    key(28, InputFunction::Tare),
    (29, OutputFunction::Fault, None),
    on(30, OutputFunction::Setpoint, Source::TaredNet),
];

/// 255 for one that the instrument does not have.
fn function(view: &View<'_>) -> i64 {
    let has = |(first, value)| view.setting(view.nth(first)) == value;
    let is_it = |(_, function, second): &&Function| {
        has((Setting::OUTPUT_FUNCTION, function.code())) && second.is_none_or(has)
    };
    FUNCTIONS.iter().find(is_it).map_or(255, |row| row.0)
}

fn set_function(view: &View<'_>, code: i64, changes: &mut Changes) -> Result<(), Refusal> {
    if code == function(view) {
        return Ok(());
    }
    let &(_, function, second) =
        FUNCTIONS.iter().find(|row| row.0 == code).ok_or(Refusal::OutOfRange)?;
    let settings = [(Setting::OUTPUT_FUNCTION, function.code())].into_iter().chain(second);
    { settings }.try_for_each(|(first, value)| changes.set(view.nth(first), value))
}

//! The level of an analog output.

use crate::{
    Quantity, Reading, Refusal, Setting, Settings, Status,
    arithmetic::divide_rounding,
    setting::{AnalogRange, AnalogSource},
};

/// What an analog output is to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// A current.
    Nanoamperes(i32),
    /// A voltage.
    Microvolts(i32),
}

/// A current or voltage output: a DAC, or a filtered PWM pin.
///
/// Give it [`Scale::analog`](crate::Scale::analog) whenever that changes.
pub trait AnalogOutput {
    /// Why the level could not be set.
    type Error;

    /// Puts out `level`, with the hardware's own trim, and holds it. With `None` the output is not
    /// in use: switch it off, or go as low as you can, so that it shows no weight from before.
    ///
    /// Go as far as you can towards a level past your ends. A current where you can only give a
    /// voltage, or the reverse, is an error.
    fn set(&mut self, level: Option<Level>) -> Result<(), Self::Error>;
}

/// The whole span, in [`Command::SetAnalog`](crate::Command::SetAnalog).
const SPAN: i32 = 10_000;

/// What masters have told the output.
#[derive(Clone, Debug, Default)]
pub(super) struct Control {
    given: Option<Given>,
    pub(super) disabled: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Given {
    /// Of the [`SPAN`].
    Share(i32),
    Level(Level),
}

impl Control {
    #[inline]
    pub(super) fn status(&self, settings: &Settings) -> Status {
        let by_master = || settings.value(Setting::ANALOG_SOURCE) == AnalogSource::Master.code();
        if self.given.is_some() && !by_master() { Status::ANALOG_TEST } else { Status::empty() }
    }

    pub(super) fn give(
        &mut self,
        settings: &Settings,
        given: Option<Given>,
    ) -> Result<(), Refusal> {
        let is_possible = match given {
            Some(Given::Share(part)) => (0..=SPAN).contains(&part),
            Some(Given::Level(level)) => {
                Levels::of(settings).is_some_and(|it| it.within(level).is_some())
            }
            None => true,
        };
        is_possible.then(|| self.given = given).ok_or(Refusal::OutOfRange)
    }
}

/// In millionths of a milliampere or a volt.
struct Levels {
    range: AnalogRange,
    no_weight: i32,
    lowest: i32,
    zero: i32,
    full: i32,
    highest: i32,
    overload: i32,
}

impl Levels {
    /// 4 to 20 mA has the limits of NAMUR NE 43. The others keep the same order.
    fn of(settings: &Settings) -> Option<Self> {
        let range = AnalogRange::from_code(settings.value(Setting::ANALOG_RANGE))?;
        let thousandths = match range {
            AnalogRange::Off => return None,
            AnalogRange::Current4To20 => [3500, 3800, 4000, 20_000, 20_500, 22_000],
            AnalogRange::Current0To20 => [-200, 0, 0, 20_000, 20_500, 22_000],
            AnalogRange::Voltage0To10 => [-300, -150, 0, 10_000, 10_200, 10_500],
            AnalogRange::Voltage0To5 => [-300, -150, 0, 5000, 5200, 5500],
            AnalogRange::Bipolar10 => [-10_500, -10_200, -10_000, 10_000, 10_200, 10_500],
            AnalogRange::Bipolar5 => [-5500, -5200, -5000, 5000, 5200, 5500],
            AnalogRange::CustomCurrent | AnalogRange::CustomVoltage => {
                let [no_weight, zero, full, overload] = [0, 1, 3, 4].map(|n| custom(settings, n));
                let (lowest, highest) = (zero.min(full), zero.max(full));
                return Some(Self { range, no_weight, lowest, zero, full, highest, overload });
            }
        };
        let [no_weight, lowest, zero, full, highest, overload] = thousandths.map(|n| n * 1000);
        Some(Self { range, no_weight, lowest, zero, full, highest, overload })
    }

    fn level(&self, value: i32) -> Level {
        use AnalogRange::{Current0To20, Current4To20, CustomCurrent};
        let is_current = matches!(self.range, Current4To20 | Current0To20 | CustomCurrent);
        if is_current { Level::Nanoamperes(value) } else { Level::Microvolts(value) }
    }

    /// The value of a level that the range has.
    fn within(&self, level: Level) -> Option<i32> {
        let (Level::Nanoamperes(value) | Level::Microvolts(value)) = level;
        (self.level(value) == level && (self.lowest..=self.highest).contains(&value))
            .then_some(value)
    }

    /// The level at `at`, on the line through two points.
    fn between(&self, at: i32, (from, low): (i32, i32), (to, high): (i32, i32)) -> i32 {
        let run = i64::from(to) - i64::from(from);
        if run == 0 {
            return self.no_weight;
        }
        let rise = (i64::from(at) - i64::from(from)) * i64::from(high - low) * run.signum();
        let level = i64::from(low) + divide_rounding(rise, run.abs());
        level.max(self.lowest.into()).min(self.highest.into()) as i32
    }
}

fn custom(settings: &Settings, level: u8) -> i32 {
    settings.value(Setting::ANALOG_LEVEL.nth(level)) * 100
}

/// The level for `reading`, unless masters have taken over.
pub(super) fn level(settings: &Settings, reading: &Reading, control: &Control) -> Option<Level> {
    let levels = Levels::of(settings)?;
    let weight = match AnalogSource::from_code(settings.value(Setting::ANALOG_SOURCE)) {
        Some(AnalogSource::Gross) => Some(reading.get(Quantity::Gross)),
        Some(AnalogSource::Net) => Some(reading.get(Quantity::Net)),
        Some(AnalogSource::Peak) => Some(reading.get(Quantity::Peak)),
        Some(AnalogSource::Master) | None => None,
    };
    let level = match (control.given, weight) {
        _ if control.disabled => levels.no_weight,
        (Some(Given::Level(level)), _) => levels.within(level).unwrap_or(levels.no_weight),
        (Some(Given::Share(part)), _) => {
            levels.between(part, (0, levels.zero), (SPAN, levels.full))
        }
        (_, Some(_)) if reading.status.contains(Status::OVERLOAD) => levels.overload,
        (_, Some(weight)) if reading.is_valid() => {
            let (zero, full) =
                match [Setting::ANALOG_ZERO, Setting::ANALOG_FULL].map(|end| settings.value(end)) {
                    [0, 0] => (0, settings.value(Setting::CAPACITY)),
                    [zero, full] => (zero, full),
                };
            let (mut from, mut to) = ((zero, levels.zero), (full, levels.full));
            let middle = settings.value(Setting::ANALOG_MIDDLE);
            let bends =
                matches!(levels.range, AnalogRange::CustomCurrent | AnalogRange::CustomVoltage)
                    && (zero.min(full) + 1..zero.max(full)).contains(&middle);
            if bends {
                let end = if (weight < middle) == (zero < middle) { &mut to } else { &mut from };
                *end = (middle, custom(settings, 2));
            }
            levels.between(weight, from, to)
        }
        _ => levels.no_weight,
    };
    Some(levels.level(level))
}

//! The digital outputs. Off is the safe state of each.

use super::timers::Timers;
use crate::{
    INPUTS, OUTPUTS, Quantity, Reading, Setting, Settings, Status,
    optional::{Optional, SWITCHING},
    setting::{OutputFunction, Polarity, Source},
};

/// Each `u16` has a bit for each output.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outputs {
    by_master: u16,
    /// Those that follow the weight, but for setpoints that cannot switch.
    watching: u16,
    inverted: u16,
    /// On while the weight is valid, and while it is not.
    while_valid: u16,
    while_invalid: u16,
    /// The class of the setpoints.
    class: u8,
    /// Those whose condition held for the last reading.
    met: u16,
    timers: Optional<Timers, SWITCHING>,
    commanded: u16,
    forced: bool,
    pub(super) disabled: u16,
}

/// A bit for each output that passes `test`.
pub(crate) fn those(test: impl Fn(u8) -> bool) -> u16 {
    (0..OUTPUTS as u8).fold(0, |bits, output| bits | u16::from(test(output)) << output)
}

impl Outputs {
    pub(super) fn configure(&mut self, settings: &Settings) {
        use OutputFunction::{Alarm, Fault, Key, Master, Motion, Setpoint, Stable, Zero};
        let driven_by = |function: OutputFunction| {
            those(|output| settings.value(Setting::OUTPUT_FUNCTION.nth(output)) == function.code())
        };
        self.class = settings.value(Setting::SETPOINT_CLASS) as u8;
        let armed = those(|output| {
            settings.is_on(Setting::setpoint(self.class, output))
                || settings.is_on(Setting::OUTPUT_AT_ZERO.nth(output))
        });
        let others = [Stable, Motion, Zero, Key].into_iter().map(driven_by).sum::<u16>();
        let inverted = those(|output| settings.is_on(Setting::OUTPUT_INVERTED.nth(output)));
        self.by_master = driven_by(Master);
        self.watching = driven_by(Setpoint) & armed | others;
        self.inverted = inverted & (driven_by(Setpoint) | others);
        self.while_valid = driven_by(Alarm) | driven_by(Fault) & inverted;
        self.while_invalid = driven_by(Fault) & !inverted;
        self.timers.get_mut().into_iter().for_each(|timers| timers.configure(settings));
    }

    /// Whether a master has taken over all outputs.
    pub(crate) fn is_forced(&self) -> bool {
        self.forced
    }

    pub(super) fn command(&mut self, on: u16, force: bool) {
        self.commanded = on & ((1 << OUTPUTS) - 1);
        self.forced = force;
    }

    /// The outputs that are on for this reading, with those that `applications` have switched on.
    #[inline]
    pub(crate) fn follow(
        &mut self,
        settings: &Settings,
        reading: &Reading,
        applications: u16,
    ) -> u16 {
        let was_met = core::mem::take(&mut self.met);
        let mut left = if reading.is_valid() { self.watching } else { 0 };
        while left != 0 {
            let output = left.trailing_zeros() as u8;
            let bit = 1 << output;
            left &= !bit;
            if self.is_met(settings, output, reading, was_met & bit != 0) {
                self.met |= bit;
            }
        }
        let on =
            self.timers.get_mut().map_or(self.met, |it| it.follow(settings, reading, self.met));
        let own = match reading.is_valid() {
            true => on ^ self.inverted | self.while_valid,
            false => self.while_invalid,
        };
        let all = match self.forced {
            true => self.commanded,
            false => own | applications | self.commanded & self.by_master,
        };
        all & !self.disabled
    }

    fn is_met(&self, settings: &Settings, output: u8, reading: &Reading, was_met: bool) -> bool {
        let value = |row: Setting| settings.value(row.nth(output));
        let weight = match Source::from_code(value(Setting::OUTPUT_SOURCE)) {
            Some(Source::TaredNet) if !reading.status.contains(Status::NET) => None,
            Some(Source::Net | Source::TaredNet) => Some(reading.get(Quantity::Net)),
            Some(Source::Peak) => Some(reading.get(Quantity::Peak)),
            Some(Source::Gross) | None => Some(reading.get(Quantity::Gross)),
        };
        match OutputFunction::from_code(value(Setting::OUTPUT_FUNCTION)) {
            Some(OutputFunction::Stable) => reading.status.contains(Status::STABLE),
            Some(OutputFunction::Motion) => !reading.status.contains(Status::STABLE),
            Some(OutputFunction::Zero) => weight == Some(0),
            Some(OutputFunction::Key) => (0..INPUTS as u8).any(|input| {
                reading.inputs & 1 << input != 0
                    && settings.value(Setting::INPUT_FUNCTION.nth(input))
                        == value(Setting::OUTPUT_KEY)
            }),
            _ => weight.is_some_and(|weight| {
                let setpoint = settings.value(Setting::setpoint(self.class, output));
                let slack = match (was_met, value(Setting::OUTPUT_RELEASES)) {
                    (false, _) => 0,
                    (true, 0) => value(Setting::HYSTERESIS),
                    (true, _) => (setpoint - value(Setting::RELEASE) - 1).max(0),
                };
                reaches(
                    weight,
                    setpoint,
                    slack,
                    Polarity::from_code(value(Setting::OUTPUT_POLARITY)),
                )
            }),
        }
    }
}

fn reaches(weight: i32, setpoint: i32, slack: i32, polarity: Option<Polarity>) -> bool {
    match polarity {
        Some(Polarity::Positive) => weight >= setpoint - slack,
        Some(Polarity::Negative) => weight <= slack - setpoint,
        _ if setpoint == 0 => weight.saturating_abs() <= slack,
        // However wide the hysteresis, an empty scale lets go.
        _ => weight.saturating_abs() >= (setpoint - slack).max(1),
    }
}

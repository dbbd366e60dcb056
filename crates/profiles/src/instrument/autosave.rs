//! Changes that a profile saves unasked. If that fails the master is told so, and they are undone.

use heapless::Vec;
use tarebus_base::{Progress, Ticket};
use tarebus_core::{Command, Refusal, Scale, Setting};

use super::{SETTINGS, State};
use crate::action::Begun;

/// When a profile saves without a master's command.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SaveRules {
    /// These settings, for every cell or output, as soon as they are written.
    pub(crate) settings: &'static [Setting],
    /// The calibration, after each command that changes it.
    pub(crate) after_calibration: bool,
    /// All settings, after each command from the command word.
    pub(crate) after_command: bool,
    /// All settings, after a Modbus register has changed one.
    #[cfg_attr(not(feature = "modbus"), expect(dead_code))]
    pub(crate) after_register: bool,
}

/// What a master has just done.
#[derive(Clone, Copy)]
pub(crate) enum Occasion {
    /// It has written a setting, and with `true` through a [`Point::Saved`](crate::Point::Saved).
    Setting(Setting, bool),
    Calibration,
    Command,
    #[cfg(feature = "modbus")]
    Register,
}

impl SaveRules {
    pub(crate) const NONE: Self = Self {
        settings: &[],
        after_calibration: false,
        after_command: false,
        after_register: false,
    };

    fn save_for(&self, occasion: Occasion) -> Option<Command> {
        match occasion {
            Occasion::Setting(setting, is_saved) => {
                let is_due = is_saved || self.settings.contains(&setting.nth(0));
                is_due.then_some(Command::SaveSetting(setting))
            }
            Occasion::Calibration => self.after_calibration.then_some(Command::SaveCalibration),
            Occasion::Command => self.after_command.then_some(Command::Save),
            #[cfg(feature = "modbus")]
            Occasion::Register => self.after_register.then_some(Command::Save),
        }
    }
}

/// A bit for each of [`Setting::all`].
#[derive(Clone, Copy, Debug, Default)]
struct Selection([u32; SETTINGS.div_ceil(32)]);

impl Selection {
    fn add(&mut self, pick: &dyn Fn(Setting) -> bool) {
        for (place, _) in Setting::all().enumerate().filter(|&(_, setting)| pick(setting)) {
            if let Some(word) = self.0.get_mut(place / 32) {
                *word |= 1 << (place % 32);
            }
        }
    }

    fn has(&self, place: usize) -> bool {
        self.0.get(place / 32).is_some_and(|word| word >> (place % 32) & 1 == 1)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Autosave {
    /// What the request under way has changed.
    changed: Selection,
    /// The latest save that is not stored yet, and what it and those before it are to store.
    saving: Option<(Ticket, Selection)>,
}

impl Autosave {
    #[inline(always)]
    pub(super) fn is_saving(&self) -> bool {
        self.saving.is_some()
    }

    pub(super) fn begin_request(&mut self) {
        self.changed = Selection::default();
    }

    pub(super) fn note_changes(&mut self, changes: &[(Setting, i32)]) {
        let has = |wanted| changes.iter().any(|&(setting, _)| setting == wanted);
        // These change others with them.
        let all_of_calibration = has(Setting::CELLS) || has(Setting::CELL_CAPACITY);
        self.changed.add(&|setting| {
            has(setting)
                || setting == Setting::FILTER_WINDOW && has(Setting::FILTER)
                || all_of_calibration && is_measured(setting)
        });
    }

    pub(super) fn note_calibration(&mut self) {
        self.changed.add(&is_measured);
    }
}

/// Whether a calibration command may change it.
fn is_measured(setting: Setting) -> bool {
    use Setting as S;
    matches!(
        setting.nth(0),
        S::CELL_ZERO
            | S::CELL_TRIM
            | S::POINT_COUNTS
            | S::POINT_WEIGHT
            | S::POINT_DECIMALS
            | S::CALIBRATION_UNIT
            | S::CALIBRATION_CELLS
    )
}

impl<S: Scale> State<S> {
    /// Saves what the request under way has changed, if the profile does that on this occasion. A
    /// save that the master did not ask for is no error on a scale that cannot save.
    pub(crate) fn autosave(&mut self, occasion: Occasion) -> Begun {
        let Some(save) = self.profile.save_rules.save_for(occasion) else {
            return Ok(Progress::Done);
        };
        self.follow_autosave();
        let Autosave { mut changed, saving } = self.autosave;
        match self.scale.command(save) {
            Err(Refusal::NoStorage | Refusal::Unsupported) => Ok(Progress::Done),
            Ok(Progress::Pending(ticket)) => {
                let earlier = saving.map(|(_, earlier)| earlier).unwrap_or_default();
                changed.0.iter_mut().zip(earlier.0).for_each(|(word, more)| *word |= more);
                self.autosave.saving = Some((ticket, changed));
                Ok(Progress::Pending(ticket))
            }
            other => other,
        }
    }

    #[inline]
    pub(super) fn follow_autosave(&mut self) {
        if let Some((ticket, _)) = self.autosave.saving
            && let core::task::Poll::Ready(outcome) = self.scale.outcome(ticket)
            && let Some((_, changed)) = self.autosave.saving.take()
            && outcome.is_err()
        {
            self.undo(&changed);
        }
    }

    /// Gives these settings their stored values.
    #[inline(never)] // The list is on the stack only while it is needed.
    fn undo(&mut self, changed: &Selection) {
        let mut stored = Vec::<_, SETTINGS>::new();
        let division = self.scale.saved_setting(Setting::DIVISION);
        for (_, setting) in Setting::all().enumerate().filter(|&(place, _)| changed.has(place)) {
            if let Some(value) = self.scale.saved_setting(setting) {
                stored.push((setting, value)).ok();
            }
        }
        // Stored weights read in the digits of the division in use, which is about to change.
        let rescales = stored.iter().any(|&(setting, _)| setting == Setting::DIVISION)
            && division != self.scale.setting(Setting::DIVISION);
        if (rescales || self.scale.configure(&stored).is_err()) && !self.is_batching() {
            self.scale.command(Command::Reload).ok();
        }
        self.touch();
    }
}

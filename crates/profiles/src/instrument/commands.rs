//! The command word: from a code to its result.

use core::{mem, task::Poll};

use tarebus_base::Progress;
use tarebus_core::{Command, Refusal, Scale, Setting, Waiting, batching::Order};
use tarebus_device::Link;

use super::{
    State,
    port::{Port, Saving, Words},
};
use crate::{Action, Control, Point, action::Begun};

/// A command that may have to wait for a stable weight, with its code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Task(u16, Work);

#[derive(Clone, Copy, Debug)]
enum Work {
    Run(Command),
    /// With the index and the argument that it came with.
    Do(fn(&mut Control<'_>) -> Begun, u16, i32),
}

impl<S: Scale> State<S> {
    /// Runs the command word if it has changed, and returns what to tell the master who wrote it.
    /// The same word again gets the same answer.
    ///
    /// A command that waits for a stable weight counts as accepted: no master waits that long.
    pub(crate) fn run_command_word(&mut self, link: Link) -> Begun {
        let port = self.port_mut(link);
        if !mem::take(&mut port.words.command_written) {
            return Ok(Progress::Done);
        }
        let Words { command: code, command_repeats, argument, .. } = port.words;
        let (latched, row) = (port.latched, self.profile.code(code));
        let is_new = |old_code, old_argument| {
            old_code != code
                || old_argument != argument && row.is_some_and(|row| row.follows_argument)
        };
        let begun = match latched {
            Some((code, argument, begun)) if !command_repeats && !is_new(code, argument) => begun,
            _ if code == 0 => Ok(Progress::Done),
            _ => self.start(link, code),
        };
        self.port_mut(link).latched = Some((code, argument, begun));
        let is_quiet = self.profile.has_result_word || row.is_some_and(|row| row.is_quiet);
        if is_quiet { begun.or(Ok(Progress::Done)) } else { begun }
    }

    /// A command in the first image after our start is left over from before it: we have run it
    /// already, or it was meant for another moment. It counts as cancelled.
    pub(crate) fn pass_over_first_command(&mut self, link: Link, code: u16) {
        let Port { latched: latched @ None, words, .. } = self.port_mut(link) else { return };
        *latched = Some((code, words.argument, Ok(Progress::Done)));
        if code != 0 {
            self.finish(link, code, Err(Refusal::Cancelled));
        }
    }

    pub(crate) fn control(&mut self, link: Link, index: u16, argument: i32) -> Control<'_> {
        Control { host: self, link, index, argument }
    }

    fn start(&mut self, link: Link, code: u16) -> Begun {
        self.busy = true;
        let Some(row) = self.profile.code(code) else {
            return self.settle(link, code, Err(Refusal::Unsupported), 0);
        };
        let index = code - row.first;
        let view = self.view(link).at(index);
        let argument = view.port.words.argument;
        let setting = Setting::from_number(index).filter(|&it| self.has_setting(it));
        let result = match (row.action, setting) {
            (Action::Run(command), _) => return self.begin(link, Task(code, Work::Run(command))),
            (Action::Make(make), _) => return self.begin(link, Task(code, Work::Run(make(&view)))),
            (Action::Do(work), _) => {
                return self.begin(link, Task(code, Work::Do(work, index, argument)));
            }
            (Action::Read(point), _) => self.answer(link, view.get(&point)),
            (Action::ReadSetting, Some(setting)) => self.answer(link, view.setting(setting).into()),
            (Action::Backup, _) => {
                self.backup.take(&self.scale).and_then(|words| self.answer(link, words as i64))
            }
            // The rest may have to be saved.
            _ if view.port.require_room().is_err() => Err(Refusal::Busy),
            (Action::Exchange(work), _) => work(&mut self.control(link, index, argument)),
            (Action::Write(point), _) => self.write(link, &point, index, argument.into()),
            (Action::Copy(from, to), _) => self.write(link, &to, index, view.get(&from)),
            (Action::WriteSetting, Some(setting)) => {
                self.write(link, &Point::Setting(setting), 0, argument.into())
            }
            (Action::Restore, _) => self.backup.restore(&mut self.scale),
            _ => Err(Refusal::Unsupported),
        };
        self.settle(link, code, result, 0)
    }

    fn answer(&mut self, link: Link, value: i64) -> Begun {
        self.port_mut(link).words.answer = value as i32;
        Ok(Progress::Done)
    }

    /// A command replaces one that is still waiting. Reading and writing values does not.
    fn begin(&mut self, link: Link, task: Task) -> Begun {
        self.cancel(link);
        self.try_task(link, task, Waiting::new(self.now, &self.scale))
    }

    pub(super) fn cancel(&mut self, link: Link) {
        if let Some((Task(code, _), _)) = self.port_mut(link).waiting.take() {
            self.finish(link, code, Err(Refusal::Cancelled));
        }
    }

    fn try_task(&mut self, link: Link, task: Task, waiting: Waiting) -> Begun {
        let Task(code, work) = task;
        let room = match work {
            Work::Run(Command::Batch(Order::Stop | Order::Pause)) => Ok(()),
            _ => self.port(link).require_room(),
        };
        let attempt = room.and_then(|()| match work {
            Work::Run(command) => self.attempt(link, command),
            Work::Do(work, index, argument) => work(&mut self.control(link, index, argument)),
        });
        let Poll::Ready(result) = waiting.judge(self.now, attempt) else {
            self.port_mut(link).waiting = Some((task, waiting));
            return Ok(Progress::Done);
        };
        let uses_sample =
            matches!(work, Work::Run(Command::CalibrateSpan(_) | Command::AddPoint(_)));
        let used_up = uses_sample && result.is_ok() && self.profile.saves_calibration;
        let sample_weight = if used_up { mem::take(&mut self.held.sample_weight) } else { 0 };
        self.settle(link, code, result, sample_weight)
    }

    /// Counts a command as finished, or notes that it waits for the storage.
    fn settle(&mut self, link: Link, code: u16, result: Begun, sample_weight: i32) -> Begun {
        let saves = self.profile.saves_commands && result == Ok(Progress::Done);
        let result = if saves { self.save_unasked(Command::Save) } else { result };
        match (result, self.port_mut(link).saving.iter_mut().find(|slot| slot.is_none())) {
            (Ok(Progress::Pending(ticket)), Some(slot)) => {
                *slot = Some(Saving { code, ticket, sample_weight });
                self.touch();
            }
            (ended, _) => self.finish(link, code, ended.map(drop)),
        }
        result
    }

    fn finish(&mut self, link: Link, code: u16, outcome: Result<(), Refusal>) {
        self.touch();
        self.port_mut(link).finish(code, outcome);
        if let Some(epilogue) = self.profile.epilogue {
            epilogue(&mut self.control(link, 0, 0), code, outcome);
        }
    }

    pub(super) fn continue_command(&mut self, link: Link) {
        if let Some((task, waiting)) = self.port_mut(link).waiting.take() {
            // The master has had its reply. The outcome is in the result word.
            self.try_task(link, task, waiting).ok();
        }
        while let [Some(saving), ..] = self.port(link).saving
            && let Poll::Ready(outcome) = self.scale.outcome(saving.ticket)
        {
            // A sample weight of 0 tells the master that all went well, so it has to come back.
            if outcome.is_err() && saving.sample_weight != 0 {
                self.held.sample_weight = saving.sample_weight;
            }
            let port = self.port_mut(link);
            port.saving[0] = None;
            port.saving.rotate_left(1);
            self.finish(link, saving.code, outcome);
        }
    }

    /// Gives the scale a command once, and saves a calibration if the profile does that.
    pub(crate) fn attempt(&mut self, link: Link, command: Command) -> Begun {
        // Its master has to be watched from now on, if it sets an output.
        self.busy = true;
        if let Command::SetOutputs { closed, force } = command {
            return self.take_outputs(link, closed, force).map(|()| Progress::Done);
        }
        let progress = self.scale.command(command)?;
        self.touch();
        if matches!(command, Command::SetAnalog(_) | Command::SetAnalogLevel(_)) {
            self.ports.iter_mut().for_each(|port| port.sets_analog = false);
            self.port_mut(link).sets_analog = command != Command::SetAnalog(None);
        }
        if progress == Progress::Done && command.calibrates() && self.profile.saves_calibration {
            return self.save_unasked(Command::SaveCalibration);
        }
        Ok(progress)
    }

    /// A save that the master did not ask for is no error on a scale that cannot save.
    pub(crate) fn save_unasked(&mut self, save: Command) -> Begun {
        match self.scale.command(save) {
            Err(Refusal::NoStorage | Refusal::Unsupported) => Ok(Progress::Done),
            other => other,
        }
    }
}

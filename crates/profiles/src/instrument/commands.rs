//! A command, from its code to its result.

use core::{mem, task::Poll};

use tarebus_base::Progress;
use tarebus_core::{Command, Refusal, Scale, Setting, Waiting, batching::Order};
use tarebus_device::Link;

use super::{
    State,
    session::{Operand, Saving},
};
use crate::{Action, Control, Point, action::Begun};

/// A command that may have to wait for a stable weight, with its code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Task(u16, Work);

#[derive(Clone, Copy, Debug)]
enum Work {
    Run(Command),
    /// With the index, the argument and the held words that it came with.
    Do(fn(&mut Control<'_>) -> Begun, u16, i32, [u16; 10]),
}

impl Task {
    fn command(&self) -> Option<Command> {
        if let Work::Run(command) = self.1 { Some(command) } else { None }
    }

    fn is_for_batch(&self) -> bool {
        matches!(self.command(), Some(Command::Batch(_)))
    }

    fn halts_batch(&self) -> bool {
        matches!(self.command(), Some(Command::Batch(Order::Stop | Order::Pause)))
    }

    /// Whether it does not wait for the commands before it.
    fn overtakes(&self) -> bool {
        use Command::{Lock, Save, SetAnalog, SetAnalogLevel, SetOutputs};
        let command = self.command();
        self.halts_batch()
            || matches!(command, Some(Lock { .. } | Save | SetOutputs { .. }))
            || matches!(command, Some(SetAnalog(_) | SetAnalogLevel(_)))
    }
}

impl<S: Scale> State<S> {
    pub(crate) fn control(&mut self, link: Link, index: u16, argument: i32) -> Control<'_> {
        Control { host: self, link, index, argument }
    }

    pub(super) fn start(&mut self, link: Link, code: u16) -> Begun {
        self.busy.set(link, true);
        self.autosave.begin_request();
        let Some(row) = self.profile.code(code) else {
            return self.settle(link, code, Err(Refusal::Unsupported), None);
        };
        let index = code - row.first;
        let view = self.view(link).at(index);
        let (argument, held) = (view.session.words.argument, view.session.words.held);
        let setting = Setting::from_number(index).filter(|&it| self.has_setting(it));
        let result = match (row.action, setting) {
            (Action::Run(command), _) => return self.begin(link, Task(code, Work::Run(command))),
            (Action::Make(make), _) => return self.begin(link, Task(code, Work::Run(make(&view)))),
            (Action::Do(work), _) => {
                return self.begin(link, Task(code, Work::Do(work, index, argument, held)));
            }
            (Action::Read(point), _) => self.answer(link, view.get(&point)),
            (Action::ReadSetting, Some(setting)) => self.answer(link, view.setting(setting).into()),
            (Action::Backup, _) => {
                let taken = self.backup.take(link, self.now, &self.scale);
                taken.and_then(|words| self.answer(link, words as i64))
            }
            // The rest may have to be saved.
            _ if view.session.require_room().is_err() => Err(Refusal::Busy),
            (Action::Exchange(work), _) => work(&mut self.control(link, index, argument)),
            (Action::Write(point), _) => self.write(link, &point, index, argument.into()),
            (Action::Copy(from, to), _) => self.write(link, &to, index, view.get(&from)),
            (Action::WriteSetting, Some(setting)) => {
                self.write(link, &Point::Setting(setting), 0, argument.into())
            }
            (Action::Restore, _) => self.restore(link),
            _ => Err(Refusal::Unsupported),
        };
        self.settle(link, code, result, None)
    }

    fn answer(&mut self, link: Link, value: i64) -> Begun {
        self.session_mut(link).words.answer = value as i32;
        Ok(Progress::Done)
    }

    /// Begins a command. Reading and writing values leaves a waiting command alone, and does not
    /// come here.
    fn begin(&mut self, link: Link, task: Task) -> Begun {
        if self.profile.has_result_word {
            self.cancel(link, |_| true);
        } else if task.halts_batch() {
            self.cancel(link, Task::is_for_batch);
        }
        if self.session(link).waiting.is_none() {
            return self.try_task(link, task, Waiting::new(self.now, &self.scale));
        }
        // A save is answered by the storage, and runs once more for what is still waiting.
        if !task.overtakes() || task.command() == Some(Command::Save) {
            if let Err(full) = self.queue.push(link, task) {
                return self.conclude(link, task, Err(full));
            }
            if !task.overtakes() {
                return Ok(Progress::Done);
            }
        }
        let result = self.try_once(link, task);
        self.conclude(link, task, result)
    }

    /// Cancels those of a master's waiting commands that `pick` accepts.
    pub(super) fn cancel(&mut self, link: Link, pick: fn(&Task) -> bool) {
        let first = self.session_mut(link).waiting.take_if(|(task, _)| pick(task));
        let mut next = first.map(|(task, _)| task);
        while let Some(Task(code, _)) = next.take().or_else(|| self.queue.take(link, pick)) {
            self.finish(link, code, Err(Refusal::Cancelled));
        }
        self.run_queue(link);
    }

    /// For a master that is lost. If it could not learn of a cancellation, its commands go on. But
    /// no batch starts for a master that is not there.
    pub(super) fn abandon_commands(&mut self, link: Link) {
        self.end_hold(link, |_| false);
        self.cancel(link, if self.profile.has_result_word { |_| true } else { Task::is_for_batch });
    }

    fn run_queue(&mut self, link: Link) {
        while self.session(link).waiting.is_none()
            && let Some(task) = self.queue.take(link, |_| true)
        {
            self.try_task(link, task, Waiting::new(self.now, &self.scale)).ok();
        }
    }

    fn try_task(&mut self, link: Link, task: Task, waiting: Waiting) -> Begun {
        let attempt = self.try_once(link, task);
        let Poll::Ready(result) = waiting.judge(self.now, attempt) else {
            self.session_mut(link).waiting = Some((task, waiting));
            return Ok(Progress::Done);
        };
        self.conclude(link, task, result)
    }

    fn try_once(&mut self, link: Link, task: Task) -> Begun {
        self.autosave.begin_request();
        if !task.halts_batch() {
            self.session(link).require_room()?;
        }
        match task.1 {
            Work::Run(command) => self.attempt(link, command),
            Work::Do(work, index, argument, held) => {
                // The master may have written the words for its next command by now.
                let latest = mem::replace(&mut self.session_mut(link).words.held, held);
                let result = work(&mut self.control(link, index, argument));
                let words = &mut self.session_mut(link).words;
                if words.held == held {
                    words.held = latest;
                }
                result
            }
        }
    }

    /// Ends a task's attempts.
    fn conclude(&mut self, link: Link, task: Task, result: Begun) -> Begun {
        let used_up = match task.command() {
            Some(Command::CalibrateSpan(weight) | Command::AddPoint(weight)) => {
                result.is_ok()
                    && self.profile.saves_calibration
                    && self.view(link).weight(Point::SampleWeight) == weight
            }
            _ => false,
        };
        let operands = self.operands_mut(link);
        let sample_weight = used_up.then(|| mem::take(&mut operands.sample_weight));
        self.settle(link, task.0, result, sample_weight)
    }

    /// Counts a command as finished, or notes that it waits for the storage.
    fn settle(
        &mut self,
        link: Link,
        code: u16,
        result: Begun,
        sample_weight: Option<Operand>,
    ) -> Begun {
        let saves = self.profile.saves_commands && result == Ok(Progress::Done);
        let result = if saves { self.save_unasked(Command::Save) } else { result };
        match (result, self.session_mut(link).saving.iter_mut().find(|slot| slot.is_none())) {
            (Ok(Progress::Pending(ticket)), Some(slot)) => {
                *slot = Some(Saving { code, ticket, sample_weight });
                self.touch();
            }
            (ended, _) => self.finish(link, code, ended.map(drop)),
        }
        result
    }

    pub(super) fn finish(&mut self, link: Link, code: u16, outcome: Result<(), Refusal>) {
        self.touch();
        self.session_mut(link).finish(code, outcome);
        if let Some(epilogue) = self.profile.epilogue {
            epilogue(&mut self.control(link, 0, 0), code, outcome);
        }
    }

    pub(super) fn continue_commands(&mut self, link: Link) {
        if self.now >= self.session(link).handshake.deadline() {
            self.end_hold(link, |_| true);
        }
        if let Some((task, waiting)) = self.session_mut(link).waiting.take() {
            // The master has had its reply. The outcome is in the result word.
            self.try_task(link, task, waiting).ok();
            self.run_queue(link);
        }
        while let [Some(saving), ..] = self.session(link).saving
            && let Poll::Ready(outcome) = self.scale.outcome(saving.ticket)
        {
            // A sample weight of 0 tells the master that all went well, so it has to come back.
            if let (Err(_), Some(sample_weight)) = (outcome, saving.sample_weight) {
                self.operands_mut(link).sample_weight = sample_weight;
            }
            let session = self.session_mut(link);
            session.saving[0] = None;
            session.saving.rotate_left(1);
            self.finish(link, saving.code, outcome);
        }
    }

    /// Gives the scale a command once, and saves a calibration if the profile does that.
    pub(crate) fn attempt(&mut self, link: Link, command: Command) -> Begun {
        // Its master has to be watched from now on, if it sets an output.
        self.busy.set(link, true);
        let progress = match command {
            Command::SetOutputs { closed, force } => {
                return self.take_outputs(link, closed, force).map(|()| Progress::Done);
            }
            Command::Recall(id) => return self.recall(link, id),
            _ => self.scale.command(command)?,
        };
        self.touch();
        #[cfg(feature = "canopen")]
        self.authors.note_command(link, command);
        if matches!(command, Command::SetAnalog(_) | Command::SetAnalogLevel(_)) {
            self.take_analog(link, command != Command::SetAnalog(None));
        }
        if progress == Progress::Done && command.calibrates() {
            self.autosave.begin_request();
            self.autosave.note_calibration();
            if self.profile.saves_calibration {
                return self.save_unasked(Command::SaveCalibration);
            }
        }
        Ok(progress)
    }
}

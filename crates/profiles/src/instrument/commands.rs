//! A command, from its code to its result.
//!
//! ```text
//! start ─▶ attempt ─▶ command_scale ─▶ Scale::command
//!            │  ▲
//!            │  └─ with each sample, while the weight is not stable
//!            ▼
//!         conclude ─▶ finish, at once or when the storage has answered
//! ```

use core::{mem, task::Poll};

use tarebus_base::{Progress, shift_in};
use tarebus_core::{Command, Refusal, Scale, Setting, Waiting, batching::Order};
use tarebus_device::Link;

use super::{
    Occasion, State,
    session::{Operand, Saving, Words},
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

/// When a new task runs.
enum Turn {
    Now,
    /// At once, and only once, although another one is waiting.
    Overtaking,
    Queued,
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
    pub(crate) fn control(&mut self, master: Link, index: u16, argument: i32) -> Control<'_> {
        Control { host: self, master, index, argument }
    }

    /// Starts the command with this code.
    pub(super) fn start(&mut self, master: Link, code: u16) -> Begun {
        self.busy.set(master, true);
        let Some(row) = self.profile.code(code) else {
            return self.conclude(master, code, Err(Refusal::Unsupported), None);
        };
        let view = self.view(master).at(code - row.first);
        let Words { argument, held, .. } = view.session.words;
        let work = match row.action {
            Action::Run(command) => Work::Run(command),
            Action::Make(make) => Work::Run(make(&view)),
            Action::Do(work) => Work::Do(work, view.index, argument, held),
            ref action => {
                let result = self.exchange(master, action, view.index);
                return self.conclude(master, code, result, None);
            }
        };
        let task = Task(code, work);
        match self.take_turn(master, task) {
            Ok(Turn::Now) => self.attempt(master, task, Some(Waiting::new(self.now, &self.scale))),
            Ok(Turn::Overtaking) => self.attempt(master, task, None),
            Ok(Turn::Queued) => Ok(Progress::Done),
            Err(full) => self.conclude(master, code, Err(full), None),
        }
    }

    /// Reads or writes a value through the exchange registers. That leaves a waiting command alone.
    #[inline(never)] // A command that goes to the scale needs none of its stack.
    fn exchange(&mut self, master: Link, action: &Action, index: u16) -> Begun {
        self.autosave.begin_request();
        let view = self.view(master).at(index);
        let argument = view.session.words.argument;
        let setting = Setting::from_number(index).filter(|&it| self.has_setting(it));
        let answer = match (action, setting) {
            (Action::Read(point), _) => view.get(point),
            (Action::ReadSetting, Some(setting)) => view.setting(setting).into(),
            (Action::Backup, _) => self.backup.take(master, self.now, &self.scale)? as i64,
            // The rest may have to be saved.
            _ if view.session.require_room().is_err() => return Err(Refusal::Busy),
            (Action::Exchange(work), _) => return work(&mut self.control(master, index, argument)),
            (Action::Write(point), _) => return self.write(master, point, index, argument.into()),
            (Action::Copy(from, to), _) => return self.write(master, to, index, view.get(from)),
            (Action::WriteSetting, Some(setting)) => {
                return self.write(master, &Point::Setting(setting), 0, argument.into());
            }
            (Action::Restore, _) => return self.restore(master),
            _ => return Err(Refusal::Unsupported),
        };
        self.session_mut(master).words.answer = answer as i32;
        Ok(Progress::Done)
    }

    /// Finds a new task its place among those that are waiting.
    #[inline(never)] // As for `exchange`.
    fn take_turn(&mut self, master: Link, task: Task) -> Result<Turn, Refusal> {
        if self.profile.has_result_word {
            self.cancel(master, |_| true);
        } else if task.halts_batch() {
            self.cancel(master, Task::is_for_batch);
        }
        if self.session(master).waiting.is_none() {
            return Ok(Turn::Now);
        }
        // A save is answered by the storage, and runs once more for what is still waiting.
        if !task.overtakes() || matches!(task.command(), Some(Command::Save)) {
            self.queue.push(master, task)?;
        }
        Ok(if task.overtakes() { Turn::Overtaking } else { Turn::Queued })
    }

    /// Cancels those of a master's waiting commands that `pick` accepts.
    pub(super) fn cancel(&mut self, master: Link, pick: fn(&Task) -> bool) {
        let first = self.session_mut(master).waiting.take_if(|(task, _)| pick(task));
        let mut next = first.map(|(task, _)| task);
        while let Some(Task(code, _)) = next.take().or_else(|| self.queue.take(master, pick)) {
            self.finish(master, code, Err(Refusal::Cancelled));
        }
        self.run_queue(master);
    }

    /// For a master that is lost. If it could not learn of a cancellation, its commands go on. But
    /// no batch starts for a master that is not there.
    pub(super) fn abandon_commands(&mut self, master: Link) {
        self.end_hold(master, |_| false);
        self.cancel(
            master,
            if self.profile.has_result_word { |_| true } else { Task::is_for_batch },
        );
    }

    fn run_queue(&mut self, master: Link) {
        while self.session(master).waiting.is_none()
            && let Some(task) = self.queue.take(master, |_| true)
        {
            self.attempt(master, task, Some(Waiting::new(self.now, &self.scale))).ok();
        }
    }

    /// Tries a task once. While its `patience` lasts, one that has to wait is tried again with each
    /// sample.
    fn attempt(&mut self, master: Link, task: Task, patience: Option<Waiting>) -> Begun {
        self.autosave.begin_request();
        let result = match task.1 {
            _ if !task.halts_batch() && self.session(master).require_room().is_err() => {
                Err(Refusal::Busy)
            }
            Work::Run(command) => self.command_scale(master, command),
            Work::Do(work, index, argument, held) => {
                // The master may have written the words for its next command by now.
                let latest = mem::replace(&mut self.session_mut(master).words.held, held);
                let result = work(&mut self.control(master, index, argument));
                let words = &mut self.session_mut(master).words;
                if words.held == held {
                    words.held = latest;
                }
                result
            }
        };
        if let Some(waiting) = patience.filter(|it| it.judge(self.now, result).is_pending()) {
            self.session_mut(master).waiting = Some((task, waiting));
            return Ok(Progress::Done);
        }
        let sample_weight =
            if result.is_ok() { self.use_up_sample_weight(master, task) } else { None };
        self.conclude(master, task.0, result, sample_weight)
    }

    /// A profile that saves a calibration says so by a sample weight of 0. Returns the old one.
    #[inline(never)] // As for `exchange`.
    fn use_up_sample_weight(&mut self, master: Link, task: Task) -> Option<Operand> {
        let (Command::CalibrateSpan(weight) | Command::AddPoint(weight)) = task.command()? else {
            return None;
        };
        let is_used_up = self.profile.save_rules.after_calibration
            && self.view(master).weight(Point::SampleWeight) == weight;
        is_used_up.then(|| mem::take(&mut self.operands_mut(master).sample_weight))
    }

    /// Counts a command as finished, or notes that it waits for the storage.
    fn conclude(
        &mut self,
        master: Link,
        code: u16,
        result: Begun,
        sample_weight: Option<Operand>,
    ) -> Begun {
        let result =
            if result == Ok(Progress::Done) { self.autosave(Occasion::Command) } else { result };
        match (result, self.session_mut(master).saving.iter_mut().find(|slot| slot.is_none())) {
            (Ok(Progress::Pending(ticket)), Some(slot)) => {
                *slot = Some(Saving { code, ticket, sample_weight });
                self.touch();
            }
            (ended, _) => self.finish(master, code, ended.map(drop)),
        }
        result
    }

    pub(super) fn finish(&mut self, master: Link, code: u16, outcome: Result<(), Refusal>) {
        self.touch();
        self.session_mut(master).finish(code, outcome);
        if let Some(epilogue) = self.profile.quirks().epilogue {
            epilogue(&mut self.control(master, 0, 0), code, outcome);
        }
    }

    pub(super) fn continue_commands(&mut self, master: Link) {
        if self.now >= self.session(master).handshake.deadline() {
            self.end_hold(master, |_| true);
        }
        if let Some((task, waiting)) = self.session_mut(master).waiting.take() {
            // The master has had its reply. The outcome is in the result word.
            self.attempt(master, task, Some(waiting)).ok();
            self.run_queue(master);
        }
        while let [Some(saving), ..] = self.session(master).saving
            && let Poll::Ready(outcome) = self.scale.outcome(saving.ticket)
        {
            // A sample weight of 0 tells the master that all went well, so it has to come back.
            if let (Err(_), Some(sample_weight)) = (outcome, saving.sample_weight) {
                self.operands_mut(master).sample_weight = sample_weight;
            }
            shift_in(&mut self.session_mut(master).saving, None);
            self.finish(master, saving.code, outcome);
        }
    }

    /// Gives the scale a command once, and saves a calibration if the profile does that.
    pub(crate) fn command_scale(&mut self, master: Link, command: Command) -> Begun {
        // Its master has to be watched from now on, if it sets an output.
        self.busy.set(master, true);
        let progress = match command {
            Command::SetOutputs { closed, force } => {
                return self.take_outputs(master, closed, force).map(|()| Progress::Done);
            }
            Command::Recall(id) => return self.recall(master, id),
            _ => self.scale.command(command)?,
        };
        self.touch();
        #[cfg(feature = "canopen")]
        self.authors.note_command(master, command);
        if matches!(command, Command::SetAnalog(_) | Command::SetAnalogLevel(_)) {
            self.take_analog(master, !matches!(command, Command::SetAnalog(None)));
        }
        if progress == Progress::Done && command.calibrates() {
            self.autosave.begin_request();
            self.autosave.note_calibration();
            return self.autosave(Occasion::Calibration);
        }
        Ok(progress)
    }
}

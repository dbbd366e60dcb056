//! The reference model: what the masters have asked for, against what the scale has done.

use std::collections::VecDeque;

use tarebus::{Command, Duration, Instant, Refusal};

use crate::{STEP, Tally, watched::Attempt};

pub(crate) const MASTER_TIMEOUT: Duration = Duration::from_millis(500);
/// Every bus has noticed by then that its master is gone, however late the last frame came.
const OFF_WITHIN: Duration = Duration::from_millis(600);
/// A little less than the setting `stability-wait`.
const WAITS_FOR: Duration = Duration::from_millis(2950);
/// An acknowledged command has had its turn and its wait by then.
const CARRIED_OUT_WITHIN: Duration = Duration::from_millis(8000);

/// A command that a master has given.
#[derive(Debug)]
struct Given {
    master: usize,
    command: Command,
    first_attempt: Option<Instant>,
    /// The scale's final answer.
    answer: Option<Result<(), Refusal>>,
    /// When it was acknowledged by a protocol that has no result word.
    acknowledged_at: Option<Instant>,
    /// Only what the device has stored can tell this command from a new one after a restart.
    needs_storage: bool,
    /// The power failed before the device could store that.
    may_repeat: bool,
    /// A restart or a reset may have cleared the preset tare that it is to use.
    may_lack_operand: bool,
}

/// What is known of one master's output.
#[derive(Clone, Copy, Debug, Default)]
struct Output {
    may_be_on_until: Instant,
    must_be_on: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Model {
    /// The latest ones.
    given: VecDeque<Given>,
    outputs: [Output; 4],
    /// Which masters have reset their node since their last command.
    is_reset: [bool; 4],
    finished: u64,
    broken: Option<String>,
    events: VecDeque<String>,
}

impl Model {
    pub(crate) fn note(&mut self, now: Instant, event: String) {
        if self.events.len() == 30 {
            self.events.pop_front();
        }
        self.events.push_back(format!("  {:8} ms: {event}\n", now.as_micros() / 1000));
    }

    /// The latest events, a line each.
    pub(crate) fn events(&self) -> String {
        self.events.iter().map(String::as_str).collect()
    }

    pub(crate) fn fail(&mut self, rule: u8, how: String) {
        self.broken.get_or_insert(format!("rule {rule} is broken: {how}"));
    }

    fn latest(&mut self, master: usize) -> Option<&mut Given> {
        self.given.iter_mut().rfind(|given| given.master == master)
    }

    pub(crate) fn gives(&mut self, master: usize, command: Command, needs_storage: bool) {
        if self.given.len() == 200 {
            self.given.pop_front();
        }
        self.given.push_back(Given {
            master,
            command,
            first_attempt: None,
            answer: None,
            acknowledged_at: None,
            needs_storage,
            may_repeat: false,
            may_lack_operand: std::mem::take(&mut self.is_reset[master]),
        });
    }

    /// The master's last command has been acknowledged, and it can learn no more of it.
    pub(crate) fn acknowledged(&mut self, now: Instant, master: usize) {
        if let Some(given) = self.latest(master) {
            given.acknowledged_at.get_or_insert(now);
        }
    }

    /// The master has been silent for so long that its waiting command may be cancelled.
    pub(crate) fn excuse(&mut self, master: usize) {
        let own = self.given.iter_mut().filter(|given| given.master == master);
        own.for_each(|given| given.acknowledged_at = None);
    }

    /// Whether the scale has finished the master's last command.
    pub(crate) fn is_finished(&mut self, master: usize) -> bool {
        self.latest(master).is_none_or(|given| given.answer.is_some())
    }

    /// The master has read the result of its last command.
    pub(crate) fn learns(&mut self, master: usize, result: u8) {
        let Some(given) = self.latest(master) else { return };
        let is_true = match given.answer {
            Some(Ok(())) => result == 0 || result == Refusal::StorageFailed as u8,
            Some(Err(refusal)) => result == refusal as u8 || result == Refusal::Cancelled as u8,
            None => result != 0,
        };
        if !is_true {
            let how = format!("master {master} reads the result {result} for {given:?}");
            self.fail(1, how);
        }
    }

    pub(crate) fn attempted(&mut self, now: Instant, attempt: Attempt) {
        let Attempt { command, answer, has_ended_batch, .. } = attempt;
        if has_ended_batch && !matches!(command, Command::Batch(_)) {
            self.fail(2, format!("{command:?} has ended the operator's batch"));
        }
        let is_followed = matches!(
            command,
            Command::Tare
                | Command::Zero
                | Command::ClearTare
                | Command::PresetTare(_)
                | Command::SamplePieces(_)
                | Command::Recall(_)
        );
        if !is_followed {
            return;
        }
        let lacks_operand = matches!(command, Command::PresetTare(it) if it.value().digits() == 0);
        let is_meant = |given: &&mut Given| match given.command {
            Command::PresetTare(_) if lacks_operand => {
                given.may_lack_operand && (given.answer.is_none() || given.may_repeat)
            }
            own => own == command,
        };
        let meant = self.given.iter_mut().filter(is_meant).max_by_key(|it| it.answer.is_none());
        let Some(given) = meant else {
            return self.fail(2, format!("the scale runs {command:?}, which no master has given"));
        };
        if given.answer.is_some() && !given.may_repeat {
            let how = format!("the scale runs again {given:?}");
            return self.fail(1, how);
        }
        let since = *given.first_attempt.get_or_insert(now);
        let waits = matches!(answer, Err(Refusal::Unstable | Refusal::Busy));
        if !waits {
            given.answer = Some(answer.map(drop));
            self.finished += 1;
        } else if now - since >= WAITS_FOR {
            // The load has not settled in time.
            given.acknowledged_at = None;
        }
    }

    pub(crate) fn device_restarted(&mut self, now: Instant, storage_was_behind: bool) {
        for given in &mut self.given {
            given.acknowledged_at = None;
            given.may_lack_operand = true;
            // The storage has not even been asked yet.
            let is_fresh = given.first_attempt.is_some_and(|at| at + STEP >= now);
            given.may_repeat |= given.needs_storage && (storage_was_behind || is_fresh);
        }
        self.outputs = Default::default();
    }

    /// The master has reset its node, which clears its operands.
    pub(crate) fn node_reset(&mut self, master: usize) {
        self.is_reset[master] = true;
        if let Some(given) = self.latest(master) {
            given.may_lack_operand = true;
        }
    }

    /// The master has sent something while it wants its output on.
    pub(crate) fn wants_on(&mut self, now: Instant, master: usize) {
        self.outputs[master].may_be_on_until = now + OFF_WITHIN;
    }

    /// Something has come that cannot be told from a sign of life of the master.
    pub(crate) fn seems_alive(&mut self, now: Instant, master: usize) {
        if now <= self.outputs[master].may_be_on_until {
            self.wants_on(now, master);
        }
    }

    /// The device has acknowledged that the master's output is to be off.
    pub(crate) fn is_off(&mut self, master: usize) {
        self.outputs[master].may_be_on_until = Instant::ZERO;
    }

    /// Whether the master is well, and has wanted its output on for long enough to have it.
    pub(crate) fn expects_on(&mut self, master: usize, must_be_on: bool) {
        self.outputs[master].must_be_on = must_be_on;
    }

    pub(crate) fn check(&mut self, now: Instant, on: u16, tally: &mut Tally) -> Result<(), String> {
        for (master, output) in self.outputs.into_iter().enumerate() {
            let is_on = on >> master & 1 == 1;
            if is_on && now > output.may_be_on_until {
                self.fail(
                    3,
                    format!("master {master} is gone or wants its output off, and it is on"),
                );
            }
            if !is_on && output.must_be_on {
                self.fail(
                    4,
                    format!("master {master} is well and wants its output on, and it is off"),
                );
            }
        }
        let is_overdue = |given: &&Given| {
            given.answer.is_none()
                && given.acknowledged_at.is_some_and(|at| now > at + CARRIED_OUT_WITHIN)
        };
        if let Some(given) = self.given.iter().find(is_overdue) {
            self.fail(1, format!("the scale has not carried out {given:?}"));
        }
        tally.commands += std::mem::take(&mut self.finished);
        tally.outputs_on += u64::from(on != 0);
        self.broken.take().map_or(Ok(()), Err)
    }
}

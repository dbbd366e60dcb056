//! The digital inputs and what they set off.

use core::mem::discriminant;

use heapless::Deque;
use tarebus_base::{Duration, Instant, Progress};

use super::debounce::{BOUNCE, Contact};
use crate::{
    Command, INPUTS, Reading, Refusal, Setting, Settings, Status, Waiting, setting::InputFunction,
};

const LONGEST_PRESS: Duration = Duration::from_millis(1000);
const HOLD: Duration = Duration::from_millis(3000);

/// An input has gone on or off.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) function: InputFunction,
    pub(crate) is_on: bool,
    /// Whether it has gone off after a short press.
    pub(crate) is_press: bool,
}

/// What an [`Edge`] asks for.
pub(crate) enum Request {
    /// A command that runs after those before it, and may wait for a stable weight.
    InTurn(&'static Command),
    /// A command that waits for nothing. Commands of its kind that are still waiting are dropped.
    AtOnce(&'static Command),
}

impl Edge {
    /// What it asks of the scale itself.
    pub(crate) fn request(self) -> Option<Request> {
        Some(match self.function {
            InputFunction::Zero if self.is_press => Request::InTurn(&Command::Zero),
            InputFunction::NetGross if self.is_press => Request::InTurn(&Command::Tare),
            InputFunction::Tare if self.is_on => Request::InTurn(&Command::Tare),
            InputFunction::ClearTare if self.is_on => Request::InTurn(&Command::ClearTare),
            InputFunction::Peak | InputFunction::ClearPeak if self.is_on => {
                Request::AtOnce(&Command::ClearPeak)
            }
            _ => return None,
        })
    }
}

/// The commands of inputs have no arguments, but for the orders of the batching.
fn is_same(one: &Command, other: &Command) -> bool {
    match (one, other) {
        (Command::Batch(one), Command::Batch(other)) => discriminant(one) == discriminant(other),
        _ => discriminant(one) == discriminant(other),
    }
}

#[derive(Clone, Copy, Debug)]
struct Input {
    contact: Contact,
    /// When it went on. Never, if it only came back after a bounce.
    on_at: Instant,
}

/// What follows from the inputs' levels.
#[derive(Clone, Copy, Debug, Default)]
struct Levels {
    /// A bit for each input that is on, and for each function that such an input has.
    on: u16,
    functions_on: u32,
    status: Status,
}

#[derive(Clone, Debug)]
pub(crate) struct Inputs {
    levels: Levels,
    print_requests: u8,
    transmit_requests: u8,
    /// When a contact next settles, or an input has been held long enough.
    due_at: Instant,
    /// When a net/gross input will have been held long enough.
    held_at: Instant,
    /// What the inputs have asked for, the oldest first.
    commands: Deque<&'static Command, INPUTS>,
    /// For how long the oldest is tried, once it has been tried.
    waiting: Option<Waiting>,
    patience: Duration,
    functions: [InputFunction; INPUTS],
    inputs: [Input; INPUTS],
}

impl Default for Inputs {
    fn default() -> Self {
        Self {
            levels: Levels::default(),
            print_requests: 0,
            transmit_requests: 0,
            due_at: Instant::NEVER,
            held_at: Instant::NEVER,
            commands: Deque::new(),
            waiting: None,
            patience: Duration::ZERO,
            functions: [InputFunction::Master; INPUTS],
            inputs: [Input { contact: Contact::default(), on_at: Instant::NEVER }; INPUTS],
        }
    }
}

impl Inputs {
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.patience = settings.duration(Setting::STABILITY_WAIT);
        for (function, number) in self.functions.iter_mut().zip(0..) {
            let code = settings.value(Setting::INPUT_FUNCTION.nth(number));
            *function = InputFunction::from_code(code).unwrap_or(InputFunction::Master);
        }
        self.survey();
    }

    #[inline]
    pub(super) fn show(&self, reading: &mut Reading) -> Status {
        reading.inputs = self.levels.on;
        reading.print_requests = self.print_requests;
        reading.transmit_requests = self.transmit_requests;
        self.levels.status
    }

    /// A bit for each input that was last reported on.
    pub(crate) fn raw(&self) -> u16 {
        self.inputs.iter().rfold(0, |bits, input| bits << 1 | u16::from(input.contact.raw))
    }

    /// Whether any input with this function is on.
    #[inline]
    pub(crate) fn is_on(&self, function: InputFunction) -> bool {
        self.levels.functions_on >> function.code() & 1 == 1
    }

    /// Whether it is time to [settle](Self::settle) the inputs, or to [notice a
    /// hold](Self::notice_hold).
    #[inline]
    pub(crate) fn is_due(&self, now: Instant) -> bool {
        now >= self.due_at
    }

    #[inline]
    pub(crate) fn has_work(&self, now: Instant) -> bool {
        self.is_due(now) || !self.commands.is_empty()
    }

    pub(crate) fn poll_at(&self) -> Instant {
        self.waiting.map_or(Instant::NEVER, Waiting::until).min(self.due_at)
    }

    /// Takes the raw level of one input.
    pub(crate) fn report(&mut self, now: Instant, number: u8, is_on: bool) -> Option<Edge> {
        let contact = &mut self.inputs.get_mut(usize::from(number))?.contact;
        if contact.raw == is_on {
            return None;
        }
        let edge = if contact.set(now, is_on) { self.switch(now, number) } else { None };
        self.survey();
        edge
    }

    /// Takes over the level in which a bounce of one input has ended.
    pub(crate) fn settle(&mut self, now: Instant, number: u8) -> Option<Edge> {
        let input = self.inputs.get_mut(usize::from(number))?;
        if !input.contact.settle(now) {
            return None;
        }
        // An input that comes back on after a bounce has not been pressed again. Only the functions
        // that are timed, and do no harm twice, begin anew.
        let is_timed = matches!(
            self.functions.get(usize::from(number))?,
            InputFunction::Zero | InputFunction::NetGross
        );
        let at = input.contact.changed_at();
        let edge = if !input.contact.is_on || is_timed { self.switch(at, number) } else { None };
        self.survey();
        edge
    }

    /// Clears the tare if a net/gross input has been held for long enough.
    pub(crate) fn notice_hold(&mut self, now: Instant) {
        if now >= self.held_at {
            self.held_at = Instant::NEVER;
            self.ask(&Command::ClearTare);
            self.survey();
        }
    }

    fn switch(&mut self, at: Instant, number: u8) -> Option<Edge> {
        let input = self.inputs.get_mut(usize::from(number))?;
        let (function, is_on) = (*self.functions.get(usize::from(number))?, input.contact.is_on);
        let is_press = !is_on && (BOUNCE..=LONGEST_PRESS).contains(&(at - input.on_at));
        input.on_at = if is_on { at } else { Instant::NEVER };
        match function {
            InputFunction::NetGross => self.held_at = input.on_at + HOLD,
            InputFunction::Transmit if is_press => {
                self.transmit_requests = self.transmit_requests.wrapping_add(1);
            }
            InputFunction::Print if is_on => {
                self.print_requests = self.print_requests.wrapping_add(1);
            }
            _ => {}
        }
        Some(Edge { function, is_on, is_press })
    }

    /// Works out all that follows from the contacts.
    fn survey(&mut self) {
        let mut levels = Levels::default();
        self.due_at = self.held_at;
        for (number, (Input { contact, .. }, function)) in
            self.inputs.iter().zip(&self.functions).enumerate()
        {
            self.due_at = self.due_at.min(contact.settles_at());
            levels.on |= u16::from(contact.is_on) << number;
            levels.functions_on |= u32::from(contact.is_on) << function.code();
            levels.status |= match (function, contact.is_on) {
                (InputFunction::Peak, true) => Status::SHOW_PEAK,
                (InputFunction::Coefficient, true) => Status::SHOW_COEFFICIENT,
                (InputFunction::Limit, false) => Status::LIMIT_OPEN,
                (InputFunction::Lock, true) => Status::KEYPAD_LOCKED,
                (InputFunction::Standby, true) => Status::KEYPAD_LOCKED | Status::DISPLAY_LOCKED,
                _ => Status::empty(),
            };
        }
        self.levels = levels;
    }

    /// A second press while the first still waits only makes it wait anew.
    pub(crate) fn ask(&mut self, command: &'static Command) {
        if !self.commands.back().is_some_and(|last| is_same(last, command)) {
            self.commands.push_back(command).ok();
        } else if self.commands.len() == 1 {
            self.waiting = None;
        }
    }

    /// Drops the waiting commands of the same kind as `command`.
    pub(crate) fn forget_like(&mut self, command: &Command) {
        let is_like = |other: &Command| discriminant(other) == discriminant(command);
        if self.commands.front().is_some_and(|oldest| is_like(oldest)) {
            self.waiting = None;
        }
        for _ in 0..self.commands.len() {
            if let Some(other) = self.commands.pop_front().filter(|other| !is_like(other)) {
                self.commands.push_back(other).ok();
            }
        }
    }

    /// The command that is to be tried now.
    #[inline]
    pub(crate) fn next_command(&self) -> Option<Command> {
        self.commands.front().map(|&&command| command)
    }

    /// Takes the result of that try. Returns whether the command has ended.
    pub(crate) fn finish_command(
        &mut self,
        now: Instant,
        tried: Result<Progress, Refusal>,
    ) -> bool {
        let waiting = self.waiting.unwrap_or(Waiting::lasting(now, self.patience));
        self.waiting = Some(waiting).filter(|waiting| waiting.judge(now, tried).is_pending());
        if self.waiting.is_none() {
            self.commands.pop_front();
        }
        self.waiting.is_none()
    }
}

//! The digital inputs and what they set off.

use heapless::Deque;
use tarebus_base::{Duration, Instant};

use super::{
    Weigher,
    debounce::{BOUNCE, Contact},
};
use crate::{Command, INPUTS, Setting, Status, Waiting, batching::Order, setting::InputFunction};

const LONGEST_PRESS: Duration = Duration::from_millis(1000);
const HOLD: Duration = Duration::from_millis(3000);

#[derive(Clone, Debug)]
pub(super) struct Inputs {
    contacts: [Contact; INPUTS],
    /// When each went on. Never, if it only came back after a bounce.
    on_at: [Instant; INPUTS],
    /// When a net/gross input will have been held long enough.
    held_at: Instant,
    /// When a contact next settles, or an input has been held long enough.
    due_at: Instant,
    /// What the inputs have asked for, the oldest first.
    commands: Deque<&'static Command, INPUTS>,
    /// For how long the oldest is tried, once it has been tried.
    waiting: Option<Waiting>,
    /// The flags that follow an input's level.
    pub(super) status: Status,
}

impl Default for Inputs {
    fn default() -> Self {
        Self {
            contacts: Default::default(),
            on_at: [Instant::NEVER; INPUTS],
            held_at: Instant::NEVER,
            due_at: Instant::NEVER,
            commands: Deque::new(),
            waiting: None,
            status: Status::empty(),
        }
    }
}

impl Inputs {
    pub(super) fn poll_at(&self) -> Instant {
        self.waiting.map_or(Instant::NEVER, Waiting::until).min(self.due_at)
    }

    /// A second press while the first still waits only makes it wait anew.
    fn ask(&mut self, command: &'static Command) {
        if self.commands.back() != Some(&command) {
            self.commands.push_back(command).ok();
        } else if self.commands.len() == 1 {
            self.waiting = None;
        }
    }

    fn forget_batch_orders(&mut self) {
        let is_order = |command: &Command| matches!(command, Command::Batch(_));
        if self.commands.front().is_some_and(|it| is_order(it)) {
            self.waiting = None;
        }
        for _ in 0..self.commands.len() {
            if let Some(other) = self.commands.pop_front().filter(|it| !is_order(it)) {
                self.commands.push_back(other).ok();
            }
        }
    }

    fn bits(&self, level: fn(&Contact) -> bool) -> u16 {
        self.contacts.iter().rfold(0, |bits, contact| bits << 1 | u16::from(level(contact)))
    }
}

impl Weigher {
    /// Reports the digital inputs: a bit for each one that is on, bit 0 for the first.
    ///
    /// Report them as they are. An edge acts at once, and further edges within 20 ms of each other
    /// are taken for its bounce.
    pub fn set_inputs(&mut self, now: Instant, closed: u16) {
        self.run_inputs(now);
        for input in 0..INPUTS as u8 {
            let contact = self.inputs.contacts.get_mut(usize::from(input));
            if contact.is_some_and(|contact| contact.set(now, closed >> input & 1 == 1)) {
                self.input_changed(now, input, closed >> input & 1 == 1);
            }
        }
        self.follow_contacts();
        self.run_inputs(now);
    }

    /// The inputs as they were last [reported](Self::set_inputs). The reading shows them without
    /// their bounce.
    pub fn raw_inputs(&self) -> u16 {
        self.inputs.bits(|contact| contact.raw)
    }

    fn follow_contacts(&mut self) {
        let settles_at = self.inputs.contacts.iter().map(Contact::settles_at);
        self.inputs.due_at = settles_at.fold(self.inputs.held_at, Instant::min);
        self.reading.inputs = self.inputs.bits(|contact| contact.is_on);
        self.show_inputs();
        self.publish();
    }

    fn input_changed(&mut self, now: Instant, input: u8, is_on: bool) {
        let function = self.input_function(input);
        let Some(on_at) = self.inputs.on_at.get_mut(usize::from(input)) else { return };
        let was_on_for = now - core::mem::replace(on_at, if is_on { now } else { Instant::NEVER });
        let pressed = !is_on && (BOUNCE..=LONGEST_PRESS).contains(&was_on_for);
        if function == InputFunction::NetGross {
            self.inputs.held_at = if is_on { now + HOLD } else { Instant::NEVER };
        }
        let count = |requests: &mut u8| *requests = requests.wrapping_add(1);
        let command = match function {
            InputFunction::Zero if pressed => &Command::Zero,
            InputFunction::NetGross if pressed => &Command::Tare,
            InputFunction::Peak | InputFunction::ClearPeak if is_on => {
                // It needs no stable weight, so it waits for nothing.
                self.run(Command::ClearPeak).ok();
                return;
            }
            InputFunction::Tare if is_on => &Command::Tare,
            InputFunction::ClearTare if is_on => &Command::ClearTare,
            InputFunction::Weigh if is_on => &Command::Weigh,
            InputFunction::BatchStart if pressed && self.is_batching() => {
                &Command::Batch(Order::Resume)
            }
            InputFunction::BatchStart if pressed => &Command::Batch(Order::Start),
            InputFunction::BatchStop if is_on => {
                self.inputs.forget_batch_orders();
                self.run(Command::Batch(Order::Stop)).ok();
                return;
            }
            InputFunction::Transmit if pressed => {
                return count(&mut self.reading.transmit_requests);
            }
            InputFunction::Print if is_on => return count(&mut self.reading.print_requests),
            _ => return,
        };
        self.inputs.ask(command);
    }

    fn input_function(&self, input: u8) -> InputFunction {
        InputFunction::from_code(self.settings.value(Setting::INPUT_FUNCTION.nth(input)))
            .unwrap_or(InputFunction::Master)
    }

    /// Whether any input with this function is on.
    pub(super) fn is_closed(&self, function: InputFunction) -> bool {
        (0..INPUTS as u8).any(|input| {
            self.reading.inputs & 1 << input != 0 && self.input_function(input) == function
        })
    }

    /// Sets the flags that follow an input's level.
    pub(super) fn show_inputs(&mut self) {
        self.inputs.status = Status::empty();
        let by_input = self.is_closed(InputFunction::Weigh);
        self.weighings.get_mut().into_iter().for_each(|weighings| weighings.by_input = by_input);
        for input in 0..INPUTS as u8 {
            self.inputs.status |=
                match (self.input_function(input), self.reading.inputs & 1 << input != 0) {
                    (InputFunction::Peak, true) => Status::SHOW_PEAK,
                    (InputFunction::Coefficient, true) => Status::SHOW_COEFFICIENT,
                    (InputFunction::Limit, false) => Status::LIMIT_OPEN,
                    (InputFunction::Lock, true) => Status::KEYPAD_LOCKED,
                    (InputFunction::Standby, true) => {
                        Status::KEYPAD_LOCKED | Status::DISPLAY_LOCKED
                    }
                    _ => Status::empty(),
                };
        }
    }

    /// Carries out what the inputs have asked for, as soon as it can be done.
    #[inline]
    pub(super) fn run_inputs(&mut self, now: Instant) {
        if now >= self.inputs.due_at {
            self.settle_inputs(now);
        }
        while let Some(&&command) = self.inputs.commands.front() {
            let waiting = self.inputs.waiting.unwrap_or_else(|| Waiting::new(now, self));
            if waiting.judge(now, self.run(command)).is_pending() {
                self.inputs.waiting = Some(waiting);
                return;
            }
            self.inputs.waiting = None;
            self.inputs.commands.pop_front();
        }
    }

    #[cold]
    fn settle_inputs(&mut self, now: Instant) {
        for input in 0..INPUTS as u8 {
            let Some(contact) = self.inputs.contacts.get_mut(usize::from(input)) else { continue };
            if !contact.settle(now) {
                continue;
            }
            // One that comes back on after a bounce has not been pressed again. Only the functions
            // that are timed, and do no harm twice, begin anew.
            let (at, is_on) = (contact.changed_at(), contact.is_on);
            let function = self.input_function(input);
            if !is_on || matches!(function, InputFunction::Zero | InputFunction::NetGross) {
                self.input_changed(at, input, is_on);
            }
        }
        if now >= self.inputs.held_at {
            self.inputs.held_at = Instant::NEVER;
            self.inputs.ask(&Command::ClearTare);
        }
        self.follow_contacts();
    }
}

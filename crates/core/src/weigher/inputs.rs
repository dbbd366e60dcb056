//! The digital inputs and what they set off.

use tarebus_base::{Duration, Instant};

use super::Weigher;
use crate::{Command, INPUTS, Setting, Status, Waiting, batching::Order, setting::InputFunction};

/// A contact that was closed for less than this has bounced.
const BOUNCE: Duration = Duration::from_millis(20);
const LONGEST_PRESS: Duration = Duration::from_millis(1000);
const HOLD: Duration = Duration::from_millis(3000);

#[derive(Clone, Debug)]
pub(super) struct Inputs {
    closed_at: [Instant; INPUTS],
    /// When a net/gross input will have been held long enough.
    held_at: Instant,
    waiting: Option<(Command, Waiting)>,
    /// The flags that follow an input's level.
    pub(super) status: Status,
}

impl Default for Inputs {
    fn default() -> Self {
        Self {
            closed_at: [Instant::ZERO; INPUTS],
            held_at: Instant::NEVER,
            waiting: None,
            status: Status::empty(),
        }
    }
}

impl Inputs {
    pub(super) fn poll_at(&self) -> Instant {
        self.waiting.map_or(Instant::NEVER, |(_, waiting)| waiting.until()).min(self.held_at)
    }
}

impl Weigher {
    /// Reports the digital inputs: a bit for each closed one, bit 0 for the first.
    pub fn set_inputs(&mut self, now: Instant, closed: u16) {
        self.run_inputs(now);
        let closed = closed & ((1 << INPUTS) - 1);
        let changed = core::mem::replace(&mut self.reading.inputs, closed) ^ closed;
        for input in (0..INPUTS as u8).filter(|input| changed & 1 << input != 0) {
            self.input_changed(now, input, closed & 1 << input != 0);
        }
        self.show_inputs();
        self.publish();
        self.run_inputs(now);
    }

    fn input_changed(&mut self, now: Instant, input: u8, closed: bool) {
        let function = self.input_function(input);
        let Some(closed_at) = self.inputs.closed_at.get_mut(usize::from(input)) else { return };
        let since_closed = now - *closed_at;
        let pressed = !closed && (BOUNCE..=LONGEST_PRESS).contains(&since_closed);
        if closed {
            *closed_at = now;
        }
        if function == InputFunction::NetGross {
            self.inputs.held_at = if closed { now + HOLD } else { Instant::NEVER };
        }
        let count = |requests: &mut u8| *requests = requests.wrapping_add(1);
        let command = match function {
            InputFunction::Zero if pressed => Command::Zero,
            InputFunction::NetGross if pressed => Command::Tare,
            InputFunction::Peak | InputFunction::ClearPeak if closed => Command::ClearPeak,
            InputFunction::Tare if closed => Command::Tare,
            InputFunction::ClearTare if closed => Command::ClearTare,
            InputFunction::Weigh if closed && since_closed >= BOUNCE => Command::Weigh,
            InputFunction::BatchStart if pressed && self.is_batching() => {
                Command::Batch(Order::Resume)
            }
            InputFunction::BatchStart if pressed => Command::Batch(Order::Start),
            InputFunction::BatchStop if closed => {
                // At once, so that no other input can take its place.
                self.inputs.waiting.take_if(|(command, _)| matches!(command, Command::Batch(_)));
                self.run(Command::Batch(Order::Stop)).ok();
                return;
            }
            InputFunction::Transmit if pressed => {
                return count(&mut self.reading.transmit_requests);
            }
            InputFunction::Print if closed && since_closed >= BOUNCE => {
                return count(&mut self.reading.print_requests);
            }
            _ => return,
        };
        self.inputs.waiting = Some((command, Waiting::new(now, self)));
    }

    fn input_function(&self, input: u8) -> InputFunction {
        InputFunction::from_code(self.settings.value(Setting::INPUT_FUNCTION.nth(input)))
            .unwrap_or(InputFunction::Master)
    }

    /// Whether any input with this function is closed.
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
        if now >= self.inputs.held_at {
            self.inputs.held_at = Instant::NEVER;
            self.inputs.waiting = Some((Command::ClearTare, Waiting::new(now, self)));
        }
        if let Some((command, waiting)) = self.inputs.waiting
            && waiting.judge(now, self.run(command)).is_ready()
        {
            self.inputs.waiting = None;
        }
    }
}

//! The inputs, the outputs, the analog output, and the locks of a keypad and a display.

mod analog;
mod debounce;
mod inputs;
mod outputs;
mod timers;

pub use self::analog::{AnalogOutput, Level};
use self::{
    analog::{Control, Given},
    inputs::Inputs,
    outputs::Outputs,
};
pub(crate) use self::{
    inputs::{Edge, Request},
    outputs::those,
};
use crate::{
    Command, Reading, Refusal, Settings, Status,
    optional::{ANALOG, Optional},
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Io {
    pub(crate) inputs: Inputs,
    pub(crate) outputs: Outputs,
    analog: Optional<Control, ANALOG>,
    /// The locks that a master has set.
    locks: Status,
}

impl Io {
    pub(crate) fn configure(&mut self, settings: &Settings) {
        self.inputs.configure(settings);
        self.outputs.configure(settings);
    }

    /// Puts the inputs into the reading, and returns the flags of this stage.
    #[inline]
    pub(crate) fn show(&self, settings: &Settings, reading: &mut Reading) -> Status {
        let analog = self.analog.get().map_or(Status::empty(), |analog| analog.status(settings));
        self.inputs.show(reading) | self.locks | analog
    }

    pub(crate) fn analog(&self, settings: &Settings, reading: &Reading) -> Option<Level> {
        analog::level(settings, reading, self.analog.get()?)
    }

    pub(crate) fn command(&mut self, command: Command, settings: &Settings) -> Result<(), Refusal> {
        match command {
            Command::SetAnalog(part) => {
                self.analog.need()?.give(settings, part.map(Given::Share))?
            }
            Command::SetAnalogLevel(level) => {
                self.analog.need()?.give(settings, Some(Given::Level(level)))?;
            }
            Command::DisableAnalog(disabled) => self.analog.need()?.disabled = disabled,
            Command::DisableOutputs(disabled) => self.outputs.disabled = disabled,
            Command::SetOutputs { closed, force } => self.outputs.command(closed, force),
            Command::Lock { keypad, display } => {
                self.locks.set(Status::KEYPAD_LOCKED, keypad);
                self.locks.set(Status::DISPLAY_LOCKED, display);
            }
            _ => return Err(Refusal::Unsupported),
        }
        Ok(())
    }
}

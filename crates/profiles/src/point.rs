//! What a bus address can stand for.

use tarebus_core::{Command, Quantity, Refusal, Setting, Status};

use crate::{Changes, View};

/// A data point: what a register, an object or a field of an image stands for. Weights are in digits.
#[doc(alias = "data point")]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Point {
    /// A number of the reading.
    Quantity(Quantity),
    /// The same without its sign.
    Magnitude(Quantity),
    /// A word of flags.
    Flags(&'static [Flag]),
    /// A value that is worked out.
    Computed(fn(&View<'_>) -> i64),
    /// A setting.
    Setting(Setting),
    /// A setting as it is stored. A write changes it and stores it.
    Saved(Setting),
    /// A setting, counted in steps of this size.
    Scaled(Setting, i32),
    /// A setting, as the position of its value in a list. A number that is not listed reads as the
    /// nearest, and any other value as the list's length.
    Choice(Setting, &'static [i32]),
    /// Settings in an instrument's own coding: how to read them, and what a write changes.
    Coded(fn(&View<'_>) -> i64, fn(&View<'_>, i64, &mut Changes) -> Result<(), Refusal>),
    /// The master's command word. A command runs when the word changes.
    Command,
    /// A command word that runs each time that it is written.
    EachCommand,
    /// The number of finished commands in the high byte. In the low byte 0, or why the last one was
    /// refused.
    Result,
    /// The exchange register from the master: a command's argument.
    Argument,
    /// The exchange register to the master: what a command has read.
    Answer,
    /// The high and the low word of an exchange register that goes both ways. Make it a run of two.
    Exchange,
    /// The outputs that the master asks for. Bit 15 makes that override their functions.
    OutputsWord,
    /// Reads as the outputs are, and writes those that the master controls.
    Outputs,
    /// The weight that this master's next calibration command uses.
    SampleWeight,
    /// The weight that this master's next preset-tare command uses.
    PresetTare,
    /// One of the ten words that hold what a master has written, until a command uses it.
    Word(u8),
    /// Two of those words as a signed number, the high one first.
    Long(u8),
    /// One of 40 numbers that all masters share, and that are not stored. It starts as 0.
    Held(u8),
    /// The same, but it reads as the point until it is written, and again once it is
    /// [released](crate::Control::release).
    Draft(u8, &'static Point),
    /// A word of the block that [`Backup`](crate::Action::Backup) fills and
    /// [`Restore`](crate::Action::Restore) uses. Make it a run.
    Backup,
    /// Runs a command when these four bytes are written to it, the first one lowest.
    /// It does not wait for a stable weight, and reads as 0.
    Trigger([u8; 4], fn(&View<'_>) -> Command),
}

impl Point {
    /// Whether a master may write it.
    pub const fn is_writable(&self) -> bool {
        !matches!(
            self,
            Self::Quantity(_)
                | Self::Magnitude(_)
                | Self::Flags(_)
                | Self::Computed(_)
                | Self::Result
                | Self::Answer
        )
    }

    /// Whether a write to it acts at once, and so must be whole.
    #[cfg(feature = "modbus")]
    pub(crate) const fn acts(&self) -> bool {
        use Point::{Choice, Coded, Saved, Scaled, Setting, Trigger};
        matches!(self, Setting(_) | Saved(_) | Scaled(..) | Choice(..) | Coded(..) | Trigger(..))
    }
}

/// One bit of a status word.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    pub(crate) bit: u8,
    pub(crate) condition: Condition,
}

impl Flag {
    /// The bit that is set while `condition` holds.
    pub const fn new(bit: u8, condition: Condition) -> Self {
        assert!(bit < 32);
        Self { bit, condition }
    }
}

/// When a [`Flag`] is set.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Condition {
    /// The status has any of these.
    Any(Status),
    /// The status has none of these.
    None(Status),
    /// This number is below zero.
    Negative(Quantity),
    /// This function says so.
    When(fn(&View<'_>) -> bool),
}

//! What a command code can do.

use tarebus_base::Progress;
use tarebus_core::{Command, Refusal};

use crate::{Control, Point, View};

/// How a request has begun.
pub(crate) type Begun = Result<Progress, Refusal>;

/// What a command code does.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Action {
    /// Runs a command.
    Run(Command),
    /// Runs the command that this function makes.
    Make(fn(&View<'_>) -> Command),
    /// Runs this function as a command: again and again while it finds the weight unstable.
    Do(fn(&mut Control<'_>) -> Result<Progress, Refusal>),
    /// Runs this function once, and lets a command that is waiting go on.
    Exchange(fn(&mut Control<'_>) -> Result<Progress, Refusal>),
    /// Copies a point to the [`Point::Answer`].
    Read(Point),
    /// Copies the [`Point::Argument`] to a point.
    Write(Point),
    /// Copies the first point to the second.
    Copy(Point, Point),
    /// Reads the setting whose number is the code's distance from the first of its run.
    ReadSetting,
    /// Writes such a setting.
    WriteSetting,
    /// Puts the scale's set-up into the words of [`Point::Backup`], and answers how many it takes.
    Backup,
    /// Restores the set-up from those words.
    Restore,
}

/// A row of a command table.
#[derive(Clone, Copy, Debug)]
pub struct Code {
    pub(crate) first: u16,
    pub(crate) count: u16,
    pub(crate) action: Action,
}

impl Code {
    /// One command code.
    pub const fn new(code: u16, action: Action) -> Self {
        Self::run(code, 1, action)
    }

    /// An array of codes, for consecutive cells, setpoints or settings.
    #[doc(alias = "array")]
    pub const fn run(first: u16, count: u16, action: Action) -> Self {
        Self { first, count, action }
    }
}

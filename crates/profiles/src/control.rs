//! What a profile's own code for a command can do.

use core::{fmt, ops::Range};

use tarebus_base::Progress;
use tarebus_core::{Command, Refusal, Scale};
use tarebus_device::Link;

use crate::{
    Changes, Point, View,
    action::Begun,
    instrument::{State, Transaction},
};

/// An instrument, whatever its scale.
pub(crate) trait Host {
    fn view(&self, master: Link) -> View<'_>;
    fn apply(&mut self, master: Link, transaction: &Transaction) -> Begun;
    fn command_scale(&mut self, master: Link, command: Command) -> Begun;
    fn restore(&mut self, master: Link) -> Begun;
}

impl<S: Scale> Host for State<S> {
    fn view(&self, master: Link) -> View<'_> {
        self.view(master)
    }

    fn apply(&mut self, master: Link, transaction: &Transaction) -> Begun {
        self.apply(master, transaction)
    }

    fn command_scale(&mut self, master: Link, command: Command) -> Begun {
        self.command_scale(master, command)
    }

    fn restore(&mut self, master: Link) -> Begun {
        self.restore(master)
    }
}

/// An instrument, as the function of an [`Action`](crate::Action) commands it.
pub struct Control<'a> {
    pub(crate) host: &'a mut dyn Host,
    pub(crate) master: Link,
    pub(crate) index: u16,
    pub(crate) argument: i32,
}

impl fmt::Debug for Control<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}

impl Control<'_> {
    /// The instrument as it is now. Its index says which code of a run is meant.
    pub fn view(&self) -> View<'_> {
        self.host.view(self.master).at(self.index)
    }

    /// The [`Point::Argument`] that the command came with.
    pub fn argument(&self) -> i32 {
        self.argument
    }

    /// A point's value. It is not taken as one of a run.
    pub fn get(&self, point: Point) -> i64 {
        self.host.view(self.master).get(&point)
    }

    /// Writes a point as a master would.
    pub fn write(&mut self, point: Point, value: impl Into<i64>) -> Result<Progress, Refusal> {
        self.transact(|view, transaction| transaction.add(&view.at(0_u16), &point, value.into()))
    }

    /// Changes the settings that `gather` adds: all of them, or none.
    pub fn change(
        &mut self,
        gather: impl FnOnce(&View<'_>, &mut Changes) -> Result<(), Refusal>,
    ) -> Result<Progress, Refusal> {
        self.transact(|view, transaction| gather(view, &mut transaction.changes))
    }

    /// Gives the scale a command.
    pub fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        self.host.command_scale(self.master, command)
    }

    /// Forgets what these [held](Point::Held) numbers have been given.
    pub fn release(&mut self, numbers: Range<u8>) -> Result<Progress, Refusal> {
        self.transact(|_, transaction| {
            numbers.for_each(|number| transaction.held.release(number));
            Ok(())
        })
    }

    /// Restores the set-up from the words of [`Point::Backup`].
    pub fn restore(&mut self) -> Result<Progress, Refusal> {
        self.host.restore(self.master)
    }

    pub(crate) fn transact(
        &mut self,
        gather: impl FnOnce(&View<'_>, &mut Transaction) -> Result<(), Refusal>,
    ) -> Begun {
        let view = self.view();
        let mut transaction = Transaction::new(&view);
        gather(&view, &mut transaction)?;
        self.host.apply(self.master, &transaction)
    }
}

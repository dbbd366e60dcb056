//! A master's write, gathered and checked whole before any of it takes effect.

use core::ops::Range;

use tarebus_base::Progress;
use tarebus_core::{Command, Refusal, Scale, Setting};
use tarebus_device::Link;

use super::{
    Occasion, State, backup,
    session::{Operand, Operands, Words},
};
use crate::{Changes, Point, View};

const NUMBERS: usize = 40;

/// Values that wait for a command to use them, and that all masters share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Held {
    /// For a profile whose manual has one register for all masters.
    pub(crate) operands: Operands,
    numbers: [i32; NUMBERS],
    /// A bit for each number that has been given.
    given: u64,
}

impl Default for Held {
    fn default() -> Self {
        Self { operands: Operands::default(), numbers: [0; NUMBERS], given: 0 }
    }
}

impl Held {
    pub(crate) fn get(&self, number: u8) -> Option<i32> {
        self.numbers.get(usize::from(number)).copied().filter(|_| self.given >> number & 1 == 1)
    }

    pub(crate) fn set(&mut self, number: u8, value: i32) -> Result<(), Refusal> {
        *self.numbers.get_mut(usize::from(number)).ok_or(Refusal::Unsupported)? = value;
        self.given |= 1 << number;
        Ok(())
    }

    pub(crate) fn release(&mut self, number: u8) {
        self.given &= !1_u64.checked_shl(number.into()).unwrap_or(0);
    }
}

/// All that one request writes.
pub(crate) struct Transaction {
    pub(crate) words: Words,
    pub(crate) held: Held,
    pub(crate) changes: Changes,
    /// Those of the changes that are to be stored at once.
    saved: heapless::Vec<Setting, 24, u8>,
    backup: backup::Written,
    trigger: Option<Command>,
    /// Whether it has the outputs word, changed or not.
    pub(crate) has_outputs: bool,
}

impl Transaction {
    #[inline(never)] // So that it is built in place.
    pub(crate) fn new(view: &View<'_>) -> Self {
        Self {
            words: view.session.words,
            held: *view.held,
            changes: Changes::default(),
            backup: backup::Written::new(),
            trigger: None,
            has_outputs: false,
            saved: heapless::Vec::new(),
        }
    }

    pub(crate) fn add(
        &mut self,
        view: &View<'_>,
        point: &Point,
        value: i64,
    ) -> Result<(), Refusal> {
        // Words are bit patterns: a master without signed types sends two's complement.
        match *point {
            Point::Saved(first) => {
                self.changes.write(view, point, value)?;
                self.saved.push(view.nth(first)).map_err(|_| Refusal::OutOfRange)?;
            }
            Point::Command | Point::EachCommand => {
                (self.words.command, self.words.command_written) = (value as u16, true);
                self.words.command_repeats = matches!(point, Point::EachCommand);
            }
            Point::Exchange => {
                let (shift, words) = (if view.index == 0 { 16 } else { 0 }, &mut self.words);
                words.answer = words.answer & !(0xFFFF << shift) | i32::from(value as u16) << shift;
                words.argument = words.answer;
            }
            Point::Draft(_, &Point::Setting(setting))
                if !setting.range().contains(&(value as i32)) =>
            {
                return Err(Refusal::OutOfRange);
            }
            Point::Held(first) | Point::Draft(first, _) => {
                self.held.set(view.number(first), value as i32)?
            }
            Point::Argument => self.words.argument = value as i32,
            Point::OutputsWord => self.set_outputs(value as u16),
            Point::Outputs => self.set_outputs(value as u16 & view.profile.outputs),
            Point::SampleWeight => self.operands(view).sample_weight = Operand::new(value as i32),
            Point::PresetTare => self.operands(view).preset_tare = Operand::new(value as i32),
            Point::Word(first) => self.hold(view.places(first, 1), &[value as u16])?,
            Point::Long(first) => {
                self.hold(view.places(first, 2), &[(value >> 16) as u16, value as u16])?
            }
            Point::Backup => {
                self.backup.push((view.index, value as u16)).map_err(|_| Refusal::Unsupported)?
            }
            Point::Trigger(signature, make) if value as u32 == u32::from_le_bytes(signature) => {
                self.trigger = Some(make(view))
            }
            Point::Trigger(..) => return Err(Refusal::OutOfRange),
            _ => self.changes.write(view, point, value)?,
        }
        Ok(())
    }

    fn set_outputs(&mut self, word: u16) {
        self.words.outputs = word;
        self.has_outputs = true;
    }

    fn operands(&mut self, view: &View<'_>) -> &mut Operands {
        if view.profile.quirks().shares_operands {
            &mut self.held.operands
        } else {
            &mut self.words.operands
        }
    }

    fn hold(&mut self, places: Range<usize>, words: &[u16]) -> Result<(), Refusal> {
        let held = self.words.held.get_mut(places).ok_or(Refusal::Unsupported)?;
        held.iter_mut().zip(words).for_each(|(to, from)| *to = *from);
        Ok(())
    }
}

impl<S: Scale> State<S> {
    /// Applies a write. A new command word runs at the next [`State::run_command_word`].
    pub(crate) fn apply(
        &mut self,
        master: Link,
        transaction: &Transaction,
    ) -> Result<Progress, Refusal> {
        self.touch();
        if !transaction.backup.is_empty() {
            self.backup.require_free(master, self.now)?;
        }
        if !transaction.changes.0.is_empty() {
            self.try_outputs(master, transaction.words.outputs)?;
            self.scale.configure(&transaction.changes.0)?;
            self.autosave.begin_request();
            self.autosave.note_changes(&transaction.changes.0);
            #[cfg(feature = "canopen")]
            self.authors.note_changes(master, &transaction.changes.0);
        }
        if transaction.words.outputs != self.session(master).words.outputs {
            self.drive_outputs(master, transaction.words.outputs)?;
        }
        if transaction.has_outputs {
            self.hosts.note_outputs(master);
        }
        #[cfg(feature = "canopen")]
        if transaction.held != self.held {
            self.authors.note_held(Some(master));
        }
        self.held = transaction.held;
        self.session_mut(master).words = transaction.words;
        let division = self.scale.reading().division();
        self.operands_mut(master).fix(division);
        self.backup.write(master, self.now, &transaction.backup);

        let mut progress = Progress::Done;
        for &(setting, _) in &transaction.changes.0 {
            let occasion = Occasion::Setting(setting, transaction.saved.contains(&setting));
            progress = self.autosave(occasion)?.or(progress);
        }
        transaction.trigger.map_or(Ok(progress), |command| self.command_scale(master, command))
    }

    /// Writes one point.
    pub(crate) fn write(
        &mut self,
        master: Link,
        point: &Point,
        index: u16,
        value: i64,
    ) -> Result<Progress, Refusal> {
        let view = self.view(master).at(index);
        let mut transaction = Transaction::new(&view);
        transaction.add(&view, point, value)?;
        self.apply(master, &transaction)
    }

    pub(super) fn operands_mut(&mut self, master: Link) -> &mut Operands {
        match self.profile.quirks().shares_operands {
            true => &mut self.held.operands,
            false => &mut self.session_mut(master).words.operands,
        }
    }

    /// Restores the set-up from the block of words.
    pub(crate) fn restore(&mut self, master: Link) -> Result<Progress, Refusal> {
        self.backup.require_free(master, self.now)?;
        self.backup.restore(&mut self.scale)
    }
}

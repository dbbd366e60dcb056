//! CANopen's Reset Node, which undoes what its own master has done and leaves other masters alone.

use heapless::Vec;
use tarebus_core::{Command, Scale, Setting, Status, batching::Order};
use tarebus_device::Link;

use super::{Held, SETTINGS, State, session::Operands};

/// Who has done what a reset could undo. `None` stands for the application.
#[derive(Clone, Debug)]
pub(super) struct Authors {
    /// The number of the session that has last written each of [`Setting::all`], plus 1.
    settings: [u8; SETTINGS],
    held: Option<Link>,
    batch: Option<Link>,
    /// The defaults were stored, to take effect at the next reset.
    pub(super) wants_defaults: bool,
}

fn mark(master: Link) -> u8 {
    master.number() as u8 + 1
}

impl Authors {
    pub(super) const NONE: Self =
        Self { settings: [0; SETTINGS], held: None, batch: None, wants_defaults: false };

    fn note(&mut self, master: Link, pick: &dyn Fn(Setting) -> bool) {
        for (_, author) in Setting::all().zip(&mut self.settings).filter(|(it, _)| pick(*it)) {
            *author = mark(master);
        }
    }

    pub(super) fn note_changes(&mut self, master: Link, changes: &[(Setting, i32)]) {
        self.note(master, &|setting| changes.iter().any(|&(changed, _)| changed == setting));
    }

    pub(super) fn note_held(&mut self, author: Option<Link>) {
        self.held = author;
    }

    pub(super) fn note_command(&mut self, master: Link, command: Command) {
        match command {
            Command::Batch(Order::Start) => self.batch = Some(master),
            Command::SaveDefaults => self.wants_defaults = true,
            _ if command.calibrates() => self.note(master, &Setting::is_calibration),
            _ => {}
        }
    }

    pub(super) fn note_status(&mut self, status: Status) {
        if !status.contains(Status::BATCHING) {
            self.batch = None;
        }
    }
}

impl<S: Scale> State<S> {
    /// Gives what `master` has written its power-on values. The command word stays, as
    /// the tare does: a master that resets the node and carries on must not run it again.
    pub(crate) fn reset(&mut self, master: Link) {
        self.end_hold(master, |_| false);
        self.cancel(master, |_| true);
        self.release_outputs(master);
        if self.authors.held == Some(master) {
            self.held = Held::default();
        }
        let words = &mut self.session_mut(master).words;
        (words.argument, words.held, words.answer) = Default::default();
        words.operands = Operands::default();
        self.reset_scale(master);
    }

    #[inline(never)] // The list is on the stack only while it is needed.
    fn reset_scale(&mut self, master: Link) {
        let is_batching = self.is_batching();
        let has_foreign_batch = is_batching && self.authors.batch != Some(master);
        let takes_all = self.authors.wants_defaults && !has_foreign_batch;
        let (mut own, mut has_foreign_change) = (Vec::<_, SETTINGS>::new(), false);
        for (setting, &author) in Setting::all().zip(&self.authors.settings) {
            let saved = self.scale.saved_setting(setting);
            match saved.filter(|_| saved != self.scale.setting(setting)) {
                Some(saved) if takes_all || author == mark(master) => {
                    _ = own.push((setting, saved))
                }
                Some(_) => has_foreign_change = true,
                None => {}
            }
        }
        // A scale that refuses, or has nothing to go back to, stays as it is.
        if !has_foreign_batch && !has_foreign_change {
            self.authors.wants_defaults = false;
            self.scale.command(Command::Reload).ok();
            return;
        }
        if is_batching && !has_foreign_batch {
            self.scale.command(Command::Batch(Order::Stop)).ok();
        }
        self.scale.configure(&own).ok();
    }
}

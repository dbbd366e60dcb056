//! The outputs that masters control, and how they go off when a master is lost.

use tarebus_base::{Duration, Instant};
use tarebus_core::{Command, Refusal, Scale, Setting};
use tarebus_device::Link;

use super::{Session, State};

/// The bit of the outputs word with which a master takes over every output.
const FORCE: u16 = 1 << 15;

impl<S: Scale> State<S> {
    /// When the master of `session` will have been silent for too long to keep its outputs.
    pub(super) fn master_deadline(&self, session: &Session) -> Instant {
        let heard_at = session.heard_at.filter(|_| session.sets_outputs());
        heard_at.and_then(|at| Some(at + self.master_timeout()?)).unwrap_or(Instant::NEVER)
    }

    pub(crate) fn master_timeout(&self) -> Option<Duration> {
        let setting = Setting::MASTER_TIMEOUT;
        let millis = self.scale.setting(setting).unwrap_or(setting.default_value());
        (millis != 0).then(|| Duration::from_millis(millis.unsigned_abs()))
    }

    /// The command word stays, so that a master which comes back with the same one does not run it
    /// a second time.
    pub(crate) fn lose_master(&mut self, master: Link) {
        self.abandon_commands(master);
        self.release_outputs(master);
    }

    pub(super) fn release_outputs(&mut self, master: Link) {
        if core::mem::take(&mut self.session_mut(master).sets_analog) {
            self.scale.command(Command::SetAnalog(None)).ok();
        }
        if core::mem::take(&mut self.session_mut(master).words.outputs) != 0 {
            self.drive_outputs(master, 0).ok();
        }
        self.touch();
    }

    /// Acts as if `master` had written its outputs word, so that they go off if it is
    /// lost.
    pub(super) fn take_outputs(
        &mut self,
        master: Link,
        on: u16,
        force: bool,
    ) -> Result<(), Refusal> {
        let word = on & !FORCE | if force { FORCE } else { 0 };
        self.drive_outputs(master, word)?;
        self.session_mut(master).words.outputs = word;
        self.hosts.note_outputs(master);
        self.touch();
        Ok(())
    }

    /// The analog output is that of the master who has set it last.
    pub(super) fn take_analog(&mut self, master: Link, is_set: bool) {
        for other in self.busy {
            self.session_mut(other).sets_analog = false;
        }
        self.session_mut(master).sets_analog = is_set;
        self.hosts.note_outputs(master);
    }

    /// Finds out whether the scale takes this outputs word, and leaves the outputs as they are.
    /// It does not try to force them, since that would pause a batch.
    pub(super) fn try_outputs(&mut self, master: Link, word: u16) -> Result<(), Refusal> {
        let old = self.session(master).words.outputs;
        if word == old {
            return Ok(());
        }
        self.drive_outputs(master, word & (old | !FORCE))?;
        self.drive_outputs(master, old)
    }

    /// Gives the scale what all masters ask for, with `word` as that of `master`. An output is on if
    /// any master wants it on, and masters that force outputs overrule those that do not.
    pub(super) fn drive_outputs(&mut self, master: Link, word: u16) -> Result<(), Refusal> {
        self.busy.set(master, true);
        let words =
            self.busy.map(|it| if it == master { word } else { self.session(it).words.outputs });
        let force = words.clone().any(|word| word & FORCE != 0);
        let on = words.filter(|word| (word & FORCE != 0) == force).fold(0, |all, word| all | word);
        let closed = on & self.profile.outputs;
        self.scale.command(Command::SetOutputs { closed, force }).map(drop)
    }
}

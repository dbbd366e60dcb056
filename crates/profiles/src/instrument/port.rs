//! What an instrument keeps apart for each link, and the outputs that masters control.

use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_core::{Command, Refusal, Scale, Setting, Waiting};
use tarebus_device::Link;

use super::{State, commands::Task};

/// The bit of the outputs word with which a master takes over every output.
const FORCE: u16 = 1 << 15;

/// What a master has written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Words {
    pub(crate) command: u16,
    /// The command word was written, changed or not, and the master has no answer to that yet.
    pub(crate) command_written: bool,
    /// It is to run even if it has not changed.
    pub(crate) command_repeats: bool,
    pub(crate) outputs: u16,
    pub(crate) argument: i32,
    pub(crate) answer: i32,
    pub(crate) held: [u16; 10],
    /// The word of its image that enables other fields.
    pub(crate) enable: u16,
    pub(crate) has_write_error: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Port {
    pub(crate) words: Words,
    /// The command word and the argument as they were last acted on, and how that began.
    pub(super) latched: Option<(u16, i32, Result<Progress, Refusal>)>,
    /// A command that waits for a stable weight.
    pub(super) waiting: Option<(Task, Waiting)>,
    pub(super) saving: [Option<Saving>; 4],
    /// Whether this master has set the analog output.
    pub(super) sets_analog: bool,
    finished: u8,
    /// The code of the last finished command, and its outcome.
    pub(crate) last: (u16, Result<(), Refusal>),
    /// When a master was last heard whose bus does not watch over it.
    pub(crate) heard_at: Option<Instant>,
    #[cfg(feature = "modbus")]
    pub(crate) half: Option<crate::modbus::Half>,
    /// The server address that the host has configured.
    #[cfg(feature = "modbus")]
    pub(crate) address: u8,
}

/// A command that waits for the storage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Saving {
    pub(super) code: u16,
    pub(super) ticket: Ticket,
    /// The sample weight that it has used up, or 0.
    pub(super) sample_weight: i32,
}

impl Port {
    pub(super) fn new() -> Self {
        Self {
            words: Words::default(),
            latched: None,
            waiting: None,
            saving: [None; 4],
            sets_analog: false,
            finished: 0,
            last: (0, Ok(())),
            heard_at: None,
            #[cfg(feature = "modbus")]
            half: None,
            #[cfg(feature = "modbus")]
            address: 1,
        }
    }

    pub(crate) fn result(&self) -> u16 {
        u16::from_be_bytes([self.finished, self.last.1.err().map_or(0, |refusal| refusal as u8)])
    }

    pub(super) fn finish(&mut self, code: u16, outcome: Result<(), Refusal>) {
        (self.finished, self.last) = (self.finished.wrapping_add(1), (code, outcome));
    }

    pub(super) fn is_busy(&self) -> bool {
        self.waiting.is_some() || self.saving.iter().any(Option::is_some) || self.sets_outputs()
    }

    fn sets_outputs(&self) -> bool {
        self.words.outputs != 0 || self.sets_analog
    }

    /// Refuses a command whose outcome could not be followed up.
    pub(super) fn require_room(&self) -> Result<(), Refusal> {
        if self.saving.iter().all(Option::is_some) { Err(Refusal::Busy) } else { Ok(()) }
    }

    pub(super) fn waiting_deadline(&self) -> Instant {
        self.waiting.map_or(Instant::NEVER, |(_, waiting)| waiting.until())
    }
}

impl<S: Scale> State<S> {
    /// When the master on `port` will have been silent for too long to keep its outputs.
    pub(super) fn master_deadline(&self, port: &Port) -> Instant {
        let heard_at = port.heard_at.filter(|_| port.sets_outputs());
        heard_at.and_then(|at| Some(at + self.master_timeout()?)).unwrap_or(Instant::NEVER)
    }

    pub(crate) fn master_timeout(&self) -> Option<Duration> {
        let setting = Setting::MASTER_TIMEOUT;
        let millis = self.scale.setting(setting).unwrap_or(setting.default_value());
        (millis != 0).then(|| Duration::from_millis(millis.unsigned_abs()))
    }

    /// The command word stays, so that a master which comes back with the same one does not run it
    /// a second time.
    pub(crate) fn lose_master(&mut self, link: Link) {
        self.cancel(link);
        if core::mem::take(&mut self.port_mut(link).sets_analog) {
            self.scale.command(Command::SetAnalog(None)).ok();
        }
        if core::mem::take(&mut self.port_mut(link).words.outputs) != 0 {
            self.drive_outputs(link, 0).ok();
        }
        self.touch();
    }

    /// Acts as if the master on `link` had written its outputs word, so that they open if it is lost.
    pub(super) fn take_outputs(
        &mut self,
        link: Link,
        closed: u16,
        force: bool,
    ) -> Result<(), Refusal> {
        let word = closed & !FORCE | if force { FORCE } else { 0 };
        self.drive_outputs(link, word)?;
        self.port_mut(link).words.outputs = word;
        self.touch();
        Ok(())
    }

    /// Gives the scale what all masters ask for, with `word` as that of `link`. An output is closed
    /// if any master closes it, and masters that force outputs overrule those that do not.
    pub(super) fn drive_outputs(&mut self, link: Link, word: u16) -> Result<(), Refusal> {
        let all = self.ports.iter().enumerate();
        let words = all
            .map(|(number, port)| if number == link.number() { word } else { port.words.outputs });
        let force = words.clone().any(|word| word & FORCE != 0);
        let closed =
            words.filter(|word| (word & FORCE != 0) == force).fold(0, |all, word| all | word);
        self.scale
            .command(Command::SetOutputs { closed: closed & self.profile.outputs, force })
            .map(drop)
    }
}

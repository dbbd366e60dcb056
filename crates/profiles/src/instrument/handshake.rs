//! When a write of the command word is a new command.
//!
//! A cyclic master writes its word again and again, and the command runs when the word changes. The
//! first word after our own start has nothing to be compared with. If a cyclic master sends it, the
//! command has been standing there, and is passed over.

use core::mem;

use tarebus_base::{Duration, Instant, Progress};
use tarebus_core::{Refusal, Scale};
use tarebus_device::{Link, sessions::Delivery};

use super::{State, session::Words};
use crate::{Action, action::Begun};

/// For this long the command in a first PDO is held back, to see whether the PDO is repeated.
const HOLD: Duration = Duration::from_millis(300);

/// What a word's repeats add up to if its master is a cyclic one. A repeat on the same connection
/// counts twice. One on a new connection may be a tool's second try.
const CYCLIC: u8 = 2;

/// The command in a master's first PDO. If the PDO comes again, the command has been standing there.
#[derive(Clone, Copy, Debug)]
struct HeldBack {
    code: u16,
    argument: i32,
    until: Instant,
}

/// Who has written a session's command word. A master may have several ways to it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sender {
    ProcessData,
    /// On this connection, if the bus has connections.
    Requests(u32),
}

/// A command word as it was acted on, and what has become of that.
#[derive(Clone, Copy, Debug)]
struct Latch {
    code: u16,
    argument: i32,
    begun: Begun,
    sender: Sender,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Handshake {
    /// The last word, whoever wrote it.
    last: Option<Latch>,
    /// That of the sender which repeats its word. It is compared with its own word alone, so that a
    /// write by another way does not make its standing command new again.
    cyclic: Option<Latch>,
    held_back: Option<HeldBack>,
    /// How the last word has been repeated, up to [`CYCLIC`].
    repeats: u8,
    /// How the next write comes, if its engine has said so.
    pub(super) announced: Option<Delivery>,
}

impl Handshake {
    /// When a command that is held back is to run.
    pub(super) fn deadline(&self) -> Instant {
        self.held_back.map_or(Instant::NEVER, |it| it.until)
    }

    fn previous(&self, sender: Sender) -> Option<Latch> {
        self.cyclic.filter(|it| it.sender == sender).or(self.last)
    }

    fn note(&mut self, latch: Latch) {
        let repeats =
            self.last.is_some_and(|it| (it.code, it.sender) == (latch.code, latch.sender));
        let is_cyclic = match self.cyclic.map(|it| it.sender) {
            _ if latch.sender == Sender::ProcessData => true,
            Some(sender) if sender == latch.sender => true,
            Some(Sender::ProcessData) => false,
            Some(Sender::Requests(_)) => repeats && latch.code != 0,
            None => repeats,
        };
        self.last = Some(latch);
        if is_cyclic {
            self.cyclic = Some(latch);
        }
    }

    /// From now on the same word gets the final answer.
    pub(super) fn finish(&mut self, code: u16, outcome: Result<(), Refusal>) {
        for latch in [&mut self.last, &mut self.cyclic].into_iter().flatten() {
            if latch.code == code && latch.begun.is_ok() {
                latch.begun = outcome.map(|()| Progress::Done);
            }
        }
    }
}

impl<S: Scale> State<S> {
    /// How the write under way has come.
    pub(crate) fn take_delivery(&mut self, master: Link, usual: Delivery) -> Delivery {
        let delivery = self.session_mut(master).handshake.announced.take().unwrap_or(usual);
        if delivery == Delivery::Process {
            self.stop_listening(master);
        }
        delivery
    }

    fn sender(&self, master: Link, delivery: Delivery) -> Sender {
        match delivery {
            Delivery::Process | Delivery::Pdo => Sender::ProcessData,
            _ => Sender::Requests(self.hosts.writer(master)),
        }
    }

    /// Runs the command word if it has changed, and returns what to tell the master who wrote it.
    /// The same word again gets the same answer.
    ///
    /// A command that waits for a stable weight counts as accepted: no master waits that long.
    pub(crate) fn run_command_word(&mut self, master: Link, delivery: Delivery) -> Begun {
        let words = &mut self.session_mut(master).words;
        if !mem::take(&mut words.command_written) {
            return Ok(Progress::Done);
        }
        let Words { command: code, command_repeats, argument, .. } = *words;
        if delivery == Delivery::Pdo {
            self.end_hold(master, |held| held != code);
        }
        if !command_repeats {
            self.pass_over_standing_command(master, code, delivery);
        }
        let (sender, quirks) = (self.sender(master, delivery), self.profile.quirks().codes);
        let follows_argument = quirks.follow_argument.contains(&code);
        let repeated = self.session(master).handshake.previous(sender).filter(|old| {
            !command_repeats && old.code == code && (old.argument == argument || !follows_argument)
        });
        match delivery {
            _ if command_repeats => {}
            Delivery::Single => self.follow_single_writes(master, code, sender, repeated),
            Delivery::Pdo => self.standing.set(self.master_id(master), code),
            Delivery::Block | Delivery::Process => {}
        }
        let begun = match repeated {
            Some(latch) => latch.begun,
            None if code == 0 => Ok(Progress::Done),
            None => self.start(master, code),
        };
        // Without a result word, a master that is told "busy" writes the same word again.
        if begun != Err(Refusal::Busy) || self.profile.has_result_word {
            self.session_mut(master).handshake.note(Latch { code, argument, begun, sender });
        }
        let is_quiet =
            self.profile.has_result_word || quirks.quiet.iter().any(|it| it.contains(&code));
        if is_quiet { begun.or(Ok(Progress::Done)) } else { begun }
    }

    /// Ends the hold on a first PDO's command. It runs if `is_meant` says so of its code.
    pub(super) fn end_hold(&mut self, master: Link, is_meant: impl FnOnce(u16) -> bool) {
        let session = self.session_mut(master);
        let Some(HeldBack { code, argument, .. }) = session.handshake.held_back.take() else {
            return;
        };
        if !is_meant(code) {
            return self.finish(master, code, Err(Refusal::Cancelled));
        }
        let latest = mem::replace(&mut session.words.argument, argument);
        self.start(master, code).ok();
        self.session_mut(master).words.argument = latest;
    }

    /// Single writes are cyclic if they repeat themselves. Only the storage can tell that after a
    /// restart, so it gets the word before the command has any effect to store.
    fn follow_single_writes(
        &mut self,
        master: Link,
        code: u16,
        sender: Sender,
        repeated: Option<Latch>,
    ) {
        let repeats = &mut self.session_mut(master).handshake.repeats;
        let before = *repeats;
        *repeats = match repeated {
            None => 0,
            Some(latch) if latch.sender == sender => CYCLIC,
            Some(Latch { begun: Ok(Progress::Pending(_)), .. }) => before,
            Some(_) => (before + 1).min(CYCLIC),
        };
        let standing = if before.max(*repeats) == CYCLIC { code } else { 0 };
        self.standing.set(self.master_id(master), standing);
    }

    /// A cyclic master's first command after our start is left over from before it: we have run it
    /// already, or it was meant for another moment. It counts as cancelled, unless it only reads.
    pub(crate) fn pass_over_standing_command(
        &mut self,
        master: Link,
        code: u16,
        delivery: Delivery,
    ) {
        let Handshake { last, cyclic, .. } = self.session(master).handshake;
        let is_first = match delivery {
            Delivery::Process | Delivery::Pdo => {
                cyclic.is_none_or(|it| it.sender != Sender::ProcessData)
            }
            Delivery::Block => last.is_none(),
            Delivery::Single => last.is_none() && self.standing.has(self.master_id(master), code),
        };
        if !is_first {
            return;
        }
        let action = self.profile.code(code).map(|row| row.action);
        let only_reads = matches!(action, Some(Action::Read(_) | Action::ReadSetting));
        let code = if only_reads { 0 } else { code };
        let argument = self.session(master).words.argument;
        if code == 0 || last.is_some_and(|it| it.code == code) {
            // There is nothing to run.
        } else if delivery == Delivery::Pdo && !self.standing.has(self.master_id(master), code) {
            let held_back = HeldBack { code, argument, until: self.now + HOLD };
            self.session_mut(master).handshake.held_back = Some(held_back);
            self.busy.set(master, true);
        } else {
            self.finish(master, code, Err(Refusal::Cancelled));
        }
        let (sender, session) = (self.sender(master, delivery), self.session_mut(master));
        session.handshake.note(Latch { code, argument, begun: Ok(Progress::Done), sender });
    }
}

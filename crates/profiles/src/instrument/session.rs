//! What an instrument keeps apart for each master.

use tarebus_base::{Instant, Ticket};
use tarebus_core::{Division, Refusal, Setting, Waiting, Weighing};
use tarebus_device::{Link, sessions::host_link};

use super::{commands::Task, handshake::Handshake, hosts::HOSTS};

/// One session for each [`Link`], and then those for the hosts on TCP.
pub(super) const SESSIONS: usize = Link::COUNT + HOSTS;

/// The weights that wait for a command to use them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Operands {
    pub(crate) sample_weight: Operand,
    pub(crate) preset_tare: Operand,
}

/// A weight that keeps its size when the division changes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Operand {
    digits: i32,
    /// That of its digits, once its write has been applied.
    division: Option<Division>,
}

impl Operand {
    pub(crate) fn new(digits: i32) -> Self {
        Self { digits, division: None }
    }

    pub(crate) fn digits(self, division: Division) -> i32 {
        self.division.map_or(self.digits, |own| own.convert(self.digits, division))
    }
}

impl Operands {
    /// Those just written are in the digits of the division that their write has left.
    pub(super) fn fix(&mut self, division: Division) {
        for operand in [&mut self.sample_weight, &mut self.preset_tare] {
            if operand.digits != 0 {
                operand.division.get_or_insert(division);
            }
        }
    }
}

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
    pub(crate) operands: Operands,
    pub(crate) held: [u16; 10],
    /// The word of its image that enables other fields.
    pub(crate) enable: u16,
    pub(crate) has_write_error: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    pub(crate) words: Words,
    pub(super) handshake: Handshake,
    /// A command that waits for a stable weight.
    pub(super) waiting: Option<(Task, Waiting)>,
    pub(super) saving: [Option<Saving>; 4],
    /// Whether this master has set the analog output.
    pub(super) sets_analog: bool,
    finished: u8,
    /// The code of the last finished command, and its outcome.
    pub(crate) last: (u16, Result<(), Refusal>),
    /// What its last recall has read, in a build that has an alibi memory.
    pub(crate) recalled: [Option<Weighing>; Setting::ALIBI.count() as usize],
    /// When a master was last heard whose bus does not watch over it.
    pub(super) heard_at: Option<Instant>,
    #[cfg(feature = "modbus")]
    pub(crate) half: Option<crate::mapping::modbus::Half>,
    /// The server address that the host has configured.
    #[cfg(feature = "modbus")]
    pub(crate) address: u8,
}

/// A command that waits for the storage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Saving {
    pub(super) code: u16,
    pub(super) ticket: Ticket,
    /// The sample weight that it has used up.
    pub(super) sample_weight: Option<Operand>,
}

impl Session {
    #[inline(never)] // As for `Weigher::unstarted`.
    pub(super) fn all() -> [Self; SESSIONS] {
        [Self::new(); SESSIONS]
    }

    pub(super) fn new() -> Self {
        Self {
            words: Words::default(),
            handshake: Handshake::default(),
            waiting: None,
            saving: [None; 4],
            sets_analog: false,
            finished: 0,
            last: (0, Ok(())),
            recalled: Default::default(),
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
        self.handshake.finish(code, outcome);
    }

    /// Whether it has a command under way, or outputs to watch.
    pub(super) fn is_busy(&self) -> bool {
        self.waiting_deadline() != Instant::NEVER
            || self.saving.iter().any(Option::is_some)
            || self.sets_outputs()
    }

    /// Whether its master has written only zeros.
    pub(super) fn is_blank(&self) -> bool {
        self.finished == 0 && self.words == Words::default()
    }

    pub(super) fn sets_outputs(&self) -> bool {
        self.words.outputs != 0 || self.sets_analog
    }

    /// Refuses a command whose outcome could not be followed up.
    pub(super) fn require_room(&self) -> Result<(), Refusal> {
        if self.saving.iter().all(Option::is_some) { Err(Refusal::Busy) } else { Ok(()) }
    }

    pub(super) fn waiting_deadline(&self) -> Instant {
        let waiting = self.waiting.map_or(Instant::NEVER, |(_, waiting)| waiting.until());
        waiting.min(self.handshake.deadline())
    }
}

/// A set of sessions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SessionSet(Bits);

#[cfg(target_os = "none")]
type Bits = u32;
#[cfg(not(target_os = "none"))]
type Bits = u64;

const _: () = assert!(SESSIONS <= Bits::BITS as usize);

impl SessionSet {
    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(super) fn set(&mut self, master: Link, is_member: bool) {
        let bit = 1 << (master.number() % SESSIONS);
        self.0 = if is_member { self.0 | bit } else { self.0 & !bit };
    }
}

impl Iterator for SessionSet {
    type Item = Link;

    fn next(&mut self) -> Option<Link> {
        let number = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(Link::new(number).unwrap_or_else(|| host_link((number - Link::COUNT) as u8)))
    }
}

//! The command words that masters leave standing, stored so that a restart does not run them again.
//!
//! It is needed only for a PLC that writes its command word in a request of its own in each scan,
//! or sends it in a PDO only when it changes. After a restart, its first write looks the same as
//! that of a tool, whose command must run.

use core::net::IpAddr;

use heapless::Vec;
use tarebus_base::{
    Duration, Instant, shift_in,
    storage::{Job, Key, Medium, Outcome, Persistent, Unreadable, Writer, decode},
};
use tarebus_core::Scale;
use tarebus_device::Link;

use super::State;

/// In version 1: for each master its id in four bytes and its word in two, little-endian.
const KEY: Key = Key::Record { number: 132, name: "commands" };
const VERSION: u8 = 1;

const MASTERS: usize = if cfg!(target_os = "none") { 4 } else { 16 };
/// In place of a code: whatever word the master begins with is left over.
const ANY: u16 = 0;
/// After this many changes since the start, masters are stored with [`ANY`], and so only once. A
/// PLC that tares all day must not wear the flash out.
const EXACT_CHANGES: u8 = 16;
const RETRY: Duration = Duration::from_millis(10_000);

#[derive(Clone, Debug, Default)]
pub(super) struct Standing {
    /// Each master's id and word, the oldest first.
    words: Vec<(u32, u16), MASTERS>,
    changes: u8,
    /// The record could not be read, so any master may be a cyclic one.
    is_unknown: bool,
    has_storage: bool,
    /// From when on the record is to be written, if the storage does not have it as it is.
    due_at: Option<Instant>,
    under_way: Option<Owner>,
}

/// Whose job the storage is carrying out.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Owner {
    Standing,
    Scale,
}

impl Standing {
    pub(super) fn has(&self, wanted: u32, code: u16) -> bool {
        self.is_unknown || [code, ANY].iter().any(|&word| self.words.contains(&(wanted, word)))
    }

    /// With the code 0, the master has no standing command.
    pub(super) fn set(&mut self, wanted: u32, code: u16) {
        let old = self.words.iter().find(|&&(id, _)| id == wanted).map(|&(_, word)| word);
        let new = match self.changes < EXACT_CHANGES {
            true => Some(code).filter(|&code| code != 0),
            false => (code != 0 || old.is_some()).then_some(ANY),
        };
        if new == old {
            return;
        }
        let oldest = self.words.first().filter(|_| old.is_none() && self.words.is_full());
        let replaced = oldest.map_or(wanted, |&(id, _)| id);
        if let Some(place) = self.words.iter().position(|&(id, _)| id == replaced) {
            shift_in(self.words.get_mut(place..).unwrap_or_default(), (0, 0));
            self.words.pop();
        }
        if let Some(word) = new {
            self.words.push((wanted, word)).ok();
        }
        self.changes = self.changes.saturating_add(1);
        self.due_at = Some(Instant::ZERO);
    }

    fn load(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) {
        let record = medium.read(KEY, buffer);
        let content = record.and_then(|it| it.map_or(Ok(&[][..]), |it| decode(it, VERSION)));
        self.words.clear();
        for &[a, b, c, d, low, high] in content.unwrap_or_default().as_chunks().0 {
            self.words
                .push((u32::from_le_bytes([a, b, c, d]), u16::from_le_bytes([low, high])))
                .ok();
        }
        self.is_unknown = content.is_err();
        self.due_at = self.is_unknown.then_some(Instant::ZERO);
    }

    fn encode(&self, buffer: &mut [u8]) -> usize {
        let mut record = Writer::new(buffer, VERSION);
        for (wanted, word) in &self.words {
            record.put(&wanted.to_le_bytes());
            record.put(&word.to_le_bytes());
        }
        record.finish()
    }
}

impl<S: Scale> State<S> {
    /// The same after a restart: the FNV-1a hash of the bus's [`Link`] and the host's address.
    pub(super) fn master_id(&self, master: Link) -> u32 {
        let address = self.hosts.address(master).map(|address| match address {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => address.octets(),
        });
        let bytes = [self.hosts.bus(master).number() as u8].into_iter();
        bytes
            .chain(address.into_iter().flatten())
            .fold(0x811C_9DC5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
    }
}

/// The scale's records, and this one beside them.
impl<S: Scale> Persistent for State<S> {
    fn open(&mut self, medium: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        self.standing.load(medium, buffer);
        let opened = self.scale.storage().map_or(Ok(()), |scale| scale.open(medium, buffer));
        self.standing.has_storage = opened.is_ok();
        opened
    }

    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job> {
        let standing = &mut self.standing;
        if standing.under_way.is_some() {
            return None;
        }
        // First, so that no effect of a command is stored without its word.
        if standing.has_storage && standing.due_at.take_if(|at| self.now >= *at).is_some() {
            standing.under_way = Some(Owner::Standing);
            return Some(Job::Write(KEY, standing.encode(buffer)));
        }
        let job = self.scale.storage()?.take_job(buffer)?;
        standing.under_way = Some(Owner::Scale);
        Some(job)
    }

    fn finish_job(&mut self, outcome: Outcome<'_>) {
        if self.standing.under_way.take() == Some(Owner::Standing) {
            if outcome.is_err() {
                self.standing.due_at.get_or_insert(self.now + RETRY);
            }
        } else if let Some(scale) = self.scale.storage() {
            scale.finish_job(outcome);
        }
    }
}

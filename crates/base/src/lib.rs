//! What weighing and the buses both need, and nothing else: time and storage.
//!
//! No tarebus engine reads a clock or touches a storage backend. The host passes in an [`Instant`],
//! and carries out the jobs of whatever is [`Persistent`](storage::Persistent), on flash or on
//! files.
#![no_std]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

pub mod storage;
mod time;

pub use time::{Duration, Instant};

/// Drops the first of `items`, moves the others up a place, and puts `last` at the end.
///
/// The `remove`, `retain` and `rotate_left` that do the same would link 700 bytes of code into a
/// firmware, or a way to panic. For the tarebus crates alone.
#[doc(hidden)]
#[inline]
pub fn shift_in<T>(items: &mut [T], last: T) {
    items.iter_mut().rfold(last, |later, item| core::mem::replace(item, later));
}

/// How far an accepted request has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "a pending request must not be acknowledged yet"]
pub enum Progress {
    /// It has taken effect.
    Done,
    /// It takes time. Whoever issued the request token tells the outcome later.
    Pending(Ticket),
}

impl Progress {
    /// Of two parts of one request: this one if it is pending, and otherwise the other.
    pub fn or(self, other: Self) -> Self {
        if self == Self::Done { other } else { self }
    }
}

/// A request token: it names a request whose answer comes later. The number means something to its
/// issuer alone.
#[doc(alias = "request token")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket(pub u32);

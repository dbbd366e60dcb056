//! The request tokens of a weigher, and the one place where they become a number.

use tarebus_base::Ticket;

use super::Record;

const SERIAL_BITS: u32 = 27;
const SERIAL_MASK: u32 = (1 << SERIAL_BITS) - 1;

/// Names a request that waits for the storage backend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub(super) record: Record,
    /// Whether the request also fails if the set-up, which is written before it, is not stored.
    pub(super) needs_setup: bool,
    /// Which of that record's writes answers it. Only the low 27 bits count.
    pub(super) serial: u32,
}

impl Token {
    pub(super) fn new(record: Record, serial: u32) -> Self {
        Self { record, needs_setup: false, serial }
    }

    /// How many writes lie between its own and the one numbered `latest`. `None` if its own is
    /// still to come.
    pub(super) fn age(self, latest: u32) -> Option<u32> {
        Some(latest.wrapping_sub(self.serial) & SERIAL_MASK).filter(|&age| age <= SERIAL_MASK / 2)
    }
}

impl From<Token> for Ticket {
    fn from(Token { record, needs_setup, serial }: Token) -> Self {
        Self(((record as u32) << 1 | u32::from(needs_setup)) << SERIAL_BITS | serial & SERIAL_MASK)
    }
}

impl From<Ticket> for Token {
    fn from(Ticket(number): Ticket) -> Self {
        let head = number >> SERIAL_BITS;
        let record = Record::nth(head as usize >> 1).unwrap_or(Record::Setup);
        Self { record, needs_setup: head & 1 == 1, serial: number & SERIAL_MASK }
    }
}

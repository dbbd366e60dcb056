//! Messages that take several frames. Each fragment follows a marker: its kind, and a count.

use heapless::Vec;

use crate::assembly::MAX_IMAGE;

/// An image, with the service and the path that go before it in an explicit message.
pub(super) const MAX_MESSAGE: usize = MAX_IMAGE + 5;

const FIRST: u8 = 0x00;
const MIDDLE: u8 = 0x40;
const LAST: u8 = 0x80;
pub(super) const ACKNOWLEDGE: u8 = 0xC0;
pub(super) const COUNT: u8 = 0x3F;
/// The marker of a message that has no other fragment.
const ONLY: u8 = FIRST | COUNT;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Taken {
    /// It is out of turn, and the message is lost.
    Dropped,
    /// More is to come, or it has come before.
    Partial,
    Whole,
    TooMuch,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Gatherer {
    pub(super) message: Vec<u8, MAX_MESSAGE>,
    /// The marker of the fragment before.
    before: Option<u8>,
}

impl Gatherer {
    pub(super) fn take(&mut self, marker: u8, fragment: &[u8]) -> Taken {
        let before = self.before.replace(marker);
        let follows =
            |before: u8| before < LAST && before != ONLY && (before + 1) & COUNT == marker & COUNT;
        match marker {
            FIRST | ONLY => self.message.clear(),
            _ if before == Some(marker) => return Taken::Partial,
            MIDDLE..ACKNOWLEDGE if before.is_some_and(follows) => {}
            _ => return self.give_up(Taken::Dropped),
        }
        match self.message.extend_from_slice(fragment) {
            Err(_) => self.give_up(Taken::TooMuch),
            Ok(()) if marker == ONLY || marker >= LAST => Taken::Whole,
            Ok(()) => Taken::Partial,
        }
    }

    pub(super) fn give_up<T>(&mut self, why: T) -> T {
        self.before = None;
        why
    }
}

/// Cuts `message` into fragments of `size` bytes. Returns the marker and the bytes of the fragment
/// with this number, if there is one.
pub(super) fn fragment(message: &[u8], size: usize, number: u8) -> Option<(u8, &[u8])> {
    let mut fragments = message.chunks(size).skip(number.into());
    let fragment = fragments.next()?;
    let kind = match (number, fragments.next()) {
        (0, _) => FIRST,
        (_, Some(_)) => MIDDLE,
        (_, None) => LAST,
    };
    Some((kind | number & COUNT, fragment))
}

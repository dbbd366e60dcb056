use core::fmt;

use crate::Exception;

/// A request that was answered with an exception. It shows as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Refusal {
    pub(crate) function: u8,
    /// The first two words of the request's data.
    pub(crate) words: [u16; 2],
    pub(crate) exception: Exception,
}

impl Refusal {
    /// What it was answered with.
    pub fn exception(self) -> Exception {
        self.exception
    }
}

impl core::error::Error for Refusal {}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { function, words: [address, number], exception } = *self;
        write!(f, "function {function}")?;
        match function {
            1..=4 | 23 => write!(f, ", to read {number} from address {address},")?,
            15 | 16 => write!(f, ", to write {number} from address {address},")?,
            5 | 6 => write!(f, ", to write the value {number} at address {address},")?,
            _ => {}
        }
        write!(f, " got exception {}: {exception}", exception as u8)
    }
}

//! A string that is being put together.

use core::fmt::{self, Write};

use heapless::Vec;
use tarebus_core::{Refusal, setting::Source};

/// With the terminal's own settings, which some strings depend on.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    bytes: Vec<u8, 160>,
    pub(crate) address: u8,
    pub(crate) source: Source,
    /// A bit for each letter that marks a field.
    turns: u32,
}

impl Default for Message {
    fn default() -> Self {
        Self { bytes: Vec::new(), address: 1, source: Source::Net, turns: 0 }
    }
}

impl Message {
    pub(super) fn begin(&mut self) {
        self.bytes.clear();
    }

    /// True and false in turn for the field with this letter, whatever is sent in between.
    pub(crate) fn take_turn(&mut self, letter: u8) -> bool {
        let bit = 1 << (letter % 32);
        self.turns ^= bit;
        self.turns & bit != 0
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// No protocol's string is longer than the buffer.
    pub(crate) fn put(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes).ok();
        self
    }

    pub(crate) fn print(&mut self, text: fmt::Arguments<'_>) -> &mut Self {
        self.write_fmt(text).ok();
        self
    }

    /// Adds `value`, filled up on the left to `width`. A minus sign goes before zeros.
    pub(crate) fn pad(&mut self, value: impl fmt::Display, width: usize, fill: u8) -> &mut Self {
        let start = self.bytes.len();
        self.print(format_args!("{value}"));
        let at = start + usize::from(fill == b'0' && self.bytes.get(start) == Some(&b'-'));
        for _ in self.bytes.len()..start + width {
            self.bytes.insert(at, fill).ok();
        }
        self
    }

    /// What `write` has added, to change it.
    pub(crate) fn field(&mut self, most: usize, write: impl FnOnce(&mut Self)) -> &mut [u8] {
        let start = self.bytes.len();
        write(self);
        self.bytes.truncate(start + most);
        self.bytes.get_mut(start..).unwrap_or_default()
    }

    /// Ends it with `separator`, the [`checksum`] of all but the first `skipped` bytes, and `end`.
    pub(crate) fn close(&mut self, skipped: usize, separator: u8, end: u8) {
        let sum = checksum(self.bytes.get(skipped..).unwrap_or_default());
        self.put(&[separator]).put(&sum).put(&[end]);
    }
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.put(text.as_bytes());
        Ok(())
    }
}

/// The exclusive or of the bytes, as two hexadecimal digits.
pub(crate) fn checksum(bytes: &[u8]) -> [u8; 2] {
    let sum = bytes.iter().fold(0, |sum, byte| sum ^ byte);
    [sum >> 4, sum & 15].map(|digit| digit + if digit < 10 { b'0' } else { b'A' - 10 })
}

/// The number in the field of a request that has `length` bytes from `start`.
pub(crate) fn number<T: core::str::FromStr>(
    body: &[u8],
    start: usize,
    length: usize,
) -> Result<T, Refusal> {
    let text = body.get(start..start + length).and_then(|field| str::from_utf8(field).ok());
    text.and_then(|text| text.trim().parse().ok()).ok_or(Refusal::OutOfRange)
}

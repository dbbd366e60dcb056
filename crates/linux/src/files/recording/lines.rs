//! The lines of a text file that have something on them, whatever its encoding and line ends.

use std::{
    fmt,
    io::{BufRead, BufReader, Read},
};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::RecordingError;

const LONGEST_LINE: usize = 4096;

pub(super) struct Lines {
    source: BufReader<Box<dyn Read + Send>>,
    bytes: Vec<u8>,
    text: String,
    number: u64,
    after_return: bool,
}

impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines").field("number", &self.number).finish_non_exhaustive()
    }
}

/// A spreadsheet's error, such as `#VALUE!` or `#N/A`, is none: its row must not go missing unseen.
fn is_comment(line: &str) -> bool {
    let first = line.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let is_error = first.ends_with(['!', '?']) && !first.contains(char::is_lowercase);
    line.starts_with('#') && !is_error && !["#N/A", "#NV"].contains(&first)
}

impl Lines {
    pub(super) fn new(source: impl Read + Send + 'static) -> Result<Self, RecordingError> {
        let mut source = BufReader::new(source);
        // A byte-order mark takes precedence. Other encodings agree with UTF-8 on all that is data.
        let unmarked = match source.fill_buf()? {
            [1..0x80, 0, ..] => Some(UTF_16LE),
            [0, 1..0x80, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .strip_bom(true)
            .utf8_passthru(true)
            .build(source);
        Ok(Self {
            source: BufReader::new(Box::new(decoded)),
            bytes: Vec::new(),
            text: String::new(),
            number: 0,
            after_return: false,
        })
    }

    /// Moves to the next line that is neither blank nor a `#` comment. Returns whether there is one.
    pub(super) fn advance(&mut self) -> Result<bool, RecordingError> {
        while self.read_line()? {
            self.text.clear();
            self.text += String::from_utf8_lossy(&self.bytes).trim_matches([' ', '\u{1A}']);
            if !is_comment(&self.text)
                && !self.text.chars().all(|character| ",;\t\" ".contains(character))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_line(&mut self) -> Result<bool, RecordingError> {
        self.bytes.clear();
        self.number += 1;
        loop {
            let available = self.source.fill_buf()?;
            let Some(&first) = available.first() else { return Ok(!self.bytes.is_empty()) };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = available.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(available.len());
            self.bytes.extend_from_slice(&available[..length]);
            self.after_return = available.get(length) == Some(&b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if self.bytes.len() > LONGEST_LINE {
                return Err(
                    self.error(format!("longer than {LONGEST_LINE} bytes: is this a text file?"))
                );
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> RecordingError {
        RecordingError::Line { line: self.number, cause: cause.into() }
    }
}

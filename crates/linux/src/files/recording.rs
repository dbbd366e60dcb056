//! Reading recorded samples from a text file.

mod fields;
mod lines;

use std::{fs::File, io, path::Path};

use tarebus_base::Instant;
use tarebus_core::{Decimal, MAX_CELLS, Sample};

use self::{
    fields::{Marks, fields, is_time, number, separator_of, words},
    lines::Lines,
};

/// Titles and headers may take up this many lines.
const MOST_HEADER_LINES: u64 = 100;

/// The samples in a CSV file, read as they are needed, in constant memory.
///
/// A row has the time in seconds and then the counts of each cell, or the counts alone if the rate
/// is given. Samples are stamped from the first one's time. The file may be as a spreadsheet saves
/// it: any of the usual encodings and line ends; commas, semicolons, tabs or spaces between fields;
/// decimal commas, exponents and quotes; titles, a header and blank rows.
#[derive(Debug)]
pub struct Recording {
    lines: Lines,
    rate: Option<Decimal>,
    separator: char,
    time_column: Option<usize>,
    columns: usize,
    /// The first row has been looked at, and is still to be handed out.
    peeked: bool,
    rows: u64,
    /// In microseconds.
    first_time: Option<i64>,
    last_time: i64,
    round: bool,
    marks: Marks,
}

/// Why a recording cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecordingError {
    /// The file cannot be opened or read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It has no row of numbers.
    #[error("no samples: expected rows of numbers, such as `0.085,2175059`")]
    Empty,
    /// A line is wrong.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Line {
        /// Its number, from 1.
        line: u64,
        /// What is wrong with it.
        cause: String,
    },
}

impl Recording {
    /// Opens a recording. Give the `rate` in hertz if, and only if, it has no time column.
    ///
    /// Fails if the file cannot be read, has no rows of numbers, or does not suit `rate`.
    pub fn open(path: impl AsRef<Path>, rate: Option<Decimal>) -> Result<Self, RecordingError> {
        Self::new(File::open(path)?, rate)
    }

    /// The same from any source of bytes.
    pub fn new(
        source: impl io::Read + Send + 'static,
        rate: Option<Decimal>,
    ) -> Result<Self, RecordingError> {
        let mut lines = Lines::new(source)?;
        let mut header = String::new();
        let separator = loop {
            if !lines.advance()? {
                return Err(RecordingError::Empty);
            }
            let (line, separator) = (lines.text(), separator_of(lines.text()));
            // A row that starts with a number is data, however it goes on. A title may too, but in words.
            let telling = if separator == ' ' { usize::MAX } else { 1 };
            let is_under_header = fields(&header, separator).any(is_time)
                && fields(line, separator).skip(1).any(|field| number(field).is_ok());
            if is_under_header && separator != ' '
                || fields(line, separator).take(telling).all(|field| number(field).is_ok())
            {
                break separator;
            }
            if lines.number() > MOST_HEADER_LINES {
                return Err(lines
                    .error(format!("no row of numbers in the first {MOST_HEADER_LINES} lines")));
            }
            line.clone_into(&mut header);
        };

        let columns = fields(lines.text(), separator).count();
        let names = || fields(&header, separator);
        let named_time = names().position(is_time).filter(|_| names().count() == columns);
        let is_other_unit = |name| {
            words(name)
                .any(|word| ["ms", "us", "µs", "ns", "min", "millis"].contains(&word.as_str()))
        };
        let time_column = rate.is_none().then(|| named_time.unwrap_or(0));
        let cells = columns - usize::from(rate.is_none());
        let problem = match rate {
            Some(rate) if rate.rounded(6).is_none_or(|micro| micro <= 0) => {
                Some("the rate must be above 0")
            }
            Some(_) if named_time.is_some() => Some("this file has a time column, so give no rate"),
            None if cells == 0 => {
                Some("there is only one column: add the time in seconds, or give the rate")
            }
            _ if cells > MAX_CELLS => Some("there are more than 8 columns of counts"),
            _ if time_column.and_then(|column| names().nth(column)).is_some_and(is_other_unit) => {
                Some("the time must be in seconds")
            }
            _ => None,
        };
        match problem {
            Some(problem) => Err(lines.error(problem)),
            None => Ok(Self {
                lines,
                rate,
                separator,
                time_column,
                columns,
                peeked: true,
                rows: 0,
                first_time: None,
                last_time: 0,
                round: false,
                marks: Marks::default(),
            }),
        }
    }

    /// Rounds counts that have a fraction. Otherwise they are an error, because a file of volts or
    /// kilograms would round to nonsense.
    #[must_use]
    pub fn with_rounding(self, round: bool) -> Self {
        Self { round, ..self }
    }

    /// How many cells it has.
    pub fn cells(&self) -> usize {
        self.columns - usize::from(self.time_column.is_some())
    }

    /// The time in the file, in microseconds, of the sample last handed out.
    pub fn time_in_file(&self) -> i64 {
        self.last_time
    }

    fn row(&mut self) -> Result<Sample, String> {
        let mut counts = [0; MAX_CELLS];
        let mut slots = counts.iter_mut();
        let by_rate = |rate: Decimal| {
            (i128::from(self.rows) * 1_000_000_000_000 / i128::from(rate.rounded(6)?))
                .try_into()
                .ok()
        };
        let mut time = self.rate.and_then(by_rate);
        let found = fields(self.lines.text(), self.separator).count();
        if found != self.columns {
            return Err(format!(
                "expected {} columns as in the first row, found {found}",
                self.columns
            ));
        }
        for (column, field) in fields(self.lines.text(), self.separator).enumerate() {
            let wrong = |cause: &dyn std::fmt::Display| {
                format!("column {}, {field:?}: {cause}", column + 1)
            };
            let value = number(field).map_err(|cause| wrong(&cause))?;
            let is_time = Some(column) == self.time_column;
            if !self.marks.is_clear(field, is_time) {
                return Err(wrong(
                    &"this may be thousands or a fraction: save counts without a thousands separator, or with four decimals",
                ));
            }
            if is_time {
                time = value.rounded(6);
            } else if let Some(slot) = slots.next() {
                let whole = value.rounded(0).filter(|_| self.round).map_or(value, Decimal::from);
                *slot = whole
                    .exact(0)
                    .map_err(|_| wrong(&"counts must be whole numbers of at most 32 bits"))?;
            }
        }
        let time = time.ok_or("the time is too large")?;
        if self.rows != 0 && time < self.last_time {
            return Err("the time goes backwards".into());
        }
        (self.rows, self.last_time) = (self.rows + 1, time);
        let since_first = time.abs_diff(*self.first_time.get_or_insert(time));
        Ok(Sample::new(Instant::from_micros(since_first), counts.into_iter().take(self.cells())))
    }
}

impl Iterator for Recording {
    type Item = Result<Sample, RecordingError>;

    fn next(&mut self) -> Option<Self::Item> {
        let more = if std::mem::take(&mut self.peeked) { Ok(true) } else { self.lines.advance() };
        more.and_then(|more| {
            more.then(|| self.row().map_err(|cause| self.lines.error(cause))).transpose()
        })
        .transpose()
    }
}

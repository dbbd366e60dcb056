//! What a weigher stores, and the one layout of it all.
//!
//! A record's content is *rows* of little-endian 32-bit words. A row's first word has its number in
//! the low half, and in the high half how many words follow.

mod writes;

use tarebus_base::storage::{self, Failure, Key, Medium, Unreadable, Writer};
pub(crate) use writes::Writes;

pub(crate) const FORMAT: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    Setup,
    Kept,
    Audit,
    Consumption,
    Totals,
}

impl Record {
    /// All but the totals, which go with the weighings.
    pub(crate) const IN_ROUNDS: [Self; 4] =
        [Self::Setup, Self::Kept, Self::Audit, Self::Consumption];

    pub(crate) const fn key(self) -> Key {
        let name = match self {
            Self::Setup => "setup",
            Self::Kept => "zero-and-tare",
            Self::Audit => "audit",
            Self::Consumption => "consumption",
            Self::Totals => "totals",
        };
        Key::Record { number: self as u8 + 1, name }
    }

    /// What `decode` makes of it, if it is stored.
    pub(crate) fn read<T>(
        self,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
        decode: impl FnOnce(&[u8]) -> Result<T, Failure>,
    ) -> Result<Option<T>, Unreadable> {
        let key = self.key();
        let decoded = medium.read(key, buffer).and_then(|record| record.map(decode).transpose());
        decoded.map_err(|cause| Unreadable { key, cause })
    }
}

pub(crate) struct Rows<'a>(Writer<'a>);

impl<'a> Rows<'a> {
    /// Lays out a record in `buffer`, and returns its length.
    pub(crate) fn write(buffer: &'a mut [u8], fill: impl FnOnce(&mut Self)) -> usize {
        let mut rows = Self(Writer::new(buffer, FORMAT));
        fill(&mut rows);
        rows.0.finish()
    }

    pub(crate) fn put(&mut self, number: u16, words: &[i32]) {
        self.put_all(number, words.iter().copied());
    }

    pub(crate) fn put_all(&mut self, number: u16, words: impl Iterator<Item = i32> + Clone) {
        self.0.put(&number.to_le_bytes());
        self.0.put(&(words.clone().count() as u16).to_le_bytes());
        words.for_each(|word| self.0.put(&word.to_le_bytes()));
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) number: u16,
    words: &'a [[u8; 4]],
}

impl<'a> Row<'a> {
    pub(crate) fn words(self) -> impl ExactSizeIterator<Item = i32> + Clone + use<'a> {
        self.words.iter().copied().map(i32::from_le_bytes)
    }

    /// Its words, `N` at a time.
    pub(crate) fn groups<const N: usize>(self) -> Result<impl Iterator<Item = [i32; N]>, Failure> {
        match self.words.as_chunks::<N>() {
            (groups, []) => Ok(groups.iter().map(|group| group.map(i32::from_le_bytes))),
            _ => Err(Failure::Damaged),
        }
    }

    /// The words of a row that has exactly `N`.
    pub(crate) fn exactly<const N: usize>(self) -> Result<[i32; N], Failure> {
        let words: &[[u8; 4]; N] = self.words.try_into().map_err(|_| Failure::Damaged)?;
        Ok(words.map(i32::from_le_bytes))
    }
}

/// The rows of a record that is whole.
pub(crate) fn rows(record: &[u8]) -> Result<impl Iterator<Item = Row<'_>> + Clone, Failure> {
    let (all, odd_bytes) = storage::decode(record, FORMAT)?.as_chunks::<4>();
    let mut rest = all;
    let rows = core::iter::from_fn(move || {
        let (&[a, b, c, d], after) = rest.split_first()?;
        let (words, after) = after.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        rest = after;
        Some(Row { number: u16::from_le_bytes([a, b]), words })
    });
    let covered: usize = rows.clone().map(|row| 1 + row.words.len()).sum();
    if covered == all.len() && odd_bytes.is_empty() { Ok(rows) } else { Err(Failure::Damaged) }
}

/// The low and the high word.
pub(crate) fn split(value: i64) -> [i32; 2] {
    [value as i32, (value >> 32) as i32]
}

pub(crate) fn join(low: i32, high: i32) -> i64 {
    i64::from(high) << 32 | i64::from(low.cast_unsigned())
}

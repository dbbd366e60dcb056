//! The layout of every record of a weigher.
//!
//! A record's content is *rows* of little-endian 32-bit words. A row's first word has its number in
//! the low half, and in the high half how many words follow.

use tarebus_base::storage::{self, Failure, Writer};

use super::FORMAT;

/// A record that is being laid out.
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
    /// Whether it is a setting. The other rows of the set-up belong to applications.
    pub(crate) fn is_setting(&self) -> bool {
        self.number < 1000
    }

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

/// The rows of a stored record.
#[derive(Clone, Default)]
pub(crate) struct StoredRows<'a>(&'a [[u8; 4]]);

impl<'a> Iterator for StoredRows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let (&[number @ .., low, high], after) = self.0.split_first()?;
        let (words, after) = after.split_at_checked(u16::from_le_bytes([low, high]).into())?;
        self.0 = after;
        Some(Row { number: u16::from_le_bytes(number), words })
    }
}

/// The rows of a record that is whole.
pub(crate) fn rows(record: &[u8]) -> Result<StoredRows<'_>, Failure> {
    let (all, odd_bytes) = storage::decode(record, FORMAT)?.as_chunks::<4>();
    let covered: usize = StoredRows(all).map(|row| 1 + row.words.len()).sum();
    if covered == all.len() && odd_bytes.is_empty() {
        Ok(StoredRows(all))
    } else {
        Err(Failure::Damaged)
    }
}

/// The low and the high word.
pub(crate) fn split(value: i64) -> [i32; 2] {
    [value as i32, (value >> 32) as i32]
}

pub(crate) fn join(low: i32, high: i32) -> i64 {
    i64::from(high) << 32 | i64::from(low.cast_unsigned())
}

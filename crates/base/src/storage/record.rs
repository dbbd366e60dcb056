//! The frame of everything that is stored: the format version, the content, and a CRC-32 of both.

use super::{ENTRY, Failure};

const CHECKSUM: crc::Crc<u32, crc::NoTable> =
    crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC);

/// Lays out a record in a buffer.
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    length: usize,
}

impl<'a> Writer<'a> {
    /// Starts a record of this format `version`.
    pub fn new(buffer: &'a mut [u8], version: u8) -> Self {
        let mut writer = Self { buffer, length: 0 };
        writer.put(&[version]);
        writer
    }

    /// Adds to the content.
    pub fn put(&mut self, bytes: &[u8]) {
        let end = self.length.saturating_add(bytes.len());
        if let Some(place) = self.buffer.get_mut(self.length..end) {
            place.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        }
        self.length = end;
    }

    /// Adds the checksum, and returns the record's length. That is more than the buffer's if the
    /// record does not fit.
    pub fn finish(mut self) -> usize {
        let checksum = CHECKSUM.checksum(self.buffer.get(..self.length).unwrap_or_default());
        self.put(&checksum.to_le_bytes());
        self.length
    }
}

/// The version and the content of a record that is whole.
fn check(record: &[u8]) -> Option<(&u8, &[u8])> {
    let (body, checksum) = record.split_last_chunk()?;
    body.split_first().filter(|_| CHECKSUM.checksum(body) == u32::from_le_bytes(*checksum))
}

/// The content of a record that a [`Writer`] made with this `version`.
///
/// Fails with [`Failure::Newer`] for a later version, and otherwise with [`Failure::Damaged`].
pub fn decode(record: &[u8], version: u8) -> Result<&[u8], Failure> {
    match check(record) {
        Some((&found, content)) if found == version => Ok(content),
        Some((&found, _)) if found > version => Err(Failure::Newer),
        _ => Err(Failure::Damaged),
    }
}

/// The number of a log entry, unless it is torn or damaged. In every format version an entry's
/// content starts with its number, little-endian.
pub fn entry_number(entry: &[u8]) -> Option<u32> {
    let (_, content) = check(entry).filter(|_| entry.len() == ENTRY)?;
    content.first_chunk().copied().map(u32::from_le_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(version: u8) -> [u8; 8] {
        let mut buffer = [0; 8];
        let mut writer = Writer::new(&mut buffer, version);
        writer.put(&[7, 8, 9]);
        assert_eq!(writer.finish(), 8);
        buffer
    }

    #[test]
    fn any_flipped_bit_or_lost_tail_is_damage() {
        assert_eq!(decode(&record(1), 1), Ok(&[7, 8, 9][..]));
        for bit in 0..64 {
            let mut damaged = record(1);
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(decode(&damaged, 1), Err(Failure::Damaged));
            assert_eq!(decode(&record(1)[..bit / 8], 1), Err(Failure::Damaged));
        }
    }

    #[test]
    fn a_newer_format_is_told_from_damage() {
        assert_eq!(decode(&record(3), 1), Err(Failure::Newer));
    }

    #[test]
    fn a_record_that_does_not_fit_says_how_long_it_is() {
        assert_eq!(Writer::new(&mut [0; 3], 1).finish(), 5);
    }
}

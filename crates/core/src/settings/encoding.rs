//! Settings as they are stored: a row for each kind, under its number.

use tarebus_base::storage::Failure;

use crate::{
    Setting, Settings,
    storage::{Row, Rows, StoredRows},
};

const CHECKSUM: crc::Crc<u32, crc::NoTable> =
    crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC);

impl Settings {
    pub(crate) fn encode(&self, rows: &mut Rows<'_>) {
        let mut values = &self.0[..];
        for first in Setting::ROWS {
            rows.put(first.number(), values.split_off(..first.count().into()).unwrap_or_default());
        }
    }

    /// Takes over what `rows` hold. Settings that are newer than they are keep their value.
    /// Like [`Settings::draft`], it is for a copy.
    pub(crate) fn decode(&mut self, rows: StoredRows<'_>) -> Result<(), Failure> {
        let rows = rows.filter(Row::is_setting);
        let first_of = |row: &Row<'_>| {
            Setting::from_number(row.number)
                .filter(|first| first.element() == 0 && row.words().len() <= first.count().into())
        };
        if rows.clone().any(|row| first_of(&row).is_none()) {
            return Err(Failure::Newer);
        }
        let changes =
            rows.filter_map(|row| Some((first_of(&row)?, row))).flat_map(|(first, row)| {
                row.words()
                    .zip(0..=u8::MAX)
                    .map(move |(value, element)| (first.nth(element), value))
            });
        // Choices are added at the end of their list.
        let is_new_choice = |(setting, value): (Setting, i32)| {
            setting.is_choice() && value > *setting.range().end()
        };
        if changes.clone().any(is_new_choice) {
            return Err(Failure::Newer);
        }
        self.draft(changes).map_err(|_| Failure::Damaged)
    }

    /// Of the settings that `pick` accepts. Those at their default are left out, so that it stays
    /// the same in a release that has more of them.
    pub(crate) fn checksum(&self, pick: fn(Setting) -> bool) -> u32 {
        let mut digest = CHECKSUM.digest();
        for (setting, value) in
            self.all().filter(|&(s, value)| pick(s) && value != s.default_value())
        {
            digest.update(&setting.number().to_le_bytes());
            digest.update(&value.to_le_bytes());
        }
        digest.finalize()
    }
}

//! One weighing, and its entry in the alibi memory.

use tarebus_base::storage::{self, ENTRY, Failure, Writer};

use crate::{Decimal, Reading, Status, Unit, Weight, storage::FORMAT};

/// An entry has a version byte, these words, three bytes of zero, and a checksum.
pub(super) const WORDS: usize = 6;
const _: () = assert!(1 + 4 * WORDS + 3 + 4 == ENTRY);

bitflags::bitflags! {
    /// The circumstances of a [`Weighing`].
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct WeighingFlags: u8 {
        /// The tare was entered, not weighed.
        const PRESET_TARE = 1 << 0;
        /// The scale was in legal-for-trade mode, with its seal closed.
        const SEALED = 1 << 1;
        /// A cell was emulated, so the weight is an estimate.
        const EMULATED = 1 << 2;
    }
}

/// A weight on record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weighing {
    // 0 stands for none in these three.
    pub(super) id: u32,
    time: u32,
    product: u8,
    gross: i32,
    tare: i32,
    decimals: u8,
    unit: Unit,
    range: u8,
    flags: WeighingFlags,
    /// How many ids before this one were never handed out.
    pub(super) skipped: u8,
}

impl Weighing {
    pub(crate) fn new(reading: &Reading, time: Option<u32>) -> Self {
        let mut flags = WeighingFlags::empty();
        flags.set(WeighingFlags::PRESET_TARE, reading.status.contains(Status::PRESET_TARE));
        flags.set(WeighingFlags::SEALED, reading.status.contains(Status::SEALED));
        flags.set(WeighingFlags::EMULATED, reading.status.contains(Status::EMULATED));
        Self {
            id: 0,
            time: time.unwrap_or(0),
            product: 0,
            gross: reading.gross,
            tare: reading.tare,
            decimals: reading.division.decimals(),
            unit: reading.unit,
            range: reading.range,
            flags,
            skipped: 0,
        }
    }

    /// Makes it a dose of `net` digits. Of the weights before and after, the larger is the gross.
    pub(crate) fn as_dose(self, product: u8, net: i32, unloaded: bool) -> Self {
        let gross = if unloaded { self.gross.saturating_add(net) } else { self.gross };
        let flags = self.flags - WeighingFlags::PRESET_TARE;
        Self { product, gross, tare: gross.saturating_sub(net), flags, ..self }
    }

    /// Its id in the alibi memory, if it is there. Ids rise from 1, and none is used twice.
    pub fn id(&self) -> Option<u32> {
        (self.id != 0).then_some(self.id)
    }

    /// In seconds since 1970, if the scale knew the time.
    pub fn time(&self) -> Option<u32> {
        (self.time != 0).then_some(self.time)
    }

    /// The gross weight.
    pub fn gross(&self) -> Weight {
        self.weight(self.gross.into())
    }

    /// The tare.
    pub fn tare(&self) -> Weight {
        self.weight(self.tare.into())
    }

    /// The gross weight less the tare.
    pub fn net(&self) -> Weight {
        self.weight(i64::from(self.gross) - i64::from(self.tare))
    }

    /// The range or interval that it was weighed in, from 1.
    pub fn range(&self) -> u8 {
        self.range
    }

    /// The product, if it is a dose of a batch.
    pub fn product(&self) -> Option<u8> {
        (self.product != 0).then_some(self.product)
    }

    /// Its circumstances.
    pub fn flags(&self) -> WeighingFlags {
        self.flags
    }

    fn weight(&self, digits: i64) -> Weight {
        Weight::new(Decimal::new(digits, self.decimals), self.unit)
    }

    pub(super) fn to_words(self) -> [i32; WORDS] {
        [
            self.id.cast_signed(),
            self.time.cast_signed(),
            self.gross,
            self.tare,
            i32::from_le_bytes([self.decimals, self.unit as u8, self.range, self.flags.bits()]),
            i32::from_le_bytes([self.product, self.skipped, 0, 0]),
        ]
    }

    pub(super) fn from_words(words: [i32; WORDS]) -> Result<Self, Failure> {
        let [id, time, gross, tare, scale, more] = words;
        let [decimals, unit, range, flags] = scale.to_le_bytes();
        let [product, skipped, ..] = more.to_le_bytes();
        Ok(Self {
            id: id.cast_unsigned(),
            time: time.cast_unsigned(),
            product,
            gross,
            tare,
            decimals: Some(decimals).filter(|&places| places <= 4).ok_or(Failure::Damaged)?,
            unit: Unit::from_code(unit.into()).ok_or(Failure::Newer)?,
            range,
            flags: WeighingFlags::from_bits_retain(flags),
            skipped,
        })
    }

    pub(super) fn encode(self, buffer: &mut [u8]) -> usize {
        let mut writer = Writer::new(buffer, FORMAT);
        writer.put(self.to_words().map(i32::to_le_bytes).as_flattened());
        writer.put(&[0; 3]);
        writer.finish()
    }

    pub(super) fn decode(entry: &[u8]) -> Result<Self, Failure> {
        let (words, _) = storage::decode(entry, FORMAT)?.as_chunks::<4>();
        let words: &[_; WORDS] = words.try_into().map_err(|_| Failure::Damaged)?;
        Self::from_words(words.map(i32::from_le_bytes))
    }
}

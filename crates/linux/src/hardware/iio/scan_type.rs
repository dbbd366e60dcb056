//! How a channel's counts are stored in the buffer.

/// The content of a `_type` attribute: `be:s24/32>>8` is a signed number of 24 bits, in the upper
/// part of a big-endian word of 32.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScanType {
    big_endian: bool,
    signed: bool,
    bits: u32,
    shift: u32,
    /// Also its alignment.
    pub(super) bytes: usize,
}

impl ScanType {
    /// `None` also for what does not fit an `i32`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (text, shift) = text.split_once(">>").unwrap_or((text, "0"));
        let (form, sizes) = text.split_at_checked(4)?;
        let form = ["le:u", "le:s", "be:u", "be:s"].iter().position(|&known| known == form)?;
        let (bits, storage) = sizes.split_once('/')?;
        let [bits, storage, shift] =
            [bits, storage, shift].map(|it| it.parse::<u8>().map(u32::from));
        let (bits, storage, shift) = (bits.ok()?, storage.ok()?, shift.ok()?);
        let signed = form % 2 == 1;
        let fits = (1..=31 + u32::from(signed)).contains(&bits)
            && [8, 16, 32, 64].contains(&storage)
            && bits + shift <= storage;
        fits.then_some(Self {
            big_endian: form >= 2,
            signed,
            bits,
            shift,
            bytes: storage as usize / 8,
        })
    }

    /// The counts at the start of `stored`.
    pub(super) fn decode(self, stored: &[u8]) -> i32 {
        let (bytes, join) =
            (stored.iter().take(self.bytes), |word: u64, &byte| word << 8 | u64::from(byte));
        let word = if self.big_endian { bytes.fold(0, join) } else { bytes.rev().fold(0, join) };
        let spare = 32 - self.bits;
        let top = ((word >> self.shift) as u32) << spare;
        if self.signed { top.cast_signed() >> spare } else { (top >> spare).cast_signed() }
    }

    pub(super) fn rails(self) -> [i32; 2] {
        let highest = (u64::MAX >> (64 - self.bits) >> u32::from(self.signed)) as i32;
        [if self.signed { !highest } else { 0 }, highest]
    }
}

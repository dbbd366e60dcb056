use tarebus_base::Instant;

use crate::MAX_CELLS;

/// One conversion of every cell of a scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    at: Instant,
    counts: [i32; MAX_CELLS],
    cells: u8,
    faults: u8,
}

impl Sample {
    /// The signed counts of each cell, converted at `at`.
    ///
    /// Give as many as [`Setting::CELLS`](crate::Setting::CELLS) says, which is 1 by default.
    /// More or fewer are a cell fault.
    pub fn new(at: Instant, counts: impl IntoIterator<Item = i32>) -> Self {
        let mut sample = Self { at, counts: [0; MAX_CELLS], cells: 0, faults: 0 };
        let mut counts = counts.into_iter();
        for (slot, count) in sample.counts.iter_mut().zip(&mut counts) {
            *slot = count;
            sample.cells += 1;
        }
        let has_more = usize::from(sample.cells) == MAX_CELLS && counts.next().is_some();
        sample.with_faults(if has_more { u8::MAX } else { 0 })
    }

    /// Marks the cells that the converter itself reports as broken. Bit 0 is the first cell.
    #[must_use]
    pub fn with_faults(self, faults: u8) -> Self {
        Self { faults: self.faults | faults, ..self }
    }

    /// When it was converted.
    pub fn at(&self) -> Instant {
        self.at
    }

    /// The counts of each cell.
    pub fn counts(&self) -> &[i32] {
        self.counts.get(..self.cells.into()).unwrap_or_default()
    }

    /// The cells marked by [`Sample::with_faults`].
    pub fn faults(&self) -> u8 {
        self.faults
    }
}

/// A source of raw samples for 1 to 8 load cells.
///
/// An implementation passes on what the converter says and nothing else. It must not filter, and
/// above all must not repeat an old conversion when there is no new one: silence is how the scale
/// learns that the converter has failed.
pub trait Adc {
    /// Why a conversion could not be read.
    type Error;

    /// The oldest conversion not yet handed out, or `None` if there is none.
    ///
    /// Stamp it with the time of conversion, or with `now` if that is not known. Stamps must not go
    /// backwards or lie after `now`. Do not wait for a conversion. After an error the caller tries
    /// again later, so recover here if you can.
    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Self::Error>;

    /// When the next conversion is due, so that the caller can sleep until then.
    /// With `None` it has to keep asking.
    fn ready_at(&self) -> Option<Instant> {
        None
    }

    /// Selects the rate nearest to `hertz`. A converter with a fixed rate keeps it.
    fn set_rate(&mut self, hertz: u32) -> Result<(), Self::Error> {
        let _ = hertz;
        Ok(())
    }
}

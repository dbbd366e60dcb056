use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_core::{Adc, MAX_CELLS, Sample};

/// Less than the scale's own default time-out, so that the fault can name the cells.
const PATIENCE: Duration = Duration::from_millis(400);
/// How often a part that fails is tried.
const RETRY: Duration = Duration::from_millis(100);

/// Up to `N` ADCs as one, with their cells in the order in which they were added.
///
/// There is a sample once every part has a new conversion, so none is used twice. A part that fails
/// or stays silent shows as a fault of its cells. Its error is passed on once.
///
/// ```
/// use tarebus_adc::{Combined, Hx711, TooManyCells, Wires};
///
/// fn platform<W: Wires>(left: W, right: W) -> Result<Combined<Hx711<W>, 2>, TooManyCells> {
///     Combined::new().with(Hx711::new(left), 1)?.with(Hx711::new(right), 1)
/// }
/// ```
#[derive(Debug)]
pub struct Combined<A, const N: usize = MAX_CELLS> {
    parts: Vec<Part<A>, N>,
    patience: Duration,
    stamped: Instant,
}

/// A [`Combined`] has no room for another part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("a scale has 1 to {MAX_CELLS} cells, on no more ADCs than it was made for")]
#[non_exhaustive]
pub struct TooManyCells;

#[derive(Debug)]
struct Part<A> {
    adc: A,
    cells: u8,
    /// Not yet handed out.
    fresh: Option<Sample>,
    /// When it last had a conversion, or was first asked.
    heard_at: Option<Instant>,
    retry_at: Option<Instant>,
}

impl<A: Adc> Part<A> {
    fn read(&mut self, now: Instant) -> Result<(), A::Error> {
        self.heard_at.get_or_insert(now);
        if self.retry_at.is_some_and(|at| now < at) {
            return Ok(());
        }
        match self.adc.read(now) {
            Ok(None) => {}
            Ok(Some(sample)) => {
                (self.fresh, self.heard_at, self.retry_at) =
                    (Some(sample), Some(sample.at()), None);
            }
            Err(error) if self.retry_at.replace(now + RETRY).is_none() => return Err(error),
            Err(_) => {}
        }
        Ok(())
    }
}

impl<A: Adc, const N: usize> Combined<A, N> {
    /// Without parts.
    pub fn new() -> Self {
        Self { parts: Vec::new(), patience: PATIENCE, stamped: Instant::ZERO }
    }

    /// Adds the first `cells` cells of `adc`.
    ///
    /// Fails if `cells` is 0, if that makes more than eight in all, or if there are `N` parts
    /// already.
    pub fn with(mut self, adc: A, cells: u8) -> Result<Self, TooManyCells> {
        let taken: usize = self.parts.iter().map(|part| usize::from(part.cells)).sum();
        if !(1..=MAX_CELLS - taken).contains(&cells.into()) {
            return Err(TooManyCells);
        }
        let part = Part { adc, cells, fresh: None, heard_at: None, retry_at: None };
        self.parts.push(part).map_err(|_| TooManyCells)?;
        Ok(self)
    }

    /// How long a part may be silent before its cells have a fault: 400 ms unless set.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }
}

impl<A: Adc, const N: usize> Default for Combined<A, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<A: Adc, const N: usize> Adc for Combined<A, N> {
    type Error = A::Error;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, A::Error> {
        let mut complete = true;
        for part in &mut self.parts {
            part.read(now)?;
            let is_silent = part.heard_at.is_some_and(|at| now - at > self.patience);
            part.fresh.take_if(|_| is_silent);
            complete &= is_silent || part.fresh.is_some();
        }
        let newest = self.parts.iter().filter_map(|part| Some(part.fresh?.at())).max();
        let Some(newest) = newest.filter(|_| complete) else { return Ok(None) };
        self.stamped = self.stamped.max(newest);

        let (mut counts, mut faults) = (Vec::<i32, MAX_CELLS>::new(), 0);
        for part in &mut self.parts {
            let sample = part.fresh.take();
            for cell in 0..part.cells {
                let sound = sample.filter(|sample| sample.faults() & 1 << cell == 0);
                let value =
                    sound.and_then(|sample| sample.counts().get(usize::from(cell)).copied());
                faults |= u8::from(value.is_none()) << counts.len();
                counts.push(value.unwrap_or(0)).ok();
            }
        }
        Ok(Some(Sample::new(self.stamped, counts).with_faults(faults)))
    }

    fn ready_at(&self) -> Option<Instant> {
        self.parts.iter().try_fold(Instant::NEVER, |first, part| {
            Some(first.min(part.adc.ready_at()?.max(part.retry_at.unwrap_or(Instant::ZERO))))
        })
    }

    fn set_rate(&mut self, hertz: u32) -> Result<(), A::Error> {
        self.parts.iter_mut().try_for_each(|part| part.adc.set_rate(hertz))
    }
}

use core::iter::Fuse;

use tarebus_base::Instant;
use tarebus_core::{Adc, Sample};

/// Plays recorded samples back, the first at once and the others at their recorded distances.
///
/// After the last sample, or after an error, it is silent, and the scale shows an ADC fault.
#[derive(Clone, Debug)]
pub struct Replay<I> {
    recording: Option<Fuse<I>>,
    next: Option<Sample>,
    /// The first sample's recorded time, and when it was played.
    start: Option<(Instant, Instant)>,
}

impl<I: Iterator<Item = Result<Sample, E>>, E> Replay<I> {
    /// Plays `recording`, reading one sample ahead.
    pub fn new(recording: I) -> Self {
        Self { recording: Some(recording.fuse()), next: None, start: None }
    }
}

impl<I: Iterator<Item = Result<Sample, E>>, E> Adc for Replay<I> {
    type Error = E;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, E> {
        if self.next.is_none() {
            let next = self.recording.as_mut().and_then(Iterator::next).transpose();
            if !matches!(next, Ok(Some(_))) {
                self.recording = None;
            }
            self.next = next?;
        }
        let Some(sample) = self.next else { return Ok(None) };
        let (recorded, played) = *self.start.get_or_insert((sample.at(), now));
        let at = played + (sample.at() - recorded);
        if now < at {
            return Ok(None);
        }
        self.next = None;
        Ok(Some(Sample::new(at, sample.counts().iter().copied()).with_faults(sample.faults())))
    }

    fn ready_at(&self) -> Option<Instant> {
        Some(match (self.next, self.start) {
            (Some(sample), Some((recorded, played))) => played + (sample.at() - recorded),
            _ if self.recording.is_none() => Instant::NEVER,
            _ => Instant::ZERO,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_keep_their_uneven_distances_and_an_error_ends_them() {
        let at = Instant::from_millis;
        let recorded = |millis, counts| Ok(Sample::new(at(millis), [counts]));
        let recording = [recorded(800, 1), recorded(883, 2), Err("torn"), recorded(990, 3)];
        let mut replay = Replay::new(recording.into_iter());

        assert_eq!(replay.read(at(5000)), Ok(Some(Sample::new(at(5000), [1]))));
        assert_eq!(replay.read(at(5082)), Ok(None));
        assert_eq!(replay.ready_at(), Some(at(5083)));
        assert_eq!(replay.read(at(5090)), Ok(Some(Sample::new(at(5083), [2]))));
        assert_eq!(replay.read(at(5090)), Err("torn"));
        assert_eq!(replay.read(at(9000)), Ok(None));
        assert_eq!(replay.ready_at(), Some(Instant::NEVER));
    }
}

//! One direction of a cable.

use tarebus::{Duration, Instant};
use tarebus_fuzz::Chance;

#[derive(Debug, Default)]
pub(crate) struct Lane {
    /// Each frame with the time at which it arrives.
    frames: Vec<(Instant, Vec<u8>)>,
}

impl Lane {
    /// On a faulty lane, each mishap befalls one frame in twenty. Later frames overtake one that
    /// is delayed.
    pub(crate) fn put(&mut self, now: Instant, frame: Vec<u8>, faults: Option<&mut Chance>) {
        let (mishap, delay) = faults.map_or((u32::MAX, 0), |it| (it.below(20), 1 + it.below(30)));
        let later = now + Duration::from_millis(delay);
        match mishap {
            0 => {}
            1 => self.frames.extend([(now, frame.clone()), (later, frame)]),
            2 => self.frames.push((later, frame)),
            _ => self.frames.push((now, frame)),
        }
    }

    /// The frames that have arrived by `now`.
    pub(crate) fn take(&mut self, now: Instant) -> Vec<Vec<u8>> {
        self.frames.extract_if(.., |(at, _)| *at <= now).map(|(_, frame)| frame).collect()
    }
}

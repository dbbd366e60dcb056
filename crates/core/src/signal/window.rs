//! The mean of a signal over exactly a given time, in the same memory at any sample rate.
//!
//! Each sample stands for the time since the one before. Samples are gathered in buckets, and a new
//! mean is worked out whenever the window can begin at a place that is known exactly. So a vibration
//! with whole periods in the window cancels, and the mean is at most one bucket old.

use heapless::Deque;
use tarebus_base::{Duration, Instant};

use crate::arithmetic::times;

const BUCKETS: u32 = 24;
/// Times are counted in ticks of so many microseconds that a window has fewer than 2^18. A signal
/// has 44 bits, so its sum over the window stays within 64.
const TICK_BITS: u32 = 18;
/// In one bucket. The longest window at twice the highest sample rate has about as many.
const MOST_SAMPLES: u32 = 1024;

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    /// Of the signal times the ticks.
    sum: i64,
    ticks: u32,
    samples: u32,
}

/// A [`Span`] in 12 bytes.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
struct Bucket {
    sum: i64,
    ticks_and_samples: u32,
}

impl Bucket {
    fn new(span: Span) -> Self {
        Self { sum: span.sum, ticks_and_samples: span.samples << (TICK_BITS + 1) | span.ticks }
    }

    fn span(self) -> Span {
        let both = self.ticks_and_samples;
        Span { sum: self.sum, ticks: both % (2 << TICK_BITS), samples: both >> (TICK_BITS + 1) }
    }
}

impl Span {
    fn add(&mut self, other: Self) {
        self.sum += other.sum;
        self.ticks += other.ticks;
        self.samples += other.samples;
    }

    fn remove(&mut self, other: Self) {
        self.sum -= other.sum;
        self.ticks -= other.ticks;
        self.samples -= other.samples;
    }

    fn mean(self) -> i64 {
        self.sum / i64::from(self.ticks.max(1))
    }
}

#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(super) struct Window {
    length: Duration,
    /// A tick has 2^shift microseconds.
    shift: u32,
    /// The length, and the least that a bucket covers, in ticks.
    ticks: u32,
    bucket_ticks: u32,
    open: Span,
    /// All buckets together.
    whole: Span,
    /// The time of the last sample, unless there was none.
    last_at: Option<Instant>,
    mean: i64,
    closed: Deque<Bucket, { BUCKETS as usize + 2 }>,
}

impl Window {
    /// Another length begins with the present mean as its past.
    pub(super) fn set_length(&mut self, length: Duration) {
        if length == self.length {
            return;
        }
        let known = u64::from(self.whole.ticks) << self.shift;
        let micros = length.as_micros() as u32;
        self.length = length;
        self.shift = (u32::BITS - micros.leading_zeros()).saturating_sub(TICK_BITS);
        self.ticks = micros >> self.shift;
        self.bucket_ticks = self.ticks.div_ceil(BUCKETS);
        let ticks = (known >> self.shift).min(self.ticks.into()) as u32;
        self.closed.clear();
        self.open = Span::default();
        self.whole = Span { sum: self.mean * i64::from(ticks), ticks, samples: 1 };
        self.closed.push_back(Bucket::new(self.whole)).ok();
    }

    pub(super) fn length(&self) -> Duration {
        self.length
    }

    pub(super) fn clear(&mut self) {
        self.closed.clear();
        (self.open, self.whole, self.last_at) = Default::default();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.last_at.is_none()
    }

    /// How many samples the mean rests on, if the last sample has closed a bucket.
    pub(super) fn fresh_samples(&self) -> Option<u32> {
        (self.open.samples == 0 && self.whole.samples != 0).then_some(self.whole.samples)
    }

    /// Takes a sample, and returns the mean. Until the window is full, that is of what it has.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn take(&mut self, now: Instant, signal: i64) -> i64 {
        let Some(last_at) = self.last_at.replace(now).filter(|_| self.ticks != 0) else {
            self.mean = signal;
            return signal;
        };
        // Ticks begin at multiples of their length, so the part of one that had passed counts too.
        let elapsed = (now - last_at).as_micros().min(self.length.as_micros()) as u32;
        let begun = last_at.as_micros() as u32 & ((1 << self.shift) - 1);
        let ticks = ((begun + elapsed) >> self.shift).min(self.ticks).max(1);
        let sample = Span { sum: times(signal, ticks), ticks, samples: 1 };
        // A long sample gets a bucket to itself, which can be cut anywhere.
        if ticks >= self.bucket_ticks && self.open.samples != 0 {
            self.close_bucket();
        }
        self.open.add(sample);
        self.whole.add(sample);
        let oldest = self.drop_old_buckets();
        if self.open.ticks >= self.bucket_ticks || self.open.samples >= MOST_SAMPLES {
            self.close_bucket();
        }

        let surplus = self.whole.ticks.saturating_sub(self.ticks);
        // The surplus is cut off the old end if the signal is known there, and else off the new.
        let cut = match oldest.samples {
            _ if surplus == 0 => 0,
            1 => oldest.mean(),
            _ if surplus <= ticks => signal,
            _ => return self.mean,
        };
        let sum = self.whole.sum - times(cut, surplus);
        self.mean = Span { sum, ticks: self.whole.ticks - surplus, samples: 0 }.mean();
        self.mean
    }

    /// Returns the oldest that is left.
    fn drop_old_buckets(&mut self) -> Span {
        while let Some(oldest) = self.closed.front().map(|bucket| bucket.span()) {
            if self.whole.ticks - oldest.ticks < self.ticks {
                return oldest;
            }
            self.whole.remove(oldest);
            self.closed.pop_front();
        }
        self.open
    }

    fn close_bucket(&mut self) {
        // Only samples that are very uneven in time can fill the buckets early.
        if self.closed.is_full()
            && let Some(oldest) = self.closed.pop_front()
        {
            self.whole.remove(oldest.span());
        }
        self.closed.push_back(Bucket::new(core::mem::take(&mut self.open))).ok();
    }
}

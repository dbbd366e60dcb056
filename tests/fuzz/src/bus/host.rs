//! What a main loop does for an engine, with the checks that hold on every bus.

use tarebus::{Device, Duration, Instant, Instrument, Scale, storage::Persistent};

use crate::{Bench, bench};

/// Takes what an engine sends.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]);

/// The most frames that go out at once: a CANopen block, and some PDOs.
const BURST: usize = 160;

/// How many deadlines of one wait are kept. After them the host is late, which it may be.
const DEADLINES: usize = 4;

/// A bus engine, with all that it takes and sends as frames of bytes.
pub trait Engine: Clone {
    /// Adds the lengths and checksums that let a frame in.
    fn seal(&self, frame: &mut Vec<u8>) {
        let _ = frame;
    }

    /// Takes a frame, or the start of a stream, and returns how many bytes that was.
    fn receive(
        &mut self,
        now: Instant,
        frame: &[u8],
        device: &mut Instrument<impl Scale>,
        sink: Sink<'_>,
    ) -> usize;

    /// Sends the next frame, and returns whether there was one.
    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool;

    /// When `poll` next has work to do.
    fn poll_at(&self) -> Instant;

    /// The longest frame that the bus allows.
    fn longest(&self) -> usize;

    /// Its side of the storage seam.
    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        None
    }

    /// Whether it would notice now that the master has gone.
    fn watches_the_master(&self) -> bool {
        true
    }
}

/// An instrument on a bus.
#[derive(Clone, Debug)]
pub struct Host<E> {
    /// The bus.
    pub engine: E,
    /// The instrument.
    pub bench: Bench,
}

impl<E: Engine> Host<E> {
    /// Starts `engine`, and gives it the seconds that it may need to come on line.
    pub fn new(mut engine: E, bench: Bench) -> Self {
        engine.storage().into_iter().for_each(bench::open_blank);
        let mut host = Self { engine, bench };
        (0..5).for_each(|_| host.wait(Duration::from_millis(500), &mut |_| ()));
        host
    }

    /// Seals a frame, and gives it to the engine.
    pub fn send(&mut self, mut frame: Vec<u8>, sink: Sink<'_>) {
        self.engine.seal(&mut frame);
        self.receive(&frame, sink);
    }

    pub(crate) fn receive(&mut self, mut bytes: &[u8], sink: Sink<'_>) {
        let longest = self.engine.longest();
        let mut stalls = 0;
        while !bytes.is_empty() {
            let Self { engine, bench: Bench { device, now, .. } } = self;
            let taken = engine.receive(*now, bytes, device, &mut |frame| {
                assert!(frame.len() <= longest, "too long: {frame:02X?}");
                sink(frame);
            });
            bytes = &bytes[taken..];
            self.drain(sink);
            if taken == 0 {
                // A stream waits for the reply before: for its turn, the storage or a stable weight.
                stalls += 1;
                assert!(stalls < 100, "the engine stays deaf");
                self.finish_jobs(true, sink);
                self.wait(Duration::from_millis(2 << stalls.min(15)), sink);
            } else {
                stalls = 0;
            }
        }
    }

    /// Lets time pass, with one sample at its end.
    pub fn wait(&mut self, duration: Duration, sink: Sink<'_>) {
        let end = self.bench.now + duration;
        for _ in 0..DEADLINES {
            let next = self.engine.poll_at().min(self.bench.device.poll_at());
            if next >= end {
                break;
            }
            self.bench.now = self.bench.now.max(next);
            self.drain(sink);
        }
        self.bench.now = end;
        self.bench.sample();
        self.drain(sink);
    }

    /// Lets the storage catch up.
    pub fn finish_jobs(&mut self, is_stored: bool, sink: Sink<'_>) {
        for owner in [self.bench.device.storage(), self.engine.storage()].into_iter().flatten() {
            let jobs = (0..BURST).take_while(|_| bench::finish_job(owner, is_stored)).count();
            assert!(jobs < BURST, "the storage is never done");
        }
        self.drain(sink);
    }

    fn drain(&mut self, sink: Sink<'_>) {
        self.bench.poll();
        let longest = self.engine.longest();
        let Self { engine, bench: Bench { device, now, .. } } = self;
        let checked = &mut |frame: &[u8]| {
            assert!(frame.len() <= longest, "too long: {frame:02X?}");
            sink(frame);
        };
        let sent = (0..BURST).take_while(|_| engine.poll(*now, device, checked)).count();
        assert!(sent < BURST, "the engine floods the bus");
        assert!(engine.poll_at() > *now, "the engine spins");
    }
}

//! The way between a master and the instrument.

use tarebus::Duration;
use tarebus_fuzz::{
    Bench, Chance,
    bus::{Engine, Host},
    bytes,
    masters::Line,
};

/// One direction.
struct Lane {
    chance: Chance,
    /// A frame that the next one will overtake.
    held: Option<Vec<u8>>,
}

impl Lane {
    /// What arrives when `frame` is sent. Each mishap befalls one frame in twenty.
    fn pass(&mut self, frame: Vec<u8>, is_faulty: bool) -> Vec<Vec<u8>> {
        let overtaken = self.held.take();
        let mut arriving = match self.chance.below(20) {
            0 if is_faulty => vec![],
            1 if is_faulty => vec![frame; 2],
            2 if is_faulty => {
                self.held = Some(frame);
                vec![]
            }
            _ => vec![frame],
        };
        arriving.extend(overtaken);
        arriving
    }
}

pub(crate) struct Wire<E> {
    pub(crate) host: Host<E>,
    pub(crate) is_faulty: bool,
    down: Lane,
    up: Lane,
    sent: Vec<Vec<u8>>,
}

impl<E: Engine> Wire<E> {
    pub(crate) fn new(engine: E, bench: Bench) -> Self {
        let [down, up] = [1, 2].map(|seed| Lane { chance: Chance(seed), held: None });
        Self { host: Host::new(engine, bench), is_faulty: false, down, up, sent: Vec::new() }
    }

    pub(crate) fn wait(&mut self, duration: Duration) {
        self.host.wait(duration, &mut |sent| self.sent.push(sent.into()));
    }

    pub(crate) fn finish_jobs(&mut self) {
        self.host.finish_jobs(true, &mut |sent| self.sent.push(sent.into()));
    }

    /// Lets the frame that is held back arrive.
    pub(crate) fn flush(&mut self) {
        if let Some(frame) = self.down.held.take() {
            self.host.send(frame, &mut |sent| self.sent.push(sent.into()));
        }
    }

    /// Loses all that is on its way.
    pub(crate) fn clear(&mut self) {
        (self.down.held, self.up.held) = (None, None);
        self.sent.clear();
    }
}

impl<E: Engine> Line for Wire<E> {
    fn send(&mut self, frame: Vec<u8>) {
        for frame in self.down.pass(frame, self.is_faulty) {
            self.host.send(frame, &mut |sent| self.sent.push(sent.into()));
        }
    }

    fn pause(&mut self) {
        self.wait(Duration::from_millis(1));
    }

    fn ask(&mut self, frame: &str) -> Vec<u8> {
        let mut replies = Vec::new();
        self.host.send(bytes(frame), &mut |sent| replies.push(sent.to_vec()));
        replies.into_iter().next().unwrap_or_default()
    }

    fn received(&mut self) -> Vec<Vec<u8>> {
        self.sent.drain(..).flat_map(|frame| self.up.pass(frame, self.is_faulty)).collect()
    }
}

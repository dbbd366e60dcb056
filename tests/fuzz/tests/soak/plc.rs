//! A PLC program that gives one command after another, and checks all that it reads.

use tarebus::{
    Duration, Instant, Scale,
    profiles::standard::{Outputs, StatusWord},
};
use tarebus_fuzz::{
    COUNTS_PER_DIGIT, Chance,
    masters::{Line, Master, Report},
};

use crate::wire::Wire;

pub(crate) const TARE: i32 = 100;

/// Adds the argument to the stock, which so counts how often that has run.
const ADD_STOCK: u16 = 214;
/// It chooses product 1, and takes and clears the stored tare. The argument is always 1.
const COMMANDS: [u16; 5] = [3092, ADD_STOCK, 371, ADD_STOCK, 9];

const CYCLE: Duration = Duration::from_millis(10);
const LOAD_STAYS: Duration = Duration::from_millis(600);
/// For the filter, the stability and the oldest frame on the wire.
const SETTLED: Duration = Duration::from_millis(450);
/// After this many cycles in which its output is not on, the master starts over.
const PATIENCE: u32 = 15;

pub(crate) struct Plc<M: Master> {
    master: M,
    wire: Wire<M::Engine>,
    chance: Chance,
    /// The load before the last change, the one since, and when that was.
    loads: (i32, i32, Instant),
    /// The one that stands in the command word, or 0 before the first.
    command: u16,
    finished: usize,
    additions: i64,
    exact_weights: usize,
}

impl<M: Master> Plc<M> {
    pub(crate) fn new(master: M, wire: Wire<M::Engine>) -> Self {
        let loads = (2500, 2500, Instant::ZERO);
        Self {
            master,
            wire,
            chance: Chance(3),
            loads,
            command: 0,
            finished: 0,
            additions: 0,
            exact_weights: 0,
        }
    }

    pub(crate) fn check_totals(&self) {
        assert!(self.finished > 512, "the result word's count is to wrap: {}", self.finished);
        assert!(self.exact_weights > 100, "only {} weights at rest", self.exact_weights);
    }

    fn now(&self) -> Instant {
        self.wire.host.bench.now
    }

    fn stock(&self) -> i64 {
        let stock = self.wire.host.bench.device.scale().batching().unwrap().stock(1);
        stock.value().rounded(2).unwrap()
    }

    pub(crate) fn stay_away_until(&mut self, end: Instant) {
        self.wire.clear();
        self.wire.wait(M::SAFE_WITHIN);
        assert!(!self.wire.host.bench.is_driven(), "the outputs outlast their master");
        // Just often enough that the converter never counts as silent.
        let (bench, pause) = (&mut self.wire.host.bench, Duration::from_millis(59_000));
        while bench.now + pause < end {
            bench.now += pause;
            bench.sample();
        }
        self.wire.wait(end - self.now());
        self.wire.clear();
    }

    pub(crate) fn work_for(&mut self, duration: Duration) {
        let end = self.now() + duration;
        let (mut unanswered, mut attempts) = (PATIENCE, 0);
        let finished = self.finished;
        while self.now() < end {
            // Now and then it starts over while the device still has its connection.
            if unanswered >= PATIENCE || attempts == 0 && self.chance.below(200) == 0 {
                (unanswered, attempts) = (0, attempts + 1);
                assert!(attempts <= 3, "no connection, even on a good wire, at {:?}", self.now());
                self.wire.is_faulty = attempts < 3;
                self.master.connect(&mut self.wire);
            }
            unanswered += 1;
            for report in self.cycle() {
                self.exact_weights += usize::from(self.check_weights(&report));
                if let Some(result) = report.result {
                    self.follow(result);
                }
                if report.outputs == Some(1) {
                    (unanswered, attempts, self.wire.is_faulty) = (0, 0, true);
                    if self.command == 0 {
                        self.give(COMMANDS[0]);
                    }
                }
            }
            assert!(self.stock() <= self.additions, "a command has run twice");
        }
        assert!(self.finished > finished, "a shift without work: {:?}", self.now());
    }

    fn cycle(&mut self) -> Vec<Report> {
        if self.now() - self.loads.2 >= LOAD_STAYS {
            self.loads = (self.loads.1, self.chance.below(10_000) as i32, self.now());
        }
        let noise = self.chance.below(9) as i32 - 4;
        self.wire.host.bench.counts = self.loads.1 * COUNTS_PER_DIGIT + noise;
        let next = self.now() + CYCLE;
        self.master
            .send(&mut self.wire, Outputs { command: self.command, outputs: 1, exchange: 1 });
        if self.chance.below(2) == 0 {
            self.wire.finish_jobs();
        }
        self.wire.wait(next - self.now());
        self.wire.received().iter().filter_map(|frame| self.master.read(frame)).collect()
    }

    /// Returns whether the report had a weight that had to be exact.
    fn check_weights(&self, report: &Report) -> bool {
        let Some(status) = report.status.map(StatusWord::from_bits_retain) else { return false };
        let (before, load, since) = self.loads;
        let (is_settled, is_stable) =
            (self.now() - since >= SETTLED, status.contains(StatusWord::STABLE));
        let tare = if status.contains(StatusWord::NET) { TARE } else { 0 };
        let [gross, from_net] = [report.gross, report.net.map(|net| net + tare)];
        let is_right = |weight: i32| match (is_settled, is_stable) {
            (true, _) => weight == load && is_stable,
            // A weight is stable until it has left the band of one division.
            (false, true) => weight.abs_diff(before).min(weight.abs_diff(load)) <= 1,
            (false, false) => (before.min(load)..=before.max(load)).contains(&weight),
        };
        assert!(
            status.contains(StatusWord::VALID)
                && gross.into_iter().chain(from_net).all(is_right)
                && gross.zip(from_net).is_none_or(|(gross, from_net)| gross == from_net),
            "{report:?} for {:?} at {:?}",
            self.loads,
            self.now()
        );
        is_settled
    }

    fn follow(&mut self, result: u16) {
        let [count, refusal] = result.to_be_bytes();
        match count.wrapping_sub(self.finished as u8).cast_signed() {
            // From before the last command, or about it.
            -1 | 0 => {}
            1 => {
                assert_eq!(
                    (refusal, self.stock()),
                    (0, self.additions),
                    "command {}",
                    self.command
                );
                self.finished += 1;
                self.give(COMMANDS[self.finished % COMMANDS.len()]);
            }
            _ => panic!("{count} commands have finished, and {} were given", self.finished + 1),
        }
    }

    fn give(&mut self, command: u16) {
        // Without a sequence number nothing can tell an overtaken command word from a new one.
        if !M::HAS_SEQUENCE {
            self.wire.flush();
        }
        self.command = command;
        self.additions += i64::from(command == ADD_STOCK);
    }
}

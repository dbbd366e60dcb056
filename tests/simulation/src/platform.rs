//! The load, and the cell under it.

use std::collections::VecDeque;

use tarebus::{batching::Batching, setting::OutputFunction};
use tarebus_fuzz::{COUNTS_PER_DIGIT, Chance};

/// The ADC has had a few samples of a load once it has had this many.
const A_FEW: usize = 4;

/// Loads are in digits of 0.01 kg.
#[derive(Debug)]
pub(crate) struct Platform {
    load: f64,
    /// How much the load changes with each step.
    flow: f64,
    /// A sample weight, which nobody touches.
    pub(crate) held: Option<i32>,
    /// What the empty scale gives, and what each digit adds.
    pub(crate) dead_counts: f64,
    pub(crate) gain: f64,
    /// The latest signals without their noise, the newest last.
    pub(crate) signals: VecDeque<f64>,
}

impl Platform {
    pub(crate) fn new() -> Self {
        Self {
            load: 2500.0,
            flow: 0.0,
            held: None,
            dead_counts: 0.0,
            gain: COUNTS_PER_DIGIT.into(),
            signals: VecDeque::new(),
        }
    }

    /// Moves the load, and returns the next sample. A batch that is `followed` works the valves.
    pub(crate) fn step(&mut self, chance: &mut Chance, followed: Option<&Batching>) -> i32 {
        match (self.held, followed) {
            (Some(weight), _) => self.load = weight.into(),
            (None, Some(batching)) => self.follow(batching),
            (None, None) => self.wander(chance),
        }
        let signal = self.dead_counts + self.gain * self.load;
        if self.signals.len() == A_FEW {
            self.signals.pop_front();
        }
        self.signals.push_back(signal);
        signal as i32 + chance.below(21) as i32 - 10
    }

    fn follow(&mut self, batching: &Batching) {
        use OutputFunction::{Coarse, CycleEnd, Fine};
        let flows = [(Coarse, 9.0), (Fine, 2.0), (CycleEnd, -60.0)];
        let flow = flows.iter().find(|(function, _)| batching.closes(*function, 0));
        self.load = (self.load + flow.map_or(0.0, |(_, flow)| *flow)).max(0.0);
    }

    /// The load rests for most of the time. Otherwise it creeps, flows or jumps.
    fn wander(&mut self, chance: &mut Chance) {
        let direction = if self.load > 2500.0 { -1.0 } else { 1.0 };
        if self.flow == 0.0 && chance.below(150) == 0 {
            match chance.below(4) {
                0 => self.load += direction * f64::from(3 + chance.below(40)),
                1 => self.flow = direction * 0.2,
                _ => self.flow = direction * 7.0,
            }
        } else if chance.below(40) == 0 {
            self.flow = 0.0;
        }
        self.load += self.flow;
    }
}

//! The simulator's feeds and discharges.

use tarebus_base::Duration;

/// How long material falls from a feed to the scale.
const FALL: Duration = Duration::from_millis(300);
/// What is in the air is remembered in slices of this length.
const SLICE: Duration = Duration::from_millis(5);
const SLICES: usize = (FALL.as_micros() / SLICE.as_micros()) as usize;

#[derive(Clone, Debug)]
pub(crate) struct Hopper {
    /// What each output adds in a second while it is on.
    pub(crate) flows: [f64; 16],
    pub(crate) closed: u16,
    /// What is falling, the lowest first.
    air: [f64; SLICES],
    /// How far into the lowest slice time has come, in microseconds.
    elapsed: u64,
}

impl Default for Hopper {
    fn default() -> Self {
        Self { flows: [0.0; 16], closed: 0, air: [0.0; SLICES], elapsed: 0 }
    }
}

impl Hopper {
    /// The load after `time` has passed. `unevenness` gives a factor near 1 for a flow.
    pub(crate) fn pass(
        &mut self,
        mut load: f64,
        time: Duration,
        mut unevenness: impl FnMut() -> f64,
    ) -> f64 {
        if self.closed == 0 && self.air.iter().all(|&falling| falling == 0.0) {
            return load;
        }
        self.elapsed += time.as_micros();
        while let Some(rest) = self.elapsed.checked_sub(SLICE.as_micros()) {
            self.elapsed = rest;
            let mut fed = 0.0;
            for (output, &flow) in self.flows.iter().enumerate() {
                if self.closed >> output & 1 == 1 && flow != 0.0 {
                    let amount = flow * unevenness() * SLICE.as_micros() as f64 / 1e6;
                    fed += amount.max(0.0);
                    load -= (-amount).min(load).max(0.0);
                }
            }
            load += core::mem::replace(&mut self.air[0], fed);
            self.air.rotate_left(1);
        }
        load
    }
}

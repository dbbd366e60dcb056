//! A whole instrument in a plant, in virtual time.
//!
//! Two to four `masters` on mixed buses command one scale. A seed decides all that goes wrong:
//! the device and the masters restart, the `wire` drops, doubles, delays and reorders frames, and
//! the `disk` is slow or fails. After each step of 10 ms, the `model` checks the four rules of
//! `docs/masters.md`. Half of the seeds have a scale in trade, which a clerk calibrates, sets, seals,
//! weighs and batches on meanwhile. There the `books` check weights and records too.

mod books;
mod disk;
mod masters;
mod model;
mod platform;
mod program;
mod watched;
mod wire;
mod world;

use tarebus::Duration;

use crate::world::World;

/// Every master scans once in a step, and the ADC gives one sample.
const STEP: Duration = Duration::from_millis(10);

/// How much a run has done, to show that its checks had something to check.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Commands that the scale has finished.
    pub commands: u64,
    /// Steps in which a master's output was on.
    pub outputs_on: u64,
    /// Restarts of the device.
    pub restarts: u64,
    /// Steps in which a stable weight was compared with the load.
    pub stable_weights: u64,
    /// The clerk's orders that were carried out, and those that were refused.
    pub orders: [u64; 2],
    /// Doses that were recorded.
    pub doses: u64,
}

/// Runs `steps` steps from `seed`, and adds what happened to `tally`.
///
/// Fails with the first rule that is broken, and with the events that led there.
pub fn run(seed: u64, steps: u64, tally: &mut Tally) -> Result<(), String> {
    let mut world = World::new(seed);
    let mut masters = masters::choose(&mut world);
    for step in 0..steps {
        if world.one_in(if world.is_in_trade() { 1200 } else { 700 }) {
            world.restart();
            masters.iter_mut().for_each(|master| master.device_restarted());
            tally.restarts += 1;
        }
        world.step();
        masters.iter_mut().for_each(|master| master.step(&mut world));
        world.check(tally).map_err(|broken| {
            let events = world.model.events();
            format!(
                "seed {seed}, step {step}: {broken}\nReplay it with TAREBUS_SEED={seed}.\n{events}"
            )
        })?;
    }
    Ok(())
}

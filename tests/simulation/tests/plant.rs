//! Runs the simulation.
//!
//! | Variable | Effect |
//! |---|---|
//! | `TAREBUS_SEED` | Runs this seed alone |
//! | `TAREBUS_SEEDS` | How many seeds are run, from 0 |
//! | `TAREBUS_STEPS` | How many steps each of them runs |

use tarebus_simulation::{Tally, run};

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect(name))
}

#[test]
fn the_rules_hold_in_a_plant_where_everything_goes_wrong() {
    let seeds = match variable("TAREBUS_SEED") {
        Some(seed) => seed..seed + 1,
        None => 0..variable("TAREBUS_SEEDS").unwrap_or(40),
    };
    let (steps, mut tally) = (variable("TAREBUS_STEPS").unwrap_or(4000), Tally::default());
    let failures: Vec<_> =
        seeds.clone().filter_map(|seed| run(seed, steps, &mut tally).err()).collect();
    for failure in &failures {
        println!("{}", failure.lines().next().unwrap());
    }
    let count = seeds.end - seeds.start;
    println!("{} of {count} seeds failed, in {steps} steps each: {tally:?}", failures.len());
    assert!(failures.is_empty(), "{}", failures[0]);

    let all = count * steps;
    let Tally { commands, outputs_on, restarts, stable_weights, orders, doses } = tally;
    // Each of these happens at least once in so many steps.
    let rates = [
        (commands, 500),
        (outputs_on, 2),
        (restarts, 1500),
        (stable_weights, 20),
        (orders[0], 1000),
        (orders[1], 2000),
        (doses, 20_000),
    ];
    let has_worked = rates.iter().all(|(times, steps)| times * steps > all);
    assert!(has_worked || count < 40, "the checks had too little to check");
}

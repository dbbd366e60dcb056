//! The benchmarks. `tests/bench/run` builds and starts this, and docs/benchmarks.md has the method.

mod cycles;
mod ethercat;
mod footprint;
mod growth;
mod instructions;
mod latency;
mod modbus;
mod peers;
mod rig;

use anyhow::{Result, ensure};

type Group = fn() -> Result<()>;
/// What this program runs in a process of its own. It gets the words after its name.
type Role = fn(&[&str]) -> Result<()>;

const GROUPS: [(&str, Group); 7] = [
    ("modbus", modbus::measure),
    ("instructions", instructions::measure),
    ("cycles", cycles::measure),
    ("latency", latency::measure),
    ("ethercat", ethercat::measure),
    ("footprint", footprint::measure),
    ("growth", growth::measure),
];

const ROLES: [(&str, Role); 5] = [
    ("--echo", peers::echo),
    ("--tokio-modbus", peers::tokio_modbus),
    ("--reflector", peers::reflector),
    ("--samples", instructions::samples),
    ("--canopen", instructions::canopen),
];

fn main() -> Result<()> {
    let words: Vec<_> = std::env::args().skip(1).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    if let Some((_, role)) = ROLES.iter().find(|(name, _)| words.first() == Some(name)) {
        return role(&words[1..]);
    }
    let names = GROUPS.map(|(name, _)| name);
    ensure!(words.iter().all(|word| names.contains(word)), "the groups are {}", names.join(", "));
    println!("| Work | Measured | Target | Met |\n|---|---|---|---|");
    for (_, group) in GROUPS.iter().filter(|(name, _)| words.is_empty() || words.contains(name)) {
        rig::pin(0)?;
        group()?;
    }
    Ok(())
}

//! Ethernet POWERLINK.

use anyhow::{Context, Result};
use clap::{Args, value_parser};
use tarebus::{
    Bus, Duration, Instrument,
    powerlink::{Config, NodeId, Xdd},
};

use super::{Description, Fieldbus, Runner};
use crate::options::RunOptions;

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "POWERLINK",
    is_in_profile: |profile| profile.is_on(Bus::Powerlink),
    is_asked_for: |buses| !buses.powerlink.powerlink.is_empty(),
    add,
    add_default: None,
    descriptions: &[Description {
        format: "xdd",
        help: "The POWERLINK device description",
        file_name: "scale.xdd",
        make: xdd,
    }],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "POWERLINK")]
pub(super) struct PowerlinkOptions {
    /// Serve POWERLINK on a network interface, with a --node-id of 1 to 239
    #[arg(long, value_name = "IFACE")]
    powerlink: Vec<String>,
    /// The longest that this machine takes to answer there; it decides the shortest cycle
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 2000, value_parser = value_parser!(u32).range(1..=1_000_000))]
    powerlink_response_time: u32,
}

fn config(options: &RunOptions, node_id: u8) -> Result<Config> {
    let id = NodeId::new(node_id).context("--node-id")?;
    let time = Duration::from_micros(options.buses.powerlink.powerlink_response_time.into());
    Ok(Config::new(id).with_response_time(time))
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    for interface in &options.buses.powerlink.powerlink {
        runner = runner.powerlink(interface, config(options, options.buses.node_id())?);
    }
    Ok(runner)
}

/// The file is the same for every node id.
fn xdd(options: &RunOptions, instrument: &Instrument) -> Result<Vec<u8>> {
    Ok(Xdd::new(config(options, 1)?, instrument)?.to_string().into())
}

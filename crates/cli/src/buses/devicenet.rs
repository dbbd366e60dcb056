//! DeviceNet.

use anyhow::{Context, Result};
use clap::Args;
use tarebus::{
    Bus, Instrument,
    cip::devicenet::{Config, Eds, MacId},
};

use super::{Description, Fieldbus, Runner};
use crate::options::RunOptions;

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "DeviceNet",
    is_in_profile: |profile| profile.is_on(Bus::DeviceNet),
    is_asked_for: |buses| !buses.devicenet.devicenet.is_empty(),
    add,
    add_default: None,
    descriptions: &[Description {
        format: "devicenet-eds",
        help: "The DeviceNet electronic data sheet",
        file_name: "scale-devicenet.eds",
        make: eds,
    }],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "DeviceNet")]
pub(super) struct DevicenetOptions {
    /// Serve DeviceNet on a SocketCAN interface, with --odva-vendor-id and a --node-id of 0 to 63 as the MAC id
    #[arg(long, value_name = "IFACE")]
    devicenet: Vec<String>,
}

fn config(options: &RunOptions, mac_id: u8) -> Result<Config> {
    let config = Config::from(MacId::new(mac_id).context("--node-id")?);
    Ok(match options.buses.ethernet_ip.odva_vendor_id {
        Some(id) => config.with_vendor_id(id),
        None => config,
    })
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    for interface in &options.buses.devicenet.devicenet {
        runner = runner.devicenet(interface, config(options, options.buses.node_id())?);
    }
    Ok(runner)
}

/// The file is the same for every MAC id.
fn eds(options: &RunOptions, instrument: &Instrument) -> Result<Vec<u8>> {
    Ok(Eds::new(config(options, 1)?, instrument)?.to_string().into())
}

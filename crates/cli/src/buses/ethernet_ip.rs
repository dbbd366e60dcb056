//! EtherNet/IP.

use anyhow::Result;
use clap::Args;
use tarebus::{
    Bus,
    cip::enip::{Config, Eds},
};

use super::{Description, Fieldbus, Runner};
use crate::options::{RunOptions, integer_16};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "EtherNet/IP",
    is_in_profile: |profile| profile.is_on(Bus::EthernetIp),
    is_asked_for: |buses| !buses.ethernet_ip.ethernet_ip.is_empty(),
    add,
    add_default: None,
    descriptions: &[Description {
        format: "enip-eds",
        help: "The EtherNet/IP electronic data sheet",
        file_name: "scale-enip.eds",
        make: |options, instrument| Ok(Eds::new(config(options), instrument)?.to_string().into()),
    }],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "EtherNet/IP")]
pub(super) struct EthernetIpOptions {
    /// Serve EtherNet/IP on an address of this machine, such as 127.0.0.1
    #[arg(long, value_name = "ADDR")]
    ethernet_ip: Vec<String>,
    /// Your vendor id from ODVA, if it is not --vendor-id
    #[arg(long, value_name = "N", value_parser = integer_16())]
    pub(super) odva_vendor_id: Option<u16>,
}

fn config(options: &RunOptions) -> Config {
    match options.buses.ethernet_ip.odva_vendor_id {
        Some(id) => Config::new().with_vendor_id(id),
        None => Config::new(),
    }
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    for address in &options.buses.ethernet_ip.ethernet_ip {
        runner = runner.ethernet_ip(address, config(options));
    }
    Ok(runner)
}

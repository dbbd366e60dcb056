//! PROFINET IO.

use anyhow::Result;
use clap::Args;
use tarebus::{
    Bus,
    linux::Addressing,
    profinet::{Config, Gsdml, StationName},
};

use super::{Description, Fieldbus, Runner};
use crate::options::{RunOptions, integer_16};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "PROFINET",
    is_in_profile: |profile| profile.is_on(Bus::Profinet),
    is_asked_for: |buses| !buses.profinet.profinet.is_empty(),
    add,
    add_default: None,
    descriptions: &[Description {
        format: "gsdml",
        help: "The PROFINET device description",
        file_name: "GSDML-V2.4-Maker-Scale-20260101.xml",
        make: |options, instrument| Ok(Gsdml::new(config(options), instrument)?.to_string().into()),
    }],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "PROFINET")]
pub(super) struct ProfinetOptions {
    /// Serve PROFINET on a network interface
    #[arg(long, value_name = "IFACE")]
    profinet: Vec<String>,
    /// The PROFINET name until a master gives another [default: none]
    #[arg(long, value_name = "NAME")]
    station_name: Option<StationName>,
    /// Let PROFINET masters add an IP address to that interface
    #[arg(long)]
    profinet_set_address: bool,
    /// Your vendor id for PROFINET, if it is not --vendor-id
    #[arg(long, value_name = "N", value_parser = integer_16())]
    profinet_vendor_id: Option<u16>,
}

fn config(options: &RunOptions) -> Config {
    let own = &options.buses.profinet;
    let config = Config::new().with_name(own.station_name.clone().unwrap_or_default());
    match own.profinet_vendor_id {
        Some(id) => config.with_vendor_id(id),
        None => config,
    }
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    let own = &options.buses.profinet;
    let addressing =
        if own.profinet_set_address { Addressing::Controller } else { Addressing::Host };
    for interface in &own.profinet {
        runner = runner.profinet(interface, config(options), addressing);
    }
    Ok(runner)
}

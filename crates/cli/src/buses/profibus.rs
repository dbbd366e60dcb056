//! PROFIBUS DP.

use anyhow::{Context, Result};
use clap::{Args, value_parser};
use tarebus::{
    Bus, Duration, Instrument,
    profibus::{Address, BitRate, Config, Gsd},
};

use super::{BusOptions, Description, Fieldbus, Runner};
use crate::{
    options::{RunOptions, integer_16},
    port::Port,
};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "PROFIBUS",
    is_in_profile: |profile| profile.is_on(Bus::Profibus),
    is_asked_for: |buses| !buses.profibus.profibus.is_empty(),
    add,
    add_default: None,
    descriptions: &[Description {
        format: "gsd",
        help: "The PROFIBUS device description",
        file_name: "scale.gsd",
        make: gsd,
    }],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "PROFIBUS")]
pub(super) struct ProfibusOptions {
    /// Serve PROFIBUS DP on a serial port, with --baud and an --address of 0 to 125
    #[arg(long, value_name = "DEV")]
    profibus: Vec<Port>,
    /// The longest that this machine takes to answer there; it decides the bit rates
    #[arg(long, value_name = "MS", default_value_t = 10, value_parser = value_parser!(u8).range(1..=26))]
    profibus_response_time: u8,
    /// The product's ident number for PROFIBUS, if it is not --product-code
    #[arg(long, value_name = "N", value_parser = integer_16())]
    ident_number: Option<u16>,
}

fn config(options: &RunOptions, address: Address, rate: BitRate) -> Config {
    let own = &options.buses.profibus;
    let time = Duration::from_millis(own.profibus_response_time.into());
    let config = Config::new(address, rate).with_response_time(time);
    match own.ident_number {
        Some(number) => config.with_ident_number(number),
        None => config,
    }
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    let BusOptions { profibus, ports, .. } = &options.buses;
    for port in profibus.profibus.iter().map(|port| port.or(*ports)) {
        let address = Address::new(port.address()).with_context(|| port.place.clone())?;
        let rate = BitRate::new(port.baud(9600)).with_context(|| {
            let all = BitRate::ALL.iter().map(|rate| rate.bits_per_second().to_string());
            let all = all.collect::<Vec<_>>().join(", ");
            format!("{}: PROFIBUS on a serial port takes a --baud of {all}", port.place)
        })?;
        runner = runner.profibus(port.serial(), config(options, address, rate));
    }
    Ok(runner)
}

/// The file is the same for every address and bit rate.
fn gsd(options: &RunOptions, instrument: &Instrument) -> Result<Vec<u8>> {
    let config = config(options, Address::new(1)?, BitRate::ALL[0]);
    Ok(Gsd::new(config, instrument)?.to_string().into())
}

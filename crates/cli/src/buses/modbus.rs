//! Modbus TCP, RTU and ASCII.

use anyhow::Result;
use clap::Args;
use tarebus::profiles::{Profile, WordOrder};

use super::{BusOptions, Fieldbus, Runner};
use crate::{
    options::{RunOptions, word_orders},
    port::Port,
};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "Modbus",
    is_in_profile: Profile::has_modbus,
    is_asked_for,
    add,
    add_default: Some(|runner, _| Ok(runner.modbus_tcp("127.0.0.1:5020"))),
    descriptions: &[],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "Modbus")]
pub(crate) struct ModbusOptions {
    /// Serve Modbus TCP, such as on 127.0.0.1:5020
    #[arg(long, value_name = "ADDR")]
    modbus_tcp: Vec<String>,
    /// The same for clients that may only read; --allow does not apply to them
    #[arg(long, value_name = "ADDR")]
    modbus_tcp_read_only: Vec<String>,
    /// Serve Modbus RTU on a serial port
    #[arg(long, value_name = "DEV")]
    modbus_rtu: Vec<Port>,
    /// Serve Modbus ASCII on a serial port
    #[arg(long, value_name = "DEV")]
    modbus_ascii: Vec<Port>,
    /// The order of the halves of 32-bit values [default: high-first]
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = word_orders())]
    pub(crate) word_order: Option<WordOrder>,
}

fn is_asked_for(BusOptions { modbus, .. }: &BusOptions) -> bool {
    !(modbus.modbus_tcp.is_empty()
        && modbus.modbus_tcp_read_only.is_empty()
        && modbus.modbus_rtu.is_empty()
        && modbus.modbus_ascii.is_empty())
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    let BusOptions { modbus, ports, .. } = &options.buses;
    for address in &modbus.modbus_tcp {
        runner = runner.modbus_tcp(address);
    }
    for address in &modbus.modbus_tcp_read_only {
        runner = runner.modbus_tcp_read_only(address);
    }
    for port in modbus.modbus_rtu.iter().map(|port| port.or(*ports)) {
        runner = runner.modbus_rtu(port.serial().with_seven_bits(false), port.line()?);
    }
    for port in modbus.modbus_ascii.iter().map(|port| port.or(*ports)) {
        runner = runner.modbus_ascii(port.serial(), port.line()?);
    }
    Ok(runner)
}

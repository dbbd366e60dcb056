//! CANopen, on SocketCAN or on a virtual bus.

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use tarebus::{
    Instrument,
    canopen::{Config, Dbc, Eds, NodeId},
    profiles::{ByteOrder, Profile},
};

use super::{Description, Fieldbus, Runner};
use crate::options::{RunOptions, node_id};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "CANopen",
    is_in_profile: Profile::has_canopen,
    is_asked_for: |buses| !buses.canopen.can.is_empty() || !buses.canopen.socketcand.is_empty(),
    add,
    add_default: Some(|runner, options| Ok(runner.socketcand("127.0.0.1:29536", config(options)?))),
    descriptions: &[
        Description {
            format: "eds",
            help: "The CANopen electronic data sheet",
            file_name: "scale.eds",
            make: eds,
        },
        Description {
            format: "dbc",
            help: "A CAN database of the PDOs",
            file_name: "scale.dbc",
            make: dbc,
        },
    ],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "CANopen")]
pub(super) struct CanopenOptions {
    /// Serve CANopen on a SocketCAN interface
    #[arg(long, value_name = "IFACE")]
    can: Vec<String>,
    /// Serve CANopen on a virtual bus can0 over TCP, such as on 127.0.0.1:29536
    #[arg(long, value_name = "ADDR")]
    socketcand: Vec<String>,
    /// 1 to 127, or 255 to wait for an LSS master; the buses below that use it have other ranges
    #[arg(long, value_name = "N", default_value = "1", value_parser = node_id)]
    pub(super) node_id: u8,
    /// Go operational without waiting for the master
    #[arg(long)]
    self_start: bool,
}

fn config(options: &RunOptions) -> Result<Config> {
    let own = &options.buses.canopen;
    let config = match NodeId::new(own.node_id) {
        Ok(id) => Config::new(id),
        Err(_) if own.node_id == 255 => Config::unconfigured(),
        Err(_) => bail!("a --node-id on CANopen is 1 to 127, or 255 to wait for an LSS master"),
    };
    Ok(if own.self_start { config.self_starting() } else { config })
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    for interface in &options.buses.canopen.can {
        runner = runner.canopen(interface, config(options)?);
    }
    for address in &options.buses.canopen.socketcand {
        runner = runner.socketcand(address, config(options)?);
    }
    Ok(runner)
}

fn eds(options: &RunOptions, instrument: &Instrument) -> Result<Vec<u8>> {
    let file_name = format!("{}.eds", instrument.profile().name());
    Ok(Eds::new(config(options)?, instrument)?.with_file_name(&file_name).to_string().into())
}

fn dbc(options: &RunOptions, instrument: &Instrument) -> Result<Vec<u8>> {
    ensure!(
        options.byte_order != Some(ByteOrder::Big),
        "a DBC file describes little-endian values only"
    );
    let id = NodeId::new(options.buses.node_id()).context("a DBC file is for one node id")?;
    Ok(Dbc::new(config(options)?, id, instrument)?.to_string().into())
}

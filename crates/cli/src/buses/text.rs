//! An instrument's own serial protocols, on serial ports and over TCP.

use anyhow::{Context, Result};
use clap::Args;
use tarebus::profiles::{Profile, text::Protocol};

use super::{BusOptions, Fieldbus, Runner};
use crate::{
    options::RunOptions,
    port::{self, Port},
};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "serial protocol",
    // Each port names its protocol, and `add` looks that up in the profile.
    is_in_profile: |_| true,
    is_asked_for: |buses| !buses.text.serial.is_empty() || !buses.text.serial_tcp.is_empty(),
    add,
    add_default: None,
    descriptions: &[],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "The instrument's own protocols")]
pub(super) struct TextOptions {
    /// Speak one on a serial port, such as ascii:/dev/ttyS0 or continuous:/dev/ttyS1
    #[arg(long, value_name = "PROTOCOL:DEV", value_parser = port::with_protocol)]
    serial: Vec<(String, Port)>,
    /// Speak one, or modbus-rtu, over TCP, such as ascii:127.0.0.1:10001
    #[arg(long, value_name = "PROTOCOL:ADDR", value_parser = port::with_protocol)]
    serial_tcp: Vec<(String, Port)>,
}

fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    let BusOptions { text, ports, .. } = &options.buses;
    for (name, port) in &text.serial {
        let (protocol, port) = (protocol(options.profile, name)?, port.or(*ports));
        runner = runner.serial(port.serial(), port.baud(protocol.baud()), port.terminal(protocol)?);
    }
    for (name, port) in &text.serial_tcp {
        let port = port.or(*ports);
        runner = match name.as_str() {
            "modbus-rtu" => runner.modbus_rtu_over_tcp(&port.place, port.server()?),
            _ => runner.serial_tcp(&port.place, port.terminal(protocol(options.profile, name)?)?),
        };
    }
    Ok(runner)
}

fn protocol(profile: &Profile, name: &str) -> Result<&'static Protocol> {
    profile.protocol(name).with_context(|| {
        let remedy = match profile.protocols().iter().map(Protocol::name).collect::<Vec<_>>() {
            names if names.is_empty() => "another --profile".into(),
            names => format!("one of {}", names.join(", ")),
        };
        format!("the profile {} has no serial protocol {name:?}: choose {remedy}", profile.name())
    })
}

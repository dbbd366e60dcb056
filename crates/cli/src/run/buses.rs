//! From options to the buses that are served.

use std::fmt::Display;

use anyhow::{Context, Result, bail, ensure};
use tarebus::{
    Bus, Instrument,
    ethercat::Config,
    linux::{EthercatLine, Runner, Running},
    profiles::{Profile, text::Protocol},
};

use crate::{
    options::RunOptions,
    scale::{self, Source},
};

const DEFAULT_MODBUS: &str = "127.0.0.1:5020";
const DEFAULT_SOCKETCAND: &str = "127.0.0.1:29536";

/// Also returns whether the buses are the default ones.
pub(super) fn with_buses(
    mut runner: Runner<Instrument>,
    options: &RunOptions,
) -> Result<(Runner<Instrument>, bool)> {
    let RunOptions { profile, modbus, canopen, .. } = options;
    let on_modbus = modbus.modbus_tcp.len()
        + modbus.modbus_tcp_read_only.len()
        + modbus.modbus_rtu.len()
        + modbus.modbus_ascii.len()
        > 0;
    let on_canopen = canopen.can.len() + canopen.socketcand.len() > 0;
    let on_ethercat = options.ethercat.ethercat.is_some() || options.ethercat.lan9252.is_some();
    let cyclic: Vec<_> =
        options.fieldbus.buses().chain(on_ethercat.then_some(Bus::Ethercat)).collect();
    cyclic.iter().try_for_each(|&bus| require(profile, bus, profile.is_on(bus)))?;
    require(profile, "Modbus", profile.has_modbus() || !on_modbus)?;
    require(profile, "CANopen", profile.has_canopen() || !on_canopen)?;
    if let Some(limit) = options.max_connections {
        runner = runner.max_connections(limit.into());
    }
    runner = options.allow.iter().copied().fold(runner, Runner::allow);
    let on_text = options.text.serial.len() + options.text.serial_tcp.len() > 0;
    let by_default =
        !on_modbus && !on_canopen && cyclic.is_empty() && !on_text && options.web.is_none();
    let with_default = |given: &[String], has: bool, default: &str| {
        [given.to_vec(), Vec::from_iter((by_default && has).then(|| default.into()))].concat()
    };

    for address in with_default(&modbus.modbus_tcp, profile.has_modbus(), DEFAULT_MODBUS) {
        runner = runner.modbus_tcp(address);
    }
    runner = modbus.modbus_tcp_read_only.iter().fold(runner, Runner::modbus_tcp_read_only);
    for port in modbus.modbus_rtu.iter().map(|port| port.or(options.ports)) {
        runner = runner.modbus_rtu(port.serial().with_seven_bits(false), port.line()?);
    }
    for port in modbus.modbus_ascii.iter().map(|port| port.or(options.ports)) {
        runner = runner.modbus_ascii(port.serial(), port.line()?);
    }
    for (name, port) in &options.text.serial {
        let (protocol, port) = (protocol(profile, name)?, port.or(options.ports));
        runner = runner.serial(port.serial(), port.baud(protocol.baud()), port.terminal(protocol)?);
    }
    for (name, port) in &options.text.serial_tcp {
        let port = port.or(options.ports);
        runner = match name.as_str() {
            "modbus-rtu" => runner.modbus_rtu_over_tcp(&port.place, port.server()?),
            _ => runner.serial_tcp(&port.place, port.terminal(protocol(profile, name)?)?),
        };
    }
    for interface in &canopen.can {
        runner = runner.canopen(interface, canopen.config()?);
    }
    for address in with_default(&canopen.socketcand, profile.has_canopen(), DEFAULT_SOCKETCAND) {
        runner = runner.socketcand(address, canopen.config()?);
    }
    Ok((options.fieldbus.add_to(runner, options.ports, canopen.node_id)?, by_default))
}

pub(crate) fn require(profile: &Profile, bus: impl Display, has: bool) -> Result<()> {
    ensure!(
        has,
        "the profile {} has no {bus}: choose another --profile, or another bus",
        profile.name()
    );
    Ok(())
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

/// Also returns the scales that are chained behind the first.
pub(super) async fn start_with_ethercat(
    mut runner: Runner<Instrument>,
    options: &RunOptions,
) -> Result<(Running<Instrument>, Vec<Running<Instrument>>)> {
    let ethercat = &options.ethercat;
    let config = |place: u8| {
        Config::new()
            .with_device_id(ethercat.device_id.map_or(0, |id| id.saturating_add(place.into())))
    };
    if let Some(path) = &ethercat.lan9252 {
        runner = runner.ethercat_lan9252(path, config(0));
    }
    let Some(interface) = &ethercat.ethercat else {
        return Ok((runner.start().await?, Vec::new()));
    };
    let line = EthercatLine::open(interface)?;
    let (first, mut chained) = (runner.ethercat(&line, config(0)).start().await?, Vec::new());
    for place in 1..ethercat.ethercat_devices {
        let (instrument, Source::Simulator(adc)) = scale::instrument(options, place)? else {
            bail!("--ethercat-devices needs the simulator: leave it out, or use --adc sim");
        };
        chained
            .push(Runner::new(instrument).adc(*adc).ethercat(&line, config(place)).start().await?);
    }
    Ok((first, chained))
}

//! The buses that the program can serve. Each has one file, with its options and its [`Fieldbus`].

mod canopen;
mod devicenet;
mod ethercat;
mod ethernet_ip;
mod modbus;
mod powerlink;
mod profibus;
mod profinet;
mod text;

use anyhow::{Result, ensure};
use clap::Args;
use tarebus::{Instrument, profiles::Profile};

pub(crate) use self::ethercat::start;
use crate::{options::RunOptions, port::PortOptions};

/// In the order in which they are opened and listed.
pub(crate) const BUSES: &[Fieldbus] = &[
    modbus::BUS,
    text::BUS,
    canopen::BUS,
    ethercat::BUS,
    ethernet_ip::BUS,
    profinet::BUS,
    profibus::BUS,
    devicenet::BUS,
    powerlink::BUS,
];

#[derive(Args, Clone)]
pub(crate) struct BusOptions {
    #[command(flatten)]
    pub(crate) modbus: modbus::ModbusOptions,
    #[command(flatten)]
    text: text::TextOptions,
    #[command(flatten)]
    ports: PortOptions,
    #[command(flatten)]
    canopen: canopen::CanopenOptions,
    #[command(flatten)]
    ethercat: ethercat::EthercatOptions,
    #[command(flatten)]
    ethernet_ip: ethernet_ip::EthernetIpOptions,
    #[command(flatten)]
    profinet: profinet::ProfinetOptions,
    #[command(flatten)]
    profibus: profibus::ProfibusOptions,
    #[command(flatten)]
    devicenet: devicenet::DevicenetOptions,
    #[command(flatten)]
    powerlink: powerlink::PowerlinkOptions,
}

impl BusOptions {
    /// `--node-id`, which several buses share. Each of them checks its own range.
    pub(crate) fn node_id(&self) -> u8 {
        self.canopen.node_id
    }
}

type Runner = tarebus::linux::Runner<Instrument>;
type Add = fn(Runner, &RunOptions) -> Result<Runner>;

/// All that the program knows about one kind of bus.
pub(crate) struct Fieldbus {
    /// Its name in messages.
    name: &'static str,
    is_in_profile: fn(&Profile) -> bool,
    /// Whether the options name a port for it.
    is_asked_for: fn(&BusOptions) -> bool,
    /// Puts the runner on each port that the options name.
    add: Add,
    /// Puts the runner on a loopback address, when the options ask for no bus at all.
    add_default: Option<Add>,
    pub(crate) descriptions: &'static [Description],
}

/// A device description file, which `tarebus describe` prints and the web page offers.
pub(crate) struct Description {
    /// The argument of `tarebus describe`.
    pub(crate) format: &'static str,
    pub(crate) help: &'static str,
    /// Its name as a download.
    pub(crate) file_name: &'static str,
    pub(crate) make: fn(&RunOptions, &Instrument) -> Result<Vec<u8>>,
}

impl Fieldbus {
    /// Fails if the profile does not have this bus.
    pub(crate) fn require_in(&self, profile: &Profile) -> Result<()> {
        ensure!(
            (self.is_in_profile)(profile),
            "the profile {} has no {}: choose another --profile, or another bus",
            profile.name(),
            self.name
        );
        Ok(())
    }
}

/// Whether the options ask for no bus and no web page, so that the default ones are served.
pub(crate) fn uses_defaults(options: &RunOptions) -> bool {
    options.web.is_none() && !BUSES.iter().any(|bus| (bus.is_asked_for)(&options.buses))
}

/// Puts the runner on the buses that the options ask for, or else on the default ones.
pub(crate) fn add(mut runner: Runner, options: &RunOptions) -> Result<Runner> {
    if let Some(limit) = options.max_connections {
        runner = runner.max_connections(limit.into());
    }
    for &network in &options.allow {
        runner = runner.allow(network);
    }
    for bus in BUSES {
        if (bus.is_asked_for)(&options.buses) {
            bus.require_in(options.profile)?;
            runner = (bus.add)(runner, options)?;
        } else if let Some(add_default) = bus.add_default
            && uses_defaults(options)
            && (bus.is_in_profile)(options.profile)
        {
            runner = add_default(runner, options)?;
        }
    }
    Ok(runner)
}

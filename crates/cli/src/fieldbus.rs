//! The options of the buses that exchange a cyclic image, EtherCAT aside.

use anyhow::{Context, Result};
use clap::{Args, builder::TypedValueParser, value_parser};
use tarebus::{
    Bus, Duration, Instrument,
    cip::{
        devicenet::{self, MacId},
        enip,
    },
    linux::{Addressing, Runner},
    powerlink,
    profibus::{self, Address, BitRate},
    profinet::{self, StationName},
};

use crate::{
    options::integer,
    port::{Port, PortOptions},
};

#[derive(Args, Clone)]
#[command(next_help_heading = "EtherNet/IP, PROFINET, PROFIBUS, DeviceNet and POWERLINK")]
pub(crate) struct FieldbusOptions {
    /// Serve EtherNet/IP on an address of this machine, such as 127.0.0.1
    #[arg(long, value_name = "ADDR")]
    ethernet_ip: Vec<String>,
    /// Serve PROFINET on a network interface
    #[arg(long, value_name = "IFACE")]
    profinet: Vec<String>,
    /// The PROFINET name until a master gives another [default: none]
    #[arg(long, value_name = "NAME")]
    station_name: Option<StationName>,
    /// Let PROFINET masters add an IP address to that interface
    #[arg(long)]
    profinet_set_address: bool,
    /// Serve PROFIBUS DP on a serial port, with --address and --baud
    #[arg(long, value_name = "DEV")]
    profibus: Vec<Port>,
    /// The longest that this machine takes to answer there; it decides the bit rates
    #[arg(long, value_name = "MS", default_value_t = 10, value_parser = value_parser!(u8).range(1..=26))]
    profibus_response_time: u8,
    /// Serve DeviceNet on a SocketCAN interface, with --node-id as the MAC id
    #[arg(long, value_name = "IFACE")]
    devicenet: Vec<String>,
    /// Serve POWERLINK on a network interface, with --node-id
    #[arg(long, value_name = "IFACE")]
    powerlink: Vec<String>,
    /// The longest that this machine takes to answer there; it decides the shortest cycle
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 2000, value_parser = value_parser!(u32).range(1..=1_000_000))]
    powerlink_response_time: u32,
    /// Your vendor id from ODVA, if it is not --vendor-id
    #[arg(long, value_name = "N", value_parser = short())]
    odva_vendor_id: Option<u16>,
    /// Your vendor id for PROFINET, if it is not --vendor-id
    #[arg(long, value_name = "N", value_parser = short())]
    profinet_vendor_id: Option<u16>,
    /// The product's ident number for PROFIBUS, if it is not --product-code
    #[arg(long, value_name = "N", value_parser = short())]
    ident_number: Option<u16>,
}

fn short() -> impl TypedValueParser<Value = u16> {
    integer.try_map(|number| u16::try_from(number).map_err(|_| "expected at most 0xFFFF"))
}

impl FieldbusOptions {
    /// The buses that are asked for.
    pub(crate) fn buses(&self) -> impl Iterator<Item = Bus> {
        let counts = [
            (Bus::EthernetIp, self.ethernet_ip.len()),
            (Bus::Profinet, self.profinet.len()),
            (Bus::Profibus, self.profibus.len()),
            (Bus::DeviceNet, self.devicenet.len()),
            (Bus::Powerlink, self.powerlink.len()),
        ];
        counts.into_iter().filter_map(|(bus, count)| (count > 0).then_some(bus))
    }

    pub(crate) fn add_to(
        &self,
        mut runner: Runner<Instrument>,
        ports: PortOptions,
        node_id: u8,
    ) -> Result<Runner<Instrument>> {
        for address in &self.ethernet_ip {
            runner = runner.ethernet_ip(address, self.enip_config());
        }
        let addressing =
            if self.profinet_set_address { Addressing::Controller } else { Addressing::Host };
        for interface in &self.profinet {
            runner = runner.profinet(interface, self.profinet_config(), addressing);
        }
        for port in self.profibus.iter().map(|port| port.or(ports)) {
            let address = Address::new(port.address()).with_context(|| port.place.clone())?;
            let rate = BitRate::new(port.baud(9600)).with_context(|| {
                let all = BitRate::ALL.iter().map(|rate| rate.bits_per_second().to_string());
                let all = all.collect::<Vec<_>>().join(", ");
                format!("{}: PROFIBUS on a serial port takes a --baud of {all}", port.place)
            })?;
            runner = runner.profibus(port.serial(), self.profibus_config(address, rate));
        }
        for interface in &self.devicenet {
            runner = runner.devicenet(interface, self.devicenet_config(node_id)?);
        }
        for interface in &self.powerlink {
            runner = runner.powerlink(interface, self.powerlink_config(node_id)?);
        }
        Ok(runner)
    }

    pub(crate) fn enip_config(&self) -> enip::Config {
        self.odva_vendor_id.into_iter().fold(enip::Config::new(), enip::Config::with_vendor_id)
    }

    pub(crate) fn devicenet_config(&self, node_id: u8) -> Result<devicenet::Config> {
        let config = MacId::new(node_id).context("--node-id")?.into();
        Ok(self.odva_vendor_id.into_iter().fold(config, devicenet::Config::with_vendor_id))
    }

    pub(crate) fn powerlink_config(&self, node_id: u8) -> Result<powerlink::Config> {
        let id = powerlink::NodeId::new(node_id).context("--node-id")?;
        let time = Duration::from_micros(self.powerlink_response_time.into());
        Ok(powerlink::Config::new(id).with_response_time(time))
    }

    pub(crate) fn profinet_config(&self) -> profinet::Config {
        let config =
            profinet::Config::new().with_name(self.station_name.clone().unwrap_or_default());
        self.profinet_vendor_id.into_iter().fold(config, profinet::Config::with_vendor_id)
    }

    pub(crate) fn profibus_config(&self, address: Address, rate: BitRate) -> profibus::Config {
        let time = Duration::from_millis(self.profibus_response_time.into());
        let config = profibus::Config::new(address, rate).with_response_time(time);
        self.ident_number.into_iter().fold(config, profibus::Config::with_ident_number)
    }
}

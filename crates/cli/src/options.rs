//! The options of a scale and its buses. They are also the keys of the configuration file.

mod identity;
mod values;

use std::path::PathBuf;

use clap::{Args, value_parser};
use tarebus::{
    Decimal, Unit,
    canopen::{Config, NodeId},
    profiles::{ByteOrder, Profile, WordOrder},
};

pub(crate) use self::values::{
    Amount, amount, byte_orders, choice, integer, profiles, word_orders,
};
use self::{
    identity::IdentityOptions,
    values::{flow, node_id},
};
use crate::{
    adc::AdcSpec,
    fieldbus::FieldbusOptions,
    gpio::Wired,
    port::{self, Port, PortOptions},
};

#[derive(Args)]
#[command(next_help_heading = "Scale")]
pub(crate) struct ScaleOptions {
    /// TOML with any of these options and any setting; flags win
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// The largest load
    #[arg(long, value_name = "W", default_value = "100", value_parser = amount)]
    pub(crate) capacity: Amount,
    /// The step of the weight: 0.0001 to 100, in 1-2-5 steps
    #[arg(long, value_name = "W", default_value = "0.01", value_parser = amount)]
    pub(crate) division: Amount,
    /// The unit of all weights [default: kg]
    #[arg(long, value_name = "U")]
    pub(crate) unit: Option<Unit>,
    /// The number of load cells [default: as in the recording, or 1 for each ADC]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=8))]
    pub(crate) cells: Option<u8>,
    /// What the sum of the cells reads when the scale is empty
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub(crate) zero_counts: Option<Decimal>,
    /// What the sum of the cells gains for each unit of load
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub(crate) counts_per_unit: Option<Decimal>,
    /// The filter level, 0 to 9 [default: 4]
    #[arg(long, value_name = "LEVEL")]
    pub(crate) filter: Option<String>,
    /// Zero tracking in divisions a second [default: 0, off]
    #[arg(long, value_name = "D")]
    pub(crate) zero_tracking: Option<String>,
    /// The sample rate of a recording that has no time column
    #[arg(long, value_name = "HZ")]
    pub(crate) rate: Option<Decimal>,
    /// Any setting, such as setpoint-1=12.5; `tarebus describe settings` lists them
    #[arg(long, value_name = "NAME=VALUE")]
    pub(crate) set: Vec<String>,
}

#[derive(Args)]
pub(crate) struct RunOptions {
    /// The instrument whose protocols to speak
    #[arg(long, value_name = "NAME", default_value = "standard", value_parser = profiles(), ignore_case = true)]
    pub(crate) profile: &'static Profile,
    /// The source of samples: sim, replay:FILE, iio:DEVICE, or a chip such as hx711:/dev/spidev0.0,
    /// nau7802:/dev/i2c-1, ads1232:DEV or ads131m04:DEV; several make one scale
    #[arg(long, value_name = "SPEC", default_value = "sim")]
    pub(crate) adc: Vec<AdcSpec>,
    /// Write the raw samples to a new file, as `tarebus weigh` reads them
    #[arg(long, value_name = "FILE")]
    pub(crate) record: Option<PathBuf>,
    /// A digital input on a GPIO line, such as 1=GPIO5,pull-up,active-low
    #[arg(long, value_name = "N=LINE")]
    pub(crate) input: Vec<Wired>,
    /// A digital output on a GPIO line, such as 1=GPIO17 or 1=gpiochip0:17,active-low
    #[arg(long, value_name = "N=LINE")]
    pub(crate) output: Vec<Wired>,
    /// Run at this real-time priority
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=99))]
    pub(crate) priority: Option<u8>,
    /// The simulator's load at the start
    #[arg(long, value_name = "W", allow_negative_numbers = true, value_parser = amount)]
    pub(crate) load: Option<Amount>,
    /// Make the simulator a hopper: while output 1 is on, 1=2.5 adds 2.5 a second
    #[arg(long, value_name = "OUTPUT=RATE", value_parser = flow)]
    pub(crate) flow: Vec<(u8, Decimal)>,
    /// A formula to batch, such as 3=1:20+2:5.5 for 20 of product 1 and 5.5 of product 2
    #[arg(long, value_name = "N=PRODUCT:W+...")]
    pub(crate) formula: Vec<String>,
    /// The code with which masters can open the seal; without one they cannot
    #[arg(long, value_name = "N", value_parser = integer)]
    pub(crate) seal_code: Option<u32>,
    /// Start with the seal open, as the audit trail will show
    #[arg(long)]
    pub(crate) unseal: bool,
    /// Where to keep what masters save; what is stored there wins over these options
    #[arg(long, value_name = "DIR")]
    pub(crate) state: Option<PathBuf>,
    /// Serve the web page, such as on 127.0.0.1:8080
    #[arg(long, value_name = "ADDR")]
    pub(crate) web: Option<String>,
    /// A name by which browsers may reach it, besides its addresses and the machine's name
    #[arg(long, value_name = "NAME")]
    pub(crate) web_host: Vec<String>,
    /// The byte order of the process image [default: big for wt05 and on PROFINET and PROFIBUS, otherwise little]
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = byte_orders())]
    pub(crate) byte_order: Option<ByteOrder>,
    /// The most connections on each TCP address; the longest idle one makes room [default: 1000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub(crate) max_connections: Option<u16>,
    /// Serve TCP clients from here alone, such as 192.168.1.10 or 192.168.1.0/24 [default: all]
    #[arg(long, value_name = "NETWORK")]
    pub(crate) allow: Vec<tarebus::linux::Network>,
    #[command(flatten)]
    pub(crate) scale: ScaleOptions,
    #[command(flatten)]
    pub(crate) modbus: ModbusOptions,
    #[command(flatten)]
    pub(crate) text: TextOptions,
    #[command(flatten)]
    pub(crate) ports: PortOptions,
    #[command(flatten)]
    pub(crate) canopen: CanopenOptions,
    #[command(flatten)]
    pub(crate) ethercat: EthercatOptions,
    #[command(flatten)]
    pub(crate) fieldbus: FieldbusOptions,
    #[command(flatten)]
    pub(crate) identity: IdentityOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Modbus")]
pub(crate) struct ModbusOptions {
    /// Serve Modbus TCP, such as on 127.0.0.1:5020
    #[arg(long, value_name = "ADDR")]
    pub(crate) modbus_tcp: Vec<String>,
    /// The same for clients that may only read; --allow does not apply to them
    #[arg(long, value_name = "ADDR")]
    pub(crate) modbus_tcp_read_only: Vec<String>,
    /// Serve Modbus RTU on a serial port
    #[arg(long, value_name = "DEV")]
    pub(crate) modbus_rtu: Vec<Port>,
    /// Serve Modbus ASCII on a serial port
    #[arg(long, value_name = "DEV")]
    pub(crate) modbus_ascii: Vec<Port>,
    /// The order of the halves of 32-bit values [default: high-first]
    #[arg(long, value_name = "ORDER", ignore_case = true, value_parser = word_orders())]
    pub(crate) word_order: Option<WordOrder>,
}

#[derive(Args)]
#[command(next_help_heading = "The instrument's own protocols")]
pub(crate) struct TextOptions {
    /// Speak one on a serial port, such as ascii:/dev/ttyS0 or continuous:/dev/ttyS1
    #[arg(long, value_name = "PROTOCOL:DEV", value_parser = port::with_protocol)]
    pub(crate) serial: Vec<(String, Port)>,
    /// Speak one, or modbus-rtu, over TCP, such as ascii:127.0.0.1:10001
    #[arg(long, value_name = "PROTOCOL:ADDR", value_parser = port::with_protocol)]
    pub(crate) serial_tcp: Vec<(String, Port)>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "CANopen")]
pub(crate) struct CanopenOptions {
    /// Serve CANopen on a SocketCAN interface
    #[arg(long, value_name = "IFACE")]
    pub(crate) can: Vec<String>,
    /// Serve CANopen on a virtual bus can0 over TCP, such as on 127.0.0.1:29536
    #[arg(long, value_name = "ADDR")]
    pub(crate) socketcand: Vec<String>,
    /// 1 to 127, or 255 to wait for an LSS master; 0 to 63 on DeviceNet, 1 to 239 on POWERLINK
    #[arg(long, value_name = "N", default_value = "1", value_parser = node_id)]
    pub(crate) node_id: u8,
    /// Go operational without waiting for the master
    #[arg(long)]
    pub(crate) self_start: bool,
}

impl CanopenOptions {
    pub(crate) fn config(&self) -> anyhow::Result<Config> {
        let config = match NodeId::new(self.node_id) {
            Ok(id) => Config::new(id),
            Err(_) if self.node_id == 255 => Config::unconfigured(),
            Err(_) => anyhow::bail!(
                "a --node-id on CANopen is 1 to 127, or 255 to wait for an LSS master"
            ),
        };
        Ok(if self.self_start { config.self_starting() } else { config })
    }
}

#[derive(Args)]
#[command(next_help_heading = "EtherCAT")]
pub(crate) struct EthercatOptions {
    /// Serve EtherCAT with a software controller on a network interface
    #[arg(long, value_name = "IFACE")]
    pub(crate) ethercat: Option<String>,
    /// Chain this many scales there; the others are simulated, and on no other bus
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=64))]
    pub(crate) ethercat_devices: u8,
    /// Serve EtherCAT with a LAN9252, such as on /dev/spidev0.0
    #[arg(long, value_name = "DEV")]
    pub(crate) lan9252: Option<PathBuf>,
    /// The explicit device id; chained scales count on from it
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub(crate) device_id: Option<u16>,
}

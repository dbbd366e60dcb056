//! The options of a scale. Each bus adds its own in [`buses`](crate::buses). All of them are also
//! the keys of the configuration file.

mod identity;
mod values;

use std::path::PathBuf;

use clap::{Args, value_parser};
use tarebus::{
    Decimal, Unit,
    profiles::{ByteOrder, Profile},
};

pub(crate) use self::values::{
    Amount, amount, byte_orders, choice, integer, integer_16, node_id, profiles, word_orders,
};
use self::{identity::IdentityOptions, values::flow};
use crate::{adc::AdcSpec, buses::BusOptions, gpio::Wired};

#[derive(Args, Clone)]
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

#[derive(Args, Clone)]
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
    /// A recipe to batch, such as 3=1:20+2:5.5 for 20 of product 1 and 5.5 of product 2
    #[arg(long = "formula", value_name = "N=PRODUCT:W+...")]
    pub(crate) recipes: Vec<String>,
    /// The code with which masters can open the seal; without one they cannot
    #[arg(long, value_name = "N", value_parser = integer)]
    pub(crate) seal_code: Option<u32>,
    /// Start with the seal open, as the audit trail will show
    #[arg(long)]
    pub(crate) unseal: bool,
    /// Where to store what masters save; what is stored there wins over these options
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
    pub(crate) buses: BusOptions,
    #[command(flatten)]
    pub(crate) identity: IdentityOptions,
}

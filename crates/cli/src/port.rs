//! The options of serial ports: those for all, and each port's own after its name.

use std::str::FromStr;

use anyhow::Context;
use clap::{Args, Command, FromArgMatches, value_parser};
use tarebus::{
    Duration, Parity,
    linux::SerialPort,
    modbus::{Line, ServerAddress},
    profiles::text::{Protocol, Terminal},
    setting::Source,
};

use crate::options::choice;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Serial ports (or for one port: /dev/ttyS0,baud=19200,parity=even)")]
pub(crate) struct PortOptions {
    /// The address: 1 to 247 on Modbus, and 0 to 99 in the instrument's own protocols [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(..=247))]
    address: Option<u8>,
    /// The bits a second [default: 9600, or the protocol's own]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(300..))]
    baud: Option<u32>,
    /// The parity bit [default: none]
    #[arg(long, ignore_case = true, value_parser = choice(&[("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)]))]
    parity: Option<Parity>,
    /// The stop bits [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=2))]
    stop_bits: Option<u8>,
    /// The data bits; Modbus RTU always has 8 [default: 8]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(7..=8))]
    data_bits: Option<u8>,
    /// Wait this long before answering [default: 0]
    #[arg(long, value_name = "MS")]
    response_delay: Option<u16>,
    /// The serial adapter hears what it sends
    #[arg(long)]
    echo: bool,
    /// Have the kernel turn an RS-485 transceiver round with RTS
    #[arg(long)]
    rs485: bool,
    /// Strings a second, as far as the baud rate allows [default: the protocol's own]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1000))]
    hertz: Option<u16>,
    /// The weight that a VI704 protocol sends [default: net]
    #[arg(long, ignore_case = true, value_parser = choice(&[("net", Source::Net), ("gross", Source::Gross), ("peak", Source::Peak)]))]
    weight: Option<Source>,
}

/// A device or an address, with its own options.
#[derive(Clone)]
pub(crate) struct Port {
    pub(crate) place: String,
    options: PortOptions,
}

impl FromStr for Port {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(',').map(str::trim);
        let place = parts.next().unwrap_or_default().to_owned();
        let command = Command::new("port").no_binary_name(true).disable_help_flag(true);
        let options = PortOptions::augment_args(command)
            .try_get_matches_from(
                parts.map(|part| format!("--{}", part.to_lowercase().replace('_', "-"))),
            )
            .and_then(|matches| PortOptions::from_arg_matches(&matches));
        Ok(Self { place, options: options.map_err(|error| crate::config::cause(&error))? })
    }
}

/// `PROTOCOL:PORT`
pub(crate) fn with_protocol(text: &str) -> Result<(String, Port), String> {
    let (protocol, port) =
        text.split_once(':').ok_or("expected the protocol, a colon and the place")?;
    Ok((protocol.trim().to_lowercase(), port.parse()?))
}

impl Port {
    /// Fills in the options that this port does not set from those for `all` ports.
    pub(crate) fn or(&self, all: PortOptions) -> Self {
        let own = self.options;
        let options = PortOptions {
            address: own.address.or(all.address),
            baud: own.baud.or(all.baud),
            parity: own.parity.or(all.parity),
            stop_bits: own.stop_bits.or(all.stop_bits),
            data_bits: own.data_bits.or(all.data_bits),
            response_delay: own.response_delay.or(all.response_delay),
            echo: own.echo || all.echo,
            rs485: own.rs485 || all.rs485,
            hertz: own.hertz.or(all.hertz),
            weight: own.weight.or(all.weight),
        };
        Self { place: self.place.clone(), options }
    }

    pub(crate) fn address(&self) -> u8 {
        self.options.address.unwrap_or(1)
    }

    pub(crate) fn baud(&self, default: u32) -> u32 {
        self.options.baud.unwrap_or(default)
    }

    /// The parity, and whether there are two stop bits.
    pub(crate) fn framing(&self) -> (Parity, bool) {
        (self.options.parity.unwrap_or(Parity::None), self.options.stop_bits == Some(2))
    }

    pub(crate) fn serial(&self) -> SerialPort {
        let ((parity, two), seven) = (self.framing(), self.options.data_bits == Some(7));
        SerialPort::new(&self.place)
            .with_parity(parity)
            .with_two_stop_bits(two)
            .with_seven_bits(seven)
            .with_rs485(self.options.rs485)
    }

    fn response_delay(&self) -> Duration {
        Duration::from_millis(self.options.response_delay.unwrap_or(0).into())
    }

    pub(crate) fn server(&self) -> anyhow::Result<ServerAddress> {
        ServerAddress::new(self.address()).with_context(|| self.place.clone())
    }

    pub(crate) fn line(&self) -> anyhow::Result<Line> {
        let line = Line::new(self.server()?, self.baud(9600));
        Ok(line.with_response_delay(self.response_delay()).with_echo(self.options.echo))
    }

    pub(crate) fn terminal(&self, protocol: &'static Protocol) -> anyhow::Result<Terminal> {
        let PortOptions { hertz, weight, .. } = self.options;
        let address = self.address();
        anyhow::ensure!(
            address <= 99,
            "{0}: the address is 0 to 99 here; give it one, as in {0},address=1",
            self.place
        );
        let mut terminal = Terminal::new(protocol)
            .with_address(address)
            .with_response_delay(self.response_delay())
            .with_source(weight.unwrap_or(Source::Net));
        if let Some(hertz) = hertz {
            terminal = terminal.with_hertz(hertz);
        }
        Ok(terminal)
    }
}

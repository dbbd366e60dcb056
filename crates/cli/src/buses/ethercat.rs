//! EtherCAT, with a software controller or a LAN9252.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, value_parser};
use tarebus::{
    Bus, Instrument,
    ethercat::{Config, Esi, Sii},
    linux::{EthercatLine, Running},
};

use super::{Description, Fieldbus, Runner};
use crate::{
    options::RunOptions,
    scale::{self, Source},
};

pub(super) const BUS: Fieldbus = Fieldbus {
    name: "EtherCAT",
    is_in_profile: |profile| profile.is_on(Bus::Ethercat),
    is_asked_for: |buses| buses.ethercat.ethercat.is_some() || buses.ethercat.lan9252.is_some(),
    // `start` adds this bus, because the scales of a line have to be started one after another.
    add: |runner, _| Ok(runner),
    add_default: None,
    descriptions: &[
        Description {
            format: "esi",
            help: "The EtherCAT slave information, in XML",
            file_name: "scale-esi.xml",
            make: |_, instrument| Ok(Esi::new(instrument)?.to_string().into()),
        },
        Description {
            format: "sii",
            help: "The content of the EtherCAT controller's EEPROM, in binary",
            file_name: "scale-sii.bin",
            make: |_, instrument| Ok(Sii::new(instrument)?.as_bytes().into()),
        },
    ],
};

#[derive(Args, Clone)]
#[command(next_help_heading = "EtherCAT")]
pub(super) struct EthercatOptions {
    /// Serve EtherCAT with a software controller on a network interface
    #[arg(long, value_name = "IFACE")]
    ethercat: Option<String>,
    /// Chain this many scales there; the others are simulated, and on no other bus
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=64))]
    ethercat_devices: u8,
    /// Serve EtherCAT with a LAN9252, such as on /dev/spidev0.0
    #[arg(long, value_name = "DEV")]
    lan9252: Option<PathBuf>,
    /// The explicit device id; chained scales count on from it
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    device_id: Option<u16>,
}

/// Starts the runner. Also starts and returns the simulated scales that are chained behind it.
pub(crate) async fn start(
    mut runner: Runner,
    options: &RunOptions,
) -> Result<(Running<Instrument>, Vec<Running<Instrument>>)> {
    let own = &options.buses.ethercat;
    let config = |place: u8| {
        Config::new().with_device_id(own.device_id.map_or(0, |id| id.saturating_add(place.into())))
    };
    if let Some(path) = &own.lan9252 {
        runner = runner.ethercat_lan9252(path, config(0));
    }
    let Some(interface) = &own.ethercat else {
        return Ok((runner.start().await?, Vec::new()));
    };
    let line = EthercatLine::open(interface)?;
    let first = runner.ethercat(&line, config(0)).start().await?;
    let mut chained = Vec::new();
    for place in 1..own.ethercat_devices {
        let (instrument, Source::Simulator(adc)) = scale::instrument(options, place)? else {
            bail!("--ethercat-devices needs the simulator: leave it out, or use --adc sim");
        };
        let runner = Runner::new(instrument).adc(*adc).ethercat(&line, config(place));
        chained.push(runner.start().await?);
    }
    Ok((first, chained))
}

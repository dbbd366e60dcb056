//! `tarebus describe`

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use tarebus::{
    Bus, Instrument, Setting, Settings,
    canopen::{Dbc, Eds, NodeId},
    cip::{devicenet, enip},
    ethercat::{Esi, Sii},
    powerlink::Xdd,
    profibus::{Address, BitRate, Gsd},
    profiles::{ByteOrder, RegisterList},
    profinet::Gsdml,
};

use crate::{
    commands::Format,
    fieldbus::FieldbusOptions,
    options::{CanopenOptions, RunOptions},
    run::require,
    scale, settings,
};

/// What a description depends on, besides the instrument.
#[derive(Clone)]
pub(crate) struct Wishes {
    csv: bool,
    canopen: CanopenOptions,
    byte_order: Option<ByteOrder>,
    fieldbus: FieldbusOptions,
}

impl Wishes {
    pub(crate) fn new(
        csv: bool,
        RunOptions { canopen, byte_order, fieldbus, .. }: &RunOptions,
    ) -> Self {
        Self { csv, canopen: canopen.clone(), byte_order: *byte_order, fieldbus: fieldbus.clone() }
    }
}

pub(crate) fn describe(format: Format, csv: bool, options: &RunOptions) -> Result<()> {
    let (instrument, _) = scale::instrument(options, 0)?;
    Ok(io::stdout().write_all(&file(format, &Wishes::new(csv, options), &instrument)?)?)
}

pub(crate) fn file(format: Format, wishes: &Wishes, instrument: &Instrument) -> Result<Vec<u8>> {
    let Wishes { csv, ref canopen, byte_order, ref fieldbus } = *wishes;
    let (profile, name) = (instrument.profile(), instrument.profile().name());
    let bus = match format {
        Format::Esi | Format::Sii => Some(Bus::Ethercat),
        Format::EnipEds => Some(Bus::EthernetIp),
        Format::Gsdml => Some(Bus::Profinet),
        Format::Gsd => Some(Bus::Profibus),
        Format::DevicenetEds => Some(Bus::DeviceNet),
        Format::Xdd => Some(Bus::Powerlink),
        Format::Eds | Format::Dbc | Format::Registers | Format::Settings => None,
    };
    bus.into_iter().try_for_each(|bus| require(profile, bus, profile.is_on(bus)))?;
    require(
        profile,
        "CANopen",
        profile.has_canopen() || !matches!(format, Format::Eds | Format::Dbc),
    )?;
    ensure!(!csv || matches!(format, Format::Registers), "--csv is for the registers alone");
    let text = match format {
        Format::Eds => Eds::new(canopen.config()?, instrument)?
            .with_file_name(&format!("{name}.eds"))
            .to_string(),
        Format::Dbc => {
            ensure!(
                byte_order != Some(ByteOrder::Big),
                "a DBC file describes little-endian values only"
            );
            let id = NodeId::new(canopen.node_id).context("a DBC file is for one node id")?;
            Dbc::new(canopen.config()?, id, instrument)?.to_string()
        }
        Format::Esi => Esi::new(instrument)?.to_string(),
        Format::Sii => return Ok(Sii::new(instrument)?.as_bytes().into()),
        Format::EnipEds => enip::Eds::new(fieldbus.enip_config(), instrument)?.to_string(),
        Format::Gsdml => Gsdml::new(fieldbus.profinet_config(), instrument)?.to_string(),
        Format::Gsd => {
            Gsd::new(fieldbus.profibus_config(Address::new(1)?, BitRate::ALL[0]), instrument)?
                .to_string()
        }
        Format::DevicenetEds => {
            devicenet::Eds::new(fieldbus.devicenet_config(1)?, instrument)?.to_string()
        }
        Format::Xdd => Xdd::new(fieldbus.powerlink_config(1)?, instrument)?.to_string(),
        Format::Registers => {
            let list = RegisterList::new(instrument)
                .with_context(|| format!("the profile {name} has no Modbus"))?;
            if csv { list.csv() } else { list }.to_string()
        }
        Format::Settings => settings(instrument.scale().settings()),
    };
    Ok(text.into())
}

fn settings(settings: &Settings) -> String {
    let mut table = String::from(
        "| Number | Name | Values | Default | Sealed | Meaning |\n|---|---|---|---|---|---|\n",
    );
    for &first in Setting::ROWS {
        let last = first.nth(first.count() - 1);
        let (number, name) = match first == last {
            true => (first.number().to_string(), format!("`{first}`")),
            false => (
                format!("{}–{}", first.number(), last.number()),
                format!("`{first}` to `-{}`", first.count()),
            ),
        };
        let values = settings::values(first, settings.division());
        let default = first.show(first.default_value(), Settings::default().division());
        let (sealed, meaning) =
            (if first.is_metrological() { "yes" } else { "" }, first.description());
        table += &format!("| {number} | {name} | {values} | {default} | {sealed} | {meaning} |\n");
    }
    table
}

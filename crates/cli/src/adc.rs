//! `--adc`: where the samples come from.

mod wiring;

use std::{
    error::Error,
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Result, anyhow};
use linux_embedded_hal::{
    I2cdev, SpidevDevice,
    spidev::{SpiModeFlags, SpidevOptions},
};
use tarebus::{
    Adc, Instant, Sample,
    adc::{Ads123x, Ads131m, Ads131mModel, ChipError, Hx711, Nau7802, SpiWires},
    linux::Iio,
};

pub(crate) use self::wiring::Wiring;

#[derive(Clone)]
pub(crate) enum AdcSpec {
    Simulator,
    Replay(PathBuf),
    Hardware(Hardware),
}

#[derive(Clone)]
pub(crate) struct Hardware {
    kind: &'static Kind,
    device: PathBuf,
    /// Each with its value, which may be empty.
    options: Vec<(String, String)>,
}

struct Kind {
    name: &'static str,
    most_cells: u8,
    options: &'static [&'static str],
    open: fn(&Hardware, u8) -> Result<AnyAdc>,
}

const fn kind(
    name: &'static str,
    most_cells: u8,
    options: &'static [&'static str],
    open: fn(&Hardware, u8) -> Result<AnyAdc>,
) -> Kind {
    Kind { name, most_cells, options, open }
}

const EXTERNAL: &[&str] = &["external-clock", "external-reference"];

static KINDS: [Kind; 10] = [
    kind("iio", 8, &["channels", "buffer"], iio),
    kind("hx711", 1, &[], |it, _| Ok(chip(Hx711::new(it.wires()?)))),
    kind("ads1232", 1, &[], |it, _| Ok(chip(Ads123x::new(it.wires()?)))),
    kind("ads1234", 1, &[], |it, _| Ok(chip(Ads123x::new(it.wires()?)))),
    kind("nau7802", 1, &["external-supply"], nau7802),
    kind("ads131m02", 2, &[], |it, cells| ads131m(it, Ads131mModel::M02, cells)),
    kind("ads131m03", 3, &[], |it, cells| ads131m(it, Ads131mModel::M03, cells)),
    kind("ads131m04", 4, &[], |it, cells| ads131m(it, Ads131mModel::M04, cells)),
    kind("ads131m06", 6, EXTERNAL, |it, cells| ads131m(it, Ads131mModel::M06, cells)),
    kind("ads131m08", 8, EXTERNAL, |it, cells| ads131m(it, Ads131mModel::M08, cells)),
];

impl FromStr for AdcSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, rest) = text.split_once(':').unwrap_or((text, ""));
        let name = name.trim().to_lowercase();
        match (name.as_str(), rest) {
            ("sim", "") => return Ok(Self::Simulator),
            ("replay", file) if !file.is_empty() => return Ok(Self::Replay(file.into())),
            _ => {}
        }
        let mut parts = rest.split(',').map(str::trim);
        let device = parts.next().filter(|device| !device.is_empty());
        let (kind, device) =
            KINDS.iter().find(|kind| kind.name == name).zip(device).ok_or_else(|| {
                let names: Vec<_> = KINDS.iter().map(|kind| kind.name).collect();
                format!(
                    "expected sim, replay:FILE, or KIND:DEVICE with one of {}",
                    names.join(", ")
                )
            })?;
        let options = parts.map(|part| {
            let (option, value) = part.split_once('=').unwrap_or((part, ""));
            match crate::settings::normalise(option) {
                option if !value.is_empty() && option.starts_with("external") => {
                    Err(format!("{option} takes no value: name it, or leave it out"))
                }
                option if kind.options.contains(&&*option) => Ok((option, value.trim().into())),
                _ => Err(format!("{name} has no option {option:?}; it has {:?}", kind.options)),
            }
        });
        Ok(Self::Hardware(Hardware {
            kind,
            device: device.into(),
            options: options.collect::<Result<_, _>>()?,
        }))
    }
}

impl Hardware {
    /// Whether its counts may be in offset binary, and it reports its rails itself.
    pub(crate) fn is_iio(&self) -> bool {
        self.kind.name == "iio"
    }

    pub(crate) fn kind(&self) -> &'static str {
        self.kind.name
    }

    fn iio(&self, cells: u8) -> Result<Iio> {
        Ok(match self.channels() {
            Some(channels) => Iio::open(&self.device)?.with_channels(&channels)?,
            None => Iio::open(&self.device)?.with_cells(cells)?,
        })
    }

    fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find_map(|(option, value)| (option == name).then_some(&**value))
    }

    fn channels(&self) -> Option<Vec<&str>> {
        Some(self.option("channels")?.split('+').map(str::trim).collect())
    }

    fn cannot_open(&self, bus: &str, cause: impl std::fmt::Display) -> anyhow::Error {
        let (chip, device) = (self.kind.name, self.device.display());
        anyhow!(
            "cannot open {device} for the {chip}: {cause}; turn {bus} on, and add this user to the device's group"
        )
    }

    fn spi(&self, hertz: u32, mode: SpiModeFlags) -> Result<SpidevDevice> {
        let mut spi =
            SpidevDevice::open(&self.device).map_err(|cause| self.cannot_open("SPI", cause))?;
        let options = SpidevOptions::new().bits_per_word(8).max_speed_hz(hertz).mode(mode).build();
        spi.configure(&options).map_err(|cause| self.cannot_open("SPI", cause))?;
        Ok(spi)
    }

    fn wires(&self) -> Result<SpiWires<SpidevDevice>> {
        self.spi(500_000, SpiModeFlags::SPI_MODE_0).map(SpiWires::new)
    }
}

fn iio(spec: &Hardware, cells: u8) -> Result<AnyAdc> {
    let mut iio = spec.iio(cells)?;
    if let Some(node) = spec.option("buffer") {
        iio = iio.buffered((!node.is_empty()).then(|| Path::new(node)))?;
    }
    // It looks for its device again by itself.
    Ok(Box::new(Erased(iio, |error| (error.into(), false))))
}

fn nau7802(spec: &Hardware, _: u8) -> Result<AnyAdc> {
    let adc =
        Nau7802::new(I2cdev::new(&spec.device).map_err(|cause| spec.cannot_open("I²C", cause))?);
    Ok(chip(if spec.option("external-supply").is_some() {
        adc.with_external_supply()
    } else {
        adc
    }))
}

fn ads131m(spec: &Hardware, model: Ads131mModel, cells: u8) -> Result<AnyAdc> {
    let mut adc =
        Ads131m::new(spec.spi(4_000_000, SpiModeFlags::SPI_MODE_1)?, model).with_cells(cells);
    if spec.option("external-clock").is_some() {
        adc = adc.with_external_clock();
    }
    if spec.option("external-reference").is_some() {
        adc = adc.with_external_reference();
    }
    Ok(chip(adc))
}

/// An error, and whether the device has to be opened again for it.
type Failure = (anyhow::Error, bool);
type AnyAdc = Box<dyn Adc<Error = Failure> + Send>;

struct Erased<A: Adc>(A, fn(A::Error) -> Failure);

fn chip<E: Error + 'static>(adc: impl Adc<Error = ChipError<E>> + Send + 'static) -> AnyAdc {
    Box::new(Erased(adc, |error| match error {
        ChipError::Bus(cause) => (anyhow!("cannot reach the chip: {cause}"), true),
        other => (anyhow!("{other}"), false),
    }))
}

impl<A: Adc> Adc for Erased<A> {
    type Error = Failure;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Failure> {
        self.0.read(now).map_err(self.1)
    }

    fn ready_at(&self) -> Option<Instant> {
        self.0.ready_at()
    }

    fn set_rate(&mut self, hertz: u32) -> Result<(), Failure> {
        self.0.set_rate(hertz).map_err(self.1)
    }
}

//! `--adc`: where the samples come from.

use std::{
    error::Error,
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, Result, anyhow, ensure};
use linux_embedded_hal::{
    I2cdev, SpidevDevice,
    spidev::{SpiModeFlags, SpidevOptions},
};
use tarebus::{
    Adc, Instant, Sample,
    adc::{Ads123x, Ads131m, Ads131mModel, ChipError, Combined, Hx711, Nau7802, SpiWires},
    linux::Iio,
};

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

/// An ADC whose device is opened again when it has gone, as a USB bridge may.
pub(crate) struct Part {
    spec: Hardware,
    cells: u8,
    adc: Option<AnyAdc>,
    /// Still to be set, and last set.
    rates: [Option<u32>; 2],
}

impl Adc for Part {
    type Error = anyhow::Error;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>> {
        let adc = match &mut self.adc {
            Some(adc) => adc,
            closed => closed.insert((self.spec.kind.open)(&self.spec, self.cells)?),
        };
        let prepared = self.rates[0].take().map_or(Ok(()), |hertz| adc.set_rate(hertz));
        prepared.and_then(|()| adc.read(now)).map_err(|(error, is_gone)| {
            self.adc.take_if(|_| is_gone);
            self.rates[0] = self.rates[1];
            anyhow!("{}:{}: {error}", self.spec.kind.name, self.spec.device.display())
        })
    }

    fn ready_at(&self) -> Option<Instant> {
        self.adc.as_ref()?.ready_at()
    }

    fn set_rate(&mut self, hertz: u32) -> Result<()> {
        self.rates = [Some(hertz); 2];
        Ok(())
    }
}

/// ADCs, each with its number of cells.
pub(crate) struct Wiring(Vec<(Hardware, u8)>);

impl Wiring {
    /// Shares the `cells` evenly among the ADCs that do not name their channels.
    pub(crate) fn new(all: &[&Hardware], cells: Option<u8>) -> Result<Self> {
        let named: Vec<_> = all.iter().map(|spec| spec.channels().map(|it| it.len())).collect();
        let (fixed, others) =
            (named.iter().flatten().sum(), named.iter().filter(|it| it.is_none()).count());
        let total = cells.map_or(fixed + others, usize::from);
        let each = total.saturating_sub(fixed) / others.max(1);
        ensure!(total <= 8, "the ADCs have {total} cells, and a scale has at most 8");
        ensure!(
            fixed + each * others == total && (each > 0 || others == 0),
            "{total} cells cannot be shared evenly among these ADCs: change --cells"
        );
        let parts = all.iter().zip(named).map(|(&spec, named)| {
            let (Kind { name, most_cells, .. }, cells) = (spec.kind, named.unwrap_or(each) as u8);
            ensure!(
                cells <= *most_cells,
                "an {name} takes {most_cells} of the cells at most: give an --adc for each, or lower --cells"
            );
            Ok((spec.clone(), cells))
        });
        parts.collect::<Result<_>>().map(Self)
    }

    pub(crate) fn cells(&self) -> u8 {
        self.0.iter().map(|&(_, cells)| cells).sum()
    }

    /// What decides how large a count is.
    pub(crate) fn kinds(&self) -> String {
        self.0.iter().map(|(spec, _)| spec.kind()).collect::<Vec<_>>().join("+")
    }

    fn check_distinct(&self) -> Result<()> {
        let place =
            |spec: &Hardware| spec.device.canonicalize().unwrap_or_else(|_| spec.device.clone());
        for (index, (spec, cells)) in self.0.iter().enumerate() {
            for (earlier, its_cells) in &self.0[..index] {
                let is_same = match spec.is_iio() {
                    true => spec.iio(*cells)?.overlaps(&earlier.iio(*its_cells)?),
                    false => place(spec) == place(earlier),
                };
                ensure!(
                    !is_same,
                    "--adc names {} twice, which would count its load twice",
                    spec.device.display()
                );
            }
        }
        Ok(())
    }

    pub(crate) fn open(self) -> Result<Combined<Part>> {
        self.check_distinct()?;
        self.0.into_iter().try_fold(Combined::new(), |combined, (spec, cells)| {
            let adc = Some((spec.kind.open)(&spec, cells)?);
            combined.with(Part { spec, cells, adc, rates: [None; 2] }, cells).context("--adc")
        })
    }
}

//! An ADC that the kernel drives, through its Industrial I/O interface.

mod buffer;
mod folder;
mod scan_type;

use std::path::{Path, PathBuf};

use tarebus_base::{Duration, Instant};
use tarebus_core::{Adc, MAX_CELLS, Sample};

use self::{
    buffer::Buffer,
    folder::{Channel, Folder},
};
use crate::{Error, ErrorKind};

const DEVICES: &str = "/sys/bus/iio/devices";

/// A kernel IIO device as an [`Adc`].
///
/// Counts are passed on as the kernel gives them, which for an HX711 is from 0 to 2²⁴ - 1. So set
/// [`ADC_BITS`](tarebus_core::Setting::ADC_BITS) to 32, and leave it to this to report a cell that
/// sits at an end of its range. The chip's gain and rate stay as its driver has them.
///
/// Without [the buffer](Self::buffered) a read waits for the kernel to convert, which on a
/// [`Runner`](crate::Runner) holds up nothing else. After an error the device is looked for again.
///
/// ```no_run
/// let adc = tarebus_linux::Iio::open("hx711")?;
/// # Ok::<(), tarebus_linux::Error>(())
/// ```
#[derive(Debug)]
pub struct Iio {
    /// As the user named it.
    device: PathBuf,
    devices: PathBuf,
    /// The folder in which it was last found.
    folder: Folder,
    is_lost: bool,
    channels: Vec<Channel>,
    /// The character device, if it is to be read and has another name than the folder.
    node: Option<Option<PathBuf>>,
    buffer: Option<Buffer>,
    previous: [Option<i32>; MAX_CELLS],
    period: Duration,
    ask_at: Instant,
}

impl Iio {
    /// The first voltage channel of `device`. That is its `name` or `label`, such as `hx711`, or its
    /// folder in sysfs: `iio:device0`, or a whole path.
    ///
    /// Fails if there is no such device, or it has no voltage channel.
    pub fn open(device: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_in(DEVICES.as_ref(), device.as_ref())
    }

    fn open_in(devices: &Path, device: &Path) -> Result<Self, Error> {
        let iio = Self {
            device: device.into(),
            devices: devices.into(),
            folder: Folder::find(devices, device)?,
            is_lost: false,
            channels: Vec::new(),
            node: None,
            buffer: None,
            previous: [None; MAX_CELLS],
            period: Duration::from_millis(10),
            ask_at: Instant::ZERO,
        };
        iio.with_cells(1)
    }

    /// A cell on each of its first `cells` voltage channels.
    ///
    /// Fails unless it has that many, and they are 1 to 8.
    pub fn with_cells(self, cells: u8) -> Result<Self, Error> {
        let names = self.folder.channel_names();
        match names.get(..cells.into()) {
            Some(names) => self.with_channels(names),
            None => Err(self.folder.lacks(&format!("{cells} voltage channels"))),
        }
    }

    /// A cell on each of these channels: `1` for `in_voltage1_raw`, `0-voltage1` for
    /// `in_voltage0-voltage1_raw`.
    ///
    /// Fails unless they are 1 to 8 different ones that it has.
    pub fn with_channels(mut self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
        let distinct = std::collections::BTreeSet::from_iter(&names).len();
        if distinct != names.len() || !(1..=MAX_CELLS).contains(&distinct) {
            return Err(self.folder.error(
                ErrorKind::InvalidConfig,
                format!("name 1 to {MAX_CELLS} different channels"),
            ));
        }
        self.buffer = None;
        self.channels =
            names.iter().map(|name| self.folder.channel(name)).collect::<Result<_, _>>()?;
        Ok(self)
    }

    /// Reads the device's buffer, which gives every conversion once, and all channels together.
    /// `node` is its character device, if that is not the one of the folder's name in `/dev`. A
    /// device that needs a trigger must have been given one.
    ///
    /// Fails if it has no buffer, or this user may not set that up.
    pub fn buffered(mut self, node: Option<&Path>) -> Result<Self, Error> {
        self.buffer = None;
        self.buffer = Some(Buffer::open(&self.folder, &self.channels, node)?);
        self.node = Some(node.map(Into::into));
        Ok(self)
    }

    /// How many cells it has.
    pub fn cells(&self) -> usize {
        self.channels.len()
    }

    /// Whether the two read a channel in common.
    #[doc(hidden)]
    pub fn overlaps(&self, other: &Self) -> bool {
        let [here, there] = [self, other].map(|iio| iio.folder.path.canonicalize().ok());
        here == there
            && self.channels.iter().any(|ours| other.channels.iter().any(|it| it.name == ours.name))
    }

    fn find_again(&mut self) -> Result<(), Error> {
        let folder = Folder::find(&self.devices, &self.device)?;
        // Numbers are handed out anew, and another chip's counts would look like a weight.
        if folder.identity() != self.folder.identity() {
            return Err(folder.error(ErrorKind::NotFound, "this is now another device"));
        }
        let channels = self.channels.iter().map(|old| folder.channel(&old.name));
        (self.channels, self.folder) = (channels.collect::<Result<_, _>>()?, folder);
        Ok(())
    }

    fn convert(&mut self, now: Instant) -> Result<Option<Sample>, Error> {
        if self.is_lost {
            self.find_again()?;
        }
        if let (Some(node), None) = (&self.node, &self.buffer) {
            self.buffer = Some(Buffer::open(&self.folder, &self.channels, node.as_deref())?);
        }
        if let Some(buffer) = &mut self.buffer {
            return buffer
                .read(now)
                .map_err(|cause| self.folder.error(ErrorKind::of_io(&cause), cause));
        }
        if now < self.ask_at {
            return Ok(None);
        }
        self.ask_at = (self.ask_at + self.period).max(now);
        let mut counts = [0; MAX_CELLS];
        for (slot, channel) in counts.iter_mut().zip(&self.channels) {
            *slot = channel.read()?;
        }
        Ok(Some(Sample::new(now, counts.into_iter().take(self.channels.len()))))
    }

    /// Marks the cells that are at a rail for the second time in a row. Once may be a spike.
    fn judge(&mut self, sample: Sample) -> Sample {
        let cells = sample.counts().iter().zip(&self.channels).zip(&mut self.previous);
        let faults = cells.enumerate().fold(0, |faults, (cell, ((&counts, channel), previous))| {
            let repeated = previous.replace(counts) == Some(counts);
            faults | u8::from(repeated && channel.is_rail(counts)) << cell
        });
        sample.with_faults(faults)
    }
}

impl Adc for Iio {
    type Error = Error;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Error> {
        let converted = self.convert(now);
        self.is_lost = converted.is_err();
        self.buffer.take_if(|_| self.is_lost);
        Ok(converted?.map(|sample| self.judge(sample)))
    }

    fn ready_at(&self) -> Option<Instant> {
        self.node.is_none().then_some(self.ask_at)
    }

    /// Sets how often the channels are read, unless the buffer is in use.
    fn set_rate(&mut self, hertz: u32) -> Result<(), Error> {
        self.period = Duration::from_micros((1_000_000 / hertz.max(1)).into());
        Ok(())
    }
}

#[cfg(test)]
mod tests;

//! A device's folder in sysfs.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use super::scan_type::ScanType;
use crate::{Error, ErrorKind};

/// Where the driver does not say how wide its counts are: the rails of 24 bits, signed and not.
const USUAL_RAILS: [i32; 3] = [-(1 << 23), (1 << 23) - 1, (1 << 24) - 1];

#[derive(Debug)]
pub(super) struct Folder {
    pub(super) path: PathBuf,
    name: Option<String>,
    label: Option<String>,
}

#[derive(Debug)]
pub(super) struct Channel {
    /// What follows `in_voltage`.
    pub(super) name: String,
    raw: PathBuf,
    pub(super) scan_type: Option<ScanType>,
    rails: Vec<i32>,
}

/// An attribute's text, without an allocation.
fn read<'a>(path: &Path, buffer: &'a mut [u8; 128]) -> io::Result<&'a str> {
    let length = File::open(path)?.read(buffer)?;
    str::from_utf8(&buffer[..length]).map(str::trim).map_err(io::Error::other)
}

fn attribute(path: &Path) -> Option<String> {
    read(path, &mut [0; 128]).ok().map(Into::into)
}

impl Folder {
    fn at(path: PathBuf) -> Self {
        Self { name: attribute(&path.join("name")), label: attribute(&path.join("label")), path }
    }

    pub(super) fn find(devices: &Path, device: &Path) -> Result<Self, Error> {
        let wanted = device.to_string_lossy();
        let error = |kind, cause: &str| {
            Error::new(kind, format!("cannot use the IIO device {wanted}"), cause)
        };
        if wanted.contains('/') {
            fs::read_dir(device).map_err(|cause| {
                error(ErrorKind::of_io(&cause), &cause.to_string())
                    .remedy(format!("name a folder in {}", devices.display()))
            })?;
            return Ok(Self::at(device.into()));
        }
        let mut all: Vec<_> = entries(devices).filter(|name| name.starts_with("iio:")).collect();
        all.sort();
        let (mut known, mut found) = (Vec::new(), Vec::new());
        for entry in all {
            let folder = Self::at(devices.join(&entry));
            let (name, label) = (folder.name.as_deref(), folder.label.as_deref());
            known.push(format!("{entry} ({})", label.or(name).unwrap_or("no name")));
            if [Some(&*entry), entry.strip_prefix("iio:"), name, label].contains(&Some(&wanted)) {
                found.push(folder);
            }
        }
        let choices = format!("name one of {}", known.join(", "));
        match (found.pop(), found.is_empty()) {
            (Some(folder), true) => Ok(folder),
            (Some(_), false) => {
                Err(error(ErrorKind::InvalidConfig, "several have this name").remedy(choices))
            }
            (None, _) if known.is_empty() => {
                Err(error(ErrorKind::NotFound, "the kernel has no IIO device")
                    .remedy("load the chip's driver, such as with a device tree overlay"))
            }
            (None, _) => {
                Err(error(ErrorKind::NotFound, "there is none of this name").remedy(choices))
            }
        }
    }

    pub(super) fn identity(&self) -> [&Option<String>; 2] {
        [&self.name, &self.label]
    }

    pub(super) fn attribute(&self, name: &str) -> Option<String> {
        attribute(&self.path.join(name))
    }

    pub(super) fn error(
        &self,
        kind: ErrorKind,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Error {
        Error::new(kind, format!("cannot use the IIO device {}", self.path.display()), cause)
    }

    pub(super) fn lacks(&self, what: &str) -> Error {
        self.error(ErrorKind::InvalidConfig, format!("it does not have {what}")).remedy(match self
            .channel_names()
        {
            names if names.is_empty() => "name an ADC".into(),
            names => format!("its channels are {}", names.join(", ")),
        })
    }

    /// In the order of their numbers.
    pub(super) fn channel_names(&self) -> Vec<String> {
        let named = |folder: &str, ending: &'static str| {
            entries(&self.path.join(folder)).filter_map(move |entry| {
                Some(entry.strip_prefix("in_voltage")?.strip_suffix(ending)?.to_owned())
            })
        };
        let mut names: Vec<_> = named("", "_raw").chain(named("scan_elements", "_en")).collect();
        names.sort_by_key(|name| (name.len(), name.clone()));
        names.dedup();
        names
    }

    pub(super) fn channel(&self, name: &str) -> Result<Channel, Error> {
        if !self.channel_names().iter().any(|known| known == name) {
            return Err(self.lacks(&format!("a channel {name:?}")));
        }
        let scan_type = [name, ""].into_iter().find_map(|name| {
            ScanType::parse(&self.attribute(&format!("scan_elements/in_voltage{name}_type"))?)
        });
        let rails = match scan_type {
            Some(scan_type) => scan_type.rails().to_vec(),
            // Its middle is where a signed chip ends.
            None if self.name.as_deref() == Some("hx711") => vec![0, (1 << 24) - 1],
            None => USUAL_RAILS.to_vec(),
        };
        let raw = self.path.join(format!("in_voltage{name}_raw"));
        Ok(Channel { name: name.into(), raw, scan_type, rails })
    }
}

pub(super) fn entries(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .filter_map(|it| it.ok()?.file_name().into_string().ok())
}

impl Channel {
    pub(super) fn read(&self) -> Result<i32, Error> {
        let parse = |text: &str| {
            text.parse().map_err(|_| io::Error::other(format!("{text:?} is not a 32-bit number")))
        };
        read(&self.raw, &mut [0; 128])
            .and_then(parse)
            .map_err(|cause| Error::io(format!("cannot read {}", self.raw.display()), cause))
    }

    pub(super) fn is_rail(&self, counts: i32) -> bool {
        self.rails.contains(&counts)
    }
}

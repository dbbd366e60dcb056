//! A device's buffer: scans of the enabled channels, from a character device.

use std::{
    fs::{self, File},
    io::{self, Read},
    ops::Range,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use tarebus_base::{Duration, Instant};
use tarebus_core::Sample;

use super::{
    folder::{self, Channel, Folder},
    scan_type::ScanType,
};
use crate::{Error, ErrorKind};

/// In scans.
const LENGTH: usize = 512;
/// Scans that may have waited for longer than this are dropped, since their age is not known.
const STALE: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub(super) struct Buffer {
    node: File,
    enable: PathBuf,
    /// Each cell's offset in a scan.
    layout: Vec<(usize, ScanType)>,
    scan: usize,
    data: Vec<u8>,
    filled: usize,
    /// The scans in `data` that are still to be handed out.
    waiting: Range<usize>,
    /// The last two looks at the device. What is waiting came between them.
    looks: [Option<Instant>; 2],
}

impl Buffer {
    pub(super) fn open(
        folder: &Folder,
        channels: &[Channel],
        node: Option<&Path>,
    ) -> Result<Self, Error> {
        let mut order = Vec::new();
        for (cell, channel) in channels.iter().enumerate() {
            let index =
                folder.attribute(&format!("scan_elements/in_voltage{}_index", channel.name));
            let index = index.and_then(|index| index.parse::<u32>().ok());
            let (index, scan_type) = index.zip(channel.scan_type).ok_or_else(|| {
                let cause = format!("its buffer has no 32-bit counts of channel {}", channel.name);
                folder.error(ErrorKind::InvalidConfig, cause).remedy("read it without the buffer")
            })?;
            order.push((index, cell, scan_type));
        }
        order.sort_by_key(|&(index, ..)| index);
        let (mut layout, mut end) = (Vec::new(), 0_usize);
        for &(_, cell, scan_type) in &order {
            let offset = end.next_multiple_of(scan_type.bytes);
            layout.push((cell, (offset, scan_type)));
            end = offset + scan_type.bytes;
        }
        layout.sort_by_key(|&(cell, _)| cell);
        let scan = end.next_multiple_of(order.iter().map(|(.., it)| it.bytes).max().unwrap_or(1));

        // First, since only one program can have it open, and its set-up is then not ours to change.
        let path = node.map_or_else(
            || Path::new("/dev").join(folder.path.file_name().unwrap_or_default()),
            Into::into,
        );
        let non_blocking = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
        let node =
            File::options().read(true).custom_flags(non_blocking).open(&path).map_err(|cause| {
                Error::io(format!("cannot open {}", path.display()), cause)
                    .remedy("let this user read it, and stop other programs that do")
            })?;
        enable(folder, channels)?;
        Ok(Self {
            node,
            enable: folder.path.join("buffer/enable"),
            layout: layout.into_iter().map(|(_, place)| place).collect(),
            scan,
            data: vec![0; LENGTH * scan],
            filled: 0,
            waiting: 0..0,
            looks: [None; 2],
        })
    }

    pub(super) fn read(&mut self, now: Instant) -> io::Result<Option<Sample>> {
        if self.waiting.is_empty() {
            self.fill(now)?;
        }
        let (Some(number), [Some(from), Some(to)]) = (self.waiting.next(), self.looks) else {
            return Ok(None);
        };
        let since = (to - from).as_micros() * (number as u64 + 1) / self.waiting.end as u64;
        let scan = &self.data[number * self.scan..];
        let counts =
            self.layout.iter().map(|&(offset, scan_type)| scan_type.decode(&scan[offset..]));
        Ok(Some(Sample::new(from + Duration::from_micros(since), counts)))
    }

    fn fill(&mut self, now: Instant) -> io::Result<()> {
        let used = self.waiting.end * self.scan;
        self.data.copy_within(used..self.filled, 0);
        self.filled -= used;
        self.filled += match self.node.read(&mut self.data[self.filled..]) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            other => other?,
        };
        self.looks = [self.looks[1], Some(now)];
        let scans = self.filled / self.scan;
        let is_fresh = self.looks[0].is_some_and(|last| now - last <= STALE);
        self.waiting = if is_fresh { 0..scans } else { scans..scans };
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        set(&self.enable, "0").ok();
    }
}

fn set(attribute: &Path, value: &str) -> io::Result<()> {
    let mut file = fs::OpenOptions::new().write(true).truncate(true).open(attribute)?;
    io::Write::write_all(&mut file, value.as_bytes())
}

/// Starts the buffer, with these channels and no other.
fn enable(folder: &Folder, channels: &[Channel]) -> Result<(), Error> {
    let ours = |channel: &Channel| format!("in_voltage{}_en", channel.name);
    let all = folder::entries(&folder.path.join("scan_elements")).filter(|it| it.ends_with("_en"));
    let switches = all.map(|name| (name, 0)).chain(channels.iter().map(|it| (ours(it), 1)));
    let steps = [("buffer/enable".into(), 0)]
        .into_iter()
        .chain(switches.map(|(name, on)| (format!("scan_elements/{name}"), on)))
        .chain([("buffer/length".into(), LENGTH), ("buffer/enable".into(), 1)]);
    for (name, value) in steps {
        set(&folder.path.join(&name), &value.to_string()).map_err(|cause| {
            folder.error(ErrorKind::of_io(&cause), format!("{name}: {cause}")).remedy(
                match cause.kind() {
                    io::ErrorKind::PermissionDenied => {
                        "let this user write buffer/ and scan_elements/"
                    }
                    _ => "check that trigger/current_trigger names a trigger, if it needs one",
                },
            )
        })?;
    }
    Ok(())
}

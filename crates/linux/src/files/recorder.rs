//! Writing raw samples to a file that a [`Recording`](crate::Recording) reads.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::mpsc::{self, Receiver, SyncSender, TrySendError},
    thread,
    time::Duration,
};

use tarebus_core::Sample;

use crate::{
    Error,
    runtime::threads::{Alive, Threads},
};

/// Three seconds at the highest rate.
const QUEUE: usize = 8192;
const PERIOD: Duration = Duration::from_millis(100);

/// The ADC thread's end. It never waits for the disk.
#[derive(Debug)]
pub(crate) struct Recorder {
    queue: SyncSender<Sample>,
    has_gap: bool,
}

impl Recorder {
    pub(crate) fn start(path: PathBuf, threads: &mut Threads) -> Result<Self, Error> {
        let error = |cause| Error::io(format!("cannot record to {}", path.display()), cause);
        let file = File::create_new(&path).map_err(|cause| {
            error(cause).remedy("name a new file in a folder that this user may write")
        })?;
        let (queue, samples) = mpsc::sync_channel(QUEUE);
        threads.spawn("recorder", move |alive| {
            write(&file, &samples, &alive).unwrap_or_else(|cause| end(&path, &file, &cause));
        })?;
        Ok(Self { queue, has_gap: false })
    }

    pub(crate) fn record(&mut self, sample: &Sample) {
        // The file cannot mark a fault, so a faulty sample is left out rather than look valid.
        if sample.faults() == 0
            && let Err(TrySendError::Full(_)) = self.queue.try_send(*sample)
            && !std::mem::replace(&mut self.has_gap, true)
        {
            tracing::warn!("the disk is too slow: the recording has gaps");
        }
    }
}

/// Why the writing stopped, and how much of the file is whole rows.
struct Stopped(io::Error, u64);

fn write(mut file: &File, samples: &Receiver<Sample>, alive: &Alive) -> Result<(), Stopped> {
    let (mut rows, mut written) = (Vec::new(), 0);
    loop {
        let is_last = !alive.holds();
        for sample in samples.try_iter().take(QUEUE) {
            let is_first = written == 0 && rows.is_empty();
            row(&mut rows, &sample, is_first).map_err(|cause| Stopped(cause, written))?;
        }
        file.write_all(&rows).map_err(|cause| Stopped(cause, written))?;
        written += rows.len() as u64;
        rows.clear();
        if is_last {
            return Ok(());
        }
        thread::sleep(PERIOD);
    }
}

fn row(out: &mut impl Write, sample: &Sample, with_header: bool) -> io::Result<()> {
    if with_header {
        write!(out, "time")?;
        (1..=sample.counts().len()).try_for_each(|cell| write!(out, ",cell{cell}"))?;
        writeln!(out)?;
    }
    let micros = sample.at().as_micros();
    write!(out, "{}.{:06}", micros / 1_000_000, micros % 1_000_000)?;
    sample.counts().iter().try_for_each(|counts| write!(out, ",{counts}"))?;
    writeln!(out)
}

/// Cuts off a partly written row, whose last number would be read as another number.
fn end(path: &Path, file: &File, Stopped(cause, whole): &Stopped) {
    file.set_len(*whole).ok();
    tracing::error!("the recording {} ends here: {cause}", path.display());
}

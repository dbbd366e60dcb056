//! The log on standard error, which must never hold up a bus.
//!
//! Standard error may be a pipe that nobody reads. So lines go through a queue to a thread of their
//! own, and those that find the queue full are counted and left out.

use std::{
    io::{self, Write},
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc::{self, SyncSender},
    },
    thread,
    time::Duration,
};

const LINES: usize = 1000;
/// How long [`flush`] waits.
const PATIENCE: Duration = Duration::from_millis(500);

enum Entry {
    Line(Vec<u8>),
    /// Dropped when all before it is written.
    Mark(#[expect(dead_code, reason = "its end is the message")] mpsc::Sender<()>),
}

static LEFT_OUT: AtomicUsize = AtomicUsize::new(0);

static QUEUE: LazyLock<SyncSender<Entry>> = LazyLock::new(|| {
    let (queue, entries) = mpsc::sync_channel(LINES);
    let write = move || {
        for entry in entries {
            if let Entry::Line(line) = &entry {
                io::stderr().write_all(line).ok();
            }
            if let count @ 1.. = LEFT_OUT.swap(0, Relaxed) {
                writeln!(io::stderr(), "{count} lines were left out: nobody has read the log").ok();
            }
        }
    };
    thread::Builder::new().name("log".into()).spawn(write).ok();
    queue
});

/// Each write is one line of the log.
pub(crate) struct Queued;

impl Write for Queued {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if QUEUE.try_send(Entry::Line(line.into())).is_err() {
            LEFT_OUT.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Starts the log. It is queued for a command that serves buses.
pub(crate) fn start(is_queued: bool) {
    let log = tracing_subscriber::fmt().with_target(false).log_internal_errors(false);
    if is_queued {
        log.with_writer(|| Queued).init();
    } else {
        log.with_writer(io::stderr).init();
    }
}

/// Adds a line as it is.
pub(crate) fn print(line: impl std::fmt::Display) {
    Queued.write_all(format!("{line}\n").as_bytes()).ok();
}

/// Waits a moment for what is queued to be written.
pub(crate) fn flush() {
    let (mark, written) = mpsc::channel();
    if QUEUE.try_send(Entry::Mark(mark)).is_ok() {
        written.recv_timeout(PATIENCE).ok();
    }
}

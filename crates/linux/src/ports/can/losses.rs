//! Frames that the kernel has dropped, because the socket's queue was full.
//!
//! The lost frames are newer than those in the queue. So the loss is reported only after the queue
//! has been read. Otherwise an old frame could switch on outputs that the loss has switched off.

use std::io;

use nix::{getsockopt_impl, libc, sockopt_impl, sys::socket::getsockopt};
use socketcan::{CanFrame, CanSocket, Socket};
use tokio::time::Instant;

sockopt_impl!(
    /// The socket's memory counters.
    MemoryInfo,
    GetOnly,
    libc::SOL_SOCKET,
    libc::SO_MEMINFO,
    [u32; 9]
);

/// The place of `SK_MEMINFO_DROPS`.
const DROPS: usize = 8;
/// Even the smallest queue holds this many frames, so a shorter run has lost none.
const SHORTEST_QUEUE: u32 = 2;
/// A queue that never empties is looked at after each so many frames.
const LONGEST_RUN: u32 = 1024;

#[derive(Debug, Default)]
pub(super) struct Losses {
    /// The kernel's count when the queue was last empty.
    known: u32,
    /// How many frames have been read since then.
    run: u32,
    logged_at: Option<Instant>,
}

impl Losses {
    /// The next frame, or `None` in the place of those that were lost.
    pub(super) fn read(&mut self, socket: &CanSocket) -> io::Result<Option<CanFrame>> {
        let count = || getsockopt(socket, MemoryInfo).map(|info| info[DROPS]).ok();
        if self.run >= LONGEST_RUN {
            self.run = SHORTEST_QUEUE;
            if count().is_some_and(|count| count != self.known) {
                return Ok(None);
            }
        }
        let frame = socket.read_frame();
        if frame.is_ok() {
            self.run += 1;
        } else if std::mem::take(&mut self.run) >= SHORTEST_QUEUE
            && let Some(count) = count().filter(|&count| count != self.known)
            && frame.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
        {
            self.known = count;
            return Ok(None);
        }
        frame.map(Some)
    }

    /// Whether a loss is to be logged now.
    pub(super) fn should_log(&mut self) -> bool {
        let should_log = self.logged_at.is_none_or(|at| at.elapsed() >= super::QUIET);
        if should_log {
            self.logged_at = Some(Instant::now());
        }
        should_log
    }
}

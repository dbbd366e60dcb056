//! Clients that send requests without waiting for the replies.

use std::os::fd::AsFd;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tarebus_base::{Duration, Instant};
use tarebus_device::Device;
use tokio::sync::SemaphorePermit;

use crate::Handle;

/// How long one connection has the device before others get their turn.
const SLICE: Duration = Duration::from_micros(250);
/// A connection that has been quiet for this long has no backlog.
const PAUSE: Duration = Duration::from_millis(1);

/// How much of the device's time a connection has had without a pause.
#[derive(Debug, Default)]
pub(crate) struct Share {
    used: Duration,
    until: Instant,
}

impl Share {
    /// Notes work from `began` to `now` on requests that came together. Returns whether the next
    /// request has to [wait](Self::wait).
    pub(crate) fn note(&mut self, began: Instant, now: Instant) -> bool {
        if began > self.until + PAUSE {
            self.used = Duration::ZERO;
        }
        self.used = self.used + (now - began.max(self.until));
        self.until = now;
        self.used >= SLICE
    }

    /// Waits for a turn, if the connection has used its time. Connections with a backlog get their
    /// turns one by one, and everybody else is served in between. Drop the permit before any wait.
    pub(crate) async fn wait<'a>(
        &mut self,
        device: &'a Handle<impl Device>,
    ) -> Option<SemaphorePermit<'a>> {
        if self.used < SLICE {
            return None;
        }
        let has_paused = device.now() > self.until + PAUSE;
        self.used = Duration::ZERO;
        if has_paused { None } else { device.turn().await }
    }
}

fn is_ready(socket: impl AsFd, flags: PollFlags) -> bool {
    poll(&mut [PollFd::new(&socket, flags)], Some(&Timespec::default())) != Ok(0)
}

/// Whether the client has closed its side, even if there is still something to read.
pub(crate) fn has_hung_up(socket: impl AsFd) -> bool {
    is_ready(socket, PollFlags::RDHUP)
}

pub(crate) fn has_input(socket: impl AsFd) -> bool {
    is_ready(socket, PollFlags::IN)
}

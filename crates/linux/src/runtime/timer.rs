//! A timer for bus cycles, which are often shorter than the millisecond that tokio counts in.

use std::{io, os::fd::OwnedFd};

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tarebus_base::Duration;
use tokio::io::{Interest, unix::AsyncFd};

use crate::ports::watch;

#[derive(Debug)]
pub(crate) struct PreciseTimer(AsyncFd<OwnedFd>);

impl PreciseTimer {
    /// A timer on the current runtime.
    pub(crate) fn new() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        watch(timerfd_create(TimerfdClockId::Monotonic, flags)?).map(Self)
    }

    /// Waits for `time`, but for a second at most.
    pub(crate) async fn sleep(&self, time: Duration) {
        let time = time.min(Duration::from_millis(999));
        // A time of 0 would switch the timer off.
        let it_value = Timespec { tv_sec: 0, tv_nsec: (time.as_micros() * 1000 + 1) as _ };
        let once = Itimerspec { it_interval: Timespec::default(), it_value };
        timerfd_settime(self.0.get_ref(), TimerfdTimerFlags::empty(), &once).ok();
        let expired = |timer: &OwnedFd| Ok(rustix::io::read(timer, &mut [0; 8])?);
        self.0.async_io(Interest::READABLE, expired).await.ok();
    }
}

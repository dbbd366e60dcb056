//! What the cyclic buses share: a thread each, and a timer that is finer than tokio's millisecond.

use std::{convert::Infallible, io, os::fd::OwnedFd};

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tarebus_base::{Duration, Instant};
use tarebus_device::Device;
use tokio::{
    io::{Interest, unix::AsyncFd},
    runtime::Builder,
    sync::oneshot,
};

use crate::{Error, Handle, Running, ports::watch};

impl<D: Device> Running<D> {
    /// Runs what `open` returns on a thread of its own, so that nothing else delays its cycle.
    /// What `open` opens belongs to that thread's runtime.
    pub(crate) fn spawn_apart<F>(
        &mut self,
        name: &'static str,
        open: impl FnOnce(&mut Self, Timer) -> Result<F, Error>,
    ) -> Result<(), Error>
    where
        F: Future<Output = Infallible> + Send + 'static,
    {
        let failed = |cause| Error::io(format!("cannot start {name}"), cause);
        let (stop, stopped) = oneshot::channel();
        let runtime = Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let apart = runtime.handle().clone();
        self.threads.spawn(name, move |_| _ = runtime.block_on(stopped))?;
        self.threads.stops.push(stop);
        let _inside = apart.enter();
        let serve = open(self, Timer::new().map_err(failed)?)?;
        self.tasks.spawn_on(serve, &apart);
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct Timer(AsyncFd<OwnedFd>);

impl Timer {
    fn new() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        watch(timerfd_create(TimerfdClockId::Monotonic, flags)?).map(Self)
    }

    /// Waits for a time on the clock of `device`, or for a second at most.
    pub(crate) async fn until(&self, device: &Handle<impl Device>, deadline: Instant) {
        let left = (deadline - device.now()).min(Duration::from_millis(999));
        // A time of 0 would switch it off.
        let it_value = Timespec { tv_sec: 0, tv_nsec: (left.as_micros() * 1000 + 1) as _ };
        let once = Itimerspec { it_interval: Timespec::default(), it_value };
        timerfd_settime(self.0.get_ref(), TimerfdTimerFlags::empty(), &once).ok();
        let expired = |timer: &OwnedFd| Ok(rustix::io::read(timer, &mut [0; 8])?);
        self.0.async_io(Interest::READABLE, expired).await.ok();
    }
}

/// A number that differs from start to start.
pub(crate) fn seed() -> u32 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u32)
}

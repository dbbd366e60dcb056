//! The way to a device that is behind its lock.

use std::{
    fmt,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use tarebus_base::{Duration, Instant};
use tarebus_device::{Device, Link};
use tokio::sync::watch;

/// The application's way to a running device, from any thread or task.
#[derive(Debug)]
pub struct Handle<D> {
    shared: Arc<Shared<D>>,
    changes: watch::Receiver<()>,
}

#[derive(Debug)]
struct Shared<D> {
    /// With its change count as last announced.
    device: Mutex<(D, Option<u32>)>,
    epoch: tokio::time::Instant,
    changes: watch::Sender<()>,
    is_stopped: AtomicBool,
}

/// The device is no longer served: its runner has been stopped or dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the device has stopped")]
#[non_exhaustive]
pub struct Stopped;

/// Tells a device and its handles, when it is dropped, that the device is no longer served.
pub(crate) struct Serving(Box<dyn Fn() + Send + Sync>);

impl Serving {
    pub(crate) fn new<D: Device + Send + 'static>(handle: Handle<D>) -> Self {
        Self(Box::new(move || {
            handle.update(|device| {
                (0..Link::COUNT).filter_map(Link::new).for_each(|link| device.master_lost(link));
                handle.shared.is_stopped.store(true, SeqCst);
            });
        }))
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.0();
    }
}

impl fmt::Debug for Serving {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Serving")
    }
}

impl<D> Clone for Handle<D> {
    fn clone(&self) -> Self {
        Self { shared: Arc::clone(&self.shared), changes: self.changes.clone() }
    }
}

impl<D: Device> Handle<D> {
    pub(crate) fn new(device: D) -> Self {
        let (sender, changes) = watch::channel(());
        let shared = Shared {
            device: Mutex::new((device, None)),
            epoch: tokio::time::Instant::now(),
            changes: sender,
            is_stopped: AtomicBool::new(false),
        };
        Self { shared: Arc::new(shared), changes }
    }

    /// Looks at the device. All buses wait meanwhile, so be brief.
    pub fn read<T>(&self, look: impl FnOnce(&D) -> T) -> T {
        self.poll(|device, _| look(device))
    }

    /// Commands or changes the device, and lets the buses know. They wait meanwhile, so be brief.
    pub fn update<T>(&self, change: impl FnOnce(&mut D) -> T) -> T {
        self.access(|_| true, |device, _| change(device))
    }

    /// Waits until the device may have changed since this handle last waited, as it does with
    /// every sample. A slow caller skips changes; it gets no backlog.
    ///
    /// Fails once the device has stopped. Do not go on showing the weight that you last read.
    pub async fn changed(&mut self) -> Result<(), Stopped> {
        self.require_served()?;
        // The sender lives as long as this handle does.
        self.changes.changed().await.ok();
        self.require_served()
    }

    pub(crate) fn require_served(&self) -> Result<(), Stopped> {
        if self.shared.is_stopped.load(SeqCst) { Err(Stopped) } else { Ok(()) }
    }

    /// The time on the device's clock.
    pub fn now(&self) -> Instant {
        Instant::from_micros(self.shared.epoch.elapsed().as_micros() as u64)
    }

    /// Lets an engine do what is due.
    pub(crate) fn poll<T>(&self, work: impl FnOnce(&mut D, Instant) -> T) -> T {
        self.access(|_| false, work)
    }

    /// Lets an engine take a request, which may change a device that keeps no change count.
    #[cfg(feature = "_bus")]
    pub(crate) fn request<T>(&self, work: impl FnOnce(&mut D, Instant) -> T) -> T {
        self.access(|change_count| change_count.is_none(), work)
    }

    fn access<T>(
        &self,
        announce: fn(Option<u32>) -> bool,
        work: impl FnOnce(&mut D, Instant) -> T,
    ) -> T {
        let mut guard = self.shared.device.lock().unwrap_or_else(PoisonError::into_inner);
        let (device, announced) = &mut *guard;
        let now = self.now();
        device.poll(now);
        let result = work(device, now);
        let change_count = device.change_count();
        let changed = std::mem::replace(announced, change_count) != change_count;
        drop(guard);
        if changed || announce(change_count) {
            self.shared.changes.send_replace(());
        }
        result
    }

    pub(crate) async fn sleep_until(&self, deadline: Instant) {
        if deadline == Instant::NEVER {
            return std::future::pending().await;
        }
        let left = (deadline - self.now()).min(Duration::from_millis(60_000));
        tokio::time::sleep(left.into()).await;
    }

    /// Waits for `deadline`, or if `for_change` also for a change of the device.
    pub(crate) async fn wait(&mut self, deadline: Instant, for_change: bool) {
        let clock = self.clone();
        tokio::select! {
            _ = self.changes.changed(), if for_change => {}
            () = clock.sleep_until(deadline) => {}
        }
    }
}

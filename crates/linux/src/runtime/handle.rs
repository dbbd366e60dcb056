//! The way to a device that is behind its lock.

use std::{
    fmt,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, TryLockError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use tarebus_base::{Duration, Instant};
use tarebus_device::{Device, Link};
use tokio::sync::{Semaphore, SemaphorePermit, watch};

use crate::runtime::alarm::Alarm;

/// The application's way to a running device, from any thread or task.
#[derive(Debug)]
pub struct Handle<D> {
    shared: Arc<Shared<D>>,
    changes: watch::Receiver<()>,
}

#[derive(Debug)]
struct Shared<D> {
    /// The device, and the change count that the handles were last told of.
    device: Mutex<(D, Option<u32>)>,
    epoch: tokio::time::Instant,
    changes: watch::Sender<()>,
    is_stopped: AtomicBool,
    alarm: Alarm,
    /// How many threads wait for the lock.
    waiting: AtomicUsize,
    /// Lets the connections that have a backlog take turns.
    turns: Semaphore,
}

/// The device is no longer served: its runner has been stopped or dropped, or has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the device has stopped")]
#[non_exhaustive]
pub struct Stopped;

/// Tells a device and its handles, when it is dropped, that the device is no longer served.
pub(crate) struct Serving(Box<dyn Fn() + Send + Sync>);

impl Serving {
    pub(crate) fn new<D: Device + Send + 'static>(handle: Handle<D>) -> Self {
        Self(Box::new(move || handle.end_service()))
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

/// Is dropped after the device's lock is released, and raises the alarm if a panic has poisoned it.
struct Access<'a, D>(&'a Shared<D>);

impl<D> Drop for Access<'_, D> {
    fn drop(&mut self) {
        if self.0.device.is_poisoned() {
            self.0.alarm.raise("the device, or code that had its lock,");
        }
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
            alarm: Alarm::default(),
            waiting: AtomicUsize::new(0),
            turns: Semaphore::new(1),
        };
        Self { shared: Arc::new(shared), changes }
    }

    /// Looks at the device. All buses wait meanwhile, so be brief.
    pub fn read<T>(&self, look: impl FnOnce(&D) -> T) -> T {
        self.poll(|device, _| look(device))
    }

    /// Commands or changes the device, and lets the buses know. They wait meanwhile, so be brief.
    ///
    /// A panic in `change` ends the service, since it may have left the device half changed.
    pub fn update<T>(&self, change: impl FnOnce(&mut D) -> T) -> T {
        self.access(|_| true, |device, _| change(device))
    }

    /// Waits until the device may have changed since this handle last waited, as it does with
    /// every sample. A slow caller skips changes; it gets no backlog.
    ///
    /// Fails once the device has stopped. Do not go on showing the weight that you last read.
    pub async fn changed(&mut self) -> Result<(), Stopped> {
        self.require_served()?;
        self.wait_for_change().await;
        self.require_served()
    }

    pub(crate) fn require_served(&self) -> Result<(), Stopped> {
        if self.shared.is_stopped.load(SeqCst) { Err(Stopped) } else { Ok(()) }
    }

    pub(crate) fn alarm(&self) -> &Alarm {
        &self.shared.alarm
    }

    /// Switches every master's outputs off, and tells the handles.
    pub(crate) fn end_service(&self) {
        let mut guard = self.lock();
        for session in (0..Link::COUNT).filter_map(Link::new) {
            // The device may be what has panicked, and may do it again.
            panic::catch_unwind(AssertUnwindSafe(|| guard.0.master_lost(session))).ok();
        }
        self.shared.is_stopped.store(true, SeqCst);
        drop(guard);
        self.shared.changes.send_replace(());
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
    pub(crate) fn request<T>(&self, work: impl FnOnce(&mut D, Instant) -> T) -> T {
        self.access(
            |change_count| change_count.is_none(),
            |device, now| {
                // The alarm is about to end this bus too. Until then it serves nobody.
                if self.shared.device.is_poisoned() {
                    panic::resume_unwind(Box::new("the device has panicked"));
                }
                work(device, now)
            },
        )
    }

    /// Waits until the other connections with a backlog have had their turn, and the connections
    /// without a backlog have been served.
    pub(crate) async fn turn(&self) -> Option<SemaphorePermit<'_>> {
        let permit = self.shared.turns.acquire().await.ok();
        tokio::task::yield_now().await;
        // The lock is not fair: a thread that wakes up for it would find it taken again.
        let began = std::time::Instant::now();
        while self.shared.waiting.load(SeqCst) > 0 && began.elapsed().as_micros() < 1000 {
            thread::yield_now();
        }
        permit
    }

    fn lock(&self) -> MutexGuard<'_, (D, Option<u32>)> {
        let locked = match self.shared.device.try_lock() {
            Ok(guard) => Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => Err(poisoned),
            Err(TryLockError::WouldBlock) => {
                self.shared.waiting.fetch_add(1, SeqCst);
                let locked = self.shared.device.lock();
                self.shared.waiting.fetch_sub(1, SeqCst);
                locked
            }
        };
        locked.unwrap_or_else(PoisonError::into_inner)
    }

    fn access<T>(
        &self,
        announce: fn(Option<u32>) -> bool,
        work: impl FnOnce(&mut D, Instant) -> T,
    ) -> T {
        let _panic_guard = Access(&self.shared);
        let mut guard = self.lock();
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

    /// Waits until the device may have changed.
    pub(crate) async fn wait_for_change(&mut self) {
        // The sender lives as long as this handle does.
        self.changes.changed().await.ok();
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

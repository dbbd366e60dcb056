//! Starting a device, and keeping its time and its records.

use std::{convert::Infallible, fmt, path::PathBuf, sync::Arc, time::SystemTime};

use tarebus_base::{Duration, Instant, storage::Failure};
use tarebus_device::Device;

use crate::{
    Error, Handle, Network, Running, StateDir,
    runtime::{
        alarm::Tasks, handle::Serving, sessions::SessionPool, storage::StorageWorker,
        threads::Threads,
    },
};

type Step<D> = Box<dyn FnOnce(&mut Running<D>) -> Result<(), Error> + Send>;

/// Puts a device on any number of buses.
///
/// Nothing is opened until [`run`](Self::run) or [`start`](Self::start).
///
/// It gives each bus a master session ([`Link`](tarebus_device::Link)) of its own, whatever that bus's
/// configuration says. The first bus of a kind gets the default session of its kind.
#[must_use = "a runner does nothing until it is run or started"]
pub struct Runner<D> {
    device: Handle<D>,
    state_dir: Option<PathBuf>,
    max_connections: usize,
    allowed: Vec<Network>,
    steps: Vec<Step<D>>,
    serving: Serving,
}

impl<D> fmt::Debug for Runner<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").field("state_dir", &self.state_dir).finish_non_exhaustive()
    }
}

impl<D: Device + Send + 'static> Runner<D> {
    /// A runner for `device`, on no bus yet.
    pub fn new(device: D) -> Self {
        let device = Handle::new(device);
        Self {
            serving: Serving::new(device.clone()),
            device,
            state_dir: None,
            max_connections: 1000,
            allowed: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// Stores what masters save in this folder, which is made if need be. What is stored there wins
    /// over the device's own values. Without a folder, saving is refused.
    ///
    /// If the device's records are damaged, that is logged, and it is served with a fault.
    #[doc(alias("storage", "retained"))]
    pub fn state_dir(self, path: impl Into<PathBuf>) -> Self {
        Self { state_dir: Some(path.into()), ..self }
    }

    /// How many TCP connections each listener keeps: 1000 unless set. At the limit, a new connection
    /// replaces the connection that has been idle the longest. Clients that only read are closed
    /// before clients that write.
    ///
    /// If the process is about to run out of file descriptors, the listener with the most
    /// connections gives one up.
    pub fn max_connections(self, max_connections: usize) -> Self {
        Self { max_connections, ..self }
    }

    /// Allows clients from this network. Once you allow a network, clients from all others are
    /// refused, even on loopback. This applies to every TCP listener except the read-only ones, and
    /// to EtherNet/IP's searches.
    ///
    /// The buses on raw Ethernet, PROFINET among them, are open to whoever is on their cable.
    pub fn allow(mut self, network: impl Into<Network>) -> Self {
        self.allowed.push(network.into());
        self
    }

    /// A handle for the application.
    pub fn handle(&self) -> Handle<D> {
        self.device.clone()
    }

    /// Adds something to open when the runner starts. The steps run in the order of their adding.
    pub(crate) fn step(
        mut self,
        step: impl FnOnce(&mut Running<D>) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        self.steps.push(Box::new(step));
        self
    }

    /// Opens everything, and serves it in the background, on the tokio runtime of the caller.
    ///
    /// Fails if the state folder or a bus cannot be opened, or the device does not suit a bus.
    /// Whatever was opened before is closed again.
    pub async fn start(self) -> Result<Running<D>, Error> {
        let state_dir = self.state_dir.map(StateDir::open).transpose()?;
        let mut storage = StorageWorker::new(state_dir.clone());
        let opened = self.device.poll(|device, now| {
            tell_time(device, now);
            device.storage().map(|owner| storage.open(owner))
        });
        match opened {
            Some(Err((why, error))) if why.cause == Failure::Damaged => tracing::error!("{error}"),
            Some(Err((_, error))) => return Err(error),
            _ => {}
        }
        let mut running = Running {
            device: self.device.clone(),
            state_dir,
            max_connections: self.max_connections,
            allowed: self.allowed,
            tasks: Tasks::new(self.device.alarm().clone()),
            sessions: SessionPool::default(),
            endpoints: Vec::new(),
            monitors: Arc::default(),
            threads: Threads::new(self.device.alarm().clone()),
            _serving: self.serving,
        };
        let device = self.device.clone();
        running.tasks.on_alarm(move || device.end_service());
        running.tasks.spawn(keep_time_and_store(self.device, storage));
        self.steps.into_iter().try_for_each(|step| step(&mut running))?;
        Ok(running)
    }

    /// Opens everything, and serves it forever. Returns only with an error.
    pub async fn run(self) -> Result<Infallible, Error> {
        Err(self.start().await?.failure().await)
    }
}

fn tell_time(device: &mut impl Device, now: Instant) {
    let Ok(time) = SystemTime::UNIX_EPOCH.elapsed() else { return };
    let second_began =
        Instant::from_micros(now.as_micros().saturating_sub(time.subsec_micros().into()));
    device.set_clock(second_began, time.as_secs().try_into().unwrap_or(u32::MAX));
}

/// Keeps the device's time, and writes what it wants stored.
async fn keep_time_and_store<D: Device>(
    mut device: Handle<D>,
    mut storage: StorageWorker,
) -> Infallible {
    let mut tell_time_at = Instant::ZERO;
    loop {
        let deadline = device.poll(|device, now| {
            if now >= tell_time_at {
                tell_time(device, now);
                tell_time_at = now + Duration::from_millis(1000);
            }
            if let Some(owner) = device.storage() {
                storage.begin(owner);
            }
            device.poll_at()
        });
        tokio::select! {
            () = device.wait(deadline, true) => {}
            report = storage.finished() => {
                device.update(|device| device.storage().map(report));
            }
        }
    }
}

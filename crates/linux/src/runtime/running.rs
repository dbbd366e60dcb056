//! A device that is being served, and what its buses share.

use std::{
    fmt,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use tarebus_device::Device;

use crate::{
    Error, ErrorKind, Handle, Network, StateDir,
    runtime::{
        alarm::Tasks, handle::Serving, monitor::Monitor, sessions::SessionPool, threads::Threads,
    },
};

/// A device that is being served. Dropping this stops it, and so does [`stop`](Self::stop). Every
/// master then counts as [lost](Device::master_lost).
#[derive(Debug)]
#[must_use = "the device stops when this is dropped"]
pub struct Running<D> {
    pub(crate) device: Handle<D>,
    pub(crate) state_dir: Option<StateDir>,
    pub(crate) max_connections: usize,
    pub(crate) allowed: Vec<Network>,
    pub(crate) tasks: Tasks,
    pub(crate) sessions: SessionPool,
    pub(crate) endpoints: Vec<Endpoint>,
    pub(crate) monitors: Arc<Mutex<Vec<Monitor>>>,
    pub(crate) threads: Threads,
    /// Last, so that the buses have ended when it is dropped.
    pub(crate) _serving: Serving,
}

/// A place where a device is served.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Endpoint {
    /// The kind of bus, such as `modbus-tcp`.
    pub bus: &'static str,
    /// The address, port or interface.
    pub place: String,
    /// The address that was bound, if it is on TCP.
    pub socket: Option<SocketAddr>,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.bus, self.place)
    }
}

impl<D: Device> Running<D> {
    /// Where the device is served, in the order in which the buses were added.
    pub fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    /// A handle for the application.
    pub fn handle(&self) -> Handle<D> {
        self.device.clone()
    }

    /// Waits until serving fails, which only a panic makes it do: in the device, in one of its
    /// drivers or on a bus. The service has ended by then: the buses are closed, and the outputs that
    /// masters had switched on and the [output pins](crate::Contacts) go off.
    pub async fn failure(&mut self) -> Error {
        let culprit = self.device.alarm().raised().await;
        self.device.end_service();
        Error::new(ErrorKind::Panicked, "the device has stopped", format!("{culprit} has panicked"))
    }

    /// Stops the device, and waits until its ports and its state folder are free for another.
    ///
    /// Its handles can still read it, and whatever waits on one ends with an error.
    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
        let lock = self.state_dir.as_ref().map(StateDir::lock).unwrap_or_default();
        drop(self);
        // A write that is under way keeps the folder locked until it ends.
        while lock.strong_count() > 0 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}

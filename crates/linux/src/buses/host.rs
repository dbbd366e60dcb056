//! What the runner gives each bus: the device, a master session, and a place on the web page.

use std::net::SocketAddr;

use tarebus_device::{Bus, Device, Image, Link};

use crate::{
    Endpoint, Error, Handle, Running,
    runtime::monitor::{Monitor, Unit},
};

/// The constant facts about a kind of bus.
#[derive(Clone, Copy, Debug)]
pub(super) struct BusInfo {
    /// Its name in [`Endpoint::bus`], such as `modbus-tcp`. This name is promised.
    pub(super) id: &'static str,
    /// Its name in messages, such as `Modbus TCP`.
    pub(super) name: &'static str,
    /// The master session that the first bus of this kind gets.
    pub(super) session: Link,
    /// The process image that the web page shows.
    pub(super) image: Bus,
    /// What its traffic is counted in.
    pub(super) unit: Unit,
}

/// One bus's access to the running device.
pub(super) struct Host<D> {
    pub(super) info: BusInfo,
    /// The address, port or interface.
    pub(super) place: String,
    pub(super) device: Handle<D>,
    /// The master session of this bus. Put it into the engine's configuration.
    pub(super) session: Link,
    pub(super) monitor: Monitor,
}

impl<D: Device> Running<D> {
    /// Lists a bus among the endpoints, and gives it a master session and a monitor of its own.
    pub(super) fn add_bus(&mut self, info: BusInfo, place: String) -> Result<Host<D>, Error> {
        self.add_endpoint(info, Endpoint { bus: info.id, place, socket: None })
    }

    /// The same as [`add_bus`](Self::add_bus), for a bus that listens on a TCP address.
    pub(super) fn add_tcp_bus(
        &mut self,
        info: BusInfo,
        bound: SocketAddr,
    ) -> Result<Host<D>, Error> {
        let endpoint = Endpoint { bus: info.id, place: bound.to_string(), socket: Some(bound) };
        self.add_endpoint(info, endpoint)
    }

    fn add_endpoint(&mut self, info: BusInfo, endpoint: Endpoint) -> Result<Host<D>, Error> {
        let place = endpoint.place.clone();
        let Some(session) = self.sessions.take(info.session) else {
            let cause = format!("a device has at most {} buses", Link::COUNT);
            return Err(Error::config(Error::cannot_serve(info.name, &place), cause));
        };
        let monitor = Monitor::new(endpoint.clone(), session, Image::new(info.image), info.unit);
        self.endpoints.push(endpoint);
        if let Ok(mut all) = self.monitors.lock() {
            all.push(monitor.clone());
        }
        Ok(Host { info, place, device: self.handle(), session, monitor })
    }
}

impl<D: Device> Host<D> {
    /// How an error of this bus begins: `cannot serve PROFINET on eth0`.
    pub(super) fn cannot_serve(&self) -> String {
        Error::cannot_serve(self.info.name, &self.place)
    }

    /// Builds an engine from the device. An error means that the device does not suit the bus.
    pub(super) fn build<T, E: std::error::Error + Send + Sync + 'static>(
        &self,
        build: impl FnOnce(&D) -> Result<T, E>,
    ) -> Result<T, Error> {
        self.device.read(build).map_err(|cause| Error::config(self.cannot_serve(), cause))
    }
}

/// A number that differs from one start to the next, for engines that make up connection ids.
pub(super) fn seed() -> u32 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u32)
}

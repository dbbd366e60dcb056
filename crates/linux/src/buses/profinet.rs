//! A PROFINET IO device on a network interface.

mod address;

use std::{
    convert::Infallible,
    net::{SocketAddr, SocketAddrV4},
};

use address::Host;
use tarebus_base::{Duration, Instant};
use tarebus_device::{Bus, Image, Link};
use tarebus_profinet::{
    Application, Config, ETHERTYPE, GROUPS, IoDevice, LLDP_ETHERTYPE, LLDP_GROUPS, Outgoing, State,
};

use crate::{
    Error, Handle, Runner, Running,
    buses::cyclic::{self, Timer},
    ports::ethernet::{self, wire::Wire},
    runtime::{
        monitor::{EXCHANGING, Monitor},
        storage::Keeper,
    },
};

/// How often the host is asked for its address while no controller is connected.
const LOOK_AGAIN: Duration = Duration::from_millis(500);

/// Who gives a PROFINET device its IP address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Addressing {
    /// The host. A controller that asks for an address which the interface lacks is refused.
    Host,
    /// The controller: its address is added to the interface while the device is served. The host's
    /// own addresses and routes stay as they are. This takes CAP_NET_ADMIN.
    Controller,
}

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves PROFINET on a network interface. This takes CAP_NET_RAW.
    ///
    /// What masters make permanent is kept in the state file `profinet-INTERFACE`.
    pub fn profinet(
        self,
        interface: impl ToString,
        config: Config,
        addressing: Addressing,
    ) -> Self {
        let interface = interface.to_string();
        self.step(move |running| {
            running.spawn_apart("profinet", |running, timer| {
                Ok(Station::open(running, interface, config, addressing)?.serve(timer))
            })
        })
    }
}

struct Station<D: Application> {
    stack: IoDevice,
    device: Handle<D>,
    wire: Wire,
    neighbours: Wire,
    host: Host,
    keeper: Keeper,
    monitor: Monitor,
}

impl<D: Application> Station<D> {
    fn open(
        running: &mut Running<D>,
        interface: String,
        config: Config,
        addressing: Addressing,
    ) -> Result<Self, Error> {
        let explain = |cause| ethernet::explain(Bus::Profinet, &interface, cause);
        let wire =
            Wire::open(&interface, ETHERTYPE, GROUPS).map_err(explain)?.logging_as(Bus::Profinet);
        let neighbours = Wire::open(&interface, LLDP_ETHERTYPE, LLDP_GROUPS).map_err(explain)?;
        let (link, monitor) = running.add(Link::CYCLIC, "profinet", interface.clone(), None)?;
        let (config, device) = (config.with_link(link).with_seed(cyclic::seed()), running.handle());
        let stack = device.read(|device| IoDevice::new(config, wire.mac(), device));
        let mut stack = stack.map_err(|cause| Error::config("cannot serve PROFINET", cause))?;
        let mut keeper = running.keeper(&interface);
        // A device that has lost its name must not come up under another's.
        keeper.open(&mut stack).map_err(|(_, error)| error)?;
        let (mut host, monitor) = (Host::new(interface, addressing), monitor.counting_frames());
        host.follow(&mut stack, &monitor)?;
        Ok(Self { stack, device, wire, neighbours, host, keeper, monitor })
    }

    async fn serve(mut self, timer: Timer) -> Infallible {
        let (mut datagram, mut look_at, mut was_signalling) = ([0; 1500], Instant::ZERO, false);
        loop {
            let now = self.device.now();
            if self.stack.wanted_address().is_some()
                || self.stack.image().is_none() && now >= look_at
            {
                look_at = now + LOOK_AGAIN;
                self.host
                    .follow(&mut self.stack, &self.monitor)
                    .unwrap_or_else(|it| self.monitor.warn(it));
            }
            // The interface may have been replaced, and no answer is to go out with the old address.
            self.stack.set_mac(self.wire.mac());
            self.transmit();
            self.keeper.begin(&mut self.stack);
            let is_signalling = self.stack.is_signalling(now);
            if !std::mem::replace(&mut was_signalling, is_signalling) && is_signalling {
                tracing::info!(
                    "a PROFINET master is looking for this device: {}",
                    self.stack.name()
                );
            }
            self.report(is_signalling);

            let Self { stack, device, wire, neighbours, host, keeper, monitor } = &mut self;
            let deadline = stack.poll_at().min(now + LOOK_AGAIN);
            let mut take = |frame: &[u8], from: Option<SocketAddrV4>| {
                monitor.received(1);
                device.request(|device, now| match from {
                    Some(from) => stack.receive_datagram(now, from, frame, device),
                    None => stack.receive_frame(now, frame, device),
                });
            };
            tokio::select! {
                frame = wire.receive() => take(frame, None),
                frame = neighbours.receive() => take(frame, None),
                Ok((length, SocketAddr::V4(from))) = host.receive(&mut datagram) => {
                    take(&datagram[..length], Some(from));
                }
                report = keeper.finished() => report(stack),
                () = timer.until(device, deadline) => {}
            }
        }
    }

    fn transmit(&mut self) {
        self.device.poll(|device, now| {
            while let Some(outgoing) = self.stack.poll(now, device) {
                self.monitor.sent(usize::from(match outgoing {
                    Outgoing::Frame(frame) => self.wire.send(frame),
                    Outgoing::Datagram(to, datagram) => self.host.send(to, datagram),
                }));
            }
        });
    }

    fn report(&mut self, is_signalling: bool) {
        self.stack.take_refusal().into_iter().for_each(|refusal| self.monitor.warn(refusal));
        self.monitor.show(
            self.stack.image().unwrap_or(Image::new(Bus::Profinet)),
            match self.stack.state() {
                _ if is_signalling => "this is the device that a master is looking for",
                State::Running => EXCHANGING,
                State::Idle => "connected, but the controller is stopped or expects other modules",
                State::Starting => "a controller is starting it up",
                State::Unnamed => {
                    "it has no station name: give it that of the controller's project"
                }
                _ => "no controller has connected: check the station name and the IP address",
            },
        );
    }
}

impl<D: Application> Drop for Station<D> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.device.update(|device| self.stack.stop(device));
            self.transmit();
        }
    }
}

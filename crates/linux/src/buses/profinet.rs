//! A PROFINET IO device on a network interface.

mod address;

use std::{fmt::Display, net::SocketAddr};

use tarebus_base::{Duration, Instant};
use tarebus_device::{Bus, Image, Link};
use tarebus_profinet::{
    Application, Config, ETHERTYPE, GROUPS, IoDevice, LLDP_ETHERTYPE, LLDP_GROUPS, Outgoing, State,
};

use self::address::IpEndpoint;
use super::{
    engine::{Engine, Records, Wake},
    host::{self, BusInfo, Host},
};
use crate::{
    Error, Runner,
    ports::ethernet::socket::RawSocket,
    runtime::monitor::{EXCHANGING, Unit},
};

const INFO: BusInfo = BusInfo {
    id: "profinet",
    name: "PROFINET",
    session: Link::CYCLIC,
    image: Bus::Profinet,
    unit: Unit::Frames,
};
/// How often the host is asked for its address while no controller is connected.
const ADDRESS_CHECK: Duration = Duration::from_millis(500);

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
    /// The name and address that a master sets as permanent are stored in the state file `profinet-INTERFACE`.
    pub fn profinet(
        self,
        interface: impl ToString,
        config: Config,
        addressing: Addressing,
    ) -> Self {
        self.engine(INFO, interface.to_string(), move |host| {
            let open =
                |ethertype, groups| RawSocket::open(INFO.name, &host.place, ethertype, groups);
            let socket = open(ETHERTYPE, GROUPS)?;
            let lldp = open(LLDP_ETHERTYPE, LLDP_GROUPS)?.without_log();
            let config = config.with_link(host.session).with_seed(host::seed());
            Ok(Profinet {
                stack: host.build(|device| IoDevice::new(config, socket.mac(), device))?,
                socket,
                lldp,
                ip: IpEndpoint::new(host.place.clone(), addressing),
                datagram: [0; _],
                check_address_at: Instant::ZERO,
                is_signalling: false,
            })
        })
    }
}

struct Profinet {
    stack: IoDevice,
    socket: RawSocket,
    lldp: RawSocket,
    ip: IpEndpoint,
    datagram: [u8; 1500],
    check_address_at: Instant,
    /// Whether a master has asked the device to blink.
    is_signalling: bool,
}

impl<D: Application + Send> Engine<D> for Profinet {
    const OWN_THREAD: bool = true;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        let now = host.device.now();
        let is_check_due = self.stack.image().is_none() && now >= self.check_address_at;
        if is_check_due || self.stack.wanted_address().is_some() {
            self.check_address_at = now + ADDRESS_CHECK;
            if let Err(error) = self.ip.update(&mut self.stack, &host.monitor) {
                host.monitor.warn(error);
            }
        }
        // The interface may have been replaced, and no answer may go out with the old MAC address.
        self.stack.set_mac(self.socket.mac());
        self.transmit(host);
        let is_signalling = self.stack.is_signalling(now);
        if is_signalling && !self.is_signalling {
            tracing::info!("a PROFINET master is looking for this device: {}", self.stack.name());
        }
        self.is_signalling = is_signalling;
        Wake::at(self.stack.poll_at().min(now + ADDRESS_CHECK))
    }

    async fn receive(&mut self, host: &Host<D>) {
        let (bytes, sender) = tokio::select! {
            frame = self.socket.receive() => (frame, None),
            frame = self.lldp.receive() => (frame, None),
            Ok((length, SocketAddr::V4(sender))) = self.ip.receive(&mut self.datagram) => {
                (&self.datagram[..length], Some(sender))
            }
        };
        host.monitor.received(1);
        host.device.request(|device, now| match sender {
            Some(sender) => self.stack.receive_datagram(now, sender, bytes, device),
            None => self.stack.receive_frame(now, bytes, device),
        });
    }

    fn state(&self) -> &'static str {
        match self.stack.state() {
            _ if self.is_signalling => "this is the device that a master is looking for",
            State::Running => EXCHANGING,
            State::Idle => "connected, but the controller is stopped or expects other modules",
            State::Starting => "a controller is starting it up",
            State::Unnamed => "it has no station name: give it that of the controller's project",
            _ => "no controller has connected: check the station name and the IP address",
        }
    }

    fn image(&self) -> Option<Image> {
        self.stack.image()
    }

    fn take_refusal(&mut self) -> Option<impl Display> {
        self.stack.take_refusal()
    }

    fn records(&mut self) -> Option<Records<'_>> {
        Some(Records { owner: &mut self.stack, name: self.ip.interface() })
    }

    fn start(&mut self, host: &Host<D>) -> Result<(), Error> {
        self.ip.update(&mut self.stack, &host.monitor)
    }

    fn stop(&mut self, host: &Host<D>) {
        host.device.update(|device| self.stack.stop(device));
        self.transmit(host);
    }
}

impl Profinet {
    fn transmit(&mut self, host: &Host<impl Application>) {
        host.device.poll(|device, now| {
            while let Some(outgoing) = self.stack.poll(now, device) {
                let is_sent = match outgoing {
                    Outgoing::Frame(frame) => self.socket.send(frame),
                    Outgoing::Datagram(to, datagram) => self.ip.send(to, datagram),
                };
                host.monitor.sent(is_sent.into());
            }
        });
    }
}

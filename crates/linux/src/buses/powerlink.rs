//! A POWERLINK controlled node on a network interface.

use std::fmt::Display;

use tarebus_device::{Bus, Link};
use tarebus_powerlink::{Application, Config, ETHERTYPE, GROUPS, Node, State};

use super::{
    engine::{Engine, Wake},
    host::{BusInfo, Host},
};
use crate::{
    Runner,
    ports::ethernet::socket::RawSocket,
    runtime::monitor::{EXCHANGING, Unit},
};

const INFO: BusInfo = BusInfo {
    id: "powerlink",
    name: "POWERLINK",
    session: Link::CYCLIC,
    image: Bus::Powerlink,
    unit: Unit::Frames,
};

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves POWERLINK on a network interface. This takes CAP_NET_RAW.
    ///
    /// The host must send nothing else there, so give the interface no IP address, and no IPv6.
    pub fn powerlink(self, interface: impl ToString, config: impl Into<Config>) -> Self {
        let config = config.into();
        self.engine(INFO, interface.to_string(), move |host| {
            let socket = RawSocket::open(INFO.name, &host.place, ETHERTYPE, GROUPS)?;
            let config = config.with_link(host.session);
            let node = host.build(|device| Node::new(config, socket.mac(), device))?;
            Ok(Powerlink { node, socket })
        })
    }
}

struct Powerlink {
    node: Node,
    socket: RawSocket,
}

impl<D: Application + Send> Engine<D> for Powerlink {
    const OWN_THREAD: bool = true;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        self.node.set_mac(self.socket.mac());
        // Every node's frames come by, so the device is locked only when something is due.
        if host.device.now() >= self.node.poll_at() {
            host.device.poll(|device, now| self.node.poll(now, device));
        }
        Wake::at(self.node.poll_at())
    }

    async fn receive(&mut self, host: &Host<D>) {
        let frame = self.socket.receive().await;
        let answer = host.device.request(|device, now| self.node.receive(now, frame, device));
        // No other node sends in our time slot. If another frame is waiting, the slot is over.
        let is_sent = answer.is_some_and(|it| !self.socket.has_more() && self.socket.send(it));
        host.monitor.received(1);
        host.monitor.sent(is_sent.into());
    }

    fn state(&self) -> &'static str {
        match self.node.state() {
            State::Operational if self.node.has_outputs() => EXCHANGING,
            State::Operational => "started, but the managing node's outputs are not valid",
            State::Stopped => "stopped by the managing node",
            State::PreOperational1 => "the cycle has not begun, or has been lost",
            State::PreOperational2 | State::ReadyToOperate => {
                "the managing node has not started it: check the node id and the XDD file"
            }
            _ => "no managing node is heard: check the cable",
        }
    }

    fn take_refusal(&mut self) -> Option<impl Display> {
        self.node.take_trouble()
    }
}

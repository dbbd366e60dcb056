//! A POWERLINK controlled node on a network interface.

use std::convert::Infallible;

use tarebus_device::{Bus, Image, Link};
use tarebus_powerlink::{Application, Config, ETHERTYPE, GROUPS, Node, State};

use crate::{
    Error, Handle, Runner,
    buses::cyclic::Timer,
    ports::ethernet::{self, wire::Wire},
    runtime::monitor::{EXCHANGING, Monitor},
};

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves POWERLINK on a network interface. This takes CAP_NET_RAW.
    ///
    /// The host must send nothing else there, so give the interface no IP address, and no IPv6.
    pub fn powerlink(self, interface: impl ToString, config: impl Into<Config>) -> Self {
        let (interface, config) = (interface.to_string(), config.into());
        self.step(move |running| {
            running.spawn_apart("powerlink", |running, timer| {
                let explain = |cause| ethernet::explain(Bus::Powerlink, &interface, cause);
                let wire = Wire::open(&interface, ETHERTYPE, GROUPS)
                    .map_err(explain)?
                    .logging_as(Bus::Powerlink);
                let (link, monitor) = running.add(Link::CYCLIC, "powerlink", interface, None)?;
                let (config, mac) = (config.with_link(link), wire.mac());
                let node = running.device.read(|device| Node::new(config, mac, device));
                let node = node.map_err(|cause| Error::config("cannot serve POWERLINK", cause))?;
                Ok(serve(wire, node, running.handle(), timer, monitor.counting_frames()))
            })
        })
    }
}

async fn serve<D: Application>(
    mut wire: Wire,
    mut node: Node,
    device: Handle<D>,
    timer: Timer,
    monitor: Monitor,
) -> Infallible {
    loop {
        report(&mut node, &monitor);
        node.set_mac(wire.mac());
        tokio::select! {
            biased;
            frame = wire.receive() => {
                let answer = device.request(|device, now| node.receive(now, frame, device));
                // Nobody speaks in our turn, so after another frame it is over.
                let is_sent = answer.is_some_and(|answer| !wire.has_more() && wire.send(answer));
                monitor.received(1);
                monitor.sent(is_sent.into());
                // Other nodes' frames may keep the timer from ever having its turn.
                if device.now() < node.poll_at() {
                    continue;
                }
            }
            () = timer.until(&device, node.poll_at()) => {}
        }
        device.poll(|device, now| node.poll(now, device));
    }
}

fn report(node: &mut Node, monitor: &Monitor) {
    node.take_trouble().into_iter().for_each(|trouble| monitor.warn(trouble));
    let state = match node.state() {
        State::Operational if node.has_outputs() => EXCHANGING,
        State::Operational => "started, but the managing node's outputs are not valid",
        State::Stopped => "stopped by the managing node",
        State::PreOperational1 => "the cycle has not begun, or has been lost",
        State::PreOperational2 | State::ReadyToOperate => {
            "the managing node has not started it: check the node id and the XDD file"
        }
        _ => "no managing node is heard: check the cable",
    };
    monitor.show(Image::new(Bus::Powerlink), state);
}

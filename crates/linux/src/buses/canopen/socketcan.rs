//! CANopen on a SocketCAN interface.

use tarebus_canopen::{Application, BitRate, Config, Frame};
use tarebus_device::Link;

use super::{Bus, Node};
use crate::{
    Runner,
    ports::can::{Incoming, Interface},
};

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves CANopen on a SocketCAN interface, such as `can0`.
    ///
    /// Set the bit rate with `ip link`. With CAP_NET_ADMIN the node also takes its bit rate from
    /// LSS, and restarts a controller that is bus-off; without it, give the interface `restart-ms`.
    pub fn canopen(self, interface: impl ToString, config: impl Into<Config>) -> Self {
        let (name, config) = (interface.to_string(), config.into());
        self.step(move |running| {
            let bus = Interface::open(name.clone())?;
            let link = running.add(Link::CANOPEN, "can", name.clone(), None)?;
            running.add_node(bus, &name, config, link)
        })
    }
}

impl Bus for Interface {
    async fn receive(&mut self) -> Incoming<Frame> {
        loop {
            match Interface::receive(self).await {
                Incoming::Event(event) => return Incoming::Event(event),
                Incoming::Frame(frame) => {
                    if let Some(frame) = Frame::from_driver(&frame) {
                        return Incoming::Frame(frame);
                    }
                }
            }
        }
    }

    fn send(&mut self, frame: &Frame) -> bool {
        frame.convert().is_some_and(|frame| Interface::send(self, &frame))
    }

    fn follow(&mut self, node: &Node, new_rate: Option<BitRate>) {
        self.set_rate(new_rate.map(BitRate::bits_per_second));
        self.filter(|| node.identifiers());
    }
}

//! CANopen on a SocketCAN interface.

use tarebus_canopen::{Application, BitRate, Config, Frame};

use super::{CanPort, Canopen, INFO, Node};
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
        let config = config.into();
        self.engine(INFO, interface.to_string(), move |host| {
            Canopen::new(host, Interface::open(host.place.clone())?, host.place.clone(), config)
        })
    }
}

impl CanPort for Interface {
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

    fn configure(&mut self, node: &Node, new_rate: Option<BitRate>) {
        self.set_rate(new_rate.map(BitRate::bits_per_second));
        self.filter(|| node.identifiers());
    }
}

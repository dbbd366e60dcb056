//! A CANopen node on any CAN bus: [`socketcan`], or the virtual one of [`socketcand`].

mod socketcan;
mod socketcand;

use tarebus_canopen::{Application, BitRate, BusEvent, Config, Frame, NmtState, NodeId};
use tarebus_device::{
    Bus, Link,
    dictionary::{self, Abort, Address},
};

use super::{
    engine::{Engine, Records, Wake},
    host::{BusInfo, Host},
};
use crate::{
    Error,
    ports::can::{self, Incoming},
    runtime::monitor::{Monitor, Unit},
};

type Node = tarebus_canopen::Node<8>;

const INFO: BusInfo = BusInfo {
    id: "can",
    name: "CANopen",
    session: Link::CANOPEN,
    image: Bus::Other,
    unit: Unit::Frames,
};
/// After this many frames in a row, other tasks get their turn.
const BURST: usize = 128;
const PASSIVE: &str = "error-passive: check the cable, the terminators and the bit rate";

/// A real or a virtual CAN bus.
trait CanPort: Send + 'static {
    /// Must be safe to cancel.
    fn receive(&mut self) -> impl Future<Output = Incoming<Frame>> + Send;

    /// Returns whether the frame was taken.
    fn send(&mut self, frame: &Frame) -> bool;

    /// Applies the identifiers and the bit rate that masters have set in the node.
    fn configure(&mut self, _node: &Node, _new_rate: Option<BitRate>) {}
}

struct Canopen<P> {
    node: Node,
    port: P,
    /// The node's parameters are in the state file `canopen-NAME`.
    name: String,
    /// The node id in the configuration. A stored id replaces it.
    configured_id: Option<NodeId>,
    bus_error: Option<&'static str>,
    /// Whether the transmit queue was full at the last poll.
    is_blocked: bool,
}

impl<P: CanPort> Canopen<P> {
    fn new(
        host: &Host<impl Application>,
        port: P,
        name: String,
        config: Config,
    ) -> Result<Self, Error> {
        if host.device.read(|device| dictionary::objects(device).next().is_none()) {
            let cause = "the device's profile has no CANopen objects";
            return Err(
                Error::config(host.cannot_serve(), cause).remedy("choose another profile or bus")
            );
        }
        let node = host.build(|device| Node::new(config.with_link(host.session), device))?;
        Ok(Self { configured_id: node.id(), node, port, name, bus_error: None, is_blocked: false })
    }
}

impl<D: Application + Send, P: CanPort> Engine<D> for Canopen<P> {
    const OWN_THREAD: bool = false;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        self.is_blocked = false;
        let wake = host.device.poll(|device, now| {
            for _ in 0..BURST {
                let Some(frame) = self.node.poll(now, device) else { break };
                if !self.port.send(&frame) {
                    self.node.put_back(frame);
                    self.is_blocked = true;
                    return Wake::at(now + can::SEND_AGAIN);
                }
                host.monitor.sent(1);
                note_abort(&frame, &host.monitor);
            }
            Wake::on_change_or_at(self.node.poll_at())
        });
        let new_rate = self.node.take_bit_rate();
        self.port.configure(&self.node, new_rate);
        wake
    }

    async fn receive(&mut self, host: &Host<D>) {
        let incoming = self.port.receive().await;
        host.device.request(|device, now| match incoming {
            Incoming::Frame(frame) => {
                host.monitor.received(1);
                self.node.receive(now, &frame, device);
            }
            Incoming::Event(event) => {
                self.bus_error = match event {
                    BusEvent::Off => Some(can::OFF),
                    BusEvent::Passive => Some(PASSIVE),
                    BusEvent::Active => None,
                    _ => self.bus_error,
                };
                self.node.bus_event(now, event, device);
            }
        });
    }

    fn state(&self) -> &'static str {
        self.bus_error.unwrap_or(match self.node.state() {
            _ if self.is_blocked => can::UNHEARD,
            NmtState::Initialising => "waiting for a node id",
            NmtState::Stopped => "stopped by the master",
            NmtState::Operational => "operational",
            NmtState::PreOperational => "pre-operational: no PDOs until the master starts the node",
        })
    }

    fn records(&mut self) -> Option<Records<'_>> {
        Some(Records { owner: &mut self.node, name: &self.name })
    }

    fn start(&mut self, _: &Host<D>) -> Result<(), Error> {
        if self.node.id() != self.configured_id {
            let id = self.node.id().map_or("none".into(), |id| id.to_string());
            tracing::warn!(
                "the node id is {id}, as an LSS master stored it in the state file canopen-{}",
                self.name
            );
        }
        Ok(())
    }
}

/// Shows an SDO abort on the web page. It is not logged, because masters provoke aborts when they
/// scan the dictionary.
fn note_abort(frame: &Frame, monitor: &Monitor) {
    const SDO_REPLIES: std::ops::Range<u16> = 0x581..0x600;
    if let [0x80, low, high, sub, a, b, c, d] = *embedded_can::Frame::data(frame)
        && SDO_REPLIES.contains(&frame.can_id())
        && let Some(abort) = Abort::from_code(u32::from_le_bytes([a, b, c, d]))
    {
        let address = Address::new(u16::from_le_bytes([low, high]), sub);
        monitor.refused(format_args!(
            "the SDO for {address} got abort {:08X}h: {abort}",
            abort.code()
        ));
    }
}

//! A CANopen node on any CAN bus: [`socketcan`], or the virtual one of [`socketcand`].

mod socketcan;
mod socketcand;

use std::convert::Infallible;

use tarebus_base::Instant;
use tarebus_canopen::{Application, BitRate, BusEvent, Config, Frame, NmtState};
use tarebus_device::{
    Link,
    dictionary::{self, Abort, Address},
};

use crate::{
    Error, Handle, Running,
    ports::can::{self, Incoming},
    runtime::{monitor::Monitor, storage::Keeper},
};

type Node = tarebus_canopen::Node<8>;

/// After this many frames in a row, other tasks get their turn.
const BURST: usize = 128;

trait Bus: Send + 'static {
    /// Must be safe to cancel.
    fn receive(&mut self) -> impl Future<Output = Incoming<Frame>> + Send;

    /// Returns whether the frame was taken.
    fn send(&mut self, frame: &Frame) -> bool;

    /// Follows what masters have changed in the node.
    fn follow(&mut self, node: &Node, new_rate: Option<BitRate>) {
        let _ = (node, new_rate);
    }
}

impl<D: Application + Send + 'static> Running<D> {
    /// Runs a node on `bus`, with its parameters in the state file `canopen-NAME`.
    fn add_node(
        &mut self,
        bus: impl Bus,
        name: &str,
        config: Config,
        (link, monitor): (Link, Monitor),
    ) -> Result<(), Error> {
        let what = "cannot serve CANopen";
        let mut node = self.device.read(|device| match dictionary::objects(device).next() {
            Some(_) => Node::new(config.with_link(link), device)
                .map_err(|cause| Error::config(what, cause)),
            None => Err(Error::config(what, "the device's profile has no CANopen objects")
                .remedy("choose another profile or bus")),
        })?;
        let configured = node.id();
        let mut keeper = self.keeper(name);
        // A node that has lost its id must not come up under another's.
        keeper.open(&mut node).map_err(|(_, error)| error)?;
        if node.id() != configured {
            let id = node.id().map_or("none".into(), |id| id.to_string());
            tracing::warn!(
                "the node id is {id}, as an LSS master stored it in the state file canopen-{name}"
            );
        }
        self.tasks.spawn(drive(bus, node, self.handle(), keeper, monitor.counting_frames()));
        Ok(())
    }
}

async fn drive<D: Application>(
    mut bus: impl Bus,
    mut node: Node,
    mut device: Handle<D>,
    mut keeper: Keeper,
    monitor: Monitor,
) -> Infallible {
    let mut trouble = None;
    loop {
        let (deadline, blocked) =
            device.poll(|device, now| transmit(&mut bus, &mut node, device, now, &monitor));
        let unheard = blocked.then_some(can::UNHEARD);
        monitor.report().state = trouble.or(unheard).unwrap_or(match node.state() {
            NmtState::Initialising => "waiting for a node id",
            NmtState::Stopped => "stopped by the master",
            NmtState::Operational => "operational",
            NmtState::PreOperational => "pre-operational: no PDOs until the master starts the node",
        });
        keeper.begin(&mut node);
        let new_rate = node.take_bit_rate();
        bus.follow(&node, new_rate);
        tokio::select! {
            incoming = bus.receive() => device.request(|device, now| match incoming {
                Incoming::Frame(frame) => {
                    monitor.received(1);
                    node.receive(now, &frame, device);
                }
                Incoming::Event(event) => {
                    trouble = match event {
                        BusEvent::Off => Some(can::OFF),
                        BusEvent::Passive => Some("error-passive: check the cable, the terminators and the bit rate"),
                        BusEvent::Active => None,
                        _ => trouble,
                    };
                    node.bus_event(now, event, device);
                }
            }),
            report = keeper.finished() => report(&mut node),
            () = device.wait(deadline, !blocked) => {}
        }
    }
}

/// Sends what is due. Returns when to come back, and whether the bus refused a frame.
fn transmit(
    bus: &mut impl Bus,
    node: &mut Node,
    device: &mut impl Application,
    now: Instant,
    monitor: &Monitor,
) -> (Instant, bool) {
    for _ in 0..BURST {
        let Some(frame) = node.poll(now, device) else { break };
        if !bus.send(&frame) {
            node.put_back(frame);
            return (now + can::SEND_AGAIN, true);
        }
        monitor.sent(1);
        note_abort(&frame, monitor);
    }
    (node.poll_at(), false)
}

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

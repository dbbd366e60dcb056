//! The stack as its host sees it.

use core::net::SocketAddrV4;

use tarebus_base::Instant;
use tarebus_device::{Identity, Image, Unfit};
use tarebus_support::Writer;

use crate::{
    Address, Application, Config, Refusal, StationName,
    config::Ids,
    context::Context,
    dcp::{self, Dcp},
    ethernet::{self, DCP_GROUP, Frame, MAX_FRAME, MIN_FRAME, Mac},
    lldp::Lldp,
    memory::Memory,
    relation::Relation,
    rpc::Server,
    slots::Slots,
};

/// Something to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outgoing<'a> {
    /// An Ethernet frame, without its checksum.
    Frame(&'a [u8]),
    /// A datagram from UDP [`PORT`](crate::PORT), and where it goes.
    Datagram(SocketAddrV4, &'a [u8]),
}

/// How far a device has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// No controller can find it, for want of a name.
    Unnamed,
    /// No controller has connected.
    Waiting,
    /// A controller is starting it up.
    Starting,
    /// Inputs go out, but the controller is stopped or its outputs are not good.
    Idle,
    /// The controller's outputs act.
    Running,
}

/// Who and where the device is: what all its protocols share.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) config: Config,
    pub(crate) identity: Identity,
    pub(crate) ids: Ids,
    pub(crate) mac: Mac,
    pub(crate) slots: Slots,
    pub(crate) name: StationName,
    pub(crate) address: Address,
    /// What the host has yet to give its word on.
    pub(crate) wanted: Option<Address>,
    pub(crate) memory: Memory,
    pub(crate) lldp: Lldp,
    pub(crate) refusal: Option<Refusal>,
}

/// The PROFINET stack of one device, for one controller.
///
/// It is [`Persistent`](tarebus_base::storage::Persistent). Without storage, what is to be permanent
/// is accepted, and lasts until the next start.
#[derive(Clone, Debug)]
pub struct IoDevice {
    pub(crate) node: Node,
    dcp: Dcp,
    server: Server,
    context: Context,
    buffer: [u8; MAX_FRAME],
}

impl IoDevice {
    /// The stack for `device`, on an interface with this `mac` address. Fails if the device's image
    /// or identity does not fit the bus.
    pub fn new(config: Config, mac: [u8; 6], device: &impl Application) -> Result<Self, Unfit> {
        let node = Node {
            slots: Slots::new(device)?,
            ids: config.ids(device.identity())?,
            identity: *device.identity(),
            mac,
            name: config.name.clone(),
            config,
            address: Address::NONE,
            wanted: None,
            memory: Memory::new(),
            lldp: Lldp::default(),
            refusal: None,
        };
        let (dcp, server, context) = Default::default();
        Ok(Self { node, dcp, server, context, buffer: [0; MAX_FRAME] })
    }

    /// Says that the interface has another MAC address, as after an adapter was replaced.
    pub fn set_mac(&mut self, mac: [u8; 6]) {
        self.node.mac = mac;
    }

    /// Takes an Ethernet frame of [`ETHERTYPE`](crate::ETHERTYPE) or
    /// [`LLDP_ETHERTYPE`](crate::LLDP_ETHERTYPE).
    pub fn receive_frame(&mut self, now: Instant, frame: &[u8], device: &mut impl Application) {
        self.context.watch(now, &mut self.node, device);
        let Some(mut frame) = Frame::parse(frame).filter(|it| it.from != self.node.mac) else {
            return;
        };
        if frame.ethertype == ethernet::LLDP {
            return self.node.lldp.receive(now, frame);
        }
        let is_ours = frame.to == self.node.mac;
        match frame.data.u16().filter(|_| frame.ethertype == ethernet::PROFINET) {
            Some(id @ (dcp::IDENTIFY | dcp::GET_OR_SET))
                if is_ours || (frame.to, id) == (DCP_GROUP, dcp::IDENTIFY) =>
            {
                let is_busy = self.context.relation.is_some();
                self.dcp.receive(now, (id, frame), &mut self.node, is_busy);
            }
            Some(id) if is_ours => self.context.receive(now, (id, frame), &mut self.node, device),
            _ => {}
        }
    }

    /// Takes a datagram that has come to UDP [`PORT`](crate::PORT). Call [`poll`](Self::poll)
    /// before the next one.
    pub fn receive_datagram(
        &mut self,
        now: Instant,
        from: SocketAddrV4,
        datagram: &[u8],
        device: &mut impl Application,
    ) {
        self.context.watch(now, &mut self.node, device);
        self.server.receive(now, (from, datagram), &mut self.context, &mut self.node, device);
    }

    /// Does what is due, and returns the next thing to send. Call it until there is none: by
    /// [`poll_at`](Self::poll_at), and after any other method that changes the stack.
    pub fn poll(&mut self, now: Instant, device: &mut impl Application) -> Option<Outgoing<'_>> {
        let Self { node, dcp, server, context, buffer } = self;
        context.watch(now, node, device);
        node.lldp.watch(now);
        if server.is_due(node) {
            return server.reply().map(|(to, datagram)| Outgoing::Datagram(to, datagram));
        }
        let mut out = Writer::big(buffer);
        if context.poll_frame(now, node, device, &mut out)
            || dcp.poll(now, node, &mut out)
            || Lldp::poll(now, node, &mut out)
        {
            out.pad_to(MIN_FRAME);
            return out.finish().map(Outgoing::Frame);
        }
        let to = context.poll_call(now, node, &mut out)?;
        out.finish().map(|datagram| Outgoing::Datagram(to, datagram))
    }

    /// When [`poll`](Self::poll) next has work to do.
    pub fn poll_at(&self) -> Instant {
        self.context.poll_at().min(self.dcp.poll_at()).min(self.node.lldp.due_at)
    }

    /// The address that a master has asked for, or that was stored. The master gets its answer once
    /// the host has called [`set_address`](Self::set_address).
    pub fn wanted_address(&self) -> Option<Address> {
        self.node.wanted
    }

    /// Says which address the host has now. If another one is wanted, that is refused.
    pub fn set_address(&mut self, address: Address) {
        let wanted = self.node.wanted.take();
        let granted = wanted.filter(|wanted| wanted.is_like(address));
        if granted.is_some() || !self.node.address.is_like(address) {
            self.node.address = granted.unwrap_or(address);
            self.node.lldp.due_at = Instant::ZERO;
        }
        if wanted.is_some() {
            self.dcp.finish_address(granted, &mut self.node);
        }
    }

    /// Its name.
    pub fn name(&self) -> &StationName {
        &self.node.name
    }

    /// Whether somebody is looking for this device, which it should show by flashing a light at 1 Hz.
    pub fn is_signalling(&self, now: Instant) -> bool {
        now < self.dcp.signal_until
    }

    /// How far it has come.
    pub fn state(&self) -> State {
        let idle = if self.node.name.as_str().is_empty() { State::Unnamed } else { State::Waiting };
        self.context.relation.as_ref().map_or(idle, Relation::state)
    }

    /// The modules that the controller has.
    pub fn image(&self) -> Option<Image> {
        self.context.relation.as_ref().map(|relation| relation.cyclic.image)
    }

    /// The latest refusal or abort, if there has been one since the last call.
    pub fn take_refusal(&mut self) -> Option<Refusal> {
        self.node.refusal.take()
    }

    /// Ends the connection. The next [`poll`](Self::poll) tells the controller.
    pub fn stop(&mut self, device: &mut impl Application) {
        self.context.abort(Refusal::STOPPED, &mut self.node, device);
    }
}

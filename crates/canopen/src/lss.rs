//! The layer setting services of CiA 305: node id and bit rate, set over the bus.

use core::task::Poll;

use tarebus_base::{Duration, Instant, Ticket};

use crate::{Application, BitRate, Frame, NmtState, NodeId, frame::base, services::Services};

const SWITCH_GLOBAL: u8 = 0x04;
const CONFIGURE_NODE_ID: u8 = 0x11;
const CONFIGURE_BIT_TIMING: u8 = 0x13;
const ACTIVATE_BIT_TIMING: u8 = 0x15;
const STORE: u8 = 0x17;
/// The first of four, one for each part of the identity.
const SWITCH_SELECTIVE: u8 = 0x40;
const SELECTED: u8 = 0x44;
/// The first of six: vendor, product, and the bounds of revision and serial number.
const IDENTIFY: u8 = 0x46;
const IDENTIFY_UNCONFIGURED: u8 = 0x4C;
const IDENTIFIED: u8 = 0x4F;
const UNCONFIGURED: u8 = 0x50;
const FAST_SCAN: u8 = 0x51;
/// The first of four, one for each part of the identity.
const INQUIRE: u8 = 0x5A;
const INQUIRE_NODE_ID: u8 = 0x5E;

const NO_NODE_ID: u8 = 0xFF;
const RESTART_SCAN: u8 = 0x80;

// The error codes in replies.
const SUCCESS: u32 = 0;
const UNSUPPORTED: u32 = 1;
const MEDIUM_FAILED: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lss {
    pub(crate) configuring: bool,
    /// The id that the next communication reset brings.
    pub(crate) pending_id: Option<NodeId>,
    pub(crate) pending_rate: Option<BitRate>,
    /// A rate that the host has yet to give to its controller.
    pub(crate) new_rate: Option<BitRate>,
    /// The command that would continue a selection or an identification that matches so far.
    expected: u8,
    /// The part of the identity that a fast scan has reached.
    scanning: u8,
    reply: Option<(u8, u32)>,
    storing: Option<Ticket>,
    switch_at: Option<Instant>,
    /// Nothing is sent while the nodes change their bit rate.
    pub(crate) silent_until: Instant,
}

impl Lss {
    pub(crate) fn new(pending_id: Option<NodeId>) -> Self {
        Self {
            configuring: false,
            pending_id,
            pending_rate: None,
            new_rate: None,
            expected: 0,
            scanning: 0,
            reply: None,
            storing: None,
            switch_at: None,
            silent_until: Instant::ZERO,
        }
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.switch_at.unwrap_or(Instant::NEVER)
    }

    /// Follows a sequence of commands from `first` to `last`. Returns whether all have matched.
    fn follow(&mut self, command: u8, first: u8, last: u8, matches: bool) -> bool {
        let so_far = matches && (command == first || command == self.expected);
        self.expected = if so_far { command + 1 } else { 0 };
        so_far && command == last
    }

    fn fast_scan(
        &mut self,
        identity: [u32; 4],
        value: u32,
        [bit, part, next]: [u8; 3],
    ) -> Option<(u8, u32)> {
        if bit == RESTART_SCAN {
            self.scanning = 0;
            return Some((IDENTIFIED, 0));
        }
        let own = identity.get(usize::from(part)).filter(|_| part == self.scanning && next < 4)?;
        ((own ^ value).checked_shr(bit.into())? == 0).then(|| {
            self.scanning = next;
            self.configuring = bit == 0 && next < part;
            (IDENTIFIED, 0)
        })
    }
}

impl<const N: usize> Services<N> {
    pub(crate) fn receive_lss(
        &mut self,
        now: Instant,
        request: &[u8; 8],
        device: &mut dyn Application,
    ) {
        let &[command, a, b, c, d, scan @ ..] = request;
        let value = u32::from_le_bytes([a, b, c, d]);
        let own = self.identity;
        let identity = [own.vendor_id, own.product_code, own.revision, own.serial_number];
        let part = |first: u8| identity.get(usize::from(command - first)).copied();
        let unconfigured = self.state == NmtState::Initialising;
        let lss = &mut self.lss;

        let reply = match (command, lss.configuring) {
            (SWITCH_GLOBAL, _) if a <= 1 => {
                lss.configuring = a == 1;
                if a == 0 && unconfigured && lss.pending_id.is_some() {
                    self.reset_communication(now, device);
                }
                None
            }
            (SWITCH_SELECTIVE..SELECTED, false) => {
                lss.configuring = lss.follow(
                    command,
                    SWITCH_SELECTIVE,
                    SELECTED - 1,
                    part(SWITCH_SELECTIVE) == Some(value),
                );
                lss.configuring.then_some((SELECTED, 0))
            }
            (IDENTIFY..IDENTIFY_UNCONFIGURED, _) => {
                let matches = match command - IDENTIFY {
                    0 | 1 => part(IDENTIFY) == Some(value),
                    2 => own.revision >= value,
                    3 => own.revision <= value,
                    4 => own.serial_number >= value,
                    _ => own.serial_number <= value,
                };
                lss.follow(command, IDENTIFY, IDENTIFY_UNCONFIGURED - 1, matches)
                    .then_some((IDENTIFIED, 0))
            }
            (IDENTIFY_UNCONFIGURED, _) if unconfigured && lss.pending_id.is_none() => {
                Some((UNCONFIGURED, 0))
            }
            (FAST_SCAN, false) if unconfigured => lss.fast_scan(identity, value, scan),
            (INQUIRE..INQUIRE_NODE_ID, true) => part(INQUIRE).map(|value| (command, value)),
            (INQUIRE_NODE_ID, true) => {
                Some((command, if unconfigured { NO_NODE_ID.into() } else { self.parameters.node }))
            }
            (_, true) => self.configure(now, command, [a, b]).map(|error| (command, error)),
            (_, false) => None,
        };
        self.lss.reply = reply.or(self.lss.reply);
    }

    /// The configuration services. Returns the error code, if there is to be a reply now.
    fn configure(&mut self, now: Instant, command: u8, data: [u8; 2]) -> Option<u32> {
        let lss = &mut self.lss;
        match (command, data) {
            (CONFIGURE_NODE_ID, [id @ (1..=127 | NO_NODE_ID), _]) => {
                lss.pending_id = NodeId::new(id).ok()
            }
            (CONFIGURE_BIT_TIMING, [0, index]) if BitRate::from_index(index).is_some() => {
                lss.pending_rate = BitRate::from_index(index);
            }
            (ACTIVATE_BIT_TIMING, delay) => {
                let delay = Duration::from_millis(u16::from_le_bytes(delay).into());
                (lss.switch_at, lss.silent_until) = (Some(now + delay), now + delay + delay);
                return None;
            }
            (STORE, _) if self.memory.saves.is_open() => {
                (self.memory.id, self.memory.bit_rate) = (Some(lss.pending_id), lss.pending_rate);
                lss.storing = self.memory.saves.request();
                return None;
            }
            (CONFIGURE_NODE_ID | CONFIGURE_BIT_TIMING | STORE, _) => return Some(UNSUPPORTED),
            _ => return None,
        }
        Some(SUCCESS)
    }

    pub(crate) fn watch_bit_timing(&mut self, now: Instant) {
        if self.lss.switch_at.take_if(|at| now >= *at).is_some() {
            self.lss.new_rate = self.lss.pending_rate;
        }
    }

    pub(crate) fn next_lss_reply(&mut self) -> Option<Frame> {
        let (command, value) = self.lss.reply.take().or_else(|| {
            let Poll::Ready(durable) = self.memory.saves.outcome(self.lss.storing?) else {
                return None;
            };
            self.lss.storing = None;
            Some((STORE, if durable { SUCCESS } else { MEDIUM_FAILED }))
        })?;
        let [a, b, c, d] = value.to_le_bytes();
        Some(Frame::full(base::LSS_REPLY, [command, a, b, c, d, 0, 0, 0]))
    }
}

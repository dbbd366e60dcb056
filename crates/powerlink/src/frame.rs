//! The frames that a controlled node heeds, and the head of those that it sends.

use tarebus_device::support::{Reader, Writer};

use crate::NodeId;

/// The type of POWERLINK's Ethernet frames.
pub const ETHERTYPE: u16 = 0x88AB;
/// The multicast addresses that a node must hear: those of SoC, SoA and ASnd.
pub const GROUPS: &[[u8; 6]] = &[group(1), group(3), group(4)];

pub(crate) const MIN_FRAME: usize = 60;
/// With the least that every network allows an ASnd.
pub(crate) const MAX_FRAME: usize = 14 + 300;

const SOC: u8 = 1;
const PREQ: u8 = 3;
const PRES: u8 = 4;
const SOA: u8 = 5;
const ASND: u8 = 6;

const MANAGER: u8 = 0xF0;
pub(crate) const BROADCAST: u8 = 0xFF;

// Services, as an SoA invites to them or an ASnd carries them.
pub(crate) const IDENT: u8 = 1;
pub(crate) const STATUS: u8 = 2;
const COMMAND: u8 = 4;
pub(crate) const SDO: u8 = 5;
pub(crate) const UNSPECIFIED: u8 = 0xFF;

// The first byte of flags.
pub(crate) const READY: u8 = 0x01;
pub(crate) const EXCEPTION_RESET: u8 = 0x02;
pub(crate) const EXCEPTION_ACKNOWLEDGE: u8 = 0x04;
pub(crate) const EXCEPTION_CLEAR: u8 = 0x08;
pub(crate) const EXCEPTION_NEW: u8 = 0x10;
/// The second: one frame of the generic priority is waiting.
pub(crate) const WANTS_TO_SEND: u8 = 3 << 3 | 1;

const fn group(last: u8) -> [u8; 6] {
    [0x01, 0x11, 0x1E, 0, 0, last]
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Message<'a> {
    StartOfCycle,
    Poll {
        flags: u8,
        version: u8,
        outputs: &'a [u8],
    },
    /// An SoA, and the service that it invites this node to, if any.
    Invitation {
        flags: u8,
        service: Option<u8>,
    },
    Command {
        code: u8,
        list: &'a [u8],
    },
    Sdo {
        from: u8,
        data: &'a [u8],
    },
}

impl<'a> Message<'a> {
    /// What `frame` says to this node, if anything.
    pub(crate) fn parse(frame: &'a [u8], NodeId(own): NodeId) -> Option<Self> {
        let mut frame = Reader::little(frame.get(12..)?.strip_prefix(&ETHERTYPE.to_be_bytes())?);
        let [kind, to, from, first] = frame.array()?;
        let is_for_all = to == BROADCAST;
        Some(match (kind & 0x7F, from, first) {
            (SOC, MANAGER, _) => Self::StartOfCycle,
            (PREQ, MANAGER, _) if to == own => {
                let [flags, _, version, _] = frame.array()?;
                let size = frame.u16()?;
                Self::Poll { flags, version, outputs: frame.take(size)? }
            }
            (SOA, MANAGER, _) => {
                let [flags, _, service, target] = frame.array()?;
                Self::Invitation { flags, service: (target == own).then_some(service) }
            }
            (ASND, MANAGER, COMMAND) if to == own || is_for_all => {
                let [code, _] = frame.array()?;
                Self::Command { code, list: frame.rest() }
            }
            (ASND, _, SDO) if to == own => Self::Sdo { from, data: frame.rest() },
            _ => return None,
        })
    }
}

/// Who sends a frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sender(pub(crate) [u8; 6], pub(crate) NodeId);

impl Sender {
    pub(crate) fn begin_poll_response(self, frame: &mut Writer<'_>) {
        self.begin(group(2), [PRES, BROADCAST], frame);
    }

    pub(crate) fn begin_asynchronous(self, to: u8, service: u8, frame: &mut Writer<'_>) {
        self.begin(group(4), [ASND, to], frame);
        frame.u8(service);
    }

    fn begin(self, group: [u8; 6], kind_and_to: [u8; 2], frame: &mut Writer<'_>) {
        let Self(mac, NodeId(own)) = self;
        frame.bytes(&group).bytes(&mac).bytes(&ETHERTYPE.to_be_bytes()).bytes(&kind_and_to).u8(own);
    }
}

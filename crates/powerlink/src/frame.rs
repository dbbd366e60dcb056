//! Checks the frames that a controlled node receives, and begins the frames that it sends.

use tarebus_support::Writer;
use zerocopy::{FromBytes, IntoBytes};

use crate::{
    NodeId,
    wire::{FrameHeader, NmtCommandHeader, PollHeader, Soa},
};

/// The type of POWERLINK's Ethernet frames.
pub const ETHERTYPE: u16 = 0x88AB;
/// The multicast addresses that a node must hear: those of SoC, SoA and ASnd.
pub const GROUPS: &[[u8; 6]] = &[group(1), group(3), group(4)];

pub(crate) const MIN_FRAME: usize = 60;
/// The Ethernet header, and the 300 bytes that every network allows an ASnd.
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

// The bits of the flags.
pub(crate) const READY: u8 = 0x01;
pub(crate) const EXCEPTION_RESET: u8 = 0x02;
pub(crate) const EXCEPTION_ACKNOWLEDGE: u8 = 0x04;
pub(crate) const EXCEPTION_CLEAR: u8 = 0x08;
pub(crate) const EXCEPTION_NEW: u8 = 0x10;
/// The PR and RS fields when one frame of the generic priority is waiting.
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
        let (header, rest) = FrameHeader::read_from_prefix(frame).ok()?;
        if header.ether_type.get() != ETHERTYPE {
            return None;
        }
        let FrameHeader { destination, source, .. } = header;
        let is_for_us = destination == own;
        Some(match (header.message_type & 0x7F, source, rest.split_first()?) {
            (SOC, MANAGER, _) => Self::StartOfCycle,
            (PREQ, MANAGER, _) if is_for_us => {
                let (preq, payload) = PollHeader::read_from_prefix(rest).ok()?;
                let outputs = payload.get(..preq.size.into())?;
                Self::Poll { flags: preq.flags, version: preq.pdo_version, outputs }
            }
            (SOA, MANAGER, _) => {
                let (soa, _) = Soa::read_from_prefix(rest).ok()?;
                let is_invited = soa.requested_service_target == own;
                Self::Invitation {
                    flags: soa.flags,
                    service: is_invited.then_some(soa.requested_service_id),
                }
            }
            // An ASnd begins with its service id.
            (ASND, MANAGER, (&COMMAND, data)) if is_for_us || destination == BROADCAST => {
                let (command, list) = NmtCommandHeader::read_from_prefix(data).ok()?;
                Self::Command { code: command.nmt_command_id, list }
            }
            (ASND, _, (&SDO, data)) if is_for_us => Self::Sdo { from: source, data },
            _ => return None,
        })
    }
}

/// Who sends a frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sender(pub(crate) [u8; 6], pub(crate) NodeId);

impl Sender {
    pub(crate) fn begin_poll_response(self, frame: &mut Writer<'_>) {
        self.begin(group(2), PRES, BROADCAST, frame);
    }

    pub(crate) fn begin_asynchronous(self, to: u8, service: u8, frame: &mut Writer<'_>) {
        self.begin(group(4), ASND, to, frame);
        frame.u8(service);
    }

    fn begin(self, group: [u8; 6], message_type: u8, destination: u8, frame: &mut Writer<'_>) {
        let Self(source_mac, NodeId(source)) = self;
        let header = FrameHeader {
            destination_mac: group,
            source_mac,
            ether_type: ETHERTYPE.into(),
            message_type,
            destination,
            source,
        };
        frame.bytes(header.as_bytes());
    }
}

//! The Ethernet header.

use tarebus_device::support::{Reader, Writer};

pub(crate) type Mac = [u8; 6];

pub(crate) const PROFINET: u16 = 0x8892;
pub(crate) const LLDP: u16 = 0x88CC;
const VLAN: u16 = 0x8100;

pub(crate) const DCP_GROUP: Mac = [0x01, 0x0E, 0xCF, 0, 0, 0];
pub(crate) const LLDP_GROUP: Mac = [0x01, 0x80, 0xC2, 0, 0, 0x0E];

/// The type of PROFINET's frames. A device has to get them with a priority tag or without.
pub const ETHERTYPE: u16 = PROFINET;
/// The multicast addresses that a device has to hear for those frames.
pub const GROUPS: &[[u8; 6]] = &[DCP_GROUP];
/// The type of the frames in which neighbours name themselves.
pub const LLDP_ETHERTYPE: u16 = LLDP;
/// The multicast addresses that a device has to hear for those.
pub const LLDP_GROUPS: &[[u8; 6]] = &[LLDP_GROUP];

/// Without the checksum, and with a tag.
pub(crate) const MAX_FRAME: usize = 1518;
pub(crate) const MIN_FRAME: usize = 60;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame<'a> {
    pub(crate) to: Mac,
    pub(crate) from: Mac,
    pub(crate) ethertype: u16,
    pub(crate) data: Reader<'a>,
}

impl<'a> Frame<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut data = Reader::big(bytes);
        let (to, from, ethertype) = (data.array()?, data.array()?, data.u16()?);
        let ethertype = if ethertype == VLAN { data.u16().and(data.u16())? } else { ethertype };
        is_unicast(from).then_some(Self { to, from, ethertype, data })
    }
}

pub(crate) fn is_unicast([first, ..]: Mac) -> bool {
    first & 1 == 0
}

/// Starts a PROFINET frame.
pub(crate) fn put(frame: &mut Writer<'_>, [to, from]: [Mac; 2], tag: Option<u16>, frame_id: u16) {
    frame.bytes(&to).bytes(&from);
    if let Some(tag) = tag {
        frame.u16(VLAN).u16(tag);
    }
    frame.u16(PROFINET).u16(frame_id);
}

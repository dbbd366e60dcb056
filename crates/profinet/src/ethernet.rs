//! The Ethernet header.

use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use crate::wire::{
    self,
    frames::{EthernetHeader, VlanTag},
};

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
        let header: EthernetHeader = wire::take(&mut data)?;
        let ethertype = match header.ether_type.get() {
            VLAN => wire::take::<VlanTag>(&mut data)?.ether_type.get(),
            untagged => untagged,
        };
        let (to, from) = (header.destination, header.source);
        is_unicast(from).then_some(Self { to, from, ethertype, data })
    }
}

pub(crate) fn is_unicast([first, ..]: Mac) -> bool {
    first & 1 == 0
}

/// Starts an Ethernet frame.
pub(crate) fn put_header(frame: &mut Writer<'_>, [destination, source]: [Mac; 2], ether_type: u16) {
    frame.bytes(EthernetHeader { destination, source, ether_type: ether_type.into() }.as_bytes());
}

/// Starts a PROFINET frame. `ends` are the destination and the source.
pub(crate) fn put(frame: &mut Writer<'_>, ends: [Mac; 2], tag: Option<u16>, frame_id: u16) {
    put_header(frame, ends, if tag.is_some() { VLAN } else { PROFINET });
    if let Some(tag) = tag {
        frame.bytes(VlanTag { tci: tag.into(), ether_type: PROFINET.into() }.as_bytes());
    }
    frame.u16(frame_id);
}

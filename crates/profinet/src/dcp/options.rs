//! The options of DCP, and this device's values for them.

use tarebus_support::Writer;

use crate::device::Node;

// The options, each with its suboption in the low byte.
const MAC: u16 = 0x0101;
pub(super) const IP: u16 = 0x0102;
const KIND: u16 = 0x0201;
pub(super) const NAME: u16 = 0x0202;
const IDS: u16 = 0x0203;
const ROLE: u16 = 0x0204;
const OPTIONS: u16 = 0x0205;
const ALIAS: u16 = 0x0206;
const INSTANCE: u16 = 0x0207;
pub(super) const BEGIN: u16 = 0x0501;
pub(super) const END: u16 = 0x0502;
pub(super) const SIGNAL: u16 = 0x0503;
pub(super) const RESULT: u16 = 0x0504;
pub(super) const FACTORY_SETTINGS: u16 = 0x0505;
pub(super) const RESET: u16 = 0x0506;
const ALL: u16 = 0xFFFF;

pub(super) const PROPERTIES: [u16; 7] = [OPTIONS, KIND, NAME, IDS, ROLE, INSTANCE, IP];
const OTHERS: [u16; 8] = [MAC, ALIAS, BEGIN, END, SIGNAL, FACTORY_SETTINGS, RESET, ALL];

/// Writes the value of an option, and returns whether it has one.
pub(super) fn put_value(option: u16, node: &Node, data: &mut Writer<'_>) -> bool {
    const IO_DEVICE: u16 = 0x0100;
    let kind = node.identity.product_name;
    match option {
        MAC => _ = data.bytes(&node.mac),
        IP => node.address.put(data),
        KIND => _ = data.text(kind, kind.chars().count().min(25), b' '),
        NAME => _ = data.bytes(node.name.as_str().as_bytes()),
        IDS => _ = data.u16(node.ids.vendor).u16(node.ids.device),
        ROLE => _ = data.u16(IO_DEVICE),
        INSTANCE => _ = data.u16(1),
        OPTIONS => PROPERTIES.iter().chain(&OTHERS).for_each(|&option| _ = data.u16(option)),
        _ => return false,
    }
    true
}

/// Whether the device passes one filter of an Identify request.
pub(super) fn matches((option, wanted): (u16, &[u8]), node: &Node) -> bool {
    let mut buffer = [0; 256];
    let mut own = Writer::big(&mut buffer);
    match option {
        ALL => true,
        ALIAS => node.lldp.neighbour.as_ref().is_some_and(|it| it.alias().eq(wanted)),
        _ => put_value(option, node, &mut own) && own.finish() == Some(wanted),
    }
}

//! The records that every device has.

use heapless::Vec;
use tarebus_support::Writer;
use zerocopy::IntoBytes;

use super::{Head, Records, maintenance};
use crate::{
    RecordError, Refusal,
    alarm::{self, APPEARS, CHANNEL_DIAGNOSIS, WHOLE_SUBMODULE},
    block,
    cyclic::GOOD,
    device::Node,
    lldp::{MAU, PORT_NAME},
    slots::{FIRST, HEAD, IMAGE, INTERFACE, PORT, Place, Submodule, put_identification},
    status::Outcome,
    wire::blocks::DiagnosisData,
};

impl Records<'_> {
    pub(super) fn read_standard(&self, head: &Head, data: &mut Writer<'_>) -> Outcome {
        let node = &*self.node;
        // The top four bits of an index say what it covers: a subslot, a slot, or everything.
        let covers = |place: Place| match head.index >> 12 {
            ..0xC => place == head.place,
            0xC | 0xD => place.0 == head.place.0,
            _ => true,
        };
        let covered: Vec<Submodule, 24> =
            node.slots.0.iter().copied().filter(|it| covers(it.place)).collect();
        if covered.is_empty() {
            return Err(Refusal::NO_SLOT);
        }
        let expected = self.relation.iter().flat_map(|it| it.cyclic.expected());
        match head.index.to_be_bytes() {
            [..0xF8, _] if head.api != 0 => return Err(Refusal::NO_API),
            [0x80 | 0xC0 | 0xE0, 0x00] => {
                let expected: Vec<_, 24> = expected.filter(|it| covers(it.place)).collect();
                block::put_version(data, 0x0012, 1, |it| put_identification(&expected, it));
            }
            [0x80 | 0xC0 | 0xE0, 0x01] | [0xF0, 0x00] => {
                block::put_version(data, 0x0013, 1, |it| put_identification(&covered, it));
            }
            [0xE0, 0x02] => node.slots.put_differences(expected, data),
            [0x80 | 0xC0 | 0xE0 | 0xF0, 0x0A..=0x0C] | [0xF8, 0x0C] if covers(FIRST) => {
                self.put_diagnosis(data)
            }
            // These records are empty: nothing in them has a diagnosis or needs maintenance.
            [0x80 | 0xC0 | 0xE0 | 0xF0, 0x0A..=0x0C | 0x10..=0x13] => {}
            [0x80, 0x28] => self.put_inputs(self.submodule(head)?, data)?,
            [0x80, 0x2A] if head.place == PORT => put_port(node, data),
            [0x80, 0x80] if head.place == INTERFACE => put_interface(node, data),
            [0xF8, 0x21] => block::put(data, 0x001A, |it| _ = it.u16(1).u32(0)),
            // Who has I&M data of its own, and who stands for the device.
            [0xF8, 0x40] => {
                let own = node.slots.get(HEAD).map(core::slice::from_ref).unwrap_or_default();
                for kind in [0x0030, 0x0032] {
                    block::put(data, kind, |it| put_identification(own, it));
                }
            }
            [0xF8, 0x41] => {
                let parts =
                    [(INTERFACE, put_interface as fn(&Node, &mut Writer<'_>)), (PORT, put_port)];
                for ((slot, subslot), put) in parts {
                    block::put(data, 0x0400, |it| {
                        put(node, it.u16(0).u32(0).u16(slot).u16(subslot))
                    });
                }
            }
            _ => maintenance::read(head.index, node, data)?,
        }
        Ok(())
    }

    fn put_diagnosis(&self, data: &mut Writer<'_>) {
        let faults = alarm::bits(self.device.faults());
        if faults != 0 {
            let header = DiagnosisData {
                api: 0.into(),
                slot_number: FIRST.0.into(),
                subslot_number: FIRST.1.into(),
                channel_number: WHOLE_SUBMODULE.into(),
                channel_properties: APPEARS.into(),
                user_structure_identifier: CHANNEL_DIAGNOSIS.into(),
            };
            block::put_version(data, 0x0010, 1, |it| {
                it.bytes(header.as_bytes());
                (0..16)
                    .filter(|bit| faults >> bit & 1 == 1)
                    .for_each(|bit| alarm::put_fault(bit, APPEARS, it));
            });
        }
    }

    fn put_inputs(&self, submodule: Submodule, data: &mut Writer<'_>) -> Outcome {
        let module =
            submodule.module().filter(|_| submodule.inputs != 0).ok_or(RecordError::Index)?;
        block::put(data, 0x0015, |it| {
            // Each status after its length: the consumer's, and the provider's.
            let inputs =
                it.bytes(&[1, GOOD, 1, GOOD]).u16(submodule.inputs).space(submodule.inputs.into());
            self.device
                .read_inputs(self.node.config.master_session, IMAGE.with_modules([module]), inputs)
                .ok();
        });
        Ok(())
    }
}

/// Writes each name after a byte that holds its length.
fn put_names(names: &[&[u8]], data: &mut Writer<'_>) {
    names.iter().for_each(|name| _ = data.u8(name.len() as u8).bytes(name));
}

fn put_interface(node: &Node, data: &mut Writer<'_>) {
    block::put(data, 0x0240, |it| {
        put_names(&[node.name.as_str().as_bytes()], it);
        block::align(it);
        node.address.put(it.bytes(&node.mac).u16(0));
    });
}

fn put_port(node: &Node, data: &mut Writer<'_>) {
    const LINK_UP: u16 = 1;
    const COPPER: u32 = 1;
    block::put(data, 0x020F, |it| {
        put_names(&[PORT_NAME], it.u16(0).u16(PORT.0).u16(PORT.1));
        block::align(it.u8(node.lldp.neighbour.is_some().into()));
        if let Some(neighbour) = &node.lldp.neighbour {
            put_names(&neighbour.names(), it);
            block::align(it);
            // The line's delay is not measured.
            it.u32(0).bytes(&neighbour.mac).u16(0);
        }
        // No boundaries.
        it.u16(MAU).zeros(10).u16(LINK_UP).u16(0).u32(COPPER);
    });
}

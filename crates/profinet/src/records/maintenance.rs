//! Identification and maintenance: I&M 0 to 3. All submodules share the device's.

use core::{fmt::Write, ops::Range};

use tarebus_support::{Reader, Writer, copy};
use zerocopy::IntoBytes;

use crate::{RecordError, block, device::Node, memory::TAGS, wire::blocks::Im0};

const IM0: u16 = 0xAFF0;
const IM0_BLOCK: u16 = 0x0020;

/// The block's type, and where its content is among the tags.
fn tag(index: u16) -> Result<(u16, Range<usize>), RecordError> {
    match index.wrapping_sub(IM0) {
        1 => Ok((IM0_BLOCK + 1, 0..54)),
        2 => Ok((IM0_BLOCK + 2, 54..70)),
        3 => Ok((IM0_BLOCK + 3, 70..TAGS)),
        _ => Err(RecordError::Index),
    }
}

pub(super) fn read(index: u16, node: &Node, data: &mut Writer<'_>) -> Result<(), RecordError> {
    if index != IM0 {
        let (kind, range) = tag(index)?;
        block::put(data, kind, |it| _ = it.bytes(node.memory.tags.get(range).unwrap_or_default()));
        return Ok(());
    }
    let identity = &node.identity;
    let mut serial = heapless::String::<10>::new();
    write!(serial, "{}", identity.serial_number).ok();
    let [major, minor] =
        [identity.revision >> 16, identity.revision & 0xFFFF].map(|it| it.min(255) as u8);
    const IO_MODULE: u16 = 3;
    let mut im0 = Im0 {
        vendor_id: node.ids.vendor.into(),
        im_hardware_revision: identity.hardware_version.parse::<u16>().unwrap_or(0).into(),
        im_software_revision: [b'V', major, minor, 0],
        im_profile_specific_type: IO_MODULE.into(),
        im_version: [1, 1],
        im_supported: 0b1110.into(),
        ..Im0::default()
    };
    put_text(identity.product_name, &mut im0.order_id);
    put_text(&serial, &mut im0.im_serial_number);
    block::put(data, IM0_BLOCK, |it| _ = it.bytes(im0.as_bytes()));
    Ok(())
}

/// Fills `field` with `text`, and with spaces after it.
fn put_text(text: &str, field: &mut [u8]) {
    let width = field.len();
    Writer::big(field).text(text, width, b' ');
}

pub(super) fn write(index: u16, data: &[u8], tags: &mut [u8; TAGS]) -> Result<(), RecordError> {
    if index == IM0 {
        return Err(RecordError::Denied);
    }
    let (kind, range) = tag(index)?;
    let (found, content) = block::take(&mut Reader::big(data)).ok_or(RecordError::Length)?;
    let place = tags.get_mut(range).filter(|it| it.len() == content.rest().len());
    match place {
        Some(place) if found == kind => copy(place, content.rest()),
        Some(_) => return Err(RecordError::Value),
        None => return Err(RecordError::Length),
    }
    Ok(())
}

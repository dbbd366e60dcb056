//! The blocks that requests, responses, records and alarms are made of.

use tarebus_support::{Reader, Writer};

use crate::{
    Refusal,
    status::Outcome,
    wire::{self, blocks::BlockHeader},
};

/// Added to the type of a request's block in the response.
pub(crate) const RESPONSE: u16 = 0x8000;
/// The bytes of a block's version, which the block's length includes.
const VERSION_SIZE: u16 = 2;

/// The next block: its type, and what follows its version.
pub(crate) fn take<'a>(data: &mut Reader<'a>) -> Option<(u16, Reader<'a>)> {
    let header: BlockHeader = wire::take(data)?;
    let content = data.part(header.block_length.get().checked_sub(VERSION_SIZE)?)?;
    (header.block_version_high == 1).then_some((header.block_type.get(), content))
}

/// All blocks of a request. Nothing after an error means anything.
pub(crate) fn all(mut data: Reader<'_>) -> impl Iterator<Item = Outcome<(u16, Reader<'_>)>> {
    core::iter::from_fn(move || {
        (!data.is_empty()).then(|| take(&mut data).ok_or(Refusal::ARGUMENTS))
    })
}

/// Writes a block of version 1.0.
pub(crate) fn put(data: &mut Writer<'_>, kind: u16, content: impl FnOnce(&mut Writer<'_>)) {
    put_version(data, kind, 0, content);
}

pub(crate) fn put_version(
    data: &mut Writer<'_>,
    kind: u16,
    minor: u8,
    content: impl FnOnce(&mut Writer<'_>),
) {
    let header = |length: u16| BlockHeader {
        block_type: kind.into(),
        block_length: length.wrapping_add(VERSION_SIZE).into(),
        block_version_high: 1,
        block_version_low: minor,
    };
    wire::put_with_length(data, header, content);
}

/// Pads to a multiple of four bytes. Every block begins at such a multiple.
pub(crate) fn align(data: &mut Writer<'_>) {
    data.pad_to(data.position().next_multiple_of(4));
}

/// Writes how many `items` there are, and then each.
pub(crate) fn list<T>(
    data: &mut Writer<'_>,
    items: impl IntoIterator<Item = T>,
    mut put: impl FnMut(&mut Writer<'_>, T),
) {
    let start = data.position();
    data.u16(0);
    let count = items.into_iter().map(|item| put(data, item)).count();
    data.at(start).u16(count as u16);
}

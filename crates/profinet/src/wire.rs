//! The fixed layouts of PROFINET: those of [`frames`], of [`rpc`] and of [`blocks`].
//!
//! All are big-endian, except that the sender of an RPC packet chooses the order of its headers.

pub(crate) mod blocks;
pub(crate) mod frames;
pub(crate) mod rpc;

use tarebus_support::{Reader, Writer};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// Takes one layout from the front of `data`. Returns `None` if `data` is too short for it.
pub(crate) fn take<T: FromBytes>(data: &mut Reader<'_>) -> Option<T> {
    T::read_from_bytes(data.take(size_of::<T>())?).ok()
}

/// Writes a header, and after it the bytes that `content` adds. `header` is given their count.
pub(crate) fn put_with_length<H: IntoBytes + Immutable, T>(
    data: &mut Writer<'_>,
    header: impl FnOnce(u16) -> H,
    content: impl FnOnce(&mut Writer<'_>) -> T,
) -> T {
    let header_at = data.position();
    let content_at = data.zeros(size_of::<H>()).position();
    let result = content(data);
    let length = data.position().saturating_sub(content_at);
    data.at(header_at).bytes(header(length as u16).as_bytes());
    result
}

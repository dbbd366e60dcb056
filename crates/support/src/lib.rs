//! What the tarebus engines share. It is no part of the API, and changes without notice: the
//! crates depend on exactly one version of each other.

#![no_std]
#![doc(hidden)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod bytes;
mod dictionaries;
mod image_object;
pub mod sdo;
mod text;

pub use bytes::{Reader, Writer, copy};
pub use dictionaries::{
    check_beside, check_indexes, merged, object_from_either, write_all, write_one,
};
pub use image_object::ImageObject;
pub use text::{Ascii, Xml, iec_type};

use tarebus_device::{CyclicImage, Image, Unfit, dictionary::Direction};

/// The bytes to the master and from it, if `device` has that image and neither is over `limit`.
pub fn sizes(device: &dyn CyclicImage, image: Image, limit: usize) -> Result<[usize; 2], Unfit> {
    device.module(image.bus(), 0).ok_or(Unfit::NoImage(image.bus()))?;
    let size = |direction| at_most("bytes one way", image.size(device, direction), limit);
    Ok([size(Direction::Transmit)?, size(Direction::Receive)?])
}

/// `found`, if that is within the limit.
pub fn at_most(what: &'static str, found: usize, limit: usize) -> Result<usize, Unfit> {
    if found <= limit { Ok(found) } else { Err(Unfit::TooLarge { what, found, limit }) }
}

/// A number of the identity, if it is within the limit.
pub fn narrow(what: &'static str, found: u32, limit: u16) -> Result<u16, Unfit> {
    let narrow = u16::try_from(found).ok().filter(|&it| it <= limit);
    narrow.ok_or(Unfit::Identity { what, found, limit: limit.into() })
}

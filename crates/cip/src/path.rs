//! The segments of a padded path.

use tarebus_support::{Reader, Writer};
use zerocopy::FromBytes;

use crate::{assembly::DATA, router::ASSEMBLY, wire::ElectronicKey};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Segment<'a> {
    Class(u16),
    /// An instance or a connection point: to an assembly they are the same.
    Instance(u16),
    Attribute(u16),
    Key(ElectronicKey),
    InhibitTime,
    Data(&'a [u8]),
    Port,
    Unknown,
}

pub(crate) const CLASS: u8 = 0x20;
pub(crate) const INSTANCE: u8 = 0x24;
pub(crate) const CONNECTION_POINT: u8 = 0x2C;
const ATTRIBUTE: u8 = 0x30;

/// Nothing after a port or an unknown segment means anything.
pub(crate) fn segments(path: &[u8]) -> impl Iterator<Item = Segment<'_>> {
    let mut path = Reader::little(path);
    core::iter::from_fn(move || {
        let kind = path.u8()?;
        Some(segment(kind, &mut path).unwrap_or(Segment::Unknown))
    })
}

fn segment<'a>(kind: u8, path: &mut Reader<'a>) -> Option<Segment<'a>> {
    let make = match (kind, kind & !3) {
        (0x00..=0x1F, _) => return Some(Segment::Port),
        (0x34, _) => {
            let (format, key) = (path.u8(), path.take(size_of::<ElectronicKey>()));
            let key = ElectronicKey::read_from_bytes(key?).ok()?;
            return (format == Some(4)).then_some(Segment::Key(key));
        }
        (0x43, _) => return path.u8().map(|_| Segment::InhibitTime),
        (0x80, _) => {
            return path.u8().and_then(|it| path.take(2 * u16::from(it))).map(Segment::Data);
        }
        (_, CLASS) => Segment::Class,
        (_, INSTANCE | CONNECTION_POINT) => Segment::Instance,
        (_, ATTRIBUTE) => Segment::Attribute,
        _ => return None,
    };
    // Nothing here has a number as high as FFFFh, so that stands for all higher ones.
    Some(make(match kind & 3 {
        0 => path.u8()?.into(),
        1 => path.u8().and(path.u16())?,
        2 => path.u8().and(path.u32())?.try_into().unwrap_or(u16::MAX),
        _ => return None,
    }))
}

/// The logical segments that lead to the data of an assembly.
pub(crate) fn of_data(instance: u16) -> [(u8, u16); 3] {
    [(CLASS, ASSEMBLY), (INSTANCE, instance), (ATTRIBUTE, DATA)]
}

/// Writes logical segments, each as its kind and its number.
pub(crate) fn put(path: &mut Writer<'_>, segments: &[(u8, u16)]) {
    for &(kind, number) in segments {
        match u8::try_from(number) {
            Ok(short) => path.u8(kind).u8(short),
            Err(_) => path.u8(kind | 1).u8(0).u16(number),
        };
    }
}

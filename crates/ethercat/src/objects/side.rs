//! The process data of one direction: the device's image as a fixed PDO, a second PDO that the
//! master may fill, and which of the two it has assigned.

use tarebus_device::{
    Unfit,
    dictionary::{Abort, Address, Direction},
};
use tarebus_support::{ImageObject, copy};

use crate::{
    Application,
    layout::{IMAGE, MAX_PROCESS_DATA},
};

pub(super) const FREE_ENTRIES: usize = 16;

/// Of the fixed PDO. The free one follows it.
pub(crate) const fn pdo_index(direction: Direction) -> u16 {
    match direction {
        Direction::Transmit => 0x1A00,
        Direction::Receive => 0x1600,
    }
}

/// An entry of a mapping, from its address and its size in bytes.
pub(super) fn word((at, size): (Address, usize)) -> u32 {
    at.to_mapping(8 * size as u8)
}

/// An object whose entries can be changed only while its sub-index 0 is 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct List<const N: usize> {
    pub(super) count: u8,
    entries: [u32; N],
}

impl<const N: usize> List<N> {
    pub(super) fn get(&self, element: usize) -> u32 {
        self.entries.get(element).copied().unwrap_or(0)
    }

    pub(super) fn set(&mut self, element: usize, value: u32) -> Result<(), Abort> {
        if self.count != 0 && value != self.get(element) {
            return Err(Abort::SubIndexZeroNotZero);
        }
        self.entries.get_mut(element).map(|entry| *entry = value).ok_or(Abort::NoSubIndex)
    }

    fn in_use(&self) -> &[u32] {
        self.entries.get(..self.count.into()).unwrap_or_default()
    }

    fn with_count(self, count: u8) -> Result<Self, Abort> {
        match self.entries.get(..count.into()) {
            None => Err(Abort::TooHigh),
            Some(entries) if entries.contains(&0) => Err(Abort::InvalidValue),
            Some(_) => Ok(Self { count, ..self }),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Side {
    direction: Direction,
    pub(crate) image: ImageObject,
    pub(super) free: List<FREE_ENTRIES>,
    pub(super) assigned: List<2>,
}

impl Side {
    pub(super) fn new(direction: Direction, device: &dyn Application) -> Result<Self, Unfit> {
        let image = ImageObject::new(device, IMAGE, direction)?;
        let count = (!image.bytes.is_empty()).into();
        let assigned = List { count, entries: [pdo_index(direction).into(), 0] };
        Ok(Self { direction, image, free: List { count: 0, entries: [0; FREE_ENTRIES] }, assigned })
    }

    /// The entries of the fixed PDO, each with its size in bytes.
    pub(crate) fn fixed(&self) -> impl Iterator<Item = (Address, usize)> {
        self.image.spans().map(|(at, span)| (at, span.len()))
    }

    /// The same for all that is assigned, in the order of the process data.
    pub(crate) fn mapped(&self) -> impl Iterator<Item = (Address, usize)> {
        self.assigned.in_use().iter().flat_map(|&pdo| {
            let is_fixed = pdo == pdo_index(self.direction).into();
            let free = self.free.in_use().iter().filter(move |_| !is_fixed).map(|&word| {
                let (at, bits) = Address::from_mapping(word);
                (at, usize::from(bits / 8))
            });
            self.fixed().filter(move |_| is_fixed).chain(free)
        })
    }

    pub(crate) fn size(&self) -> usize {
        self.mapped().map(|(_, size)| size).sum()
    }

    /// The bytes of a field of the image.
    pub(crate) fn field(&self, at: Address) -> Option<&[u8]> {
        self.image.bytes.get(self.image.span(at)?)
    }

    /// Returns whether `at` is a field of the image.
    pub(crate) fn set_field(&mut self, at: Address, data: &[u8]) -> bool {
        let field = self.image.span(at).and_then(|span| self.image.bytes.get_mut(span));
        field.map(|field| copy(field, data)).is_some()
    }

    pub(super) fn set_free_count(&mut self, count: u8) -> Result<(), Abort> {
        self.adopt(self.free.with_count(count)?, self.assigned)
    }

    pub(super) fn set_assigned_count(&mut self, count: u8) -> Result<(), Abort> {
        let assigned = self.assigned.with_count(count)?;
        match assigned.in_use() {
            [first, second] if first == second => Err(Abort::InvalidValue),
            _ => self.adopt(self.free, assigned),
        }
    }

    pub(super) fn assign(&mut self, element: usize, pdo: u32) -> Result<(), Abort> {
        match pdo.wrapping_sub(pdo_index(self.direction).into()) {
            2.. if pdo != 0 => Err(Abort::InvalidValue),
            _ => self.assigned.set(element, pdo),
        }
    }

    fn adopt(&mut self, free: List<FREE_ENTRIES>, assigned: List<2>) -> Result<(), Abort> {
        let new = Self { free, assigned, ..self.clone() };
        (new.size() <= MAX_PROCESS_DATA).then(|| *self = new).ok_or(Abort::PdoTooLong)
    }
}

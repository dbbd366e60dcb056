//! The object dictionary: declared once as a `const` table, from which SDO access, PDO mapping and
//! description files all follow.
//!
//! A device implements [`Objects`]: its table, and how to get and set the values behind it. That
//! makes it a [`Dictionary`], which is what buses use, with types, access and limits checked.
//!
//! ```
//! use tarebus_device::dictionary::{DataType, Entry, Object, Objects, Place, Value};
//!
//! struct Thermometer { tenths: i16 }
//!
//! impl Objects for Thermometer {
//!     type Key = ();
//!
//!     fn objects(&self) -> &'static [Object<()>] {
//!         const { &[Object::variable(0x5000, Entry::input("Temperature", DataType::I16), ())] }
//!     }
//!
//!     fn get(&self, (): (), _: Place) -> Value<'_> {
//!         self.tenths.into()
//!     }
//! }
//! ```

mod abort;
mod entry;
mod object;
mod objects;
mod value;

use core::{fmt, task::Poll};

pub use abort::Abort;
pub use entry::{Access, Direction, Entry};
pub use object::{Field, Object, Shape};
pub use objects::{Objects, Place};
use tarebus_base::{Progress, Ticket};
pub use value::{Data, DataType, Value};

use crate::Link;

/// Where a value is in a dictionary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    /// The object.
    pub index: u16,
    /// The entry within it.
    pub sub: u8,
}

impl Address {
    /// The entry `sub` of the object `index`.
    pub const fn new(index: u16, sub: u8) -> Self {
        Self { index, sub }
    }

    /// The address in an entry of a PDO mapping, and how many bits of it are mapped.
    pub const fn from_mapping(word: u32) -> (Self, u8) {
        let [high, low, sub, bits] = word.to_be_bytes();
        (Self::new(u16::from_be_bytes([high, low]), sub), bits)
    }

    /// The entry of a PDO mapping for `bits` at this address.
    pub const fn to_mapping(self, bits: u8) -> u32 {
        let [high, low] = self.index.to_be_bytes();
        u32::from_be_bytes([high, low, self.sub, bits])
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}h:{:02X}", self.index, self.sub)
    }
}

/// What a dictionary says about one of its objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Description {
    /// Its index.
    pub index: u16,
    /// Its name.
    pub name: &'static str,
    /// Which of a run of like objects it is, counted from 0, if it is part of one.
    pub copy: Option<u8>,
    /// Whether it is a single value, an array or a record.
    pub shape: Shape,
}

/// An error in the declaration of a dictionary.
#[doc(alias = "declaration error")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    /// Two objects or entries have the same address.
    #[error("{0} ({1}) is declared twice")]
    Duplicate(Address, &'static str),
    /// A table is not sorted.
    #[error("{0} ({1}) is out of order: declare objects and entries by rising address")]
    OutOfOrder(Address, &'static str),
    /// An entry is declared for a PDO that could not carry it.
    #[error(
        "{0} ({1}) cannot go in a PDO: that takes a number, with access in the PDO's direction"
    )]
    NotMappable(Address, &'static str),
}

/// An object dictionary as buses use it. Implement [`Objects`] to get one.
pub trait Dictionary {
    /// The first object at or after `index`.
    fn object_from(&self, index: u16) -> Option<Description>;

    /// What is at `address`.
    ///
    /// Fails with [`Abort::NoObject`] or [`Abort::NoSubIndex`] if nothing is.
    fn entry(&self, address: Address) -> Result<Entry, Abort>;

    /// The value at `address`, as it goes on the wire.
    ///
    /// Fails if there is no such entry, if it is write-only, or if the value does not suit its
    /// type.
    fn read(&self, link: Link, address: Address) -> Result<Data<'_>, Abort>;

    /// Writes a value as it came off the wire. Follow a write, or all writes of one PDO, with
    /// [`finish_writes`](Self::finish_writes).
    ///
    /// Fails if there is no such entry, if that does not [accept](Entry::accept) the data, or if
    /// the device refuses the value.
    fn write(&mut self, link: Link, address: Address, data: &[u8]) -> Result<Progress, Abort>;

    /// Acts on values that were written together.
    ///
    /// Fails if the device refuses to.
    fn finish_writes(&mut self, link: Link) -> Result<Progress, Abort>;

    /// How a pending write to `address` ended.
    fn write_outcome(&self, address: Address, ticket: Ticket) -> Poll<Result<(), Abort>>;

    /// Looks for errors in the declaration.
    ///
    /// Fails with the first that it finds.
    fn check(&self) -> Result<(), Mistake>;

    /// Whether there is an object at `index`.
    fn contains(&self, index: u16) -> bool {
        self.entry(Address::new(index, 0)).is_ok()
    }
}

/// Every object of a dictionary, by rising index.
pub fn objects(dictionary: &(impl Dictionary + ?Sized)) -> impl Iterator<Item = Description> {
    core::iter::successors(dictionary.object_from(0), |last| {
        dictionary.object_from(last.index.checked_add(1)?)
    })
}

/// Every entry of one object, by rising sub-index.
pub fn entries(
    dictionary: &(impl Dictionary + ?Sized),
    index: u16,
) -> impl Iterator<Item = (Address, Entry)> {
    let addresses = (0..=u8::MAX).map(move |sub| Address::new(index, sub));
    addresses.filter_map(|address| Some((address, dictionary.entry(address).ok()?)))
}

//! From a table of objects to a dictionary.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};

use super::{
    Abort, Access, Address, Data, DataType, Description, Dictionary, Entry, Mistake, Object, Shape,
    Value,
};
use crate::Link;

/// A table of objects and the values behind it.
///
/// Access, type and limits are checked before `get` and `set` are called. No method may block.
pub trait Objects {
    /// How the application knows its values, typically an enum.
    type Key: Copy + 'static;

    /// The declarations, by rising index.
    fn objects(&self) -> &'static [Object<Self::Key>];

    /// The present value.
    fn get(&self, key: Self::Key, place: Place) -> Value<'_>;

    /// Takes a new value, or changes nothing and says why not.
    fn set(&mut self, key: Self::Key, place: Place, value: Value<'_>) -> Result<Progress, Abort> {
        let _ = (key, place, value);
        Err(Abort::ReadOnly)
    }

    /// Called after one value, or all values of a PDO, were set. Act here on values that belong
    /// together, such as a command and its argument.
    ///
    /// If it is pending after a `set` that was too, the answer waits for this request token alone.
    ///
    /// An error aborts an SDO, and is dropped after a PDO. Neither undoes what was set.
    fn commit(&mut self, link: Link) -> Result<Progress, Abort> {
        let _ = link;
        Ok(Progress::Done)
    }

    /// How a `set` or `commit` that returned [`Progress::Pending`] ended.
    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Abort>> {
        let _ = ticket;
        Poll::Ready(Err(Abort::General))
    }

    /// Fits a declared entry to this very device. With `None` the device does not have it, and an
    /// object with no entries left is absent too.
    fn adapt(&self, key: Self::Key, place: Place, entry: Entry) -> Option<Entry> {
        let _ = (key, place);
        Some(entry)
    }
}

/// Which of the values under one key is meant, and who asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Place {
    /// The position in an array or a run of entries, counted from 0.
    pub element: u8,
    /// The position in a run of objects, counted from 0.
    pub copy: u8,
    /// The connection that the request came through.
    pub link: Link,
    /// The entry's address.
    pub address: Address,
    /// The entry's type.
    pub data_type: DataType,
}

const HIGHEST_SUB: Entry =
    Entry::new("Highest sub-index supported", DataType::U8, Access::ReadOnly);

/// The object that has this index.
#[inline]
fn find_object<K>(objects: &[Object<K>], index: u16) -> Result<&Object<K>, Abort> {
    let after = objects.partition_point(|object| object.index <= index);
    let found = objects.get(after.wrapping_sub(1));
    found
        .filter(|object| index.wrapping_sub(object.index) < object.copies.into())
        .ok_or(Abort::NoObject)
}

/// The entry as this very device has it. It is inlined, so that a caller builds only the part of it
/// that it needs.
#[inline(always)]
fn find_entry<T: Objects + ?Sized>(
    table: &T,
    object: &Object<T::Key>,
    link: Link,
    address: Address,
) -> Option<(T::Key, Place, Entry)> {
    let field =
        object.fields().iter().find(|it| address.sub <= it.last && it.first <= address.sub)?;
    let (element, copy) =
        (address.sub - field.first, address.index.wrapping_sub(object.index) as u8);
    let place = Place { element, copy, link, address, data_type: field.entry.data_type() };
    let mut entry = table.adapt(field.key, place, field.entry)?;
    entry.element = (field.first != field.last).then_some(element);
    Some((field.key, place, entry))
}

/// The same for all but reads, whose speed counts less.
#[inline(never)]
fn find_whole<T: Objects + ?Sized>(
    table: &T,
    object: &Object<T::Key>,
    link: Link,
    address: Address,
) -> Option<(T::Key, Place, Entry)> {
    find_entry(table, object, link, address)
}

/// The value of an undeclared sub-index 0, or why there is nothing `at` this address.
#[cold]
fn highest_sub<T: Objects + ?Sized>(
    table: &T,
    object: &Object<T::Key>,
    link: Link,
    at: Address,
) -> Result<u8, Abort> {
    let declared = object.fields().last().map_or(0, |field| field.last);
    let is_there = |&sub: &u8| find_whole(table, object, link, Address { sub, ..at }).is_some();
    let highest = (0..=declared).rfind(is_there).ok_or(Abort::NoObject)?;
    if at.sub == 0 { Ok(highest) } else { Err(Abort::NoSubIndex) }
}

impl<T: Objects> Dictionary for T {
    fn object_from(&self, index: u16) -> Option<Description> {
        self.objects().iter().find_map(|object| {
            let mut copies =
                (0..object.copies).map(|copy| (copy, object.index.saturating_add(copy.into())));
            let (copy, index) = copies.find(|&(_, at)| at >= index && self.contains(at))?;
            let copy = (object.copies > 1).then_some(copy);
            Some(Description { index, name: object.name(), copy, shape: object.shape })
        })
    }

    fn entry(&self, address: Address) -> Result<Entry, Abort> {
        let object = find_object(self.objects(), address.index)?;
        match find_whole(self, object, Link::CANOPEN, address) {
            Some((_, _, entry)) => Ok(entry),
            None => highest_sub(self, object, Link::CANOPEN, address).map(|_| HIGHEST_SUB),
        }
    }

    #[inline]
    fn read(&self, link: Link, address: Address) -> Result<Data<'_>, Abort> {
        let object = find_object(self.objects(), address.index)?;
        let (data_type, value) = match find_entry(self, object, link, address) {
            Some((_, _, entry)) if !entry.access().is_readable() => return Err(Abort::WriteOnly),
            Some((key, place, entry)) => (entry.data_type(), self.get(key, place)),
            None => (DataType::U8, highest_sub(self, object, link, address)?.into()),
        };
        data_type.encode(value)
    }

    fn write(&mut self, link: Link, address: Address, data: &[u8]) -> Result<Progress, Abort> {
        let object = find_object(self.objects(), address.index)?;
        match find_whole(self, object, link, address) {
            Some((key, place, entry)) => self.set(key, place, entry.accept(data)?),
            None => highest_sub(self, object, link, address).and(Err(Abort::ReadOnly)),
        }
    }

    fn finish_writes(&mut self, link: Link) -> Result<Progress, Abort> {
        self.commit(link)
    }

    fn write_outcome(&self, _: Address, ticket: Ticket) -> Poll<Result<(), Abort>> {
        self.outcome(ticket)
    }

    fn check(&self) -> Result<(), Mistake> {
        // The first and last address of the declaration before.
        let mut before: Option<(Address, Address)> = None;
        for object in self.objects() {
            let last_index = object.index.saturating_add(object.copies.saturating_sub(1).into());
            let whole = (Address::new(object.index, 0), Address::new(last_index, u8::MAX));
            follows(before.replace(whole), whole.0, object.name())?;

            let mut field_before = None;
            for field in object.fields() {
                let first = Address::new(object.index, field.first);
                let run = (first, Address::new(object.index, field.last));
                follows(field_before.replace(run), first, field.entry.name())?;
                if !field.entry.suits_its_direction() {
                    return Err(Mistake::NotMappable(first, field.entry.name()));
                }
                if field.first == 0
                    && object.shape != Shape::Variable
                    && field.entry.data_type() != DataType::U8
                {
                    return Err(Mistake::Duplicate(first, HIGHEST_SUB.name()));
                }
            }
        }
        Ok(())
    }
}

fn follows(
    before: Option<(Address, Address)>,
    at: Address,
    name: &'static str,
) -> Result<(), Mistake> {
    match before {
        Some((first, _)) if at < first => Err(Mistake::OutOfOrder(at, name)),
        Some((_, last)) if at <= last => Err(Mistake::Duplicate(at, name)),
        _ => Ok(()),
    }
}

/// No objects.
impl Objects for () {
    type Key = core::convert::Infallible;

    fn objects(&self) -> &'static [Object<Self::Key>] {
        &[]
    }

    fn get(&self, key: Self::Key, _: Place) -> Value<'_> {
        match key {}
    }
}

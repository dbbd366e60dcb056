//! A device's dictionary beside another.

use tarebus_base::Progress;

use tarebus_device::{
    Link,
    dictionary::{self, Abort, Address, Description, Dictionary, Mistake},
};

/// Looks for mistakes in a device's dictionary, and for an index that it must leave to the stack.
pub fn check_beside(device: &dyn Dictionary, stack: &dyn Dictionary) -> Result<(), Mistake> {
    device.check()?;
    check_indexes(dictionary::objects(device), |index| stack.contains(index))
}

/// Looks among a device's `objects` for an index that is reserved, or that the stack has taken.
pub fn check_indexes(
    mut objects: impl Iterator<Item = Description>,
    is_taken: impl Fn(u16) -> bool,
) -> Result<(), Mistake> {
    let clash = objects.find(|it| it.index < 0x1000 || is_taken(it.index));
    clash.map_or(Ok(()), |it| Err(Mistake::Duplicate(Address::new(it.index, 0), it.name)))
}

/// Every object of two dictionaries, such as a stack's and its device's, by rising index.
pub fn merged<'a>(
    first: &'a dyn Dictionary,
    second: &'a dyn Dictionary,
) -> impl Iterator<Item = Description> + 'a {
    let from = |index| object_from_either(first, second, index);
    core::iter::successors(from(0), move |last| from(last.index.checked_add(1)?))
}

pub fn object_from_either(
    first: &dyn Dictionary,
    second: &dyn Dictionary,
    index: u16,
) -> Option<Description> {
    first
        .object_from(index)
        .into_iter()
        .chain(second.object_from(index))
        .min_by_key(|object| object.index)
}

/// Writes one value and has the device act on it. If both take time, the later ticket counts.
pub fn write_one(
    dictionary: &mut dyn Dictionary,
    link: Link,
    at: Address,
    data: &[u8],
) -> Result<Progress, Abort> {
    let written = dictionary.write(link, at, data)?;
    Ok(dictionary.finish_writes(link)?.or(written))
}

/// Writes the values of a PDO, or none if one of them is outside its limits. `values` is called
/// once to check them and once to write them. Follow it with [`Dictionary::finish_writes`].
pub fn write_all<'a, I: Iterator<Item = (Address, &'a [u8])>>(
    dictionary: &mut dyn Dictionary,
    link: Link,
    values: impl Fn() -> I,
) -> Result<(), Abort> {
    values().try_for_each(|(at, data)| dictionary.entry(at)?.accept(data).map(drop))?;
    values().try_for_each(|(at, data)| dictionary.write(link, at, data).map(drop))
}

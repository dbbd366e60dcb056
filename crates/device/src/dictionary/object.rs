use super::Entry;

/// How an object is built. The numbers are the object codes of CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// One value, at sub-index 0.
    Variable = 7,
    /// Values of one type, from sub-index 1.
    Array = 8,
    /// Values of any types, from sub-index 1.
    Record = 9,
}

/// The declaration of an object. `K` is the key by which the application knows a value.
///
/// Arrays and records get their sub-index 0, the highest sub-index, unless they declare it.
#[derive(Clone, Copy, Debug)]
pub struct Object<K: 'static> {
    pub(super) index: u16,
    pub(super) copies: u8,
    pub(super) shape: Shape,
    fields: Fields<K>,
}

#[derive(Clone, Copy, Debug)]
enum Fields<K: 'static> {
    One(Field<K>),
    Many(&'static str, &'static [Field<K>]),
}

/// One entry of an array or record, or a run of like entries.
#[derive(Clone, Copy, Debug)]
pub struct Field<K> {
    pub(super) first: u8,
    pub(super) last: u8,
    pub(super) entry: Entry,
    pub(super) key: K,
}

impl<K: Copy> Field<K> {
    /// The entry at sub-index `sub`.
    pub const fn new(sub: u8, entry: Entry, key: K) -> Self {
        Self::run(sub, sub, entry, key)
    }

    /// An array of like entries, from sub-index `first` to `last`, told apart by their
    /// [`Place::element`](super::Place::element).
    #[doc(alias = "array")]
    pub const fn run(first: u8, last: u8, entry: Entry, key: K) -> Self {
        Self { first, last, entry, key }
    }
}

impl<K: Copy> Object<K> {
    /// A single value.
    pub const fn variable(index: u16, entry: Entry, key: K) -> Self {
        let fields = Fields::One(Field::new(0, entry, key));
        Self { index, copies: 1, shape: Shape::Variable, fields }
    }

    /// An array of `length` like values.
    pub const fn array(index: u16, length: u8, entry: Entry, key: K) -> Self {
        let fields = Fields::One(Field::run(1, length, entry, key));
        Self { index, copies: 1, shape: Shape::Array, fields }
    }

    /// An array whose values differ in name or key.
    pub const fn array_of(index: u16, name: &'static str, fields: &'static [Field<K>]) -> Self {
        Self { index, copies: 1, shape: Shape::Array, fields: Fields::Many(name, fields) }
    }

    /// A record.
    pub const fn record(index: u16, name: &'static str, fields: &'static [Field<K>]) -> Self {
        Self { shape: Shape::Record, ..Self::array_of(index, name, fields) }
    }

    /// Makes it `copies` like objects at consecutive indexes, told apart by their
    /// [`Place::copy`](super::Place::copy).
    #[must_use]
    pub const fn times(self, copies: u8) -> Self {
        Self { copies, ..self }
    }

    /// Its index.
    pub const fn index(&self) -> u16 {
        self.index
    }

    pub(super) fn name(&self) -> &'static str {
        match &self.fields {
            Fields::One(field) => field.entry.name(),
            Fields::Many(name, _) => name,
        }
    }

    #[inline(always)]
    pub(super) fn fields(&self) -> &[Field<K>] {
        match &self.fields {
            Fields::One(field) => core::slice::from_ref(field),
            Fields::Many(_, fields) => fields,
        }
    }
}

//! One direction of a cyclic image as a record in a dictionary: 6000h or 7000h.

use core::ops::Range;

use heapless::Vec;

use super::at_most;
use tarebus_device::{
    CyclicImage, Image, Unfit,
    dictionary::{Access, Address, DataType, Direction, Entry, Field, Object, Value},
};

const MAX_BYTES: usize = 96;

#[derive(Clone, Debug)]
pub struct ImageObject {
    direction: Direction,
    fields: Vec<(&'static str, DataType), { Self::MAX_FIELDS as usize }>,
    pub bytes: Vec<u8, MAX_BYTES>,
}

impl ImageObject {
    pub const MAX_FIELDS: u8 = 32;

    pub const fn index(direction: Direction) -> u16 {
        match direction {
            Direction::Transmit => 0x6000,
            Direction::Receive => 0x7000,
        }
    }

    /// Stands in a table for the fields, which [`entry`](Self::entry) then has.
    pub const fn run<K: Copy>(key: K) -> Field<K> {
        Field::run(1, Self::MAX_FIELDS, Entry::new("", DataType::U32, Access::ReadOnly), key)
    }

    pub const fn object<K: Copy>(direction: Direction, run: &'static [Field<K>; 1]) -> Object<K> {
        let name = match direction {
            Direction::Transmit => "Input image",
            Direction::Receive => "Output image",
        };
        Object::record(Self::index(direction), name, run)
    }

    pub fn new(
        device: &dyn CyclicImage,
        image: Image,
        direction: Direction,
    ) -> Result<Self, Unfit> {
        super::sizes(device, image, MAX_BYTES)?;
        let fields = || image.fields(device, direction);
        at_most("fields one way", fields().count(), Self::MAX_FIELDS.into())?;
        let bytes = core::iter::repeat_n(0, image.size(device, direction)).collect();
        Ok(Self { direction, fields: fields().collect(), bytes })
    }

    pub fn fields(&self) -> impl Iterator<Item = (&'static str, DataType)> {
        self.fields.iter().copied()
    }

    /// The declaration of a field, counted from 0.
    pub fn entry(&self, number: u8) -> Option<Entry> {
        let (name, data_type) = self.fields().nth(number.into())?;
        Some(
            Entry::new(name, data_type, Access::ReadOnly)
                .mappable(self.direction)
                .without_default(),
        )
    }

    /// The address of each field, and where its bytes are.
    pub fn spans(&self) -> impl Iterator<Item = (Address, Range<usize>)> {
        self.fields().zip(1..).scan(0, |end, ((_, data_type), sub)| {
            let start = core::mem::replace(end, *end + data_type.size().unwrap_or(0));
            Some((Address::new(Self::index(self.direction), sub), start..*end))
        })
    }

    pub fn span(&self, at: Address) -> Option<Range<usize>> {
        self.spans().find_map(|(field, span)| (field == at).then_some(span))
    }

    pub fn value(&self, at: Address) -> Value<'_> {
        let found = self.fields().zip(self.spans()).find(|(_, (field, _))| *field == at);
        found
            .and_then(|((_, data_type), (_, span))| data_type.decode(self.bytes.get(span)?).ok())
            .unwrap_or(Value::Integer(0))
    }
}

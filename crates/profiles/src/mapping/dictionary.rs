//! A profile's object dictionary.

use core::task::Poll;

use tarebus_base::{Progress, Ticket};
use tarebus_core::{Scale, Setting};
use tarebus_device::{
    Link,
    dictionary::{
        Abort, Address, Data, DataType, Description, Dictionary, Entry, Mistake, Object, Objects,
        Place, Value,
    },
    sessions::Delivery,
};
use tarebus_support::{check_beside, object_from_either};

use crate::{
    AddedObjects, ByteOrder, Instrument, Point, Profile, View,
    instrument::{State, abort},
};

/// A profile's objects, for CANopen, EtherCAT and POWERLINK.
#[derive(Clone, Copy, Debug)]
pub struct ObjectMap {
    objects: &'static [Object<Point>],
    image: &'static [u16],
    /// The objects whose values change only with the instrument's event count.
    #[cfg_attr(not(feature = "canopen"), allow(dead_code, reason = "only a CANopen node asks"))]
    pub(crate) steady: &'static [u16],
}

impl ObjectMap {
    /// A dictionary of these objects. A REAL32 entry's point holds its bits.
    pub const fn new(objects: &'static [Object<Point>]) -> Self {
        Self { objects, image: &[], steady: &[] }
    }

    pub(crate) const fn with_steady(self, steady: &'static [u16]) -> Self {
        Self { steady, ..self }
    }

    /// The objects that make up the process image, and so follow the instrument's byte order.
    #[must_use]
    pub const fn with_image(self, image: &'static [u16]) -> Self {
        Self { image, ..self }
    }
}

impl Profile {
    /// Gives it a dictionary.
    #[must_use]
    pub const fn with_objects(mut self, objects: ObjectMap) -> Self {
        self.objects = objects;
        self.quirks.has_element = None;
        self
    }
}

impl<S: Scale> State<S> {
    /// The number whose little-endian bytes are those of `value` in the instrument's byte order.
    #[inline(always)]
    fn ordered(&self, place: Place, value: i64) -> i64 {
        if self.byte_order == Some(ByteOrder::Big) { self.big_endian(place, value) } else { value }
    }

    fn big_endian(&self, place: Place, value: i64) -> i64 {
        if !self.profile.objects.image.contains(&place.address.index) {
            return value;
        }
        let mut buffer = [0; 8];
        let bytes = buffer.get_mut(..place.data_type.size().unwrap_or(0)).unwrap_or_default();
        ByteOrder::Big.put(place.data_type, value, bytes);
        ByteOrder::Little.take(place.data_type, bytes)
    }
}

/// Whether writing it may change a calibration, or what that rests on. A master can write every
/// default of a description file at each start, so such an entry has none.
#[inline(always)] // So that a read, which has no use for it, drops it.
fn bears_on_weight(point: Point) -> bool {
    match point {
        Point::Setting(setting)
        | Point::Saved(setting)
        | Point::Scaled(setting, _)
        | Point::Choice(setting, _) => {
            let is_measured = matches!(
                setting.nth(0),
                Setting::PIECE_WEIGHT | Setting::PIECE_COUNT | Setting::ANALOG_LEVEL
            );
            setting.is_metrological() || is_measured
        }
        Point::Coded(..) | Point::Draft(..) | Point::Trigger(..) => true,
        _ => false,
    }
}

impl<S: Scale> Objects for State<S> {
    type Key = Point;

    fn objects(&self) -> &'static [Object<Point>] {
        self.profile.objects.objects
    }

    #[inline(always)]
    fn adapt(&self, point: Point, place: Place, entry: Entry) -> Option<Entry> {
        let present = match point {
            Point::Setting(first) => {
                self.has_setting(first.nth(first.element().saturating_add(place.element)))
            }
            _ => {
                place.element == 0
                    || self
                        .profile
                        .quirks()
                        .has_element
                        .is_none_or(|has| has(&self.view(place.link).at(place.element)))
            }
        };
        match (present, bears_on_weight(point)) {
            (false, _) => None,
            (true, true) => Some(entry.without_default()),
            (true, false) => Some(entry),
        }
    }

    fn get(&self, point: Point, place: Place) -> Value<'_> {
        let value = match point {
            // Most process data is this, and needs no view.
            Point::Quantity(it) => {
                self.profile.quantity(self.scale.reading(), it, place.element).into()
            }
            _ => View { index: place.element.into(), ..self.view(place.link) }.get(&point),
        };
        match place.data_type {
            DataType::F32 => f32::from_bits(value as u32).into(),
            // The exchange registers are bit patterns, whatever type an instrument gives them.
            DataType::U32 if matches!(point, Point::Argument | Point::Answer) => {
                self.ordered(place, value & 0xFFFF_FFFF).into()
            }
            _ => self.ordered(place, value).into(),
        }
    }

    fn set(&mut self, point: Point, place: Place, value: Value<'_>) -> Result<Progress, Abort> {
        let value = match value {
            Value::Real(real) => real.to_bits().into(),
            other => self.ordered(place, other.integer()?),
        };
        self.write(place.link, &point, place.element.into(), value).map_err(abort)
    }

    fn commit(&mut self, link: Link) -> Result<Progress, Abort> {
        let delivery = self.take_delivery(link, Delivery::Single);
        self.run_command_word(link, delivery).map_err(abort)
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Abort>> {
        self.scale.outcome(ticket).map_err(abort)
    }
}

/// The profile's objects and the added ones, as one dictionary.
impl<S: Scale, X: AddedObjects> Dictionary for Instrument<S, X> {
    fn object_from(&self, index: u16) -> Option<Description> {
        object_from_either(&self.state, &self.objects, index)
    }

    fn entry(&self, address: Address) -> Result<Entry, Abort> {
        match self.state.entry(address) {
            Err(Abort::NoObject) => self.objects.entry(address),
            found => found,
        }
    }

    #[inline]
    fn read(&self, link: Link, address: Address) -> Result<Data<'_>, Abort> {
        let mut data = self.state.read(link, address);
        if matches!(data, Err(Abort::NoObject)) {
            data = self.objects.read(link, address);
        }
        data
    }

    fn write(&mut self, link: Link, address: Address, data: &[u8]) -> Result<Progress, Abort> {
        self.state.touch();
        match self.objects.contains(address.index) {
            true => self.objects.write(link, address, data),
            false => Dictionary::write(&mut self.state, link, address, data),
        }
    }

    fn finish_writes(&mut self, link: Link) -> Result<Progress, Abort> {
        match (self.state.finish_writes(link), self.objects.finish_writes(link)) {
            (Ok(Progress::Done), added) => added,
            (own, _) => own,
        }
    }

    fn write_outcome(&self, address: Address, ticket: Ticket) -> Poll<Result<(), Abort>> {
        match self.objects.contains(address.index) {
            true => self.objects.write_outcome(address, ticket),
            false => self.state.write_outcome(address, ticket),
        }
    }

    fn check(&self) -> Result<(), Mistake> {
        self.state.check()?;
        check_beside(&self.objects, &self.state)
    }
}

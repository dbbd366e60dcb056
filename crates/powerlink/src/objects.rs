//! The objects that the node brings: the communication area, and the image.

mod parameters;
mod table;

use tarebus_base::Progress;
use tarebus_device::{
    Bus, Identity, Image, Unfit,
    dictionary::{
        Abort, Access, Dictionary,
        Direction::{self, Receive, Transmit},
        Entry, Mistake, Object, Objects, Place, Value,
    },
};
use tarebus_support::{ImageObject, check_beside};

pub(crate) use self::parameters::{Losses, Parameter, Parameters};
use self::table::{Key, OBJECTS};
use crate::{Application, Config, State, nmt::RESETS, responses::Errors};

pub(crate) const IMAGE: Image = Image::new(Bus::Powerlink);
/// Isochronous, with SDO over ASnd and extended NMT commands.
pub(crate) const FEATURES: u32 = 0x0000_0025;
pub(crate) const VERSION: u8 = 0x20;
/// What a frame of the least length holds.
const MIN_PAYLOAD: usize = 36;

/// An error in what a device declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {
    /// The dictionary is wrong in itself, or takes an index that the node needs.
    #[error(transparent)]
    Dictionary(#[from] Mistake),
    /// It has no image here, or one of more than 32 fields or 96 bytes one way.
    #[error(transparent)]
    Image(#[from] Unfit),
}

#[derive(Clone, Debug)]
pub(crate) struct Own {
    pub(crate) config: Config,
    pub(crate) mac: [u8; 6],
    pub(crate) identity: Identity,
    pub(crate) device_type: u32,
    pub(crate) error_register: u8,
    pub(crate) state: State,
    pub(crate) parameters: Parameters,
    /// A reset that was asked for by SDO, and waits for its answer to go.
    pub(crate) reset: Option<u8>,
    /// The code of the error that has ended the cycle, or 0.
    pub(crate) error: u16,
    pub(crate) inputs: ImageObject,
    pub(crate) outputs: ImageObject,
}

impl Own {
    pub(crate) fn new(
        config: Config,
        mac: [u8; 6],
        device: &dyn Application,
    ) -> Result<Self, DeclarationError> {
        let mut own = Self {
            config,
            mac,
            identity: *device.identity(),
            device_type: device.device_type(),
            error_register: 0,
            state: State::NotActive,
            parameters: Parameters::default(),
            reset: None,
            error: 0,
            inputs: ImageObject::new(device, IMAGE, Transmit)?,
            outputs: ImageObject::new(device, IMAGE, Receive)?,
        };
        own.reset_parameters();
        check_beside(device, &own)?;
        Ok(own)
    }

    pub(crate) fn reset_parameters(&mut self) {
        self.parameters = Parameters::default();
        self.parameters.set(Parameter::RequestLimit, self.payload(Receive));
        self.parameters.set(Parameter::ResponseLimit, self.payload(Transmit));
    }

    pub(crate) fn refresh(&mut self, device: &dyn Application) {
        self.error_register = self.errors(device).0;
        device.read_inputs(self.config.master_session, IMAGE, &mut self.inputs.bytes).ok();
    }

    pub(crate) fn errors(&self, device: &dyn Application) -> Errors {
        const GENERIC_AND_COMMUNICATION: u8 = 0x11;
        let own = if self.error == 0 { 0 } else { GENERIC_AND_COMMUNICATION };
        (device.error_register() | own, self.error)
    }

    pub(crate) fn owner<'a>(
        &'a self,
        index: u16,
        device: &'a dyn Dictionary,
    ) -> &'a dyn Dictionary {
        if self.contains(index) { self } else { device }
    }

    fn image(&self, direction: Direction) -> &ImageObject {
        if direction == Transmit { &self.inputs } else { &self.outputs }
    }

    fn payload(&self, direction: Direction) -> u32 {
        self.image(direction).bytes.len().max(MIN_PAYLOAD) as u32
    }

    /// An entry of a mapping: the address, and then where it is and how long, in bits.
    fn mapping(&self, direction: Direction, element: u8) -> i64 {
        self.image(direction).spans().nth(element.into()).map_or(0, |(at, span)| {
            let (offset, length) = (8 * span.start as i64, 8 * span.len() as i64);
            i64::from(at.index) | i64::from(at.sub) << 16 | offset << 32 | length << 48
        })
    }
}

impl Objects for Own {
    type Key = Key;

    fn objects(&self) -> &'static [Object<Key>] {
        &OBJECTS
    }

    fn adapt(&self, key: Key, place: Place, entry: Entry) -> Option<Entry> {
        let field = |direction| self.image(direction).entry(place.element);
        match key {
            // Tools map an output only if it can be written.
            Key::Image(Receive) => field(Receive).map(|it| it.with_access(Access::ReadWrite)),
            Key::Image(Transmit) => field(Transmit),
            Key::Mapping(direction) => field(direction).map(|_| entry),
            Key::Stored(Parameter::ResponseLimit) => {
                Some(entry.with_limits(self.payload(Transmit) as i32, table::MAX_PAYLOAD))
            }
            _ => Some(entry),
        }
    }

    fn get(&self, key: Key, place: Place) -> Value<'_> {
        let identity = &self.identity;
        Value::from(match key {
            Key::Text(get) => return get(identity).into(),
            Key::Mac => return Value::Bytes(&self.mac),
            Key::Image(direction) => return self.image(direction).value(place.address),
            Key::Mapping(direction) => return self.mapping(direction, place.element).into(),
            Key::Mapped(direction) => self.image(direction).fields().count() as u32,
            Key::Number(get) => get(self),
            Key::Fixed(value) => value,
            Key::Stored(parameter) => self.parameters.get(parameter),
            Key::Reset => 0xFF,
        })
    }

    fn set(&mut self, key: Key, _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        match (key, value.integer::<u32>()) {
            (Key::Stored(Parameter::CycleLength), Ok(length @ 1..))
                if length < self.config.shortest_cycle() =>
            {
                return Err(Abort::TooLow);
            }
            (Key::Stored(parameter), value) => self.parameters.set(parameter, value?),
            (Key::Reset, Ok(code)) if RESETS.contains(&(code as u8)) => {
                self.reset = Some(code as u8)
            }
            // Tools write what is there already.
            (Key::Reset, Ok(0xFF)) => {}
            (Key::Fixed(fixed), Ok(value)) if value == fixed => {}
            _ => return Err(Abort::InvalidValue),
        }
        Ok(Progress::Done)
    }
}

//! An instrument's cyclic images, as their [layout](super::layout) has them.

use tarebus_base::Duration;
use tarebus_core::{Quantity, Refusal, Scale, Status};
use tarebus_device::{
    Bus, CyclicImage, Faults, Image, Link, WrongSize,
    dictionary::{DataType, Direction, Value},
    sessions::Delivery,
};

use crate::{
    AddedObjects, ImageField, Instrument, Point, View,
    instrument::{State, Transaction},
    mapping::layout::Rule,
};

/// The order of the bytes within each field of a process image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// The least significant byte comes first.
    Little,
    /// The most significant byte comes first.
    Big,
}

impl ByteOrder {
    /// Writes `value` into `bytes`, which are as many as its type has. It saturates.
    pub(crate) fn put(self, data_type: DataType, value: i64, bytes: &mut [u8]) {
        let Ok(data) = data_type.encode(value.into()) else { return };
        match self {
            Self::Little => copy(data.iter(), bytes),
            Self::Big => copy(data.iter().rev(), bytes),
        }
    }

    pub(crate) fn take(self, data_type: DataType, bytes: &[u8]) -> i64 {
        let mut buffer = [0; 8];
        let little = buffer.get_mut(..bytes.len()).unwrap_or_default();
        match self {
            Self::Little => copy(bytes.iter(), little),
            Self::Big => copy(bytes.iter().rev(), little),
        }
        data_type.decode(little).and_then(Value::integer).unwrap_or(0)
    }
}

fn copy<'a>(from: impl Iterator<Item = &'a u8>, to: &mut [u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

fn values(
    view: View<'_>,
    fields: impl Iterator<Item = &'static ImageField>,
) -> impl Iterator<Item = (&'static str, DataType, i64)> {
    fields.map(move |it| (it.name, it.data_type, view.at(it.index).get(&it.point)))
}

impl<S: Scale> State<S> {
    fn fields(
        &self,
        image: Image,
        direction: Direction,
    ) -> impl Iterator<Item = &'static ImageField> + Clone + use<S> {
        let is_wide = self.is_wide && direction == Direction::Transmit;
        let wide = self.profile.quirks().wide_inputs.filter(|_| is_wide);
        let modules = self.profile.modules(image.bus()).iter().zip(0..);
        modules
            .filter(move |&(_, number)| image.has(number))
            .flat_map(move |(module, _)| wide.unwrap_or(module.fields(direction)))
    }

    fn check_size(
        &self,
        image: Image,
        direction: Direction,
        found: usize,
    ) -> Result<(), WrongSize> {
        let expected = self.fields(image, direction).map(ImageField::size).sum();
        (expected == found).then_some(()).ok_or(WrongSize { expected, found })
    }

    fn byte_order_on(&self, bus: Bus) -> ByteOrder {
        self.byte_order.or(self.profile.quirks().byte_order).unwrap_or(match bus {
            Bus::Profinet | Bus::Profibus => ByteOrder::Big,
            _ => ByteOrder::Little,
        })
    }

    /// Writes a field that has the zero convention, if that changes anything.
    fn write_alone(&mut self, link: Link, field: &ImageField, value: i64) -> Result<(), Refusal> {
        let value = match value as u32 {
            0 => return Ok(()),
            0x8000_0000 => 0,
            _ => value,
        };
        if self.view(link).at(field.index).get(&field.point) == value {
            return Ok(());
        }
        self.write(link, &field.point, field.index.into(), value).map(drop)
    }
}

impl<S: Scale, X: AddedObjects> Instrument<S, X> {
    /// The name, type and value of each field of an image, as the master on `link` has it. On a bus
    /// with several hosts, that is the host which has written last.
    pub fn image_values(
        &self,
        link: Link,
        image: Image,
        direction: Direction,
    ) -> impl Iterator<Item = (&'static str, DataType, i64)> {
        values(self.state.latest_view(link), self.state.fields(image, direction))
    }
}

impl<S: Scale, X: AddedObjects> CyclicImage for Instrument<S, X> {
    fn module(&self, bus: Bus, number: u8) -> Option<&'static str> {
        self.profile().modules(bus).get(usize::from(number)).map(|module| module.name)
    }

    fn field(
        &self,
        image: Image,
        direction: Direction,
        number: usize,
    ) -> Option<(&'static str, DataType)> {
        self.state.fields(image, direction).nth(number).map(|field| (field.name, field.data_type))
    }

    fn read_inputs(&self, link: Link, image: Image, mut bytes: &mut [u8]) -> Result<(), WrongSize> {
        self.state.check_size(image, Direction::Transmit, bytes.len())?;
        let order = self.state.byte_order_on(image.bus());
        let fields = self.state.fields(image, Direction::Transmit);
        for (_, data_type, value) in values(self.state.view(link), fields) {
            let place = bytes.split_off_mut(..data_type.size().unwrap_or(0));
            order.put(data_type, value, place.unwrap_or_default());
        }
        Ok(())
    }

    fn write_outputs(&mut self, link: Link, image: Image, bytes: &[u8]) -> Result<(), WrongSize> {
        let state = &mut self.state;
        let delivery = state.take_delivery(link, Delivery::Process);
        state.check_size(image, Direction::Receive, bytes.len())?;
        let order = state.byte_order_on(image.bus());
        let values = state.fields(image, Direction::Receive).scan(bytes, move |rest, field| {
            Some((field, order.take(field.data_type, rest.split_off(..field.size())?)))
        });
        let with = |rule| values.clone().filter(move |(field, _)| field.rule == rule);

        let alone = with(Rule::UnlessZero).map(|(it, value)| state.write_alone(link, it, value));
        let has_write_error = alone.filter(Result::is_err).count() != 0;
        let enable = with(Rule::Enables).next().map_or(0, |(_, value)| value as u16);
        let mut enabled = values.clone().filter(|(field, _)| match field.rule {
            Rule::EnabledBy(bits) => enable & bits == bits,
            rule => rule == Rule::Always,
        });

        let view = state.view(link);
        let mut transaction = Transaction::new(&view);
        (transaction.words.enable, transaction.words.has_write_error) = (enable, has_write_error);
        // An image has no reply. A refused command shows in the profile's own inputs.
        if enabled
            .try_for_each(|(field, value)| {
                transaction.add(&view.at(field.index), &field.point, value)
            })
            .and_then(|()| state.apply(link, &transaction))
            .is_ok()
        {
            // Also one that is not enabled now.
            let command = values.clone().find(|(field, _)| matches!(field.point, Point::Command));
            if let Some((_, code)) = command.filter(|_| delivery == Delivery::Process) {
                state.pass_over_standing_command(link, code as u16, delivery);
            }
            state.run_command_word(link, delivery).ok();
        }
        Ok(())
    }

    fn master_timeout(&self) -> Option<Duration> {
        self.state.master_timeout()
    }

    fn faults(&self) -> Faults {
        let reading = self.reading();
        Faults::NONE
            .with_channels(reading.get(Quantity::FaultyCells) as u8)
            .with_general(reading.status().intersects(Status::ADC_FAULT | Status::STORAGE_FAULT))
    }
}

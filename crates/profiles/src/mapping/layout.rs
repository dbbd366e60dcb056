//! How a profile declares its cyclic images.

use tarebus_device::{
    Bus,
    dictionary::{DataType, Direction},
};

use crate::{Point, Profile};

/// One field of a cyclic image. Fields follow each other without gaps.
#[derive(Clone, Copy, Debug)]
pub struct ImageField {
    pub(crate) name: &'static str,
    pub(crate) data_type: DataType,
    pub(crate) point: Point,
    pub(crate) index: u8,
    pub(crate) rule: Rule,
}

/// When a field from the master is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Always,
    Never,
    /// Never: it is the word that enables the others.
    Enables,
    /// While that word has all these bits.
    EnabledBy(u16),
    UnlessZero,
}

impl ImageField {
    /// `point` as an integer of this type. A value past it is not flagged: give a weight 32 bits.
    pub const fn new(name: &'static str, data_type: DataType, point: Point) -> Self {
        Self { name, data_type, point, index: 0, rule: Rule::Always }
    }

    /// A field that the instrument does not use. It is 0 to the master, and ignored from it.
    pub const fn unused(name: &'static str, data_type: DataType) -> Self {
        Self { rule: Rule::Never, ..Self::new(name, data_type, Point::Computed(|_| 0)) }
    }

    /// The word from the master whose bits [enable](Self::enabled_by) other fields.
    pub const fn enable(name: &'static str) -> Self {
        let word = Point::Computed(|view| view.session.words.enable.into());
        Self { rule: Rule::Enables, ..Self::new(name, DataType::U16, word) }
    }

    /// Makes it this one of its point's run, counted from 0.
    #[must_use]
    pub const fn of(self, index: u8) -> Self {
        Self { index, ..self }
    }

    /// Ignores it unless the [enabling word](Self::enable) has all these bits.
    #[must_use]
    pub const fn enabled_by(self, bits: u16) -> Self {
        Self { rule: Rule::EnabledBy(bits), ..self }
    }

    /// Ignores it while it is 0, and takes 80000000h for 0. A value that is refused holds up no
    /// other field, and shows in [`View::has_write_error`](crate::View::has_write_error).
    #[must_use]
    pub const fn unless_zero(self) -> Self {
        Self { rule: Rule::UnlessZero, ..self }
    }

    pub(crate) fn size(&self) -> usize {
        self.data_type.size().unwrap_or(0)
    }
}

/// A part of a cyclic image, or all of it. A PROFIBUS master chooses among the modules, and on
/// PROFINET each has a slot.
#[derive(Clone, Copy, Debug)]
pub struct Module {
    pub(crate) name: &'static str,
    inputs: &'static [ImageField],
    outputs: &'static [ImageField],
}

impl Module {
    /// A module with these fields to the master, and those from it.
    pub const fn new(
        name: &'static str,
        inputs: &'static [ImageField],
        outputs: &'static [ImageField],
    ) -> Self {
        Self { name, inputs, outputs }
    }

    pub(crate) fn fields(&self, direction: Direction) -> &'static [ImageField] {
        match direction {
            Direction::Receive => self.outputs,
            Direction::Transmit => self.inputs,
        }
    }
}

impl Profile {
    /// Its cyclic image on each bus that it is on. That of [`Bus::Other`] is its plain one.
    #[must_use]
    pub const fn with_images(mut self, images: &'static [(&[Bus], &[Module])]) -> Self {
        self.images = images;
        self.quirks.wide_inputs = None;
        self
    }

    /// Whether it has an image on `bus`.
    pub fn is_on(&self, bus: Bus) -> bool {
        !self.modules(bus).is_empty()
    }

    pub(crate) fn modules(&self, bus: Bus) -> &'static [Module] {
        self.images.iter().find(|(buses, _)| buses.contains(&bus)).map_or(&[], |row| row.1)
    }
}

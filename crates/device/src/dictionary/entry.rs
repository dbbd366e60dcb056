use super::{Abort, DataType, Value};

/// What a master may do with an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// Read it; it never changes.
    Constant,
    /// Read it.
    ReadOnly,
    /// Write it.
    WriteOnly,
    /// Read and write it.
    ReadWrite,
}

impl Access {
    /// Whether a master may read.
    pub const fn is_readable(self) -> bool {
        !matches!(self, Self::WriteOnly)
    }

    /// Whether a master may write.
    pub const fn is_writable(self) -> bool {
        matches!(self, Self::WriteOnly | Self::ReadWrite)
    }
}

/// The way that process data goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// To the master, in a transmit PDO.
    Transmit,
    /// From the master, in a receive PDO.
    Receive,
}

/// The declaration of one value in a dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    name: &'static str,
    data_type: DataType,
    access: Access,
    direction: Option<Direction>,
    // Apart from their flag, so that a row of a table has no padding.
    limits: (i32, i32),
    has_limits: bool,
    has_default: bool,
    pub(super) element: Option<u8>,
}

impl Entry {
    /// A value that PDOs cannot carry.
    pub const fn new(name: &'static str, data_type: DataType, access: Access) -> Self {
        Self {
            name,
            data_type,
            access,
            direction: None,
            limits: (0, 0),
            has_limits: false,
            has_default: true,
            element: None,
        }
    }

    /// A parameter that masters read and write by SDO.
    pub const fn parameter(name: &'static str, data_type: DataType) -> Self {
        Self::new(name, data_type, Access::ReadWrite)
    }

    /// A process value that masters read, by SDO or in a transmit PDO.
    pub const fn input(name: &'static str, data_type: DataType) -> Self {
        Self::new(name, data_type, Access::ReadOnly).mappable(Direction::Transmit).without_default()
    }

    /// A process value that masters write, by SDO or in a receive PDO.
    pub const fn output(name: &'static str, data_type: DataType) -> Self {
        Self::parameter(name, data_type).mappable(Direction::Receive)
    }

    /// Lets PDOs of one direction carry it.
    #[must_use]
    pub const fn mappable(self, direction: Direction) -> Self {
        Self { direction: Some(direction), ..self }
    }

    /// Refuses integers outside these limits.
    #[must_use]
    pub const fn with_limits(self, lowest: i32, highest: i32) -> Self {
        Self { limits: (lowest, highest), has_limits: true, ..self }
    }

    /// Keeps its value out of description files: one that differs from device to device or from
    /// moment to moment, or that a master must not write back.
    #[must_use]
    pub const fn without_default(self) -> Self {
        Self { has_default: false, ..self }
    }

    /// Whether description files give the value that it starts with.
    pub const fn has_default(&self) -> bool {
        self.has_default
    }

    /// The same with other access.
    #[must_use]
    pub const fn with_access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Its name.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Which of a run of entries with this name it is, counted from 0, if it is part of one.
    pub const fn element(&self) -> Option<u8> {
        self.element
    }

    /// Its type.
    pub const fn data_type(&self) -> DataType {
        self.data_type
    }

    /// What a master may do with it.
    pub const fn access(&self) -> Access {
        self.access
    }

    /// The direction of the PDOs that may carry it.
    pub const fn direction(&self) -> Option<Direction> {
        self.direction
    }

    /// The lowest and highest value that may be written.
    pub const fn limits(&self) -> Option<(i32, i32)> {
        if self.has_limits { Some(self.limits) } else { None }
    }

    /// The value in `data`, if access, type and limits allow it to be written here.
    ///
    /// Otherwise it fails with the abort that tells the master which does not.
    pub fn accept<'a>(&self, data: &'a [u8]) -> Result<Value<'a>, Abort> {
        if !self.access.is_writable() {
            return Err(Abort::ReadOnly);
        }
        match (self.data_type.decode(data)?, self.limits()) {
            (Value::Integer(value), Some((low, _))) if value < low.into() => Err(Abort::TooLow),
            (Value::Integer(value), Some((_, high))) if value > high.into() => Err(Abort::TooHigh),
            (value, _) => Ok(value),
        }
    }

    pub(super) fn suits_its_direction(&self) -> bool {
        self.direction.is_none_or(|direction| {
            self.data_type.size().is_some()
                && match direction {
                    Direction::Transmit => self.access.is_readable(),
                    Direction::Receive => self.access.is_writable(),
                }
        })
    }
}

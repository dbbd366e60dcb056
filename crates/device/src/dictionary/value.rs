use core::ops::Deref;

use super::Abort;

/// The type of an entry. The numbers are those of CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(u8)]
pub enum DataType {
    /// BOOLEAN, which takes a byte.
    Bool = 0x01,
    /// INTEGER8
    I8 = 0x02,
    /// INTEGER16
    I16 = 0x03,
    /// INTEGER32
    I32 = 0x04,
    /// UNSIGNED8
    U8 = 0x05,
    /// UNSIGNED16
    U16 = 0x06,
    /// UNSIGNED32
    U32 = 0x07,
    /// REAL32
    F32 = 0x08,
    /// VISIBLE_STRING
    Text = 0x09,
    /// OCTET_STRING
    Bytes = 0x0A,
    /// DOMAIN
    Domain = 0x0F,
    /// INTEGER64
    I64 = 0x15,
    /// UNSIGNED64, with values below 2⁶³.
    U64 = 0x1B,
}

impl DataType {
    /// Its size in bytes, if that is fixed.
    pub const fn size(self) -> Option<usize> {
        match self {
            Self::Bool | Self::I8 | Self::U8 => Some(1),
            Self::I16 | Self::U16 => Some(2),
            Self::I32 | Self::U32 | Self::F32 => Some(4),
            Self::I64 | Self::U64 => Some(8),
            Self::Text | Self::Bytes | Self::Domain => None,
        }
    }

    /// Whether it is an integer with a sign.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// The value in little-endian `data`.
    ///
    /// Fails if `data` has another size than the type, or a value that the type does not have.
    pub fn decode(self, data: &[u8]) -> Result<Value<'_>, Abort> {
        let Some(size) = self.size() else { return Ok(Value::Bytes(data)) };
        if data.len() != size {
            return Err(if data.len() > size { Abort::TooLong } else { Abort::TooShort });
        }
        let negative = self.is_signed() && data.last().is_some_and(|&top| top >= 0x80);
        let bits =
            data.iter().rfold(-i64::from(negative), |bits, &byte| bits << 8 | i64::from(byte));
        match self {
            Self::F32 => Ok(Value::Real(f32::from_bits(bits as u32))),
            Self::Bool if bits > 1 => Err(Abort::TooHigh),
            Self::U64 if bits < 0 => Err(Abort::TooHigh),
            _ => Ok(Value::Integer(bits)),
        }
    }

    /// `value` as it goes on the wire. An integer that the type cannot hold saturates.
    ///
    /// Fails with [`Abort::General`] if the value is of another kind, such as bytes for a number.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn encode(self, value: Value<'_>) -> Result<Data<'_>, Abort> {
        let (integer, size) = match (value, self.size()) {
            (Value::Integer(integer), Some(size)) if self != Self::F32 => (integer, size),
            (Value::Real(real), Some(size)) if self == Self::F32 => (real.to_bits().into(), size),
            (Value::Bytes(bytes), None) => return Ok(Data(Repr::Borrowed(bytes))),
            _ => return Err(Abort::General),
        };
        let (lowest, highest): (i32, u32) = match self {
            Self::I8 => (i8::MIN.into(), 0x7F),
            Self::I16 => (i16::MIN.into(), 0x7FFF),
            Self::I32 => (i32::MIN, 0x7FFF_FFFF),
            Self::U8 => (0, 0xFF),
            Self::U16 => (0, 0xFFFF),
            _ => (0, u32::MAX),
        };
        let bits = match self {
            Self::Bool => (integer != 0).into(),
            Self::I64 => integer,
            Self::U64 => integer.max(0),
            _ => integer.min(highest.into()).max(lowest.into()),
        };
        Ok(Data(Repr::Number(Aligned(bits.to_le_bytes()), size)))
    }
}

/// A value on the application's side of the dictionary. It must suit the entry's [`DataType`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Any integer, or a boolean as 0 or 1.
    Integer(i64),
    /// A floating-point number.
    Real(f32),
    /// A text or other bytes. They are sent in pieces, so they should hold still while being read.
    Bytes(&'a [u8]),
}

impl Value<'_> {
    /// The integer, in the type that the application keeps it in.
    ///
    /// Fails with [`Abort::InvalidValue`] if it is no integer, or `T` cannot hold it.
    pub fn integer<T: TryFrom<i64>>(self) -> Result<T, Abort> {
        match self {
            Self::Integer(integer) => integer.try_into().map_err(|_| Abort::InvalidValue),
            _ => Err(Abort::InvalidValue),
        }
    }
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl From<$type> for Value<'_> {
            fn from(integer: $type) -> Self {
                Self::Integer(integer.into())
            }
        }
    )+};
}
integers!(bool, i8, i16, i32, i64, u8, u16, u32);

impl From<f32> for Value<'_> {
    fn from(real: f32) -> Self {
        Self::Real(real)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

/// The bytes of a value on the wire.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a>(Repr<'a>);

#[derive(Clone, Copy, Debug)]
enum Repr<'a> {
    Number(Aligned, usize),
    Borrowed(&'a [u8]),
}

/// A small processor copies these as two words, and unaligned bytes one by one.
#[derive(Clone, Copy, Debug)]
#[repr(align(4))]
struct Aligned([u8; 8]);

impl Deref for Data<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Repr::Number(bytes, size) => bytes.0.get(..*size).unwrap_or_default(),
            Repr::Borrowed(bytes) => bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_keep_their_sign_and_never_wrap() {
        for (data_type, given, sent) in [
            (DataType::I16, -2, -2),
            (DataType::I16, 40_000, 32_767),
            (DataType::I8, -200, -128),
            (DataType::U8, -1, 0),
            (DataType::U32, 1 << 32, 0xFFFF_FFFF),
            (DataType::I64, i64::MIN, i64::MIN),
            (DataType::U64, i64::MAX, i64::MAX),
        ] {
            let data = data_type.encode(Value::Integer(given)).unwrap();
            assert_eq!(data_type.decode(&data), Ok(Value::Integer(sent)));
        }
    }
}

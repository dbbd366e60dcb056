//! A station's number on its bus.

/// A number that no station may have on its bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{found} is not {what}: use {first} to {last}")]
pub struct InvalidAddress {
    what: &'static str,
    found: u8,
    first: u8,
    last: u8,
}

/// `found`, if it is from `first` to `last`.
pub const fn check_address(
    what: &'static str,
    found: u8,
    first: u8,
    last: u8,
) -> Result<u8, InvalidAddress> {
    let is_valid = first <= found && found <= last;
    if is_valid { Ok(found) } else { Err(InvalidAddress { what, found, first, last }) }
}

/// Declares a bus's type of address, so that all of them have one API.
#[doc(hidden)]
#[macro_export]
macro_rules! address_type {
    ($(#[$meta:meta])* $name:ident, $what:literal, $first:literal..=$last:literal) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u8);

        impl $name {
            /// The one with this number.
            ///
            #[doc = concat!("Fails if the number is not ", $first, " to ", $last, ".")]
            pub const fn new(number: u8) -> Result<Self, $crate::InvalidAddress> {
                match $crate::check_address($what, number, $first, $last) {
                    Ok(number) => Ok(Self(number)),
                    Err(invalid) => Err(invalid),
                }
            }

            /// Its number.
            pub const fn get(self) -> u8 {
                self.0
            }
        }

        impl TryFrom<u8> for $name {
            type Error = $crate::InvalidAddress;

            fn try_from(number: u8) -> Result<Self, Self::Error> {
                Self::new(number)
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

//! The status codes of a reply.

use core::fmt;

/// Why a request was refused: its status codes, and through [`Display`](fmt::Display) the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Refusal {
    general: u8,
    extended: Option<u16>,
    cause: &'static str,
    /// What was expected, and what was found.
    sizes: Option<(u16, u16)>,
}

pub(crate) type Outcome<T = ()> = Result<T, Refusal>;

impl Refusal {
    pub(crate) const RESOURCE: Self = Self::new(0x02, "that is not available");
    pub(crate) const PATH: Self = Self::new(0x04, "the path is not understood");
    pub(crate) const DESTINATION: Self = Self::new(0x05, "there is no such class or instance");
    pub(crate) const SERVICE: Self = Self::new(0x08, "the object has no such service");
    pub(crate) const VALUE: Self = Self::new(0x09, "the value is not valid");
    pub(crate) const ALREADY: Self = Self::new(0x0B, "the object is in that state already");
    pub(crate) const STATE: Self = Self::new(0x0C, "the object's state does not allow that");
    pub(crate) const NOT_SETTABLE: Self = Self::new(0x0E, "the attribute cannot be set");
    pub(crate) const PRIVILEGE: Self = Self::new(0x0F, "that belongs to another master");
    pub(crate) const REPLY_TOO_LARGE: Self = Self::new(0x11, "the reply is too large");
    pub(crate) const TOO_LITTLE: Self = Self::new(0x13, "the request has too little data");
    pub(crate) const ATTRIBUTE: Self = Self::new(0x14, "the object has no such attribute");
    pub(crate) const TOO_MUCH: Self = Self::new(0x15, "the request has too much data");
    pub(crate) const NO_OBJECT: Self = Self::new(0x16, "there is no such class or instance");
    pub(crate) const PARAMETER: Self = Self::new(0x20, "a parameter is not valid");

    const fn new(general: u8, cause: &'static str) -> Self {
        Self { general, extended: None, cause, sizes: None }
    }

    /// A connection failure.
    pub(crate) const fn connection(extended: u16, cause: &'static str) -> Self {
        Self::new(0x01, cause).with(extended)
    }

    pub(crate) const fn with(self, extended: u16) -> Self {
        Self { extended: Some(extended), ..self }
    }

    pub(crate) const fn because(self, cause: &'static str) -> Self {
        Self { cause, ..self }
    }

    /// The key of a request's own path has a general status to itself.
    pub(crate) const fn in_request_path(self) -> Self {
        Self { general: 0x25, ..self }
    }

    pub(crate) const fn with_sizes(self, expected: u16, found: u16) -> Self {
        Self { sizes: Some((expected, found)), ..self }
    }

    /// `data`, if it has this length.
    pub(crate) fn check_length(length: usize, data: &[u8]) -> Outcome<&[u8]> {
        let refusal = if data.len() < length { Self::TOO_LITTLE } else { Self::TOO_MUCH };
        (data.len() == length)
            .then_some(data)
            .ok_or(refusal.with_sizes(length as u16, data.len() as u16))
    }

    /// The general status.
    pub const fn general(self) -> u8 {
        self.general
    }

    /// The extended status, or on DeviceNet the additional code.
    pub const fn extended(self) -> Option<u16> {
        self.extended
    }

    /// The additional status. That of a wrong connection size goes on with the right one.
    pub(crate) fn words(self) -> impl Iterator<Item = u16> + Clone {
        self.extended.into_iter().chain(self.extended.and(self.sizes).map(|sizes| sizes.0))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause)?;
        if let Some((expected, found)) = self.sizes {
            write!(f, ": expected {expected} bytes, found {found}")?;
        }
        write!(f, " (status {:02X}h", self.general)?;
        self.extended.iter().try_for_each(|extended| write!(f, ", {extended:04X}h"))?;
        f.write_str(")")
    }
}

impl core::error::Error for Refusal {}

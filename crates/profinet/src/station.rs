//! A station's name and address.

use core::{fmt, net::Ipv4Addr, str::FromStr};

use heapless::String;
use tarebus_support::{Reader, Writer};

pub(crate) const MAX_NAME: usize = 240;

/// What a controller finds a device by, such as `scale-1`. It may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StationName(String<MAX_NAME>);

/// Text that cannot be a [`StationName`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct InvalidName;

impl StationName {
    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        str::from_utf8(bytes).ok()?.parse().ok()
    }
}

impl FromStr for StationName {
    type Err = InvalidName;

    fn from_str(name: &str) -> Result<Self, InvalidName> {
        let is_label = |label: &str| {
            (1..=63).contains(&label.len())
                && label.trim_matches('-') == label
                && label.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'-'))
        };
        let is_digits = |text: &str, separator, lengths: &[usize]| {
            text.split(separator).map(str::len).eq(lengths.iter().copied())
                && text.chars().all(|it| it == separator || it.is_ascii_digit())
        };
        let port = name.split('.').next().and_then(|label| label.strip_prefix("port-"));
        let is_port =
            port.is_some_and(|it| is_digits(it, '-', &[3]) || is_digits(it, '-', &[3, 5]));
        let is_address = name.split('.').count() == 4
            && name.split('.').all(|it| it.len() <= 3 && is_digits(it, '.', &[it.len()]));
        let is_valid = name.is_empty() || name.split('.').all(is_label) && !is_port && !is_address;
        name.try_into().ok().filter(|_| is_valid).map(Self).ok_or(InvalidName)
    }
}

impl fmt::Display for StationName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Display for InvalidName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "a station name has up to 240 small letters, digits, hyphens and dots, such as scale-1, \
             and looks neither like an IP address nor like port-001",
        )
    }
}

impl core::error::Error for InvalidName {}

/// A station's IP parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// Its address.
    pub ip: Ipv4Addr,
    /// The mask of its subnet.
    pub mask: Ipv4Addr,
    /// Its router. With none this is 0.0.0.0 or its own address.
    pub router: Ipv4Addr,
}

impl Default for Address {
    fn default() -> Self {
        Self::NONE
    }
}

impl Address {
    /// That of a station which has none.
    pub const NONE: Self = Self {
        ip: Ipv4Addr::UNSPECIFIED,
        mask: Ipv4Addr::UNSPECIFIED,
        router: Ipv4Addr::UNSPECIFIED,
    };

    /// Reads one that a host can have, or none.
    pub(crate) fn parse(data: &mut Reader<'_>) -> Option<Self> {
        let mut next = || data.array::<4>().map(Ipv4Addr::from);
        let address @ Self { ip, mask, .. } = Self { ip: next()?, mask: next()?, router: next()? };
        let (hosts, host) = (!mask.to_bits(), (ip & !mask).to_bits());
        let is_host =
            matches!(ip.octets(), [1..=126 | 128..=223, ..]) && host != 0 && host != hosts;
        let is_mask = hosts.checked_add(1).is_some_and(u32::is_power_of_two);
        if ip.is_unspecified() { Some(Self::NONE) } else { (is_host && is_mask).then_some(address) }
    }

    pub(crate) fn put(self, data: &mut Writer<'_>) {
        data.bytes(&self.ip.octets()).bytes(&self.mask.octets()).bytes(&self.router.octets());
    }

    /// Whether the two differ at most in their router.
    pub(crate) fn is_like(self, other: Self) -> bool {
        (self.ip, self.mask) == (other.ip, other.mask)
    }
}

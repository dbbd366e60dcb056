use std::{fmt, net::IpAddr, str::FromStr};

use crate::Error;

/// One IP address, or all that begin alike: `192.168.1.10`, `192.168.1.0/24` or `fd00::/8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    address: IpAddr,
    prefix: u32,
}

/// The bits of an address from the top, and how many it has.
fn bits(address: IpAddr) -> (u128, u32) {
    match address {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96, 32),
        IpAddr::V6(address) => (address.to_bits(), 128),
    }
}

impl Network {
    /// Whether `address` is one of its addresses.
    pub fn contains(self, address: IpAddr) -> bool {
        // A listener on `[::]` sees IPv4 clients as IPv6 ones.
        let [(own, width), (other, other_width)] = [self.address, address.to_canonical()].map(bits);
        width == other_width && (own ^ other).leading_zeros() >= self.prefix
    }
}

impl From<IpAddr> for Network {
    fn from(address: IpAddr) -> Self {
        let address = address.to_canonical();
        Self { address, prefix: bits(address).1 }
    }
}

impl FromStr for Network {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (address, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        let network = address.trim().parse::<IpAddr>().ok().map(Self::from).and_then(|host| {
            let prefix = prefix.map_or(Ok(host.prefix), |prefix| prefix.trim().parse()).ok()?;
            (prefix <= host.prefix).then_some(Self { prefix, ..host })
        });
        network.ok_or_else(|| {
            Error::config(
                format!("{text:?} is no network"),
                "expected 192.168.1.10, 192.168.1.0/24 or the like",
            )
        })
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.address, self.prefix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_has_the_addresses_that_begin_as_it_does() {
        for (network, inside, outside) in [
            ("10.0.0.7", "::ffff:10.0.0.7", "10.0.0.6"),
            ("10.0.0.7/23", "10.0.1.255", "10.0.2.0"),
            ("0.0.0.0/0", "255.1.2.3", "::1"),
            ("fd00::/8", "fdff::1", "253.0.0.0"),
        ] {
            let network: Network = network.parse().unwrap();
            assert_eq!(
                [inside, outside].map(|it| network.contains(it.parse().unwrap())),
                [true, false]
            );
        }
        for text in ["", "plc", "10.0.0", "10.0.0.0/", "10.0.0.0/33", "10.0.0.0/-1", "10.0.0.1:502"]
        {
            assert!(text.parse::<Network>().is_err(), "{text}");
        }
    }
}

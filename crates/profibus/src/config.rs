use tarebus_base::Duration;
use tarebus_device::{Identity, Link, Unfit};
use tarebus_support::narrow;

tarebus_device::address_type! {
    /// A station's address: 0 to 125.
    Address, "a PROFIBUS address", 0..=125
}

/// The bit rates of PROFIBUS that a UART can be set to. The faster ones take a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitRate(u32, pub(crate) &'static str);

impl BitRate {
    /// All of them, from the slowest.
    pub const ALL: &[Self] = &[
        Self(9600, "9.6"),
        Self(19_200, "19.2"),
        Self(45_450, "45.45"),
        Self(93_750, "93.75"),
        Self(187_500, "187.5"),
    ];

    /// The one with so many bits a second, if there is one.
    pub fn new(bits_per_second: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|rate| rate.0 == bits_per_second)
    }

    /// The bits a second.
    pub const fn bits_per_second(self) -> u32 {
        self.0
    }

    pub(crate) fn time(self, bits: usize) -> Duration {
        Duration::from_micros((bits as u64 * 1_000_000).div_ceil(self.0.into()))
    }
}

/// What differs between two slaves of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) address: Address,
    pub(crate) rate: BitRate,
    pub(crate) response_time: Duration,
    ident_number: Option<u16>,
    pub(crate) master_session: Link,
}

impl Config {
    /// A slave whose host answers within 10 ms. It does not find the bit rate by itself.
    pub const fn new(address: Address, rate: BitRate) -> Self {
        let response_time = Duration::from_millis(10);
        Self { address, rate, response_time, ident_number: None, master_session: Link::CYCLIC }
    }

    /// The longest that the host takes from the end of a request to the start of its reply, with
    /// the delays of its UART and driver. It decides which bit rates the GSD file lists.
    #[must_use]
    pub const fn with_response_time(self, response_time: Duration) -> Self {
        Self { response_time, ..self }
    }

    /// The ident number from PI, if that is not the product code in the device's identity.
    #[must_use]
    pub const fn with_ident_number(self, ident_number: u16) -> Self {
        Self { ident_number: Some(ident_number), ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    /// The bit rate that it runs at.
    pub const fn bit_rate(self) -> BitRate {
        self.rate
    }

    /// The bit rates that its response time can keep, each with that time in bits.
    ///
    /// No standard bus parameters of these rates let a slave take more than 250 bits or less than 60.
    pub fn bit_rates(self) -> impl Iterator<Item = (BitRate, u8)> {
        BitRate::ALL.iter().copied().filter_map(move |rate| {
            let bits =
                self.response_time.as_micros().saturating_mul(rate.0.into()).div_ceil(1_000_000);
            (bits <= 250).then_some((rate, bits.max(60) as u8))
        })
    }

    pub(crate) fn ident_number(self, identity: &Identity) -> Result<u16, Unfit> {
        narrow("product code", self.ident_number.map_or(identity.product_code, u32::from), u16::MAX)
    }
}

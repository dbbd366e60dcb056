//! The block of bytes that a cyclic bus exchanges with its master.

use core::fmt;

use tarebus_base::Duration;

use crate::{
    Device, Link,
    dictionary::{DataType, Direction},
};

/// A cyclic bus. A device may have another image on each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bus {
    /// EtherCAT.
    Ethercat,
    /// EtherNet/IP.
    EthernetIp,
    /// PROFINET IO.
    Profinet,
    /// PROFIBUS DP.
    Profibus,
    /// DeviceNet.
    DeviceNet,
    /// Ethernet POWERLINK.
    Powerlink,
    /// CC-Link, through a bought module.
    CcLink,
    /// SERCOS III, through a bought module.
    Sercos,
    /// Any other: the device's plain image.
    Other,
}

impl fmt::Display for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ethercat => "EtherCAT",
            Self::EthernetIp => "EtherNet/IP",
            Self::Profinet => "PROFINET",
            Self::Profibus => "PROFIBUS",
            Self::DeviceNet => "DeviceNet",
            Self::Powerlink => "POWERLINK",
            Self::CcLink => "CC-Link",
            Self::Sercos => "SERCOS III",
            Self::Other => "another bus",
        })
    }
}

/// Which of a device's images is meant: that of one bus, whole or with some of its modules.
///
/// The modules follow each other in the order of their numbers. No engine asks for an image without
/// any, so a device with one module need only look at the bus, if even that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Image {
    bus: Bus,
    modules: u64,
}

impl Image {
    /// The most modules that an image can have.
    pub const MAX_MODULES: u8 = u64::BITS as u8;

    /// The whole image on `bus`.
    pub const fn new(bus: Bus) -> Self {
        Self { bus, modules: u64::MAX }
    }

    /// The same with these modules alone.
    #[must_use]
    pub fn with_modules(self, modules: impl IntoIterator<Item = u8>) -> Self {
        let bit = |module: u8| 1_u64.checked_shl(module.into()).unwrap_or(0);
        Self { modules: modules.into_iter().fold(0, |all, module| all | bit(module)), ..self }
    }

    /// Its bus.
    pub const fn bus(self) -> Bus {
        self.bus
    }

    /// Whether it takes in the module with this number.
    pub const fn has(self, module: u8) -> bool {
        module < Self::MAX_MODULES && self.modules >> module & 1 == 1
    }

    /// The number and the name of each of its modules.
    pub fn modules(
        self,
        device: &(impl CyclicImage + ?Sized),
    ) -> impl Iterator<Item = (u8, &'static str)> {
        let all = (0..Self::MAX_MODULES).map_while(move |n| Some((n, device.module(self.bus, n)?)));
        all.filter(move |&(number, _)| self.has(number))
    }

    /// The name and the type of each of its fields in one direction.
    pub fn fields(
        self,
        device: &(impl CyclicImage + ?Sized),
        direction: Direction,
    ) -> impl Iterator<Item = (&'static str, DataType)> {
        (0..).map_while(move |number| device.field(self, direction, number))
    }

    /// How many bytes it has in one direction.
    pub fn size(self, device: &(impl CyclicImage + ?Sized), direction: Direction) -> usize {
        self.fields(device, direction).filter_map(|(_, data_type)| data_type.size()).sum()
    }
}

/// The process image of a device on a cyclic bus, or behind a bought communication module.
///
/// Inputs go to the master, and outputs come from it. The fields never change while the device runs.
pub trait CyclicImage: Device {
    /// The name of a module on `bus`, counted from 0. A device without module 0 is not on that bus.
    ///
    /// A PROFIBUS master chooses among the modules, and on PROFINET each has a slot.
    fn module(&self, bus: Bus, number: u8) -> Option<&'static str> {
        let _ = bus;
        (number == 0).then_some("Process image")
    }

    /// The name and type of a field, counted from 0. Fields follow each other without gaps, and
    /// their types have a fixed size.
    fn field(
        &self,
        image: Image,
        direction: Direction,
        number: usize,
    ) -> Option<(&'static str, DataType)>;

    /// Fills `bytes` with values that all belong to one moment.
    ///
    /// Fails if `bytes` does not have the [size](Image::size) of the inputs.
    fn read_inputs(&self, link: Link, image: Image, bytes: &mut [u8]) -> Result<(), WrongSize>;

    /// Acts on the master's `bytes` as a whole. The same bytes again must do nothing new.
    ///
    /// Pass only what a running master sends. While it is idle or lost, call
    /// [`master_lost`](Device::master_lost) instead of passing zeros.
    ///
    /// Fails, and changes nothing, if `bytes` does not have the [size](Image::size) of the outputs.
    fn write_outputs(&mut self, link: Link, image: Image, bytes: &[u8]) -> Result<(), WrongSize>;

    /// How long a silent master keeps its outputs where its bus has no watchdog running.
    /// With `None` it keeps them for good.
    fn master_timeout(&self) -> Option<Duration> {
        Some(Duration::from_millis(5000))
    }

    /// What is broken, for the bus's own diagnosis.
    fn faults(&self) -> Faults {
        Faults::NONE
    }
}

/// What is broken in a device: some of up to eight input channels, or the device as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Faults {
    channels: u8,
    is_general: bool,
}

impl Faults {
    /// All is well.
    pub const NONE: Self = Self { channels: 0, is_general: false };

    /// With the channels that have no signal: bit 0 for the first.
    #[must_use]
    pub const fn with_channels(self, channels: u8) -> Self {
        Self { channels, ..self }
    }

    /// With a fault that belongs to no channel, or without.
    #[must_use]
    pub const fn with_general(self, is_general: bool) -> Self {
        Self { is_general, ..self }
    }

    /// The channels that have no signal.
    pub const fn channels(self) -> u8 {
        self.channels
    }

    /// Whether there is a fault that belongs to no channel.
    pub const fn is_general(self) -> bool {
        self.is_general
    }
}

/// An image does not have the size that the device declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the image has {found} bytes, but the device's has {expected}")]
pub struct WrongSize {
    /// The device's size.
    pub expected: usize,
    /// The size that was passed.
    pub found: usize,
}

/// Why a device cannot go on a bus.
#[doc(alias = "configuration error")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Unfit {
    /// It has no module there.
    #[error("the device has no image for {0}")]
    NoImage(Bus),
    /// Its image is past a limit of the bus or its engine.
    #[error("the image has {found} {what}, and at most {limit} fit")]
    TooLarge {
        /// What is counted.
        what: &'static str,
        /// How many there are.
        found: usize,
        /// How many there may be.
        limit: usize,
    },
    /// A number of its [`Identity`](crate::Identity) is too large for the bus.
    #[error("the {what} is {found}, and this bus has room for at most {limit}")]
    Identity {
        /// Which number.
        what: &'static str,
        /// Its value.
        found: u32,
        /// The most that it may be.
        limit: u32,
    },
}

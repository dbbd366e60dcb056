//! The Identity object, class 01h, and electronic keys.

use tarebus_device::Unfit;
use tarebus_support::{Writer, narrow};
use zerocopy::little_endian::U16;

use crate::{Refusal, status::Outcome, wire::ElectronicKey};

/// Generic device, keyable.
pub(crate) const DEVICE_TYPE: u16 = 0x2B;
pub(crate) const NAME_LENGTH: usize = 32;

/// The state of the I/O connections, as bits 4 to 7 of the status have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connections {
    TimedOut = 2,
    None = 3,
    Running = 6,
    Idle = 7,
}

/// What the status word tells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition {
    pub(crate) is_owned: bool,
    pub(crate) connections: Connections,
    pub(crate) has_fault: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    pub(crate) vendor: u16,
    pub(crate) product: u16,
    pub(crate) revision: [u8; 2],
    pub(crate) serial_number: u32,
    pub(crate) vendor_name: &'static str,
    pub(crate) name: &'static str,
}

impl Identity {
    pub(crate) fn new(of: &tarebus_device::Identity, vendor: Option<u16>) -> Result<Self, Unfit> {
        // Neither number of a revision may be 0, because in an electronic key 0 means "any".
        let part = |what, found, limit| narrow(what, found, limit).map(|it| it.max(1) as u8);
        Ok(Self {
            vendor: narrow("vendor id", vendor.map_or(of.vendor_id, u32::from), u16::MAX)?,
            product: narrow("product code", of.product_code, u16::MAX)?,
            revision: [
                part("major revision", of.revision >> 16, 127)?,
                part("minor revision", of.revision & 0xFFFF, 255)?,
            ],
            serial_number: of.serial_number,
            vendor_name: of.vendor_name,
            name: of.product_name,
        })
    }

    pub(crate) fn get(&self, attribute: u16, now: Condition, reply: &mut Writer<'_>) -> Outcome {
        // A fault is a minor recoverable one: a major one would tell masters to stop the exchange,
        // and with it the status that says what is wrong.
        let status =
            u16::from(now.is_owned) | (now.connections as u16) << 4 | u16::from(now.has_fault) << 8;
        let length = self.name.chars().count().min(NAME_LENGTH);
        const OPERATIONAL: u8 = 3;
        match attribute {
            1 => reply.u16(self.vendor),
            2 => reply.u16(DEVICE_TYPE),
            3 => reply.u16(self.product),
            4 => reply.bytes(&self.revision),
            5 => reply.u16(status),
            6 => reply.u32(self.serial_number),
            7 => reply.u8(length as u8).text(self.name, length, b' '),
            8 => reply.u8(OPERATIONAL),
            _ => return Err(Refusal::ATTRIBUTE),
        };
        Ok(())
    }

    /// A field of 0 fits every device.
    pub(crate) fn check_key(&self, key: ElectronicKey) -> Outcome {
        let (major, minor) = (key.major_revision, key.minor_revision);
        let fits = |found: U16, own| [0, own].contains(&found.get());
        let [own_major, own_minor] = self.revision;
        let revision_fits = match (major & 0x80 != 0, major & 0x7F) {
            (false, 0) => true,
            (false, major) => major == own_major && [0, own_minor].contains(&minor),
            (true, major) => major == own_major && (1..=own_minor).contains(&minor),
        };
        let checks = [
            (fits(key.vendor_id, self.vendor), 0x0114, "the electronic key has another vendor id"),
            (
                fits(key.product_code, self.product),
                0x0114,
                "the electronic key has another product code",
            ),
            (
                fits(key.device_type, DEVICE_TYPE),
                0x0115,
                "the electronic key has another device type",
            ),
            (revision_fits, 0x0116, "the electronic key has another revision"),
        ];
        let failed = checks.into_iter().find(|&(fits, ..)| !fits);
        failed.map_or(Ok(()), |(_, status, cause)| Err(Refusal::connection(status, cause)))
    }
}

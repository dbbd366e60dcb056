//! CANopen over EtherCAT: [`sdo`], [`information`] about the dictionary, and emergencies.

mod information;
mod sdo;
mod target;

use zerocopy::{FromBytes, IntoBytes};

pub(crate) use self::target::Target;
use self::{information::Listing, sdo::Sdo};
use crate::{
    mailbox::{Body, MailboxError},
    wire::{CoeHeader, Emergency},
};

// The services of the CoE header.
const EMERGENCY: u8 = 1;
const SDO_REQUEST: u8 = 2;
const SDO_RESPONSE: u8 = 3;
const INFORMATION: u8 = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct Coe {
    sdo: Sdo,
    listing: Option<Listing>,
    /// The device's errors that the master has heard of.
    announced: u32,
}

/// A message of `service`, cut off where the mailbox ends.
fn message(service: u8, parts: &[&[u8]]) -> Body {
    let header = CoeHeader::new(service);
    let bytes = header.as_bytes().iter().chain(parts.iter().copied().flatten());
    let mut body = Body::new();
    body.extend(bytes.copied().take(body.capacity()));
    body
}

impl Coe {
    pub(crate) fn receive(
        &mut self,
        body: &[u8],
        target: &mut Target<'_>,
    ) -> Result<Option<Body>, MailboxError> {
        let (header, rest) =
            CoeHeader::read_from_prefix(body).or(Err(MailboxError::SizeTooShort))?;
        self.listing = None;
        match header.service() {
            SDO_REQUEST => self.sdo.receive(rest, target),
            INFORMATION => information::answer(rest, &mut self.listing, target).map(Some),
            _ => Err(MailboxError::ServiceNotSupported),
        }
    }

    /// What is to be sent without a new request.
    pub(crate) fn next_message(&mut self, target: &Target<'_>) -> Option<Body> {
        if let Some(listing) = self.listing.take() {
            return Some(listing.next_fragment(&mut self.listing, target));
        }
        // A master in the middle of a transfer would take an emergency for its answer.
        if self.sdo.is_idle() {
            self.next_emergency(target)
        } else {
            self.sdo.deferred_reply(target)
        }
    }

    fn next_emergency(&mut self, target: &Target<'_>) -> Option<Body> {
        let (device, errors) = (&*target.device, target.device.errors());
        let changed = errors ^ self.announced;
        let error = (changed != 0).then(|| changed.trailing_zeros())?;
        self.announced ^= 1 << error;
        let begun = device.emergencies().get(error as usize).filter(|_| errors & 1 << error != 0);
        let (code, data) = begun.map_or((0, [0; 5]), |emergency| {
            (emergency.code(), device.error_detail(error as usize))
        });
        let emergency =
            Emergency { error_code: code.into(), error_register: device.error_register(), data };
        Some(message(EMERGENCY, &[emergency.as_bytes()]))
    }
}

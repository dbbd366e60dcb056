//! What a node tells about itself: the IdentResponse, the StatusResponse, and that there is news.

use core::{fmt::Write, net::Ipv4Addr};

use heapless::String;
use tarebus_support::copy;
use zerocopy::{FromZeros, little_endian::U16};

use crate::{
    frame::{EXCEPTION_ACKNOWLEDGE, EXCEPTION_CLEAR, EXCEPTION_NEW, EXCEPTION_RESET},
    objects::{FEATURES, Own, Parameter, VERSION},
    wire::{ErrorEntry, IdentResponse, StatusResponse},
};

/// The error register, and the code of the error that has ended the cycle, or 0.
pub(crate) type Errors = (u8, u16);

/// Error signalling. The flag EN toggles when the errors change, but only after the managing node
/// has acknowledged the change before.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Signal {
    pub(crate) flags: u8,
    /// None until the managing node has reset the signalling.
    announced: Option<Errors>,
}

impl Signal {
    /// Takes the flags of a StatusRequest.
    pub(crate) fn requested(&mut self, flags: u8, errors: Errors) {
        if flags & EXCEPTION_RESET != 0 {
            *self = Self { flags: EXCEPTION_CLEAR, announced: Some(Errors::default()) };
        } else {
            self.flags &= !EXCEPTION_CLEAR;
            self.polled(flags, errors);
        }
    }

    /// Takes the flags of a PReq.
    pub(crate) fn polled(&mut self, flags: u8, errors: Errors) {
        let acknowledged = if flags & EXCEPTION_ACKNOWLEDGE == 0 { 0 } else { EXCEPTION_NEW };
        if self.flags == acknowledged && self.announced.is_some_and(|old| old != errors) {
            *self = Self { flags: self.flags ^ EXCEPTION_NEW, announced: Some(errors) };
        }
    }
}

pub(crate) fn status(
    own: &Own,
    (error_register, code): Errors,
    flags: u8,
    pr_rs: u8,
) -> StatusResponse {
    // A status entry of the communication profile, for an error that is active.
    const ACTIVE: u16 = 0x9002;
    let entry = ErrorEntry {
        entry_type: U16::new(if code == 0 { 0 } else { ACTIVE }),
        error_code: code.into(),
        ..ErrorEntry::default()
    };
    StatusResponse {
        flags,
        pr_rs,
        nmt_state: own.state as u8,
        error_register,
        entry,
        ..StatusResponse::default()
    }
}

pub(crate) fn ident(own: &Own, pr_rs: u8) -> IdentResponse {
    let (identity, id) = (&own.identity, own.config.id.0);
    let get = |parameter| own.parameters.get(parameter);
    let mut name = String::<11>::new();
    write!(name, "{id:02x}-{:08x}", identity.vendor_id).ok();
    let mut host_name = [0; 32];
    copy(&mut host_name, name.as_bytes());
    IdentResponse {
        pr_rs,
        nmt_state: own.state as u8,
        epl_version: VERSION,
        feature_flags: FEATURES.into(),
        mtu: U16::new(get(Parameter::Mtu) as u16),
        poll_in_size: U16::new(get(Parameter::RequestLimit) as u16),
        poll_out_size: U16::new(get(Parameter::ResponseLimit) as u16),
        response_time: own.config.latency.into(),
        device_type: own.device_type.into(),
        vendor_id: identity.vendor_id.into(),
        product_code: identity.product_code.into(),
        revision_number: identity.revision.into(),
        serial_number: identity.serial_number.into(),
        verify_configuration_date: get(Parameter::ConfigurationDate).into(),
        verify_configuration_time: get(Parameter::ConfigurationTime).into(),
        // The node has no IP stack, but every node has this address, mask, gateway and name.
        ip_address: Ipv4Addr::new(192, 168, 100, id).to_bits().into(),
        subnet_mask: Ipv4Addr::new(255, 255, 255, 0).to_bits().into(),
        default_gateway: Ipv4Addr::new(192, 168, 100, 254).to_bits().into(),
        host_name,
        ..IdentResponse::new_zeroed()
    }
}

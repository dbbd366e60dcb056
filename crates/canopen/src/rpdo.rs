//! Receive PDOs.

use tarebus_base::Instant;
use tarebus_device::{
    Link,
    dictionary::{Abort, Address},
    sessions::{Delivery, announce, release_outputs},
};
use tarebus_support::write_all;

use crate::{
    Application,
    emcy::Error,
    frame::Payload,
    pdo::{Mapped, PdoParameters},
    services::Services,
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rpdo {
    /// A synchronous PDO that waits for the SYNC.
    held: Option<Payload>,
    /// Monitoring starts with the first PDO.
    deadline: Instant,
    error: Option<Error>,
}

impl Default for Rpdo {
    fn default() -> Self {
        Self { held: None, deadline: Instant::NEVER, error: None }
    }
}

/// The entries of a PDO with their bytes.
fn split<'a>(
    parameters: &PdoParameters,
    payload: &'a Payload,
) -> impl Iterator<Item = (Address, &'a [u8])> {
    let mut rest = payload.as_slice();
    let pieces = parameters
        .mapping()
        .map_while(move |mapped| Some((mapped.address, rest.split_off(..mapped.size())?)));
    pieces.filter(|&(address, _)| Mapped::dummy(address).is_none())
}

fn write(
    parameters: &PdoParameters,
    payload: &Payload,
    link: Link,
    device: &mut dyn Application,
) -> Result<(), Abort> {
    write_all(device, link, || split(parameters, payload))
}

/// A PDO has no reply. The device shows a refusal in its own process data.
fn finish(link: Link, device: &mut dyn Application) {
    announce(device, link, Delivery::Pdo);
    device.finish_writes(link).ok();
}

impl<const N: usize> Services<N> {
    pub(crate) fn receive_rpdo(
        &mut self,
        now: Instant,
        id: u16,
        payload: &Payload,
        device: &mut dyn Application,
    ) {
        let (link, in_window) = (self.config.link, self.is_in_sync_window(now));
        let mut has_written = false;
        for (rpdo, parameters) in self.rpdos.iter_mut().zip(&self.parameters.receive) {
            // One that comes after the synchronous window counts as not having come.
            if parameters.active_id() != Some(id) || parameters.is_synchronous() && !in_window {
                continue;
            }
            let (length, expected) = (payload.as_slice().len(), parameters.size());
            if length < expected {
                rpdo.error = Some(Error::PdoTooShort);
                continue;
            }
            rpdo.error = (length > expected).then_some(Error::PdoTooLong);
            rpdo.deadline = parameters.event_deadline(now);
            has_written |= !parameters.is_synchronous();
            if parameters.is_synchronous() {
                rpdo.held = Some(*payload);
            } else if write(parameters, payload, link, device).is_ok() {
                finish(link, device);
            } else {
                rpdo.error = Some(Error::PdoValue);
            }
        }
        self.report_rpdo_errors();
        if has_written {
            self.keep_outputs_off(device);
        }
    }

    /// Acts on the synchronous PDOs that came since the last SYNC, all together.
    pub(crate) fn apply_rpdos(&mut self, device: &mut dyn Application) {
        let mut any = false;
        for (rpdo, parameters) in self.rpdos.iter_mut().zip(&self.parameters.receive) {
            match rpdo
                .held
                .take()
                .map(|payload| write(parameters, &payload, self.config.link, device))
            {
                Some(Ok(())) => any = true,
                Some(Err(_)) => rpdo.error = Some(Error::PdoValue),
                None => {}
            }
        }
        if any {
            finish(self.config.link, device);
            self.keep_outputs_off(device);
        }
        self.report_rpdo_errors();
    }

    pub(crate) fn watch_rpdos(&mut self, now: Instant, device: &mut dyn Application) {
        let mut lost = false;
        for rpdo in self.rpdos.iter_mut().filter(|rpdo| now >= rpdo.deadline) {
            *rpdo = Rpdo { error: Some(Error::RpdoTimeout), ..Rpdo::default() };
            lost = true;
        }
        if lost {
            self.lose_master(device);
        }
        self.report_rpdo_errors();
    }

    /// Makes the outputs safe, and drops what the master sent for the next SYNC.
    pub(crate) fn lose_master(&mut self, device: &mut dyn Application) {
        self.rpdos.iter_mut().for_each(|rpdo| rpdo.held = None);
        device.master_lost(self.config.link);
    }

    /// The same for a master that is still there, and whose command goes on.
    pub(crate) fn drop_outputs(&mut self, device: &mut dyn Application) {
        self.rpdos.iter_mut().for_each(|rpdo| rpdo.held = None);
        release_outputs(device, self.config.link);
    }

    /// Follows each write. A watch that has fired does not fire again until the master is back, so
    /// nothing would switch off an output that is switched on meanwhile.
    pub(crate) fn keep_outputs_off(&self, device: &mut dyn Application) {
        let watches = [Error::SyncTimeout, Error::Heartbeat, Error::LifeGuard, Error::RpdoTimeout];
        if watches.into_iter().any(|error| self.has(error)) {
            release_outputs(device, self.config.link);
        }
    }

    pub(crate) fn report_rpdo_errors(&mut self) {
        for error in [Error::PdoTooShort, Error::PdoTooLong, Error::PdoValue, Error::RpdoTimeout] {
            self.report(error, self.rpdos.iter().any(|rpdo| rpdo.error == Some(error)));
        }
    }

    pub(crate) fn rpdo_deadline(&self) -> Instant {
        let mut first = Instant::NEVER;
        for rpdo in &self.rpdos {
            first = first.min(rpdo.deadline);
        }
        first
    }
}

//! Each host is a master of its own, if the device keeps sessions for hosts.

use core::net::Ipv4Addr;

use heapless::Vec;
use tarebus_device::sessions::Peer;

use crate::{Application, Refusal, assembly::Assembly, status::Outcome};

#[derive(Clone, Debug, Default)]
pub(super) struct Hosts {
    /// Who has set the outputs last.
    pub(super) driver: Option<Ipv4Addr>,
    /// TCP connections that have ended, until the device is told with the next message.
    closed: Vec<Peer, 8>,
}

impl Hosts {
    /// Turns `assembly` to the session of `host`. One that has never written sees the results of
    /// the master that drives the outputs.
    pub(super) fn look(
        &self,
        host: Ipv4Addr,
        assembly: &mut Assembly,
        device: &mut dyn Application,
    ) {
        let Some(sessions) = device.sessions() else { return };
        let bus = assembly.bus;
        let mut known =
            [host].into_iter().chain(self.driver).map(|it| sessions.find(bus, it.into()));
        assembly.master_session = known.find(|&it| it != bus).unwrap_or(bus);
    }

    /// Turns `assembly` to the session in which `peer` is to write.
    pub(super) fn write(
        peer: &Peer,
        is_stale: bool,
        assembly: &mut Assembly,
        device: &mut dyn Application,
    ) -> Outcome {
        let Some(sessions) = device.sessions() else { return Ok(()) };
        let master_session = sessions.writing(assembly.bus, peer, &|| is_stale);
        assembly.master_session = master_session.unwrap_or(assembly.bus);
        master_session
            .map(drop)
            .ok_or(Refusal::RESOURCE.because("there is no master session for the write"))
    }

    pub(super) fn close(&mut self, peer: Peer) {
        if self.closed.is_full() {
            self.closed.remove(0);
        }
        self.closed.push(peer).ok();
    }

    pub(super) fn report_closed(&mut self, assembly: &Assembly, device: &mut dyn Application) {
        for peer in self.closed.drain(..) {
            if let Some(sessions) = device.sessions() {
                sessions.close(assembly.bus, &peer);
            }
        }
    }
}

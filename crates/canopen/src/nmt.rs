//! Network management: the states, the resets, and what an error does to the state.

use tarebus_base::Instant;
use tarebus_device::{Identity, dictionary::Direction};

use crate::{
    Application, BusEvent, Frame, emcy::Error, frame::base, parameters::Parameters, rpdo::Rpdo,
    services::Services, tpdo::Tpdo,
};

/// The bit of 1F80h that makes a node wait for the master.
pub(crate) const NO_SELF_START: u32 = 1 << 2;
/// The bits of 1F80h about starting other nodes, which mean nothing in one that is not the master.
pub(crate) const ABOUT_OTHERS: u32 = 1 << 1 | 1 << 3;

/// The NMT state of a node. The numbers are those in its heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NmtState {
    /// It has not booted yet, or has no node id.
    Initialising = 0,
    /// It heeds only NMT, error control and LSS.
    Stopped = 4,
    /// All services run.
    Operational = 5,
    /// All services but PDOs run.
    PreOperational = 127,
}

/// The classes of error in 1029h.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ErrorClass {
    Communication,
    Application,
}

impl<const N: usize> Services<N> {
    pub(crate) fn receive_nmt(&mut self, now: Instant, data: &[u8], device: &mut dyn Application) {
        let &[command, target] = data else { return };
        if target != 0 && u32::from(target) != self.parameters.node {
            return;
        }
        match command {
            0x01 => self.start(now, device),
            0x02 => self.enter(NmtState::Stopped, device),
            0x80 => self.enter(NmtState::PreOperational, device),
            0x81 => {
                device.reset(self.config.link);
                self.reset_communication(now, device);
            }
            0x82 => self.reset_communication(now, device),
            _ => {}
        }
    }

    /// Starts the node. A master that is still missing has its time anew, and is then missed again.
    fn start(&mut self, now: Instant, device: &mut dyn Application) {
        self.watch_lost_heartbeats_again(now);
        if self.has(Error::LifeGuard) {
            self.renew_life(now);
        }
        self.enter(NmtState::Operational, device);
    }

    fn enter(&mut self, state: NmtState, device: &mut dyn Application) {
        let old = core::mem::replace(&mut self.state, state);
        if old == state {
            return;
        }
        if old == NmtState::Operational || state == NmtState::Stopped {
            self.lose_master(device);
        }
        if old == NmtState::Stopped || state == NmtState::Stopped {
            self.restart_sync();
        }
        self.tpdos.iter_mut().for_each(Tpdo::restart);
        self.rpdos.fill(Rpdo::default());
        self.report_rpdo_errors();
        self.restart_heartbeat(None);
    }

    /// Loads the stored or default parameters, and boots if there is a node id.
    pub(crate) fn reset_communication(&mut self, now: Instant, device: &mut dyn Application) {
        self.lose_master(device);
        let sound = self.load_parameters(device);
        self.emcy = Default::default();
        self.sync = Default::default();
        self.heartbeat = Default::default();
        self.guarding = Default::default();
        self.tpdos.fill(Tpdo::default());
        self.rpdos.fill(Rpdo::default());
        self.report(Error::StoredMapping, !sound);
        self.report(Error::Passive, self.bus == BusEvent::Passive);
        self.restart_heartbeat(Some(now));
        self.take_identity(device.identity());
        self.resets = self.resets.wrapping_add(1);
        self.booting = self.lss.pending_id.is_some();
        self.state = match self.parameters.startup & NO_SELF_START {
            _ if !self.booting => NmtState::Initialising,
            0 => NmtState::Operational,
            _ => NmtState::PreOperational,
        };
    }

    #[inline(never)] // The compiler then knows that the two do not overlap, and links no `memmove`.
    fn take_identity(&mut self, identity: &Identity) {
        self.identity = *identity;
    }

    /// Returns whether all that was stored fits this device.
    fn load_parameters(&mut self, device: &dyn Application) -> bool {
        // The declaration was checked when the node was built.
        self.parameters.set_defaults(&self.config, device).ok();
        let counts = |of: &Parameters<N>| (of.receive.len(), of.transmit.len());
        let mut sound = true;
        match &self.memory.parameters {
            Some(stored) if counts(stored) == counts(&self.parameters) => {
                self.parameters.clone_from(stored);
            }
            Some(_) => sound = false,
            None => {}
        }
        self.parameters.move_to(self.lss.pending_id);
        if self.options.sync_producer.is_none() {
            // Other firmware may have stored it.
            self.parameters.sync_id &= !crate::sync::PRODUCER;
        }
        for direction in [Direction::Receive, Direction::Transmit] {
            for pdo in self.parameters.pdos_mut(direction) {
                sound &= pdo.verify(direction, device);
            }
        }
        sound
    }

    /// Does what 1029h says.
    pub(crate) fn apply_error_behaviour(
        &mut self,
        class: ErrorClass,
        device: &mut dyn Application,
    ) {
        if class == ErrorClass::Communication {
            self.lose_master(device);
        }
        match (self.parameters.error_behaviour.get(class as usize), self.state) {
            (Some(0), NmtState::Operational) => self.enter(NmtState::PreOperational, device),
            (Some(2), NmtState::Operational | NmtState::PreOperational) => {
                self.allow_last_word();
                self.enter(NmtState::Stopped, device);
            }
            _ => {}
        }
    }

    /// A boot-up message, a heartbeat or a guarding reply.
    pub(crate) fn error_control_frame(&self, byte: u8) -> Option<Frame> {
        Frame::data_frame(self.own_id(base::ERROR_CONTROL), &[byte])
    }
}

//! The state that a node's services share. Each service adds its own methods in its own file.

use tarebus_base::Instant;
use tarebus_device::{
    Emergency, Identity,
    dictionary::{self, Dictionary, Direction},
};
use tarebus_support::check_indexes;

use crate::{
    Application, BusEvent, Config, Declaration, DeclarationError, Frame, NmtState, Options, Pdo,
    emcy::Emcy, frame::base, guarding::Guarding, heartbeat::Heartbeat, lss::Lss,
    parameters::Parameters, rpdo::Rpdo, store::Memory, sync::Sync, tpdo::Tpdo,
};

/// Everything in a node but the SDO server, which reaches all of this as a dictionary.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0+ reaches only the first bytes of a struct with one instruction.
pub(crate) struct Services<const N: usize> {
    pub(crate) state: NmtState,
    /// The boot-up message is still to be sent.
    pub(crate) booting: bool,
    /// Counts communication resets, so that the SDO server can tell that there was one.
    pub(crate) resets: u8,
    pub(crate) bus: BusEvent,
    pub(crate) options: &'static Options<N>,
    pub(crate) config: Config,
    pub(crate) declaration: &'static Declaration,
    pub(crate) emcy: Emcy,
    pub(crate) sync: Sync,
    pub(crate) guarding: Guarding,
    pub(crate) lss: Lss,
    pub(crate) heartbeat: Heartbeat,
    pub(crate) parameters: Parameters<N>,
    pub(crate) tpdos: [Tpdo; N],
    pub(crate) rpdos: [Rpdo; N],
    pub(crate) emergencies: &'static [Emergency],
    pub(crate) identity: Identity,
    pub(crate) device_type: u32,
    pub(crate) memory: Memory<N>,
}

impl<const N: usize> Services<N> {
    /// The first half of its construction, which cannot fail.
    #[inline(never)] // As for the node.
    pub(crate) fn unstarted(
        config: Config,
        options: &'static Options<N>,
        device: &dyn Application,
    ) -> Self {
        Self {
            state: NmtState::Initialising,
            booting: false,
            resets: 0,
            bus: BusEvent::Active,
            options,
            config,
            declaration: device.declaration(),
            emergencies: device.emergencies(),
            identity: *device.identity(),
            device_type: device.device_type(),
            parameters: Parameters::default(),
            memory: Memory::default(),
            heartbeat: Heartbeat::default(),
            guarding: Guarding::default(),
            sync: Sync::default(),
            emcy: Emcy::default(),
            tpdos: [Tpdo::default(); N],
            rpdos: [Rpdo::default(); N],
            lss: Lss::new(config.id),
        }
    }

    /// Both halves, for a description of the node.
    pub(crate) fn new(config: Config, device: &dyn Application) -> Result<Self, DeclarationError> {
        let mut services = Self::unstarted(config, &Options::ALL, device);
        services.take_declaration(device).map(|()| services)
    }

    /// The second half.
    #[inline(never)]
    pub(crate) fn take_declaration(
        &mut self,
        device: &dyn Application,
    ) -> Result<(), DeclarationError> {
        // Before the PDOs are looked up in it, which would fail for a misleading reason.
        device.check()?;
        if device.emergencies().len() > 32 {
            return Err(DeclarationError::TooManyEmergencies);
        }
        self.parameters.set_defaults(&self.config, device)?;
        self.parameters.move_to(self.config.id);
        // Only the first few objects can lie among the node's own.
        let objects = dictionary::objects(device).take_while(|object| object.index < 0x2000);
        Ok(check_indexes(objects, |index| self.contains(index))?)
    }

    pub(crate) fn declared(&self, direction: Direction, number: usize) -> Option<&'static Pdo> {
        self.config.pdo(self.declaration, direction, number)
    }

    /// An identifier of the pre-defined connection set, for this node.
    pub(crate) fn own_id(&self, base: u16) -> u16 {
        base + (self.parameters.node & 0x7F) as u16
    }

    pub(crate) fn is_communicating(&self) -> bool {
        matches!(self.state, NmtState::PreOperational | NmtState::Operational)
    }

    /// Until then it may send nothing.
    pub(crate) fn quiet_until(&self) -> Instant {
        if self.bus == BusEvent::Off { Instant::NEVER } else { self.lss.silent_until }
    }

    /// Takes any frame but an SDO request.
    #[inline(never)]
    pub(crate) fn receive(&mut self, now: Instant, frame: &Frame, device: &mut dyn Application) {
        let operational = self.state == NmtState::Operational;
        match (frame.id, frame.remote, frame.payload.as_slice()) {
            (base::LSS_REQUEST, false, &[_, _, _, _, _, _, _, _]) => {
                if let Some(lss) = self.options.lss {
                    (lss.receive)(self, now, &frame.payload.bytes, device);
                }
            }
            _ if self.state == NmtState::Initialising => {}
            (base::NMT, false, data) => self.receive_nmt(now, data, device),
            (id, true, _) if id == self.own_id(base::ERROR_CONTROL) => {
                if let Some(guarding) = self.options.guarding {
                    (guarding.receive)(self, now);
                }
            }
            (id @ 0x701..=0x77F, false, &[state]) => self.receive_heartbeat(now, id as u8, state),
            (id, false, data) if id == self.sync_id() && self.is_communicating() => {
                self.receive_sync(now, data, device)
            }
            (id, false, _) if operational => self.receive_rpdo(now, id, &frame.payload, device),
            (id, true, _) if operational => _ = self.request_tpdo(id, true),
            _ => {}
        }
    }

    /// Looks for what has not come in time. This goes on while nothing can be sent.
    #[inline(never)]
    pub(crate) fn watch(&mut self, now: Instant, device: &mut dyn Application) {
        self.watch_bit_timing(now);
        self.watch_application(device);
        if self.state != NmtState::Initialising {
            self.watch_heartbeats(now, device);
            if let Some(guarding) = self.options.guarding {
                (guarding.watch)(self, now, device);
            }
            self.watch_sync(now, device);
            self.watch_rpdos(now, device);
        }
    }

    /// The next frame of any service but SDO, in the order of their priority on the bus.
    pub(crate) fn next_frame(
        &mut self,
        now: Instant,
        device: &mut dyn Application,
    ) -> Option<Frame> {
        if core::mem::take(&mut self.booting) {
            return self.error_control_frame(NmtState::Initialising as u8);
        }
        if self.state == NmtState::Initialising {
            return (self.options.lss?.reply)(self);
        }
        let operational = self.state == NmtState::Operational;
        let sync = self
            .options
            .sync_producer
            .filter(|_| self.is_communicating())
            .and_then(|next| next(self, now, device));
        sync.or_else(|| self.next_emcy(now, device))
            .or_else(|| (self.options.guarding?.reply)(self))
            .or_else(|| self.next_heartbeat(now))
            .or_else(|| (self.options.lss?.reply)(self))
            .or_else(|| operational.then(|| self.next_tpdo(now, device))?)
    }

    /// When [`Services::watch`] next has work.
    pub(crate) fn watch_deadline(&self) -> Instant {
        let master =
            self.consumer_deadline().min(self.life_deadline()).min(self.sync_deadline(false));
        master.min(self.rpdo_deadline()).min(self.lss.deadline())
    }

    /// When [`Services::next_frame`] next has one.
    pub(crate) fn send_deadline(&self) -> Instant {
        let always =
            self.heartbeat_deadline().min(self.emcy_deadline()).min(self.sync_deadline(true));
        match self.state {
            NmtState::Initialising => Instant::NEVER,
            NmtState::Operational => always.min(self.tpdo_deadline()),
            NmtState::PreOperational | NmtState::Stopped => always,
        }
    }
}

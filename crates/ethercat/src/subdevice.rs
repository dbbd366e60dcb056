use tarebus_base::Instant;
use tarebus_device::{CyclicImage, Link, dictionary::Dictionary};

use crate::{
    Controller, DeclarationError, Refusal, State,
    coe::Coe,
    controller::read,
    mailbox::Mailbox,
    objects::Own,
    process_data::Cycle,
    register::{self, event},
};

/// A device as its EtherCAT stack sees it.
///
/// Its cyclic image becomes the objects 6000h and 7000h and the default PDOs. Its dictionary is
/// served by CoE.
pub trait Application: CyclicImage + Dictionary {}

impl<T: CyclicImage + Dictionary> Application for T {}

/// What differs between two SubDevices of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    pub(crate) device_id: u16,
    pub(crate) master_session: Link,
}

impl Config {
    /// A SubDevice without an explicit device id.
    pub const fn new() -> Self {
        Self { device_id: 0, master_session: Link::CYCLIC }
    }

    /// The number by which a master can tell this device from its like, as an id switch would give.
    #[must_use]
    pub const fn with_device_id(self, device_id: u16) -> Self {
        Self { device_id, ..self }
    }

    /// Gives this bus another master session than [`Link::CYCLIC`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

/// The EtherCAT stack of one device.
#[derive(Clone, Debug)]
pub struct SubDevice {
    pub(crate) own: Own,
    pub(crate) mailbox: Mailbox,
    pub(crate) coe: Coe,
    pub(crate) cycle: Cycle,
    /// The AL status code of an error that the master has not acknowledged.
    pub(crate) error: Option<u16>,
    pub(crate) refusal: Option<Refusal>,
    /// When the master last sent outputs or a message, until it counts as lost.
    pub(crate) heard_at: Option<Instant>,
    started: bool,
}

impl SubDevice {
    /// The stack for `device`. Fails if the declaration is wrong.
    pub fn new(config: Config, device: &impl Application) -> Result<Self, DeclarationError> {
        Ok(Self {
            own: Own::new(config, device)?,
            mailbox: Mailbox::default(),
            coe: Coe::default(),
            cycle: Cycle::default(),
            error: None,
            refusal: None,
            heard_at: None,
            started: false,
        })
    }

    /// Does what the controller has waiting. Call it more often than the master's cycle.
    ///
    /// If the controller fails, the outputs are made safe, and the next poll starts from INIT.
    pub fn poll<C: Controller>(
        &mut self,
        now: Instant,
        controller: &mut C,
        device: &mut impl Application,
    ) -> Result<(), C::Error> {
        self.work(now, controller, device).inspect_err(|_| {
            self.started = false;
            self.enter(State::Init, device);
        })
    }

    fn work<C: Controller>(
        &mut self,
        now: Instant,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        if !core::mem::replace(&mut self.started, true) {
            self.error = None;
            self.show_state(controller, device, false)?;
        }
        self.own.error_register = device.error_register();
        let events = u16::from_le_bytes(read(controller, register::AL_EVENT)?);
        if events & event::AL_CONTROL != 0 {
            self.obey_al_control(controller, device)?;
        }
        if events & event::SM_ACTIVATION != 0 {
            self.recheck_sync_managers(controller, device)?;
        }
        self.exchange_process_data(now, events, controller, device)?;
        if self.own.state != State::Init {
            self.serve_mailbox(now, controller, device)?;
        }
        self.stand_in_for_watchdog(now, controller, device)
    }

    /// Takes the controller to INIT with an error. Do this before you stop polling: a chip that is
    /// left alone stays in OP, and goes on serving the last inputs.
    ///
    /// Fails if the controller cannot be reached. The outputs are safe all the same.
    pub fn stop<C: Controller>(
        &mut self,
        controller: &mut C,
        device: &mut impl Application,
    ) -> Result<(), C::Error> {
        self.fail(Refusal::STOPPED, State::Init, controller, device)
    }

    /// The state that it is in.
    pub fn state(&self) -> State {
        self.own.state
    }

    /// Why it last refused a state or left one, if that is news. Worth a line in a log.
    pub fn take_refusal(&mut self) -> Option<Refusal> {
        self.refusal.take()
    }
}

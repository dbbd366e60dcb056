//! The DP slave's state machine, and the services that bring it to the [`exchange`].

mod exchange;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::{CyclicImage, Faults, Image, Unfit, dictionary::Direction::Receive};
use tarebus_support::Writer;

use crate::{
    Config, Refusal,
    configuration::Configuration,
    diagnosis::{self, FROZEN, NOT_READY, PARAMETERS_NEEDED, SYNCED, WATCHDOG_ON},
    telegram::{MAX_DATA, Request, Response},
};

// The service access points. Data exchange has none.
const READ_INPUTS: u8 = 56;
const READ_OUTPUTS: u8 = 57;
const GLOBAL_CONTROL: u8 = 58;
const GET_CONFIGURATION: u8 = 59;
const DIAGNOSIS: u8 = 60;
const SET_PARAMETERS: u8 = 61;
const CHECK_CONFIGURATION: u8 = 62;

// The first byte of the parameters.
const LOCK: u8 = 0x80;
const UNLOCK: u8 = 0x40;
const MAY_SYNC: u8 = 0x20;
const MAY_FREEZE: u8 = 0x10;
const WATCHDOG: u8 = 0x08;
const RESERVED: u8 = 0x07;

/// In bits: no reply comes sooner.
const LEAST_DELAY: u8 = 11;

/// How far a master has brought a slave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// No master has it.
    WaitingForParameters,
    /// A master has it, and has yet to choose modules.
    WaitingForConfiguration,
    /// Inputs go out, but the master is in clear mode or has sent no outputs.
    Clear,
    /// The master's outputs act.
    Exchanging,
}

type Data = Vec<u8, MAX_DATA>;

/// What lasts as long as a master has the slave.
#[derive(Clone, Debug, Default)]
struct Tenancy {
    master: u8,
    modes: u8,
    groups: u8,
    watchdog: Option<Duration>,
    configuration: Option<Configuration>,
    /// The latest outputs, in the master's order of modules. `None` once they have gone off.
    outputs: Option<Data>,
    is_synced: bool,
    frozen: Option<Data>,
    /// As the master last read them.
    faults: Faults,
}

#[derive(Clone, Debug)]
pub(crate) struct Station {
    pub(crate) config: Config,
    ident: u16,
    modules: Configuration,
    tenancy: Option<Tenancy>,
    /// Whether the master's outputs are in force.
    is_driven: bool,
    /// The master that is in clear mode. This outlasts a tenancy: the zeros of one that returns in
    /// that mode would make its standing command look new.
    clearing: Option<u8>,
    delay_bits: u8,
    /// The flag of the last refusal.
    fault: u16,
    pub(crate) expires_at: Instant,
    pub(crate) refusal: Option<Refusal>,
}

impl Station {
    pub(crate) fn new(config: Config, device: &dyn CyclicImage) -> Result<Self, Unfit> {
        Ok(Self {
            config,
            modules: Configuration::whole(device)?,
            ident: config.ident_number(device.identity())?,
            tenancy: None,
            is_driven: false,
            clearing: None,
            delay_bits: LEAST_DELAY,
            fault: 0,
            expires_at: Instant::NEVER,
            refusal: None,
        })
    }

    pub(crate) fn state(&self) -> State {
        match &self.tenancy {
            None => State::WaitingForParameters,
            Some(Tenancy { configuration: None, .. }) => State::WaitingForConfiguration,
            Some(_) if self.is_driven => State::Exchanging,
            Some(_) => State::Clear,
        }
    }

    fn configuration(&self) -> Option<&Configuration> {
        self.tenancy.as_ref()?.configuration.as_ref()
    }

    pub(crate) fn image(&self) -> Option<Image> {
        self.configuration().map(Configuration::image)
    }

    fn master(&self) -> Option<u8> {
        self.tenancy.as_ref().map(|it| it.master)
    }

    pub(crate) fn delay(&self) -> Duration {
        self.config.rate.time(self.delay_bits.into())
    }

    /// Notes a request from the station `from`.
    pub(crate) fn hear(&mut self, now: Instant, from: u8, device: &dyn CyclicImage) {
        if let Some(tenancy) = self.tenancy.as_ref().filter(|it| it.master == from) {
            let timeout = tenancy.watchdog.or_else(|| device.master_timeout());
            self.expires_at = timeout.map_or(Instant::NEVER, |timeout| now + timeout);
        }
    }

    /// Returns whether the master has been silent for too long. One that has switched the watchdog
    /// off loses its outputs all the same, but keeps the slave.
    pub(crate) fn watch(&mut self, now: Instant, device: &mut dyn CyclicImage) -> bool {
        let has_expired = now >= self.expires_at;
        if has_expired {
            self.expires_at = Instant::NEVER;
            self.make_safe(device);
            self.tenancy.take_if(|it| it.watchdog.is_some());
        }
        has_expired
    }

    pub(crate) fn leave(&mut self, device: &mut dyn CyclicImage) {
        self.make_safe(device);
        (self.tenancy, self.expires_at) = (None, Instant::NEVER);
    }

    fn make_safe(&mut self, device: &mut dyn CyclicImage) {
        self.tenancy.iter_mut().for_each(|it| it.outputs = None);
        if core::mem::take(&mut self.is_driven) {
            device.master_lost(self.config.master_session);
        }
    }

    fn refuse(&mut self, refusal: Refusal, device: &mut dyn CyclicImage) {
        self.leave(device);
        (self.fault, self.refusal) = (refusal.flag(), Some(refusal));
    }

    pub(crate) fn serve(
        &mut self,
        request: &Request<'_>,
        device: &mut dyn CyclicImage,
        reply: &mut Writer<'_>,
    ) -> Response {
        let is_master = self.master() == Some(request.from);
        let outcome = match (request.dsap, self.configuration()) {
            (None, Some(_)) if is_master => return self.exchange(request.data, device, reply),
            (Some(DIAGNOSIS), _) => {
                self.diagnose(is_master, device.faults(), reply);
                Ok(())
            }
            (Some(SET_PARAMETERS), _) if is_master || self.tenancy.is_none() => {
                self.set_parameters(request, device)
            }
            (Some(CHECK_CONFIGURATION), _) if is_master => self.configure(request.data, device),
            // Another master finds out from the diagnosis that it has not got the slave.
            (Some(SET_PARAMETERS | CHECK_CONFIGURATION), _) => Ok(()),
            (Some(GET_CONFIGURATION), chosen) => {
                chosen.unwrap_or(&self.modules).put(reply);
                Ok(())
            }
            (Some(READ_INPUTS), Some(_)) => {
                reply.bytes(&self.inputs(device));
                Ok(())
            }
            (Some(READ_OUTPUTS), Some(chosen)) => {
                let outputs = self.tenancy.as_ref().and_then(|it| it.outputs.as_deref());
                reply.bytes(outputs.unwrap_or_default()).pad_to(chosen.size(Receive));
                Ok(())
            }
            _ => return Response::NotActivated,
        };
        outcome.unwrap_or_else(|refusal| self.refuse(refusal, device));
        Response::Data
    }

    fn diagnose(&mut self, is_master: bool, faults: Faults, reply: &mut Writer<'_>) {
        let flags = self.tenancy.as_ref().map_or(NOT_READY | PARAMETERS_NEEDED, |it| {
            let flags = [
                (it.configuration.is_none(), NOT_READY),
                (it.watchdog.is_some(), WATCHDOG_ON),
                (it.frozen.is_some(), FROZEN),
                (it.is_synced, SYNCED),
            ];
            flags.into_iter().filter(|&(holds, _)| holds).map(|(_, flag)| flag).sum()
        });
        diagnosis::put(flags | self.fault, self.master(), self.ident, faults, reply);
        self.tenancy.iter_mut().filter(|_| is_master).for_each(|it| it.faults = faults);
    }

    fn set_parameters(
        &mut self,
        request: &Request<'_>,
        device: &mut dyn CyclicImage,
    ) -> Result<(), Refusal> {
        let (&[modes, first, second, delay, high, low, groups], more) =
            request.data.split_first_chunk().ok_or(Refusal::Parameters)?;
        if modes & UNLOCK != 0 {
            self.leave(device);
            return Ok(());
        }
        if modes & LOCK != 0 {
            let (expected, found) = (self.ident, u16::from_be_bytes([high, low]));
            let time = Duration::from_millis(10 * u32::from(first) * u32::from(second));
            let watchdog = (modes & WATCHDOG != 0).then_some(time);
            if found != expected {
                return Err(Refusal::IdentNumber { expected, found });
            } else if !more.is_empty() || watchdog == Some(Duration::ZERO) {
                return Err(Refusal::Parameters);
            } else if modes & RESERVED != 0 {
                return Err(Refusal::Unsupported);
            }
            // In the midst of the exchange, new parameters do not end it.
            let tenancy = self.tenancy.get_or_insert_default();
            (tenancy.master, tenancy.modes) = (request.from, modes);
            (tenancy.groups, tenancy.watchdog) = (groups, watchdog);
            self.fault = 0;
        }
        if delay != 0 {
            self.delay_bits = delay.max(LEAST_DELAY);
        }
        Ok(())
    }

    /// This begins the exchange anew: a master that has restarted knows of no freeze or sync.
    fn configure(&mut self, data: &[u8], device: &mut dyn CyclicImage) -> Result<(), Refusal> {
        let chosen = self.modules.choose(data)?;
        self.make_safe(device);
        if let Some(it) = &mut self.tenancy {
            (it.configuration, it.frozen, it.is_synced) = (Some(chosen), None, false);
        }
        Ok(())
    }
}

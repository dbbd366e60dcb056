//! The Message Router, class 02h: takes an explicit request to its object.

use tarebus_base::Instant;
use tarebus_device::{Bus, Faults, Link, Unfit};
use tarebus_support::Writer;

use crate::{
    Application, Refusal,
    assembly::{self, Assembly},
    identity::{Condition, Connections, Identity},
    status::Outcome,
};

pub(crate) const GET_ALL: u8 = 0x01;
pub(crate) const RESET: u8 = 0x05;
pub(crate) const GET: u8 = 0x0E;
pub(crate) const SET: u8 = 0x10;
/// Added to the service in a reply.
pub(crate) const REPLY: u8 = 0x80;

pub(crate) const IDENTITY: u16 = 0x01;
pub(crate) const ROUTER: u16 = 0x02;
pub(crate) const ASSEMBLY: u16 = 0x04;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    pub(crate) service: u8,
    pub(crate) class: u16,
    pub(crate) instance: u16,
    pub(crate) attribute: Option<u16>,
    pub(crate) data: &'a [u8],
}

pub(crate) struct Class {
    pub(crate) code: u16,
    pub(crate) revision: u16,
    /// The attributes that Get_Attributes_All gives, if the class has that service.
    pub(crate) all: &'static [u16],
}

const COMMON: &[Class] = &[
    Class { code: IDENTITY, revision: 1, all: &[1, 2, 3, 4, 5, 6, 7] },
    Class { code: ROUTER, revision: 1, all: &[] },
    Class { code: ASSEMBLY, revision: 2, all: &[] },
];

/// The objects that a network adds.
pub(crate) trait Network {
    const CLASSES: &'static [Class];
    /// What it answers for a class or an instance that it lacks.
    const UNKNOWN: Refusal;

    fn has(&self, class: u16, instance: u16) -> bool {
        let _ = class;
        instance == 1
    }

    fn get(&self, class: u16, at: (u16, u16), reply: &mut Writer<'_>) -> Outcome;

    /// Whether a master owns the device, and how the I/O connections are.
    fn connections(&self) -> (bool, Connections);

    /// Whether an I/O connection has the outputs to itself.
    fn has_outputs(&self) -> bool;
}

/// The objects that both networks have.
#[derive(Clone, Debug)]
pub(crate) struct Router {
    pub(crate) identity: Identity,
    pub(crate) assembly: Assembly,
}

impl Request<'_> {
    /// Whether it resets the device, which here ends all connections. The weighing goes on.
    pub(crate) fn is_reset(&self) -> bool {
        (self.service, self.class, self.instance) == (RESET, IDENTITY, 1)
    }
}

impl Router {
    pub(crate) fn new(
        bus: Bus,
        (vendor, master_session): (Option<u16>, Link),
        device: &dyn Application,
    ) -> Result<Self, Unfit> {
        let assembly = Assembly::new(bus, master_session, device)?;
        Ok(Self { identity: Identity::new(device.identity(), vendor)?, assembly })
    }

    pub(crate) fn serve<N: Network>(
        &mut self,
        now: Instant,
        request: &Request<'_>,
        network: &N,
        device: &mut dyn Application,
        reply: &mut Writer<'_>,
    ) -> Outcome {
        let Request { service, class, instance, attribute, data } = *request;
        let class =
            COMMON.iter().chain(N::CLASSES).find(|it| it.code == class).ok_or(N::UNKNOWN)?;
        let exists = match class.code {
            ASSEMBLY => self.assembly.has(instance),
            IDENTITY | ROUTER => instance == 1,
            code => network.has(code, instance),
        };
        if !exists && instance != 0 {
            return Err(N::UNKNOWN);
        }
        let get = |attribute, reply: &mut Writer<'_>| {
            self.get(class, (instance, attribute), network, device, reply)
        };
        match (service, attribute) {
            (GET, Some(attribute)) => get(attribute, reply),
            (GET_ALL, _) if exists && !class.all.is_empty() => {
                class.all.iter().try_for_each(|&attribute| get(attribute, reply))
            }
            (SET, Some(attribute)) => {
                get(attribute, &mut Writer::little(&mut []))?;
                let outputs = (ASSEMBLY, self.assembly.instances.output, assembly::DATA);
                if (class.code, instance, attribute) != outputs {
                    return Err(Refusal::NOT_SETTABLE);
                }
                if network.has_outputs() {
                    return Err(Refusal::STATE.because("an I/O connection owns the outputs"));
                }
                self.assembly.set(now, data, device)
            }
            (GET | SET, None) => Err(Refusal::PATH),
            _ if request.is_reset() => match data {
                [] | [0] => Ok(()),
                [_] => Err(Refusal::PARAMETER),
                _ => Err(Refusal::TOO_MUCH),
            },
            _ => Err(Refusal::SERVICE),
        }
    }

    pub(crate) fn condition(&self, network: &impl Network, device: &dyn Application) -> Condition {
        let (is_owned, connections) = network.connections();
        let is_running = connections == Connections::Idle && network.has_outputs();
        Condition {
            is_owned,
            connections: match is_running && self.assembly.is_driven {
                true => Connections::Running,
                false => connections,
            },
            has_fault: device.faults() != Faults::NONE,
        }
    }

    fn get<N: Network>(
        &self,
        class: &Class,
        at: (u16, u16),
        network: &N,
        device: &dyn Application,
        reply: &mut Writer<'_>,
    ) -> Outcome {
        match (class.code, at) {
            (_, (0, 1)) => _ = reply.u16(class.revision),
            (ROUTER, (1, 1)) => {
                reply.u16((COMMON.len() + N::CLASSES.len()) as u16);
                COMMON.iter().chain(N::CLASSES).for_each(|class| _ = reply.u16(class.code));
            }
            (_, (0, _)) | (ROUTER, _) => return Err(Refusal::ATTRIBUTE),
            (IDENTITY, _) => self.identity.get(at.1, self.condition(network, device), reply)?,
            (ASSEMBLY, _) => self.assembly.get(at, device, reply)?,
            (code, _) => network.get(code, at, reply)?,
        }
        Ok(())
    }
}

//! The DeviceNet object, class 03h, and the Connection object, class 05h.

use tarebus_base::Instant;
use tarebus_support::Writer;

use super::{
    Config, MacId,
    config::Message,
    connections::{Connection, ConnectionSet, Phase},
    fragments::MAX_MESSAGE,
};
use crate::{
    Assemblies, Refusal,
    assembly::Assembly,
    identity::Connections,
    path,
    router::{Class, Network, RESET, Request, SET},
    status::Outcome,
};

pub(super) const ALLOCATE: u8 = 0x4B;
pub(super) const RELEASE: u8 = 0x4C;

const DEVICENET: u16 = 0x03;
const CONNECTION: u16 = 0x05;
// The Connection object's instances, and the attributes that can be set.
const EXPLICIT: u16 = 1;
const POLLED: u16 = 2;
const RATE: u16 = 9;
const WATCHDOG_ACTION: u16 = 12;
// Watchdog actions.
const TIME_OUT: u8 = 0;
const DELETE: u8 = 1;
const DEFER: u8 = 3;

#[derive(Clone, Debug)]
pub(super) struct Objects {
    pub(super) config: Config,
    pub(super) set: ConnectionSet,
    pub(super) bus_offs: u8,
    assemblies: Assemblies,
    /// Of the inputs and the outputs.
    sizes: [u16; 2],
}

impl Objects {
    pub(super) fn new(config: Config, assembly: &Assembly) -> Self {
        let sizes = [assembly.input_size as u16, assembly.output_size() as u16];
        Self {
            config,
            set: ConnectionSet::FREE,
            bus_offs: 0,
            assemblies: assembly.instances,
            sizes,
        }
    }

    /// Whether requests on the explicit connection have 16 bits for the instance, in place of 8.
    pub(super) fn has_long_instances(&self) -> bool {
        let Assemblies { input, output, configuration, .. } = self.assemblies;
        input.max(output).max(configuration) > 0xFF
    }

    /// Carries out a request that changes these objects. The router has all others.
    pub(super) fn change(
        &mut self,
        now: Instant,
        request: &Request<'_>,
        reply: &mut Writer<'_>,
    ) -> Option<Outcome> {
        let Request { service, class, instance, attribute, data } = *request;
        if !self.has(class, instance) {
            return None;
        }
        Some(match (class, service, attribute) {
            (DEVICENET, ALLOCATE, _) => exactly(data).and_then(|[choice, master]| {
                self.set.allocate(
                    now,
                    choice,
                    MacId::new(master).or(Err(Refusal::PARAMETER))?.0,
                )?;
                // The number of the body format.
                reply.u8(self.has_long_instances().into());
                Ok(())
            }),
            (DEVICENET, RELEASE, _) => exactly(data).and_then(|[choice]| self.set.release(choice)),
            (CONNECTION, SET, Some(RATE)) => exactly(data).and_then(|rate| {
                let connection = self.connection_unless(instance, Phase::TimedOut)?;
                connection.rate = u16::from_le_bytes(rate);
                connection.feed(now);
                reply.bytes(&rate);
                Ok(())
            }),
            (CONNECTION, SET, Some(WATCHDOG_ACTION)) if instance == EXPLICIT => exactly(data)
                .and_then(|[action]| match action {
                    DELETE | DEFER => {
                        self.set.defers = action == DEFER;
                        Ok(())
                    }
                    _ => Err(Refusal::VALUE),
                }),
            (CONNECTION, RESET, _) => {
                self.connection_unless(instance, Phase::Configuring).map(|it| it.feed(now))
            }
            _ => return None,
        })
    }

    fn connection_unless(&mut self, instance: u16, phase: Phase) -> Outcome<&mut Connection> {
        let set = &mut self.set;
        let connection = if instance == EXPLICIT { &mut set.explicit } else { &mut set.polled };
        (connection.phase != phase).then_some(connection).ok_or(Refusal::STATE)
    }

    fn get_node(&self, attribute: u16, reply: &mut Writer<'_>) -> Outcome {
        const RESTARTS_AFTER_BUS_OFF: u8 = 1;
        match attribute {
            1 => reply.u8(self.config.mac_id.0),
            2 => reply.u8(self.config.rate as u8),
            3 => reply.u8(RESTARTS_AFTER_BUS_OFF),
            4 => reply.u8(self.bus_offs),
            5 => reply.u8(self.set.choice()).u8(self.set.master.unwrap_or(0xFF)),
            _ => return Err(Refusal::ATTRIBUTE),
        };
        Ok(())
    }

    fn get_connection(&self, (instance, attribute): (u16, u16), reply: &mut Writer<'_>) -> Outcome {
        let (is_polled, own) = (instance == POLLED, self.config.mac_id);
        let connection = if is_polled { self.set.polled } else { self.set.explicit };
        let either = |explicit: u16, polled| if is_polled { polled } else { explicit };
        let [inputs, outputs] = self.sizes.map(|size| either(MAX_MESSAGE as u16, size));
        let mut buffer = [0; 8];
        let mut path = Writer::little(&mut buffer);
        if is_polled {
            let Assemblies { input, output, .. } = self.assemblies;
            path::put(&mut path, &path::of_data(if attribute < 15 { input } else { output }));
        }
        let path = path.finish().unwrap_or_default();
        match attribute {
            1 => reply.u8(connection.phase as u8),
            2 => reply.u8(is_polled.into()),
            // A server, of transport class 3 or 2.
            3 => reply.u8(either(0x83, 0x82) as u8),
            4 => reply.u16(either(own.identifier(Message::Reply), own.inputs_identifier())),
            5 => reply.u16(either(own.identifier(Message::Request), own.identifier(Message::Poll))),
            // The groups in which it sends and listens.
            6 => reply.u8(either(0x21, 0x01) as u8),
            7 => reply.u16(inputs),
            8 => reply.u16(outputs),
            RATE => reply.u16(connection.rate),
            WATCHDOG_ACTION if is_polled => reply.u8(TIME_OUT),
            WATCHDOG_ACTION => reply.u8(if self.set.defers { DEFER } else { DELETE }),
            13 | 15 => reply.u16(path.len() as u16),
            14 | 16 => reply.bytes(path),
            // The inhibit time.
            17 => reply.u16(0),
            _ => return Err(Refusal::ATTRIBUTE),
        };
        Ok(())
    }
}

impl Network for Objects {
    const CLASSES: &'static [Class] = &[
        Class { code: DEVICENET, revision: 2, all: &[] },
        Class { code: CONNECTION, revision: 1, all: &[] },
    ];
    const UNKNOWN: Refusal = Refusal::NO_OBJECT;

    fn has(&self, class: u16, instance: u16) -> bool {
        match (class, instance) {
            (CONNECTION, POLLED) => self.set.polled.phase != Phase::Absent,
            _ => instance == 1,
        }
    }

    fn get(&self, class: u16, at: (u16, u16), reply: &mut Writer<'_>) -> Outcome {
        if class == DEVICENET { self.get_node(at.1, reply) } else { self.get_connection(at, reply) }
    }

    fn connections(&self) -> (bool, Connections) {
        let connections = match self.set.polled.phase {
            Phase::Established => Connections::Idle,
            Phase::TimedOut => Connections::TimedOut,
            _ => Connections::None,
        };
        (self.set.master.is_some(), connections)
    }

    fn has_outputs(&self) -> bool {
        self.set.polled.is_established()
    }
}

fn exactly<const N: usize>(data: &[u8]) -> Outcome<[u8; N]> {
    Refusal::check_length(N, data)?.try_into().or(Err(Refusal::TOO_LITTLE))
}

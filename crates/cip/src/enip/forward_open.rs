//! A Forward_Open request, and what it has to say to be granted.

use heapless::Vec;
use tarebus_base::Duration;
use zerocopy::{
    FromBytes,
    little_endian::{U16, U32},
};

use super::connections::Kind;
use crate::{
    Refusal,
    assembly::{Assembly, DATA},
    path::{Segment, segments},
    router::{ASSEMBLY, ROUTER, Router},
    status::Outcome,
    wire::{ForwardOpenRequest, Triad},
};

/// The connection points that stand for a heartbeat in place of outputs.
pub(super) const INPUT_ONLY: u16 = 198;
pub(super) const LISTEN_ONLY: u16 = 199;
/// In microseconds.
pub(super) const RPI: core::ops::RangeInclusive<u32> = 2_000..=10_000_000;
/// The most that a class 3 connection carries.
pub(super) const MAX_MESSAGE: u16 = 511;

const MULTICAST: u16 = 1;
const POINT_TO_POINT: u16 = 2;

/// One direction of a connection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub(super) rpi: u32,
    pub(super) size: u16,
    flags: u16,
}

impl Leg {
    fn small(rpi: U32, parameters: U16) -> Self {
        Self { rpi: rpi.get(), size: parameters.get() & 0x1FF, flags: parameters.get() }
    }

    /// A Large_Forward_Open has the size in the low word of the parameters, and the flags above it.
    fn large(rpi: U32, parameters: U32) -> Self {
        Self {
            rpi: rpi.get(),
            size: parameters.get() as u16,
            flags: (parameters.get() >> 16) as u16,
        }
    }

    fn kind(self) -> u16 {
        self.flags >> 13 & 3
    }

    pub(super) fn is_multicast(self) -> bool {
        self.kind() == MULTICAST
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ForwardOpen<'a> {
    pub(super) produced_id: u32,
    pub(super) triad: Triad,
    multiplier: u8,
    pub(super) consumed: Leg,
    pub(super) produced: Leg,
    transport: u8,
    path_words: u8,
    path: &'a [u8],
}

/// Fails unless `holds`.
pub(super) fn require(holds: bool, status: u16, cause: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(Refusal::connection(status, cause)) }
}

impl<'a> ForwardOpen<'a> {
    pub(super) fn parse(data: &'a [u8], is_large: bool) -> Option<Self> {
        if is_large {
            Self::parse_with(data, Leg::large)
        } else {
            Self::parse_with(data, Leg::small)
        }
    }

    fn parse_with<P: FromBytes>(data: &'a [u8], leg: fn(U32, P) -> Leg) -> Option<Self> {
        let (request, path) = ForwardOpenRequest::<P>::read_from_prefix(data).ok()?;
        Some(Self {
            produced_id: request.t_o_connection_id.get(),
            triad: request.triad,
            multiplier: request.connection_timeout_multiplier,
            consumed: leg(request.o_t_rpi, request.o_t_connection_parameters),
            produced: leg(request.t_o_rpi, request.t_o_connection_parameters),
            transport: request.transport_type_trigger,
            path_words: request.connection_path_size,
            path,
        })
    }

    pub(super) fn timeout(&self) -> Duration {
        Duration::from_micros(u64::from(self.consumed.rpi) << (2 + self.multiplier.min(7)))
    }

    /// What kind of connection it asks for, in the session with this handle.
    pub(super) fn check(&self, router: &Router, session: u32) -> Outcome<Kind> {
        Refusal::check_length(2 * usize::from(self.path_words), self.path)?;
        let (consumed, produced) = (self.consumed, self.produced);
        require(
            consumed.kind() | produced.kind() != 0,
            0x0132,
            "a null Forward Open is not taken",
        )?;
        require(self.multiplier <= 7, 0x0133, "the time-out multiplier is over 7")?;
        require(consumed.kind() == POINT_TO_POINT, 0x0123, "the outputs must be point to point")?;
        require(consumed.flags & 0x8000 == 0, 0x0125, "there are no redundant owners")?;
        let (class, instances) = self.target(router)?;
        match (self.transport & 0x0F, class, instances.as_slice()) {
            (3, ROUTER, [1]) => self.check_explicit().map(|()| Kind::Explicit(session)),
            (1, ASSEMBLY, instances) => self.check_io(&router.assembly, instances),
            (1 | 3, ..) => Err(Refusal::connection(0x012F, "the path does not go with the class")),
            _ => Err(Refusal::connection(0x011C, "the transport class must be 1 or 3")),
        }
    }

    /// The class and the instances that the path names.
    fn target(&self, router: &Router) -> Outcome<(u16, Vec<u16, 3>)> {
        const SEGMENT: Refusal = Refusal::connection(0x0315, "the path has a wrong segment");
        let (mut class, mut instances) = (None, Vec::new());
        for segment in segments(self.path) {
            match segment {
                Segment::Key(key) => router.identity.check_key(key)?,
                Segment::Class(code) if class.is_none_or(|it| it == code) => class = Some(code),
                Segment::Instance(number) => instances.push(number).map_err(|_| SEGMENT)?,
                Segment::Attribute(DATA) | Segment::InhibitTime | Segment::Data([]) => {}
                Segment::Data(data) => {
                    let refusal = Refusal::connection(0x0126, "the configuration has no data");
                    return Err(refusal.with_sizes(0, data.len() as u16));
                }
                Segment::Port => require(false, 0x0311, "the path leads on through a port")?,
                _ => return Err(SEGMENT),
            }
        }
        Ok((class.ok_or(SEGMENT)?, instances))
    }

    fn check_explicit(&self) -> Outcome {
        require(self.transport & 0x80 != 0, 0x011E, "on class 3 the adapter is the server")?;
        require(self.produced.kind() == POINT_TO_POINT, 0x0124, "replies are point to point")?;
        require(self.consumed.rpi >= *RPI.start(), 0x0111, "the RPI is under 2 ms")?;
        let size = self.consumed.size.max(self.produced.size);
        require(size <= MAX_MESSAGE, 0x0109, "the class 3 connection is too large")
            .map_err(|refusal| refusal.with_sizes(MAX_MESSAGE, size))
    }

    fn check_io(&self, assembly: &Assembly, instances: &[u16]) -> Outcome<Kind> {
        let (own, Self { consumed, produced, .. }) = (assembly.instances, *self);
        require(self.transport & 0x70 == 0, 0x011D, "the trigger must be cyclic")?;
        let is_sendable = [MULTICAST, POINT_TO_POINT].contains(&produced.kind());
        require(is_sendable, 0x0124, "the inputs must be point to point or multicast")?;
        let [configuration, output, input] = match *instances {
            [configuration, output, input] => [configuration, output, input],
            [output, input] => [own.configuration, output, input],
            _ => return Err(Refusal::connection(0x012F, "the path lacks an assembly")),
        };
        require(configuration == own.configuration, 0x0129, "wrong configuration instance")?;
        // A heartbeat has 2 bytes: the sequence count. Some scanners leave the count out, and some
        // add the run/idle header.
        let heartbeat = if [0, 6].contains(&consumed.size) { consumed.size } else { 2 };
        let (kind, output_size) = match output {
            _ if output == own.output => (Kind::Owner, assembly.output_size() as u16 + 6),
            INPUT_ONLY => (Kind::InputOnly, heartbeat),
            LISTEN_ONLY => (Kind::ListenOnly, heartbeat),
            _ => return Err(Refusal::connection(0x012A, "wrong output instance")),
        };
        require(input == own.input, 0x012B, "wrong input instance")?;
        for (leg, size, status, cause) in [
            (consumed, output_size, 0x0127, "wrong size of the outputs with their headers"),
            (
                produced,
                assembly.produced_size() as u16 + 2,
                0x0128,
                "wrong size of the inputs with their headers",
            ),
        ] {
            require(leg.size == size, status, cause).map_err(|it| it.with_sizes(size, leg.size))?;
            require(RPI.contains(&leg.rpi), 0x0111, "the RPI must be 2 ms to 10 s")?;
        }
        Ok(kind)
    }
}

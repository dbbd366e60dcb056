//! Connectionless DCE RPC: the envelope of everything that goes over UDP.

mod server;

use core::net::SocketAddrV4;

use tarebus_base::{Instant, Ticket};
use tarebus_device::support::{Reader, Writer};

pub(crate) use self::server::Server;
use crate::{
    Application, Refusal,
    context::{Context, Operation},
    device::Node,
};

/// The UDP port of devices and controllers.
pub const PORT: u16 = 34964;

pub(crate) type Uuid = [u8; 16];

const fn interface(number: u8) -> Uuid {
    [0xDE, 0xA0, 0, number, 0x6C, 0x97, 0x11, 0xD1, 0x82, 0x71, 0x00, 0xA0, 0x24, 0x42, 0xDF, 0x7D]
}

const DEVICE: Uuid = interface(1);
const CONTROLLER: Uuid = interface(2);

const HEADER: usize = 80;
/// What precedes the blocks: the status or the room for the answer, and four lengths.
const ARGUMENTS: usize = 20;
/// What fits an Ethernet frame, down to a multiple of eight.
const MAX_DATAGRAM: usize = 1464;
pub(crate) const MAX_BLOCKS: usize = MAX_DATAGRAM - HEADER - ARGUMENTS;

// The kinds of packet.
const REQUEST: u8 = 0;
const PING: u8 = 1;
const RESPONSE: u8 = 2;
const FAULT: u8 = 3;
const WORKING: u8 = 4;
const NO_CALL: u8 = 5;
const REJECT: u8 = 6;

const FRAGMENT: u8 = 0x04;
const NO_FRAGMENT_ACKNOWLEDGEMENT: u8 = 0x08;
const IDEMPOTENT: u8 = 0x20;

// Why a call is rejected.
const UNKNOWN_OPERATION: u32 = 0x1C01_0002;
const UNKNOWN_INTERFACE: u32 = 0x1C01_0003;
const TOO_LARGE: u32 = 0x1C00_001B;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    kind: u8,
    flags: u8,
    object: Uuid,
    interface: Uuid,
    pub(crate) activity: Uuid,
    pub(crate) sequence: u32,
    operation: u16,
}

impl Header {
    /// With the body, which is in the sender's byte order up to its blocks.
    fn parse(datagram: &[u8]) -> Option<(Self, Reader<'_>)> {
        let (&[4, kind, flags, _, order, ..], rest) = datagram.split_first_chunk::<8>()? else {
            return None;
        };
        let mut rest = Reader::new(rest, order & 0x10 == 0);
        let mut uuid = || {
            let mut uuid = [0; 16];
            Writer::big(&mut uuid)
                .u32(rest.u32()?)
                .u16(rest.u16()?)
                .u16(rest.u16()?)
                .bytes(rest.take(8_u8)?);
            Some(uuid)
        };
        let (object, interface, activity) = (uuid()?, uuid()?, uuid()?);
        // The server's boot time and the interface's version; two hints; the fragment and its serial.
        let (sequence, operation) = (rest.take(8_u8).and(rest.u32())?, rest.u16()?);
        let length = rest.take(4_u8).and(rest.u16())?;
        let body = rest.take(4_u8).and(rest.part(length))?;
        Some((Self { kind, flags, object, interface, activity, sequence, operation }, body))
    }

    /// A call to the controller that has this `object`.
    pub(crate) fn call(object: Uuid, activity: Uuid, sequence: u32, operation: Operation) -> Self {
        let (kind, flags, operation) = (REQUEST, IDEMPOTENT, operation as u16);
        Self { kind, flags, object, interface: CONTROLLER, activity, sequence, operation }
    }

    fn put(&self, boot: u32, datagram: &mut Writer<'_>, body: impl FnOnce(&mut Writer<'_>)) {
        datagram.u8(4).u8(self.kind).u8(self.flags).zeros(5);
        datagram.bytes(&self.object).bytes(&self.interface).bytes(&self.activity);
        datagram.u32(boot).u32(1).u32(self.sequence).u16(self.operation).u32(u32::MAX).zeros(6);
        body(datagram);
        let length = datagram.position() - HEADER;
        datagram.at(HEADER - 6).u16(length as u16);
    }

    /// Writes a request with these blocks.
    pub(crate) fn put_request(
        &self,
        datagram: &mut Writer<'_>,
        blocks: impl FnOnce(&mut Writer<'_>),
    ) {
        self.put(0, datagram, |body| {
            put_arguments(body, MAX_BLOCKS as u32, |body| {
                blocks(body);
                MAX_BLOCKS as u32
            });
        });
    }
}

/// `blocks` returns the first word: a response's status, or the room that a request offers.
fn put_arguments(body: &mut Writer<'_>, room: u32, blocks: impl FnOnce(&mut Writer<'_>) -> u32) {
    let first = blocks(body.zeros(ARGUMENTS));
    let length = (body.position() - HEADER - ARGUMENTS) as u32;
    body.at(HEADER).u32(first).u32(length).u32(room.max(length)).u32(0).u32(length);
}

/// The first word, and the blocks.
fn take_arguments(mut body: Reader<'_>) -> Option<(u32, Reader<'_>)> {
    let (first, length) = (body.u32()?, body.u32()?);
    body.take(12_u8)?;
    Some((first, Reader::big(body.take(usize::try_from(length).ok()?)?)))
}

/// Returns the write that the answer has to wait for.
fn answer_call(
    now: Instant,
    (from, header, body): (SocketAddrV4, Header, Reader<'_>),
    context: &mut Context,
    node: &mut Node,
    device: &mut dyn Application,
    answer: &mut Writer<'_>,
) -> Option<Ticket> {
    let (boot, flags) = (node.config.seed, IDEMPOTENT | NO_FRAGMENT_ACKNOWLEDGEMENT);
    let operation = match Operation::from_number(header.operation) {
        _ if header.interface != DEVICE => Err(UNKNOWN_INTERFACE),
        _ if header.flags & FRAGMENT != 0 => Err(TOO_LARGE),
        operation => operation.ok_or(UNKNOWN_OPERATION),
    };
    let mut ticket = None;
    match operation {
        Err(why) => {
            Header { kind: REJECT, flags: 0, ..header }.put(boot, answer, |it| _ = it.u32(why))
        }
        Ok(operation) => Header { kind: RESPONSE, flags, ..header }.put(boot, answer, |answer| {
            let arguments = take_arguments(body);
            put_arguments(answer, arguments.map_or(0, |(room, _)| room), |answer| {
                let outcome = arguments.ok_or(Refusal::ARGUMENTS).and_then(|(_, blocks)| {
                    context.serve(
                        now,
                        (*from.ip(), operation, blocks),
                        node,
                        device,
                        (answer, &mut ticket),
                    )
                });
                node.refusal = outcome.err().or(node.refusal);
                outcome.err().map_or(0, |refusal| refusal.status(operation.code()))
            });
        }),
    }
    ticket
}

//! Connectionless DCE RPC: the envelope of everything that goes over UDP.

mod server;

use core::net::SocketAddrV4;

use tarebus_base::{Instant, Ticket};
use tarebus_support::{Reader, Writer};
use zerocopy::{BigEndian, ByteOrder, FromBytes, FromZeros, IntoBytes, LittleEndian};

pub(crate) use self::server::Server;
use crate::{
    Application, Refusal,
    context::{Context, Operation},
    device::Node,
    wire::{
        self,
        rpc::{NdrHeader, RpcHeader},
    },
};

/// The UDP port of devices and controllers.
pub const PORT: u16 = 34964;

pub(crate) type Uuid = [u8; 16];

const fn interface(number: u8) -> Uuid {
    [0xDE, 0xA0, 0, number, 0x6C, 0x97, 0x11, 0xD1, 0x82, 0x71, 0x00, 0xA0, 0x24, 0x42, 0xDF, 0x7D]
}

const DEVICE: Uuid = interface(1);
const CONTROLLER: Uuid = interface(2);

const VERSION: u8 = 4;
const HEADER: usize = size_of::<RpcHeader<BigEndian>>();
const ARGUMENTS: usize = size_of::<NdrHeader<BigEndian>>();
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

/// The body of a request or a response.
#[derive(Clone, Copy, Debug)]
struct Arguments<'a> {
    /// In a request, the most bytes that the response may have. In a response, the PNIO status.
    maximum_or_status: u32,
    blocks: Reader<'a>,
}

impl<'a> Arguments<'a> {
    fn parse<O: ByteOrder>(body: &'a [u8]) -> Option<Self> {
        let (header, rest) = NdrHeader::<O>::read_from_prefix(body).ok()?;
        let blocks = rest.get(..usize::try_from(header.args_length.get()).ok()?)?;
        Some(Self {
            maximum_or_status: header.args_maximum_or_status.get(),
            blocks: Reader::big(blocks),
        })
    }
}

/// What a device needs of a packet's header, whichever byte order the packet has.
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
    /// The header of a packet, and its arguments if it has a body that holds them whole.
    fn parse(datagram: &[u8]) -> Option<(Self, Option<Arguments<'_>>)> {
        let (header, _) = RpcHeader::<BigEndian>::read_from_prefix(datagram).ok()?;
        if header.is_little_endian() {
            Self::parse_in::<LittleEndian>(datagram)
        } else {
            Self::parse_in::<BigEndian>(datagram)
        }
    }

    fn parse_in<O: ByteOrder>(datagram: &[u8]) -> Option<(Self, Option<Arguments<'_>>)> {
        let (packet, rest) = RpcHeader::<O>::read_from_prefix(datagram).ok()?;
        let body = rest.get(..packet.len.into())?;
        let header = Self {
            kind: packet.ptype,
            flags: packet.flags1,
            object: packet.object.to_bytes(),
            interface: packet.if_id.to_bytes(),
            activity: packet.act_id.to_bytes(),
            sequence: packet.seqnum.get(),
            operation: packet.opnum.get(),
        };
        (packet.rpc_vers == VERSION).then(|| (header, Arguments::parse::<O>(body)))
    }

    /// A call to the controller that has this `object`.
    pub(crate) fn call(object: Uuid, activity: Uuid, sequence: u32, operation: Operation) -> Self {
        let (kind, flags, operation) = (REQUEST, IDEMPOTENT, operation as u16);
        Self { kind, flags, object, interface: CONTROLLER, activity, sequence, operation }
    }

    fn put(&self, boot: u32, datagram: &mut Writer<'_>, body: impl FnOnce(&mut Writer<'_>)) {
        const NO_HINT: u16 = 0xFFFF;
        let header = |length: u16| RpcHeader::<BigEndian> {
            rpc_vers: VERSION,
            ptype: self.kind,
            flags1: self.flags,
            object: self.object.into(),
            if_id: self.interface.into(),
            act_id: self.activity.into(),
            server_boot: boot.into(),
            if_vers: 1.into(),
            seqnum: self.sequence.into(),
            opnum: self.operation.into(),
            ihint: NO_HINT.into(),
            ahint: NO_HINT.into(),
            len: length.into(),
            ..FromZeros::new_zeroed()
        };
        wire::put_with_length(datagram, header, body);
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
    let header = NdrHeader::<BigEndian> {
        args_maximum_or_status: first.into(),
        args_length: length.into(),
        maximum_count: room.max(length).into(),
        offset: 0.into(),
        actual_count: length.into(),
    };
    body.at(HEADER).bytes(header.as_bytes());
}

/// Writes the answer to a call. Returns the request token of a save that the answer must wait for.
fn answer_call(
    now: Instant,
    (from, header, arguments): (SocketAddrV4, Header, Option<Arguments<'_>>),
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
    let mut token = None;
    match operation {
        Err(why) => {
            Header { kind: REJECT, flags: 0, ..header }.put(boot, answer, |it| _ = it.u32(why))
        }
        Ok(operation) => Header { kind: RESPONSE, flags, ..header }.put(boot, answer, |answer| {
            put_arguments(answer, arguments.map_or(0, |it| it.maximum_or_status), |answer| {
                let outcome =
                    arguments.ok_or(Refusal::ARGUMENTS).and_then(|Arguments { blocks, .. }| {
                        context.serve(
                            now,
                            (*from.ip(), operation, blocks),
                            node,
                            device,
                            (answer, &mut token),
                        )
                    });
                node.refusal = outcome.err().or(node.refusal);
                outcome.err().map_or(0, |refusal| refusal.status(operation.code()))
            });
        }),
    }
    token
}

//! The blocks of a connect request. A refusal names the block, and the field by its number.

use core::net::Ipv4Addr;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_support::Reader;
use zerocopy::{
    FromBytes,
    big_endian::{U16, U32},
};

use crate::{
    Idents, Refusal,
    alarm::{self, Alarms},
    block,
    cyclic::{self, Cyclic, Expected, INPUT, MAX_DATA, OUTPUT, Stream},
    device::Node,
    ethernet::{self, Mac, PROFINET},
    relation::{AR_REQUEST, Session},
    slots::Submodule,
    status::{ALARM_BLOCK, AR_BLOCK, BLOCK_LENGTH, EXPECTED_BLOCK, IOCR_BLOCK, Outcome},
    wire::{
        self,
        blocks::{
            AlarmCrBlockReq, ArBlockReq, DataDescription, ExpectedModule, ExpectedSubmodule,
            IoDataObject, IocrBlockReq,
        },
    },
};

const EXPECTED_REQUEST: u16 = 0x0104;
/// The ARRPCBlockReq, in which a controller names its UDP port and asks for ours.
pub(crate) const RPC_REQUEST: u16 = 0x0107;
/// A maker's own data, which asks for nothing that we would have to do.
const VENDOR_REQUEST: u16 = 0x0108;

const CONTROLLER: u16 = 0x0001;
const SUPERVISOR: u16 = 0x0006;
const DEVICE_ACCESS: u32 = 1 << 8;
const ADVANCED: u32 = 1 << 30;

pub(crate) struct Request {
    pub(crate) session: Session,
    pub(crate) asks_for_rpc_port: bool,
    /// A tool that connects for records has none.
    pub(crate) io: Option<(Cyclic, Alarms)>,
}

/// Reads the fields of one block. The number is the block's code in a refusal.
struct Fields<'a>(u8, Reader<'a>);

impl Fields<'_> {
    fn take<T: FromBytes>(&mut self) -> Outcome<T> {
        wire::take(&mut self.1).ok_or(Refusal::new(self.0, BLOCK_LENGTH, "a block is cut short"))
    }

    /// The number of entries in the list that follows.
    fn count(&mut self) -> Outcome<u16> {
        self.take().map(U16::get)
    }

    fn require(&self, holds: bool, field: u8, cause: &'static str) -> Outcome {
        if holds { Ok(()) } else { Err(Refusal::new(self.0, field, cause)) }
    }
}

pub(crate) fn parse(
    now: Instant,
    from: Ipv4Addr,
    blocks: Reader<'_>,
    node: &Node,
) -> Outcome<Request> {
    let known = [
        AR_REQUEST,
        cyclic::REQUEST,
        alarm::REQUEST,
        EXPECTED_REQUEST,
        RPC_REQUEST,
        VENDOR_REQUEST,
    ];
    block::all(blocks).try_for_each(|block| {
        let is_known = known.iter().any(|&it| block.is_ok_and(|block| block.0 == it));
        block.and(is_known.then_some(()).ok_or(Refusal::UNKNOWN_BLOCK))
    })?;
    let all = |kind, code| {
        block::all(blocks)
            .map_while(Result::ok)
            .filter(move |it| it.0 == kind)
            .map(move |it| Fields(code, it.1))
    };
    let first = all(AR_REQUEST, AR_BLOCK).next().ok_or(Refusal::UNKNOWN_BLOCK)?;
    let session = session(now, from, first)?;
    let asks_for_rpc_port = all(RPC_REQUEST, AR_BLOCK).next().is_some();
    if session.kind == SUPERVISOR {
        return Ok(Request { session, asks_for_rpc_port, io: None });
    }

    let mut expected = Vec::new();
    all(EXPECTED_REQUEST, EXPECTED_BLOCK).try_for_each(|it| expect(it, node, &mut expected))?;
    let mut streams = [None, None];
    for block in all(cyclic::REQUEST, IOCR_BLOCK) {
        let (kind, stream) = stream(block, &mut expected)?;
        let [input, output] = &mut streams;
        if (if kind == INPUT { input } else { output }).replace(stream).is_some() {
            return Err(Refusal::NO_IOCR);
        }
    }
    let [Some(input), Some(output)] = streams else { return Err(Refusal::NO_IOCR) };
    let ends = [session.mac, node.mac];
    let mut requests = all(alarm::REQUEST, ALARM_BLOCK);
    let (Some(request), None) = (requests.next(), requests.next()) else {
        return Err(Refusal::NO_ALARM_CR);
    };
    Ok(Request {
        io: Some((Cyclic::new(ends, input, output, expected), alarms(request, ends)?)),
        session,
        asks_for_rpc_port,
    })
}

fn session(now: Instant, ip: Ipv4Addr, mut it: Fields<'_>) -> Outcome<Session> {
    let block: ArBlockReq = it.take()?;
    let (kind, uuid, mac) = (block.ar_type.get(), block.ar_uuid, block.cm_initiator_mac_add);
    let properties = block.ar_properties.get();
    let patience = block.cm_initiator_activity_timeout_factor.get();
    let is_known = [(CONTROLLER, 0), (SUPERVISOR, DEVICE_ACCESS)]
        .contains(&(kind, properties & DEVICE_ACCESS));
    it.require(is_known, 4, "only a controller of RT class 1 can have the data")?;
    it.require(uuid != [0; 16], 5, "the connection has no UUID")?;
    it.require(ethernet::is_unicast(mac), 7, "the controller's MAC address is a group's")?;
    it.require((1..=1000).contains(&patience), 10, "the activity time-out is not 0.1 to 100 s")?;
    let (timeout, is_advanced) =
        (Duration::from_millis(100 * u32::from(patience)), properties & ADVANCED != 0);
    Ok(Session {
        kind,
        uuid,
        key: block.session_key.get(),
        mac,
        ip,
        object: block.cm_initiator_object_uuid,
        is_advanced,
        timeout,
        expires_at: now + timeout,
    })
}

fn expect(mut it: Fields<'_>, node: &Node, all: &mut cyclic::Submodules) -> Outcome {
    for _ in 0..it.count()? {
        let module: ExpectedModule = it.take()?;
        it.require(module.api.get() == 0, 5, "the API is not 0")?;
        let _module_properties: U16 = it.take()?;
        for _ in 0..it.count()? {
            let entry: ExpectedSubmodule = it.take()?;
            let place = (module.slot_number.get(), entry.subslot_number.get());
            let properties = entry.submodule_properties.get();
            it.require(
                all.iter().all(|it| it.submodule.place != place),
                10,
                "a subslot is there twice",
            )?;
            it.require(properties & 0x38 == 0, 12, "a submodule's data or status is reduced")?;
            let idents = Idents {
                module: module.module_ident_number.get(),
                submodule: entry.submodule_ident_number.get(),
            };
            let mut submodule = Submodule { place, idents, inputs: 0, outputs: 0 };
            let directions: &[u16] = match properties & 3 {
                3 => &[INPUT, OUTPUT],
                2 => &[OUTPUT],
                _ => &[INPUT],
            };
            for &direction in directions {
                let data: DataDescription = it.take()?;
                it.require(
                    data.data_description.get() == direction,
                    13,
                    "a submodule's data goes the wrong way",
                )?;
                it.require(
                    data.length_iocs == 1 && data.length_iops == 1,
                    15,
                    "a status is not one byte",
                )?;
                if direction == INPUT {
                    submodule.inputs = data.submodule_data_length.get();
                } else {
                    submodule.outputs = data.submodule_data_length.get();
                }
            }
            let is_proper = node.slots.get(place) == Some(&submodule);
            all.push(Expected::new(submodule, is_proper)).map_err(|_| Refusal::TOO_MANY)?;
        }
    }
    Ok(())
}

/// Reads an IOCR block. Returns its type too, and notes where each submodule is in its frames.
fn stream(mut it: Fields<'_>, expected: &mut [Expected]) -> Outcome<(u16, Stream)> {
    let block: IocrBlockReq = it.take()?;
    let (kind, class) = (block.iocr_type.get(), block.iocr_properties.get() & 0xF);
    let (length, frame_id) = (usize::from(block.data_length), block.frame_id.get());
    let (clock, hold) = (block.send_clock_factor.get(), block.data_hold_factor.get());
    it.require([INPUT, OUTPUT].contains(&kind), 4, "there is no multicast")?;
    it.require(block.lt.get() == PROFINET, 6, "there is no cyclic data over UDP")?;
    // Controllers ask for RT class 1 as class 1 or as class 2. Each number has its own frame ids.
    it.require(matches!(class, 1 | 2), 7, "the RT class is not 1")?;
    it.require((40..=MAX_DATA).contains(&length), 8, "the data is not 40 to 1440 bytes")?;
    let ids = if class == 1 { 0xC000..0xF800 } else { 0x8000..0xBC00 };
    it.require(
        ids.contains(&frame_id) || kind == OUTPUT,
        9,
        "the frame id is not one of RT class 1",
    )?;
    it.require((1..=128).contains(&clock), 10, "the send clock is over 4 ms")?;
    let ticks = u32::from(clock) * u32::from(block.reduction_ratio);
    it.require((32..=0x4000).contains(&ticks), 11, "the cycle is not 1 to 512 ms")?;
    it.require((3..=0x1E00).contains(&hold), 16, "the watchdog is under three cycles")?;

    let mut taken = [false; MAX_DATA];
    let mut claim = |offset: u16, count: u16| {
        let bytes = taken
            .get_mut(..length)
            .and_then(|it| it.get_mut(offset.into()..)?.get_mut(..=count.into()));
        bytes.is_some_and(|bytes| bytes.iter_mut().all(|byte| !core::mem::replace(byte, true)))
    };
    for _ in 0..it.count()? {
        let api: U32 = it.take()?;
        it.require(api.get() == 0, 20, "the API is not 0")?;
        // The data with the provider's status, and then the consumer's status of the other way.
        for (is_data, field) in [(true, 23), (false, 27)] {
            for _ in 0..it.count()? {
                let object: IoDataObject = it.take()?;
                let place = (object.slot_number.get(), object.subslot_number.get());
                let offset = object.frame_offset.get();
                let found = expected.iter_mut().find(|it| it.submodule.place == place);
                let found =
                    found.ok_or(Refusal::new(IOCR_BLOCK, field, "a submodule is not expected"))?;
                let count = if is_data { found.length(kind) } else { 0 };
                it.require(
                    claim(offset, count),
                    field + 1,
                    "data overlaps, or is outside the frame",
                )?;
                found.place(kind, is_data, offset.into());
            }
        }
    }
    it.require(expected.iter().all(|it| it.is_placed(kind)), 23, "a submodule's data is left out")?;
    // The device chooses the frame id of the outputs. It takes the controller's, if that is valid.
    let frame_id = if ids.contains(&frame_id) { frame_id } else { ids.end - 1 };
    let (reference, tag) = (block.iocr_reference.get(), block.iocr_tag_header.get());
    Ok((kind, Stream { reference, frame_id, length, ticks: ticks as u16, hold, tag }))
}

fn alarms(mut it: Fields<'_>, ends: [Mac; 2]) -> Outcome<Alarms> {
    let block: AlarmCrBlockReq = it.take()?;
    let (patience, retries) = (block.rta_timeout_factor.get(), block.rta_retries.get());
    it.require(block.alarm_cr_type.get() == 1, 4, "the alarm CR is of an unknown type")?;
    it.require(block.lt.get() == PROFINET, 5, "there are no alarms over UDP")?;
    it.require((1..=100).contains(&patience), 7, "the alarm time-out is not 0.1 to 10 s")?;
    it.require((3..=15).contains(&retries), 8, "the alarm retries are not 3 to 15")?;
    let timeout = Duration::from_millis(100 * u32::from(patience));
    Ok(Alarms::new(ends, block.local_alarm_reference.get(), (timeout, retries), it.take()?))
}

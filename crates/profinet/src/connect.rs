//! The blocks of a connect request. A refusal names the block, and the field by its number.

use core::net::Ipv4Addr;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::support::Reader;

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

/// Reads the fields of one block.
struct Fields<'a>(u8, Reader<'a>);

impl<'a> Fields<'a> {
    fn get<T>(&mut self, read: impl FnOnce(&mut Reader<'a>) -> Option<T>) -> Outcome<T> {
        read(&mut self.1).ok_or(Refusal::new(self.0, BLOCK_LENGTH, "a block is cut short"))
    }

    fn u16(&mut self) -> Outcome<u16> {
        self.get(Reader::u16)
    }

    fn u32(&mut self) -> Outcome<u32> {
        self.get(Reader::u32)
    }

    fn skip(&mut self, count: usize) -> Outcome {
        self.get(|it| it.take(count)).map(drop)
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
    let (kind, uuid, key) = (it.u16()?, it.get(Reader::array)?, it.u16()?);
    let (mac, object) = (it.get(Reader::array)?, it.get(Reader::array)?);
    let (properties, patience) = (it.u32()?, it.u16()?);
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
        key,
        mac,
        ip,
        object,
        is_advanced,
        timeout,
        expires_at: now + timeout,
    })
}

fn expect(mut it: Fields<'_>, node: &Node, all: &mut cyclic::Submodules) -> Outcome {
    for _ in 0..it.u16()? {
        let (api, slot, module) = (it.u32()?, it.u16()?, it.u32()?);
        it.require(api == 0, 5, "the API is not 0")?;
        it.skip(2)?;
        for _ in 0..it.u16()? {
            let (place, submodule, properties) = ((slot, it.u16()?), it.u32()?, it.u16()?);
            it.require(
                all.iter().all(|it| it.submodule.place != place),
                10,
                "a subslot is there twice",
            )?;
            it.require(properties & 0x38 == 0, 12, "a submodule's data or status is reduced")?;
            let mut submodule =
                Submodule { place, idents: Idents { module, submodule }, inputs: 0, outputs: 0 };
            let directions: &[u16] = match properties & 3 {
                3 => &[INPUT, OUTPUT],
                2 => &[OUTPUT],
                _ => &[INPUT],
            };
            for &direction in directions {
                let (found, length, statuses) = (it.u16()?, it.u16()?, it.u16()?);
                it.require(found == direction, 13, "a submodule's data goes the wrong way")?;
                it.require(statuses == 0x0101, 15, "a status is not one byte")?;
                *if direction == INPUT { &mut submodule.inputs } else { &mut submodule.outputs } =
                    length;
            }
            let is_proper = node.slots.get(place) == Some(&submodule);
            all.push(Expected::new(submodule, is_proper)).map_err(|_| Refusal::TOO_MANY)?;
        }
    }
    Ok(())
}

/// Returns its kind, and notes where in it each submodule is.
fn stream(mut it: Fields<'_>, expected: &mut [Expected]) -> Outcome<(u16, Stream)> {
    let (kind, reference, ethertype, class) = (it.u16()?, it.u16()?, it.u16()?, it.u32()? & 0xF);
    let (length, frame_id, clock, reduction) =
        (usize::from(it.u16()?), it.u16()?, it.u16()?, it.u16()?);
    // The phase, the sequence, the offset in the cycle, and a watchdog that is out of use.
    it.skip(10)?;
    let (hold, tag) = (it.u16()?, it.u16()?);
    it.skip(6)?;
    it.require([INPUT, OUTPUT].contains(&kind), 4, "there is no multicast")?;
    it.require(ethertype == PROFINET, 6, "there is no cyclic data over UDP")?;
    // Class 1 goes by both numbers, each with its own frame ids.
    it.require(matches!(class, 1 | 2), 7, "the RT class is not 1")?;
    it.require((40..=MAX_DATA).contains(&length), 8, "the data is not 40 to 1440 bytes")?;
    let ids = if class == 1 { 0xC000..0xF800 } else { 0x8000..0xBC00 };
    it.require(
        ids.contains(&frame_id) || kind == OUTPUT,
        9,
        "the frame id is not one of RT class 1",
    )?;
    it.require((1..=128).contains(&clock), 10, "the send clock is over 4 ms")?;
    let ticks = u32::from(clock) * u32::from(reduction);
    it.require((32..=0x4000).contains(&ticks), 11, "the cycle is not 1 to 512 ms")?;
    it.require((3..=0x1E00).contains(&hold), 16, "the watchdog is under three cycles")?;

    let mut taken = [false; MAX_DATA];
    let mut claim = |offset: u16, count: u16| {
        let bytes = taken
            .get_mut(..length)
            .and_then(|it| it.get_mut(offset.into()..)?.get_mut(..=count.into()));
        bytes.is_some_and(|bytes| bytes.iter_mut().all(|byte| !core::mem::replace(byte, true)))
    };
    for _ in 0..it.u16()? {
        let api = it.u32()?;
        it.require(api == 0, 20, "the API is not 0")?;
        // The data with the provider's status, and then the consumer's status of the other way.
        for (is_data, field) in [(true, 23), (false, 27)] {
            for _ in 0..it.u16()? {
                let (place, offset) = ((it.u16()?, it.u16()?), it.u16()?);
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
    // It is for the consumer to choose, and we take the controller's wish if it has one.
    let frame_id = if ids.contains(&frame_id) { frame_id } else { ids.end - 1 };
    Ok((kind, Stream { reference, frame_id, length, ticks: ticks as u16, hold, tag }))
}

fn alarms(mut it: Fields<'_>, ends: [Mac; 2]) -> Outcome<Alarms> {
    let (kind, ethertype, _) = (it.u16()?, it.u16()?, it.u32()?);
    let (patience, retries, reference, _) = (it.u16()?, it.u16()?, it.u16()?, it.u16()?);
    it.require(kind == 1, 4, "the alarm CR is of an unknown type")?;
    it.require(ethertype == PROFINET, 5, "there are no alarms over UDP")?;
    it.require((1..=100).contains(&patience), 7, "the alarm time-out is not 0.1 to 10 s")?;
    it.require((3..=15).contains(&retries), 8, "the alarm retries are not 3 to 15")?;
    let timeout = Duration::from_millis(100 * u32::from(patience));
    Ok(Alarms::new(ends, reference, (timeout, retries), [it.u16()?, it.u16()?]))
}

//! The discovery and configuration protocol.

mod options;

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Duration, Instant, Ticket};
use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use self::options::{BEGIN, END, FACTORY_SETTINGS, IP, NAME, PROPERTIES, RESET, RESULT, SIGNAL};
use crate::{
    Address, StationName,
    device::Node,
    ethernet::{self, Frame, Mac},
    memory::BLANK,
    wire::{
        self,
        frames::{DcpBlockHeader, DcpHeader, DcpResult},
    },
};

// The frame ids.
pub(crate) const GET_OR_SET: u16 = 0xFEFD;
pub(crate) const IDENTIFY: u16 = 0xFEFE;
const IDENTIFIED: u16 = 0xFEFF;

// The services.
const GET: u8 = 3;
const SET: u8 = 4;
const SEARCH: u8 = 5;

// The service types.
const REQUEST: u8 = 0;
const SUCCESS: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Error {
    None = 0,
    Option = 1,
    Suboption = 2,
    NotSet = 3,
    Resource = 4,
    LocalReasons = 5,
    InOperation = 6,
}

impl Error {
    fn of_unknown(option: u16) -> Self {
        if matches!(option >> 8, 1 | 2 | 5) { Self::Suboption } else { Self::Option }
    }
}

/// A response that has yet to go.
#[derive(Clone, Debug)]
struct Response {
    to: Mac,
    service: u8,
    xid: u32,
    /// For a Set, each with its result.
    options: Vec<(u16, Error), 16>,
    due_at: Instant,
    /// Whether the address that waits for the host is to be permanent.
    address: Option<bool>,
    token: Option<Ticket>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Dcp {
    responses: Vec<Response, 6>,
    pub(crate) signal_until: Instant,
}

/// The blocks of a request, if all are whole and there are not too many.
fn blocks(mut data: Reader<'_>) -> Option<Vec<(u16, &[u8]), 16>> {
    let mut all = Vec::new();
    // Some masters count a byte of padding that they do not need.
    while data.rest().len() > 1 {
        let header: DcpBlockHeader = wire::take(&mut data)?;
        let length = header.dcp_block_length.get();
        all.push((header.option.get(), data.take(length)?)).ok()?;
        data.take(length % 2);
    }
    Some(all)
}

impl Dcp {
    /// With `is_busy`, a controller is connected.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        (id, Frame { from, mut data, .. }): (u16, Frame<'_>),
        node: &mut Node,
        is_busy: bool,
    ) -> Option<()> {
        let header = wire::take::<DcpHeader>(&mut data).filter(|it| it.service_type == REQUEST)?;
        let (service, spread) = (header.service_id, header.response_delay_factor.get());
        let length = header.dcp_data_length.get();
        let mut data = data.part(length.min(data.rest().len() as u16))?;
        let (to, options) = (from, Vec::new());
        let mut response = Response {
            to,
            service,
            xid: header.xid.get(),
            options,
            due_at: now,
            address: None,
            token: None,
        };
        let waiting = |service| self.responses.iter().filter(|it| it.service == service).count();
        match (id, service) {
            // Two places stay free: one for a Get and one for a Set. A request that finds its
            // place taken gets no answer, and its master asks again.
            (IDENTIFY, SEARCH) if waiting(SEARCH) < 4 => {
                let filters = blocks(data).filter(|it| !it.is_empty())?;
                filters.iter().all(|&filter| options::matches(filter, node)).then_some(())?;
                response.options.extend(PROPERTIES.map(|option| (option, Error::None)));
                // The delay depends on the MAC address, so that not all devices answer at once.
                let [.., high, low] = node.mac;
                let slot =
                    u16::from_be_bytes([high, low]).checked_rem(spread).filter(|_| spread <= 6400);
                response.due_at += Duration::from_millis(10 * u32::from(slot.unwrap_or(0)));
            }
            (GET_OR_SET, GET) if waiting(GET) == 0 => {
                let options = core::iter::from_fn(|| data.u16()).filter(|&option| option != 0);
                // Five values fit into a frame, even if each is the longest station name.
                response.options.extend(options.take(5).map(|option| (option, Error::None)));
            }
            (GET_OR_SET, SET) if waiting(SET) == 0 => {
                for (option, data) in blocks(data)? {
                    let result =
                        self.set(now, (option, Reader::big(data)), node, is_busy, &mut response);
                    response.options.push((option, result.err().unwrap_or(Error::None))).ok();
                }
            }
            _ => return None,
        }
        self.responses.push(response).ok()
    }

    fn set(
        &mut self,
        now: Instant,
        (option, mut data): (u16, Reader<'_>),
        node: &mut Node,
        is_busy: bool,
        response: &mut Response,
    ) -> Result<(), Error> {
        let qualifier = data.u16().ok_or(Error::NotSet)?;
        let is_permanent = qualifier & 1 == 1;
        let unless_busy =
            |changes: bool| if is_busy && changes { Err(Error::InOperation) } else { Ok(()) };
        match option {
            BEGIN | END => return Ok(()),
            SIGNAL => {
                self.signal_until = now + Duration::from_millis(3000);
                return Ok(());
            }
            IP => {
                let address = Address::parse(&mut data).ok_or(Error::NotSet)?;
                unless_busy(!address.is_like(node.address))?;
                (node.wanted, response.address) = (Some(address), Some(is_permanent));
                return Ok(());
            }
            NAME => {
                let name = StationName::from_bytes(data.rest()).ok_or(Error::NotSet)?;
                unless_busy(name != node.name)?;
                // A temporary name also deletes the stored name.
                node.memory.name = Some(name.clone()).filter(|_| is_permanent);
                node.name = name;
            }
            FACTORY_SETTINGS | RESET => {
                let (tags, station) = match (option, qualifier >> 1) {
                    (RESET, 1) => (true, false),
                    (RESET, 2) => (false, true),
                    (FACTORY_SETTINGS, _) | (_, 4 | 8) => (true, true),
                    _ => return Err(Error::Suboption),
                };
                unless_busy(true)?;
                if tags {
                    node.memory.tags = BLANK;
                }
                if station {
                    (node.memory.name, node.memory.address) = (None, Address::NONE);
                    (node.name, node.wanted) = (node.config.name.clone(), Some(Address::NONE));
                }
            }
            _ => return Err(Error::of_unknown(option)),
        }
        node.lldp.due_at = now;
        response.token = node.memory.saves.request();
        Ok(())
    }

    /// Takes the host's word on the wanted address.
    pub(crate) fn finish_address(&mut self, granted: Option<Address>, node: &mut Node) {
        for response in &mut self.responses {
            let Some(is_permanent) = response.address.take() else { continue };
            let stored = granted.map(|address| if is_permanent { address } else { Address::NONE });
            match stored {
                None => response.fail(&[IP], Error::LocalReasons),
                Some(stored) if stored == node.memory.address && node.memory.saves.is_settled() => {
                }
                Some(stored) => {
                    node.memory.address = stored;
                    response.token = node.memory.saves.request();
                }
            }
        }
    }

    /// Writes a response, if one is due.
    pub(crate) fn poll(&mut self, now: Instant, node: &Node, frame: &mut Writer<'_>) -> bool {
        for response in &mut self.responses {
            if let Some(Poll::Ready(is_stored)) =
                response.token.map(|it| node.memory.saves.outcome(it))
            {
                response.token = None;
                if !is_stored {
                    response.fail(&[IP, NAME, FACTORY_SETTINGS, RESET], Error::Resource);
                }
            }
        }
        let due = self.responses.iter().position(|it| it.ready_at() <= now);
        due.map(|place| self.responses.remove(place).put(node, frame)).is_some()
    }

    pub(crate) fn poll_at(&self) -> Instant {
        self.responses.iter().map(Response::ready_at).fold(Instant::NEVER, Instant::min)
    }
}

impl Response {
    fn ready_at(&self) -> Instant {
        if self.address.is_none() && self.token.is_none() { self.due_at } else { Instant::NEVER }
    }

    fn fail(&mut self, options: &[u16], error: Error) {
        let hit =
            self.options.iter_mut().filter(|it| options.contains(&it.0) && it.1 == Error::None);
        hit.for_each(|(_, result)| *result = error);
    }

    fn put(&self, node: &Node, frame: &mut Writer<'_>) {
        let id = if self.service == SEARCH { IDENTIFIED } else { GET_OR_SET };
        ethernet::put(frame, [self.to, node.mac], None, id);
        let header = |length: u16| DcpHeader {
            service_id: self.service,
            service_type: SUCCESS,
            xid: self.xid.into(),
            response_delay_factor: 0.into(),
            dcp_data_length: length.into(),
        };
        wire::put_with_length(frame, header, |frame| {
            for &(option, result) in &self.options {
                if self.service == SET {
                    put_result(option, result, frame);
                } else {
                    put_option(option, node, frame);
                }
                frame.pad_to(frame.position().next_multiple_of(2));
            }
        });
    }
}

fn put_block<T>(
    option: u16,
    frame: &mut Writer<'_>,
    content: impl FnOnce(&mut Writer<'_>) -> T,
) -> T {
    let header =
        |length: u16| DcpBlockHeader { option: option.into(), dcp_block_length: length.into() };
    wire::put_with_length(frame, header, content)
}

fn put_result(option: u16, error: Error, frame: &mut Writer<'_>) {
    let result = DcpResult { option: option.into(), block_error: error as u8 };
    put_block(RESULT, frame, |it| _ = it.bytes(result.as_bytes()));
}

/// Writes the value of an option, or an error if the device has no such option.
fn put_option(option: u16, node: &Node, frame: &mut Writer<'_>) {
    let start = frame.position();
    let block_info = u16::from(option == IP && node.address != Address::NONE);
    if !put_block(option, frame, |it| options::put_value(option, node, it.u16(block_info))) {
        put_result(option, Error::of_unknown(option), frame.truncate(start));
    }
}

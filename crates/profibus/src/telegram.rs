//! The telegrams of the fieldbus data link layer.

use tarebus_support::{Reader, Writer};

pub(crate) const MAX_TELEGRAM: usize = 255;
/// The most data of a service.
pub(crate) const MAX_DATA: usize = 244;
pub(crate) const BROADCAST: u8 = 127;

const NO_DATA: u8 = 0x10;
const VARIABLE: u8 = 0x68;
const EIGHT_BYTES: u8 = 0xA2;
const TOKEN: u8 = 0xDC;
const SHORT_ACKNOWLEDGEMENT: u8 = 0xE5;
const END: u8 = 0x16;
/// In an address: a service access point follows.
const EXTENDED: u8 = 0x80;

// The frame control byte.
const REQUEST: u8 = 0x40;
const COUNT: u8 = 0x20;
const COUNT_VALID: u8 = 0x10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// SDN.
    Send,
    /// SRD.
    SendAndRequest,
    Status,
    /// A service that the slave lacks, and that wants an answer.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    pub(crate) to: u8,
    pub(crate) from: u8,
    control: u8,
    /// The destination and the source service access point.
    pub(crate) dsap: Option<u8>,
    ssap: Option<u8>,
    pub(crate) data: &'a [u8],
}

/// The function code of a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Response {
    /// To a status request: a passive station is there.
    Present = 0x00,
    NotActivated = 0x03,
    Data = 0x08,
    /// With high priority: there is a new diagnosis.
    DataAndNews = 0x0A,
}

/// What the bytes since the start of a telegram are.
pub(crate) enum Scan<'a> {
    Incomplete,
    Broken,
    /// A token or a response.
    Foreign,
    Request(Request<'a>),
}

fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub(crate) fn scan(bytes: &[u8]) -> Scan<'_> {
    let (length, rest) = match *bytes {
        [SHORT_ACKNOWLEDGEMENT] | [TOKEN, _, _] => return Scan::Foreign,
        [NO_DATA, ref rest @ ..] => (3, rest),
        [EIGHT_BYTES, ref rest @ ..] => (11, rest),
        [VARIABLE, length @ 3..=249, again, VARIABLE, ref rest @ ..] if length == again => {
            (length.into(), rest)
        }
        [TOKEN | VARIABLE, ..] if bytes.len() < 4 => return Scan::Incomplete,
        _ => return Scan::Broken,
    };
    match rest.split_at_checked(length) {
        None | Some((_, [] | [_])) => Scan::Incomplete,
        Some((body, &[sum, END])) if sum == checksum(body) => {
            Request::parse(Reader::big(body)).map_or(Scan::Foreign, Scan::Request)
        }
        _ => Scan::Broken,
    }
}

impl<'a> Request<'a> {
    fn parse(mut body: Reader<'a>) -> Option<Self> {
        let [to, from, control] =
            body.array::<3>().filter(|&[.., control]| control & REQUEST != 0)?;
        let mut sap =
            |address| if address & EXTENDED == 0 { Some(None) } else { body.u8().map(Some) };
        let (dsap, ssap) = (sap(to)?, sap(from)?);
        let (to, from) = (to & !EXTENDED, from & !EXTENDED);
        (from != BROADCAST).then_some(Self { to, from, control, dsap, ssap, data: body.rest() })
    }

    pub(crate) fn function(&self) -> Function {
        match self.control & 0x0F {
            // With the events of the clock, which want no answer either.
            0 | 4 | 6 => Function::Send,
            12 | 13 => Function::SendAndRequest,
            9 => Function::Status,
            _ => Function::Other,
        }
    }

    /// The frame count bit, if the master counts its requests.
    pub(crate) fn count(&self) -> Option<bool> {
        (self.control & (COUNT | COUNT_VALID) != 0).then_some(self.control & COUNT != 0)
    }

    /// Whether the request is a retry if it has the same frame count bit as the request before. A
    /// master's first request never is.
    pub(crate) fn may_be_retry(&self) -> bool {
        self.control & COUNT_VALID != 0
    }

    /// Writes the telegram that answers it.
    pub(crate) fn reply(&self, response: Response, data: &[u8], telegram: &mut Writer<'_>) {
        if data.is_empty() && response == Response::Data {
            telegram.u8(SHORT_ACKNOWLEDGEMENT);
            return;
        }
        let saps = [self.ssap, self.dsap].map(|it| it.filter(|_| !data.is_empty()));
        let [to, from] = saps.map(|sap| sap.map_or(0, |_| EXTENDED));
        let head = [self.from | to, self.to | from, response as u8];
        let body = head.into_iter().chain(saps.into_iter().flatten()).chain(data.iter().copied());
        match body.clone().count() as u8 {
            3 => telegram.u8(NO_DATA),
            length => telegram.bytes(&[VARIABLE, length, length, VARIABLE]),
        };
        let sum = body.fold(0_u8, |sum, byte| {
            telegram.u8(byte);
            sum.wrapping_add(byte)
        });
        telegram.u8(sum).u8(END);
    }
}

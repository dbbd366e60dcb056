//! Modbus RTU.
//!
//! The standard ends a frame with a silence, but an adapter may tear a frame apart or join two. So
//! frames end by length and CRC here: the function code tells how long a request or a reply is.
//! Everyone's frames are followed that way, so what is inside another server's reply is never
//! taken for a request. Silence serves only to find the way back after something else.

mod length;

use heapless::Vec;
use tarebus_base::Instant;

use self::length::Length;
use crate::{
    Line, MAX_PDU, NotModbus, Refusal, Registers, Server,
    line::{ADAPTER_DELAY, Station},
    reply::append,
};

const MAX_FRAME: usize = 1 + MAX_PDU + 2;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

/// Modbus RTU, on one serial line.
#[derive(Clone, Debug)]
pub struct Rtu {
    station: Station<MAX_FRAME>,
    bytes: Vec<u8, MAX_FRAME>,
    last_byte: Instant,
    /// The bytes do not begin with a frame of known length.
    lost: bool,
    /// How many bytes have come since the line was last silent.
    burst: usize,
    /// A short silence has been seen since the last byte, and led to no frame.
    searched: bool,
    /// How the reply to the last request for another server would begin.
    foreign_reply: Option<[u8; 3]>,
}

/// The frame without its CRC, if that is right.
fn checked(frame: &[u8]) -> Option<&[u8]> {
    let (body, crc) = frame.split_last_chunk()?;
    (body.len() >= 2 && CRC.checksum(body) == u16::from_le_bytes(*crc)).then_some(body)
}

impl Rtu {
    /// The server on `line`.
    pub fn new(line: Line) -> Self {
        Self {
            station: Station::new(line),
            bytes: Vec::new(),
            last_byte: Instant::ZERO,
            lost: false,
            burst: 0,
            searched: false,
            foreign_reply: None,
        }
    }

    fn start_over(&mut self) {
        self.bytes.clear();
        self.lost = false;
    }

    /// Sees whether the byte just added has ended a frame.
    fn advance(&mut self, now: Instant, device: &mut dyn Registers) {
        let frame = self.bytes.as_slice();
        if let Some(echo) = self.station.echo(now).filter(|echo| echo.starts_with(frame)) {
            if echo.len() == frame.len() {
                self.station.echo_heard();
                self.start_over();
            }
            return;
        }
        let ours = frame.first().is_some_and(|&address| self.station.is_for_us(address));
        let awaited = self.foreign_reply.is_some_and(|start| frame.starts_with(&start));
        let request = if awaited { Length::Unknown } else { length::of_request(frame) };
        let reply = if ours { Length::Unknown } else { length::of_reply(frame) };

        let ends_here = |length| length == Length::Exactly(frame.len());
        if (ends_here(request) || ends_here(reply))
            && let Some(body) = checked(frame)
        {
            self.foreign_reply = length::reply_start(body).filter(|_| !ours && ends_here(request));
            self.station.answer(now, body, device);
            self.start_over();
        } else {
            self.lost = !request.exceeds(frame.len()) && !reply.exceeds(frame.len());
        }
    }

    /// When the bytes so far are to be judged without waiting for more.
    fn silence_ends(&self) -> Instant {
        match (self.bytes.is_empty(), self.lost && !self.searched) {
            (true, _) => Instant::NEVER,
            (false, true) => self.last_byte + self.station.line.gap(),
            (false, false) => self.last_byte + self.station.line.gap() + ADAPTER_DELAY,
        }
    }

    /// After a silence, takes the bytes as one frame, or else a frame that they end with.
    fn recover(&mut self, now: Instant, device: &mut dyn Registers) {
        if now < self.silence_ends() {
            return;
        }
        let all = self.bytes.as_slice();
        let fits = |length: fn(&[u8]) -> Length, frame: &[u8]| {
            length(frame) == Length::Exactly(frame.len())
        };
        let tails = (1..all.len()).filter_map(|start| all.get(start..));
        // A short silence may be an adapter's, in the middle of a reply that holds a request's bytes.
        let is_final = now >= self.last_byte + self.station.line.gap() + ADAPTER_DELAY;
        let is_for_us =
            |tail: &[u8]| tail.first().is_some_and(|&address| self.station.is_for_us(address));
        let framed = tails
            .filter(|tail| is_final || tail.len() == self.burst || !is_for_us(tail))
            .filter(|tail| fits(length::of_request, tail) || fits(length::of_reply, tail));
        let found =
            core::iter::once(all).chain(framed).find_map(|frame| Some((frame, checked(frame)?)));
        if let Some((frame, body)) = found
            && (fits(length::of_request, frame) || !fits(length::of_reply, frame))
        {
            self.station.answer(self.last_byte, body, device);
        }
        let done = found.is_some();
        self.searched = true;
        self.foreign_reply = None;
        if done || is_final {
            self.start_over();
        }
    }
}

impl Server for Rtu {
    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut impl Registers,
    ) -> Result<usize, NotModbus> {
        self.recover(now, device);
        if bytes.is_empty() || !self.station.may_receive(device) {
            return Ok(0);
        }
        for (taken, &byte) in bytes.iter().enumerate() {
            if self.station.reply.is_waiting() {
                return Ok(taken);
            }
            if self.bytes.is_full() {
                tarebus_base::shift_in(&mut self.bytes, 0);
                self.bytes.pop();
                self.lost = true;
            }
            self.bytes.push(byte).ok();
            self.burst = if now - self.last_byte < self.station.line.gap() {
                self.burst.saturating_add(1)
            } else {
                1
            };
            (self.last_byte, self.searched) = (now, false);
            if !self.lost {
                self.advance(now, device);
            }
        }
        Ok(bytes.len())
    }

    fn poll(&mut self, now: Instant, device: &mut impl Registers) -> Option<&[u8]> {
        self.recover(now, device);
        self.station.take_turn(now, device).then_some(())?;
        let reply = &mut self.station.reply.bytes;
        let crc = CRC.checksum(reply);
        append(reply, &crc.to_le_bytes()).ok()?;
        Some(self.station.send(now))
    }

    fn poll_at(&self) -> Instant {
        self.station.poll_at().min(self.silence_ends())
    }

    fn is_deferred(&self) -> bool {
        self.station.reply.is_deferred()
    }

    fn take_refusal(&mut self) -> Option<Refusal> {
        self.station.reply.take_refusal()
    }
}

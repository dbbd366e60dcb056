//! The SDO command layer: reading and writing by index, each in one frame.

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Progress, Ticket};
use tarebus_device::{
    dictionary::{Abort, Address, Dictionary, Direction},
    support::{Reader, write_one},
};

use crate::{Application, Trouble, objects::Own};

const HEAD: usize = 8;
/// Every network carries so many bytes in one frame.
const MAX_VALUE: usize = 256;

const NOTHING: u8 = 0;
const WRITE: u8 = 1;
const READ: u8 = 2;

const RESPONSE: u8 = 0x80;
const ABORT: u8 = 0x40;
const FIRST_SEGMENT: u8 = 0x10;
const LATER_SEGMENT: u8 = 0x20;

pub(super) type Reply = Vec<u8, { HEAD + MAX_VALUE }>;

/// What a reply repeats, and what was asked for.
#[derive(Clone, Copy, Debug)]
struct Transfer {
    number: u8,
    command: u8,
    address: Address,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Deferred(Transfer, Ticket);

#[expect(clippy::large_enum_variant, reason = "there is no heap")]
pub(super) enum Outcome {
    Reply(Reply),
    Later(Deferred),
    Nothing,
}

pub(crate) struct Target<'a> {
    pub(crate) own: &'a mut Own,
    pub(crate) device: &'a mut dyn Application,
    pub(crate) trouble: &'a mut Option<Trouble>,
}

impl Target<'_> {
    pub(super) fn serve(&mut self, request: &[u8]) -> Outcome {
        let mut request = Reader::little(request);
        let Some([_, number, flags, command, low, high, _, _]) = request.array() else {
            return Outcome::Nothing;
        };
        // The later segments of a transfer have had their abort with the first.
        if command == NOTHING || flags & (RESPONSE | ABORT | LATER_SEGMENT) != 0 {
            return Outcome::Nothing;
        }
        let mut transfer = Transfer { number, command, address: Address::default() };
        let segment = request.take(u16::from_le_bytes([low, high]));
        let outcome = match (command, segment) {
            (READ | WRITE, _) if flags & FIRST_SEGMENT != 0 => Err(Abort::OutOfMemory),
            (READ | WRITE, Some(&[low, high, sub, _, ref value @ ..])) => {
                transfer.address = Address::new(u16::from_le_bytes([low, high]), sub);
                if command == READ { self.read(transfer) } else { self.write(transfer, value) }
            }
            (READ | WRITE, _) => Err(Abort::TooShort),
            _ => Err(Abort::Command),
        };
        outcome.unwrap_or_else(|abort| {
            *self.trouble = Some(Trouble::Sdo(transfer.address, abort));
            Outcome::Reply(transfer.abort(abort))
        })
    }

    fn read(&mut self, transfer: Transfer) -> Result<Outcome, Abort> {
        self.own.refresh(self.device);
        let (at, link) = (transfer.address, self.own.config.link);
        let value = self.own.owner(at.index, self.device).read(link, at)?;
        transfer.reply(RESPONSE, &value).map(Outcome::Reply).ok_or(Abort::OutOfMemory)
    }

    fn write(&mut self, transfer: Transfer, value: &[u8]) -> Result<Outcome, Abort> {
        let (at, link) = (transfer.address, self.own.config.link);
        // Beside the PReq, a second way to the outputs would make a standing command look new.
        if self.own.owner(at.index, self.device).entry(at)?.direction() == Some(Direction::Receive)
        {
            return Err(Abort::Unsupported);
        }
        let progress = if self.own.contains(at.index) {
            self.own.write(link, at, value)?
        } else {
            write_one(self.device, link, at, value)?
        };
        Ok(match progress {
            Progress::Done => Outcome::Reply(transfer.done()),
            Progress::Pending(ticket) => Outcome::Later(Deferred(transfer, ticket)),
        })
    }

    pub(super) fn resume(&self, Deferred(transfer, ticket): Deferred) -> Poll<Reply> {
        let outcome = self.device.write_outcome(transfer.address, ticket);
        outcome.map(|it| it.map_or_else(|abort| transfer.abort(abort), |()| transfer.done()))
    }
}

impl Transfer {
    fn reply(self, flags: u8, data: &[u8]) -> Option<Reply> {
        let [low, high] = (data.len() as u16).to_le_bytes();
        let mut reply = Reply::from([0, self.number, flags, self.command, low, high, 0, 0]);
        reply.extend_from_slice(data).ok().map(|()| reply)
    }

    fn done(self) -> Reply {
        self.reply(RESPONSE, &[]).unwrap_or_default()
    }

    fn abort(self, abort: Abort) -> Reply {
        self.reply(RESPONSE | ABORT, &abort.code().to_le_bytes()).unwrap_or_default()
    }
}

//! The SDO command layer: reading and writing by index, each in one frame.

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Progress, Ticket};
use tarebus_device::dictionary::{Abort, Address, Dictionary, Direction};
use tarebus_support::write_one;
use zerocopy::{FromBytes, IntoBytes, little_endian::U16};

use crate::{
    Application, Trouble,
    objects::Own,
    wire::{ByIndex, CommandHeader},
};

/// Every network carries so many bytes in one frame.
const MAX_VALUE: usize = 256;

const NOTHING: u8 = 0;
const WRITE: u8 = 1;
const READ: u8 = 2;

const RESPONSE: u8 = 0x80;
const ABORT: u8 = 0x40;
const FIRST_SEGMENT: u8 = 0x10;
const LATER_SEGMENT: u8 = 0x20;

pub(super) type Reply = Vec<u8, { size_of::<CommandHeader>() + MAX_VALUE }>;

/// What a reply repeats, and what was asked for.
#[derive(Clone, Copy, Debug)]
struct Transfer {
    transaction_id: u8,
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
    pub(crate) error: &'a mut Option<Trouble>,
}

impl Target<'_> {
    pub(super) fn serve(&mut self, request: &[u8]) -> Outcome {
        let Ok((header, rest)) = CommandHeader::read_from_prefix(request) else {
            return Outcome::Nothing;
        };
        let CommandHeader { transaction_id, flags, command_id: command, .. } = header;
        // The later segments of a transfer have had their abort with the first.
        if command == NOTHING || flags & (RESPONSE | ABORT | LATER_SEGMENT) != 0 {
            return Outcome::Nothing;
        }
        let mut transfer = Transfer { transaction_id, command, address: Address::default() };
        let segment = rest.get(..header.segment_size.into());
        let by_index = segment.and_then(|segment| ByIndex::read_from_prefix(segment).ok());
        let outcome = match (command, by_index) {
            (READ | WRITE, _) if flags & FIRST_SEGMENT != 0 => Err(Abort::OutOfMemory),
            (READ | WRITE, Some((entry, value))) => {
                transfer.address = Address::new(entry.index.get(), entry.sub_index);
                if command == READ { self.read(transfer) } else { self.write(transfer, value) }
            }
            (READ | WRITE, _) => Err(Abort::TooShort),
            _ => Err(Abort::Command),
        };
        outcome.unwrap_or_else(|abort| {
            *self.error = Some(Trouble::Sdo(transfer.address, abort));
            Outcome::Reply(transfer.abort(abort))
        })
    }

    fn read(&mut self, transfer: Transfer) -> Result<Outcome, Abort> {
        self.own.refresh(self.device);
        let (at, master_session) = (transfer.address, self.own.config.master_session);
        let value = self.own.owner(at.index, self.device).read(master_session, at)?;
        transfer.reply(RESPONSE, &value).map(Outcome::Reply).ok_or(Abort::OutOfMemory)
    }

    fn write(&mut self, transfer: Transfer, value: &[u8]) -> Result<Outcome, Abort> {
        let (at, master_session) = (transfer.address, self.own.config.master_session);
        // Beside the PReq, a second way to the outputs would make a standing command look new.
        if self.own.owner(at.index, self.device).entry(at)?.direction() == Some(Direction::Receive)
        {
            return Err(Abort::Unsupported);
        }
        let progress = if self.own.contains(at.index) {
            self.own.write(master_session, at, value)?
        } else {
            write_one(self.device, master_session, at, value)?
        };
        Ok(match progress {
            Progress::Done => Outcome::Reply(transfer.done()),
            Progress::Pending(token) => Outcome::Later(Deferred(transfer, token)),
        })
    }

    pub(super) fn resume(&self, Deferred(transfer, token): Deferred) -> Poll<Reply> {
        let outcome = self.device.write_outcome(transfer.address, token);
        outcome.map(|it| it.map_or_else(|abort| transfer.abort(abort), |()| transfer.done()))
    }
}

impl Transfer {
    fn reply(self, flags: u8, data: &[u8]) -> Option<Reply> {
        let header = CommandHeader {
            transaction_id: self.transaction_id,
            flags,
            command_id: self.command,
            segment_size: U16::new(data.len() as u16),
            ..CommandHeader::default()
        };
        let mut reply = Reply::from_slice(header.as_bytes()).ok()?;
        reply.extend_from_slice(data).ok().map(|()| reply)
    }

    fn done(self) -> Reply {
        self.reply(RESPONSE, &[]).unwrap_or_default()
    }

    fn abort(self, abort: Abort) -> Reply {
        self.reply(RESPONSE | ABORT, &abort.code().to_le_bytes()).unwrap_or_default()
    }
}

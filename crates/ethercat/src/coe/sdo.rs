//! The SDO server: expedited, normal and segmented, each for one entry or for a whole object.

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Progress, Ticket};
use tarebus_device::dictionary::{Abort, Address};
use tarebus_support::sdo::{
    self, ABORT, DOWNLOAD_INITIATED, DOWNLOAD_SEGMENT, DOWNLOADED_SEGMENT, EXPEDITED,
    INITIATE_DOWNLOAD, INITIATE_UPLOAD, LAST, Message, SEGMENT, SIZE_GIVEN, TOGGLE,
    UPLOAD_INITIATED, UPLOAD_SEGMENT,
};
use zerocopy::{FromBytes, IntoBytes, transmute};

use super::{SDO_REQUEST, SDO_RESPONSE, Target, message};
use crate::{
    mailbox::{Body, MailboxError},
    wire::{CoeHeader, SdoHeader},
};

/// The longest value that can be written, and the largest object that can be read whole.
const BUFFER: usize = 256;
/// The flag of complete access, in the initiate messages.
const COMPLETE: u8 = 0x10;

#[derive(Clone, Debug, Default)]
pub(super) struct Sdo {
    state: State,
    address: Address,
    /// [`COMPLETE`] or 0.
    complete: u8,
    /// What has come of a download, or a copy of an upload that fits.
    buffer: Vec<u8, BUFFER>,
    size: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum State {
    #[default]
    Idle,
    Download {
        toggle: u8,
    },
    Upload {
        toggle: u8,
        offset: usize,
    },
    /// The value is written, and this reply waits for the outcome.
    Deferred(Ticket, Message),
}

impl Sdo {
    pub(super) fn receive(
        &mut self,
        request: &[u8],
        target: &mut Target<'_>,
    ) -> Result<Option<Body>, MailboxError> {
        let (header, more) =
            SdoHeader::read_from_prefix(request).or(Err(MailboxError::SizeTooShort))?;
        let command = header.command;
        let state = core::mem::take(&mut self.state);
        if matches!(command >> 5, INITIATE_DOWNLOAD | INITIATE_UPLOAD) || state == State::Idle {
            self.address = header.address();
            self.complete = command & COMPLETE;
            self.buffer.clear();
        }
        let reply = match (command >> 5, state) {
            (ABORT, _) => Ok(None),
            (INITIATE_DOWNLOAD, _) => self.initiate_download(header, more, target),
            (INITIATE_UPLOAD, _) => self.initiate_upload(header, target).map(Some),
            (DOWNLOAD_SEGMENT, State::Download { toggle })
            | (UPLOAD_SEGMENT, State::Upload { toggle, .. })
                if command & TOGGLE != toggle =>
            {
                Err(Abort::Toggle)
            }
            (DOWNLOAD_SEGMENT, State::Download { toggle }) => {
                self.download_segment(command, toggle, request.get(1..).unwrap_or_default(), target)
            }
            (UPLOAD_SEGMENT, State::Upload { toggle, offset }) => {
                self.upload_segment(toggle, offset, target).map(Some)
            }
            _ => Err(Abort::Command),
        };
        Ok(reply.unwrap_or_else(|abort| Some(self.abort(abort))))
    }

    pub(super) fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    pub(super) fn deferred_reply(&mut self, target: &Target<'_>) -> Option<Body> {
        let State::Deferred(token, reply) = self.state else { return None };
        let Poll::Ready(outcome) = target.outcome(self.address, token) else { return None };
        self.state = State::Idle;
        Some(outcome.map_or_else(|abort| self.abort(abort), |()| message(SDO_RESPONSE, &[&reply])))
    }

    /// An abort is a request, whichever side sends it.
    fn abort(&self, abort: Abort) -> Body {
        message(SDO_REQUEST, &[&sdo::abort(self.address, abort)])
    }

    fn initiate_download(
        &mut self,
        header: SdoHeader,
        more: &[u8],
        target: &mut Target<'_>,
    ) -> Result<Option<Body>, Abort> {
        let entry = target.owner(self.address.index).entry(self.address)?;
        if self.complete == 0 && !entry.access().is_writable() {
            return Err(Abort::ReadOnly);
        }
        let data;
        (self.size, data) = match (header.command & EXPEDITED, header.command & SIZE_GIVEN) {
            (0, _) => (header.data.get().try_into().unwrap_or(usize::MAX), more),
            (_, 0) => (
                entry.data_type().size().filter(|_| self.complete == 0).unwrap_or(4).min(4),
                header.data.as_bytes(),
            ),
            _ => (sdo::expedited_size(header.command), header.data.as_bytes()),
        };
        if self.size > BUFFER {
            return Err(Abort::OutOfMemory);
        }
        self.buffer.extend(data.iter().copied().take(self.size));
        let reply = sdo::naming(self.address, DOWNLOAD_INITIATED | self.complete, 0);
        if self.buffer.len() == self.size {
            return self.finish_download(reply, target);
        }
        self.state = State::Download { toggle: 0 };
        Ok(Some(message(SDO_RESPONSE, &[&reply])))
    }

    fn download_segment(
        &mut self,
        command: u8,
        toggle: u8,
        data: &[u8],
        target: &mut Target<'_>,
    ) -> Result<Option<Body>, Abort> {
        // Only a segment of the least length can be padded.
        let size = if data.len() == SEGMENT { sdo::segment_size(command) } else { data.len() };
        let data = data.get(..size).filter(|data| self.buffer.len() + data.len() <= self.size);
        self.buffer
            .extend_from_slice(data.ok_or(Abort::TooLong)?)
            .map_err(|_| Abort::OutOfMemory)?;
        let reply = [DOWNLOADED_SEGMENT | toggle, 0, 0, 0, 0, 0, 0, 0];
        match command & LAST {
            0 => self.state = State::Download { toggle: toggle ^ TOGGLE },
            _ if self.buffer.len() < self.size => return Err(Abort::TooShort),
            _ => return self.finish_download(reply, target),
        }
        Ok(Some(message(SDO_RESPONSE, &[&reply])))
    }

    fn finish_download(
        &mut self,
        reply: Message,
        target: &mut Target<'_>,
    ) -> Result<Option<Body>, Abort> {
        let progress = match self.complete {
            0 => target.write(self.address, &self.buffer)?,
            _ => target.write_whole(self.address, &self.buffer)?,
        };
        if let Progress::Pending(token) = progress {
            self.state = State::Deferred(token, reply);
        }
        Ok(self.is_idle().then(|| message(SDO_RESPONSE, &[&reply])))
    }

    fn initiate_upload(
        &mut self,
        header: SdoHeader,
        target: &mut Target<'_>,
    ) -> Result<Body, Abort> {
        target.own.refresh_inputs(target.device);
        self.size = if self.complete == 0 {
            let data = target.read(self.address)?;
            // What does not fit is read in place, piece by piece.
            self.buffer.extend_from_slice(&data).ok();
            data.len()
        } else {
            target.read_whole(self.address, &mut self.buffer)?;
            self.buffer.len()
        };
        if let Some(reply) = sdo::expedited(transmute!(header), self.complete, &self.buffer) {
            return Ok(message(SDO_RESPONSE, &[&reply]));
        }
        let command = UPLOAD_INITIATED | self.complete | SIZE_GIVEN;
        self.upload(&sdo::naming(self.address, command, self.size as u32), 0, 0, target)
    }

    fn upload_segment(
        &mut self,
        toggle: u8,
        offset: usize,
        target: &Target<'_>,
    ) -> Result<Body, Abort> {
        let mut body = self.upload(&[toggle], offset, toggle ^ TOGGLE, target)?;
        let unused = SEGMENT.saturating_sub(self.size - offset);
        if let (State::Idle, Some(command)) = (self.state, body.get_mut(size_of::<CoeHeader>())) {
            *command |= sdo::last_segment(unused);
        }
        body.extend(core::iter::repeat_n(0, unused));
        Ok(body)
    }

    /// `head`, and as much of the value from `offset` as fits.
    fn upload(
        &mut self,
        head: &[u8],
        offset: usize,
        toggle: u8,
        target: &Target<'_>,
    ) -> Result<Body, Abort> {
        let in_place =
            (self.buffer.len() != self.size).then(|| target.read(self.address)).transpose()?;
        let data = Some(in_place.as_deref().unwrap_or(&self.buffer))
            .filter(|data| data.len() == self.size);
        let body = message(
            SDO_RESPONSE,
            &[head, data.and_then(|data| data.get(offset..)).ok_or(Abort::General)?],
        );
        let offset = offset + body.len() - size_of::<CoeHeader>() - head.len();
        if offset < self.size {
            self.state = State::Upload { toggle, offset };
        }
        Ok(body)
    }
}

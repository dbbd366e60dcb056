//! Expedited and segmented transfers.

use tarebus_device::dictionary::Abort;
use tarebus_support::sdo::{
    self, DOWNLOAD_INITIATED, DOWNLOADED_SEGMENT, EXPEDITED, INITIATE_UPLOAD, LAST, Message,
    SEGMENT, SIZE_GIVEN, TOGGLE, UPLOAD_INITIATED,
};

use super::{Sdo, State, Step, Target};

impl Sdo {
    pub(super) fn initiate_download<const N: usize>(
        &mut self,
        request: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        let ([command, ..], data) = (request, self.begin(request));
        let reply = self.message(DOWNLOAD_INITIATED, 0);
        if command & EXPEDITED == 0 {
            self.expect_download(
                (command & SIZE_GIVEN != 0).then(|| u32::from_le_bytes(data)),
                target,
            )?;
            return Ok((State::Download { toggle: 0 }, Some(reply)));
        }
        let size = match command & SIZE_GIVEN {
            // Without a size, the entry takes as many of the four bytes as it has.
            0 => target.writable(self.address)?.data_type().size().unwrap_or(data.len()),
            _ => sdo::expedited_size(command),
        };
        self.size = None;
        self.collect(data.get(..size).ok_or(Abort::TooShort)?)?;
        self.finish_download(reply, target)
    }

    pub(super) fn download_segment<const N: usize>(
        &mut self,
        toggle: u8,
        request: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        let [command, data @ ..] = request;
        if command & TOGGLE != toggle {
            return Err(Abort::Toggle);
        }
        self.collect(data.get(..sdo::segment_size(command)).unwrap_or_default())?;
        let reply = [DOWNLOADED_SEGMENT | toggle, 0, 0, 0, 0, 0, 0, 0];
        match command & LAST {
            0 => Ok((State::Download { toggle: toggle ^ TOGGLE }, Some(reply))),
            _ => self.finish_download(reply, target),
        }
    }

    pub(super) fn initiate_upload<const N: usize>(
        &mut self,
        request: Message,
        target: &Target<'_, N>,
    ) -> Step {
        self.begin(request);
        let size = self.prepare_upload(target)?;
        Ok(self.start_upload(size))
    }

    pub(super) fn start_upload(&self, size: usize) -> (State, Option<Message>) {
        match sdo::expedited(self.message(0, 0), 0, &self.buffer) {
            Some(reply) => (State::Idle, Some(reply)),
            None => {
                let reply = self.message(UPLOAD_INITIATED | SIZE_GIVEN, size as u32);
                (State::Upload { toggle: 0, offset: 0 }, Some(reply))
            }
        }
    }

    /// The reply, if `request` is an upload that ends with it and disturbs no other transfer.
    #[inline(always)]
    pub(crate) fn expedited_upload<const N: usize>(
        &self,
        request: Message,
        target: &Target<'_, N>,
    ) -> Option<Message> {
        let [command, ..] = request;
        if command >> 5 != INITIATE_UPLOAD || !matches!(self.state, State::Idle) {
            return None;
        }
        sdo::expedited(request, 0, target.read(sdo::address(request)).as_deref().ok()?)
    }

    pub(super) fn upload_segment<const N: usize>(
        &mut self,
        toggle: u8,
        offset: usize,
        command: u8,
        target: &Target<'_, N>,
    ) -> Step {
        if command & TOGGLE != toggle {
            return Err(Abort::Toggle);
        }
        let (mut reply, left) = self.segment(offset, target)?;
        let (state, end) = match SEGMENT.checked_sub(left) {
            Some(unused) => (State::Idle, sdo::last_segment(unused)),
            None => (State::Upload { toggle: toggle ^ TOGGLE, offset: offset + SEGMENT }, 0),
        };
        reply[0] = toggle | end;
        Ok((state, Some(reply)))
    }
}

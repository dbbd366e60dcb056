//! The SDO server: what all transfers share. [`segmented`] and [`block`] hold the protocols.

mod block;
mod segmented;
mod target;

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::dictionary::{Abort, Address};
use tarebus_support::{
    copy,
    sdo::{
        self, ABORT, DOWNLOAD_SEGMENT, INITIATE_DOWNLOAD, INITIATE_UPLOAD, Message, UPLOAD_SEGMENT,
    },
};

use self::target::Pending;
pub(crate) use self::{block::BlockTransfer, target::Target};

/// The longest value that a master can write. Values of any length can be read.
const BUFFER: usize = 256;
/// How long the server waits for the client's next frame.
const TIMEOUT: Duration = Duration::from_millis(1000);

// The client's command specifiers that CoE lacks.
const BLOCK_UPLOAD: u8 = 5;
const BLOCK_DOWNLOAD: u8 = 6;

/// What a request leads to: the state after it, and the reply, if one is due.
type Step = Result<(State, Option<Message>), Abort>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sdo {
    state: State,
    address: Address,
    /// What has come of a download, or a copy of an upload that fits.
    buffer: Vec<u8, BUFFER>,
    /// The size of an upload, or what the client announced for a download.
    size: Option<usize>,
    reply: Option<Message>,
    deadline: Instant,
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
    Block(block::State),
    /// The value is written, and the reply waits for the outcome.
    Deferred(Pending, Message),
}

impl Sdo {
    #[inline(never)]
    pub(crate) fn receive<const N: usize>(
        &mut self,
        now: Instant,
        request: Message,
        target: &mut Target<'_, N>,
    ) {
        let [command, ..] = request;
        // Or the requests of a client that has started over would keep its old block alive.
        if !matches!(self.state, State::Block(block::State::Receiving(block)) if !block.expects(command))
        {
            self.deadline = now + TIMEOUT;
        }
        // A request that starts a transfer ends the one before, whose client has given up.
        let step = match (command >> 5, self.state) {
            // The segments of a block have no command specifier, but none is numbered 0.
            (_, State::Block(block::State::Receiving(_))) if command != ABORT << 5 => {
                self.receive_block(request, target)
            }
            (ABORT, _) => Ok((State::Idle, None)),
            (INITIATE_DOWNLOAD, _) => self.initiate_download(request, target),
            (INITIATE_UPLOAD, _) => self.initiate_upload(request, target),
            (DOWNLOAD_SEGMENT, State::Download { toggle }) => {
                self.download_segment(toggle, request, target)
            }
            (UPLOAD_SEGMENT, State::Upload { toggle, offset }) => {
                self.upload_segment(toggle, offset, command, target)
            }
            (BLOCK_DOWNLOAD | BLOCK_UPLOAD, _) => self.receive_block(request, target),
            _ => self.out_of_turn(request),
        };
        self.take_step(step);
    }

    pub(crate) fn next_reply<const N: usize>(
        &mut self,
        now: Instant,
        target: &Target<'_, N>,
    ) -> Option<Message> {
        if self.reply.is_none() {
            let step = match self.state {
                State::Idle => return None,
                State::Deferred(pending, reply) => match target.outcome(self.address, pending) {
                    Poll::Pending => return None,
                    Poll::Ready(outcome) => outcome.map(|()| (State::Idle, Some(reply))),
                },
                State::Block(block::State::Sending(block)) => {
                    self.deadline = now + TIMEOUT;
                    (target.services.options.block_transfer?.send)(self, block, target)
                }
                _ if now >= self.deadline => Err(Abort::Timeout),
                _ => return None,
            };
            self.take_step(step);
        }
        self.reply.take()
    }

    pub(crate) fn cancel(&mut self) {
        (self.state, self.reply) = (State::Idle, None);
    }

    pub(crate) fn is_deferred(&self) -> bool {
        matches!(self.state, State::Deferred(..))
    }

    pub(crate) fn deadline(&self) -> Instant {
        if self.state == State::Idle || self.is_deferred() { Instant::NEVER } else { self.deadline }
    }

    fn receive_block<const N: usize>(
        &mut self,
        request: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        match target.services.options.block_transfer {
            Some(service) => (service.receive)(self, request, target),
            None => {
                self.begin(request);
                Err(Abort::Command)
            }
        }
    }

    fn take_step(&mut self, step: Step) {
        (self.state, self.reply) =
            step.unwrap_or_else(|abort| (State::Idle, Some(sdo::abort(self.address, abort))));
    }

    fn out_of_turn(&mut self, request: Message) -> Step {
        if self.state == State::Idle {
            self.begin(request);
        }
        Err(Abort::Command)
    }

    /// Starts a transfer, and returns the last four bytes of its request.
    fn begin(&mut self, request: Message) -> [u8; 4] {
        let [_, _, _, _, rest @ ..] = request;
        self.address = sdo::address(request);
        self.buffer.clear();
        rest
    }

    /// A message that names the entry.
    fn message(&self, command: u8, value: u32) -> Message {
        sdo::naming(self.address, command, value)
    }

    /// Refuses a download at its start if it cannot succeed.
    fn expect_download<const N: usize>(
        &mut self,
        size: Option<u32>,
        target: &Target<'_, N>,
    ) -> Result<(), Abort> {
        self.size = size.map(|size| size.try_into().unwrap_or(usize::MAX));
        let fixed = target.writable(self.address)?.data_type().size();
        match (self.size, fixed) {
            (Some(size), Some(fixed)) => check_length(size, fixed),
            (Some(size), None) if size > BUFFER => Err(Abort::OutOfMemory),
            _ => Ok(()),
        }
    }

    fn collect(&mut self, data: &[u8]) -> Result<(), Abort> {
        if self.size.is_some_and(|size| self.buffer.len() + data.len() > size) {
            return Err(Abort::TooLong);
        }
        self.buffer.extend_from_slice(data).map_err(|_| Abort::OutOfMemory)
    }

    /// Writes what was collected. The reply goes out once that has taken effect.
    fn finish_download<const N: usize>(
        &mut self,
        reply: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        check_length(self.buffer.len(), self.size.unwrap_or(self.buffer.len()))?;
        Ok(match target.write(self.address, &self.buffer)? {
            None => (State::Idle, Some(reply)),
            Some(pending) => (State::Deferred(pending, reply), None),
        })
    }

    /// Reads the value to upload, and returns its size.
    fn prepare_upload<const N: usize>(&mut self, target: &Target<'_, N>) -> Result<usize, Abort> {
        let data = target.read(self.address)?;
        // What does not fit is read in place, piece by piece.
        self.buffer.extend_from_slice(&data).ok();
        Ok(*self.size.insert(data.len()))
    }

    fn with_upload<T, const N: usize>(
        &self,
        target: &Target<'_, N>,
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Abort> {
        if self.size == Some(self.buffer.len()) {
            return Ok(take(&self.buffer));
        }
        let data = target.read(self.address)?;
        (self.size == Some(data.len())).then(|| take(&data)).ok_or(Abort::General)
    }

    /// The segment of the upload at `offset`, with an empty first byte, and how much is left from
    /// there on.
    fn segment<const N: usize>(
        &self,
        offset: usize,
        target: &Target<'_, N>,
    ) -> Result<(Message, usize), Abort> {
        self.with_upload(target, |data| {
            let (mut message, rest) = ([0; 8], data.get(offset..).unwrap_or_default());
            copy(&mut message[1..], rest);
            (message, rest.len())
        })
    }
}

fn check_length(length: usize, expected: usize) -> Result<(), Abort> {
    match length.cmp(&expected) {
        core::cmp::Ordering::Less => Err(Abort::TooShort),
        core::cmp::Ordering::Equal => Ok(()),
        core::cmp::Ordering::Greater => Err(Abort::TooLong),
    }
}

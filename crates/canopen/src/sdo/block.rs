//! Block transfers: up to 127 segments for each acknowledgement, and a CRC over all.

use tarebus_device::dictionary::Abort;
use tarebus_support::sdo::{Message, SEGMENT};

use super::{BLOCK_DOWNLOAD, Sdo, State as Outer, Step, Target};

const CRC: crc::Crc<u16, crc::NoTable> = crc::Crc::<u16, crc::NoTable>::new(&crc::CRC_16_XMODEM);
const MOST_SEGMENTS: u8 = 127;

// The server's command specifiers, in place.
const DOWNLOAD: u8 = 5 << 5;
const UPLOAD: u8 = 6 << 5;

// The sub-commands.
const INITIATE: u8 = 0;
const END: u8 = 1;
const ACKNOWLEDGE: u8 = 2;
const START: u8 = 3;

const WITH_CRC: u8 = 0x04;
const SIZE_GIVEN: u8 = 0x02;
const LAST: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum State {
    Receiving(Download),
    /// The last segment is kept apart: only the end message says how much of it is data.
    Received {
        crc: bool,
        last: [u8; SEGMENT],
    },
    Initiated(Upload),
    Sending(Upload),
    Sent(Upload),
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Download {
    crc: bool,
    /// The last segment of this block that came in order.
    good: u8,
    last: Option<[u8; SEGMENT]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Upload {
    crc: bool,
    /// Where this block starts.
    offset: usize,
    segments: u8,
    sent: u8,
}

impl Download {
    /// Whether a segment with this first byte is the next one.
    pub(super) fn expects(self, header: u8) -> bool {
        header & !LAST == self.good + 1
    }
}

fn step(state: State, reply: Option<Message>) -> Step {
    Ok((Outer::Block(state), reply))
}

fn block_size(segments: u8) -> Result<u8, Abort> {
    (1..=MOST_SEGMENTS).contains(&segments).then_some(segments).ok_or(Abort::BlockSize)
}

/// The ways into this file. A node that lacks them links none of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockTransfer<const N: usize> {
    pub(super) receive: fn(&mut Sdo, Message, &mut Target<'_, N>) -> Step,
    pub(super) send: fn(&Sdo, Upload, &Target<'_, N>) -> Step,
}

impl<const N: usize> BlockTransfer<N> {
    pub(crate) const SERVICE: Self =
        Self { receive: Sdo::block_request, send: Sdo::send_block_segment };
}

impl Sdo {
    fn block_request<const N: usize>(
        &mut self,
        request: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        match (request[0] >> 5, self.state) {
            (_, Outer::Block(State::Receiving(block))) => {
                self.receive_block_segment(block, request)
            }
            (BLOCK_DOWNLOAD, _) => self.block_download(request, target),
            _ => self.block_upload(request, target),
        }
    }

    fn block_download<const N: usize>(
        &mut self,
        request: Message,
        target: &mut Target<'_, N>,
    ) -> Step {
        let [command, low, high, ..] = request;
        match (command & 1, self.state) {
            (INITIATE, _) => {
                let size = u32::from_le_bytes(self.begin(request));
                self.expect_download((command & SIZE_GIVEN != 0).then_some(size), target)?;
                let block = Download { crc: command & WITH_CRC != 0, good: 0, last: None };
                step(
                    State::Receiving(block),
                    Some(self.message(DOWNLOAD | WITH_CRC, MOST_SEGMENTS.into())),
                )
            }
            (END, Outer::Block(State::Received { crc, last })) => {
                self.collect(
                    last.get(..SEGMENT - usize::from(command >> 2 & 7)).unwrap_or_default(),
                )?;
                if crc && CRC.checksum(&self.buffer) != u16::from_le_bytes([low, high]) {
                    return Err(Abort::Crc);
                }
                self.finish_download([DOWNLOAD | END, 0, 0, 0, 0, 0, 0, 0], target)
            }
            _ => self.out_of_turn(request),
        }
    }

    /// After a lost segment the rest of the block is ignored, and the client sends it again.
    fn receive_block_segment(&mut self, mut block: Download, request: Message) -> Step {
        let [header, data @ ..] = request;
        let (number, is_last) = (header & !LAST, header & LAST != 0);
        if number == 0 {
            return Err(Abort::Sequence);
        }
        if block.expects(header) {
            block.good = number;
            match is_last {
                true => block.last = Some(data),
                false => self.collect(&data)?,
            }
        }
        if number < MOST_SEGMENTS && !is_last {
            return step(State::Receiving(block), None);
        }
        let next = match block.last {
            Some(last) => State::Received { crc: block.crc, last },
            None => State::Receiving(Download { good: 0, ..block }),
        };
        step(next, Some([DOWNLOAD | ACKNOWLEDGE, block.good, MOST_SEGMENTS, 0, 0, 0, 0, 0]))
    }

    fn block_upload<const N: usize>(&mut self, request: Message, target: &Target<'_, N>) -> Step {
        let [command, acknowledged, next_size, ..] = request;
        match (command & 3, self.state) {
            (INITIATE, _) => {
                let [segments, switch_threshold, ..] = self.begin(request);
                let size = self.prepare_upload(target)?;
                let block = Upload {
                    crc: command & WITH_CRC != 0,
                    offset: 0,
                    segments: block_size(segments)?,
                    sent: 0,
                };
                if switch_threshold != 0 && size <= switch_threshold.into() {
                    return Ok(self.start_upload(size));
                }
                step(
                    State::Initiated(block),
                    Some(self.message(UPLOAD | WITH_CRC | SIZE_GIVEN, size as u32)),
                )
            }
            (START, Outer::Block(State::Initiated(block))) => step(State::Sending(block), None),
            (ACKNOWLEDGE, Outer::Block(State::Sending(block) | State::Sent(block))) => {
                if acknowledged > block.sent {
                    return Err(Abort::Sequence);
                }
                let offset = block.offset + SEGMENT * usize::from(acknowledged);
                // Even an empty value takes one segment.
                let unused = offset.checked_sub(self.size.unwrap_or(0)).filter(|_| offset != 0);
                let Some(unused) = unused else {
                    return step(
                        State::Sending(Upload {
                            offset,
                            segments: block_size(next_size)?,
                            sent: 0,
                            ..block
                        }),
                        None,
                    );
                };
                let crc = if block.crc {
                    self.with_upload(target, |data| CRC.checksum(data))?
                } else {
                    0
                };
                let [low, high] = crc.to_le_bytes();
                step(
                    State::Ended,
                    Some([UPLOAD | (unused as u8) << 2 | END, low, high, 0, 0, 0, 0, 0]),
                )
            }
            (END, Outer::Block(State::Ended)) => Ok((Outer::Idle, None)),
            _ => self.out_of_turn(request),
        }
    }

    fn send_block_segment<const N: usize>(
        &self,
        mut block: Upload,
        target: &Target<'_, N>,
    ) -> Step {
        let (mut message, left) =
            self.segment(block.offset + SEGMENT * usize::from(block.sent), target)?;
        block.sent += 1;
        message[0] = block.sent | if left <= SEGMENT { LAST } else { 0 };
        let done = left <= SEGMENT || block.sent == block.segments;
        step(if done { State::Sent(block) } else { State::Sending(block) }, Some(message))
    }
}

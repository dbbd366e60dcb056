//! The cyclic data, with the status of its provider and of its consumer.

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::{Image, Link};
use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use crate::{
    Application,
    block::{self, RESPONSE},
    ethernet::{self, Mac},
    slots::{IMAGE, MAX_IMAGE, Submodule},
    wire::{self, blocks::IocrBlockRes, frames::ApduStatus},
};

pub(crate) const REQUEST: u16 = 0x0102;
pub(crate) const INPUT: u16 = 1;
pub(crate) const OUTPUT: u16 = 2;
pub(crate) const MAX_DATA: usize = 1440;

pub(crate) const GOOD: u8 = 0x80;
/// Bad, as found by the device.
const BAD: u8 = 0x40;

// The data status.
const PRIMARY: u8 = 0x01;
const VALID: u8 = 0x04;
const RUN: u8 = 0x10;
const NO_PROBLEM: u8 = 0x20;
const IGNORE: u8 = 0x80;

pub(crate) type Submodules = Vec<Expected, 24>;

/// A submodule that the controller expects, and where it has it in the frames.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expected {
    pub(crate) submodule: Submodule,
    is_proper: bool,
    inputs_at: Option<usize>,
    outputs_at: Option<usize>,
    /// Where our status as the consumer of its outputs goes.
    verdict_at: Option<usize>,
}

impl Expected {
    pub(crate) fn new(submodule: Submodule, is_proper: bool) -> Self {
        Self { submodule, is_proper, inputs_at: None, outputs_at: None, verdict_at: None }
    }

    pub(crate) fn length(&self, kind: u16) -> u16 {
        if kind == INPUT { self.submodule.inputs } else { self.submodule.outputs }
    }

    pub(crate) fn place(&mut self, kind: u16, is_data: bool, offset: usize) {
        match (kind, is_data) {
            (INPUT, true) => self.inputs_at = Some(offset),
            (INPUT, false) => self.verdict_at = Some(offset),
            (_, true) => self.outputs_at = Some(offset),
            // What the controller thinks of our inputs changes nothing here.
            (_, false) => {}
        }
    }

    pub(crate) fn is_placed(&self, kind: u16) -> bool {
        self.length(kind) == 0
            || if kind == INPUT { self.inputs_at } else { self.outputs_at }.is_some()
    }
}

/// A communication relation: the frames that go one way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    pub(crate) reference: u16,
    pub(crate) frame_id: u16,
    pub(crate) length: usize,
    /// The cycle, in the cycle counter's steps of 31.25 µs.
    pub(crate) ticks: u16,
    /// How many cycles may be missed.
    pub(crate) hold: u16,
    pub(crate) tag: u16,
}

impl Stream {
    fn time(&self, cycles: u16) -> Duration {
        Duration::from_micros(u64::from(cycles) * u64::from(self.ticks) * 125 / 4)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Cyclic {
    /// The controller's address and ours.
    ends: [Mac; 2],
    input: Stream,
    output: Stream,
    /// In the order of their places, which is that of the image.
    submodules: Submodules,
    /// The modules that are as expected.
    pub(crate) image: Image,
    pub(crate) due_at: Instant,
    sent: u16,
    /// The cycle counter of the latest frame that has come.
    received: Option<u16>,
    pub(crate) expires_at: Instant,
    /// Whether the controller's outputs are in force.
    pub(crate) is_driven: bool,
}

impl Cyclic {
    pub(crate) fn new(
        ends: [Mac; 2],
        input: Stream,
        output: Stream,
        mut submodules: Submodules,
    ) -> Self {
        submodules.sort_unstable_by_key(|it| it.submodule.place);
        let proper = submodules.iter().filter(|it| it.is_proper);
        Self {
            ends,
            input,
            output,
            image: IMAGE.with_modules(proper.filter_map(|it| it.submodule.module())),
            submodules,
            due_at: Instant::NEVER,
            sent: 0,
            received: None,
            expires_at: Instant::NEVER,
            is_driven: false,
        }
    }

    pub(crate) fn expected(&self) -> impl Iterator<Item = Submodule> + Clone {
        self.submodules.iter().map(|it| it.submodule)
    }

    pub(crate) fn put_response(&self, answer: &mut Writer<'_>) {
        for (kind, stream) in [(INPUT, self.input), (OUTPUT, self.output)] {
            let response = IocrBlockRes {
                iocr_type: kind.into(),
                iocr_reference: stream.reference.into(),
                frame_id: stream.frame_id.into(),
            };
            block::put(answer, REQUEST | RESPONSE, |it| _ = it.bytes(response.as_bytes()));
        }
    }

    /// Writes the next frame. Its data is good once the parameters are set.
    pub(crate) fn produce(
        &mut self,
        now: Instant,
        (is_good, has_problem): (bool, bool),
        master_session: Link,
        device: &dyn Application,
        frame: &mut Writer<'_>,
    ) {
        // The counter tells the time, so it goes on through cycles that a late host has missed.
        let cycle = self.input.time(1).as_micros();
        let cycles = 1 + (now - self.due_at).as_micros().checked_div(cycle).unwrap_or(0);
        self.due_at += Duration::from_micros(cycles * cycle);
        self.sent = self.sent.wrapping_add(self.input.ticks.wrapping_mul(cycles as u16));

        let mut buffer = [0; MAX_IMAGE];
        let proper = self.submodules.iter().filter(|it| it.is_proper);
        let size = proper.map(|it| usize::from(it.submodule.inputs)).sum();
        let inputs = buffer.get_mut(..size).unwrap_or_default();
        let is_good = is_good
            && (size == 0 || device.read_inputs(master_session, self.image, inputs).is_ok());
        let mut inputs = Reader::big(inputs);

        ethernet::put(frame, self.ends, Some(self.input.tag), self.input.frame_id);
        let start = frame.position();
        frame.zeros(self.input.length);
        for it in &self.submodules {
            let (length, is_good) = (usize::from(it.submodule.inputs), is_good && it.is_proper);
            let (data, status) = match is_good {
                true => (inputs.take(length).unwrap_or_default(), GOOD),
                false => (&[][..], BAD),
            };
            if let Some(at) = it.inputs_at {
                frame.at(start + at).bytes(data).pad_to(length).u8(status);
            }
            if let Some(at) = it.verdict_at {
                frame.at(start + at).u8(status);
            }
        }
        let status = ApduStatus {
            cycle_counter: self.sent.into(),
            data_status: PRIMARY | VALID | RUN | if has_problem { 0 } else { NO_PROBLEM },
            transfer_status: 0,
        };
        frame.bytes(status.as_bytes());
    }

    /// Takes the frame if it is a new one of the controller's. Its outputs act once `is_ready`.
    pub(crate) fn consume(
        &mut self,
        now: Instant,
        (id, mut frame): (u16, Reader<'_>),
        is_ready: bool,
        master_session: Link,
        device: &mut dyn Application,
    ) -> Option<()> {
        let data = frame.take(self.output.length).filter(|_| id == self.output.frame_id)?;
        let apdu: ApduStatus = wire::take(&mut frame)?;
        let (counter, status) = (apdu.cycle_counter.get(), apdu.data_status);
        let is_new =
            self.received.is_none_or(|last| (1..=0xF000).contains(&counter.wrapping_sub(last)));
        if !is_new || apdu.transfer_status != 0 || status & (VALID | IGNORE) != VALID {
            return None;
        }
        (self.received, self.expires_at) =
            (Some(counter), now + self.output.time(self.output.hold));

        let mut outputs = Vec::<u8, MAX_IMAGE>::new();
        let mut with_outputs =
            self.submodules.iter().filter(|it| it.is_proper && it.submodule.outputs != 0);
        let are_good = with_outputs.all(|it| {
            let mut data =
                Reader::big(it.outputs_at.and_then(|at| data.get(at..)).unwrap_or_default());
            let (bytes, status) = (data.take(it.submodule.outputs), data.u8().unwrap_or(BAD));
            status & GOOD != 0
                && bytes.is_some_and(|bytes| outputs.extend_from_slice(bytes).is_ok())
        });
        if is_ready && are_good && !outputs.is_empty() && status & (PRIMARY | RUN) == PRIMARY | RUN
        {
            self.is_driven = true;
            device.write_outputs(master_session, self.image, &outputs).ok();
        } else {
            self.release(master_session, device);
        }
        Some(())
    }

    /// Makes the outputs safe.
    pub(crate) fn release(&mut self, master_session: Link, device: &mut dyn Application) {
        if core::mem::take(&mut self.is_driven) {
            device.master_lost(master_session);
        }
    }
}

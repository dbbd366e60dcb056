//! Diagnosis alarms, and the acyclic real-time protocol that carries them.

use tarebus_base::{Duration, Instant};
use tarebus_device::Faults;
use tarebus_support::{Reader, Writer};
use zerocopy::IntoBytes;

use crate::{
    Idents, Refusal,
    block::{self, RESPONSE},
    ethernet::{self, Mac},
    slots::FIRST,
    status::Outcome,
    wire::{
        self,
        blocks::{AlarmCrBlockRes, AlarmCrTagHeaders, AlarmNotification, ExtChannelDiagnosis},
        frames::RtaHeader,
    },
};

pub(crate) const REQUEST: u16 = 0x0103;
const OWN_REFERENCE: u16 = 1;

// The frame ids of the two priorities. Diagnosis has the low one.
const HIGH: u16 = 0xFC01;
const LOW: u16 = 0xFE01;

// The PDU types, each with the protocol's version.
const DATA: u8 = 0x11;
const ACKNOWLEDGE: u8 = 0x13;
const ERROR: u8 = 0x14;

// The flags of a PDU.
const WINDOW_OF_ONE: u8 = 0x01;
const WANTS_ACKNOWLEDGEMENT: u8 = 0x10;

const NOTIFICATION: u16 = 0x0002;
/// The user structure identifier of an extended channel diagnosis.
pub(crate) const CHANNEL_DIAGNOSIS: u16 = 0x8002;
pub(crate) const WHOLE_SUBMODULE: u16 = 0x8000;
pub(crate) const APPEARS: u16 = 1 << 11;
const DISAPPEARS: u16 = 2 << 11;

/// Faults as bits: the channels, and above them the general one.
pub(crate) fn bits(faults: Faults) -> u16 {
    u16::from(faults.channels()) | u16::from(faults.is_general()) << 8
}

/// Writes the diagnosis of one of those bits.
pub(crate) fn put_fault(bit: u16, change: u16, data: &mut Writer<'_>) {
    const INPUT: u16 = 1 << 13;
    const WIRE_BREAK: u16 = 6;
    const GENERAL: u16 = 9;
    let (channel, error) = if bit < 8 { (bit, WIRE_BREAK) } else { (WHOLE_SUBMODULE, GENERAL) };
    let diagnosis = ExtChannelDiagnosis {
        channel_number: channel.into(),
        channel_properties: (INPUT | change).into(),
        channel_error_type: error.into(),
        ..ExtChannelDiagnosis::default()
    };
    data.bytes(diagnosis.as_bytes());
}

/// One priority of alarms, with the sequence number of the last data in each direction.
#[derive(Clone, Copy, Debug)]
struct Lane {
    id: u16,
    tag: u16,
    /// The last number that the controller has acknowledged.
    sent: u16,
    received: u16,
    owes_acknowledgement: bool,
}

/// The next sequence number. FFFEh stands for none, the first is FFFFh, and then they count from 0
/// to 7FFFh and start again.
fn next(number: u16) -> u16 {
    if number == 0xFFFE { 0xFFFF } else { number.wrapping_add(1) & 0x7FFF }
}

/// An alarm that the controller's program has not answered yet.
#[derive(Clone, Copy, Debug)]
struct Pending {
    bit: u16,
    idents: Idents,
    /// When it is sent next, or never once it has arrived.
    due_at: Instant,
    tries: u16,
}

#[derive(Clone, Debug)]
pub(crate) struct Alarms {
    /// The controller's address and ours.
    ends: [Mac; 2],
    reference: u16,
    timeout: Duration,
    retries: u16,
    high: Lane,
    low: Lane,
    /// The faults that the controller knows of, with the pending change.
    reported: u16,
    pending: Option<Pending>,
    count: u16,
}

impl Alarms {
    pub(crate) fn new(
        ends: [Mac; 2],
        reference: u16,
        (timeout, retries): (Duration, u16),
        tags: AlarmCrTagHeaders,
    ) -> Self {
        let lane =
            |id, tag| Lane { id, tag, sent: 0xFFFE, received: 0xFFFE, owes_acknowledgement: false };
        let (high, low) = (lane(HIGH, tags.high.get()), lane(LOW, tags.low.get()));
        Self { ends, reference, timeout, retries, high, low, reported: 0, pending: None, count: 0 }
    }

    pub(crate) fn put_response(&self, answer: &mut Writer<'_>) {
        let response = AlarmCrBlockRes {
            alarm_cr_type: 1.into(),
            local_alarm_reference: OWN_REFERENCE.into(),
            max_alarm_data_length: 200.into(),
        };
        block::put(answer, REQUEST | RESPONSE, |it| _ = it.bytes(response.as_bytes()));
    }

    /// Fails if the controller ends the connection.
    pub(crate) fn receive(&mut self, id: u16, mut frame: Reader<'_>) -> Outcome {
        let Some(lane) = [&mut self.high, &mut self.low].into_iter().find(|it| it.id == id) else {
            return Ok(());
        };
        let header = wire::take::<RtaHeader>(&mut frame);
        let Some(header) = header.filter(|it| it.alarm_dst_endpoint.get() == OWN_REFERENCE) else {
            return Ok(());
        };
        let (sent, received) = (header.send_seq_num.get(), header.ack_seq_num.get());
        if header.pdu_type == ERROR {
            return Err(Refusal::ENDED_BY_PEER);
        }
        let unheard = self.pending.as_mut().filter(|it| id == LOW && it.due_at != Instant::NEVER);
        if let Some(pending) = unheard.filter(|_| received == next(lane.sent)) {
            (lane.sent, pending.due_at) = (received, Instant::NEVER);
        }
        if header.pdu_type == DATA && sent == next(lane.received) {
            lane.received = sent;
            let is_answer =
                block::take(&mut frame).is_some_and(|it| it.0 == NOTIFICATION | RESPONSE);
            if self.pending.take_if(|it| is_answer && it.due_at == Instant::NEVER).is_some() {
                self.count = (self.count + 1) & 0x7FF;
            }
        }
        lane.owes_acknowledgement |= header.pdu_type == DATA && sent == lane.received;
        Ok(())
    }

    /// Writes a frame, if one is due. Changes of `faults` are reported one at a time.
    pub(crate) fn poll(
        &mut self,
        now: Instant,
        faults: Option<(Idents, Faults)>,
        frame: &mut Writer<'_>,
    ) -> bool {
        let owing = [&mut self.high, &mut self.low].into_iter().find(|it| it.owes_acknowledgement);
        if let Some(lane) = owing {
            lane.owes_acknowledgement = false;
            let lane = *lane;
            self.put(lane, ACKNOWLEDGE, lane.sent, frame, |_| ());
            return true;
        }
        if let (None, Some((idents, faults))) = (self.pending, faults)
            && let changed @ 1.. = bits(faults) ^ self.reported
        {
            // What appears goes first, so that the controller never sees all well in between.
            let appearing = changed & !self.reported;
            let bit = if appearing != 0 { appearing } else { changed }.trailing_zeros() as u16;
            self.reported ^= 1 << bit;
            self.pending = Some(Pending { bit, idents, due_at: now, tries: 0 });
        }
        let Some(pending) = self.pending.as_mut().filter(|it| now >= it.due_at) else {
            return false;
        };
        (pending.due_at, pending.tries) = (now + self.timeout, pending.tries + 1);
        let Pending { bit, idents, .. } = *pending;
        let (kind, change) =
            if self.reported >> bit & 1 == 1 { (0x01, APPEARS) } else { (0x0C, DISAPPEARS) };
        // Three bits say that a diagnosis remains: in a channel, in the submodule, and in the AR.
        let remaining = if self.reported == 0 { 0 } else { 0xA800 };
        let notification = AlarmNotification {
            alarm_type: kind.into(),
            api: 0.into(),
            slot_number: FIRST.0.into(),
            subslot_number: FIRST.1.into(),
            module_ident_number: idents.module.into(),
            submodule_ident_number: idents.submodule.into(),
            alarm_specifier: (remaining | self.count).into(),
            user_structure_identifier: CHANNEL_DIAGNOSIS.into(),
        };
        self.put(self.low, DATA, next(self.low.sent), frame, |frame| {
            block::put(frame, NOTIFICATION, |it| {
                put_fault(bit, change, it.bytes(notification.as_bytes()))
            });
        });
        true
    }

    /// Writes the frame that tells the controller of an abort.
    pub(crate) fn put_error(&self, why: Refusal, frame: &mut Writer<'_>) {
        self.put(self.low, ERROR, next(self.low.sent), frame, |it| _ = it.u32(why.status(0xCF)));
    }

    fn put(
        &self,
        lane: Lane,
        pdu_type: u8,
        number: u16,
        frame: &mut Writer<'_>,
        content: impl FnOnce(&mut Writer<'_>),
    ) {
        ethernet::put(frame, self.ends, Some(lane.tag), lane.id);
        let header = |length: u16| RtaHeader {
            alarm_dst_endpoint: self.reference.into(),
            alarm_src_endpoint: OWN_REFERENCE.into(),
            pdu_type,
            add_flags: WINDOW_OF_ONE | if pdu_type == DATA { WANTS_ACKNOWLEDGEMENT } else { 0 },
            send_seq_num: number.into(),
            ack_seq_num: lane.received.into(),
            var_part_len: length.into(),
        };
        wire::put_with_length(frame, header, content);
    }

    pub(crate) fn poll_at(&self) -> Instant {
        self.pending.map_or(Instant::NEVER, |it| it.due_at)
    }

    /// When the last try to send an alarm will have been in vain.
    pub(crate) fn fails_at(&self) -> Instant {
        self.pending.filter(|it| it.tries > self.retries).map_or(Instant::NEVER, |it| it.due_at)
    }
}

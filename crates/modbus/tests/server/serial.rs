use proptest::{collection::vec, prelude::*};
use tarebus_base::Duration;
use tarebus_modbus::{Ascii, Line, Rtu, ServerAddress};

use super::*;

const LINE: Line = match ServerAddress::new(1) {
    Ok(address) => Line::new(address, 9600),
    Err(_) => panic!(),
};
const READ: &str = "01 03 00 05 00 01";
const READ_REPLY: &str = "01 03 02 00 05";
const WRITE: &str = "01 06 00 07 12 34";

fn framed(body: &[u8]) -> Vec<u8> {
    let step = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = body.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), step));
    [body, &crc.to_le_bytes()].concat()
}

fn rtu(body: &str) -> Vec<u8> {
    framed(&hex(body))
}

/// A server on a line, polled only when it asks to be.
struct Wire<S> {
    server: S,
    bank: Bank,
    now: Instant,
    sent: Vec<u8>,
}

impl<S: Server> Wire<S> {
    fn new(server: S) -> Self {
        Self { server, bank: Bank::new(), now: Instant::from_millis(1000), sent: Vec::new() }
    }

    fn poll(&mut self) {
        self.sent.extend(self.server.poll(self.now, &mut self.bank).unwrap_or_default());
    }

    fn hear(&mut self, mut bytes: &[u8]) -> &mut Self {
        loop {
            bytes = &bytes[self.server.receive(self.now, bytes, &mut self.bank).unwrap()..];
            if bytes.is_empty() {
                return self;
            }
            self.wait(1);
        }
    }

    fn wait(&mut self, millis: u32) -> &mut Self {
        let end = self.now + Duration::from_millis(millis);
        while self.server.poll_at() <= end {
            self.now = self.now.max(self.server.poll_at());
            self.poll();
            assert!(self.server.poll_at() > self.now, "the server would spin");
        }
        self.now = end;
        self
    }

    fn sent(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.sent)
    }
}

#[test]
fn a_reply_waits_for_three_and_a_half_characters_or_the_response_delay() {
    for (delay, quiet) in [(0, 4), (30, 29)] {
        let mut wire = Wire::new(Rtu::new(LINE.with_response_delay(Duration::from_millis(delay))));
        assert_eq!(wire.hear(&rtu(READ)).wait(quiet).sent(), []);
        assert_eq!(wire.wait(1).sent(), rtu(READ_REPLY));
    }
}

#[test]
fn a_request_right_after_one_to_an_absent_server_is_answered() {
    let mut wire = Wire::new(Rtu::new(LINE));
    let both = [rtu("02 03 00 00 00 08"), rtu(READ)].concat();
    assert_eq!(wire.hear(&both).wait(5).sent(), rtu(READ_REPLY));
}

#[test]
fn a_request_inside_another_servers_reply_is_ignored_however_that_is_torn() {
    // The reply's first eight bytes pass for a request too.
    let reply = framed(&[rtu("02 03 0E 00 00 00"), rtu(WRITE), vec![0]].concat());
    for cut in 0..reply.len() {
        let mut wire = Wire::new(Rtu::new(LINE));
        wire.hear(&rtu("02 03 00 00 00 07")).wait(10).hear(&reply[..cut]).wait(16);
        assert_eq!(wire.hear(&reply[cut..]).hear(&rtu(READ)).wait(5).sent(), rtu(READ_REPLY));
        assert_eq!(wire.bank.writes, 0);
    }
}

#[test]
fn nor_is_it_heeded_when_noise_hides_the_start_of_that_reply() {
    let mut wire = Wire::new(Rtu::new(LINE));
    let reply = framed(&[hex("02 03 0A 00"), rtu(WRITE), vec![0]].concat());
    wire.hear(&[0xFF]).hear(&reply[..12]).wait(16).hear(&reply[12..]).wait(5);
    assert_eq!(wire.hear(&rtu(READ)).wait(5).sent(), rtu(READ_REPLY));
}

#[test]
fn a_frame_in_pieces_sixteen_milliseconds_apart_is_one_frame() {
    let mut wire = Wire::new(Rtu::new(LINE));
    for piece in rtu("01 10 00 01 00 02 04 00 0A 01 02").chunks(2) {
        wire.hear(piece).wait(16);
    }
    assert_eq!(wire.sent(), rtu("01 10 00 01 00 02"));
}

#[test]
fn two_requests_in_one_read_are_both_answered() {
    let mut wire = Wire::new(Rtu::new(LINE));
    let both = [rtu(WRITE), rtu(READ)].concat();
    assert_eq!(wire.hear(&both).wait(5).sent(), [rtu(WRITE), rtu(READ_REPLY)].concat());
}

#[test]
fn the_echo_of_a_reply_is_not_answered_but_the_same_request_again_is() {
    fn check(server: impl Server, write: &[u8]) {
        let mut wire = Wire::new(server);
        for writes in 1..=2 {
            assert_eq!(wire.hear(write).wait(5).sent(), write);
            assert_eq!(wire.hear(&write[..3]).wait(16).hear(&write[3..]).wait(10).sent(), []);
            assert_eq!(wire.bank.writes, writes);
        }
    }
    check(Rtu::new(LINE.with_echo(true)), &rtu(WRITE));
    check(Ascii::new(LINE.with_echo(true)), b":010600071234AC\r\n");
}

#[test]
fn a_missing_echo_does_not_swallow_the_next_request() {
    let mut wire = Wire::new(Rtu::new(LINE.with_echo(true)));
    for _ in 0..2 {
        assert_eq!(wire.hear(&rtu(READ)).wait(20).sent(), rtu(READ_REPLY));
    }
}

#[test]
fn a_reply_with_our_address_is_never_answered() {
    for reply in [READ_REPLY, "01 03 04 00 05 00 06", "01 10 00 01 00 02", "01 83 02"] {
        assert_eq!(Wire::new(Rtu::new(LINE)).hear(&rtu(reply)).wait(200).sent(), [], "{reply}");
    }
}

#[test]
fn a_broadcast_writes_and_is_not_answered() {
    let mut wire = Wire::new(Rtu::new(LINE));
    wire.hear(&rtu("00 06 00 07 12 34"))
        .hear(&rtu("00 03 00 00 00 01"))
        .hear(&rtu("00 06 FF 00 00 00"));
    assert_eq!(wire.wait(200).sent(), []);
    assert_eq!(wire.bank.words[7], 0x1234);
}

#[test]
fn frames_of_unknown_length_end_with_silence() {
    let mut wire = Wire::new(Rtu::new(LINE));
    assert_eq!(wire.hear(&rtu("01 41 01 02 03")).wait(5).sent(), rtu("01 C1 01"));
    let long_echo = rtu("01 08 00 00 01 02 03 04");
    assert_eq!(wire.hear(&long_echo).wait(5).sent(), long_echo);
}

#[test]
fn a_deferred_reply_is_sent_when_done_unless_the_master_has_moved_on() {
    let slow = rtu("01 06 00 63 00 01");
    let mut wire = Wire::new(Rtu::new(LINE));
    assert_eq!(wire.hear(&slow).wait(100).sent(), []);
    wire.bank.outcome = Poll::Ready(Ok(()));
    wire.poll();
    assert_eq!(wire.sent(), slow);

    wire.bank.outcome = Poll::Pending;
    wire.hear(&slow).wait(1000).hear(&rtu("02 03 00 00 00 01"));
    wire.bank.outcome = Poll::Ready(Ok(()));
    wire.poll();
    assert_eq!(wire.sent(), []);
}

#[test]
fn ascii_answers_only_whole_frames_with_the_right_lrc() {
    let mut wire = Wire::new(Ascii::new(LINE));
    for bad in
        [":010300050001F7\r\n", ":020300050001F5\r\n", ":01030005000F6\r\n", ":\r\n", ":0103"]
    {
        assert_eq!(wire.hear(bad.as_bytes()).wait(1100).sent(), [], "{bad}");
    }
    assert_eq!(wire.hear(b"00050001F6\r\n").wait(10).sent(), []);
    assert_eq!(wire.hear(b"noise:01:010300050001f6\r\n").wait(10).sent(), b":0103020005F5\r\n");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn after_any_noise_the_next_request_is_answered(noise in vec(any::<u8>(), 1..600), pause in 0..80_u32) {
        let mut wire = Wire::new(Rtu::new(LINE));
        prop_assert_eq!(wire.hear(&noise).wait(pause).hear(&rtu(READ)).wait(60).sent(), rtu(READ_REPLY));
        let mut wire = Wire::new(Ascii::new(LINE));
        prop_assert_eq!(wire.hear(&noise).hear(b":010300050001F6\r\n").wait(5).sent(), b":0103020005F5\r\n");
    }

    #[test]
    fn a_flipped_bit_is_never_acted_on(bit in 0..64_usize) {
        let mut frame = rtu(WRITE);
        frame[bit / 8] ^= 1 << (bit % 8);
        let mut wire = Wire::new(Rtu::new(LINE));
        prop_assert_eq!(wire.hear(&frame).wait(100).sent(), []);
        prop_assert_eq!(wire.bank.writes, 0);
    }
}

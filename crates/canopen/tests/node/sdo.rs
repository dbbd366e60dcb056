use super::*;

impl Bus {
    /// Checks each request against the start of its reply.
    fn converse(&mut self, exchanges: &[(&str, &str)]) {
        for (request, reply) in exchanges {
            let mut expected = bytes(reply);
            expected.resize(if reply.is_empty() { 0 } else { 8 }, 0);
            assert_eq!(hex(&self.sdo(&bytes(request))), hex(&expected), "{request}");
        }
    }
}

#[test]
fn expedited_transfers_say_their_size_and_abort_with_the_exact_code() {
    Bus::new().converse(&[
        ("40 0010 00", "43 0010 00 91010000"),
        ("2B 0220 00 9CFF", "60 0220 00"),
        ("40 0220 00", "4B 0220 00 9CFF"),
        ("22 0220 00 0500AAAA", "60 0220 00"),
        ("40 1810 00", "4F 1810 00 04"),
        ("40 FF20 00", "80 FF20 00 00000206"),
        ("40 0418 01", "80 0418 01 00000206"),
        ("40 0020 01", "80 0020 01 11000906"),
        ("40 0018 04", "80 0018 04 11000906"),
        ("40 0420 00", "80 0420 00 01000106"),
        ("23 0020 00", "80 0020 00 02000106"),
        ("2F 1810 00", "80 1810 00 02000106"),
        ("23 0220 00", "80 0220 00 12000706"),
        ("2F 0220 00", "80 0220 00 13000706"),
        ("2B 0220 00 6500", "80 0220 00 31000906"),
        ("2B 0220 00 9BFF", "80 0220 00 32000906"),
        ("E0 0010 00", "80 0010 00 01000405"),
        ("60", "80 0000 00 01000405"),
        ("80 0010 00", ""),
    ]);
}

#[test]
fn segments_alternate_their_toggle() {
    let mut bus = Bus::new();
    bus.converse(&[
        ("21 0320 00 09", "60 0320 00"),
        ("00 01020304050607", "20"),
        ("1B 0809", "30"),
        ("40 0320 00", "41 0320 00 09"),
        ("60", "00 01020304050607"),
        ("70", "1B 0809"),
        ("40 0320 00", "41 0320 00 09"),
        ("70", "80 0320 00 00000305"),
    ]);
}

#[test]
fn a_download_of_the_wrong_length_writes_nothing() {
    let mut bus = Bus::new();
    bus.converse(&[
        ("21 0320 00 09", "60 0320 00"),
        ("01 01020304050607", "80 0320 00 13000706"),
        ("21 0320 00 05", "60 0320 00"),
        ("00 01020304050607", "80 0320 00 12000706"),
        ("21 0320 00 0101", "80 0320 00 05000405"),
        ("21 0020 00 04", "80 0020 00 02000106"),
    ]);
    assert_eq!(bus.tank.blob, []);
}

#[test]
fn a_new_request_replaces_a_transfer_and_an_abandoned_one_times_out() {
    let mut bus = Bus::new();
    bus.converse(&[
        ("20 0320 00", "60 0320 00"),
        ("40 0010 00", "43 0010 00 91010000"),
        ("40 0810 00", "41 0810 00 13"),
    ]);
    assert_eq!(bus.wait(999), NOTHING);
    assert_eq!(bus.wait(5000), ["585#8008100000000405"]);
}

#[test]
fn a_block_download_recovers_a_lost_segment_and_checks_its_crc() {
    // The CRC of "123456789" is 31C3h.
    for (end, reply, stored) in
        [("D5 C331", "A1", &b"123456789"[..]), ("D5 C431", "80 0320 00 04000405", b"")]
    {
        let mut bus = Bus::new();
        bus.converse(&[
            ("C6 0320 00 09", "A4 0320 00 7F"),
            ("82 3839", "A2 00 7F"),
            ("01 31323334353637", ""),
            ("82 3839", "A2 02 7F"),
            (end, reply),
        ]);
        assert_eq!(bus.tank.blob, stored);
    }
}

#[test]
fn a_client_that_abandons_a_block_is_heard_again_after_the_time_out() {
    let mut bus = Bus::new();
    bus.sdo(&bytes("C6 0320 00 09"));
    for _ in 0..4 {
        bus.converse(&[("40 0010 00", "")]);
        bus.wait(300);
    }
    assert_eq!(bus.read(0x1000, 0), Ok(0x191));
}

#[test]
fn a_block_upload_repeats_what_was_not_acknowledged() {
    let mut bus = Bus::new();
    bus.tank.blob = b"123456789".to_vec();
    bus.converse(&[
        ("A4 0320 00 00", "80 0320 00 02000405"),
        ("A4 0320 00 7F 09", "41 0320 00 09"),
        ("A4 0320 00 7F", "C6 0320 00 09"),
    ]);
    assert_eq!(bus.send("605#A300000000000000"), ["585#0131323334353637", "585#8238390000000000"]);
    bus.converse(&[("A2 01 7F", "81 3839"), ("A2 01 7F", "D5 C331"), ("A1", "")]);
    assert_eq!(bus.wait(5000), NOTHING);
    bus.converse(&[
        ("A4 0320 00 01", "C6 0320 00 09"),
        ("A3", "01 31323334353637"),
        ("A2 02 01", "80 0320 00 03000405"),
    ]);
}

#[test]
fn values_of_any_length_upload_whole() {
    for length in [0, 5, 7, 14, 256, 257, 889, 890, 2000] {
        let mut bus = Bus::new();
        bus.tank.blob = (0..length).map(|n| (n % 251) as u8).collect();
        bus.sdo(&bytes("A0 0320 00 7F"));
        let (mut data, mut frames) = (Vec::new(), bus.send("605#A300000000000000"));
        let end = loop {
            data.extend(frames.iter().flat_map(|frame| bytes(&frame[6..])));
            let last = bytes(&frames[frames.len() - 1][4..])[0];
            frames = bus.send(&format!("605#A2{:02X}7F0000000000", last & 0x7F));
            if last & 0x80 != 0 {
                break bytes(&frames[0][4..])[0];
            }
        };
        data.truncate(data.len() - usize::from(end >> 2 & 7));
        assert_eq!(data, bus.tank.blob, "{length}");
    }
}

#[test]
fn a_deferred_write_is_answered_when_it_ends_while_the_node_goes_on() {
    for (outcome, reply) in
        [(Ok(()), "585#6004200000000000"), (Err(Abort::Hardware), "585#8004200000000606")]
    {
        let mut bus = Bus::new();
        bus.configure(&[(0x1017, 0, 1000)]).converse(&[("2F 0420 00 01", "")]);
        assert_eq!(bus.wait(2500), ["705#7F"; 2]);
        bus.tank.outcome = Poll::Ready(outcome);
        assert_eq!(bus.drain(), [reply]);
    }
}

#[test]
fn a_deferred_write_is_not_answered_before_the_device_has_acted_on_it() {
    let mut bus = Bus::new();
    (bus.tank.outcome, bus.tank.committed) = (Poll::Ready(Ok(())), Some(Poll::Pending));
    bus.converse(&[("2F 0420 00 01", "")]);
    bus.tank.committed = Some(Poll::Ready(Err(Abort::Hardware)));
    assert_eq!(bus.drain(), ["585#8004200000000606"]);
}

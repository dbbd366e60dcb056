use embedded_can::{Id, StandardId};
use tarebus_cip::devicenet::{BusEvent, Eds, MacId, Slave, State};

use super::*;

// The identifiers of MAC id 5. The master is 2.
const INPUTS: u16 = 0x3C5;
const REPLY: u16 = 0x42B;
const REQUEST: u16 = 0x42C;
const POLL: u16 = 0x42D;
const UNCONNECTED: u16 = 0x42E;
const CHECK: u16 = 0x42F;

const ALLOCATE: &str = "02 4B 03 01 03 02";
const EVERY_100_MS: &str = "02 10 05 02 09 6400";
const MAC_ID: MacId = match MacId::new(5) {
    Ok(it) => it,
    Err(_) => panic!(),
};

#[derive(Clone, Debug, PartialEq)]
struct Frame(u16, Vec<u8>);

impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        let Id::Standard(id) = id.into() else { return None };
        assert!(data.len() <= 8);
        Some(Self(id.as_raw(), data.into()))
    }

    fn new_remote(_: impl Into<Id>, _: usize) -> Option<Self> {
        None
    }

    fn is_extended(&self) -> bool {
        false
    }

    fn is_remote_frame(&self) -> bool {
        false
    }

    fn id(&self) -> Id {
        StandardId::new(self.0).unwrap().into()
    }

    fn dlc(&self) -> usize {
        self.1.len()
    }

    fn data(&self) -> &[u8] {
        &self.1
    }
}

/// Those with one identifier, with commas between them.
fn frames(id: u16, text: &str) -> Vec<Frame> {
    text.split_terminator(',').map(|data| Frame(id, bytes(data))).collect()
}

struct Network {
    slave: Slave,
    tank: Tank,
    now: Instant,
}

impl Network {
    fn new(sizes: &'static [(usize, usize)]) -> Self {
        let tank = Tank::new(sizes);
        Self { slave: Slave::new(MAC_ID, &tank).unwrap(), tank, now: Instant::ZERO }
    }

    fn allocated(sizes: &'static [(usize, usize)]) -> Self {
        let mut network = Self::new(sizes);
        network.wait(2000);
        assert_eq!(network.send(UNCONNECTED, ALLOCATE), frames(REPLY, "02 CB 00"));
        network
    }

    fn polled(sizes: &'static [(usize, usize)]) -> Self {
        let mut network = Self::allocated(sizes);
        network.expect(EVERY_100_MS, "02 90 6400");
        network
    }

    /// Returns what the slave sends meanwhile.
    fn wait(&mut self, millis: u32) -> Vec<Frame> {
        let (end, mut sent) = (self.now + Duration::from_millis(millis), Vec::new());
        while self.slave.poll_at() <= end {
            self.now = self.now.max(self.slave.poll_at());
            sent.extend(std::iter::from_fn(|| self.slave.poll(self.now, &mut self.tank)));
            assert!(self.slave.poll_at() > self.now, "it spins");
        }
        self.now = end;
        sent
    }

    fn raw(&mut self, frame: &Frame) -> Vec<Frame> {
        self.slave.receive(self.now, frame, &mut self.tank);
        self.wait(0)
    }

    fn send(&mut self, id: u16, text: &str) -> Vec<Frame> {
        frames(id, text).iter().flat_map(|frame| self.raw(frame)).collect()
    }

    #[track_caller]
    fn expect(&mut self, requests: &str, replies: &str) {
        assert_eq!(self.send(REQUEST, requests), frames(REPLY, replies), "{requests}");
    }
}

#[test]
fn it_asks_twice_for_its_address_and_then_defends_it() {
    let mut network = Network::new(&[(3, 2)]);
    assert_eq!(network.wait(1999), frames(CHECK, "00 0000 01000000, 00 0000 01000000"));
    assert_eq!(network.send(UNCONNECTED, ALLOCATE), []);
    assert_eq!((network.wait(1), network.slave.state()), (vec![], State::Unconnected));
    assert_eq!(network.send(CHECK, "00 0100 07000000"), frames(CHECK, "80 0000 01000000"));
    assert_eq!(network.slave.state(), State::Unconnected);
}

#[test]
fn a_second_node_at_its_address_silences_it_for_good() {
    let mut checking = Network::new(&[(3, 2)]);
    checking.wait(1500);
    checking.send(CHECK, "00 0100 07000000");
    let mut running = Network::polled(&[(3, 2)]);
    running.send(POLL, "AABB");
    running.send(CHECK, "80 0100 07000000");
    for mut network in [checking, running] {
        for event in [BusEvent::Off, BusEvent::Active] {
            network.slave.bus_event(event, &mut network.tank);
        }
        assert_eq!([network.wait(9000), network.send(UNCONNECTED, ALLOCATE)], [[], []]);
        assert_eq!((network.slave.state(), network.tank.outputs), (State::Duplicate, None));
    }
}

#[test]
fn allocation_and_release_refuse_with_their_own_codes() {
    let mut network = Network::new(&[(3, 2)]);
    network.wait(2000);
    for (request, reply) in [
        ("02 4B 03 01 00 02", "02 94 09 02"),
        ("02 4B 03 01 41 02", "02 94 09 02"),
        ("02 4B 03 01 02 02", "02 94 09 02"),
        ("02 4B 03 01 05 02", "02 94 02 02"),
        ("02 4B 03 01 01 40", "02 94 20 FF"),
        ("02 4B 03 01 01", "02 94 13 FF"),
        ("02 4B 03 02 01 02", "02 94 16 FF"),
        ("02 0E 01 01 01", "02 94 02 03"),
        ("02 4C 03 01 01", "02 94 0B 02"),
        ("42 4B 03 01 01 02", "42 CB 00"),
        ("02 4B 03 01 03 02", "02 94 0B 02"),
        ("03 4B 03 01 02 03", "03 94 0C 01"),
        ("02 4B 03 01 02 02", "02 CB 00"),
        ("02 4C 03 01 03", "02 CC"),
        ("03 4B 03 01 03 03", "03 CB 00"),
    ] {
        assert_eq!(network.send(UNCONNECTED, request), frames(REPLY, reply), "{request}");
    }
}

#[test]
fn the_objects_describe_the_node_and_its_connections() {
    let mut network = Network::allocated(&[(3, 2)]);
    for (path, value) in [
        ("01 01 05", "3100"),
        ("03 00 01", "0200"),
        ("03 01 01", "05"),
        ("03 01 05", "03 02"),
        ("04 65 03", "101112"),
        ("05 01 01", "03"),
        ("05 01 04", "2B04"),
        ("05 01 09", "C409"),
        ("05 02 01", "01"),
        ("05 02 04", "C503"),
        ("05 02 05", "2D04"),
        ("05 02 07", "0300"),
        ("05 02 08", "0200"),
        ("05 02 0E", "2004 2465 3003"),
        ("05 02 10", "2004 2464 3003"),
    ] {
        network.expect(&format!("02 0E {path}"), &format!("02 8E {value}"));
    }
    for (request, status) in [
        ("0E 06 01 01", "16"),
        ("0E 05 03 01", "16"),
        ("0E 05 01 0A", "14"),
        ("0E 01", "13"),
        ("10 03 01 01 07", "0E"),
        ("10 05 01 0C 00", "09"),
        ("10 05 02 09 00", "13"),
        ("05 05 02", "0C"),
        ("33 01 01", "08"),
    ] {
        network.expect(&format!("02 {request}"), &format!("02 94 {status} FF"));
    }
}

#[test]
fn polls_begin_once_their_rate_is_set_and_an_idle_one_makes_the_outputs_safe() {
    let mut network = Network::allocated(&[(8, 8)]);
    assert_eq!(network.send(POLL, "0102030405060708"), []);
    network.expect(EVERY_100_MS, "02 90 6400");
    for (outputs, state) in [("0102030405060708", State::Running), (" ", State::Idle)] {
        assert_eq!(network.send(POLL, outputs), frames(INPUTS, "1011121314151617"));
        assert_eq!(network.slave.state(), state);
        assert_eq!(network.tank.outputs.clone().unwrap_or_default(), bytes(outputs));
    }
    network.send(POLL, "0102030405060708");
    assert_eq!((network.send(POLL, "0102"), &network.tank.outputs), (vec![], &None));
    assert!(
        network.slave.take_refusal().unwrap().to_string().contains("expected 8 bytes, found 2")
    );
}

#[test]
fn a_rate_that_is_taken_away_after_the_last_poll_does_not_keep_the_outputs() {
    let mut network = Network::polled(&[(3, 2)]);
    network.send(POLL, "AABB");
    network.expect("02 10 05 02 09 0000", "02 90 0000");
    network.wait(4999);
    assert_eq!(network.slave.state(), State::Running);
    network.wait(1);
    assert_eq!((network.slave.state(), network.tank.outputs), (State::Idle, None));
}

#[test]
fn long_images_go_in_parts_and_one_with_a_gap_does_not_act() {
    let mut network = Network::polled(&[(16, 15)]);
    let [first, middle, last] = ["00 01020304050607", "41 08090A0B0C0D0E", "82 0F"];
    assert_eq!(network.send(POLL, &[first, last, middle, last].join(",")), []);
    network.send(POLL, &[first, middle].join(","));
    network.slave.bus_event(BusEvent::Overrun, &mut network.tank);
    assert_eq!((network.send(POLL, last), &network.tank.outputs), (vec![], &None));

    let inputs = frames(INPUTS, "00 10111213141516, 41 1718191A1B1C1D, 82 1E1F");
    assert_eq!(network.send(POLL, &[first, middle, middle, last, last].join(",")), inputs);
    assert_eq!(network.tank.outputs, Some((1..=15).collect()));
    for idle in [" ", "3F"] {
        assert_eq!((network.send(POLL, idle), &network.tank.outputs), (inputs.clone(), &None));
    }
}

#[test]
fn the_parts_of_one_answer_are_of_one_moment() {
    let mut network = Network::polled(&[(9, 1)]);
    network.slave.receive(network.now, &Frame(POLL, vec![1]), &mut network.tank);
    network.slave.poll::<Frame>(network.now, &mut network.tank);
    network.tank.level = 0x50;
    assert_eq!(network.wait(0), frames(INPUTS, "81 1718"));
}

#[test]
fn each_part_of_an_explicit_message_is_acknowledged() {
    let mut network = Network::allocated(&[(14, 9)]);
    network.expect("C2 00 10046403 0102", "C2 C0 00");
    network.expect("C2 41 030405060708, C2 41 030405060708", "C2 C1 00, C2 C1 00");
    network.expect("C2 82 09", "C2 C2 00, 42 90");
    assert_eq!(network.tank.outputs.take(), Some((1..=9).collect()));
    network.expect("C2 82 09", "C2 C2 00");
    assert_eq!(network.tank.outputs, None);

    network.expect("02 0E 04 65 03", "82 00 8E 1011121314");
    network.expect("82 C1 00", "");
    network.expect("82 C0 00", "82 41 15161718191A");
    assert_eq!(network.wait(1000), frames(REPLY, "82 41 15161718191A"));
    network.expect("82 C1 00", "82 82 1B1C1D");
    assert_eq!(network.wait(3000).len(), 1);
    network.expect("82 C2 00", "");
}

#[test]
fn a_request_that_is_too_long_is_refused_at_the_part_that_does_not_fit() {
    let mut network = Network::allocated(&[(3, 2)]);
    network.expect("82 00 100464030000", "82 C0 00");
    for count in 1..=22 {
        let status = u8::from(count == 22);
        let [part, answer] = [0x40, 0xC0].map(|kind| format!("82 {:02X}", kind | count));
        network.expect(&format!("{part} 000000000000"), &format!("{answer} {status:02X}"));
    }
    network.expect("82 97 00", "");
}

#[test]
fn polls_time_out_after_four_intervals_and_the_first_after_ten_seconds() {
    let mut network = Network::polled(&[(3, 2)]);
    network.wait(9999);
    network.expect("02 0E 05 02 01", "02 8E 03");
    for again in ["02 05 05 02", "02 4B 03 01 02 02, 02 10 05 02 09 6400"] {
        network.send(POLL, "AABB");
        network.wait(399);
        assert_eq!(network.slave.state(), State::Running);
        network.wait(1);
        assert_eq!((network.slave.state(), &network.tank.outputs), (State::TimedOut, &None));
        assert_eq!(network.send(POLL, "AABB"), []);
        network.send(REQUEST, again);
    }
    assert_eq!(network.send(POLL, "AABB"), frames(INPUTS, "101112"));
    network.wait(10_000);
    assert_eq!(network.send(UNCONNECTED, "03 4B 03 01 03 03"), frames(REPLY, "03 CB 00"));
}

#[test]
fn polls_outlast_the_explicit_connection_whose_end_can_be_deferred() {
    for (action, answer) in [("01", ""), ("03", "02 8E 03")] {
        let mut network = Network::polled(&[(3, 2)]);
        network.expect(&format!("02 10 05 01 0C {action}"), "02 90");
        for _ in 0..40 {
            assert_eq!(network.send(POLL, "AABB").len(), 1);
            network.wait(300);
        }
        network.expect("02 0E 05 01 01", answer);
    }
}

#[test]
fn the_outputs_end_with_whatever_ends_their_master() {
    let ends: [fn(&mut Network); 4] = [
        |it| it.expect("02 4C 03 01 02", "02 CC"),
        |it| assert_eq!(it.send(REQUEST, "02 05 01 01")[0], Frame(REPLY, bytes("02 85"))),
        |it| it.slave.bus_event(BusEvent::Off, &mut it.tank),
        |it| it.slave.watch(it.now + Duration::from_millis(400), &mut it.tank),
    ];
    for end in ends {
        let mut network = Network::polled(&[(3, 2)]);
        network.send(POLL, "AABB");
        network.expect("02 10 04 64 03 0102", "02 94 0C FF");
        end(&mut network);
        assert_eq!((network.send(POLL, "AABB"), network.tank.outputs), (vec![], None));
    }
}

#[test]
fn outputs_that_were_set_by_a_message_end_when_their_master_falls_silent() {
    let mut network = Network::allocated(&[(3, 2)]);
    network.expect("02 10 04 64 03 0102", "02 90");
    network.wait(4000);
    network.expect("02 0E 04 64 03", "02 8E 0102");
    network.wait(4999);
    assert_eq!(network.tank.outputs, Some(vec![1, 2]));
    network.wait(1);
    assert_eq!(network.tank.outputs, None);
}

#[test]
fn without_an_expected_packet_rate_the_outputs_still_end_when_the_polls_do() {
    let mut network = Network::allocated(&[(3, 2)]);
    network.expect("02 10 05 02 09 0000", "02 90 0000");
    network.send(POLL, "AABB");
    network.wait(4999);
    network.expect("02 0E 04 64 03", "02 8E AABB");
    assert_eq!(network.slave.state(), State::Running);
    network.wait(1);
    assert_eq!(network.tank.outputs, None);
}

#[test]
fn after_a_bus_off_it_checks_its_address_again() {
    let mut network = Network::polled(&[(3, 2)]);
    network.slave.bus_event(BusEvent::Off, &mut network.tank);
    assert_eq!(network.wait(5000), []);
    network.slave.bus_event(BusEvent::Active, &mut network.tank);
    assert_eq!(network.wait(2000).len(), 2);
    network.send(UNCONNECTED, ALLOCATE);
    network.expect("02 0E 03 01 04", "02 8E 01");
}

#[test]
fn the_data_sheet_has_the_sizes_and_the_paths() {
    let sheet = Eds::new(MAC_ID, &Tank::new(&[(3, 2)])).unwrap().to_string();
    assert!(sheet.contains(r#"Input1 = 3, 0, 0x0001, "Inputs", 6, "20 04 24 65 30 03", "";"#));
    assert!(sheet.contains(r#"Output1 = 2, 0, 0x0001, "Outputs", 6, "20 04 24 64 30 03", "";"#));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_frames_keep_the_outputs_from_a_master_that_has_gone(
        steps in vec((select(vec![
            (UNCONNECTED, ALLOCATE), (UNCONNECTED, "02 4C 03 01 02"), (REQUEST, EVERY_100_MS),
            (REQUEST, "02 0E 01 01 07"), (REQUEST, "82 C0 00"), (REQUEST, "82 00 100464030102"),
            (REQUEST, "82 81 03040506"), (REQUEST, "02 05 05 02"), (POLL, "00 01020304050607"),
            (POLL, "81 0809"), (CHECK, "00 0100 07000000"),
        ]), any_damage(), 0..150_u32), 0..60),
    ) {
        let mut network = Network::polled(&[(20, 9)]);
        for ((id, data), damage, pause) in steps {
            network.raw(&Frame(id, damaged(bytes(data), damage)));
            network.wait(pause);
        }
        // Four of the longest interval.
        network.wait(4 * 65_535);
        prop_assert_eq!(network.tank.outputs, None);
    }
}

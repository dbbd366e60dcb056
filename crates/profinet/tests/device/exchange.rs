//! A controller of our own making, for what others do not do on request.

use proptest::{collection::vec, prelude::*};
use tarebus_device::Faults;

use super::{
    tank::{any_damage, damaged, seeded},
    *,
};

const DEVICE: &str = "020000000002";
const UUID: &str = "11111111111111111111111111111111";

fn block(kind: &str, content: &str) -> String {
    format!("{kind} {:04X} 0100 {content}", bytes(content).len() + 2)
}

pub(crate) fn call(sequence: u32, operation: u16, blocks: &str) -> Vec<u8> {
    let length = bytes(blocks).len();
    bytes(&format!(
        "04002000 00000000 {UUID} DEA000016C9711D1827100A02442DF7D {UUID} 00000000 00000001
         {sequence:08X} {operation:04X} FFFFFFFF {:04X} 00000000
         00000400 {length:08X} 00000400 00000000 {length:08X} {blocks}",
        length + 20
    ))
}

/// Slot 3 alone, with a cycle of 1 ms and a watchdog of 3 ms, and 1 s for the start-up.
pub(crate) fn connect() -> String {
    let stream = |kind| {
        let head = format!(
            "000{kind} 000{kind} 8892 00000002 0028 800{kind} 0020 0001 0001 0000 FFFFFFFF"
        );
        block(
            "0102",
            &format!(
                "{head} 0003 0003 C000 000000000000 0001 00000000 0001 000300010000 0001 000300010002"
            ),
        )
    };
    [
        block("0101", &format!("0001 {UUID} 0001 020000000001 {UUID} 00000011 000A 8892 0001 61")),
        stream(1),
        stream(2),
        block("0103", "0001 8892 00000000 0001 0003 0009 00C8 C000 A000"),
        block(
            "0104",
            "0001 00000000 0003 00000032 0000 0001 0001 00000132 0003 000100010101 000200010101",
        ),
    ]
    .concat()
}

fn parameters_end() -> String {
    block("0110", &format!("0000 {UUID} 0001 0000 0001 0000"))
}

fn outputs(counter: u16, data: &str, status: &str) -> Vec<u8> {
    bytes(&format!(
        "{DEVICE} 020000000001 8892 8002 {data} 80 {} {counter:04X} {status} 00",
        "00".repeat(37)
    ))
}

fn alarm(content: &str) -> Vec<u8> {
    bytes(&format!("{DEVICE} 020000000001 8892 FE01 0001 0009 {content}"))
}

impl Network {
    fn connected(blocks: &str) -> Self {
        let mut network = Self::new(DEVICE, "tank");
        network.start_up(0, blocks);
        network
    }

    fn start_up(&mut self, sequence: u32, blocks: &str) {
        assert_eq!(self.datagram(&call(sequence, 0, blocks))[0][80..84], [0; 4]);
        let mut answer = self.datagram(&call(sequence + 1, 4, &parameters_end())).remove(1);
        answer[1] = 2;
        answer[80..84].fill(0);
        self.datagram(&answer);
        assert_eq!(self.stack.state(), State::Idle);
    }

    fn abort_code(&mut self) -> Option<u8> {
        self.sent(0xFE01).iter().find(|frame| frame[6] == 0x14).map(|frame| frame[17])
    }
}

#[test]
fn inputs_go_out_each_cycle_and_the_watchdog_ends_the_connection() {
    let mut network = Network::connected(&connect());
    assert_eq!(network.sent(0x8001)[0][2..5], [0, 0x40, 0x40], "not good before the parameters");
    let sent = network.wait(500).sent(0x8001);
    assert_eq!(
        (sent.len(), &sent[499][2..5], &sent[499][42..]),
        (500, &[0x10, 0x80, 0x80][..], &bytes("3EA0 35 00")[..])
    );
    network.frame(&outputs(1, "AA80", "35")).wait(2);
    assert_eq!(network.tank.outputs, Some(vec![0xAA]));
    network.wait(1);
    assert_eq!((network.abort_code(), &network.tank.outputs), (Some(5), &None));
    assert_eq!(network.sent(0x8001).len(), 2);
}

#[test]
fn outputs_act_only_while_they_are_new_good_and_from_a_running_controller() {
    let mut network = Network::connected(&connect());
    for (counter, data, status, expected) in [
        (0xFFF0, "0180", "35", Some(1)),
        (0x0010, "0280", "35", Some(2)),
        (0xFFF0, "0180", "35", Some(2)),
        (0x0020, "0380", "31", Some(2)),
        (0x0030, "0060", "35", None),
        (0x0040, "0480", "35", Some(4)),
        (0x0050, "0080", "25", None),
    ] {
        network.frame(&outputs(counter, data, status));
        assert_eq!(network.tank.outputs, expected.map(|it| vec![it]), "{counter:04X}");
    }
}

#[test]
fn a_call_that_is_doubled_after_a_tool_s_read_is_not_carried_out_again() {
    let mut network = Network::connected(&connect());
    let record = |kind, rest| {
        block(kind, &format!("0000 {UUID} 00000000 0003 0001 0000 {rest} {}", "00".repeat(24)))
    };
    let write = |sequence| call(sequence, 3, &(record("0008", "007B 00000001") + "01"));
    let first = network.datagram(&write(2));
    assert_eq!(first[0][80..84], [0; 4]);
    let last = network.datagram(&write(3));
    network.frame(&outputs(1, "AA80", "35"));
    for tool in 0..20 {
        let mut read = call(0, 5, &record("0009", "AFF0 00000400"));
        read[40..56].fill(0x20 + tool);
        assert_eq!(network.datagram(&read).len(), 1);
    }
    for overtaken in [call(0, 0, &connect()), write(2)] {
        assert_eq!(network.datagram(&overtaken), first[..0]);
    }
    assert_eq!(network.datagram(&write(3)), last);
    assert_eq!((network.stack.state(), &network.tank.outputs), (State::Running, &Some(vec![0xAA])));
}

#[test]
fn a_start_up_that_stalls_is_given_up_and_a_repeated_call_is_not_run_again() {
    let mut network = Network::new(DEVICE, "tank");
    network.datagram(&call(0, 0, &connect().replace("000A 8892", "0019 8892")));
    let answers = network.datagram(&call(1, 4, &parameters_end()));
    assert_eq!(network.datagram(&call(1, 4, &parameters_end())), answers[..1]);
    assert_eq!(network.datagram(&call(0, 0, &connect())), answers[..0]);
    network.frame(&outputs(1, "AA80", "35"));
    assert_eq!((network.stack.state(), &network.tank.outputs), (State::Starting, &None));

    let mut network = Network::new(DEVICE, "tank");
    network.datagram(&call(0, 0, &connect().replace("000A 8892", "0019 8892")));
    network.datagram(&call(1, 4, &parameters_end()));
    assert_eq!(network.wait(2500).datagrams, [answers[1].clone(), answers[1].clone()]);
    assert_eq!(network.abort_code(), Some(6));
}

#[test]
fn a_faulty_connect_request_names_the_block_and_the_field() {
    for (good, bad, codes) in [
        ("8892 00000002 0028", "8892 00000003 0028", [2, 7]),
        ("0028 8001", "0028 0100", [2, 9]),
        ("8001 0020", "8001 0010", [2, 11]),
        ("000300010000", "000300010027", [2, 24]),
        ("000300010002", "000300010001", [2, 28]),
        ("000300010000", "000400010000", [2, 23]),
        ("000200010101", "000200010201", [3, 15]),
        ("0001 0003 0009", "0000 0003 0009", [4, 7]),
        ("0103 0016", "0107 0016", [0x40, 3]),
        ("0103 0016", "0109 0016", [0x40, 1]),
        ("0103 0016", "0103 0F16", [0x40, 0]),
    ] {
        let mut network = Network::new(DEVICE, "tank");
        let answer = network.datagram(&call(0, 0, &connect().replace(good, bad)));
        assert_eq!(answer[0][80..84], [0xDB, 0x81, codes[0], codes[1]], "{bad}");
        assert_eq!(network.stack.state(), State::Waiting);
    }
}

#[test]
fn a_controller_that_names_its_rpc_port_is_told_ours() {
    let answer = |blocks: &str| {
        let answer = Network::new(DEVICE, "tank").datagram(&call(0, 0, blocks)).remove(0);
        assert_eq!(answer[80..84], [0; 4]);
        answer[100..].to_vec()
    };
    let (asking, ours) = (connect() + &block("0107", "C001"), bytes("8107 0004 0100 8894"));
    assert_eq!(answer(&asking), [answer(&connect()), ours].concat());
    Network::connected(&asking);
}

#[test]
fn the_neighbour_that_a_topology_expects_is_accepted_for_the_port_alone() {
    // A PDPortDataCheck with CheckPeers, for one peer: port-001 of plc.
    let peers = block("020A", "01 08 706F72742D303031 03 706C63");
    let check = block("0200", &format!("0000 0000 8001 {peers}"));
    let (length, rest) = (bytes(&check).len(), "00".repeat(24));
    let mut network = Network::connected(&connect());
    for (sequence, place, status) in [
        (2, "0000 8001", "00000000"),
        (3, "0000 8000", "DF80B000"),
        (4, "0003 0001", "DF80B000"),
        (5, "0000 8002", "DF80B200"),
    ] {
        let head = format!("0007 {UUID} 00000000 {place} 0000 802B {length:08X}");
        let request = call(sequence, 3, &(block("0008", &format!("{head} {rest}")) + &check));
        let answer = network.datagram(&request).remove(0);
        let expected = block("8008", &format!("{head} 00000000 {status} {}", "00".repeat(16)));
        assert_eq!(answer[80..84], bytes(status), "{place}");
        assert_eq!(answer[100..], bytes(&expected), "{place}");
    }
    // That neighbour is not there, and the connection goes on without an alarm.
    assert_eq!((network.wait(500).sent(0xFE01).len(), network.stack.state()), (0, State::Idle));
}

/// As [`connect`], with slot 1, which has the diagnosis, and a watchdog of 7 s.
fn with_diagnosis() -> Network {
    let first =
        block("0104", "0001 00000000 0001 00000030 0000 0001 0001 00000130 0001 000100010101");
    let stream = connect().replacen("0001 000300010002", "0000", 1).replacen(
        "0001 000300010000",
        "0002 000300010000 000100010004",
        1,
    );
    let mut network =
        Network::connected(&(stream.replace("0003 0003 C000", "0003 1B58 C000") + &first));
    network.frame(&outputs(1, "AA80", "35"));
    network
}

#[test]
fn alarms_go_one_at_a_time_and_are_repeated_until_they_have_arrived() {
    let mut network = with_diagnosis();
    network.tank.faults = Faults::NONE.with_channels(0b11);
    let sent = network.wait(150).sent(0xFE01);
    assert_eq!(
        (sent.len(), &sent[1][8..12], &sent[1][38..46]),
        (2, &bytes("FFFF FFFE")[..], &bytes("A800 8002 0000 2800")[..])
    );
    assert_eq!(network.frame(&alarm("1301 FFFE FFFF 0000")).wait(1000).sent(0xFE01).len(), 0);

    let answer = alarm("1111 FFFF FFFF 0006 8002 0002 0100");
    let sent = network.frame(&answer).frame(&answer).sent(0xFE01);
    assert_eq!(Vec::from_iter(sent.iter().map(|frame| frame[6])), [0x13, 0x11, 0x13]);
    assert_eq!(
        (&sent[1][8..12], &sent[1][38..44]),
        (&bytes("0000 FFFF")[..], &bytes("A801 8002 0001")[..])
    );
    assert_eq!(network.wait(399).abort_code(), None);
    assert_eq!((network.wait(1).abort_code(), &network.tank.outputs), (Some(8), &None));
}

#[test]
fn alarms_go_on_past_the_wrap_of_their_numbers() {
    let mut network = with_diagnosis();
    let answer = alarm("1111 0000 0000 0006 8002 0002 0100");
    for count in 0..0x8002_u16 {
        network.tank.faults = Faults::NONE.with_general(count % 2 == 0);
        let number = count.checked_sub(1).map_or(0xFFFF, |it| it % 0x8000).to_be_bytes();
        let sent = network.wait(0).sent(0xFE01).pop().unwrap();
        let specifier = u16::from_be_bytes([sent[38], sent[39]]);
        assert_eq!((&sent[8..10], specifier % 0x800), (&number[..], count % 0x800));
        let answer = [&answer[..22], &number, &number, &answer[26..]].concat();
        network.frame(&answer).frames.clear();
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn after_any_traffic_a_controller_can_connect(traffic in vec((0..7_usize, any_damage(), 0..3_u32), 0..40)) {
        let mut network = with_diagnosis();
        network.tank.faults = Faults::NONE.with_general(true);
        let record = |kind, rest| block(kind, &format!("0000 {UUID} 00000000 0000 0001 0000 {rest} {}", "00".repeat(24)));
        for (sequence, (kind, damage, pause)) in (2..).zip(traffic) {
            let message = damaged(match kind {
                0 => call(sequence, 0, &connect()),
                1 => call(sequence, 4, &parameters_end()),
                2 => call(sequence, 2, &record("0009", "F841 00000400")),
                3 => call(sequence, 3, &(record("0008", "E040 00000044") + &record("0008", "AFF2 00000004") + "00000000")),
                4 => outputs(sequence as u16, "AA80", "35"),
                5 => alarm("1111 FFFF FFFF 0006 8002 0002 0100"),
                _ => dcp::request("FEFD 04", "0202 0003 0001 61 00 0102 000E 0000 0A000002 FF000000 00000000"),
            }, damage);
            network.frame(&message).datagram(&message);
            network.wait(pause);
        }
        network.stack.stop(&mut network.tank);
        network.datagram(&call(0, 0, "").iter().map(|&byte| if byte == 0x11 { 0x22 } else { byte }).collect::<Vec<_>>());
        network.start_up(0, &connect());
        prop_assert_eq!(&network.frame(&outputs(1, "BB80", "35")).tank.outputs, &Some(vec![0xBB]));
    }
}

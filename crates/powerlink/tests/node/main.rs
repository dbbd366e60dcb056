//! A controlled node in virtual time.

mod cycle;
mod sdo;
#[path = "../../../../tests/common/tank.rs"]
mod tank;

use std::task::Poll;

use proptest::{collection::vec, prelude::*, sample::select};
use tank::{Tank, any_damage, bytes, damaged, seeded};
use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_device::dictionary::{Abort, DataType, Entry, Object, Objects, Place, Value};
use tarebus_powerlink::{Node, NodeId, State, Trouble, Xdd};

const ID: NodeId = match NodeId::new(9) {
    Ok(it) => it,
    Err(_) => panic!(),
};
const SOC: &str = "01 FF F0 00";
const OUTPUTS: &str = "03 09 F0 00 01 00 00 00 0200 AABB";
const IDENT: &str = "05 FF F0 FD 00 00 01 09 20";
const STATUS: &str = "05 FF F0 FD 00 00 02 09 20";
const INVITATION: &str = "05 FF F0 FD 00 00 FF 09 20";

/// 2000h is the level, and 2001h takes until that is 0. 2002h is too long to read.
impl Objects for Tank {
    type Key = u16;

    fn objects(&self) -> &'static [Object<u16>] {
        const {
            &[
                Object::variable(0x2000, Entry::parameter("Level <\"ä\">", DataType::U8), 0),
                Object::variable(0x2001, Entry::parameter("Drain", DataType::U8), 1),
                Object::variable(0x2002, Entry::parameter("Log", DataType::Domain), 2),
            ]
        }
    }

    fn get(&self, key: u16, _: Place) -> Value<'_> {
        if key == 2 { Value::Bytes(&[0; 257]) } else { self.level.into() }
    }

    fn set(&mut self, key: u16, _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        if key == 1 {
            return Ok(Progress::Pending(Ticket(0)));
        }
        self.level = value.integer()?;
        Ok(Progress::Done)
    }

    fn outcome(&self, _: Ticket) -> Poll<Result<(), Abort>> {
        if self.level == 0 { Poll::Ready(Ok(())) } else { Poll::Pending }
    }
}

struct Network {
    node: Node,
    tank: Tank,
    now: Instant,
    /// The sequence number of the last SDO each way.
    sequence: u8,
}

impl Network {
    fn new() -> Self {
        let tank = Tank::new(&[(3, 2)]);
        let node = Node::new(ID, [2, 0, 0, 0, 0, 9], &tank).unwrap();
        Self { node, tank, now: Instant::ZERO, sequence: 0 }
    }

    /// In pre-operational 2, with an SDO connection.
    fn connected() -> Self {
        let mut network = Self::new();
        network.connect();
        network
    }

    /// With these writes by SDO, and then a cycle of 10 ms.
    fn operational(writes: &[&str]) -> Self {
        let mut network = Self::connected();
        for write in writes.iter().chain(&["0610 00 00 10270000"]) {
            assert_eq!(network.sdo(1, write), Ok(vec![]));
        }
        network.command(0x2A);
        network.start();
        network
    }

    fn start(&mut self) {
        self.send_all(&[SOC, SOC]);
        assert_eq!([0x24, 0x21].map(|code| self.command(code))[1], State::Operational);
        self.send_all(&[SOC, OUTPUTS]);
        assert_eq!(self.tank.outputs, Some(bytes("AABB")));
    }

    fn wait(&mut self, millis: u32) {
        let end = self.now + Duration::from_millis(millis);
        while self.node.poll_at() <= end {
            self.now = self.now.max(self.node.poll_at());
            self.node.poll(self.now, &mut self.tank);
            assert!(self.node.poll_at() > self.now, "it spins");
        }
        self.now = end;
    }

    /// Both frames are without their Ethernet header.
    fn raw(&mut self, frame: &[u8]) -> Vec<u8> {
        let frame = [&[0; 12][..], &[0x88, 0xAB], frame].concat();
        let answer = self.node.receive(self.now, &frame, &mut self.tank);
        answer.map_or(vec![], |answer| {
            assert!(answer.len() >= 60);
            answer[14..].to_vec()
        })
    }

    fn send(&mut self, frame: &str) -> Vec<u8> {
        self.raw(&bytes(frame))
    }

    fn send_all(&mut self, frames: &[&str]) {
        frames.iter().for_each(|frame| _ = self.send(frame));
    }

    fn command(&mut self, code: u8) -> State {
        self.send(&format!("06 09 F0 04 {code:02X} 00"));
        self.node.state()
    }
}

#[test]
fn the_description_keeps_the_makers_text_as_text_and_has_the_mapping() {
    let file = Xdd::new(ID, &Tank::new(&[(3, 2)])).unwrap().to_string();
    assert!(file.contains("<productName>T&#34;&#60;ä&#62;; $</productName>"));
    assert!(file.contains(r#"name="Level______""#));
    assert!(file.contains(r#"defaultValue="0x0008001000036000""#));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_frames_keep_the_outputs_from_a_managing_node_that_has_gone(
        steps in vec((select(vec![
            SOC, OUTPUTS, IDENT, STATUS, INVITATION, "06 09 F0 04 24 00", "06 FF F0 04 41 00 0002",
            "06 09 F0 04 2A 00", "06 09 F0 05 00 01 0000", "06 09 F0 05 01 02 0000",
            "06 09 F0 05 02 06 0000 00 01 00 01 0800 0000 0610 00 00 10270000",
            "06 09 F0 05 06 0A 0000 00 02 00 02 0400 0000 001A 01 00",
        ]), any_damage(), 0..12_u32), 0..80),
    ) {
        let mut network = Network::operational(&[]);
        for (frame, damage, pause) in steps {
            network.raw(&damaged(bytes(frame), damage));
            network.wait(pause);
        }
        network.wait(5000);
        prop_assert_eq!(network.tank.outputs, None);
    }
}

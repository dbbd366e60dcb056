use std::net::{Ipv4Addr, SocketAddrV4};

use tarebus_cip::enip::{Adapter, Config, Eds, Interface, PORT, Session, State};

use super::*;

const SCANNER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
const READ: &str = "0E 03 2004 2465 3003";
const WRITE: &str = "10 03 2004 2464 3003";

struct Network {
    adapter: Adapter,
    session: Session,
    handle: Vec<u8>,
    tank: Tank,
    now: Instant,
}

fn message(command: u16, handle: &[u8], data: &[u8]) -> Vec<u8> {
    [&command.to_le_bytes(), &(data.len() as u16).to_le_bytes(), handle, &[0; 16], data].concat()
}

fn packet(address: &str, kind: u16, data: &[u8]) -> Vec<u8> {
    [&[2, 0], &bytes(address)[..], &kind.to_le_bytes(), &(data.len() as u16).to_le_bytes(), data]
        .concat()
}

/// Outputs every 10 ms with a time-out of 40 ms, and inputs every 2 ms.
fn open(serial: u8, point: u8, size: u8) -> String {
    format!(
        "54 02 2006 2401 0AF0 00000000 {serial:02X}000000 {serial:02X}00 0100 09000000 00000000
         10270000 {size:02X}40 D0070000 0540 01 04 2004 2480 2C{point:02X} 2C65"
    )
}

const CLASS_3: &str = "54 02 2006 2401 0AF0 00000000 77000000 7700 0100 09000000 00000000 A0860100 F443 A0860100 F443 A3 02 2002 2401";

impl Network {
    fn new() -> Self {
        let tank = Tank::new(&[(3, 2)]);
        let adapter = Adapter::new(Config::new(), &tank).unwrap();
        let mut network = Self {
            adapter,
            session: Self::session(SCANNER),
            handle: vec![],
            tank,
            now: Instant::ZERO,
        };
        network.register(SCANNER);
        network
    }

    fn session(peer: Ipv4Addr) -> Session {
        let own = SocketAddrV4::new(Ipv4Addr::new(10, 0, 0, 2), PORT);
        Session::new(Instant::ZERO, peer, Interface::new(own, Ipv4Addr::new(255, 0, 0, 0), [2; 6]))
    }

    fn register(&mut self, peer: Ipv4Addr) {
        self.session = Self::session(peer);
        self.handle = self.stream(&message(0x65, &[0; 4], &[1, 0, 0, 0]))[4..8].to_vec();
    }

    fn stream(&mut self, mut bytes: &[u8]) -> Vec<u8> {
        let mut replies = Vec::new();
        while !bytes.is_empty() {
            replies.extend(
                self.adapter
                    .receive(self.now, &mut self.session, &mut bytes, &mut self.tank)
                    .unwrap_or_default(),
            );
        }
        replies
    }

    fn unconnected(&self, request: &str) -> Vec<u8> {
        message(
            0x6F,
            &self.handle,
            &[vec![0; 6], packet("0000 0000", 0xB2, &bytes(request))].concat(),
        )
    }

    /// The reply from its status on.
    fn ask(&mut self, request: &str) -> Vec<u8> {
        self.stream(&self.unconnected(request))[42..].to_vec()
    }

    /// Returns the connection's id.
    fn open(&mut self, request: &str) -> String {
        let reply = self.ask(request);
        assert_eq!(reply[..2], [0, 0], "{:?}", self.adapter.take_refusal());
        reply[2..6].iter().map(|byte| format!("{byte:02X}")).collect()
    }

    fn connected(&mut self, id: &str, request: &str) -> Vec<u8> {
        let data = [vec![0; 6], packet(&format!("A100 0400 {id}"), 0xB1, &bytes(request))].concat();
        self.stream(&message(0x70, &self.handle, &data)).get(44..).unwrap_or_default().to_vec()
    }

    fn outputs(&mut self, from: Ipv4Addr, id: &str, sequence: u32, data: &str) {
        let address = format!("0280 0800 {id} {:08X}", sequence.swap_bytes());
        self.adapter.receive_io(
            self.now,
            from,
            &packet(&address, 0xB1, &bytes(data)),
            &mut self.tank,
        );
    }

    fn wait(&mut self, millis: u32) -> Vec<Vec<u8>> {
        let (end, mut sent) = (self.now + Duration::from_millis(millis), Vec::new());
        while self.adapter.poll_at() <= end {
            self.now = self.now.max(self.adapter.poll_at());
            while let Some((_, datagram)) = self.adapter.poll(self.now, &mut self.tank) {
                sent.push(datagram.to_vec());
            }
            assert!(self.adapter.poll_at() > self.now, "it spins");
        }
        self.now = end;
        sent
    }
}

#[test]
fn inputs_go_out_every_rpi_until_the_owner_times_out() {
    let mut network = Network::new();
    let id = network.open(&open(1, 100, 8));
    assert_eq!(network.wait(9000).len(), 4500, "the first outputs may take ten seconds");
    network.outputs(SCANNER, &id, 1, "0100 01000000 AABB");
    let sent = network.wait(39);
    assert_eq!(sent[0], bytes("0200 0280 0800 01000000 95110000 B100 0500 9511 101112"));
    assert_eq!(
        (network.adapter.state(), &network.tank.outputs),
        (State::Running, &Some(bytes("AABB")))
    );
    assert_eq!(network.ask("0E 03 2001 2401 3005"), bytes("0000 6100"));
    assert_eq!(network.wait(1000), Vec::<Vec<u8>>::new());
    assert_eq!((network.adapter.state(), &network.tank.outputs), (State::TimedOut, &None));
}

#[test]
fn outputs_that_are_old_foreign_or_of_the_wrong_size_neither_act_nor_keep_it_open() {
    let mut network = Network::new();
    let id = network.open(&open(1, 100, 8));
    network.outputs(SCANNER, &id, u32::MAX, "0100 01000000 0001");
    network.outputs(SCANNER, &id, 0, "0200 01000000 0002");
    network.wait(39);
    network.outputs(SCANNER, &id, u32::MAX, "0100 01000000 0001");
    network.outputs(Ipv4Addr::new(10, 0, 0, 3), &id, 1, "0300 01000000 0003");
    network.outputs(SCANNER, &id, 1, "0300 01000000 000400");
    assert_eq!(network.tank.outputs, Some(bytes("0002")));
    network.wait(1);
    assert_eq!(network.tank.outputs, None);
}

#[test]
fn explicit_outputs_last_while_their_writer_is_heard_and_yield_to_an_owner() {
    let mut network = Network::new();
    assert_eq!(network.ask(&format!("{WRITE} 0102")), [0, 0]);
    network.wait(4000);
    network.ask(READ);
    network.wait(4000);
    network.register(Ipv4Addr::new(10, 0, 0, 3));
    network.ask(READ);
    assert_eq!(network.tank.outputs, Some(bytes("0102")));
    network.wait(1000);
    assert_eq!(network.tank.outputs, None);

    network.ask(&format!("{WRITE} 0102"));
    network.open(&open(1, 100, 8));
    assert_eq!(
        (network.ask(&format!("{WRITE} 0102")), &network.tank.outputs),
        (vec![0x0C, 0], &None)
    );
}

#[test]
fn a_repeated_class_3_request_does_not_run_again_and_the_connection_ends_with_its_session() {
    let mut network = Network::new();
    let id = network.open(CLASS_3);
    assert_eq!(network.connected(&id, &format!("0500 {WRITE} 0102")), bytes("0500 9000 0000"));
    network.ask(&format!("{WRITE} 0304"));
    assert_eq!(network.connected(&id, &format!("0500 {WRITE} 0102")), bytes("0500 9000 0000"));
    assert_eq!(network.tank.outputs, Some(bytes("0304")));
    network.wait(400);
    assert_eq!(network.connected(&id, &format!("0600 {READ}")), []);

    network.open(CLASS_3);
    assert_eq!(network.ask(CLASS_3)[..4], bytes("0101 0001"));
    network.adapter.close(&network.session);
    network.open(CLASS_3);
}

#[test]
fn connections_are_limited_closed_by_their_originator_and_ended_by_a_reset() {
    let mut network = Network::new();
    for serial in 1..=8 {
        network.open(&open(serial, if serial == 1 { 198 } else { 199 }, 2));
    }
    assert_eq!(network.ask(&open(9, 198, 2))[..4], bytes("0101 1301"));
    let close = "4E 02 2006 2401 0AF0 0100 0100 09000000 0000";
    network.register(Ipv4Addr::new(10, 0, 0, 3));
    assert_eq!(network.ask(close)[0], 0x0F);
    network.register(SCANNER);
    assert_eq!(network.ask(close)[0], 0);
    assert_eq!(network.adapter.state(), State::Unconnected, "the listeners go with it");
    assert_eq!(network.ask(close)[..4], bytes("0101 0701"));

    assert_eq!(network.ask(&open(1, 100, 9))[..6], bytes("0102 2701 0800"));
    network.open(&open(1, 100, 8));
    assert_eq!(network.ask("05 02 2001 2401"), [0, 0]);
    assert_eq!(network.adapter.state(), State::Unconnected);
}

#[test]
fn vanished_connections_lock_out_neither_the_owner_nor_for_long_another_reader() {
    let mut network = Network::new();
    for serial in 1..=8 {
        network.open(&open(serial, 198, 2));
    }
    let owner = network.open(&open(9, 100, 8));
    assert_eq!(network.ask(&open(10, 198, 2))[..4], bytes("0101 1301"));
    network.wait(1000);
    network.open(&open(10, 198, 2));
    network.outputs(SCANNER, &owner, 1, "0100 01000000 AABB");
    network.register(Ipv4Addr::new(10, 0, 0, 3));
    assert_eq!(network.ask("05 02 2001 2401"), [0x0C, 0], "nor does another host's reset");
    assert_eq!(network.adapter.state(), State::Running);
}

#[test]
fn messages_are_answered_however_they_are_cut_and_bad_ones_get_their_status() {
    let mut network = Network::new();
    let request = network.unconnected(READ);
    let reply = network.stream(&request);
    let replies: Vec<_> =
        request.repeat(3).chunks(7).flat_map(|piece| network.stream(piece)).collect();
    assert_eq!(replies, reply.repeat(3));

    let handle = network.handle.clone();
    for (bad, status) in [
        (message(0x6F, &handle, &[0; 5000]), 0x65),
        (message(0x6F, &[9; 4], &request[24..]), 0x64),
        (message(0x6F, &handle, &request[24..36]), 0x03),
        (message(0x65, &handle, &[1, 0, 0, 0]), 0x01),
        (message(0x99, &handle, &[]), 0x01),
    ] {
        assert_eq!(network.stream(&bad)[8], status);
        assert_eq!(network.stream(&request), reply);
    }
    assert_eq!(network.session.ends_at(), Instant::from_millis(120_000));
    assert_eq!(network.stream(&[message(0x66, &handle, &[]), request].concat()), []);
    assert_eq!(network.session.ends_at(), Instant::ZERO);
}

#[test]
fn a_name_stays_text_in_the_data_sheet() {
    let sheet = Eds::new(Config::new(), &Tank::new(&[(1, 1)])).unwrap().to_string();
    assert!(sheet.contains("ProdName = \"T'<?> ? \";\n"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn after_any_traffic_a_scanner_can_connect(
        traffic in vec((
            select(vec![open(1, 100, 8), open(2, 199, 2), CLASS_3.into(), READ.into(), format!("{WRITE} 0102")]),
            any_damage(),
            0..20_u32,
        ), 0..40),
    ) {
        let mut network = Network::new();
        for (request, damage, pause) in traffic {
            let message = damaged(network.unconnected(&request), damage);
            network.stream(&message);
            network.adapter.receive_io(network.now, SCANNER, message.get(30..).unwrap_or_default(), &mut network.tank);
            network.wait(pause);
        }
        network.register(SCANNER);
        network.ask("05 02 2001 2401");
        let id = network.open(&open(1, 100, 8));
        network.outputs(SCANNER, &id, 1, "0100 01000000 AABB");
        prop_assert_eq!(network.tank.outputs, Some(bytes("AABB")));
    }
}

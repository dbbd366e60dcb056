//! The slave in virtual time. It is station 5, and its master is station 2.

#[path = "../../../../tests/common/tank.rs"]
mod tank;

use proptest::{collection::vec, prelude::*, sample::select};
use tank::{Tank, any_damage, bytes, damaged, seeded};
use tarebus_base::{Duration, Instant};
use tarebus_device::{Faults, Unfit};
use tarebus_profibus::{Address, BitRate, Config, Gsd, Refusal, Slave, State};

const DIAGNOSIS: &str = "85 82 6D 3C 3E";
/// With sync, freeze, a watchdog of 100 ms, and group 1.
const PARAMETERS: &str = "85 82 6D 3D 3E B8 0A 01 0B 0001 01";
/// The third module, and then the first.
const CONFIGURATION: &str = "85 82 6D 3E 3E C1 80 80 03 C1 81 81 01";
const EXCHANGE: &str = "05 02 6D AA BB CC";

struct Line {
    slave: Slave,
    tank: Tank,
    now: Instant,
}

fn config() -> Config {
    Config::new(Address::new(5).unwrap(), BitRate::new(19_200).unwrap())
}

fn framed(body: &[u8]) -> Vec<u8> {
    let (length, sum) = (body.len() as u8, body.iter().fold(0_u8, |sum, &it| sum.wrapping_add(it)));
    let head = if length == 3 { vec![0x10] } else { vec![0x68, length, length, 0x68] };
    [&head, body, &[sum, 0x16]].concat()
}

fn telegram(body: &str) -> Vec<u8> {
    framed(&bytes(body))
}

impl Line {
    fn new() -> Self {
        let tank = Tank::new(&[(2, 2), (1, 0), (1, 1)]);
        Self { slave: Slave::new(config(), &tank).unwrap(), tank, now: Instant::ZERO }
    }

    fn exchanging() -> Self {
        let mut line = Self::new();
        line.start_up();
        line
    }

    fn start_up(&mut self) {
        assert_eq!([self.ask(PARAMETERS), self.ask(CONFIGURATION)], [[0xE5]; 2]);
        self.ask(EXCHANGE);
        assert_eq!(self.slave.state(), State::Exchanging);
    }

    /// Returns what the slave sends meanwhile.
    fn wait(&mut self, millis: u32) -> Vec<u8> {
        let (end, mut sent) = (self.now + Duration::from_millis(millis), Vec::new());
        while self.slave.poll_at() <= end {
            self.now = self.now.max(self.slave.poll_at());
            sent.extend(self.slave.poll(self.now, &mut self.tank).unwrap_or_default());
            assert!(self.slave.poll_at() > self.now, "it spins");
        }
        self.now = end;
        sent
    }

    fn raw(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.slave.receive(self.now, bytes, &mut self.tank);
        self.wait(15)
    }

    fn ask(&mut self, body: &str) -> Vec<u8> {
        self.raw(&telegram(body))
    }
}

#[test]
fn the_diagnosis_follows_the_start_up() {
    let mut line = Line::new();
    assert_eq!(line.ask("05 02 49"), telegram("02 05 00"));
    assert_eq!(line.ask(EXCHANGE), telegram("02 05 03"));
    for (request, diagnosis) in
        [(DIAGNOSIS, "0205 00 FF"), (PARAMETERS, "020C 00 02"), (CONFIGURATION, "000C 00 02")]
    {
        line.ask(request);
        assert_eq!(line.ask(DIAGNOSIS), telegram(&format!("82 85 08 3E 3C {diagnosis} 0001")));
    }
    assert_eq!(line.ask("85 82 6D 3B 3E"), telegram("82 85 08 3E 3B C1 80 80 03 C1 81 81 01"));
}

#[test]
fn modules_are_in_the_order_that_the_master_has_chosen() {
    let mut line = Line::exchanging();
    assert_eq!(line.ask(EXCHANGE), telegram("02 05 08 12 10 11"));
    assert_eq!(line.tank.outputs, Some(bytes("BB CC AA")));
    assert_eq!(line.ask("85 83 6D 39 3E"), telegram("83 85 08 3E 39 AA BB CC"));
}

#[test]
fn a_retry_gets_the_same_reply_unless_that_has_grown_old() {
    let mut line = Line::new();
    for request in ["85 82 6D 3D 3E 80 01 01 0B 0001 00", CONFIGURATION] {
        line.ask(request);
    }
    let first = line.ask("05 02 5D 01 02 03");
    line.tank.level += 1;
    assert_eq!(line.ask("05 02 5D 04 05 06"), first);
    assert_eq!(line.tank.outputs, Some(bytes("02 03 01")));
    line.wait(1000);
    assert_ne!(line.ask("05 02 5D 01 02 03"), first);
}

#[test]
fn the_reply_keeps_the_masters_delay_and_is_dropped_if_the_master_goes_on() {
    let mut line = Line::new();
    line.ask("85 82 6D 3D 3E 00 01 01 C0 0001 00");
    line.slave.receive(line.now, &telegram(DIAGNOSIS), &mut line.tank);
    assert_eq!(line.slave.poll_at(), line.now + Duration::from_millis(10));
    assert_eq!(line.raw(&bytes("DC 03 02")), []);
}

#[test]
fn a_telegram_may_come_in_pieces_but_not_inside_another() {
    let (mut line, request) = (Line::new(), telegram(DIAGNOSIS));
    let replies: Vec<_> = request.chunks(3).flat_map(|piece| line.raw(piece)).collect();
    assert_eq!(replies, line.ask(DIAGNOSIS));

    let mut foreign = framed(&[&bytes("02 07 08")[..], &request].concat());
    assert_eq!(line.raw(&foreign), []);
    foreign[1] ^= 1;
    assert_eq!(line.raw(&foreign[..foreign.len() - 2]), []);
    assert_eq!(line.raw(&[&bytes("DC 02 02 E5")[..], &request].concat()), replies);
}

#[test]
fn a_silent_master_loses_the_outputs_even_without_a_watchdog() {
    for (modes, millis, state) in
        [("88", 100, State::WaitingForParameters), ("80", 5000, State::Clear)]
    {
        let mut line = Line::exchanging();
        line.ask(&format!("85 82 6D 3D 3E {modes} 0A 01 0B 0001 00"));
        // Another master's requests do not count.
        line.ask("85 83 6D 3C 3E");
        line.wait(millis - 31);
        assert!(line.tank.outputs.is_some());
        line.wait(1);
        assert_eq!((&line.tank.outputs, line.slave.state()), (&None, state));
    }
}

#[test]
fn requests_for_the_status_do_not_feed_the_watchdog() {
    let mut line = Line::exchanging();
    (0..7).for_each(|_| assert_eq!(line.ask("05 02 49"), telegram("02 05 00")));
    assert_eq!((line.slave.state(), line.tank.outputs), (State::WaitingForParameters, None));
}

#[test]
fn a_master_that_has_gone_to_clear_mode_while_it_was_away_returns_in_it() {
    let mut line = Line::exchanging();
    line.wait(200);
    for request in ["FF 82 46 3A 3E 02 00", PARAMETERS, CONFIGURATION, "05 02 6D 00 00 00"] {
        line.ask(request);
    }
    assert_eq!((line.slave.state(), &line.tank.outputs), (State::Clear, &None));
    line.ask("FF 82 46 3A 3E 00 00");
    line.start_up();
}

#[test]
fn a_master_in_clear_mode_gets_inputs_and_its_zeros_do_not_act() {
    let mut line = Line::exchanging();
    assert_eq!(line.ask("05 02 6D"), telegram("02 05 08 12 10 11"));
    assert_eq!(line.tank.outputs, None);
    line.ask(EXCHANGE);
    // For another group, and from another master.
    for control in ["FF 82 46 3A 3E 02 02", "FF 83 46 3A 3E 02 00"] {
        assert_eq!((line.ask(control), line.slave.state()), (vec![], State::Exchanging));
    }
    line.ask("FF 82 46 3A 3E 02 00");
    line.ask("05 02 6D 00 00 00");
    line.ask("FF 82 46 3A 3E 10 00");
    assert_eq!(line.tank.outputs, None);
}

#[test]
fn another_master_cannot_take_it_until_it_is_unlocked() {
    let mut line = Line::exchanging();
    let theirs = PARAMETERS.replacen("82", "83", 1);
    line.ask(&theirs);
    assert_eq!(line.ask("05 03 6D 00 00 00"), telegram("03 05 03"));
    assert_eq!(line.slave.state(), State::Exchanging);
    line.ask("85 82 6D 3D 3E 40 01 01 0B 0001 00");
    line.ask(&theirs);
    assert_eq!((line.ask(DIAGNOSIS)[12], &line.tank.outputs), (3, &None));
}

#[test]
fn each_error_ends_the_exchange_with_its_own_flag() {
    for (request, flag, refusal) in [
        (
            "85 82 6D 3D 3E 88 0A 01 0B 0002 00",
            0x40,
            Refusal::IdentNumber { expected: 1, found: 2 },
        ),
        ("85 82 6D 3D 3E 88 0A 01 0B 0001 00 80", 0x40, Refusal::Parameters),
        ("85 82 6D 3D 3E 88 00 01 0B 0001 00", 0x40, Refusal::Parameters),
        ("FF 82 46 3A 3E 40 00", 0x10, Refusal::Unsupported),
        ("85 82 6D 3E 3E 41 80 02 41 81 02", 0x04, Refusal::Configuration { slot: 2 }),
        ("85 82 6D 3E 3E", 0x04, Refusal::Configuration { slot: 1 }),
        ("05 02 6D 01", 0x04, Refusal::Length { expected: 3, found: 1 }),
    ] {
        let mut line = Line::exchanging();
        line.ask(request);
        assert_eq!((line.slave.take_refusal(), &line.tank.outputs), (Some(refusal), &None));
        assert_eq!(line.ask(DIAGNOSIS)[9..11], [flag | 2, 5]);
    }
}

#[test]
fn a_fault_is_announced_until_the_master_has_read_it() {
    let mut line = Line::exchanging();
    line.tank.faults = Faults::NONE.with_channels(0b100).with_general(true);
    line.ask("85 83 6D 3C 3E");
    assert_eq!(line.ask(EXCHANGE)[6], 0x0A);
    assert_eq!(line.ask(DIAGNOSIS), telegram("82 85 08 3E 3C 080C 00 02 0001 0201 8042A6"));
    assert_eq!(line.ask(EXCHANGE)[6], 0x08);
}

#[test]
fn the_file_lists_the_rates_that_the_response_time_keeps_and_text_stays_text() {
    let tank = Tank::new(&[(1, 0)]);
    for (millis, rates) in
        [(10, "9.6 = 96,19.2 = 192"), (2, "9.6 = 60,19.2 = 60,45.45 = 91,93.75 = 188")]
    {
        let file = Gsd::new(config().with_response_time(Duration::from_millis(millis)), &tank)
            .unwrap()
            .to_string();
        assert_eq!(
            Vec::from_iter(file.lines().filter_map(|it| it.strip_prefix("MaxTsdr_"))).join(","),
            rates
        );
        assert!(file.contains("Model_Name = \"T'<?> ? \"\n"));
    }
    assert!(matches!(
        Slave::new(config(), &Tank::new(&[(65, 0)])),
        Err(Unfit::TooLarge { found: 65, .. })
    ));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn after_any_traffic_a_master_can_start_it_up(
        traffic in vec((
            select(vec![DIAGNOSIS, PARAMETERS, CONFIGURATION, EXCHANGE, "FF 82 46 3A 3E 28 00"]),
            any_damage(),
            any::<bool>(),
        ), 0..60),
    ) {
        let mut line = Line::exchanging();
        for (body, damage, is_framed) in traffic {
            line.raw(&if is_framed { framed(&damaged(bytes(body), damage)) } else { damaged(telegram(body), damage) });
        }
        line.wait(50);
        line.slave.stop(&mut line.tank);
        // It says that it is not in clear mode.
        line.ask("FF 82 46 3A 3E 00 00");
        line.start_up();
    }
}

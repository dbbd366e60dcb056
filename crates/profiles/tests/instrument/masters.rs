//! Several masters at once, and restarts: the rules of docs/masters.md.

use std::net::IpAddr;

use tarebus_canopen::Application;
use tarebus_core::{
    Command, Quantity,
    batching::{Order, Program, Step},
};
use tarebus_device::{Store, sessions::Peer};
use tarebus_modbus::client::Client;
use tarebus_profiles::{LAUMAS_W, STANDARD, WT05};

use super::*;

const RESULT: u16 = 9;
const COMMAND: u16 = 10;
const LAUMAS_COMMAND: u16 = 5;
const STANDING: storage::Key = storage::Key::Record { number: 132, name: "commands" };

fn peer(host: u8, connection: u32) -> Peer {
    Peer::new(IpAddr::from([192, 0, 2, host]), connection)
}

impl Rig {
    fn write_as(
        &mut self,
        peer: &mut Peer,
        first: u16,
        words: &[u16],
    ) -> Result<Progress, Exception> {
        let mut client = Client { device: &mut self.device, peer, is_stale: &|| false };
        client.write(Link::MODBUS, first, words)
    }

    fn read_as(&mut self, peer: &mut Peer, first: u16) -> u16 {
        let (mut client, mut word) =
            (Client { device: &mut self.device, peer, is_stale: &|| false }, [0]);
        client.read(Link::MODBUS, Table::HoldingRegisters, first, &mut word).unwrap();
        word[0]
    }

    fn get(&self, quantity: Quantity) -> i32 {
        self.device.reading().get(quantity)
    }

    fn shows(&self, status: Status) -> bool {
        self.device.reading().status().contains(status)
    }

    /// Carries out the jobs that are due, and counts them.
    fn serve_storage(&mut self) -> usize {
        let (mut flash, buffer) = (medium(&mut self.flash), &mut [0; MAX_RECORD]);
        let serve =
            || storage::serve(self.device.storage().unwrap(), &mut flash, buffer).then_some(());
        std::iter::from_fn(serve).count()
    }

    fn restarted(mut self, load: &str) -> Self {
        self.serve_storage();
        let mut rig = Self { flash: self.flash, ..Self::new(&STANDARD, &[]) }.with_storage();
        rig.load(load);
        rig
    }

    /// Puts a load on, and returns while it is still settling.
    fn begin_load(&mut self, kilograms: &str) -> &mut Self {
        self.adc.set_load(kilograms.parse().unwrap());
        assert!(!self.wait(100).shows(Status::STABLE));
        self
    }
}

#[test]
fn a_plc_that_tares_all_day_writes_the_storage_only_a_few_times_and_is_still_known() {
    let mut rig = Rig::new(&STANDARD, &[]).with_storage();
    rig.load("5");
    let scans = |_| [0, 0, 7, 7].map(|word| rig.set(COMMAND, &[word]).serve_storage());
    let writes: usize = (0..200).flat_map(scans).sum();
    assert!((1..20).contains(&writes), "{writes}");
    let mut rig = rig.restarted("30");
    assert_eq!((rig.set(COMMAND, &[7]).word(RESULT), rig.get(Quantity::Tare)), (0x010E, 0));
}

#[test]
fn only_the_word_that_was_left_standing_is_passed_over_and_only_for_its_host() {
    for (host, word, result) in [(1, 7, 0x010E), (1, 9, 0x0100), (2, 7, 0x0100)] {
        let mut rig = Rig::new(&STANDARD, &[]).with_storage();
        for _ in 0..2 {
            assert!(rig.write_as(&mut peer(1, 1), COMMAND, &[7]).is_ok());
        }
        let (mut rig, master) = (rig.restarted("30"), &mut peer(host, 1));
        assert!(rig.write_as(master, COMMAND, &[word]).is_ok());
        assert_eq!(rig.read_as(master, RESULT), result);
    }
}

#[test]
fn the_standing_words_of_format_1_open() {
    let mut rig = Rig::new(&STANDARD, &[]);
    let record = include_bytes!("../../../../tests/fixtures/format-1/commands");
    storage::Medium::write(&mut medium(&mut rig.flash), STANDING, record).unwrap();
    let mut rig = rig.restarted("30");
    for (host, word, result) in [(1, 7, 0x010E), (2, 9, 0x010E), (3, 9, 0x0100)] {
        assert!(rig.write_as(&mut peer(host, 1), COMMAND, &[word]).is_ok());
        assert_eq!(rig.read_as(&mut peer(host, 1), RESULT), result);
    }
}

#[test]
fn with_a_damaged_record_of_standing_words_no_first_command_runs_and_the_scale_weighs() {
    let mut rig = Rig::new(&STANDARD, &[]);
    storage::Medium::write(&mut medium(&mut rig.flash), STANDING, b"rubbish").unwrap();
    let mut rig = rig.restarted("30");
    assert_eq!((rig.set(COMMAND, &[7]).word(RESULT), rig.long(2)), (0x010E, 3000));
    let mut rig = rig.restarted("30");
    assert_eq!(rig.set(COMMAND, &[8]).word(RESULT), 0x0105, "the record is whole again");
}

#[test]
fn a_write_by_another_way_does_not_make_a_standing_command_new() {
    let mut rig = Rig::new(&STANDARD, &[]);
    let tare = [7, 0, 0, 0, 0, 0, 0, 0];
    rig.load("5").begin(PLAIN).send(PLAIN, &tare).load("8");
    rig.download(0x2001, 1, 0).unwrap();
    assert_eq!(rig.send(PLAIN, &tare).get(Quantity::Tare), 500);

    let (plc, hmi) = (&mut peer(1, 1), &mut peer(1, 2));
    assert!([7, 7].iter().all(|&word| rig.write_as(plc, COMMAND, &[word]).is_ok()));
    assert!(rig.load("9").write_as(hmi, COMMAND, &[0]).is_ok());
    assert!(rig.write_as(plc, COMMAND, &[7]).is_ok());
    assert_eq!(rig.get(Quantity::Tare), 800);
}

#[test]
fn without_a_result_word_an_acknowledged_command_is_carried_out() {
    for next in [99, 21, 22] {
        let mut rig = Rig::new(&LAUMAS_W, &[]).with_storage();
        rig.begin_load("5").set(LAUMAS_COMMAND, &[7]);
        assert!(rig.put(LAUMAS_COMMAND, &[next]).is_ok());
        assert_eq!(rig.shows(Status::KEYPAD_LOCKED), next == 21, "that does not wait");
        assert_eq!(rig.wait(2000).get(Quantity::Tare), 500);
    }
}

#[test]
fn waiting_commands_keep_their_order_and_one_too_many_is_refused_until_there_is_room() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    rig.begin_load("5");
    for code in [7, 9, 7, 9, 7, 9, 7, 9, 7] {
        rig.set(LAUMAS_COMMAND, &[code]);
    }
    assert_eq!(rig.put(LAUMAS_COMMAND, &[9]), Err(Exception::Busy));
    assert_eq!(rig.wait(2000).get(Quantity::Tare), 500);
    assert_eq!(rig.set(LAUMAS_COMMAND, &[9]).get(Quantity::Tare), 0);
}

#[test]
fn a_wt05_calibrates_each_cell_with_the_weight_that_its_command_came_with() {
    let mut rig = Rig::new(&WT05, &[(Setting::CELLS, 4)]);
    rig.load("40").begin(PLAIN);
    for cell in 0..4 {
        let words = [0x41 + cell, 0, 1100 + 100 * cell, 0, 0, 0, 0, 0, 0, 0, 0];
        rig.send(PLAIN, words.map(u16::to_be_bytes).as_flattened()).wait(100);
    }
    rig.wait(8000);
    let cells = [0, 1, 2, 3].map(|cell| rig.get(Quantity::CellWeight(cell)));
    assert!(
        cells.iter().zip([1100, 1200, 1300, 1400]).all(|(a, b)| a.abs_diff(b) <= 2),
        "{cells:?}"
    );
}

#[test]
fn each_host_has_its_own_operands_unless_the_manual_has_one_register() {
    for (profile, (command, preset), tare) in
        [(&STANDARD, (10, 30), 500), (&LAUMAS_W, (5, 72), 1200)]
    {
        let (mut rig, a, b) = (Rig::new(profile, &[]), &mut peer(1, 1), &mut peer(2, 2));
        assert!(rig.write_as(a, preset, &long(500)).is_ok());
        assert!(rig.write_as(b, preset, &long(1200)).is_ok());
        assert!(rig.write_as(a, command, &[130]).is_ok());
        assert_eq!(rig.get(Quantity::Tare), tare);
    }
    let (mut rig, a, b) = (Rig::new(&STANDARD, &[]), &mut peer(1, 1), &mut peer(2, 2));
    assert!(rig.load("20").write_as(a, 28, &long(2100)).is_ok());
    assert!(rig.write_as(b, 28, &long(5000)).is_ok() && rig.write_as(a, COMMAND, &[101]).is_ok());
    assert_eq!((rig.wait(1000).long(0), rig.read_as(a, 29), rig.read_as(b, 29)), (2100, 0, 5000));
}

#[test]
fn each_host_keeps_the_weighing_that_it_has_recalled() {
    let mut rig = Rig::new(&STANDARD, &[(Setting::ALIBI, 1)]).with_storage();
    for load in ["5", "12"] {
        assert!(rig.load(load).device.scale_mut().command(Command::Weigh).is_ok());
        rig.serve_storage();
    }
    let mut hosts = [peer(1, 1), peer(2, 2)];
    for (host, id) in hosts.iter_mut().zip(1..) {
        assert!(
            rig.write_as(host, 12, &long(id)).is_ok() && rig.write_as(host, COMMAND, &[30]).is_ok()
        );
        rig.serve_storage();
    }
    rig.wait(1);
    assert_eq!(hosts.each_mut().map(|host| rig.read_as(host, 145)), [500, 1200]);
}

#[test]
fn a_master_that_writes_a_backup_has_the_block_to_itself() {
    let (mut rig, a, b) = (Rig::new(&STANDARD, &[]), &mut peer(1, 1), &mut peer(2, 2));
    assert!(rig.write_as(a, 4000, &[1, 2]).is_ok());
    assert_eq!(rig.write_as(b, 4000, &[3]), Err(Exception::Busy));
    assert!(rig.write_as(b, COMMAND, &[400]).is_ok());
    assert_eq!((rig.read_as(b, RESULT), rig.read_as(a, 4000)), (0x0115, 1));
    assert!(rig.wait(10_000).write_as(b, 4000, &[3]).is_ok());
}

#[test]
fn a_host_with_an_output_on_keeps_its_session_and_one_host_too_many_is_told_busy() {
    let mut rig = Rig::new(&STANDARD, &[]);
    assert!((1..=48).all(|host| rig.write_as(&mut peer(host, 1), 11, &[0x8001]).is_ok()));
    assert_eq!(rig.write_as(&mut peer(49, 1), 11, &[0]), Err(Exception::Busy));
    assert_eq!(rig.read_as(&mut peer(49, 1), 8), 1);
    assert!(rig.wait(5000).write_as(&mut peer(49, 1), 11, &[0]).is_ok());
}

fn batching() -> Rig {
    let mut rig = Rig::new(&STANDARD, &[(Setting::BATCH_PROGRAM, Program::Load.code())]);
    let step = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 500) };
    assert!(rig.device.scale_mut().command(Command::Batch(step)).is_ok());
    rig
}

#[test]
fn reset_node_ends_only_the_batch_that_its_own_master_has_started() {
    let mut rig = batching();
    rig.set(COMMAND, &[201]).wait(100).device.reset(Link::CANOPEN);
    assert!(rig.wait(100).shows(Status::BATCHING));

    let mut rig = batching();
    rig.download(0x2001, 1, 201).unwrap();
    assert!(rig.wait(100).shows(Status::BATCHING));
    rig.device.reset(Link::CANOPEN);
    assert!(!rig.wait(100).shows(Status::BATCHING));
}

#[test]
fn reset_node_takes_back_only_its_own_master_s_settings() {
    let register = |setting: Setting| 1000 + 2 * setting.number();
    let (own, other) = (Setting::SETPOINT, Setting::SETPOINT.nth(1));
    let mut rig = Rig::new(&STANDARD, &[]).with_storage();
    assert!(Registers::write(&mut rig.device, Link::CANOPEN, register(own), &long(100)).is_ok());
    rig.set(register(other), &long(200)).set(30, &long(300)).device.reset(Link::CANOPEN);
    assert_eq!([register(own), register(other), 30].map(|it| rig.long(it)), [0, 200, 300]);

    assert!(rig.device.store(Store::Defaults).is_ok());
    rig.device.reset(Link::CANOPEN);
    assert_eq!(rig.long(register(other)), 0, "the defaults are for all");
}

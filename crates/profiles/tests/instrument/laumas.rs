use tarebus_core::{
    Command,
    batching::Order,
    setting::{AnalogRange, OutputFunction},
};
use tarebus_modbus::{Line, Rtu, Server, ServerAddress};
use tarebus_profiles::{LAUMAS_TLB, LAUMAS_W};

use super::*;

const fn at(register: u16) -> u16 {
    register - 40001
}

impl Rig {
    pub(crate) fn rtu(&mut self, request: &str) -> String {
        let request: Vec<_> =
            request.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
        let mut server = Rtu::new(Line::new(ServerAddress::new(1).unwrap(), 9600));
        assert_eq!(server.receive(self.now, &request, &mut self.device), Ok(request.len()));
        let reply = server.poll(server.poll_at(), &mut self.device).unwrap();
        reply.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
    }

    /// One cycle of a master with a 0 before it, and the exchange register after it.
    fn exchange(&mut self, command: u16, argument: i32) -> u32 {
        for command in [0, command] {
            let image = [&command.to_le_bytes()[..], &[0, 0], &argument.to_le_bytes()].concat();
            self.device.write_outputs(Link::CANOPEN, PLAIN, &image).unwrap();
        }
        self.upload(0x4101, 1) as u32
    }
}

#[test]
fn the_worked_examples_of_the_w_manual_hold_byte_for_byte() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    assert_eq!(rig.rtu("01 10 00 12 00 02 04 00 00 07 D0 70 D6"), "01 10 00 12 00 02 E1 CD");
    assert_eq!(
        rig.rtu("01 10 00 12 00 04 08 00 00 07 D0 00 00 0B B8 49 65"),
        "01 10 00 12 00 04 61 CF"
    );
    rig.load("10").set(at(40006), &[7]).load("40");
    assert_eq!(rig.rtu("01 03 00 07 00 04 F5 C8"), "01 03 08 00 00 0F A0 00 00 0B B8 12 73");
    assert_eq!(rig.word(at(40018)), 0b11);
}

#[test]
fn the_worked_examples_of_the_tlb_manual_hold_byte_for_byte() {
    let mut rig =
        Rig::new(&LAUMAS_TLB, &[(Setting::ANALOG_RANGE, AnalogRange::Voltage0To10.code())]);
    assert_eq!(rig.rtu("01 10 00 10 00 02 04 00 00 07 D0 F1 0F"), "01 10 00 10 00 02 40 0D");
    assert_eq!(
        rig.rtu("01 10 00 10 00 04 08 00 00 07 D0 00 00 0B B8 B0 A2"),
        "01 10 00 10 00 04 C0 0F"
    );
    rig.load("10").set(at(40006), &[7]).load("40");
    assert_eq!(rig.rtu("01 03 00 07 00 04 F5 C8"), "01 03 08 00 00 0F A0 00 00 0B B8 12 73");
    assert_eq!(rig.load("53.11").set(at(40006), &[6814]).words(at(40122)), [0, 0xCF76]);
}

#[test]
fn the_w_tells_when_the_consumption_was_cleared_in_local_time() {
    let mut rig = Rig::new(&LAUMAS_W, &[(Setting::BATCH_PROGRAM, 1), (Setting::UTC_OFFSET, 120)]);
    rig.device.set_clock(rig.now, 1_696_583_880);
    _ = rig.device.scale_mut().command(Command::Batch(Order::ClearConsumption)).unwrap();
    rig.set(at(40057), &[1]).set(at(40006), &[2022]);
    assert_eq!(rig.words(at(40051)), [6, 10, 23, 11, 18, 0, 1, 0, 0, 2022]);
}

#[test]
fn weights_are_magnitudes_with_their_signs_in_the_status() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    rig.set(at(40073), &long(250)).set(at(40006), &[130]).load("3").load("-1");
    assert_eq!(rig.words(at(40007)), [0x0D80, 0, 100, 0, 350, 0, 300, 0x000C, 0, 10_000]);
}

#[test]
fn whatever_leaves_no_weight_sets_a_fault_bit() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    assert_eq!(rig.load("5").fault(Some(Fault::Broken(0))).words(at(40007)), [0x0001, 0, 0]);
    assert_eq!(rig.fault(None).fault(Some(Fault::Silent)).word(at(40007)), 0x0002);
    rig.adc.set_fault(None);
    assert_eq!(rig.wait(100).word(at(40007)), 0x0002, "still settling");
    assert_eq!(rig.load("-101").word(at(40007)), 0x0190);
}

#[test]
fn gaps_read_as_zero_and_all_else_outside_the_map_is_refused() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    assert_eq!(rig.words(at(40029)), [0; 8]);
    for register in [40007, 40029, 40075] {
        assert_eq!(rig.put(at(register), &[1]), Err(Exception::IllegalAddress));
    }
    assert_eq!(&rig.rtu("01 03 00 49 00 02 15 DD")[..8], "01 83 02");
    assert_eq!(&rig.rtu("01 03 00 00 00 21 85 D2")[..8], "01 83 03");
    assert_eq!(&rig.rtu("01 04 00 00 00 01 31 CA")[..8], "01 84 01");
}

#[test]
fn a_refused_command_is_an_error_each_time_and_does_not_run_later() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    for load in ["0", "5"] {
        assert_eq!(rig.load(load).put(at(40006), &[7]), Err(Exception::IllegalValue));
        assert_eq!(rig.download(0x4000, 1, 7), Err(Abort::DeviceState));
    }
    assert_eq!(rig.long(at(40010)), 500);
}

#[test]
fn the_master_writes_only_the_outputs_that_are_its_own() {
    let mut rig =
        Rig::new(&LAUMAS_W, &[(Setting::OUTPUT_FUNCTION.nth(4), OutputFunction::Master.code())]);
    assert_eq!(rig.set(at(40018), &[0xFFFF]).word(at(40018)), 0b10000);
    rig.download(0x4000, 2, 0x80E3).unwrap();
    assert_eq!(rig.word(at(40018)), 0b00011);
}

#[test]
fn hysteresis_and_calibration_are_saved_at_once_and_setpoints_only_on_command() {
    let mut rig = Rig::new(&LAUMAS_W, &[]).with_storage();
    assert!(matches!(
        rig.set(at(40019), &long(900)).put(at(40039), &long(15)),
        Ok(Progress::Pending(_))
    ));
    let saved = rig.store(true);
    assert_eq!([saved.get(Setting::SETPOINT), saved.get(Setting::HYSTERESIS)], [Some(0), Some(15)]);

    let _ = rig.load("10").set(at(40065), &long(2000)).put(at(40006), &[101]);
    assert_eq!((rig.store(false).get(Setting::POINT_WEIGHT), rig.long(at(40065))), (Some(0), 2000));
    let _ = rig.put(at(40006), &[99]);
    assert_eq!(rig.store(true).get(Setting::SETPOINT), Some(900));
}

#[test]
fn calibration_runs_as_the_manual_gives_it() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    rig.load("7")
        .set(at(40006), &[100])
        .load("17")
        .set(at(40065), &long(2000))
        .set(at(40006), &[101]);
    assert_eq!((rig.long(at(40065)), rig.long(at(40008))), (0, 2000));
    rig.load("2").set(at(40065), &[0xFFFF]).set(at(40066), &[0xFFC8]).set(at(40006), &[106]);
    assert_eq!(rig.words(at(40007)), [0x0B80, 0, 56]);
    assert_eq!(rig.set(at(40006), &[104]).load("27").long(at(40008)), 2000);
}

#[test]
fn values_pass_through_the_exchange_registers() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    for (write, read, value) in
        [(93, 90, 11), (95, 92, 33), (161, 151, 55), (88, 87, 66), (103, 102, -56)]
    {
        rig.exchange(write, value);
        assert_eq!(rig.exchange(read, 0), value as u32);
    }
    assert_eq!(rig.words(at(40019)), [0, 11, 0, 0, 0, 33, 0, 0, 0, 55]);
    rig.exchange(23, 0);
    assert!(rig.device.reading().status().contains(Status::KEYPAD_LOCKED | Status::DISPLAY_LOCKED));
}

#[test]
fn the_tlb_has_its_own_image_a_heartbeat_bit_and_three_setpoints() {
    let mut rig = Rig::new(&LAUMAS_TLB, &[]);
    assert_eq!(
        rig.load("2.58").wait(500).image(),
        [2, 1, 0, 0, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0x88, 0, 0, 0, 0]
    );
    assert_eq!(rig.wait(1000).upload(0x4101, 2), 0x0800);
    assert_eq!(rig.download(0x4000, 1, 160), Err(Abort::Unsupported));

    rig.device = rig.device.with_byte_order(ByteOrder::Big);
    rig.download(0x4000, 1, 0x0700).unwrap();
    assert_eq!(
        [rig.upload(0x4100, 1), rig.upload(0x4100, 2), rig.upload(0x4101, 2)],
        [0x0201_0000, 0, 0x000C]
    );
}

#[test]
fn command_104_keeps_the_points_of_a_scale_that_has_no_data_sheet_to_return_to() {
    for (profile, sample) in [(&LAUMAS_W, 40065), (&LAUMAS_TLB, 40037)] {
        let mut rig = Rig::new(profile, &[]);
        rig.load("10").set(at(sample), &long(2000)).set(at(40006), &[101]);
        rig.device.scale_mut().configure(&[(Setting::CELL_CAPACITY, 0)]).unwrap();
        assert_eq!(rig.put(at(40006), &[104]), Err(Exception::IllegalValue));
        assert_eq!(rig.wait(1000).long(at(40008)), 2000);
    }
}

#[test]
fn results_that_are_refused_are_not_marked_as_ready() {
    let mut rig = Rig::new(&LAUMAS_W, &[(Setting::BATCH_PROGRAM, 1)]);
    assert_eq!(rig.set(at(40006), &[1114]).word(at(40060)), 0x80);
    rig.set(at(40051), &[1]).set(at(40006), &[2100]);
    assert_eq!(rig.words(at(40051)), [1, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
}

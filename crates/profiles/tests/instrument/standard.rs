use tarebus_canopen::Application;
use tarebus_core::setting::OutputFunction;
use tarebus_profiles::{
    STANDARD, WordOrder,
    standard::{Inputs, Outputs, StatusWord},
};

use super::*;

const BY_MASTER: (Setting, i32) = (Setting::OUTPUT_FUNCTION, OutputFunction::Master.code());

impl Rig {
    fn status(&mut self) -> StatusWord {
        StatusWord::from_bits_retain(self.word(6)) - StatusWord::PULSE
    }

    /// Runs a command by Modbus, and returns the low byte of the result.
    fn command(&mut self, code: u16, argument: i32) -> u8 {
        let [high, low] = long(argument);
        self.set(10, &[0]).set(10, &[code, 0, high, low]).word(9) as u8
    }
}

#[test]
fn the_image_is_the_same_on_every_bus_and_in_either_byte_order() {
    let mut rig = Rig::new(&STANDARD, &[]);
    assert_eq!(rig.load("-12.34").words(0), [0xFFFF, 0xFB2E, 0xFFFF, 0xFB2E]);
    assert_eq!([rig.upload(0x2000, 1), rig.upload(0x9130, 1), rig.upload(0x9140, 1)], [-1234; 3]);
    let little = Inputs::from_bytes(&rig.image().try_into().unwrap(), ByteOrder::Little);
    assert_eq!((little.gross, little.status.bits()), (-1234, rig.word(6)));

    rig.device = rig.device.with_byte_order(ByteOrder::Big).with_word_order(WordOrder::LowFirst);
    let read_capacity = Outputs { command: 10_001, ..Outputs::default() };
    rig.begin(PLAIN).send(PLAIN, &read_capacity.to_bytes(ByteOrder::Big));
    let big = Inputs::from_bytes(&rig.image().try_into().unwrap(), ByteOrder::Big);
    assert_eq!((big.net, big.exchange, big.result), (-1234, 10_000, 0x0100));
    assert_eq!(rig.words(0), [0xFB2E, 0xFFFF]);
    assert_eq!(
        [rig.upload(0x2000, 1), rig.upload(0x9130, 1)],
        [(-1234_i32).swap_bytes().into(), -1234]
    );
    assert!(rig.device.write_outputs(Link::CANOPEN, PLAIN, &[0; 7]).is_err());
}

#[test]
fn the_status_word_tells_every_reason_not_to_trust_the_weight() {
    use StatusWord as S;
    let mut rig = Rig::new(&STANDARD, &[(Setting::UNDERLOAD, 20)]);
    assert_eq!(rig.status(), S::VALID | S::STABLE | S::CENTRE_OF_ZERO);
    assert_eq!(rig.load("100.1").status(), S::OVERLOAD);
    assert_eq!(rig.load("110.01").status(), S::OVERLOAD | S::FAR_OVERLOAD);
    assert_eq!(rig.load("-1").status(), S::UNDERLOAD | S::GROSS_NEGATIVE | S::NET_NEGATIVE);
    assert_eq!(rig.load("5").fault(Some(Fault::Broken(0))).status(), S::CELL_FAULT | S::NOT_READY);
    assert_eq!((rig.long(0), rig.upload(0x6150, 1), rig.device.errors()), (0, 1, 1));
    assert_eq!(rig.fault(None).fault(Some(Fault::Silent)).status(), S::ADC_FAULT | S::NOT_READY);
}

#[test]
fn the_pulse_goes_on_only_while_samples_flow() {
    let mut rig = Rig::new(&STANDARD, &[]);
    let changes = |rig: &mut Rig| {
        (0..100).filter(|_| rig.word(6) >> 15 != rig.wait(10).word(6) >> 15).count()
    };
    assert_eq!(changes(&mut rig), 4);
    assert_eq!(changes(rig.fault(Some(Fault::Silent))), 0);
}

#[test]
fn a_command_written_every_cycle_runs_once_on_its_own_bus() {
    let mut rig = Rig::new(&STANDARD, &[]);
    assert_eq!(rig.load("5").set(10, &[7]).load("8").set(10, &[7]).long(2), 300);
    assert_eq!((rig.word(9), rig.upload(0x2001, 1), rig.upload(0x2000, 7)), (0x0100, 0, 0));
    rig.download(0x2001, 1, 7).unwrap();
    assert_eq!(rig.long(2), 0);
    rig.load("9").device.reset(Link::CANOPEN);
    rig.download(0x2001, 1, 7).unwrap();
    assert_eq!(rig.long(2), 100, "nor does a reset of the node run it again");
}

#[test]
fn the_result_word_says_why_a_command_was_refused() {
    let mut rig = Rig::new(&STANDARD, &[]);
    for (code, refusal) in [
        (7, Refusal::NothingToTare),
        (5, Refusal::Unsupported),
        (10_999, Refusal::Unsupported),
        (99, Refusal::NoStorage),
        (20_010, Refusal::OutOfRange),
    ] {
        assert_eq!(rig.command(code, 77), refusal as u8, "{code}");
    }
    assert_eq!(
        (rig.load("50").command(8, 0), rig.word(9) >> 8),
        (Refusal::OutsideZeroRange as u8, 6)
    );
}

#[test]
fn a_tare_waits_for_rest_but_not_for_ever() {
    let mut rig = Rig::new(&STANDARD, &[]);
    rig.adc.set_load(5.into());
    assert_eq!(
        rig.wait(100).set(10, &[7]).set(10, &[302]).word(9),
        0x0100,
        "only the read is done"
    );
    assert_eq!((rig.wait(2000).word(9), rig.long(22)), (0x0200, 500));

    for step in 0..40 {
        rig.adc.set_load((10 + step).into());
        rig.wait(100).set(10, &[7]);
    }
    assert_eq!((rig.load("50").word(9), rig.long(22)), (0x0300 | Refusal::Unstable as u16, 500));
}

#[test]
fn every_setting_is_within_reach_of_every_bus() {
    let mut rig = Rig::new(&STANDARD, &[]);
    for setting in Setting::all() {
        let (number, value) = (setting.number(), rig.device.scale().setting(setting).unwrap());
        let object = (
            0x3000 + setting.nth(0).number(),
            if setting.count() == 1 { 0 } else { setting.element() + 1 },
        );
        assert_eq!((rig.command(10_000 + number, 0), rig.long(4)), (0, value), "{setting}");
        assert_eq!(
            (rig.long(1000 + 2 * number), rig.upload(object.0, object.1)),
            (value, value.into()),
            "{setting}"
        );
        assert_eq!(
            (rig.command(20_000 + number, value), rig.download(object.0, object.1, value.into())),
            (0, Ok(()))
        );
        rig.set(1000 + 2 * number, &long(value));
    }
    assert!(!rig.device.reading().status().contains(Status::UNSAVED));
    rig.command(20_107, 70_000);
    assert_eq!(rig.upload(0x3064, 8), 70_000);
}

#[test]
fn a_write_with_one_bad_part_changes_nothing() {
    let mut rig = Rig::new(&STANDARD, &[]);
    assert_eq!(rig.put(1200, &[0, 5, 0xFFFF, 0xFFFF]), Err(Exception::IllegalValue));
    assert_eq!(rig.put(1214, &[0, 5, 0, 5]), Err(Exception::IllegalAddress));
    assert_eq!(rig.put(9, &[0, 7]), Err(Exception::IllegalAddress));
    assert_eq!((rig.words(1200), rig.long(1214), rig.word(10)), ([0; 4], 0, 0));
}

#[test]
fn half_a_setpoint_never_acts() {
    let mut rig = Rig::new(&STANDARD, &[(Setting::SETPOINT, 65_536)]);
    assert_eq!(rig.load("5").set(1200, &[0]).wait(100).long(1200), 65_536);
    assert_eq!((rig.set(1201, &[400]).long(1200), rig.word(8)), (400, 1));
    assert_eq!(rig.put(1201, &[9]), Err(Exception::IllegalValue));
    assert_eq!(rig.set(1200, &[1]).wait(5100).put(1201, &[9]), Err(Exception::IllegalValue));
    assert_eq!(rig.set(1200, &[1]).set(1201, &[2, 0]).set(1203, &[3]).words(1200), [1, 2, 0, 3]);
}

#[test]
fn outputs_open_when_the_master_that_closed_them_is_lost() {
    let mut rig = Rig::new(&STANDARD, &[BY_MASTER]);
    assert_eq!(rig.device.write_bits(Link::MODBUS, 0, 2, &[0b11]), Ok(Progress::Done));
    assert_eq!(rig.wait(4900).word(8), 1);
    rig.download(0x2001, 2, 0).unwrap();
    assert_eq!(rig.wait(4900).upload(0x2000, 6), 1, "another bus neither opens nor holds them");
    assert_eq!(rig.wait(200).upload(0x2000, 6), 0);

    rig.download(0x2001, 2, 0x8006).unwrap();
    let mut coils = [0];
    rig.wait(10_000).device.read_bits(Link::MODBUS, Table::Coils, 1, 7, &mut coils).unwrap();
    assert_eq!(coils, [0b11]);
    rig.device.master_lost(Link::CANOPEN);
    assert_eq!(rig.word(8), 0);
}

#[test]
fn a_save_is_finished_only_once_it_is_durable() {
    let mut rig = Rig::new(&STANDARD, &[]).with_storage();
    assert!(matches!(rig.set(1020, &long(2)).put(10, &[99]), Ok(Progress::Pending(_))));
    assert_eq!(rig.wait(500).word(9), 0);
    assert_eq!((rig.store(true).get(Setting::FILTER), rig.word(9)), (Some(2), 0x0100));
    let _ = rig.set(1020, &long(3)).set(10, &[0]).put(10, &[99]);
    rig.store(false);
    assert_eq!(rig.word(9), 0x0200 | Refusal::StorageFailed as u16);
}

#[test]
fn the_ds404_objects_zero_and_tare_by_signature() {
    let mut rig = Rig::new(&STANDARD, &[]);
    assert_eq!(rig.load("1").download(0x6125, 1, signature(b"tara")), Err(Abort::InvalidValue));
    rig.download(0x6125, 1, signature(b"zero")).unwrap();
    assert_eq!(rig.download(0x6139, 1, signature(b"tara")), Err(Abort::DeviceState));
    rig.load("3").download(0x6139, 1, signature(b"tara")).unwrap();
    assert_eq!(
        [0x9130, 0x9140, 0x6131, 0x6132].map(|index| rig.upload(index, 1)),
        [200, 0, 0x0002_0000, 2]
    );
}

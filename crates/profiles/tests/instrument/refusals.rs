//! What a master is refused has no effect, and no description file leads it to spoil a calibration.

use tarebus_base::storage::{Failure, Key};
use tarebus_core::{Command, Quantity, Reading};
use tarebus_device::dictionary::{self, DataType};
use tarebus_modbus::Functions;
use tarebus_profiles::{LAUMAS_W, ModbusMap, PROFILES, Point, Register, STANDARD, WT05};

use super::*;

#[test]
fn writing_every_default_of_a_fresh_device_leaves_a_calibrated_one_as_it_is() {
    for profile in PROFILES {
        let fresh = Rig::new(profile, &[]).device;
        let mut rig = Rig::new(profile, &[(Setting::DIVISION, 3), (Setting::SAMPLE_RATE, 200)]);
        let span = Command::CalibrateSpan("15 kg".parse().unwrap());
        assert!(rig.load("12.5").device.scale_mut().command(span).is_ok());
        let sealed = |rig: &Rig| {
            let all = Setting::all().filter(|it| it.is_metrological());
            all.map(|it| rig.device.scale().setting(it)).collect::<Vec<_>>()
        };
        let before = sealed(&rig);
        let entries =
            dictionary::objects(&fresh).flat_map(|it| dictionary::entries(&fresh, it.index));
        for (at, _) in entries.filter(|(_, it)| it.has_default() && it.access().is_writable()) {
            let default = Dictionary::read(&fresh, Link::CANOPEN, at).unwrap();
            Dictionary::write(&mut rig.device, Link::CANOPEN, at, &default).ok();
        }
        assert_eq!(sealed(&rig), before, "{}", profile.name());
    }
}

/// It holds nothing, and takes nothing.
struct Full;

impl storage::Medium for Full {
    fn read<'a>(&mut self, _: Key, _: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        Ok(None)
    }

    fn write(&mut self, _: Key, _: &[u8]) -> Result<(), Failure> {
        Err(Failure::Medium)
    }
}

impl Rig {
    fn fail_to_store(&mut self) {
        while storage::serve(self.device.storage().unwrap(), &mut Full, &mut [0; MAX_RECORD]) {}
        self.wait(1);
    }
}

#[test]
fn a_change_that_the_profile_cannot_save_is_undone() {
    let mut rig = Rig::new(&STANDARD, &[]).with_storage();
    assert!(rig.load("20").set(1002, &long(9000)).set(28, &long(2500)).put(10, &[101]).is_ok());
    assert_eq!(rig.long(0), 2500);
    rig.fail_to_store();
    assert_eq!((rig.word(9), rig.long(0), rig.long(28)), (0x010D, 2000, 2500));
    assert_eq!(rig.long(1002), 9000, "the capacity was written apart, and acknowledged");

    for (profile, register, value) in
        [(&WT05, 7, &[2][..]), (&WT05, 12, &[3]), (&LAUMAS_W, 38, &[0, 9])]
    {
        let mut rig = Rig::new(profile, &[]).with_storage();
        let before = rig.device.scale().settings().clone();
        assert!(matches!(rig.put(register, value), Ok(Progress::Pending(_))), "{register}");
        rig.fail_to_store();
        assert_eq!(rig.device.scale().settings(), &before);
    }
}

#[test]
fn a_wt05_has_its_calibration_back_with_its_number_of_channels() {
    let mut rig = Rig::new(&WT05, &[(Setting::CELLS, 4)]).with_storage();
    assert!(rig.load("40").set(29, &long(1200)).put(31, &[2]).is_ok());
    let calibrated = rig.store(true);
    assert!(rig.put(11, &[3]).is_ok() && !rig.store(true).is_calibrated());
    assert!(rig.put(11, &[4]).is_ok());
    assert_eq!((rig.store(true), rig.wait(2000).long(1)), (calibrated, 4800));
}

#[test]
fn a_preset_tare_that_waits_for_its_command_keeps_its_size() {
    let mut rig = Rig::new(&STANDARD, &[]);
    rig.set(30, &long(500)).set(1004, &long(9)).set(10, &[130]);
    assert_eq!((rig.long(30), rig.device.reading().get(Quantity::Tare)), (50, 50));
}

/// A scale with settings, but no outputs.
struct Plain(Weigher);

impl Scale for Plain {
    fn reading(&self) -> &Reading {
        self.0.reading()
    }

    fn command(&mut self, _: Command) -> Result<Progress, Refusal> {
        Err(Refusal::Unsupported)
    }

    fn setting(&self, setting: Setting) -> Option<i32> {
        self.0.setting(setting)
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        self.0.configure(changes)
    }
}

#[test]
fn a_write_is_refused_whole_for_its_outputs_or_for_its_settings() {
    const REGISTERS: &[Register] = &[
        Register::new(0, "Filter", DataType::U16, Point::Setting(Setting::FILTER)),
        Register::new(1, "Outputs", DataType::U16, Point::OutputsWord),
    ];
    static OWN: Profile =
        Profile::new("own").with_modbus(ModbusMap::new(REGISTERS, Functions::all()));
    let mut plain = Instrument::new(&OWN, Plain(Weigher::new(Settings::default())), Identity::TEST);
    assert!(Registers::write(&mut plain, Link::MODBUS, 0, &[7, 1]).is_err());
    assert_eq!(plain.scale().setting(Setting::FILTER), Some(4));

    let mut rig = Rig::new(&OWN, &[]);
    assert!(rig.put(0, &[70, 0x8001]).is_err());
    assert_eq!(rig.device.reading().get(Quantity::Outputs), 0);
}

use tarebus_profiles::WT05;

use super::*;

fn rig(cells: i32) -> Rig {
    Rig::new(&WT05, &[(Setting::CELLS, cells)])
}

impl Rig {
    fn weights(&self) -> Vec<i64> {
        (1..=self.upload(0x9130, 0) as u8).map(|sub| self.upload(0x9130, sub)).collect()
    }
}

#[test]
fn it_has_four_channels_or_eight() {
    assert_eq!(rig(2).load("10").weights(), [1000, 500, 500, 0, 0]);
    assert_eq!(rig(5).load("10").weights(), [1000, 200, 200, 200, 200, 200, 0, 0, 0]);
    assert_eq!(rig(4).download(0x2005, 6, signature(b"zero")), Err(Abort::NoSubIndex));
}

#[test]
fn a_channel_that_a_master_has_switched_off_is_no_fault() {
    let mut rig = rig(4);
    rig.download(0x2008, 1, 3).unwrap();
    rig.fault(Some(Fault::Broken(3))).load("0");
    assert_eq!(rig.upload(0x2009, 1), 0);
    assert!(!rig.device.scale().reading().status().contains(tarebus_core::Status::CELL_FAULT));
}

#[test]
fn a_channel_that_the_builder_has_not_counted_is_a_fault() {
    let mut rig = rig(1);
    rig.device.sample(&tarebus_core::Sample::new(rig.now, [1000; 4]));
    assert_eq!(rig.upload(0x2009, 1), 0b1110);
}

#[test]
fn status_and_emergencies_follow_the_load_and_name_the_cell() {
    let mut rig = rig(4);
    for (load, status, errors) in
        [("0.19", 0x10, 0), ("0.2", 0, 0), ("-0.21", 0x04, 0), ("100.1", 0x02, 0b10)]
    {
        assert_eq!(
            (rig.load(load).upload(0x6150, 1), rig.device.errors()),
            (status, errors),
            "{load}"
        );
    }
    rig.load("5").fault(Some(Fault::Broken(2))).download(0x61A1, 1, 2).unwrap();
    assert_eq!(
        (rig.upload(0x6150, 1), rig.upload(0x2009, 1), rig.device.errors()),
        (0x09, 0b100, 0b01)
    );
}

#[test]
fn a_new_capacity_picks_the_division_and_calibrates_by_data_sheet() {
    let mut rig = rig(4);
    rig.load("10").download(0x2001, 1, 3000).unwrap();
    assert_eq!(
        [0x2001, 0x2003, 0x6132, 0x9130].map(|index| rig.upload(index, 1)),
        [3000, 11, 1, 3000]
    );
    rig.download(0x2002, 1, 3.0_f32.to_bits().into()).unwrap();
    assert_eq!([rig.upload(0x9130, 1), rig.upload(0x2002, 1)], [2000, 3.0_f32.to_bits().into()]);
    for bad in [0.49, 4.01, f32::NAN] {
        assert_eq!(rig.download(0x2002, 1, bad.to_bits().into()), Err(Abort::InvalidValue));
    }
}

#[test]
fn cells_are_calibrated_by_signature_and_writing_back_the_data_sheet_does_not_undo_it() {
    let mut rig = rig(4);
    rig.load("4").download(0x2005, 1, signature(b"zero")).unwrap();
    rig.load("44").download(0x200A, 1, 1200).unwrap();
    assert_eq!(rig.download(0x2004, 1, signature(b"zero")), Err(Abort::InvalidValue));
    rig.download(0x2004, 1, signature(b"span")).unwrap();
    assert_eq!(rig.weights(), [4800, 1200, 1200, 1200, 1200]);
    rig.wait(1000).download(0x200A, 1, 1500).unwrap();
    rig.download(0x2004, 3, signature(b"span")).unwrap();
    rig.wait(1000).download(0x2005, 5, signature(b"zero")).unwrap();
    rig.download(0x2001, 1, 100).unwrap();
    rig.download(0x2002, 1, 2.0_f32.to_bits().into()).unwrap();
    assert_eq!(rig.wait(1000).weights(), [3900, 1200, 1500, 1200, 0]);
}

#[test]
fn the_rate_is_one_of_five() {
    let mut rig = rig(1);
    rig.download(0x6114, 1, 4).unwrap();
    assert_eq!(
        (rig.upload(0x6114, 1), rig.device.scale().setting(Setting::SAMPLE_RATE)),
        (4, Some(800))
    );
    assert_eq!(rig.download(0x6114, 1, 5), Err(Abort::TooHigh));
}

impl Rig {
    fn registers(&self) -> Vec<u16> {
        self.image().as_chunks().0.iter().map(|&bytes| u16::from_be_bytes(bytes)).collect()
    }

    fn cycle(&mut self, outputs: [u16; 11]) -> &mut Self {
        self.device
            .write_outputs(Link::CANOPEN, PLAIN, outputs.map(u16::to_be_bytes).as_flattened())
            .unwrap();
        self
    }
}

#[test]
fn the_cyclic_image_has_the_registers_of_the_manual() {
    let four =
        [1, 0xFFFF, 0xFFF0, 0xFFFC, 0xFFFC, 0xFFFC, 0xFFFC, 4, 20_000, 0, 100, 4, 6, 0, 0, 0, 1];
    assert_eq!(rig(4).load("-0.16").registers()[1..], four[1..]);
    let mut rig = rig(8);
    assert_eq!(
        rig.load("80").registers()[..12],
        [1, 0, 8000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 4]
    );
    let failed = rig.fault(Some(Fault::Silent)).registers();
    assert_eq!((failed[0], failed[17], failed.len()), (0x20, 0x0100, 21));
}

#[test]
fn cyclic_commands_take_their_values_from_the_image_and_are_saved() {
    let mut rig = rig(4).with_storage();
    rig.begin(PLAIN);
    let outputs = |command| [command, 0, 20_000, 2, 25_000, 0, 1000, 4, 6, 0, 0];
    assert_eq!(rig.cycle(outputs(4)).store(true).get(Setting::FILTER), Some(2));
    rig.cycle(outputs(5)).cycle(outputs(6)).cycle(outputs(8)).store(true);
    assert_eq!(rig.registers()[7..13], [2, 25_000, 0, 1000, 4, 6]);
    // The manual's example: 200 kg on each of four cells.
    rig.load("1").cycle(outputs(1)).load("81").cycle(outputs(2));
    assert_eq!(rig.wait(1000).registers()[1..4], [1, 14_464, 20_000]);
    assert_eq!(rig.cycle(outputs(0x32)).wait(1000).registers()[2..5], [60_000, 20_000, 0]);
}

#[test]
fn command_3_emulates_a_failed_cell_and_says_so() {
    let outputs = |command| [command, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let mut rig = rig(4);
    rig.begin(PLAIN);
    assert_eq!(rig.load("80").fault(Some(Fault::Broken(1))).registers()[..3], [0x20, 0, 0]);
    assert_eq!(rig.cycle(outputs(3)).wait(2000).registers()[..3], [0x05, 0, 8000]);
    assert_eq!(rig.cycle(outputs(0)).cycle(outputs(3)).wait(100).registers()[..3], [0x20, 0, 0]);
}

#[test]
fn the_image_is_big_endian_on_every_bus_unless_another_order_is_chosen() {
    let mut rig = rig(4);
    rig.load("80");
    for bus in [Bus::Ethercat, Bus::EthernetIp, Bus::Profinet, Bus::Profibus] {
        assert_eq!(rig.inputs(Image::new(bus))[..6], [0, 1, 0, 0, 0x1F, 0x40], "{bus}");
    }
    rig.device = rig.device.with_byte_order(ByteOrder::Little);
    assert_eq!(rig.inputs(Image::new(Bus::Ethercat))[..6], [1, 0, 0, 0, 0x40, 0x1F]);
}

#[test]
fn writing_back_a_sensitivity_that_reads_rounded_keeps_the_calibration() {
    let mut rig = rig(1);
    rig.download(0x2002, 1, 1.99918_f32.to_bits().into()).unwrap();
    rig.load("10").set(29, &[0, 2000, 2]);
    let read = rig.word(8);
    assert_eq!((read, rig.set(8, &[read]).wait(1000).long(1)), (19_991, 2000));
    rig.begin(PLAIN).cycle([5, 0, 0, 0, read, 0, 0, 0, 0, 0, 0]);
    assert_eq!(rig.wait(1000).long(1), 2000);
    assert_eq!(rig.set(8, &[read + 1]).wait(1000).long(1), 1000);
}

#[test]
fn a_capacity_that_no_division_code_fits_is_refused() {
    let mut rig = rig(4);
    assert_eq!(rig.put(9, &long(500_001)), Err(Exception::IllegalValue));
    assert_eq!(rig.set(9, &long(500_000)).word(12), 17);
}

#[test]
fn an_address_that_modbus_cannot_have_is_refused() {
    let mut rig = rig(4);
    assert_eq!(rig.put(14, &[248]), Err(Exception::IllegalValue));
    assert_eq!(rig.set(14, &[247]).word(14), 247);
}

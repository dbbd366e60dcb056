use tarebus_canopen::{Config, Eds, Frame, Node, NodeId, Pdo};
use tarebus_core::{Command, Division, Quantity, Reading, Sample, Unit, setting::AnalogRange};
use tarebus_device::dictionary::{DataType, Entry, Object, Objects, Place};
use tarebus_profiles::{
    AddedObjects, LAUMAS_W, ModbusMap, PROFILES, Point, Register, STANDARD, standard::StatusWord,
};

use super::*;

struct Temperature<const INDEX: u16>(i16);

impl<const INDEX: u16> Objects for Temperature<INDEX> {
    type Key = ();

    fn objects(&self) -> &'static [Object<()>] {
        const { &[Object::variable(INDEX, Entry::input("Temperature", DataType::I16), ())] }
    }

    fn get(&self, (): (), _: Place) -> Value<'_> {
        self.0.into()
    }
}

impl<const INDEX: u16> AddedObjects for Temperature<INDEX> {}

struct Valve(u8);

impl Objects for Valve {
    type Key = ();

    fn objects(&self) -> &'static [Object<()>] {
        const { &[Object::variable(0x5000, Entry::output("Valve", DataType::U8), ())] }
    }

    fn get(&self, (): (), _: Place) -> Value<'_> {
        self.0.into()
    }

    fn set(&mut self, (): (), _: Place, value: Value<'_>) -> Result<Progress, Abort> {
        self.0 = value.integer()?;
        Ok(Progress::Done)
    }
}

impl AddedObjects for Valve {
    fn master_lost(&mut self, _: Link) {
        self.0 = 0;
    }
}

#[test]
fn an_added_output_hears_that_its_master_has_stopped_or_reset_the_node() {
    for (start, end) in [(0x01, 0x02), (0x80, 0x81)] {
        let mut device = Rig::new(&STANDARD, &[]).device.with_objects(Valve(0));
        let mut node: Node = Node::new(NodeId::new(1).unwrap(), &device).unwrap();
        let mut send = |id, data: &[u8]| {
            while node.poll(Instant::ZERO, &mut device).is_some() {}
            node.receive(Instant::ZERO, &Frame::data_frame(id, data).unwrap(), &mut device);
            device.objects().0
        };
        send(0, &[start, 1]);
        assert_eq!(send(0x601, &[0x2F, 0, 0x50, 0, 1, 0, 0, 0]), 1);
        assert_eq!(send(0, &[end, 1]), 0);
    }
}

#[test]
fn an_added_object_is_in_sdo_pdo_and_eds_of_every_profile() {
    const PDOS: &[Pdo] = &[Pdo::new(&[Address::new(0x5000, 0)])];
    let config = Config::new(NodeId::new(1).unwrap()).self_starting().with_transmit_pdos(PDOS);
    for profile in PROFILES {
        let mut device = Rig::new(profile, &[]).device.with_objects(Temperature::<0x5000>(0));
        assert!(
            Eds::new(config, &device)
                .unwrap()
                .to_string()
                .contains("[5000]\nParameterName=Temperature")
        );
        let mut node: Node = Node::new(config, &device).unwrap();
        while node.poll(Instant::ZERO, &mut device).is_some() {}

        device.objects_mut().0 = 215;
        let pdo = node.poll(Instant::ZERO, &mut device).unwrap();
        assert_eq!(Some(pdo), Frame::data_frame(pdo.can_id(), &[215, 0]));
        node.receive(
            Instant::ZERO,
            &Frame::data_frame(0x601, &[0x40, 0, 0x50, 0, 0, 0, 0, 0]).unwrap(),
            &mut device,
        );
        assert_eq!(
            node.poll(Instant::ZERO, &mut device),
            Frame::data_frame(0x581, &[0x4B, 0, 0x50, 0, 215, 0, 0, 0])
        );
    }
}

#[test]
fn an_added_object_cannot_take_a_profiles_index() {
    let device = Rig::new(&STANDARD, &[]).device.with_objects(Temperature::<0x9130>(0));
    let error = Node::<4>::new(NodeId::new(1).unwrap(), &device).unwrap_err();
    assert_eq!(error.to_string(), "9130h:00 (Temperature) is declared twice");
}

struct OwnScale(Reading);

impl Scale for OwnScale {
    fn reading(&self) -> &Reading {
        &self.0
    }

    fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        (command == Command::Tare)
            .then(|| self.0.set_tare(1234))
            .map(|()| Progress::Done)
            .ok_or(Refusal::Unsupported)
    }
}

#[test]
fn a_scale_with_two_methods_gets_both_buses() {
    let mut reading = Reading::new(Division::from_code(6).unwrap(), Unit::Kilogram);
    reading.update(Instant::ZERO, 1234, Status::STABLE);
    let mut device = Instrument::new(&STANDARD, OwnScale(reading), Identity::TEST);
    assert_eq!(Registers::write(&mut device, Link::MODBUS, 10, &[7]), Ok(Progress::Done));
    assert_eq!(
        Registers::write(&mut device, Link::MODBUS, 1020, &[0, 3]),
        Err(Exception::IllegalValue)
    );

    let read = |index| {
        Dictionary::read(&device, Link::CANOPEN, Address::new(index, 1)).map(|data| data.to_vec())
    };
    assert_eq!(
        [read(0x9130), read(0x9140), read(0x3064)],
        [Ok(vec![0xD2, 4, 0, 0]), Ok(vec![0; 4]), Err(Abort::NoObject)]
    );
    assert!(Node::<4>::new(NodeId::new(1).unwrap(), &device).is_ok());
}

#[test]
fn a_scale_without_settings_is_shown_with_its_own_division_and_unit() {
    let mut reading = Reading::new(Division::new(5.into()).unwrap(), Unit::Pound);
    reading.update(Instant::ZERO, 50_000, Status::STABLE);
    let read = |profile, reading, address| {
        let (mut device, mut word) =
            (Instrument::new(profile, OwnScale(reading), Identity::TEST), [0]);
        let table = tarebus_modbus::Table::HoldingRegisters;
        Registers::read(&mut device, Link::MODBUS, table, address, &mut word).unwrap();
        word[0]
    };
    // The manual's codes for pounds, and for a division of 5.
    assert_eq!(read(&LAUMAS_W, reading, 13), 0x0304);

    let mut device = Instrument::new(&STANDARD, OwnScale(reading), Identity::TEST);
    let pounds = Unit::Pound.code();
    let unit = Address::new(0x3000 + Setting::UNIT.number(), 0);
    assert_eq!(*Dictionary::read(&device, Link::CANOPEN, unit).unwrap(), pounds.to_le_bytes());
    let mut exchange = [0; 2];
    let ask = [10_000 + Setting::UNIT.number()];
    assert_eq!(Registers::write(&mut device, Link::MODBUS, 10, &ask), Ok(Progress::Done));
    let table = tarebus_modbus::Table::HoldingRegisters;
    Registers::read(&mut device, Link::MODBUS, table, 4, &mut exchange).unwrap();
    assert_eq!(exchange, [0, pounds as u16]);

    let status = |reading| StatusWord::from_bits_retain(read(&STANDARD, reading, 6));
    assert_eq!(status(reading), StatusWord::VALID | StatusWord::STABLE);
    reading.set_tare(100);
    reading.update(Instant::ZERO, 50_000, Status::STABLE | Status::ADC_FAULT);
    assert_eq!(status(reading), StatusWord::NET | StatusWord::ADC_FAULT);
}

#[test]
fn what_an_own_profiles_commands_set_is_let_go_when_the_master_falls_silent() {
    const CLOSE: Point =
        Point::Trigger([1, 0, 0, 0], |_| Command::SetOutputs { closed: 1, force: true });
    const FULL: Point = Point::Trigger([1, 0, 0, 0], |_| Command::SetAnalog(Some(10_000)));
    const REGISTERS: &[Register] = &[
        Register::new(0, "Close", DataType::U16, CLOSE),
        Register::new(1, "Full", DataType::U16, FULL),
    ];
    static OWN: Profile = Profile::new("own")
        .with_modbus(ModbusMap::new(REGISTERS, tarebus_modbus::Functions::all()));
    let state =
        |rig: &mut Rig| (rig.device.reading().get(Quantity::Outputs), rig.device.scale().analog());
    for register in [0, 1] {
        let mut rig = Rig::new(&OWN, &[(Setting::ANALOG_RANGE, AnalogRange::Current4To20.code())]);
        let before = state(&mut rig);
        assert_ne!(state(rig.set(register, &[1]).wait(100)), before);
        assert_eq!(state(rig.wait(60_000)), before);
    }
}

#[test]
fn a_sample_from_the_future_does_not_put_off_a_masters_time_out() {
    let mut rig = Rig::new(&STANDARD, &[]);
    rig.device.sample(&Sample::new(rig.now + Duration::from_millis(3_600_000), [0]));
    rig.device.poll(rig.now);
    assert_eq!(rig.set(11, &[0x8001]).device.reading().get(Quantity::Outputs), 1);
    rig.device.poll(rig.now + Duration::from_millis(60_000));
    assert_eq!(rig.device.reading().get(Quantity::Outputs), 0);
}

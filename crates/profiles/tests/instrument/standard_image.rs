//! The types of the standard process image, held against the image of a running instrument.

use tarebus_profiles::{
    STANDARD,
    standard::{
        InputImage, Inputs, IoWord, OutputImage, StatusWord,
        zerocopy::{self, BigEndian, FromBytes, IntoBytes, LittleEndian},
    },
};

use super::*;

const TARE: u16 = 7;
const WRITE_SETPOINT_1: u16 = 93;
const READ_SETPOINT_1: u16 = 90;
const NO_SUCH_COMMAND: u16 = 999;

/// Runs a scale by the two types alone. No two fields have the same value, so none can stand in
/// for another.
fn command_a_scale<O: zerocopy::ByteOrder>(bus: Bus, order: ByteOrder) {
    let (mut rig, image) = (Rig::new(&STANDARD, &[]), Image::new(bus));
    let wanted = IoWord::IO_2 | IoWord::IO_8;
    let send = |rig: &mut Rig, command, exchange| {
        let outputs = OutputImage::<O>::new(command)
            .with_outputs(wanted | IoWord::OVERRIDE)
            .with_exchange(exchange);
        rig.send(image, outputs.as_bytes()).wait(100);
    };
    send(rig.load("2.5"), 0, 0);
    send(&mut rig, TARE, 0);
    send(rig.load("1"), WRITE_SETPOINT_1, 1234);
    send(&mut rig, READ_SETPOINT_1, 0);
    send(&mut rig, NO_SUCH_COMMAND, 0);
    rig.device.scale_mut().set_inputs(rig.now, 0b101);

    let bytes = rig.wait(100).inputs(image);
    let (found, _) = InputImage::<O>::ref_from_prefix(&bytes).unwrap();
    assert_eq!((found.gross(), found.net(), found.exchange()), (100, -150, 1234));
    assert_eq!(
        found.status() - StatusWord::PULSE,
        StatusWord::VALID | StatusWord::STABLE | StatusWord::NET | StatusWord::NET_NEGATIVE
    );
    assert_eq!((found.inputs(), found.outputs()), (IoWord::IO_1 | IoWord::IO_3, wanted));
    assert_eq!((found.finished_commands(), found.result_code()), (4, 1));

    let values = Inputs::from_bytes(bytes.first_chunk().unwrap(), order);
    assert_eq!(InputImage::<O>::from(values).as_bytes(), found.as_bytes());
}

#[test]
fn the_image_types_command_and_read_a_scale_in_little_endian_order() {
    command_a_scale::<LittleEndian>(Bus::Ethercat, ByteOrder::Little);
}

#[test]
fn the_image_types_command_and_read_a_scale_in_big_endian_order() {
    command_a_scale::<BigEndian>(Bus::Profinet, ByteOrder::Big);
}

#[test]
fn the_input_image_is_read_from_a_longer_frame_but_not_from_a_shorter_one() {
    let (_, rest) = InputImage::<BigEndian>::ref_from_prefix(&[0; 25][1..]).unwrap();
    assert_eq!(rest.len(), 4);
    assert!(InputImage::<BigEndian>::ref_from_prefix(&[0; 19]).is_err());
}

#[test]
fn the_output_image_gives_back_what_a_master_has_sent() {
    let image = OutputImage::<BigEndian>::ref_from_bytes(&[1, 2, 0x81, 4, 0xFF, 0xFF, 0xFF, 0xFE]);
    let image = image.unwrap();
    assert_eq!((image.command(), image.outputs().bits(), image.exchange()), (0x0102, 0x8104, -2));
}

//! A node that leaves services out.

use std::mem::MaybeUninit;

use tarebus_canopen::{Eds, Node, Options};

use crate::{Bus, NOTHING, config};

const LEAN: Options = Options::ALL
    .without_lss()
    .without_block_transfer()
    .without_guarding()
    .without_sync_producer()
    .without_names();

fn booted(options: &'static Options) -> Bus {
    let mut bus = Bus::unbooted(config());
    bus.node =
        Node::new_in(&mut MaybeUninit::uninit(), config(), options, &bus.tank).unwrap().clone();
    assert_eq!(bus.drain(), ["705#00"]);
    bus
}

#[test]
fn each_service_that_is_left_out_is_refused_as_the_standard_says() {
    let (mut full, mut lean) = (booted(&Options::ALL), booted(&LEAN));

    for bus in [&mut full, &mut lean] {
        bus.send("7E5#0401000000000000");
    }
    assert_eq!(full.send("7E5#5E00000000000000"), ["7E4#5E05000000000000"]);
    assert_eq!(lean.send("7E5#5E00000000000000"), NOTHING);

    assert_eq!((full.send("705#R"), lean.send("705#R")), (vec!["705#7F".into()], vec![]));
    assert_eq!((full.read(0x100C, 0), lean.read(0x100C, 0)), (Ok(0), Err(0x0602_0000)));

    assert_eq!(full.write(0x1005, 0, 0x4000_0080), Ok(()));
    assert_eq!(lean.write(0x1005, 0, 0x4000_0080), Err(0x0609_0030));

    for block_request in [0xA4, 0xC4] {
        assert_eq!(lean.expedited(block_request, 0x1017, 0, 16), Err(0x0504_0001));
    }
    assert_eq!(full.expedited(0xA4, 0x1017, 0, 16), Ok(2));
}

#[test]
fn the_rest_works_as_ever() {
    let mut bus = booted(&LEAN);
    bus.configure(&[(0x1017, 0, 100), (0x1800, 2, 1)]);
    assert_eq!(bus.wait(100), ["705#7F"]);
    assert_eq!(bus.send("000#0105"), ["705#05"]);
    assert_eq!(bus.send("080#"), ["185#07000000"]);
}

#[test]
fn the_eds_lists_what_the_node_has_and_keeps_the_names() {
    let mut bus = booted(&LEAN);
    let full = Eds::new(config(), &bus.tank).unwrap().to_string();
    let lean = Eds::new(config(), &bus.tank).unwrap().with_options(&LEAN).to_string();
    assert!(full.contains("LSS_Supported=1") && lean.contains("LSS_Supported=0"));
    assert!(lean.contains("ParameterName=Producer heartbeat time"));
    for index in 0x1000..0x2000 {
        let is_there = bus.read(index, 0) != Err(0x0602_0000);
        assert_eq!(lean.contains(&format!("[{index:04X}]")), is_there, "{index:04X}h");
    }
}

//! A node skips the TPDOs whose values a sample cannot have changed. It must never skip one wrongly.

use tarebus_base::{Duration, Instant};
use tarebus_canopen::{Config, Frame, Node, NodeId, Pdo};
use tarebus_core::{Command, Sample, Scale, Setting, Settings, Weigher};
use tarebus_device::{
    Device, Identity, Link,
    dictionary::{self, Address, Dictionary, Direction},
};
use tarebus_profiles::{Instrument, STANDARD};

fn instrument() -> Instrument {
    let mut settings = Settings::default();
    settings.change([(Setting::CELLS, 2), (Setting::SETPOINT, 30)]).unwrap();
    settings.calibrate_by_numbers(0, 10_000.into()).unwrap();
    Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST)
}

#[test]
fn a_tpdo_follows_every_object_that_it_can_carry() {
    let model = instrument();
    let entries = dictionary::objects(&model).flat_map(|it| dictionary::entries(&model, it.index));
    let mappable: Vec<Address> = entries
        .filter_map(|(at, entry)| (entry.direction() == Some(Direction::Transmit)).then_some(at))
        .collect();
    assert!(mappable.len() > 40);

    for address in mappable {
        let pdos = vec![Pdo::new(vec![address].leak())].leak();
        let config = Config::new(NodeId::new(1).unwrap()).self_starting().with_transmit_pdos(pdos);
        let mut scale = instrument();
        let mut node: Node = Node::new(config, &scale).unwrap();
        let (mut now, mut last_sent) = (Instant::ZERO, None);
        for step in 0..500 {
            now += Duration::from_millis(10);
            // The load rests, moves from one cell to the other, rises, and rests. Then the ADC stops.
            let shift = (step - 100).clamp(0, 50) * 20;
            let load = (step - 200).clamp(0, 50) * 100 + step * 7 % 11;
            if step < 420 {
                scale.sample(&Sample::new(now, [1000 + load - shift, shift + step % 3]));
            }
            match step {
                50 => scale.scale_mut().set_inputs(now, 1),
                400 => assert!(scale.scale_mut().command(Command::Tare).is_ok()),
                _ => {}
            }
            scale.poll(now);
            let frames = std::iter::from_fn(|| node.poll(now, &mut scale));
            last_sent = frames.filter(|frame| frame.can_id() == 0x481).last().or(last_sent);
            let value = scale.read(Link::CANOPEN, address).unwrap();
            assert_eq!(last_sent, Frame::data_frame(0x481, &value), "{address} at step {step}");
        }
    }
}

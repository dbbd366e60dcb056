use tarebus_core::setting::{InputFunction, OutputFunction, Polarity, Source};

use super::*;

/// Whether the first output is closed after each load, in divisions.
fn switching(changes: &[(Setting, i32)], loads: &[i32]) -> String {
    let mut bench = Bench::new(&[&[(Setting::FILTER, 0)], changes].concat());
    loads.iter().map(|load| (bench.hold(load * D).get(Quantity::Outputs) & 1).to_string()).collect()
}

#[test]
fn a_setpoint_switches_with_hysteresis_on_the_side_of_its_polarity() {
    let loads = [99, 100, 90, 89, 99, -100, -90, -89];
    for (polarity, expected) in [
        (Polarity::Both, "01100110"),
        (Polarity::Positive, "01100000"),
        (Polarity::Negative, "00000110"),
    ] {
        let changes = [
            (Setting::SETPOINT, 100),
            (Setting::HYSTERESIS, 10),
            (Setting::OUTPUT_POLARITY, polarity.code()),
        ];
        assert_eq!(switching(&changes, &loads), expected);
    }
}

#[test]
fn a_setpoint_of_zero_switches_only_if_it_is_told_to() {
    let loads = [0, 2, 3, 1, 0, -2, -3];
    assert_eq!(switching(&[], &loads), "0000000");
    for (polarity, expected) in [
        (Polarity::Both, "1100110"),
        (Polarity::Positive, "1111110"),
        (Polarity::Negative, "1100111"),
    ] {
        let changes = [
            (Setting::OUTPUT_AT_ZERO, 1),
            (Setting::HYSTERESIS, 2),
            (Setting::OUTPUT_POLARITY, polarity.code()),
        ];
        assert_eq!(switching(&changes, &loads), expected);
    }
}

#[test]
fn each_class_has_setpoints_of_its_own() {
    let setpoints = [(Setting::SETPOINT, 100), (Setting::setpoint(12, 0), 200)];
    for (class, expected) in [(1, "011"), (2, "000"), (12, "001")] {
        let changes = [&setpoints[..], &[(Setting::SETPOINT_CLASS, class)]].concat();
        assert_eq!(switching(&changes, &[99, 199, 200]), expected);
    }
}

#[test]
fn a_setpoint_can_watch_the_net_weight() {
    let mut bench =
        Bench::new(&[(Setting::SETPOINT, 100), (Setting::OUTPUT_SOURCE, Source::Net.code())]);
    assert_eq!(bench.hold(500 * D).get(Quantity::Outputs), 1);
    bench.run(Command::Tare).unwrap();
    assert_eq!(bench.get(Quantity::Outputs), 0);
    assert_eq!(bench.hold(600 * D).get(Quantity::Outputs), 1);
}

#[test]
fn without_a_valid_weight_every_contact_that_follows_it_is_open() {
    let function =
        |output, function: OutputFunction| (Setting::OUTPUT_FUNCTION.nth(output), function.code());
    let mut bench = Bench::new(&[
        (Setting::SETPOINT, 100),
        (Setting::OUTPUT_INVERTED, 1),
        function(1, OutputFunction::Stable),
        function(2, OutputFunction::Alarm),
    ]);
    assert_eq!(bench.get(Quantity::Outputs), 0b111);
    assert_eq!(bench.step(50 * D).step(50 * D).get(Quantity::Outputs), 0b101);
    bench.scale.poll(bench.now + Duration::from_millis(1000));
    assert_eq!(bench.get(Quantity::Outputs), 0);
}

#[test]
fn a_master_sets_its_own_outputs_and_the_others_only_by_force() {
    let mut bench = Bench::new(&[
        (Setting::SETPOINT, 1),
        (Setting::OUTPUT_FUNCTION.nth(1), OutputFunction::Master.code()),
    ]);
    bench.hold(5 * D).run(Command::SetOutputs { closed: 0b110, force: false }).unwrap();
    assert_eq!(bench.get(Quantity::Outputs), 0b011);
    bench.run(Command::SetOutputs { closed: 0b100, force: true }).unwrap();
    assert_eq!(bench.get(Quantity::Outputs), 0b100);
}

impl Bench {
    fn with_input(function: InputFunction, load: i32) -> Self {
        let mut bench = Self::new(&[(Setting::INPUT_FUNCTION, function.code())]);
        bench.hold(load);
        bench
    }

    fn press(&mut self, millis: u64, load: i32) -> &mut Self {
        self.scale.set_inputs(self.now, 1);
        (0..millis / 10).for_each(|_| _ = self.step(load));
        self.scale.set_inputs(self.now, 0);
        self
    }
}

#[test]
fn a_press_tares_and_three_seconds_go_back_to_gross() {
    let mut bench = Bench::with_input(InputFunction::NetGross, 500 * D);
    assert!(!bench.press(10, 500 * D).has(Status::NET), "a bounce");
    assert!(!bench.press(1500, 500 * D).has(Status::NET));
    assert!(bench.press(300, 500 * D).has(Status::NET));
    assert!(bench.press(2900, 500 * D).has(Status::NET));
    assert!(!bench.press(3100, 500 * D).has(Status::NET));
}

#[test]
fn a_contact_that_bounces_on_both_edges_is_pressed_once() {
    use InputFunction::{Print, Transmit, Weigh};
    for function in [Print, Transmit, Weigh] {
        let mut bench = Bench::with_input(function, 500 * D);
        // Each level with its milliseconds.
        for (level, millis) in [(1, 2), (0, 1), (1, 300), (0, 3), (1, 15), (0, 15), (1, 2), (0, 0)]
        {
            bench.scale.set_inputs(bench.now, level);
            bench.now += Duration::from_millis(millis);
        }
        bench.hold(900 * D);
        let presses = match function {
            Print => bench.get(Quantity::PrintRequests),
            Transmit => bench.get(Quantity::TransmitRequests),
            _ => bench.scale.records().unwrap().totals().count() as i32,
        };
        assert_eq!((presses, bench.get(Quantity::Inputs)), (1, 0), "{function:?}");
    }
}

#[test]
fn an_input_does_not_cancel_another_s_waiting_command() {
    let mut bench = Bench::new(&[
        (Setting::INPUT_FUNCTION, InputFunction::Tare.code()),
        (Setting::INPUT_FUNCTION.nth(1), InputFunction::ClearPeak.code()),
    ]);
    bench.step(500 * D).step(500 * D).step(500 * D);
    bench.scale.set_inputs(bench.now, 0b11);
    assert_eq!(bench.hold(500 * D).get(Quantity::Tare), 500);
}

#[test]
fn a_press_for_zero_waits_until_the_load_rests() {
    let mut bench = Bench::with_input(InputFunction::Zero, 0);
    assert_ne!(bench.press(100, 50 * D).gross(), Some(0));
    assert_eq!(bench.hold(50 * D).gross(), Some(0));
}

#[test]
fn the_other_inputs_set_what_an_application_reads() {
    let mut bench = Bench::with_input(InputFunction::Peak, 900 * D);
    bench.hold(200 * D).scale.set_inputs(Instant::ZERO, 1);
    assert!(bench.hold(300 * D).hold(0).has(Status::SHOW_PEAK));
    assert_eq!(bench.get(Quantity::Peak), 300);

    assert_eq!(
        Bench::with_input(InputFunction::Print, 0).press(100, 0).get(Quantity::PrintRequests),
        1
    );
    assert_eq!(
        Bench::with_input(InputFunction::Transmit, 0).press(100, 0).get(Quantity::TransmitRequests),
        1
    );
    for (function, flag, when_closed) in [
        (InputFunction::Limit, Status::LIMIT_OPEN, false),
        (InputFunction::Coefficient, Status::SHOW_COEFFICIENT, true),
    ] {
        let mut bench = Bench::with_input(function, 0);
        assert_eq!(bench.has(flag), !when_closed);
        bench.scale.set_inputs(bench.now, 1);
        assert_eq!(bench.has(flag), when_closed);
    }
}

use tarebus_core::{
    Level,
    setting::{AnalogRange, AnalogSource},
};

use super::*;

fn with_range(range: AnalogRange, changes: &[(Setting, i32)]) -> Bench {
    Bench::new(&[&[(Setting::ANALOG_RANGE, range.code())], changes].concat())
}

impl Bench {
    /// In microamperes or millivolts, for a load in divisions.
    fn level(&mut self, load: i32) -> i32 {
        let (Level::Nanoamperes(level) | Level::Microvolts(level)) =
            self.hold(load * D).scale.analog().unwrap();
        level / 1000
    }
}

#[test]
fn each_range_spans_the_capacity() {
    for (range, levels) in [
        (AnalogRange::Current4To20, [4000, 8000, 20_000]),
        (AnalogRange::Current0To20, [0, 5000, 20_000]),
        (AnalogRange::Voltage0To10, [0, 2500, 10_000]),
        (AnalogRange::Voltage0To5, [0, 1250, 5000]),
        (AnalogRange::Bipolar10, [-10_000, -5000, 10_000]),
        (AnalogRange::Bipolar5, [-5000, -2500, 5000]),
    ] {
        let mut bench = with_range(range, &[]);
        assert_eq!([0, 2500, 10_000].map(|load| bench.level(load)), levels, "{range}");
        let is_current = matches!(bench.scale.analog(), Some(Level::Nanoamperes(_)));
        assert_eq!(is_current, range.name().ends_with("mA"));
    }
    assert_eq!(Bench::new(&[]).scale.analog(), None);
}

#[test]
fn no_valid_weight_gives_the_level_of_a_fault_and_no_fault_that_of_a_weight() {
    let ends = [(Setting::ANALOG_ZERO, 6000), (Setting::ANALOG_FULL, 2000)];
    let mut bench = with_range(AnalogRange::Current4To20, &ends);
    let levels = [0, 2000, 5000, 9000, 10_010].map(|load| bench.level(load));
    assert_eq!(levels, [20_500, 20_000, 8000, 3800, 22_000]);
    bench.scale.poll(Instant::NEVER);
    assert_eq!(bench.scale.analog(), Some(Level::Nanoamperes(3_500_000)));
}

#[test]
fn a_custom_line_can_bend_and_follow_the_net_weight() {
    let mut bench = with_range(
        AnalogRange::CustomVoltage,
        &[(Setting::ANALOG_SOURCE, AnalogSource::Net.code()), (Setting::ANALOG_MIDDLE, 1000)],
    );
    let volts =
        (0..).zip([0, 1, 5, 8, 9]).map(|(n, it)| (Setting::ANALOG_LEVEL.nth(n), it * 10_000));
    bench.set(&volts.collect::<Vec<_>>()).must(Command::PresetTare(kg("1")));
    assert_eq!([0, 600, 1100, 4100].map(|load| bench.level(load)), [1000, 3000, 5000, 6000]);
}

#[test]
fn a_test_level_overrides_the_weight_and_is_flagged() {
    let mut bench = with_range(AnalogRange::Current4To20, &[]);
    assert_eq!(bench.run(Command::SetAnalog(Some(10_001))), Err(Refusal::OutOfRange));
    assert_eq!(bench.must(Command::SetAnalog(Some(5000))).level(0), 12_000);
    assert!(bench.has(Status::ANALOG_TEST));
    assert!(
        !bench
            .set(&[(Setting::ANALOG_SOURCE, AnalogSource::Master.code())])
            .has(Status::ANALOG_TEST)
    );
    assert_eq!(bench.must(Command::SetAnalog(None)).level(0), 3500);
}

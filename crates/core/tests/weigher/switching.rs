//! The outputs' further conditions, and the kinds of zero, tare and peak.

use tarebus_core::setting::{InputFunction, OutputFunction, PeakMode, Source, TareMode};

use super::*;

impl Bench {
    /// The samples, of 200 with this load, at which the outputs change.
    fn switchings(&mut self, load: i32) -> Vec<usize> {
        let changes =
            |_: &usize| self.get(Quantity::Outputs) != self.step(load).get(Quantity::Outputs);
        (0..200).filter(changes).collect()
    }
}

#[test]
fn a_setpoint_can_wait_for_rest_or_a_delay_and_can_be_a_pulse() {
    let with = |changes: &[_]| {
        Bench::new(&[(Setting::FILTER, 0), (Setting::SETPOINT, 100)])
            .set(changes)
            .switchings(200 * D)
    };
    assert_eq!(with(&[]), [1]);
    assert_eq!(with(&[(Setting::OUTPUT_DELAY, 300), (Setting::OUTPUT_PULSE, 500)]), [31, 81]);
    assert!(matches!(with(&[(Setting::OUTPUT_WHEN_STABLE, 1)])[..], [50..70]));
}

#[test]
fn a_release_weight_takes_the_place_of_the_hysteresis() {
    let changes = [(Setting::SETPOINT, 100), (Setting::RELEASE, 40), (Setting::OUTPUT_RELEASES, 1)];
    let mut bench = Bench::new(&changes);
    let closed =
        [99, 100, 41, 40].map(|load| bench.hold(load * D).hold(load * D).get(Quantity::Outputs));
    assert_eq!(closed, [0, 1, 1, 0]);
}

#[test]
fn outputs_follow_motion_zero_faults_keys_and_the_tare_and_can_be_disabled() {
    use OutputFunction::{Fault, Key, Motion, Zero};
    let mut bench = Bench::new(&[
        (Setting::OUTPUT_KEY.nth(3), InputFunction::Mode.code()),
        (Setting::INPUT_FUNCTION, InputFunction::Mode.code()),
        (Setting::OUTPUT_SOURCE.nth(4), Source::TaredNet.code()),
        (Setting::SETPOINT.nth(4), 50),
    ]);
    for (output, function) in (0..).zip([Motion, Zero, Fault, Key]) {
        bench.set(&[(Setting::OUTPUT_FUNCTION.nth(output), function.code())]);
    }
    assert_eq!(bench.get(Quantity::Outputs), 0b10);
    assert_eq!(bench.step(90 * D).step(90 * D).step(90 * D).get(Quantity::Outputs), 0b1);
    assert_eq!(bench.hold(90 * D).get(Quantity::Outputs), 0);
    bench.scale.set_inputs(bench.now, 1);
    assert_eq!(bench.must(Command::PresetTare(kg("0.1"))).get(Quantity::Outputs), 0b11000);
    assert_eq!(bench.must(Command::DisableOutputs(0b1000)).get(Quantity::Outputs), 0b10000);
    assert_eq!(bench.hold(20_000 * D).get(Quantity::Outputs), 0b100);
}

#[test]
fn a_moving_load_is_tared_in_haste_but_not_in_metric_mode() {
    for (metric, outcome) in [(0, Ok(())), (1, Err(Refusal::Unstable))] {
        let mut bench = Bench::new(&[(Setting::METRIC, metric)]);
        (0..20).for_each(|load| _ = bench.step(load * D));
        assert_eq!([Command::TareNow, Command::ZeroNow].map(|it| bench.run(it)), [outcome; 2]);
    }
}

#[test]
fn a_tare_can_be_barred_or_last_until_the_scale_is_empty_again() {
    let mut bench = Bench::new(&[(Setting::TARE, TareMode::UntilEmpty.code())]);
    bench.must(Command::PresetTare(kg("1")));
    assert_eq!([0, 500, 0].map(|load| bench.hold(load * D).get(Quantity::Tare)), [100, 100, 0]);
    bench.set(&[(Setting::TARE, TareMode::Off.code())]).hold(500 * D);
    assert_eq!(bench.run(Command::Tare), Err(Refusal::Disabled));
}

#[test]
fn the_peak_can_follow_the_net_weight() {
    let mut bench = Bench::new(&[(Setting::PEAK, PeakMode::Net.code())]);
    assert_eq!(bench.must(Command::PresetTare(kg("1"))).hold(500 * D).get(Quantity::Peak), 400);
}

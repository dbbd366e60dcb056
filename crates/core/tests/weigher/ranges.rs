use tarebus_core::setting::RangeMode;

use super::*;

/// 0.01 kg up to 30 kg, 0.02 kg up to 60 kg, and 0.05 kg up to 100 kg.
fn three_ranges(mode: RangeMode) -> Bench {
    Bench::new(&[
        (Setting::RANGE_MODE, mode.code()),
        (Setting::RANGE_LIMIT, 3000),
        (Setting::RANGE_LIMIT.nth(1), 6000),
    ])
}

impl Bench {
    /// The net weight and the range, for a load in tenths of the finest division.
    fn shown(&mut self, tenths: i32) -> (i32, i32) {
        (self.hold(tenths * D / 10).get(Quantity::Net), self.get(Quantity::Range))
    }
}

#[test]
fn a_multiple_range_scale_steps_down_only_when_it_is_empty_and_untared() {
    let mut bench = three_ranges(RangeMode::MultipleRange);
    assert_eq!(
        [29_992, 30_012, 60_032].map(|it| bench.shown(it)),
        [(2999, 1), (3002, 2), (6005, 3)]
    );
    assert_eq!(bench.shown(10_012), (1000, 3));
    assert_eq!(bench.must(Command::Tare).shown(0), (-1000, 3));
    assert_eq!(bench.must(Command::ClearTare).shown(0), (0, 1));
    assert_eq!(bench.shown(10_012), (1001, 1));
}

#[test]
fn a_tare_is_rounded_to_the_range_that_it_is_carried_into() {
    let mut bench = three_ranges(RangeMode::MultipleRange);
    bench.hold(1003 * D).must(Command::Tare);
    assert_eq!(bench.shown(70_030), (6000, 3));
    assert_eq!((bench.gross(), bench.get(Quantity::Tare)), (Some(7005), 1005));
}

#[test]
fn a_multi_interval_scale_follows_the_net_weight_both_ways() {
    let mut bench = three_ranges(RangeMode::MultiInterval);
    assert_eq!(
        [60_032, 30_012, 10_012].map(|it| bench.shown(it)),
        [(6005, 3), (3002, 2), (1001, 1)]
    );
    bench.hold(7000 * D).must(Command::Tare);
    assert_eq!((bench.shown(70_030), bench.gross()), ((3, 1), Some(7003)));
}

#[test]
fn the_overload_is_nine_of_the_coarsest_divisions() {
    for mode in [RangeMode::MultipleRange, RangeMode::MultiInterval] {
        let mut bench = three_ranges(mode);
        assert_eq!(bench.hold(10_047 * D).gross(), Some(10_045));
        assert!(bench.hold(10_048 * D).has(Status::OVERLOAD));
    }
}

#[test]
fn a_rising_load_never_reads_lower_nor_half_a_division_off() {
    for mode in [RangeMode::MultipleRange, RangeMode::MultiInterval] {
        let (mut bench, mut before) = (three_ranges(mode), 0);
        bench.set(&[(Setting::FILTER, 0)]);
        for load in (0..10_000 * D).step_by(37) {
            let gross = bench.step(load).step(load).gross().unwrap();
            let step = [1, 2, 5][bench.get(Quantity::Range) as usize - 1];
            assert!(gross >= before && (gross * D - load).abs() <= step * D / 2, "{load}");
            before = gross;
        }
    }
}

#[test]
fn ranges_that_do_not_fit_together_are_refused() {
    let (limit, division) = (Setting::RANGE_LIMIT, Setting::RANGE_DIVISION);
    for changes in [
        &[(limit, 10_000)][..],
        &[(limit, 3001)],
        &[(limit.nth(1), 3000)],
        &[(limit, 6000), (limit.nth(1), 3000)],
        &[(limit, 3000), (division, 1)],
        &[(limit, 3000), (division, 3)],
    ] {
        let result = Settings::default().change(changes.iter().copied());
        assert_eq!(result, Err(Refusal::RangesConflict), "{changes:?}");
    }
}

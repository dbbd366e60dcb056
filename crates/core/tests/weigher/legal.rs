//! Each test tries to break one rule of metric mode.

use tarebus_base::storage::MAX_RECORD;
use tarebus_core::{
    AuditEvent, Unit,
    setting::{InputFunction, RangeMode},
};

use super::*;

const METRIC: (Setting, i32) = (Setting::METRIC, 1);
const UNSEAL: Command = Command::Unseal { operator: 7, code: SEAL_CODE };

fn metric(changes: &[(Setting, i32)]) -> Bench {
    Bench::with_storage(&[&[METRIC], changes].concat())
}

impl Bench {
    fn trail(&self) -> Vec<(u32, AuditEvent, u16)> {
        self.scale.audit_trail().iter().map(|it| (it.number, it.event, it.operator)).collect()
    }
}

#[test]
fn settings_outside_the_rules_are_refused_even_with_the_seal_open() {
    for (setting, allowed, refused) in [
        (Setting::ZERO_RANGE, 20, 21),
        (Setting::STARTUP_ZERO, 100, 101),
        (Setting::ZERO_TRACKING, 50, 51),
        (Setting::STABILITY_BAND, 20, 21),
        (Setting::STABILITY_TIME, 500, 499),
        (Setting::UNDERLOAD, 20, 21),
        (Setting::MINIMUM_WEIGHT, 20, 19),
        (Setting::WEIGHING_CHANGE, 20, 19),
        (Setting::UNIT, Unit::Pound.code(), Unit::Newton.code()),
    ] {
        let mut bench = metric(&[]);
        bench.must(UNSEAL).set(&[(setting, allowed)]);
        assert_eq!(bench.scale.configure(&[(setting, refused)]), Err(Refusal::NotLegal));
        bench.set(&[(Setting::METRIC, 0), (setting, refused)]);
        assert_eq!(bench.scale.configure(&[METRIC]), Err(Refusal::NotLegal));
        assert_eq!(bench.scale.settings().broken_rule().unwrap().0, setting);
    }
}

#[test]
fn no_number_shows_an_overload_or_an_underload() {
    let mut bench = metric(&[]);
    let numbers = |bench: &mut Bench, load| {
        bench.hold(load * D);
        [Quantity::Gross, Quantity::Net, Quantity::CellWeight(0)].map(|it| bench.get(it))
    };
    assert_eq!(numbers(&mut bench, 10_009), [10_009; 3]);
    assert_eq!(numbers(&mut bench, 10_010), [0; 3]);
    assert!(bench.has(Status::OVERLOAD) && bench.get(Quantity::Peak) == 10_009);
    assert_eq!(numbers(&mut bench, -9), [-9; 3]);
    assert_eq!(numbers(&mut bench, -10), [0; 3]);
    assert!(bench.has(Status::UNDERLOAD));
}

#[test]
fn repeated_zeroing_cannot_walk_out_of_the_zero_range() {
    let mut bench = metric(&[]);
    bench.hold(150 * D).must(Command::Zero).hold(200 * D).must(Command::Zero);
    assert_eq!(bench.hold(201 * D).run(Command::Zero), Err(Refusal::OutsideZeroRange));
}

#[test]
fn a_moving_load_is_not_zeroed_tared_or_recorded() {
    for command in [Command::Zero, Command::Tare, Command::Weigh] {
        let mut bench = metric(&[]);
        (0..100).for_each(|n| _ = bench.step(n * D));
        assert_eq!(bench.run(command), Err(Refusal::Unstable));
    }
}

#[test]
fn a_preset_tare_cannot_replace_a_weighed_one_or_pass_the_first_interval() {
    let mut bench = metric(&[
        (Setting::RANGE_MODE, RangeMode::MultiInterval.code()),
        (Setting::RANGE_LIMIT, 3000),
    ]);
    assert_eq!(bench.run(Command::PresetTare(kg("30.02"))), Err(Refusal::NotLegal));
    assert!(bench.must(Command::PresetTare(kg("30"))).has(Status::PRESET_TARE));
    bench.hold(500 * D).must(Command::Tare);
    assert_eq!(bench.run(Command::PresetTare(kg("1"))), Err(Refusal::NotLegal));
}

#[test]
fn only_a_load_from_min_to_max_with_a_positive_net_is_recorded() {
    let mut bench = metric(&[]);
    assert_eq!(bench.hold(19 * D).run(Command::Weigh), Err(Refusal::BelowMinimum));
    assert!(bench.has(Status::BELOW_MINIMUM));
    bench.hold(20 * D).must(Command::Weigh);
    assert_eq!(bench.hold(10_001 * D).run(Command::Weigh), Err(Refusal::OutOfRange));
    assert_eq!(bench.hold(10_010 * D).run(Command::Weigh), Err(Refusal::NoWeight));
    bench.hold(10_000 * D).must(Command::Weigh).must(Command::Tare);
    assert_eq!(bench.hold(500 * D).run(Command::Weigh), Err(Refusal::BelowMinimum));
}

#[test]
fn one_load_is_not_recorded_twice_even_across_a_restart() {
    let mut bench = metric(&[]);
    bench.hold(500 * D).must(Command::Weigh);
    assert_eq!(bench.hold(519 * D).run(Command::Weigh), Err(Refusal::Unchanged));
    bench.must(Command::PresetTare(kg("1")));
    assert_eq!(bench.run(Command::Weigh), Err(Refusal::Unchanged));
    assert_eq!(bench.restart().hold(500 * D).run(Command::Weigh), Err(Refusal::Unchanged));
    bench.hold(480 * D).hold(500 * D).must(Command::Weigh);
}

#[test]
fn a_scale_that_is_not_level_records_nothing() {
    let mut bench = metric(&[(Setting::INPUT_FUNCTION, InputFunction::Limit.code())]);
    assert_eq!(bench.hold(500 * D).run(Command::Weigh), Err(Refusal::LimitOpen));
    bench.scale.set_inputs(bench.now, 1);
    bench.must(Command::Weigh);
}

#[test]
fn an_emulated_cell_and_metric_mode_exclude_each_other() {
    let mut bench = Bench::of(settings(&[METRIC, (Setting::CELLS, 2)]));
    assert_eq!(bench.hold_raw(&[0]).run(Command::EmulateCell), Err(Refusal::NotLegal));
    bench.must(UNSEAL).set(&[(Setting::METRIC, 0)]).must(Command::EmulateCell);
    assert_eq!(bench.scale.configure(&[METRIC]), Err(Refusal::NotLegal));
    assert!(!bench.must(Command::Reload).has(Status::EMULATED));
}

#[test]
fn the_seal_refuses_every_protected_setting_and_no_other() {
    let bench = metric(&[]);
    let mut sealed = 0;
    for setting in Setting::all() {
        let value = bench.scale.setting(setting).unwrap();
        assert_eq!(bench.scale.clone().configure(&[(setting, value)]), Ok(()));
        for other in [value + 1, value - 1] {
            let result = bench.scale.clone().configure(&[(setting, other)]);
            let possible = bench.scale.settings().clone().set(setting, other);
            let expected = match setting.is_metrological() {
                true => possible.and(Err(Refusal::Sealed)),
                false => possible,
            };
            assert_eq!(result, expected, "{setting}");
            sealed += usize::from(result == Err(Refusal::Sealed));
        }
    }
    assert!(sealed > 60, "{sealed}");
}

#[test]
fn no_calibration_backup_or_reset_gets_past_the_seal() {
    let mut bench = Bench::with_storage(&[]);
    let unprotected = bench.scale.backup(&mut [0; MAX_RECORD]).unwrap().to_vec();
    assert_eq!(bench.scale.configure(&[METRIC]), Err(Refusal::Sealed), "nor can anyone lock it");
    bench.must(UNSEAL).set(&[METRIC, (Setting::ZERO_RANGE, 5)]).must(Command::Seal).hold(500 * D);
    let sealed = bench.scale.settings().clone();
    for command in [
        Command::CalibrateZero,
        Command::CalibrateSpan(kg("9")),
        Command::AddPoint(kg("9")),
        Command::ClearPoints,
        Command::CalibrateCellZero(0),
        Command::CalibrateCellSpan(0, kg("9")),
        Command::CalibrateEveryCell(kg("9")),
        Command::CalibrateCorner(0),
    ] {
        assert_eq!(bench.run(command), Err(Refusal::Sealed), "{command:?}");
    }
    assert_eq!(bench.scale.restore(&unprotected), Err(Refusal::Sealed));
    assert_eq!(bench.must(Command::SaveDefaults).must(Command::Reload).scale.settings(), &sealed);
    assert!(bench.restart().has(Status::SEALED));
    assert_eq!(bench.scale.settings(), &sealed);
}

#[test]
fn the_code_cannot_be_found_by_trying() {
    let mut bench = metric(&[]);
    for code in [1, 2, 3, 4, 5, SEAL_CODE] {
        assert_eq!(bench.run(Command::Unseal { operator: 1, code }), Err(Refusal::WrongCode));
    }
    assert!(!bench.restart().hold(0).must(UNSEAL).has(Status::SEALED));
    let mut without_code = Weigher::new(settings(&[METRIC]));
    let guess = Command::Unseal { operator: 1, code: 0 };
    assert_eq!(without_code.command(guess), Err(Refusal::WrongCode));
    assert_eq!(without_code.unseal(), Ok(Progress::Done));
}

#[test]
fn the_seal_does_not_open_before_that_is_on_record() {
    let mut bench = metric(&[]);
    let progress = bench.scale.command(UNSEAL).unwrap();
    assert_eq!(bench.run(Command::ClearPoints), Err(Refusal::Sealed));
    bench.disk.is_full = true;
    assert_eq!(finish(&mut bench.scale, &mut bench.disk, progress), Err(Refusal::StorageFailed));
    assert_eq!(bench.run(Command::ClearPoints), Err(Refusal::Sealed));
}

#[test]
fn a_change_is_on_the_trail_even_if_the_power_is_cut_before_sealing() {
    use AuditEvent::{Found, Opened, Sealed};
    let mut bench = metric(&[]);
    bench.must(UNSEAL).must(Command::Seal).restart().hold(500 * D);
    bench.must(UNSEAL).must(Command::CalibrateSpan(kg("6"))).must(Command::Save);
    assert!(bench.restart().has(Status::SEALED));
    let events = [(1, Found, 0), (2, Opened, 7), (3, Sealed, 7), (4, Opened, 7), (5, Found, 0)];
    assert_eq!(bench.trail(), events);
    let sums: Vec<_> = bench.scale.audit_trail().iter().map(|entry| entry.checksum).collect();
    assert!(sums[..4] == [sums[0]; 4] && sums[4] != sums[0]);
}

#[test]
fn flooding_the_trail_does_not_set_its_number_back() {
    let mut bench = metric(&[]);
    (0..40).for_each(|_| _ = bench.must(UNSEAL).must(Command::Seal));
    let numbers = bench.restart().trail().into_iter().map(|(number, ..)| number);
    assert!(numbers.eq(50..=81));
}

#[test]
fn gravity_corrects_the_span_and_not_the_zero() {
    let mut bench = Bench::new(&[(Setting::CALIBRATION_GRAVITY, 978_000)]);
    assert_eq!(bench.hold(9830 * D).gross(), Some(9830), "one value alone corrects nothing");
    assert_eq!(bench.set(&[(Setting::LOCAL_GRAVITY, 983_000)]).hold(9830 * D).gross(), Some(9780));
    assert_eq!(bench.hold(0).gross(), Some(0));
    assert_eq!(bench.scale.configure(&[(Setting::LOCAL_GRAVITY, 981)]), Err(Refusal::OutOfRange));
}

#[test]
fn a_sample_weight_reads_true_where_it_was_calibrated_whatever_the_gravities() {
    let gravities = [(Setting::CALIBRATION_GRAVITY, 978_000), (Setting::LOCAL_GRAVITY, 983_000)];
    let mut bench = Bench::new(&gravities);
    assert_eq!(bench.hold(9000 * D).must(Command::CalibrateSpan(kg("80"))).gross(), Some(8000));
    assert_eq!(bench.hold(4000 * D).must(Command::AddPoint(kg("40"))).gross(), Some(4000));
    assert_eq!(
        bench.must(Command::CalibrateEveryCell(kg("30"))).hold(4000 * D).gross(),
        Some(3000)
    );
}

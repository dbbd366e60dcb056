use tarebus_base::storage::{self, MAX_RECORD, Writer};
use tarebus_core::{
    batching::{Order, Step},
    setting::Keep,
};

use super::*;

#[test]
fn saved_settings_come_back_and_unsaved_ones_are_flagged() {
    let mut bench = Bench::with_storage(&[]);
    assert!(
        bench.set(&[(Setting::FILTER, 7), (Setting::SETPOINT.nth(7), 42)]).has(Status::UNSAVED)
    );
    bench.disk.is_full = true;
    assert_eq!(bench.run(Command::Save), Err(Refusal::StorageFailed));
    assert!(bench.has(Status::UNSAVED));
    bench.disk.is_full = false;
    assert!(!bench.must(Command::Save).has(Status::UNSAVED));
    let saved = bench.scale.settings().clone();
    assert_eq!(bench.restart().scale.settings(), &saved);
}

#[test]
fn without_storage_saving_is_refused_but_a_calibration_can_outlast_a_reload() {
    let mut bench = Bench::new(&[]);
    assert_eq!(bench.hold(50_000).run(Command::Save), Err(Refusal::NoStorage));
    bench.must(Command::CalibrateSpan(kg("10"))).must(Command::SaveCalibration);
    assert_eq!(bench.must(Command::Reload).gross(), Some(1000));
}

#[test]
fn saving_one_setting_leaves_the_others_and_keeps_its_size() {
    let mut bench = Bench::with_storage(&[]);
    bench.set(&[(Setting::DIVISION, 9), (Setting::SETPOINT, 5), (Setting::HYSTERESIS, 3)]);
    bench.must(Command::SaveSetting(Setting::HYSTERESIS));
    assert_eq!(bench.restart().scale.settings(), &settings(&[(Setting::HYSTERESIS, 30)]));
}

#[test]
fn restoring_defaults_waits_for_the_reload_and_spares_calibration_and_tare() {
    let mut bench = Bench::with_storage(&[]);
    bench.hold(50_000).must(Command::CalibrateSpan(kg("10"))).set(&[(Setting::FILTER, 2)]);
    bench.must(Command::Save).must(Command::SaveDefaults);
    assert_eq!(bench.scale.setting(Setting::FILTER), Some(2));
    bench.hold(50_000).must(Command::Tare).must(Command::Reload);
    assert_eq!(bench.scale.setting(Setting::FILTER), Some(4));
    assert_eq!((bench.gross(), bench.get(Quantity::Tare)), (Some(1000), 1000));
}

/// Has written each of its records.
fn with_every_record() -> Bench {
    let mut bench = Bench::with_storage(&[(Setting::KEEP, Keep::ZeroAndTare.code())]);
    bench.must(Command::Save).must(Command::Unseal { operator: 1, code: SEAL_CODE });
    bench.must(Command::Batch(Order::SetStock(1, kg("5"))));
    bench.hold(100 * D).must(Command::Weigh).must(Command::Tare);
    assert_eq!(bench.disk.held.len(), 5);
    bench
}

#[test]
fn a_damaged_or_newer_record_is_a_fault_and_nothing_is_written() {
    let flip = |record: &mut Vec<u8>| record[9] ^= 1;
    let renumber = |record: &mut Vec<u8>| *record = rewritten(record, 2, &[]);
    let add_row = |record: &mut Vec<u8>| *record = rewritten(record, 1, &[0xE7, 3, 0, 0]);
    for name in ["setup", "zero-and-tare", "audit", "consumption", "totals"] {
        for (spoil, failure) in [
            (flip as fn(&mut Vec<u8>), Failure::Damaged),
            (renumber, Failure::Newer),
            (add_row, Failure::Newer),
        ] {
            let mut bench = with_every_record();
            spoil(bench.disk.record(name));
            let before = bench.disk.clone();
            assert_eq!(bench.restart().opened, Err(failure), "{name}");
            assert!(bench.hold(0).has(Status::STORAGE_FAULT) && bench.gross().is_none());
            for command in [Command::Save, Command::SaveDefaults, Command::ClearTotals] {
                assert_eq!(bench.run(command), Err(Refusal::StorageFailed));
            }
            assert_eq!(bench.scale.backup(&mut [0; MAX_RECORD]), Err(Refusal::StorageFailed));
            assert_eq!(bench.hold(0).disk, before);
        }
    }
}

fn rewritten(record: &[u8], version: u8, more: &[u8]) -> Vec<u8> {
    let mut buffer = [0; MAX_RECORD];
    let mut writer = Writer::new(&mut buffer, version);
    writer.put(storage::decode(record, 1).unwrap());
    writer.put(more);
    let length = writer.finish();
    buffer[..length].to_vec()
}

#[test]
fn the_zero_and_the_tare_outlast_a_restart_if_they_are_to() {
    for (keep, expected) in
        [(Keep::Nothing, [830, 0]), (Keep::Zero, [800, 0]), (Keep::ZeroAndTare, [800, 500])]
    {
        let mut bench = Bench::with_storage(&[(Setting::KEEP, keep.code())]);
        bench.hold(30 * D).must(Command::Zero).hold(530 * D).must(Command::Tare);
        bench.restart().hold(830 * D);
        assert_eq!([Quantity::Gross, Quantity::Tare].map(|it| bench.get(it)), expected, "{keep}");
    }
}

#[test]
fn a_kept_zero_takes_the_place_of_the_start_up_zero_and_keeps_its_range() {
    let mut bench =
        Bench::with_storage(&[(Setting::KEEP, Keep::Zero.code()), (Setting::STARTUP_ZERO, 100)]);
    bench.hold(150 * D).must(Command::Zero);
    assert_eq!(bench.restart().hold(250 * D).gross(), Some(100));
    assert_eq!(bench.run(Command::Zero), Err(Refusal::OutsideZeroRange));
}

#[test]
fn a_kept_tare_does_not_come_back_under_another_calibration() {
    let mut bench = Bench::with_storage(&[(Setting::KEEP, Keep::ZeroAndTare.code())]);
    bench.hold(500 * D).must(Command::CalibrateSpan(kg("10"))).hold(500 * D).must(Command::Tare);
    assert_eq!(bench.restart().hold(500 * D).get(Quantity::Net), 500);
}

#[test]
fn a_backup_sets_up_another_scale_and_a_spoilt_one_changes_nothing() {
    let mut first = Bench::new(&[(Setting::FILTER, 2), (Setting::STORED_TARE.nth(8), 77)]);
    let step = Step::new(1, 250);
    first.hold(50_000).must(Command::CalibrateSpan(kg("10")));
    first.must(Command::Batch(Order::SetStep { formula: 99, position: 16, step }));
    let backup = first.scale.backup(&mut [0; MAX_RECORD]).unwrap().to_vec();

    let mut second = Bench::with_storage(&[]);
    assert_eq!(second.scale.restore(&backup[1..]), Err(Refusal::Damaged));
    assert_eq!(second.scale.restore(&rewritten(&backup, 2, &[])), Err(Refusal::Newer));
    assert_eq!(second.scale.settings(), &settings(&[]));
    let progress = second.scale.restore(&backup).unwrap();
    finish(&mut second.scale, &mut second.disk, progress).unwrap();
    let scale = &second.restart().scale;
    assert_eq!(scale.settings(), first.scale.settings());
    assert_eq!(scale.batching().unwrap().step(99, 16, scale.settings().division()), Some(step));
}

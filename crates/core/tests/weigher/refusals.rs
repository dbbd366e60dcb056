//! What is refused changes nothing, now or after a restart.

use tarebus_core::{
    batching::{Order, Step},
    setting::Keep,
};

use super::{disk::Mishap, *};

const MISHAPS: [Mishap; 2] = [Mishap::Once, Mishap::Always];

#[test]
fn a_weighing_that_reached_the_disk_but_was_refused_is_not_counted_after_a_restart() {
    for (alibi, mishap) in [0, 1].into_iter().flat_map(|alibi| MISHAPS.map(|it| (alibi, it))) {
        let mut bench = Bench::with_storage(&[(Setting::ALIBI, alibi)]);
        bench.hold(500 * D).must(Command::Weigh).disk.mishap = Some(mishap);
        assert_eq!(bench.hold(700 * D).run(Command::Weigh), Err(Refusal::StorageFailed));
        bench.disk.mishap = None;
        let records = bench.restart().scale.records().unwrap().clone();
        assert_eq!(records.totals().count(), 1, "{alibi}, {mishap:?}");
        assert_eq!(records.read_alibi(&mut bench.disk).count(), alibi as usize);
    }
}

#[test]
fn a_refused_weighing_is_voided_as_soon_as_the_disk_works_again() {
    let mut bench = Bench::with_storage(&[(Setting::ALIBI, 1)]);
    bench.hold(500 * D).must(Command::Weigh).disk.mishap = Some(Mishap::ThenFull);
    assert_eq!(bench.hold(700 * D).run(Command::Weigh), Err(Refusal::StorageFailed));
    bench.hold(700 * D).disk.is_full = false;
    assert_eq!(bench.hold(700 * D).restart().scale.records().unwrap().totals().count(), 1);
}

#[test]
fn a_refused_save_or_step_does_not_come_about_with_a_later_write() {
    let step = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 500) };
    let mut bench = Bench::with_storage(&[]);
    bench.set(&[(Setting::SETPOINT, 1)]).must(Command::Save).disk.is_full = true;
    assert!(bench.set(&[(Setting::SETPOINT, 2)]).run(Command::Save).is_err());
    assert!(bench.run(Command::Batch(step)).is_err());
    bench.disk.is_full = false;
    assert_eq!(bench.scale.setting(Setting::SETPOINT), Some(2), "that write was not refused");
    bench.must(Command::SaveSetting(Setting::FILTER)).restart();
    let step = bench.scale.batching().unwrap().step(1, 1, bench.scale.settings().division());
    assert_eq!((bench.scale.setting(Setting::SETPOINT), step), (Some(1), None));
}

#[test]
fn a_backup_or_a_kept_tare_that_cannot_be_stored_is_not_in_use() {
    let mut buffer = [0; 4096];
    let backup = Bench::new(&[(Setting::CELL_ZERO.nth(1), 5)]).scale.backup(&mut buffer).unwrap();
    let mut bench = Bench::with_storage(&[(Setting::KEEP, Keep::ZeroAndTare.code())]);
    bench.hold(500 * D).must(Command::Tare).disk.is_full = true;
    assert_eq!(bench.hold(100 * D).run(Command::Zero), Err(Refusal::StorageFailed));
    assert_eq!((bench.gross(), bench.get(Quantity::Tare)), (Some(100), 500));
    let (before, progress) = (bench.scale.settings().clone(), bench.scale.restore(backup).unwrap());
    assert!(finish(&mut bench.scale, &mut bench.disk, progress).is_err());
    assert_eq!(bench.scale.settings(), &before);
}

#[test]
fn a_delivery_that_is_booked_again_after_a_failure_counts_once() {
    for mishap in MISHAPS {
        let (mut bench, add) =
            (Bench::with_storage(&[]), Command::Batch(Order::AddStock(1, kg("5"))));
        let stock = |bench: &Bench| bench.scale.batching().unwrap().stock(1).value().rounded(0);
        bench.must(add).disk.mishap = Some(mishap);
        assert_eq!((bench.run(add), stock(&bench)), (Err(Refusal::StorageFailed), Some(5)));
        bench.disk.mishap = None;
        assert_eq!(stock(bench.restart()), Some(5));
        assert_eq!(stock(bench.must(add).restart()), Some(10));
    }
}

#[test]
fn a_point_whose_weight_is_not_on_the_scale_is_refused() {
    let mut bench = Bench::new(&[]);
    bench.hold(2000 * D).must(Command::CalibrateSpan(kg("20")));
    for (load, said) in [(2000 * D + 3, "40"), (3000 * D, "40"), (1900 * D, "10"), (9000 * D, "21")]
    {
        assert_eq!(bench.hold(load).run(Command::AddPoint(kg(said))), Err(Refusal::PointsConflict));
    }
    assert_eq!(bench.hold(4100 * D).must(Command::AddPoint(kg("40"))).gross(), Some(4000));
}

#[test]
fn another_division_or_capacity_keeps_every_weight_or_is_refused() {
    const TENTHS: (Setting, i32) = (Setting::DIVISION, 9);
    let mut bench = Bench::new(&[]);
    bench.hold(900 * D).hold(523 * D).must(Command::Tare).set(&[(Setting::CAPACITY, 5000)]);
    let shown =
        |bench: &Bench| [Quantity::Tare, Quantity::Net, Quantity::Peak].map(|it| bench.get(it));
    assert_eq!(shown(bench.set(&[TENTHS])), [52, 0, 90]);
    assert_eq!(shown(bench.set(&[(Setting::DIVISION, 6)])), [523, 0, 900]);
    assert_eq!(bench.scale.configure(&[(Setting::CAPACITY, 500)]), Err(Refusal::WeightLost));

    for small in [Setting::SETPOINT.nth(2), Setting::TOLERANCE] {
        let mut bench = Bench::new(&[(small, 4)]);
        assert_eq!(bench.scale.configure(&[TENTHS]), Err(Refusal::WeightLost));
        assert_eq!(bench.scale.settings(), &settings(&[(small, 4)]));
        bench.set(&[TENTHS, (small, 1)]);
    }
    let step = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 4) };
    let refusal = Bench::new(&[]).must(Command::Batch(step)).scale.configure(&[TENTHS]);
    assert_eq!(refusal, Err(Refusal::WeightLost));
}

#[test]
fn a_saved_setpoint_stays_on_when_a_coarser_division_is_saved_beside_it() {
    let mut bench = Bench::with_storage(&[]);
    bench.set(&[(Setting::SETPOINT, 4)]).must(Command::Save);
    bench.set(&[(Setting::DIVISION, 9), (Setting::SETPOINT, 7)]).must(Command::SaveCalibration);
    assert_eq!(bench.restart().scale.setting(Setting::SETPOINT), Some(1));
}

#[test]
fn another_number_of_cells_suspends_the_calibration_until_it_is_as_before() {
    let mut bench = Bench::with_storage(&[]);
    bench.hold(500 * D).must(Command::CalibrateSpan(kg("10")));
    bench.set(&[(Setting::CELLS, 3)]).set(&[(Setting::CELLS, 2)]).must(Command::Save).restart();
    assert!(bench.hold_raw(&[ZERO, 500 * D]).has(Status::NOT_CALIBRATED));
    assert_eq!(bench.set(&[(Setting::CELLS, 1)]).hold(500 * D).gross(), Some(1000));

    bench
        .set(&[(Setting::CELLS, 2)])
        .hold_raw(&[ZERO, 500 * D])
        .must(Command::CalibrateSpan(kg("7")));
    assert_eq!(bench.gross(), Some(700));
    assert!(bench.set(&[(Setting::CELLS, 1)]).hold(500 * D).has(Status::NOT_CALIBRATED));
}

#[test]
fn a_sealing_that_cannot_be_stored_leaves_the_seal_open_and_can_be_repeated() {
    let mut bench = Bench::with_storage(&[]);
    let opening = bench.scale.unseal().unwrap();
    finish(&mut bench.scale, &mut bench.disk, opening).unwrap();
    bench.set(&[(Setting::METRIC, 1)]).disk.is_full = true;
    assert_eq!(bench.run(Command::Seal), Err(Refusal::StorageFailed));
    assert!(!bench.scale.reading().status().contains(Status::SEALED));
    bench.disk.is_full = false;
    bench.must(Command::Seal).restart();
    assert!(bench.scale.reading().status().contains(Status::SEALED));
    let events: Vec<_> = bench.scale.audit_trail().iter().map(|it| it.event.name()).collect();
    assert_eq!(events, ["opened", "sealed"]);
}

#[test]
fn a_save_that_reached_the_disk_in_spite_of_an_error_is_not_refused() {
    let mut bench = Bench::with_storage(&[]);
    bench.set(&[(Setting::SETPOINT, 1)]).must(Command::Save).disk.mishap = Some(Mishap::Always);
    assert_eq!(bench.set(&[(Setting::SETPOINT, 2)]).run(Command::Save), Ok(()));
    bench.disk.mishap = None;
    assert_eq!(bench.restart().scale.setting(Setting::SETPOINT), Some(2));
}

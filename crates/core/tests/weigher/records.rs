use tarebus_base::storage::{Key, Writer};
use tarebus_core::{
    Records, Weighing, WeighingFlags,
    setting::{AutoWeighing, InputFunction},
};

use super::*;

const ALIBI: (Setting, i32) = (Setting::ALIBI, 1);

impl Bench {
    fn records(&self) -> &Records {
        self.scale.records().unwrap()
    }

    fn totals(&self) -> (u32, Option<Weight>) {
        (self.records().totals().count(), self.records().totals().net())
    }

    fn recall(&mut self, id: u32) -> Result<Weighing, Refusal> {
        let result = self.run(Command::Recall(id));
        assert_eq!(result.is_ok(), self.records().recalled().is_some());
        result.map(|()| self.records().recalled().unwrap())
    }
}

#[test]
fn a_weighing_is_on_record_with_its_circumstances() {
    let mut bench = Bench::with_storage(&[ALIBI, (Setting::METRIC, 1)]);
    bench.must(Command::SetClock(1_000_000)).must(Command::PresetTare(kg("1.5")));
    bench.hold(1000 * D).must(Command::Weigh);
    let weighing = bench.records().last().unwrap();
    assert_eq!([weighing.gross(), weighing.tare(), weighing.net()], ["10", "1.5", "8.5"].map(kg));
    assert_eq!((weighing.id(), weighing.time()), (Some(1), Some(1_000_001)));
    assert_eq!(weighing.flags(), WeighingFlags::PRESET_TARE | WeighingFlags::SEALED);
    assert_eq!(bench.restart().recall(1), Ok(weighing));
    assert_eq!([0, 2].map(|id| bench.recall(id)), [Err(Refusal::NotFound); 2]);
}

#[test]
fn an_id_is_not_seen_before_its_record_is_durable() {
    let mut bench = Bench::with_storage(&[ALIBI]);
    let progress = bench.hold(500 * D).scale.command(Command::Weigh).unwrap();
    assert_eq!((bench.records().last(), bench.totals()), (None, (0, None)));
    assert_eq!(bench.scale.command(Command::ClearTotals), Err(Refusal::Busy));
    finish(&mut bench.scale, &mut bench.disk, progress).unwrap();
    assert_eq!(bench.records().last_id(), Some(1));
    assert_eq!(Bench::new(&[ALIBI]).hold(500 * D).run(Command::Weigh), Err(Refusal::NoStorage));
}

#[test]
fn a_weighing_that_could_not_be_stored_does_not_count_and_can_be_made_again() {
    for alibi in [0, 1] {
        let mut bench = Bench::with_storage(&[(Setting::ALIBI, alibi)]);
        bench.hold(500 * D).must(Command::Weigh).disk.is_full = true;
        assert_eq!(bench.hold(700 * D).run(Command::Weigh), Err(Refusal::StorageFailed));
        assert!(bench.has(Status::RECORD_FAILED) && bench.totals() == (1, Some(kg("5"))));
        bench.disk.is_full = false;
        assert!(!bench.must(Command::Weigh).has(Status::RECORD_FAILED));
        assert_eq!(bench.restart().totals(), (2, Some(kg("12"))));
        let records = bench.records().clone();
        assert_eq!(records.read_alibi(&mut bench.disk).count(), 2 * alibi as usize);
    }
}

#[test]
fn a_damaged_entry_is_never_read_as_a_weight() {
    let mut bench = Bench::with_storage(&[ALIBI]);
    bench.hold(500 * D).must(Command::Weigh);
    for bit in 0..256 {
        let flip = |bench: &mut Bench| {
            bench.disk.held.get_mut(&Key::Entry(1)).unwrap()[bit / 8] ^= 1 << (bit % 8);
        };
        flip(&mut bench);
        assert_eq!(bench.recall(1), Err(Refusal::Damaged));
        flip(&mut bench);
    }
}

#[test]
fn the_alibi_memory_holds_the_latest_131072_ids() {
    let mut bench = Bench::with_storage(&[ALIBI]);
    bench.hold(500 * D).must(Command::Weigh).hold(600 * D).must(Command::Weigh);
    // Row 1 of the totals has the next id.
    let mut ledger = vec![0; 17];
    let mut writer = Writer::new(&mut ledger, 1);
    writer.put([2 << 16 | 1, Records::CAPACITY + 1, 0].map(u32::to_le_bytes).as_flattened());
    writer.finish();
    *bench.disk.record("totals") = ledger;
    assert!(bench.restart().recall(1).is_ok());
    bench.hold(700 * D).must(Command::Weigh);
    assert_eq!(bench.records().last_id(), Some(131_073));
    assert_eq!((bench.recall(1), bench.recall(2).is_ok()), (Err(Refusal::NotFound), true));
}

#[test]
fn ids_are_not_used_again_if_the_totals_are_lost_or_put_back() {
    let mut bench = Bench::with_storage(&[ALIBI]);
    let old = bench.hold(100 * D).must(Command::Weigh).disk.record("totals").clone();
    bench.hold(200 * D).must(Command::Weigh).hold(300 * D).must(Command::Weigh);
    *bench.disk.record("totals") = old;
    assert_eq!(bench.restart().opened, Err(Failure::Damaged));
    bench.disk.held.retain(|key, _| matches!(key, Key::Entry(_)));
    assert_eq!(bench.restart().hold(400 * D).must(Command::Weigh).records().last_id(), Some(4));
}

#[test]
fn totals_are_exact_across_divisions_and_never_mix_units() {
    let mut bench = Bench::with_storage(&[]);
    bench.hold(123 * D).must(Command::Weigh).set(&[(Setting::DIVISION, 9)]);
    assert_eq!(bench.hold(2000 * D).must(Command::Weigh).totals(), (2, Some(kg("21.23"))));
    bench.set(&[(Setting::UNIT, 3)]).hold(5000 * D);
    bench.must(Command::CalibrateSpan("90 lb".parse().unwrap()));
    assert_eq!(bench.run(Command::Weigh), Err(Refusal::WrongUnit));
    assert_eq!(bench.must(Command::ClearTotals).must(Command::Weigh).totals().0, 1);
}

#[test]
fn automatic_weighing_takes_each_load_once() {
    let loads = [10, 500, 510, 800, 0, 800];
    for (mode, expected) in [
        (AutoWeighing::Off, (0, None)),
        (AutoWeighing::AfterChange, (3, Some(kg("21")))),
        (AutoWeighing::AfterEmpty, (2, Some(kg("13")))),
    ] {
        let mut bench = Bench::with_storage(&[(Setting::AUTO_WEIGHING, mode.code())]);
        loads.iter().for_each(|load| _ = bench.hold(load * D));
        assert_eq!(bench.restart().hold(800 * D).totals(), expected, "{mode}");
    }
}

#[test]
fn an_input_weighs_while_it_is_closed() {
    let mut bench = Bench::new(&[(Setting::INPUT_FUNCTION, InputFunction::Weigh.code())]);
    let now = bench.hold(100 * D).now;
    bench.scale.set_inputs(now, 1);
    let now = bench.hold(200 * D).now;
    bench.scale.set_inputs(now, 0);
    assert_eq!(bench.hold(400 * D).totals(), (2, Some(kg("3"))));
}

#[test]
fn pieces_are_counted_from_the_weight_before_rounding() {
    let mut bench = Bench::new(&[]);
    // Long enough for the filter to hold nothing of the loads before.
    let rest = |bench: &mut Bench, load| (0..20).for_each(|_| _ = bench.hold(load));
    assert_eq!(bench.run(Command::SamplePieces(10)), Err(Refusal::BelowMinimum));
    // A piece weighs 0.33 d.
    rest(bench.hold(70 * D).must(Command::Tare), 70 * D + 330);
    assert_eq!(bench.run(Command::SamplePieces(0)), Err(Refusal::OutOfRange));
    assert_eq!(bench.must(Command::SamplePieces(10)).get(Quantity::Pieces), 10);
    assert_eq!(bench.hold(70 * D + 33 * 1234).get(Quantity::Pieces), 1234);
}

use super::*;

/// What each cell gives for the same load, in thousandths.
const GAINS: [i32; 4] = [1000, 1030, 960, 1010];

impl Bench {
    /// Puts 40 kg on the platform, with these hundredths of it on each cell.
    fn place(&mut self, shares: [i32; 4]) -> &mut Self {
        let counts = |cell: usize| ZERO / 4 + 4 * D * shares[cell] * GAINS[cell] / 100;
        self.hold_raw(&[0, 1, 2, 3].map(counts))
    }
}

fn over(corner: u8) -> [i32; 4] {
    let mut shares = [70, 14, 2, 14];
    shares.rotate_right(corner.into());
    shares
}

#[test]
fn after_a_round_of_the_corners_a_load_reads_the_same_everywhere() {
    let mut bench = Bench::of(settings(&[(Setting::CELLS, 4)]));
    let everywhere =
        |bench: &mut Bench| [0, 1, 2, 3].map(|n| bench.place(over(n)).gross().unwrap());
    assert_eq!(everywhere(&mut bench), [4019, 4062, 3910, 4008]);
    assert_eq!(bench.run(Command::CalibrateCorner(0)), Err(Refusal::PointsConflict));
    assert_eq!(bench.place([0; 4]).run(Command::CalibrateCorner(0)), Err(Refusal::SignalTooSmall));
    (0..4).for_each(|corner| _ = bench.place(over(corner)).must(Command::CalibrateCorner(corner)));
    assert_eq!(everywhere(&mut bench), [4000; 4]);
    assert_eq!(bench.place([25; 4]).gross(), Some(4000));
}

#[test]
fn one_failed_cell_can_be_emulated_and_the_weight_says_so() {
    let mut bench = Bench::of(settings(&[(Setting::CELLS, 4)]));
    let (good, rail) = (ZERO / 4 + 1000 * D, (1 << 23) - 1);
    assert_eq!(bench.hold_raw(&[good; 4]).run(Command::EmulateCell), Err(Refusal::OutOfRange));
    assert_eq!(bench.hold_raw(&[good; 5]).run(Command::EmulateCell), Err(Refusal::OutOfRange));
    let broken = [good - 300, rail, good, good + 600];
    assert_eq!(bench.hold_raw(&broken).gross(), None);
    assert_eq!(bench.must(Command::EmulateCell).hold_raw(&broken).gross(), Some(4004));
    assert!(bench.has(Status::EMULATED) && bench.get(Quantity::FaultyCells) == 0b10);
    assert_eq!(bench.run(Command::CalibrateZero), Err(Refusal::NoWeight));
    let last = bench.must(Command::Weigh).scale.records().unwrap().last().unwrap();
    assert_eq!(last.flags(), tarebus_core::WeighingFlags::EMULATED);

    assert_eq!(bench.hold_raw(&[good, rail, rail, good]).gross(), None);
    assert_eq!(bench.run(Command::EmulateCell), Err(Refusal::OutOfRange));
    assert_eq!(bench.hold_raw(&broken).must(Command::EndEmulation).hold_raw(&broken).gross(), None);
}

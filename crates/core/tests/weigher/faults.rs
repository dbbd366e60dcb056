use super::*;

#[test]
fn the_first_samples_are_not_a_weight() {
    let mut bench = Bench::of(settings(&[(Setting::STARTUP_ZERO, 200)]));
    for _ in 0..40 {
        assert_eq!(bench.step(700 * D).gross(), None);
    }
    assert_eq!(bench.hold(100 * D).gross(), Some(0));
    assert_eq!(bench.get(Quantity::Peak), 0);
}

#[test]
fn a_load_that_never_rests_becomes_valid_after_the_settle_time() {
    let mut bench = Bench::of(settings(&[]));
    let first_valid = (0..300).position(|n| bench.step(n * 5 * D).gross().is_some());
    assert_eq!(first_valid, Some(222));
}

#[test]
fn a_sample_from_the_future_keeps_no_weight_valid() {
    for goes_on in [false, true] {
        let mut bench = Bench::new(&[]);
        bench.hold(500 * D);
        let ahead = bench.now + Duration::from_millis(3_600_000);
        bench.scale.sample(&Sample::new(ahead, [ZERO]));
        for _ in 0..300 {
            bench.scale.poll(bench.now);
            bench.now += Duration::from_millis(10);
            if goes_on {
                bench.scale.sample(&Sample::new(bench.now, [ZERO]));
            }
        }
        assert_eq!(bench.gross(), None);
    }
}

#[test]
fn a_silent_adc_is_a_fault_at_the_deadline_and_recovers() {
    let mut bench = Bench::new(&[]);
    bench.hold(500 * D);
    let deadline = bench.scale.poll_at();
    assert!(deadline - bench.now < Duration::from_millis(1000));
    bench.scale.poll(deadline);
    assert!(bench.has(Status::ADC_FAULT) && !bench.has(Status::STABLE));
    assert_eq!((bench.gross(), bench.get(Quantity::Gross)), (None, 0));
    assert_eq!(bench.run(Command::Tare), Err(Refusal::NoWeight));
    assert_eq!(bench.scale.poll_at(), Instant::NEVER);

    bench.now = deadline;
    assert_eq!(bench.step(700 * D).gross(), None);
    assert_eq!(bench.hold(700 * D).gross(), Some(700));
}

#[test]
fn an_adc_that_never_starts_is_a_fault() {
    let mut bench = Bench::of(settings(&[]));
    bench.scale.poll(bench.now);
    bench.scale.poll(bench.scale.poll_at());
    assert!(bench.has(Status::ADC_FAULT));
}

#[test]
fn a_lone_wild_sample_reaches_neither_weight_nor_peak_nor_setpoint() {
    for level in 0..=9 {
        let mut bench = Bench::new(&[(Setting::FILTER, level), (Setting::SETPOINT, 1)]);
        (0..4).for_each(|_| _ = bench.hold(0));
        for counts in [0x7F_FFFF, ZERO, ZERO, -1, ZERO, ZERO, -0x80_0000, ZERO, ZERO] {
            assert_eq!(bench.raw(&[counts]).gross(), Some(0));
            assert_eq!(
                [Quantity::Peak, Quantity::Outputs].map(|quantity| bench.get(quantity)),
                [0, 0]
            );
        }
    }
}

#[test]
fn a_cell_at_a_rail_missing_uncounted_or_reported_broken_is_named() {
    let good = [ZERO / 4; 4];
    let samples = [
        (Sample::new(Instant::ZERO, [0, 0x7F_FFFF, 0, 0]), 0b0010),
        (Sample::new(Instant::ZERO, [-0x80_0000, 0, 0, 0]), 0b0001),
        (Sample::new(Instant::ZERO, [0, 0]), 0b1100),
        (Sample::new(Instant::ZERO, [ZERO / 4; 9]), 0b1111_1111),
        (Sample::new(Instant::ZERO, [ZERO / 4; 5]), 0b1_0000),
        (Sample::new(Instant::ZERO, good).with_faults(0b1000_0100), 0b0100),
    ];
    for (sample, faulty) in samples {
        let mut bench = Bench::of(settings(&[(Setting::CELLS, 4)]));
        bench.hold_raw(&good);
        (0..2).for_each(|_| bench.scale.sample(&sample));
        assert!(bench.has(Status::CELL_FAULT));
        assert_eq!((bench.gross(), bench.get(Quantity::FaultyCells)), (None, faulty));
        assert_eq!(bench.hold_raw(&good).gross(), Some(0));
    }
}

#[test]
fn a_cell_that_freezes_among_noisy_ones_is_named_within_a_second() {
    let mut bench = Bench::of(settings(&[(Setting::CELLS, 2)]));
    let mut run = |frozen: Option<i32>| {
        for _ in 0..100 {
            let counts = [bench.noise(10), frozen.unwrap_or(bench.noise(10))];
            bench.raw(&counts);
        }
        bench.get(Quantity::FaultyCells)
    };
    assert_eq!([run(None), run(None), run(Some(3)), run(None)], [0, 0, 0b10, 0]);
}

#[test]
fn a_data_line_that_is_stuck_from_the_start_gives_no_weight() {
    for counts in [0, -1, 0xFF_FFFF] {
        let mut bench = Bench::of(settings(&[]));
        assert!((0..500).all(|_| bench.raw(&[counts]).gross().is_none()), "{counts}");
    }
}

#[test]
fn a_coarse_adc_may_repeat_itself_even_after_a_shaking() {
    let mut bench = Bench::new(&[]);
    (0..200).for_each(|n| _ = bench.step([0, 40 * D, 0, -40 * D][n % 4] + n as i32 * D));
    bench.hold(0);
    for n in 0..5000 {
        assert_eq!(bench.step(i32::from(n % 900 < 200 && n % 2 == 0)).gross(), Some(0));
    }
}

#[test]
fn the_weight_is_valid_up_to_nine_divisions_above_the_capacity() {
    let mut bench = Bench::new(&[(Setting::UNDERLOAD, 20)]);
    assert_eq!(bench.hold(10_009 * D).gross(), Some(10_009));
    assert!(bench.hold(10_010 * D).has(Status::OVERLOAD) && !bench.has(Status::STABLE));
    assert_eq!(bench.scale.reading().gross(), None);
    assert_eq!(bench.hold(-20 * D).gross(), Some(-20));
    assert!(bench.hold(-21 * D).has(Status::UNDERLOAD));
}

#[test]
fn a_slow_converter_that_sticks_at_another_value_is_never_stable() {
    for (sigma, stuck) in [(5, 3000 * D), (30, 3000 * D), (30, 504 * D)] {
        let mut bench = Bench { hertz: 10, ..Bench::of(settings(&[])) };
        for _ in 0..300 {
            let noise = bench.noise(sigma);
            bench.step(500 * D + noise);
        }
        assert!(bench.has(Status::STABLE));
        bench.step(stuck);
        assert!((0..15).all(|_| !bench.step(stuck).has(Status::STABLE)), "{sigma}");
        assert!(bench.has(Status::CELL_FAULT));
    }
}

#[test]
fn a_slow_converter_with_coarse_steps_may_repeat_itself() {
    let mut bench = Bench { hertz: 10, ..Bench::of(settings(&[])) };
    for n in 0..2000 {
        let noise = bench.noise(20) / 16 * 16;
        assert!(bench.step(500 * D + noise).has(Status::STABLE) || n < 20, "sample {n}");
    }
}

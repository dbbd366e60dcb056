use super::*;

const RATES: [u64; 4] = [10, 80, 400, 2600];

fn at_rate(hertz: u64, changes: &[(Setting, i32)]) -> Bench {
    let mut bench = Bench { hertz, ..Bench::of(settings(changes)) };
    bench.hold(0);
    bench
}

#[test]
fn by_default_a_step_is_followed_in_a_third_of_a_second_at_any_rate() {
    for hertz in RATES {
        let mut bench = at_rate(hertz, &[]);
        let samples = (1..).find(|_| bench.step(9000 * D).gross() == Some(9000)).unwrap();
        assert!(samples * 1000 / hertz <= 333, "{samples} samples at {hertz} Hz");
        assert!(!bench.has(Status::STABLE));
        assert!((0..hertz).any(|_| bench.step(9000 * D).has(Status::STABLE)));
    }
}

#[test]
fn by_default_half_a_division_of_noise_leaves_the_weight_still_and_stable() {
    for hertz in RATES {
        let mut bench = Bench { hertz, ..Bench::of(settings(&[])) };
        for n in 0..20 * hertz {
            let noise = bench.noise(D / 2);
            bench.step(700 * D + noise);
            if n > 3 * hertz {
                assert!(bench.has(Status::STABLE), "sample {n} at {hertz} Hz");
                assert_eq!(bench.gross(), Some(700), "sample {n} at {hertz} Hz");
            }
        }
    }
}

#[test]
fn a_trickle_is_never_stable_and_is_trailed_by_little() {
    for hertz in RATES {
        let mut bench = at_rate(hertz, &[]);
        for n in 0..10 * hertz {
            // Five divisions a second.
            let (load, noise) = ((n * 5 * D as u64 / hertz) as i32, bench.noise(D / 4));
            bench.step(load + noise);
            assert!(n < hertz || !bench.has(Status::STABLE), "sample {n} at {hertz} Hz");
            assert!((load - bench.gross().unwrap() * D).abs() < 3 * D);
        }
    }
}

#[test]
fn uneven_sample_times_change_nothing_that_matters() {
    let mut bench = Bench::new(&[]);
    for n in 0..200 {
        bench.hertz = [2600, 7, 45, 300, 1_000_000][n % 5];
        bench.step(4321 * D);
        assert!(n < 20 || bench.gross() == Some(4321));
    }
    assert!(bench.has(Status::STABLE));
}

#[test]
fn each_level_lets_less_vibration_through_than_the_one_before() {
    let swing = |level| {
        let mut bench = at_rate(400, &[(Setting::FILTER, level)]);
        let wave =
            |n: i32, hertz: f64| (f64::from(n) * hertz * std::f64::consts::TAU / 400.0).sin();
        let shown = (0..6000).map(|n| {
            let shake = [3.1, 7.3, 17.9].map(|hertz| wave(n, hertz)).iter().sum::<f64>();
            bench.step((shake * 100_000.0) as i32).get(Quantity::Gross).abs()
        });
        shown.skip(3000).max().unwrap()
    };
    let swings: Vec<_> = (0..=9).map(swing).collect();
    assert!(swings.is_sorted_by(|lower, higher| lower > higher), "{swings:?}");
    assert!(swings[9] * 50 < swings[0]);
}

fn sine(hertz: f64, bench: &Bench) -> f64 {
    (bench.now.as_micros() as f64 * 1e-6 * hertz * std::f64::consts::TAU + 1.0).sin()
}

/// Makes the samples come at the exact times, whatever the rate.
fn shake(
    bench: &mut Bench,
    seconds: u64,
    load: impl Fn(&Bench) -> f64,
    mut check: impl FnMut(&Bench),
) {
    let start = bench.now;
    for n in 1..=seconds * bench.hertz {
        bench.now = start + Duration::from_micros(n * 1_000_000 / bench.hertz);
        let counts = ZERO + load(bench).round() as i32;
        bench.scale.sample(&Sample::new(bench.now, [counts]));
        check(bench);
    }
}

#[test]
fn a_window_of_whole_periods_cancels_a_vibration_at_every_rate() {
    for hertz in [20, 50, 80, 100, 123, 320, 400, 1000, 2600] {
        for (window, tone) in [(200, 5.0), (200, 50.0), (1000, 3.0), (5000, 0.2), (5000, 7.0)] {
            if tone * 4.0 > hertz as f64 {
                continue;
            }
            let mut bench = at_rate(hertz, &[(Setting::FILTER_WINDOW, window)]);
            let load = |bench: &Bench| f64::from(D) * (1000.0 + 50.0 * sine(tone, bench));
            shake(&mut bench, 3 + window as u64 / 300, load, |_| ());
            shake(&mut bench, 5, load, |bench| {
                let shown = (bench.gross(), bench.has(Status::STABLE));
                assert_eq!(shown, (Some(1000), true), "{tone} Hz in {window} ms at {hertz} Hz");
            });
        }
    }
}

#[test]
fn a_lopsided_vibration_keeps_its_mean_and_a_wild_sample_in_it_is_left_out() {
    let mut bench = at_rate(50, &[(Setting::FILTER, 7)]);
    // One sample in three is high, and a median would drop them all.
    let mut wave = [60, -30, -30].into_iter().cycle();
    for n in 0..600 {
        let wild = if n == 400 { 5000 } else { 0 };
        bench.step((1000 + wave.next().unwrap() + wild) * D);
        assert!(n < 300 || bench.gross().unwrap().abs_diff(1000) <= 1, "sample {n}");
        assert!(n < 300 || bench.has(Status::STABLE), "sample {n}");
    }
}

#[test]
fn two_machines_that_beat_leave_the_weight_stable_if_the_window_cancels_both() {
    let mut bench = at_rate(400, &[(Setting::FILTER_WINDOW, 2000)]);
    let load = |it: &Bench| f64::from(D) * (1000.0 + 30.0 * (sine(4.0, it) + sine(4.5, it)));
    shake(&mut bench, 15, load, |_| ());
    shake(&mut bench, 5, load, |bench| assert!(bench.has(Status::STABLE)));
}

#[test]
fn no_filter_setting_makes_a_changed_load_stable() {
    for (hertz, level) in [10, 100, 1000].into_iter().flat_map(|it| (0..=9).map(move |n| (it, n))) {
        for change in [2, -3, 20, 500] {
            let mut bench = at_rate(hertz, &[(Setting::FILTER, level)]);
            for (load, seconds) in [(1000, 12), (1000 + change, 12)] {
                for n in 0..seconds * hertz {
                    let noise = bench.noise(D / 8);
                    let is_stable = bench.step(load * D + noise).has(Status::STABLE);
                    let is_right = bench.get(Quantity::Gross).abs_diff(load) <= 1;
                    assert!(n < 3 || is_right || !is_stable, "{n} at {hertz} Hz, level {level}");
                }
                assert!(bench.has(Status::STABLE), "{change} d at {hertz} Hz, level {level}");
            }
        }
    }
}

#[test]
fn noise_of_several_divisions_is_no_motion_under_a_long_filter() {
    for (hertz, sigma) in [(10, D), (80, 3 * D), (2600, 10 * D)] {
        let mut bench = at_rate(hertz, &[(Setting::FILTER, 9)]);
        for n in 0..60 * hertz {
            let noise = bench.noise(sigma);
            let is_stable = bench.step(700 * D + noise).has(Status::STABLE);
            assert!(n < 20 * hertz || is_stable, "sample {n} at {hertz} Hz");
        }
    }
}

#[test]
fn a_load_that_has_become_stable_stays_so_while_it_rests() {
    for (seed, sigma) in (0..400).zip([2, 5, 10, 20].into_iter().cycle()) {
        let mut bench = Bench::of(settings(&[]));
        bench.random = seed;
        let (mut first, mut second) = (0.0, 0.0);
        // The load arrives at once, or as on a damped platform.
        let gain = [1.0, 0.2, 0.1][seed as usize / 12 % 3];
        for load in [0, 1000 * D, 500 * D + seed as i32] {
            let mut was_stable = false;
            for sample in 0..400 {
                // A busy host stamps its samples unevenly, or loses some.
                bench.hertz = match seed / 4 % 3 {
                    0 => 100,
                    1 => [100, 30, 5000, 200][sample % 4],
                    _ if bench.noise(1024) > 1800 => 3 + sample as u64 % 20,
                    _ => 100,
                };
                first += (f64::from(load) - first) * gain;
                second += (first - second) * gain;
                let noise = bench.noise(sigma);
                let is_stable = bench.step(second as i32 + noise).has(Status::STABLE) && sample > 2;
                assert!(is_stable || !was_stable, "seed {seed}, σ {sigma}, {load} at {sample}");
                was_stable = is_stable;
            }
            assert!(was_stable, "seed {seed}");
        }
    }
}

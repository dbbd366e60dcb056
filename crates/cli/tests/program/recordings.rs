//! Real load cells, with the default settings. The recordings are not ours to ship.

use super::*;

struct Row {
    time: f64,
    gross: f64,
    stable: bool,
    /// The sum of the cells, calibrated but not filtered.
    raw: f64,
}

fn folder() -> String {
    std::env::var("TAREBUS_RECORDINGS").expect("set TAREBUS_RECORDINGS to the recordings' folder")
}

fn weigh(name: &str, scale: &str, zero: f64, per_unit: f64) -> Vec<Row> {
    let path = format!("{}/{name}", folder());
    let options = format!("{scale} --zero-counts {zero} --counts-per-unit {per_unit}");
    let shown = tarebus(&[&["weigh", &path], &words(&options)[..]].concat()).unwrap();
    let numbers =
        |line: &str| line.split(',').map(|field| field.parse().unwrap()).collect::<Vec<f64>>();
    shown
        .lines()
        .zip(std::fs::read_to_string(path).unwrap().lines())
        .skip(1)
        .map(|(shown, raw)| {
            let (shown, counts) = (numbers(shown), numbers(raw)[1..].iter().sum::<f64>());
            assert!(shown[4] == 1.0 || shown[0] < 2.0, "not valid at {} s", shown[0]);
            Row {
                time: shown[0],
                gross: shown[1],
                stable: shown[3] == 1.0,
                raw: (counts - zero) / per_unit,
            }
        })
        .collect()
}

fn between(rows: &[Row], from: f64, to: f64) -> &[Row] {
    let part = &rows
        [rows.partition_point(|row| row.time < from)..rows.partition_point(|row| row.time <= to)];
    assert!(!part.is_empty());
    part
}

#[test]
#[ignore = "needs TAREBUS_RECORDINGS"]
fn pouring_water_is_followed_quickly_and_rests_calmly() {
    let rows = weigh("pour.csv", "--unit g --capacity 1000 --division 0.1", 2_175_059.0, 1540.32);
    let plateaus = [
        (2, 10, 0.0),
        (50, 55, 52.58),
        (70, 75, 99.25),
        (92, 97, 149.18),
        (112, 117, 194.87),
        (131, 135, 244.12),
        (305, 310, 242.15),
    ];
    for (from, to, grams) in plateaus {
        let plateau = between(&rows, from.into(), to.into());
        let error = plateau.iter().map(|row| (row.gross - grams).abs()).fold(0.0, f64::max);
        println!("plateau at {from} s: within {error:.2} g");
        assert!(error <= 0.2 && plateau.iter().all(|row| row.stable), "the plateau at {from} s");
    }
    for (raw_arrives, to, grams) in
        [(61.07, 75.0, 99.25), (86.47, 97.0, 149.18), (106.12, 117.0, 194.87)]
    {
        let approach = between(&rows, raw_arrives - 2.0, to);
        let arrives = approach
            [approach.iter().rposition(|row| (row.gross - grams).abs() > 0.5).unwrap() + 1]
            .time;
        println!("{grams} g: {:.2} s after the raw signal", arrives - raw_arrives);
        assert!(arrives - raw_arrives <= 0.4);
    }
    // In a pour, the raw signal has been rising and goes on to rise.
    let is_pouring = |around: &&[Row]| {
        around[3].raw - around[0].raw > 1.0 && around[7].raw - around[4].raw > 1.0
    };
    let pouring: Vec<_> = rows.windows(8).filter(is_pouring).map(|around| &around[4]).collect();
    assert!(pouring.len() > 150 && pouring.iter().all(|row| !row.stable));

    let changes =
        between(&rows, 20.0, 56.0).windows(2).filter(|pair| pair[0].gross != pair[1].gross).count();
    println!("{changes} changes between 20 and 56 s");
    assert!(changes <= 3);
}

#[test]
#[ignore = "needs TAREBUS_RECORDINGS"]
fn a_platform_on_four_cells_is_still_when_empty_and_moves_under_a_live_load() {
    for division in ["0.01", "0.05", "0.2"] {
        let rows = weigh(
            "platform.csv",
            &format!("--cells 4 --capacity 600 --division {division}"),
            104_272.0,
            6710.0,
        );
        assert!(
            between(&rows, 2.0, 12.0).iter().all(|row| row.stable && row.gross == 0.0),
            "{division}"
        );
        let loaded = between(&rows, 18.0, 34.0);
        let mean = loaded.iter().map(|row| row.gross).sum::<f64>() / loaded.len() as f64;
        assert!(
            (mean - 50.9).abs() < 0.1 && loaded.iter().all(|row| !row.stable),
            "{division}: {mean}"
        );
    }
}

#[test]
#[ignore = "needs TAREBUS_RECORDINGS"]
fn a_shaken_load_shows_its_mean_whenever_it_is_stable() {
    let folder = folder();
    let scale = "--rate 50 --unit g --capacity 1000 --division 1 --filter 8 --set adc-bits=32 \
                 --zero-counts 39149384 --counts-per-unit 9702.216";
    for (hertz, mean) in [(0, 535.1), (56, 534.4), (60, 534.1), (87, 533.5)] {
        let text = std::fs::read_to_string(format!("{folder}/shaken-{hertz}.txt")).unwrap();
        let counts: Vec<_> =
            text.split("ADC:").map(str::trim).filter(|it| !it.is_empty()).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, counts.join("\n")).unwrap();
        let weigh = ["weigh", file.path().to_str().unwrap()];
        let shown = tarebus(&[&weigh, &words(scale)[..]].concat()).unwrap();
        let rows = shown.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
        let errors: Vec<f64> = rows
            .filter(|row| row[3] == "1")
            .map(|row| row[1].parse::<f64>().unwrap() - mean)
            .collect();
        let worst = errors.iter().map(|error| error.abs()).fold(0.0, f64::max);
        let percent = 100 * errors.len() / counts.len();
        println!(
            "shaken at {hertz} Hz: stable {percent} % of the time, and then within {worst:.1} g"
        );
        assert!(worst <= 2.0 && percent > 50);
    }
}

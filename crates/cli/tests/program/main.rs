//! The program, run as a user runs it.

mod backup;
mod config;
mod generated;
mod recordings;

use std::process::{Command, Stdio};

/// What it prints, or if it fails, its error.
fn tarebus(arguments: &[&str]) -> Result<String, String> {
    let output = Command::new(env!("CARGO_BIN_EXE_tarebus"))
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[test]
fn what_cannot_run_gets_one_line_with_cause_and_remedy() {
    let busy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let on_busy_port = format!("run --modbus-tcp {}", busy.local_addr().unwrap());
    for (arguments, message) in [
        (on_busy_port.as_str(), "choose another port"),
        ("run --profile vi704 --socketcand 127.0.0.1:0", "vi704 has no CANopen: choose another"),
        ("run --profile wt05 --serial yhl:/dev/null", "choose one of slave, continuous"),
        ("run --serial ascii:/dev/null", "choose another --profile"),
        ("run --profile vi704 --serial slave:/dev/null --address 100", "0 to 99"),
        ("watch --modbus-rtu /nonexistent/tty", "check the name"),
        ("watch --profile wt05 --modbus-rtu /dev/null --send tare", "no such command"),
        ("run --modbus-rtu /nonexistent/tty", "check the name"),
        ("run --can nosuchcan", "cannot open the CAN interface nosuchcan"),
        ("run --adc iio:/nonexistent", "name a folder in /sys/bus/iio/devices"),
        ("run --adc hx711:/nonexistent", "turn SPI on"),
        ("run --adc ads131m04:/dev/null", "cannot open /dev/null for the ads131m04"),
        ("run --adc nau7802:/nonexistent", "turn I²C on"),
        ("run --adc hx711:/a --cells 2", "give an --adc for each"),
        ("run --adc hx711:/a --adc hx711:/a", "would count its load twice"),
        ("run --adc iio:a --adc iio:b --cells 3", "cannot be shared evenly"),
        ("run --adc iio:a,channels=0+1 --cells 1", "change --cells"),
        ("run --adc iio:a --adc sim", "cannot be combined"),
        ("run --adc iio:a --load 5", "need the simulator"),
        ("run --output 1=/nonexistent:3", "check with `gpioinfo`"),
        ("run --record /nonexistent/a.csv --modbus-tcp 127.0.0.1:0", "name a new file"),
        ("calibrate", "give --state"),
        ("run --division 0.03", "in 1-2-5 steps"),
        ("run --capacity 100000", "at most 999,999"),
        ("run --capacity 5lb --unit kg", "not in the scale's unit"),
        ("run --set filtre=3", "the nearest is \"filter\""),
        ("run --filter 12", "it takes 0 to 9"),
        (
            "run --set metric=on --set zero-range=5",
            "in legal-for-trade mode, zero-range must be at most 2 %",
        ),
        ("run --formula 1=15:2", "products 1 to 14"),
        ("export alibi --state /nonexistent", "cannot read the state folder"),
        ("weigh /nonexistent.csv", "/nonexistent.csv: No such file"),
    ] {
        let error = tarebus(&words(arguments)).unwrap_err();
        assert!(error.contains(message) && error.lines().count() == 1, "{arguments}: {error}");
    }
}

#[test]
fn weigh_prints_a_row_for_each_sample_and_tracks_zero_only_if_told_to() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let drifting: String = (0..600).map(|n| format!("{}\n", 5000 + n)).collect();
    std::fs::write(&file, drifting).unwrap();
    let weigh = |more: &str| {
        let line = format!(
            "weigh {} --rate 10 --zero-counts 5000 --counts-per-unit 10000 {more}",
            file.path().display()
        );
        tarebus(&words(&line)).unwrap()
    };
    let rows = weigh("");
    assert!(rows.starts_with("time,gross,net,stable,valid\n0.000,0.00,0.00,0,0\n"));
    assert!(rows.ends_with("\n59.900,0.06,0.06,1,1\n") && rows.lines().count() == 601);
    assert!(weigh("--zero-tracking 0.5").ends_with("\n59.900,0.00,0.00,1,1\n"));
}

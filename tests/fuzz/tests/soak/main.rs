//! Fifty days of each bus in virtual time, on a wire that drops, doubles and reorders frames.
//!
//! The master is there for a shift of a few seconds around a multiple of 2³² µs, where a 32-bit count
//! of microseconds wraps. The 500th and the 1,000th are those of milliseconds, signed and unsigned.
//! In between it is gone, and the scale goes on with few samples.

mod plc;
mod wire;

use tarebus::{Duration, Instant, Link, STANDARD, Setting};
use tarebus_fuzz::{Bench, masters::*};

use self::{plc::Plc, wire::Wire};

/// The last one that is passed, after 50.9 days.
const WRAPS: u64 = 1025;

fn bench() -> Bench {
    Bench::new(&STANDARD, &[(Setting::BATCH_PROGRAM, 1), (Setting::STORED_TARE, plc::TARE)])
}

fn soak<M: Master>() {
    let is_full = std::env::var_os("TAREBUS_FULL_SOAK").is_some();
    let bench = bench();
    let (master, engine) = M::new(&bench, Link::CYCLIC);
    let mut plc = Plc::new(master, Wire::new(engine, bench));
    for wrap in (1..=WRAPS).filter(|wrap| is_full || wrap % 50 == 0 || *wrap == WRAPS) {
        // Long enough for a 16-bit count of cycles to wrap within one shift.
        let half = if is_full && wrap == 1000 { 400_000_000 } else { 1_500_000 };
        plc.stay_away_until(Instant::from_micros((wrap << 32) - half));
        plc.work_for(Duration::from_micros(2 * half));
    }
    plc.check_totals();
}

#[test]
fn modbus_tcp_runs_for_fifty_days() {
    soak::<ModbusMaster<0>>();
}

#[test]
fn modbus_rtu_runs_for_fifty_days() {
    soak::<ModbusMaster<1>>();
}

#[test]
fn modbus_ascii_runs_for_fifty_days() {
    soak::<ModbusMaster<2>>();
}

#[test]
fn canopen_runs_for_fifty_days() {
    soak::<CanopenMaster>();
}

#[test]
fn devicenet_runs_for_fifty_days() {
    soak::<DevicenetMaster>();
}

#[test]
fn ethercat_runs_for_fifty_days() {
    soak::<EthercatMaster>();
}

#[test]
fn ethernet_ip_runs_for_fifty_days() {
    soak::<Scanner>();
}

#[test]
fn profinet_runs_for_fifty_days() {
    soak::<Controller>();
}

#[test]
fn profibus_runs_for_fifty_days() {
    soak::<ProfibusMaster>();
}

#[test]
fn powerlink_runs_for_fifty_days() {
    soak::<ManagingNode>();
}

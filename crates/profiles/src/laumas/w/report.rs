//! What a batch is doing and what it has given, in the instrument's numbers.

use tarebus_core::{
    Refusal,
    batching::{Alarm, Dose, Phase},
};

use super::sheet::Sheet;
use crate::View;

/// In place of the echo of the two commands for the results.
const READY: u16 = 1 << 7;
const NEGATIVE: u16 = 1;

// In the alarms of the results.
const STOPPED: u8 = 12;

pub(super) fn has_results(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    sheet.put(40051, &[sheet.batching.has_results().into()]);
    sheet.put(40060, &[READY]);
    Ok(())
}

pub(super) fn read_results(sheet: &mut Sheet<'_>) -> Result<(), Refusal> {
    let (batching, query) = (sheet.batching, sheet.word(40051));
    let (first, last) = (batching.doses().first(), batching.doses().last());
    let (first, last) =
        first.zip(last).filter(|_| batching.has_results()).ok_or(Refusal::Batching)?;
    let id = |dose: &Dose| i64::from(dose.id.unwrap_or(0));
    let (value, rest, product) = match query {
        1005 => (batching.initial_gross(), [alarms(first), 0, 0], 0),
        1003 => (batching.final_gross(), [alarms(last), id(last), 0], 0),
        step => {
            let dose = batching.doses().iter().find(|dose| u16::from(dose.position) == step);
            dose.map_or((0, [0; 3], 0), |dose| {
                (dose.fed, [dose.target.into(), alarms(dose), id(dose)], dose.product)
            })
        }
    };
    sheet.put_longs(40051, [value.unsigned_abs().into()])?;
    sheet.put_longs(40053, rest)?;
    sheet.put(40059, &[product.into(), READY | if value < 0 { NEGATIVE } else { 0 }]);
    Ok(())
}

/// Up to four, the first in the lowest byte.
fn alarms(dose: &Dose) -> i64 {
    let codes = dose.alarms.iter().flatten().map(|&alarm| numbers(alarm).1);
    let codes = codes.chain(dose.stopped.then_some(STOPPED));
    codes.zip([0, 8, 16, 24]).map(|(code, shift)| i64::from(code) << shift).sum()
}

/// An alarm's number in the instrument status, and in the results.
fn numbers(alarm: Alarm) -> (u8, u8) {
    const NUMBERS: [(Alarm, u8, u8); 12] = [
        (Alarm::BadFormula, 7, 2),
        (Alarm::OverCapacity, 8, 3),
        (Alarm::NotEmpty, 10, 4),
        (Alarm::NoFeed, 11, 8),
        (Alarm::NoDischarge, 15, 9),
        (Alarm::Interrupted, 16, 6),
        (Alarm::InFlight, 18, 14),
        (Alarm::NotEnough, 24, 22),
        (Alarm::Tolerance, 25, 7),
        (Alarm::LowStock, 32, 26),
        (Alarm::NoWeight, 33, 13),
        (Alarm::Unstable, 33, 13),
    ];
    NUMBERS
        .iter()
        .find(|row| row.0 == alarm)
        .map_or((33, 1), |&(_, status, result)| (status, result))
}

/// Register 40050.
pub(super) fn status(view: &View<'_>) -> i64 {
    let Some(batching) = view.scale().batching() else { return 0 };
    match (batching.alarm(), batching.phase()) {
        (Some(alarm), _) => numbers(alarm).0.into(),
        _ if batching.is_paused() => 13,
        (_, Phase::Idle) => 0,
        (_, Phase::Refilling) => 29,
        (_, Phase::Settling | Phase::Recording | Phase::Holding) => 12,
        (_, Phase::Discharging) => 14,
        (_, Phase::Confirming) => 40,
        _ => 6,
    }
}

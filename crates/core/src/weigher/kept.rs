//! The zero and the tare over a restart.

use tarebus_base::{Progress, storage::Failure};

use super::{Weigher, indication::Tare};
use crate::{
    Command, Refusal, Setting,
    setting::Keep,
    stored::{Record, Rows, join, rows, split},
};

/// The checksum of the calibration that the rest holds for.
const BASIS_ROW: u16 = 1;
const ZERO_ROW: u16 = 2;
const TARE_ROW: u16 = 3;

/// What a failed write goes back to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Undo {
    zero: i64,
    tare: Tare,
}

impl Weigher {
    /// Runs a command whose sender is told how it ends. If it changes a zero or a tare that cannot
    /// be stored, it has failed, and is undone.
    pub(super) fn run_for_sender(&mut self, command: Command) -> Result<Progress, Refusal> {
        use Command::{ClearTare, PresetTare, Tare, TareNow, Zero, ZeroNow};
        if !matches!(command, Zero | ZeroNow | Tare | TareNow | PresetTare(_) | ClearTare) {
            return self.run(command);
        }
        if self.keeps(Keep::Zero) && self.memory.writes.is_under_way(Record::Kept) {
            return Err(Refusal::Busy);
        }
        let before = Undo { zero: self.zero.offset(), tare: self.indication.tare() };
        let progress = self.run(command)?;
        if progress != Progress::Done {
            self.memory.undo.get_or_insert(before);
        }
        Ok(progress)
    }

    pub(super) fn finish_kept(&mut self, is_durable: bool) {
        self.memory.writes.written(Record::Kept, is_durable);
        if let Some(Undo { zero, tare }) = self.memory.undo.take().filter(|_| !is_durable) {
            // A batch that has begun meanwhile measures from the zero that it has found.
            if !self.is_batching() {
                self.zero.set(zero).ok();
            }
            self.indication.set_tare(tare);
            // The failed write may have reached the medium all the same.
            self.keep().ok();
        }
    }

    fn keeps(&self, least: Keep) -> bool {
        self.settings.value(Setting::KEEP) >= least.code()
    }

    /// Has the zero and the tare stored, if they are to be kept.
    pub(super) fn keep(&mut self) -> Result<Progress, Refusal> {
        if self.keeps(Keep::Zero) {
            self.memory.writes.request(Record::Kept)
        } else {
            Ok(Progress::Done)
        }
    }

    pub(super) fn encode_kept(&self, rows: &mut Rows<'_>) {
        rows.put(BASIS_ROW, &[self.settings.checksum(Setting::is_calibration).cast_signed()]);
        if let Some(zero) = self.zero.taken().filter(|_| self.keeps(Keep::Zero)) {
            rows.put(ZERO_ROW, zero.map(split).as_flattened());
        }
        let tare = self.indication.tare();
        if tare.digits != 0 && self.keeps(Keep::ZeroAndTare) {
            let [low, high] = split(tare.exact());
            rows.put(TARE_ROW, &[low, high, tare.preset.into()]);
        }
    }

    pub(super) fn decode_kept(&mut self, record: &[u8]) -> Result<(), Failure> {
        let (mut applies, mut is_stale) = (false, false);
        let bounded =
            |low, high| Some(join(low, high)).filter(|value| value.unsigned_abs() < 1 << 45);
        for row in rows(record)? {
            match row.number {
                BASIS_ROW => {
                    let basis = self.settings.checksum(Setting::is_calibration).cast_signed();
                    applies = row.exactly()? == [basis];
                }
                ZERO_ROW if applies && self.keeps(Keep::Zero) => {
                    let [a, b, c, d] = row.exactly()?;
                    self.zero.restore(bounded(a, b).zip(bounded(c, d)).ok_or(Failure::Damaged)?);
                }
                TARE_ROW if applies && self.keeps(Keep::ZeroAndTare) => {
                    let [low, high, preset] = row.exactly()?;
                    let exact = bounded(low, high).ok_or(Failure::Damaged)?;
                    self.indication.set_tare(
                        self.indication
                            .tare_of(exact, preset != 0)
                            .map_err(|_| Failure::Damaged)?,
                    );
                }
                ZERO_ROW | TARE_ROW => is_stale = true,
                _ => return Err(Failure::Newer),
            }
        }
        // Or it would come back with the settings that it belongs to, however long after.
        if is_stale {
            self.memory.writes.request(Record::Kept).ok();
        }
        Ok(())
    }
}

//! The zero and the tare over a restart.

use tarebus_base::{Progress, storage::Failure};

use super::{Indication, Tare};
use crate::{
    Refusal, Setting, Settings,
    setting::Keep,
    storage::{Record, Rows, Writes, join, rows, split},
};

/// The checksum of the calibration that the rest holds for.
const BASIS_ROW: u16 = 1;
const ZERO_ROW: u16 = 2;
const TARE_ROW: u16 = 3;

/// What a failed write goes back to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undo {
    zero: i64,
    tare: Tare,
}

fn retains(settings: &Settings, least: Keep) -> bool {
    settings.value(Setting::KEEP) >= least.code()
}

impl Indication {
    /// Has the zero and the tare stored, if they are to be retained.
    pub(crate) fn retain(settings: &Settings, writes: &mut Writes) -> Result<Progress, Refusal> {
        if retains(settings, Keep::Zero) {
            writes.request(Record::Retained)
        } else {
            Ok(Progress::Done)
        }
    }

    /// The zero and the tare before a command. They cannot change while they are being written.
    pub(crate) fn prepare_undo(
        &self,
        settings: &Settings,
        writes: &Writes,
    ) -> Result<Undo, Refusal> {
        if retains(settings, Keep::Zero) && writes.is_under_way(Record::Retained) {
            return Err(Refusal::Busy);
        }
        Ok(Undo { zero: self.zero.offset(), tare: self.rounding.tare() })
    }

    pub(crate) fn undo_on_failure(&mut self, before: Undo) {
        self.undo.get_or_insert(before);
    }

    /// Ends a write. An application that has begun meanwhile, and `is_busy`, keeps the zero that it
    /// measures from.
    pub(crate) fn finish_retaining(
        &mut self,
        is_stored: bool,
        is_busy: bool,
        settings: &Settings,
        writes: &mut Writes,
    ) {
        if let Some(Undo { zero, tare }) = self.undo.take().filter(|_| !is_stored) {
            if !is_busy {
                self.zero.set(zero).ok();
            }
            self.rounding.set_tare(tare);
            // The failed write may have reached the storage backend all the same.
            Self::retain(settings, writes).ok();
        }
    }

    pub(crate) fn encode_retained(&self, settings: &Settings, rows: &mut Rows<'_>) {
        rows.put(BASIS_ROW, &[settings.checksum(Setting::is_calibration).cast_signed()]);
        if let Some(zero) = self.zero.taken().filter(|_| retains(settings, Keep::Zero)) {
            rows.put(ZERO_ROW, zero.map(split).as_flattened());
        }
        let tare = self.rounding.tare();
        if tare.digits != 0 && retains(settings, Keep::ZeroAndTare) {
            let [low, high] = split(tare.exact());
            rows.put(TARE_ROW, &[low, high, tare.preset.into()]);
        }
    }

    pub(crate) fn decode_retained(
        &mut self,
        record: &[u8],
        settings: &Settings,
        writes: &mut Writes,
    ) -> Result<(), Failure> {
        let (mut applies, mut is_stale) = (false, false);
        let bounded =
            |low, high| Some(join(low, high)).filter(|value| value.unsigned_abs() < 1 << 45);
        for row in rows(record)? {
            match row.number {
                BASIS_ROW => {
                    let basis = settings.checksum(Setting::is_calibration).cast_signed();
                    applies = row.exactly()? == [basis];
                }
                ZERO_ROW if applies && retains(settings, Keep::Zero) => {
                    let [a, b, c, d] = row.exactly()?;
                    self.zero.restore(bounded(a, b).zip(bounded(c, d)).ok_or(Failure::Damaged)?);
                }
                TARE_ROW if applies && retains(settings, Keep::ZeroAndTare) => {
                    let [low, high, preset] = row.exactly()?;
                    let exact = bounded(low, high).ok_or(Failure::Damaged)?;
                    self.rounding.set_tare(
                        self.rounding.tare_of(exact, preset != 0).map_err(|_| Failure::Damaged)?,
                    );
                }
                ZERO_ROW | TARE_ROW => is_stale = true,
                _ => return Err(Failure::Newer),
            }
        }
        // Or it would come back with the settings that it belongs to, however long after.
        if is_stale {
            writes.request(Record::Retained).ok();
        }
        Ok(())
    }
}

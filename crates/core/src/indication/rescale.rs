//! Another division or capacity. Whatever is a weight keeps its value, to the new resolution.

use super::{Indication, Rounding, Tare};
use crate::{Refusal, Setting, arithmetic::divide_rounding, settings::Change};

/// Whether a change of it gives the empty scale another load.
pub(super) fn moves_zero(setting: Setting) -> bool {
    matches!(setting.nth(0), Setting::CELLS | Setting::CELL_TRIM | Setting::CELL_ZERO)
}

/// Whether it says how weights are shown, and not what a count weighs.
pub(super) fn defines_indication(setting: Setting) -> bool {
    use Setting as S;
    matches!(
        setting.nth(0),
        S::CAPACITY | S::DIVISION | S::RANGE_MODE | S::RANGE_LIMIT | S::RANGE_DIVISION
    )
}

/// Whether a change of it makes weights that were taken before it wrong.
pub(super) fn weighs_counts(setting: Setting) -> bool {
    setting.is_calibration() && !defines_indication(setting)
}

/// `tare`, which was taken under the old settings, as the `rounding` of the new ones has it.
pub(super) fn carry_tare(
    tare: Tare,
    Change { old, new }: Change<'_>,
    rounding: &Rounding,
) -> Result<Tare, Refusal> {
    if tare.digits == 0 {
        return Ok(Tare::default());
    }
    let exact = divide_rounding(tare.exact() * old.division_size(), new.division_size());
    rounding.tare_of(exact, tare.preset).map_err(|_| Refusal::WeightLost)
}

impl Indication {
    /// Refuses a `change` that would lose a weight, unless that is among the `written` settings. A
    /// setpoint or a tolerance that rounds to 0 would be off.
    #[inline(never)] // It has a copy of the rounding on the stack.
    pub(crate) fn require_weights_kept(
        &self,
        change: Change<'_>,
        written: &[(Setting, i32)],
    ) -> Result<(), Refusal> {
        let Change { old, new } = change;
        if !change.touches(defines_indication) {
            return Ok(());
        }
        let vanishes = |(setting, digits): (Setting, i32)| {
            setting.is_weight()
                && setting.is_off_at_zero()
                && digits != 0
                && old.division().convert(digits, new.division()) == 0
                && written.iter().all(|&(other, _)| other != setting)
        };
        if old.all().any(vanishes) {
            return Err(Refusal::WeightLost);
        }
        if !change.touches(weighs_counts) {
            let mut rounding = self.rounding.clone();
            rounding.configure(new);
            carry_tare(self.rounding.tare(), change, &rounding)?;
        }
        Ok(())
    }
}

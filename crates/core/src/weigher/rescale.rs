//! Another division or capacity. Whatever is a weight keeps its value, to the new resolution.

use super::{
    Weigher,
    indication::{Indication, Tare},
};
use crate::{Refusal, Setting, Settings, decimal::divide_rounding, setting::Kind};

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

/// `tare`, which was taken under `old`, as the `indication` of `new` has it.
pub(super) fn carry_tare(
    tare: Tare,
    old: &Settings,
    new: &Settings,
    indication: &Indication,
) -> Result<Tare, Refusal> {
    if tare.digits == 0 {
        return Ok(Tare::default());
    }
    let exact = divide_rounding(tare.exact() * old.division_size(), new.division_size());
    indication.tare_of(exact, tare.preset).map_err(|_| Refusal::WeightLost)
}

impl Weigher {
    /// Refuses `changes`, which have led to `new`, if a weight would be lost by them. A setpoint or a
    /// tolerance that rounds to 0 would be off.
    pub(super) fn require_weights_kept(
        &self,
        changes: &[(Setting, i32)],
        new: &Settings,
    ) -> Result<(), Refusal> {
        let old = &self.settings;
        if !old.differs(new, defines_indication) {
            return Ok(());
        }
        let vanishes = |(setting, digits): (Setting, i32)| {
            setting.kind() == Kind::Weight
                && setting.is_off_at_zero()
                && digits != 0
                && old.division().convert(digits, new.division()) == 0
                && changes.iter().all(|&(changed, _)| changed != setting)
        };
        let loses_step = self.batching.get().is_some_and(|it| !it.formulas.suit(new.division()));
        if old.all().any(vanishes) || loses_step && old.division() != new.division() {
            return Err(Refusal::WeightLost);
        }
        if !old.differs(new, weighs_counts) {
            let mut indication = self.indication.clone();
            indication.configure(new);
            carry_tare(self.indication.tare(), old, new, &indication)?;
        }
        Ok(())
    }
}

//! Hands each command to the stage that it belongs to.

use tarebus_base::Progress;

use super::Weigher;
use crate::{
    Command, Refusal, Setting, Settings, Status,
    applications::Applications,
    indication::{Indication, Situation},
    settings::Change,
};

type Edit<'a> = dyn Fn(&mut Indication, Situation<'_>, &mut Settings) -> Result<(), Refusal> + 'a;

impl Weigher {
    /// Lets [`Command::Unseal`] open the seal with this code. Without one, only
    /// [`Weigher::unseal`] opens it.
    #[must_use]
    pub fn with_seal_code(mut self, code: u32) -> Self {
        self.legal.set_code(code);
        self
    }

    /// Opens the seal without a code, for a jumper or a button under a physical seal. The audit
    /// trail has it as operator 0. Call it after the storage has been opened.
    ///
    /// Fails without the feature `legal`, while another opening waits for the storage, or if that
    /// is damaged.
    pub fn unseal(&mut self) -> Result<Progress, Refusal> {
        let progress = self.legal.open(0, &self.setup, &mut self.storage.writes, &self.clock);
        self.publish();
        progress
    }

    pub(super) fn run(&mut self, command: Command) -> Result<Progress, Refusal> {
        let (setup, writes) = (&mut self.setup, &mut self.storage.writes);
        let mut progress = Progress::Done;
        match command {
            _ if command.zeroes_or_tares() => {
                if matches!(command, Command::Zero | Command::ZeroNow) {
                    self.applications.require_idle()?;
                }
                let situation = Situation::new(setup.settings(), &self.signal, &self.reading);
                progress = self.indication.zero_or_tare(command, situation, writes)?;
            }
            _ if command.calibrates() || matches!(command, Command::CheckRest) => {
                self.calibrate(command)?;
            }
            Command::ClearPeak => self.indication.clear_peak(),
            Command::SamplePieces(count) => {
                self.edit(&|indication, situation, new| {
                    indication.sample_pieces(count, situation, new)
                })?;
            }
            Command::EmulateCell | Command::EndEmulation => {
                let is_on = matches!(command, Command::EmulateCell);
                // A dose must not be the difference of a weight and an estimate.
                self.signal.emulate(is_on, setup.settings(), self.applications.require_idle())?;
            }
            Command::SetAnalog(_)
            | Command::SetAnalogLevel(_)
            | Command::DisableAnalog(_)
            | Command::DisableOutputs(_)
            | Command::SetOutputs { .. }
            | Command::Lock { .. } => self.io.command(command, setup.settings())?,
            Command::Unseal { operator, code } => {
                self.legal.check_code(operator, code)?;
                progress = self.legal.open(operator, setup, writes, &self.clock)?;
            }
            Command::Seal => progress = self.legal.close(setup, writes, &self.clock)?,
            Command::SetClock(seconds) => self.clock.set_by_master(seconds)?,
            Command::Save if !writes.has_storage()? => return Err(Refusal::NoStorage),
            Command::Save => progress = setup.save(&|_| true, writes)?,
            Command::SaveCalibration => progress = setup.save(&Setting::is_calibration, writes)?,
            Command::SaveSetting(setting) => progress = setup.save_one(setting, writes)?,
            Command::SaveDefaults => progress = setup.save_defaults(writes)?,
            Command::Reload => self.reload(),
            _ => {
                progress =
                    self.with_plant(|applications, plant| applications.command(command, plant))?;
            }
        }
        self.publish();
        Ok(progress)
    }

    fn calibrate(&mut self, command: Command) -> Result<(), Refusal> {
        self.permit_calibration()?;
        // An estimate is nothing to calibrate by.
        if self.reading.status.contains(Status::EMULATED) {
            return Err(Refusal::NoWeight);
        }
        self.edit(&|indication, situation, new| indication.calibrate(command, situation, new))?;
        if let Command::CalibrateZero | Command::CalibrateCellZero(_) = command {
            // Cell zeros are whole counts. The zero-setting takes up what is left.
            let rest =
                if matches!(command, Command::CalibrateZero) { self.signal.load() } else { 0 };
            self.indication.restart_at(rest, self.setup.settings(), &mut self.storage.writes);
        }
        Ok(())
    }

    pub(super) fn change_settings(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        let mut new = self.settings().clone();
        new.draft(changes.iter().copied())?;
        if new != *self.settings() {
            self.permit(&new)?;
            let change = Change { old: self.settings(), new: &new };
            self.indication.require_weights_kept(change, changes)?;
            self.applications.require_weights_kept(change)?;
            self.adopt(&mut new);
        }
        Ok(())
    }

    /// Changes a copy of the settings, and adopts it if that succeeds.
    #[inline(never)] // The copy is on the stack only for the commands that need it.
    fn edit(&mut self, change: &Edit<'_>) -> Result<(), Refusal> {
        let mut new = self.settings().clone();
        let situation = Situation::new(self.setup.settings(), &self.signal, &self.reading);
        change(&mut self.indication, situation, &mut new)?;
        if new != *self.settings() {
            self.permit(&new)?;
            self.adopt(&mut new);
        }
        Ok(())
    }

    /// Goes back to the saved settings, as a restart would.
    #[inline(never)] // As for `edit`.
    pub(super) fn reload(&mut self) {
        self.with_plant(Applications::stop);
        self.adopt(&mut self.setup.saved().clone());
    }
}

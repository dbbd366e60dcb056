//! Carries out commands. Zero and tare are here; the rest is passed on.

use tarebus_base::Progress;

use super::{Weigher, indication::Tare};
use crate::{
    Command, Refusal, Setting, Settings, Status, Weight,
    analog::Given,
    curve,
    setting::{AnalogSource, TareMode},
};

type Edit<'a> = dyn Fn(&Weigher, &mut Settings) -> Result<(), Refusal> + 'a;

impl Weigher {
    pub(super) fn run(&mut self, command: Command) -> Result<Progress, Refusal> {
        if command.calibrates() {
            self.permit_calibration()?;
            // An estimate is nothing to calibrate by.
            if self.state.contains(Status::EMULATED) {
                return Err(Refusal::NoWeight);
            }
        }
        let progress = self.carry_out(command)?;
        self.publish();
        Ok(progress)
    }

    fn carry_out(&mut self, command: Command) -> Result<Progress, Refusal> {
        match command {
            Command::Zero | Command::ZeroNow => return self.set_zero(command == Command::ZeroNow),
            Command::Tare | Command::TareNow => return self.tare(command == Command::TareNow),
            Command::PresetTare(weight) => return self.preset_tare(weight),
            Command::ClearTare => return self.keep_tare(Tare::default()),
            Command::ClearPeak => (self.peak, self.reading.peak) = (None, 0),
            Command::CalibrateZero => self.calibrate_zero(None)?,
            Command::CalibrateCellZero(cell) => self.calibrate_zero(Some(cell))?,
            Command::CalibrateSpan(weight) => self.calibrate_point(weight, false)?,
            Command::AddPoint(weight) => self.calibrate_point(weight, true)?,
            Command::ClearPoints => self.edit(&|_, settings| settings.draft_points(&[], 0))?,
            Command::CalibrateCellSpan(cell, weight) => self.calibrate_cell(cell, weight)?,
            Command::CalibrateEveryCell(weight) => self.calibrate_every_cell(weight)?,
            Command::CalibrateByDataSheet => self.calibrate_by_data_sheet()?,
            Command::RateCell { cell, counts, weight } => self.rate_cell(cell, counts, weight)?,
            Command::CheckRest => self.check_rest()?,
            Command::CalibrateCorner(cell) => self.calibrate_corner(cell)?,
            Command::EmulateCell => self.emulate(true)?,
            Command::EndEmulation => self.emulate(false)?,
            Command::Weigh => return self.weigh(),
            Command::Recall(id) => return self.weighings.need()?.records.recall(id),
            Command::ClearTotals => {
                let has_storage = self.memory.writes.has_storage()?;
                return self.weighings.need()?.records.clear(self.clock.time(), has_storage);
            }
            Command::SamplePieces(count) => self.sample_pieces(count)?,
            Command::Batch(order) => return self.order(order),
            Command::SetAnalog(part) => self.give_analog(part.map(Given::Part))?,
            Command::SetAnalogLevel(level) => self.give_analog(Some(Given::Level(level)))?,
            Command::DisableAnalog(disabled) => self.analog.need()?.disabled = disabled,
            Command::DisableOutputs(disabled) => self.outputs.disabled = disabled,
            Command::ReportLevel(is_level) => self.report_level(is_level)?,
            Command::Unseal { operator, code } => return self.unseal_by_code(operator, code),
            Command::Seal => return self.close_seal(),
            Command::SetClock(seconds) => self.clock.set_by_master(seconds)?,
            Command::SetOutputs { closed, force } => self.outputs.command(closed, force),
            Command::Lock { keypad, display } => {
                self.state.set(Status::KEYPAD_LOCKED, keypad);
                self.state.set(Status::DISPLAY_LOCKED, display);
            }
            Command::Save if !self.memory.writes.has_storage()? => return Err(Refusal::NoStorage),
            Command::Save => return self.save(&|_| true),
            Command::SaveCalibration => return self.save(&Setting::is_calibration),
            Command::SaveSetting(setting) => return self.save_one(setting),
            Command::SaveDefaults => return self.save_defaults(),
            Command::Reload => self.reload(),
        }
        Ok(Progress::Done)
    }

    fn give_analog(&mut self, given: Option<Given>) -> Result<(), Refusal> {
        self.analog.need()?.give(&self.settings, given)?;
        self.show_analog();
        Ok(())
    }

    pub(super) fn show_analog(&mut self) {
        let by_master = self.settings.value(Setting::ANALOG_SOURCE) == AnalogSource::Master.code();
        let is_set = self.analog.get().is_some_and(|analog| analog.given.is_some());
        self.state.set(Status::ANALOG_TEST, is_set && !by_master);
    }

    /// Changes a copy of the settings, and adopts it if that succeeds.
    #[inline(never)] // The copy is on the stack only for the commands that need it.
    pub(super) fn edit(&mut self, change: &Edit<'_>) -> Result<(), Refusal> {
        let mut new = self.settings.clone();
        change(self, &mut new)?;
        if new != self.settings {
            self.permit(&new)?;
            self.adopt(&mut new);
        }
        Ok(())
    }

    /// Refuses unless the signal is at rest and the status has none of `bad`.
    pub(super) fn require_rest(&self, bad: Status) -> Result<(), Refusal> {
        if self.reading.status.intersects(bad) {
            Err(Refusal::NoWeight)
        } else if !self.stability.is_stable() {
            Err(Refusal::Unstable)
        } else {
            Ok(())
        }
    }

    /// A weight that a user gave, in digits.
    pub(super) fn digits(&self, weight: Weight) -> Result<i32, Refusal> {
        if weight.unit() != self.settings.unit() {
            return Err(Refusal::WrongUnit);
        }
        let digits = weight.value().rounded(self.settings.division().decimals());
        digits.and_then(|digits| digits.try_into().ok()).ok_or(Refusal::OutOfRange)
    }

    /// Metric mode allows no haste.
    fn require_rest_unless(&self, in_haste: bool, bad: Status) -> Result<(), Refusal> {
        match self.require_rest(bad) {
            Err(Refusal::Unstable) if in_haste && !self.state.contains(Status::METRIC) => Ok(()),
            other => other,
        }
    }

    fn set_zero(&mut self, in_haste: bool) -> Result<Progress, Refusal> {
        self.require_no_batch()?;
        // An underload is no obstacle: it is often what zeroing is to cure.
        self.require_rest_unless(in_haste, Status::FAULTS)?;
        self.zero.set(self.load())?;
        self.keep_tare(Tare::default())
    }

    fn tare(&mut self, in_haste: bool) -> Result<Progress, Refusal> {
        self.require_rest_unless(in_haste, Status::INVALID)?;
        self.keep_tare(self.indication.tare_of(self.fine(), false)?)
    }

    fn preset_tare(&mut self, weight: Weight) -> Result<Progress, Refusal> {
        let exact = curve::fine(self.digits(weight)?.clamp(-1, 2_000_000), self.step());
        let tare = self.indication.tare_of(exact, true)?;
        let has_weighed_tare = self.indication.tare().status() == Status::NET;
        if self.state.contains(Status::METRIC)
            && (has_weighed_tare || self.indication.is_past_first_interval(exact))
        {
            return Err(Refusal::NotLegal);
        }
        self.keep_tare(tare)
    }

    fn keep_tare(&mut self, tare: Tare) -> Result<Progress, Refusal> {
        if tare.digits != 0 && self.settings.value(Setting::TARE) == TareMode::Off.code() {
            return Err(Refusal::Disabled);
        }
        self.tare_was_loaded = false;
        let progress = self.keep()?;
        self.indication.set_tare(tare);
        Ok(progress)
    }

    /// Clears a tare that lasts only until the scale is empty.
    #[inline]
    pub(super) fn release_tare(&mut self) {
        if self.settings.value(Setting::TARE) == TareMode::UntilEmpty.code()
            && self.reading.status.contains(Status::NET | Status::STABLE)
        {
            self.tare_was_loaded |= self.reading.gross > 0;
            if self.tare_was_loaded && self.reading.gross <= 0 {
                self.run(Command::ClearTare).ok();
            }
        }
    }
}

//! Zero and tare on command.

use tarebus_base::Progress;

use super::{Indication, Tare, curve};
use crate::{
    Command, Reading, Refusal, Setting, Settings, Status, Weight, setting::TareMode,
    signal::Signal, storage::Writes,
};

/// The scale as a command finds it.
#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub(super) settings: &'a Settings,
    pub(super) signal: &'a Signal,
    reading: &'a Reading,
}

impl<'a> Situation<'a> {
    pub(crate) fn new(settings: &'a Settings, signal: &'a Signal, reading: &'a Reading) -> Self {
        Self { settings, signal, reading }
    }

    /// Refuses unless the signal is at rest and the status has none of `bad`.
    pub(super) fn require_rest(&self, bad: Status) -> Result<(), Refusal> {
        if self.reading.status.intersects(bad) {
            Err(Refusal::NoWeight)
        } else if !self.signal.is_stable() {
            Err(Refusal::Unstable)
        } else {
            Ok(())
        }
    }

    /// The same for each cell: the sum stays still while a load slides from one cell to the next.
    pub(super) fn require_cells_at_rest(&self, bad: Status) -> Result<(), Refusal> {
        self.require_rest(bad)?;
        self.signal.are_cells_at_rest().then_some(()).ok_or(Refusal::Unstable)
    }

    /// Legal-for-trade mode allows no haste.
    fn require_rest_unless(&self, in_haste: bool, bad: Status) -> Result<(), Refusal> {
        match self.require_rest(bad) {
            Err(Refusal::Unstable) if in_haste && !self.is_legal() => Ok(()),
            other => other,
        }
    }

    fn is_legal(&self) -> bool {
        self.reading.status.contains(Status::METRIC)
    }

    /// A weight that a user gave, in digits.
    pub(super) fn digits(&self, weight: Weight) -> Result<i32, Refusal> {
        if weight.unit() != self.reading.unit {
            return Err(Refusal::WrongUnit);
        }
        let digits = weight.value().rounded(self.reading.division.decimals());
        digits.and_then(|digits| digits.try_into().ok()).ok_or(Refusal::OutOfRange)
    }

    /// The digits of the finest division.
    pub(super) fn step(&self) -> i32 {
        self.reading.division.step()
    }

    pub(super) fn cell_load(&self, cell: u8) -> Result<i64, Refusal> {
        self.signal.cell_loads().nth(cell.into()).ok_or(Refusal::OutOfRange)
    }
}

impl Indication {
    /// Carries out a command that [zeroes or tares](Command::zeroes_or_tares).
    pub(crate) fn zero_or_tare(
        &mut self,
        command: Command,
        situation: Situation<'_>,
        writes: &mut Writes,
    ) -> Result<Progress, Refusal> {
        let (settings, load) = (situation.settings, situation.signal.load());
        let in_haste = matches!(command, Command::ZeroNow | Command::TareNow);
        let tare = match command {
            Command::Zero | Command::ZeroNow => {
                // An underload is no obstacle: it is often what zeroing is to cure.
                situation.require_rest_unless(in_haste, Status::FAULTS)?;
                self.zero.set(load)?;
                Tare::default()
            }
            Command::Tare | Command::TareNow => {
                situation.require_rest_unless(in_haste, Status::INVALID)?;
                self.rounding.tare_of(self.weigh(load), false)?
            }
            Command::PresetTare(weight) => self.preset_tare(weight, situation)?,
            _ => Tare::default(),
        };
        if tare.digits != 0 && settings.value(Setting::TARE) == TareMode::Off.code() {
            return Err(Refusal::Disabled);
        }
        let progress = Self::retain(settings, writes)?;
        self.tare_was_loaded = false;
        self.rounding.set_tare(tare);
        Ok(progress)
    }

    fn preset_tare(&self, weight: Weight, situation: Situation<'_>) -> Result<Tare, Refusal> {
        let digits = situation.digits(weight)?.clamp(-1, 2_000_000);
        let exact = curve::high_res(digits, situation.step());
        let tare = self.rounding.tare_of(exact, true)?;
        let has_weighed_tare = self.rounding.tare().status() == Status::NET;
        if situation.is_legal() && (has_weighed_tare || self.rounding.is_past_first_interval(exact))
        {
            return Err(Refusal::NotLegal);
        }
        Ok(tare)
    }
}

//! The set-up: settings and formulas, as they are saved, backed up and restored.

use tarebus_base::{Progress, storage::Failure};

use super::Weigher;
use crate::{
    Refusal, Setting, Settings, Status,
    batching::Formulas,
    part::{BATCHING, Part},
    setting::Kind,
    stored::{Record, Row, Rows, rows},
};

/// Stores the values of `from` that `pick` accepts. Weights keep their size if the divisions differ.
#[inline(never)] // As for `Weigher::edit`.
fn copy(
    saved: &mut Settings,
    from: &Settings,
    pick: &dyn Fn(Setting) -> bool,
) -> Result<(), Refusal> {
    let division = if pick(Setting::DIVISION) { from.division() } else { saved.division() };
    let convert = |(setting, value): (Setting, i32)| match setting.kind() {
        Kind::Weight => (setting, from.division().convert(value, division)),
        _ => (setting, value),
    };
    saved.change(from.all().filter(|&(setting, _)| pick(setting)).map(convert))
}

impl Weigher {
    pub(super) fn save(&mut self, pick: &dyn Fn(Setting) -> bool) -> Result<Progress, Refusal> {
        self.memory.writes.has_storage()?;
        copy(&mut self.memory.saved, &self.settings, pick)?;
        self.request_setup()
    }

    pub(super) fn save_one(&mut self, setting: Setting) -> Result<Progress, Refusal> {
        // The parts of a calibration make sense only together.
        self.save(&|other| other == setting || setting.is_calibration() && other.is_calibration())
    }

    pub(super) fn save_defaults(&mut self) -> Result<Progress, Refusal> {
        let memory = &mut self.memory;
        memory.writes.has_storage()?;
        let is_metric = self.settings.is_on(Setting::METRIC) || memory.saved.is_on(Setting::METRIC);
        let is_spared = |setting: Setting| {
            setting.is_calibration()
                || setting == Setting::METRIC
                || is_metric && setting.is_metrological()
        };
        copy(&mut memory.saved, &memory.defaults, &|setting| !is_spared(setting))?;
        self.request_setup()
    }

    fn request_setup(&mut self) -> Result<Progress, Refusal> {
        let progress = self.memory.writes.request(Record::Setup);
        self.note_unsaved();
        progress
    }

    #[inline(never)] // As for `Weigher::edit`.
    pub(super) fn reload(&mut self) {
        self.with_batching(|batching, plant| {
            if batching.is_running() {
                batching.stop(plant);
            }
        });
        self.adopt(&mut self.memory.saved.clone());
    }

    pub(super) fn note_unsaved(&mut self) {
        let saved =
            self.settings == self.memory.saved && self.memory.writes.is_durable(Record::Setup);
        self.state.set(Status::UNSAVED, !saved);
    }

    pub(super) fn encode_setup(&self, settings: &Settings, rows: &mut Rows<'_>) {
        settings.encode(rows);
        self.batching.get().into_iter().for_each(|batching| batching.formulas.encode(rows));
    }

    /// Puts the set-up in `record` to use, as the one that is saved.
    pub(super) fn load_setup(&mut self, record: &[u8]) -> Result<(), Failure> {
        let mut setup = self.default_setup();
        setup.decode(record)?;
        self.install(&mut setup);
        Ok(())
    }

    /// Goes back to the stored set-up as the one that is saved, after a write has failed. Settings
    /// stay in use, as unsaved ones, unless they have come from a backup.
    #[inline(never)] // As for `Weigher::edit`.
    pub(super) fn take_back_setup(&mut self, stored: Option<&[u8]>) -> Result<(), Failure> {
        let mut setup = self.default_setup();
        stored.map_or(Ok(()), |record| setup.decode(record))?;
        self.keep_setup(&mut setup);
        if self.memory.is_restoring {
            self.reload();
        }
        Ok(())
    }

    /// Settings that a record lacks are those that the weigher was built with.
    fn default_setup(&self) -> Setup {
        Setup { settings: self.memory.defaults.clone(), formulas: Part::default() }
    }

    fn install(&mut self, setup: &mut Setup) {
        self.keep_setup(setup);
        self.adopt(&mut setup.settings);
    }

    fn keep_setup(&mut self, setup: &mut Setup) {
        if let Some((batching, formulas)) = self.batching.get_mut().zip(setup.formulas.get_mut()) {
            core::mem::swap(&mut batching.formulas, formulas);
        }
        self.memory.saved.clone_from(&setup.settings);
    }

    pub(super) fn restore_setup(&mut self, backup: &[u8]) -> Result<Progress, Refusal> {
        let mut setup = self.default_setup();
        setup.decode(backup).map_err(|failure| match failure {
            Failure::Newer => Refusal::Newer,
            _ => Refusal::Damaged,
        })?;
        self.require_no_batch()?;
        self.permit(&setup.settings)?;
        self.memory.writes.has_storage()?;
        self.install(&mut setup);
        let progress = self.request_setup();
        self.memory.is_restoring = progress != Ok(Progress::Done);
        self.publish();
        progress
    }
}

struct Setup {
    settings: Settings,
    formulas: Part<Formulas, BATCHING>,
}

impl Setup {
    /// After an error it is fit only to be thrown away.
    fn decode(&mut self, record: &[u8]) -> Result<(), Failure> {
        let is_step = |row: &Row<'_>| BATCHING != 0 && row.number == Formulas::ROW;
        let mut rows = rows(record)?;
        self.settings.decode(rows.clone().filter(|row| !is_step(row)))?;
        if let Some((formulas, row)) = self.formulas.get_mut().zip(rows.find(is_step)) {
            *formulas = Formulas::decode(row)?;
        }
        Ok(())
    }
}

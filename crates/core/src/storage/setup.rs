//! The set-up three times: as it is in use, as it is saved, and as the scale was built with it.

use tarebus_base::{Progress, storage::Outcome};

use super::{Record, Writes};
use crate::{Decimal, Refusal, Setting, Settings, Status};

type Checksum = Option<[u8; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    in_use: Settings,
    /// What a restart would bring.
    saved: Settings,
    defaults: Settings,
    /// Whether the settings in use differ from the saved ones.
    is_changed: bool,
    /// Of the record that is stored, and of the one that was last to be written.
    stored: Checksum,
    writing: Checksum,
    /// A write has failed, and the stored record is being read back.
    is_reading_back: bool,
    /// The set-up that is being stored has come from a backup.
    is_restoring: bool,
}

/// What has become of a write of the set-up.
pub(crate) enum SetupWrite {
    Stored,
    /// It has failed, and may have reached the storage backend all the same.
    Unknown,
    /// The record has been read back, and is not the new one.
    Failed,
}

impl Setup {
    #[inline(never)] // As for `Weigher::unstarted`.
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            in_use: settings.clone(),
            saved: settings.clone(),
            defaults: settings.clone(),
            is_changed: false,
            stored: None,
            writing: None,
            is_reading_back: false,
            is_restoring: false,
        }
    }

    #[inline]
    pub(crate) fn settings(&self) -> &Settings {
        &self.in_use
    }

    pub(crate) fn saved(&self) -> &Settings {
        &self.saved
    }

    pub(crate) fn defaults(&self) -> &Settings {
        &self.defaults
    }

    /// A saved setting. A weight is in the digits of the division in use.
    pub(crate) fn saved_value(&self, setting: Setting) -> Option<i32> {
        let value = self.saved.get(setting)?;
        if !setting.is_weight() {
            return Some(value);
        }
        let weight = Decimal::new(value.into(), self.saved.division().decimals());
        weight.rounded(self.in_use.division().decimals())?.try_into().ok()
    }

    #[inline]
    pub(crate) fn status(&self, writes: &Writes) -> Status {
        let is_saved = !self.is_changed && writes.is_stored(Record::Setup);
        if is_saved { Status::empty() } else { Status::UNSAVED }
    }

    /// Puts `new` to use, and leaves the old settings in its place.
    pub(crate) fn swap(&mut self, new: &mut Settings) {
        core::mem::swap(&mut self.in_use, new);
        self.compare();
    }

    pub(crate) fn set_saved(&mut self, settings: &Settings) {
        self.saved.clone_from(settings);
        self.compare();
    }

    fn compare(&mut self) {
        self.is_changed = self.in_use != self.saved;
    }

    /// Saves the settings in use that `pick` accepts.
    pub(crate) fn save(
        &mut self,
        pick: &dyn Fn(Setting) -> bool,
        writes: &mut Writes,
    ) -> Result<Progress, Refusal> {
        writes.has_storage()?;
        copy(&mut self.saved, &self.in_use, pick)?;
        self.compare();
        writes.request(Record::Setup)
    }

    pub(crate) fn save_one(
        &mut self,
        setting: Setting,
        writes: &mut Writes,
    ) -> Result<Progress, Refusal> {
        // The parts of a calibration make sense only together.
        let goes_with = |other: Setting| setting.is_calibration() && other.is_calibration();
        self.save(&|other| other == setting || goes_with(other), writes)
    }

    pub(crate) fn save_defaults(&mut self, writes: &mut Writes) -> Result<Progress, Refusal> {
        writes.has_storage()?;
        let is_legal = self.in_use.is_on(Setting::METRIC) || self.saved.is_on(Setting::METRIC);
        let is_spared = |setting: Setting| {
            setting.is_calibration()
                || setting == Setting::METRIC
                || is_legal && setting.is_metrological()
        };
        copy(&mut self.saved, &self.defaults, &|setting| !is_spared(setting))?;
        self.compare();
        writes.request(Record::Setup)
    }

    /// Asks for the write of a set-up that comes from a backup.
    pub(crate) fn save_restored(&mut self, writes: &mut Writes) -> Result<Progress, Refusal> {
        let progress = writes.request(Record::Setup)?;
        self.is_restoring = progress != Progress::Done;
        Ok(progress)
    }

    pub(crate) fn is_restoring(&self) -> bool {
        self.is_restoring
    }

    pub(crate) fn end_restore(&mut self, writes: &Writes) {
        self.is_restoring &= !writes.is_stored(Record::Setup);
    }

    pub(crate) fn note_stored(&mut self, record: &[u8]) {
        self.stored = checksum(record);
    }

    pub(crate) fn note_writing(&mut self, record: &[u8]) {
        self.writing = checksum(record);
    }

    /// Takes the outcome of a write, or of the read that follows a failed one. If the storage
    /// backend has the new record in spite of its error, the old one is gone, and the save has
    /// succeeded.
    pub(crate) fn finish_job(&mut self, outcome: Outcome<'_>) -> SetupWrite {
        let was_read = core::mem::take(&mut self.is_reading_back);
        let is_new = |read: Option<&[u8]>| {
            self.writing != self.stored && self.writing == read.and_then(checksum)
        };
        if outcome.is_ok_and(|read| !was_read || is_new(read)) {
            self.stored = self.writing;
            SetupWrite::Stored
        } else if was_read {
            SetupWrite::Failed
        } else {
            self.is_reading_back = true;
            SetupWrite::Unknown
        }
    }
}

fn checksum(record: &[u8]) -> Checksum {
    record.last_chunk().copied()
}

/// Copies the values of `from` that `pick` accepts. Weights keep their size if the divisions differ.
#[inline(never)] // It has a copy of the settings on the stack.
fn copy(
    saved: &mut Settings,
    from: &Settings,
    pick: &dyn Fn(Setting) -> bool,
) -> Result<(), Refusal> {
    let division = if pick(Setting::DIVISION) { from.division() } else { saved.division() };
    let convert = |(setting, value): (Setting, i32)| match setting.is_weight() {
        true => (setting, from.division().convert(value, division)),
        false => (setting, value),
    };
    saved.change(from.all().filter(|&(setting, _)| pick(setting)).map(convert))
}

//! What a scale does with its weights. Every application stands behind one seam: [`Application`].
//!
//! To add an application, give it a folder, implement the trait, and list it in [`Applications`].

pub mod batching;
mod weighings;

use tarebus_base::{
    Progress,
    storage::{Failure, Medium, Unreadable},
};

use self::{batching::Batching, weighings::Weighings};
use crate::{
    Command, Reading, Refusal, Settings, Status,
    clock::Clock,
    indication::Indication,
    io::{Edge, Io, Request},
    optional::{BATCHING, Optional, RECORDS},
    settings::Change,
    storage::{Record, Row, Rows, Storage, StoredRows, Writes},
};

/// What an application sees of the weigher.
pub(crate) struct Plant<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) reading: &'a Reading,
    pub(crate) indication: &'a Indication,
    pub(crate) io: &'a Io,
    pub(crate) clock: &'a Clock,
    pub(crate) storage: &'a mut Storage,
}

/// The seam between the weigher and an application.
trait Application {
    /// Takes over new settings. Weights that it holds must keep their size.
    fn configure(&mut self, change: Change<'_>);

    /// Sees the reading after each sample and each command, and returns its own flags.
    fn follow(&mut self, plant: &mut Plant<'_>) -> Status;

    /// Acts once for each sample, after the inputs. Returns whether its flags have changed.
    fn after_sample(&mut self, _plant: &mut Plant<'_>) -> bool {
        false
    }

    /// A bit for each output that it has switched on.
    fn outputs(&self, _settings: &Settings) -> u16 {
        0
    }

    /// Carries out a command, or returns `None` if the command is not one of its own.
    fn command(&mut self, command: Command, plant: &mut Plant<'_>) -> Option<Outcome>;

    /// What an input asks of it.
    fn input(&self, edge: Edge) -> Option<Request>;

    /// Whether it is measuring a difference of weights. The zero and the calibration are then fixed.
    fn is_busy(&self) -> bool {
        false
    }

    /// Ends what it is busy with.
    fn stop(&mut self, _plant: &mut Plant<'_>) {}

    /// Refuses a change of settings that it cannot follow now.
    fn permit(&self, _change: Change<'_>) -> Result<(), Refusal> {
        Ok(())
    }

    /// Whether a weight that it holds would round to 0 with this change.
    fn loses_weight(&self, _change: Change<'_>) -> bool {
        false
    }

    /// Takes over what it has stored.
    fn load(&mut self, plant: &Plant<'_>, medium: &mut dyn Medium, buffer: &mut [u8]) -> Loaded;

    /// Lays out `record`, if that is its own.
    fn encode(&mut self, _record: Record, _settings: &Settings, _rows: &mut Rows<'_>) {}

    /// Learns how the write of `record` has ended.
    fn finish_write(&mut self, _record: Record, _is_stored: bool, _writes: &mut Writes) {}

    /// Adds its rows to the set-up, so that they are saved and backed up with the settings.
    fn encode_setup(&self, _rows: &mut Rows<'_>) {}

    /// Checks such a row, or returns `None` if the row is not one of its own.
    fn check_setup(&self, _row: Row<'_>) -> Option<Result<(), Failure>> {
        None
    }

    /// Takes over its rows of a set-up that has been checked.
    fn load_setup(&mut self, _rows: StoredRows<'_>) {}
}

type Outcome = Result<Progress, Refusal>;
type Loaded = Result<(), Unreadable>;

/// The applications of this build.
#[derive(Clone, Debug, Default)]
pub(crate) struct Applications {
    weighings: Optional<Weighings, RECORDS>,
    pub(crate) batching: Optional<Batching, BATCHING>,
}

/// Runs `$work` for each application of this build. The calls are static, so they cost nothing
/// where an application is off or leaves a method empty.
macro_rules! each {
    ($all:ident.$get:ident(), |$application:ident| $work:expr) => {{
        if let Some($application) = $all.weighings.$get() {
            $work;
        }
        if let Some($application) = $all.batching.$get() {
            $work;
        }
    }};
}

impl Applications {
    /// What they add to the set-up at most, and the longest of their own records.
    pub(crate) const SETUP_BYTES: usize = BATCHING * Batching::SETUP_BYTES;
    pub(crate) const RECORD_BYTES: usize = BATCHING * Batching::RECORD_BYTES;

    pub(crate) fn configure(&mut self, change: Change<'_>) {
        each!(self.get_mut(), |it| it.configure(change));
    }

    /// Returns their flags, and a bit for each output that they have switched on.
    #[inline]
    pub(crate) fn follow(&mut self, plant: &mut Plant<'_>) -> (Status, u16) {
        let (mut status, mut outputs) = (Status::empty(), 0);
        each!(self.get_mut(), |it| status |= it.follow(plant));
        each!(self.get(), |it| outputs |= it.outputs(plant.settings));
        (status, outputs)
    }

    #[inline]
    pub(crate) fn after_sample(&mut self, plant: &mut Plant<'_>) -> bool {
        let mut has_changed = false;
        each!(self.get_mut(), |it| has_changed |= it.after_sample(plant));
        has_changed
    }

    pub(crate) fn command(&mut self, command: Command, plant: &mut Plant<'_>) -> Outcome {
        let mut outcome = None;
        each!(self.get_mut(), |it| outcome = outcome.or_else(|| it.command(command, plant)));
        outcome.unwrap_or(Err(Refusal::Unsupported))
    }

    pub(crate) fn input(&self, edge: Edge) -> Option<Request> {
        let mut request = None;
        each!(self.get(), |it| request = request.or(it.input(edge)));
        request
    }

    #[inline]
    pub(crate) fn is_busy(&self) -> bool {
        let mut is_busy = false;
        each!(self.get(), |it| is_busy |= it.is_busy());
        is_busy
    }

    pub(crate) fn require_idle(&self) -> Result<(), Refusal> {
        if self.is_busy() { Err(Refusal::Batching) } else { Ok(()) }
    }

    pub(crate) fn stop(&mut self, plant: &mut Plant<'_>) {
        each!(self.get_mut(), |it| Application::stop(it, plant));
    }

    pub(crate) fn permit(&self, change: Change<'_>) -> Result<(), Refusal> {
        each!(self.get(), |it| it.permit(change)?);
        Ok(())
    }

    pub(crate) fn require_weights_kept(&self, change: Change<'_>) -> Result<(), Refusal> {
        let mut is_lost = false;
        each!(self.get(), |it| is_lost |= it.loses_weight(change));
        if is_lost { Err(Refusal::WeightLost) } else { Ok(()) }
    }

    pub(crate) fn load(
        &mut self,
        plant: &Plant<'_>,
        medium: &mut dyn Medium,
        buffer: &mut [u8],
    ) -> Loaded {
        each!(self.get_mut(), |it| it.load(plant, medium, buffer)?);
        Ok(())
    }

    pub(crate) fn encode(&mut self, record: Record, settings: &Settings, rows: &mut Rows<'_>) {
        each!(self.get_mut(), |it| it.encode(record, settings, rows));
    }

    pub(crate) fn finish_write(&mut self, record: Record, is_stored: bool, writes: &mut Writes) {
        each!(self.get_mut(), |it| it.finish_write(record, is_stored, writes));
    }

    pub(crate) fn encode_setup(&self, rows: &mut Rows<'_>) {
        each!(self.get(), |it| it.encode_setup(rows));
    }

    /// A row that no application knows comes from a newer release, or a build with more features.
    pub(crate) fn check_setup(&self, rows: StoredRows<'_>) -> Result<(), Failure> {
        rows.filter(|row| !row.is_setting()).try_for_each(|row| {
            let mut checked = None;
            each!(self.get(), |it| checked = checked.or_else(|| it.check_setup(row)));
            checked.unwrap_or(Err(Failure::Newer))
        })
    }

    pub(crate) fn load_setup(&mut self, rows: StoredRows<'_>) {
        each!(self.get_mut(), |it| it.load_setup(rows.clone()));
    }
}

//! Keeps a stored calibration with the ADCs that it was made on. On others, it would give a wrong
//! weight that looks right.

use std::path::Path;

use anyhow::{Result, ensure};
use tarebus::{
    Setting, Settings,
    linux::StateDir,
    storage::{Key, Medium},
};

use crate::{backup::SETUP, scale::Source};

const RECORD: Key = Key::Record { number: 130, name: "adc" };
const HEADING: &str = "tarebus adc 1\n";

pub(crate) struct Origin {
    /// `None` for a recording, which may be of any.
    kinds: Option<String>,
    /// Of real ADCs.
    pub(crate) cells: Option<u8>,
}

impl Origin {
    pub(crate) fn of(source: &Source) -> Self {
        match source {
            Source::Simulator(_) => Self { kinds: Some("sim".into()), cells: None },
            Source::Replay(_) => Self { kinds: None, cells: None },
            Source::Hardware(wiring) => {
                Self { kinds: Some(wiring.kinds()), cells: Some(wiring.cells()) }
            }
        }
    }

    /// Refuses a state folder that has a set-up for other ADCs, and otherwise marks it as ours.
    pub(crate) fn claim(&self, state: &Path) -> Result<()> {
        let (mut dir, Some(kinds)) = (StateDir::open(state)?, &self.kinds) else { return Ok(()) };
        let buffer = &mut [0; 256];
        let Some(record) =
            dir.read(RECORD, buffer).ok().flatten().filter(|_| dir.file(SETUP).exists())
        else {
            // A failed write is logged. It is harmless, because that disk cannot store a calibration either.
            self.write(&mut dir).ok();
            return Ok(());
        };
        let record = String::from_utf8_lossy(record);
        let stored = record.strip_prefix(HEADING).map_or("unknown", str::trim);
        ensure!(
            stored == kinds,
            "{} was set up with the ADC {stored:?}, not {kinds:?}: give that --adc, run `tarebus calibrate`, or use another folder",
            state.display()
        );
        Ok(())
    }

    /// After a new calibration.
    pub(crate) fn replace(&self, state: &Path) -> Result<()> {
        self.write(&mut StateDir::open(state)?)
    }

    fn write(&self, dir: &mut StateDir) -> Result<()> {
        let Some(kinds) = &self.kinds else { return Ok(()) };
        Ok(dir.write(RECORD, format!("{HEADING}{kinds}\n").as_bytes())?)
    }

    /// Fails if the stored settings leave out cells, whose load would then not be weighed.
    pub(crate) fn check_cells(&self, in_use: &Settings) -> Result<()> {
        let stored = in_use.get(Setting::CELLS).unwrap_or(0);
        ensure!(
            self.cells.is_none_or(|cells| i32::from(cells) == stored),
            "the stored set-up has {stored} cells, and the ADCs have not: change --adc or --cells, or run `tarebus calibrate`"
        );
        Ok(())
    }
}

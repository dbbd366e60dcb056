//! `tarebus backup` and `tarebus restore`

use std::{
    fs,
    io::{self, Write},
    path::Path,
    task::Poll,
};

use anyhow::{Context, Result, bail, ensure};
use tarebus::{
    AuditEntry, Command, Progress, Refusal, Scale, Settings, Weigher,
    linux::{Backup, StateDir},
    storage::{self, Failure, Key, MAX_RECORD, Medium, Persistent},
};

use crate::text_file;

pub(crate) const SETUP: Key = Key::Record { number: 1, name: "setup" };

pub(crate) const SEALED: &str =
    "the seal protects the set-up: add --unseal, which the audit trail will show";

/// The last checksum in a folder's audit trail, if the folder has no set-up that says whether the
/// scale is sealed. Such a scale may be sealed by its options, which this command does not see.
pub(crate) fn sealed_by_options(dir: &StateDir) -> Option<u32> {
    let buffer = &mut [0; MAX_RECORD];
    let setup = dir.clone().read(SETUP, buffer);
    if setup.is_ok_and(|it| it.is_some_and(|record| check_setup(record).is_ok())) {
        return None;
    }
    let trail = AuditEntry::read(&mut dir.clone(), buffer).ok()?;
    trail.last().map(|entry| entry.checksum)
}

/// The checksum that the audit trail gets for this backup's protected settings.
fn protected_checksum(backup: &Backup) -> Option<u32> {
    let mut scale = Weigher::new(Settings::default());
    _ = scale.unseal().and_then(|_| scale.restore(backup.setup())).ok()?;
    _ = scale.command(Command::Seal).ok()?;
    scale.audit_trail().last().map(|entry| entry.checksum)
}

pub(crate) fn backup(state: &Path) -> Result<()> {
    let dir = StateDir::inspect(state)?;
    let (buffer, explain) =
        (&mut [0; MAX_RECORD], |cause| dir.explain(storage::Unreadable { key: SETUP, cause }));
    let Some(setup) = dir.clone().read(SETUP, buffer).map_err(explain)? else {
        bail!("no set-up is saved in {}: save one first, with command 99", state.display());
    };
    check_setup(setup).map_err(failure).map_err(explain)?;
    Ok(write!(io::stdout(), "{}", Backup::new(setup).with_nodes(&dir)?)?)
}

/// Checks a set-up by restoring it to a scale that stores nothing.
fn check_setup(record: &[u8]) -> Result<(), Refusal> {
    let mut scale = Weigher::new(Settings::default());
    scale.unseal().and_then(|_| scale.restore(record)).map(drop)
}

fn failure(refusal: Refusal) -> Failure {
    if refusal == Refusal::Newer { Failure::Newer } else { Failure::Damaged }
}

pub(crate) fn restore(path: &Path, state: &Path, unseal: bool) -> Result<()> {
    let load = || -> Result<Backup> {
        let backup: Backup = text_file::read(path, "a backup")?.parse()?;
        check_setup(backup.setup())?;
        Ok(backup)
    };
    let backup = load().with_context(|| format!("cannot restore {}", path.display()))?;

    let dir = StateDir::open(state)?;
    let sealed_with = sealed_by_options(&dir).filter(|_| !unseal);
    ensure!(sealed_with.is_none() || sealed_with == protected_checksum(&backup), SEALED);
    let mut target = Target { scale: Weigher::new(Settings::default()), dir, hides_setup: false };
    target.open()?;
    if unseal {
        target.run(Weigher::unseal)?;
    }
    match target.run(|scale| scale.restore(backup.setup())) {
        Err(Refusal::Sealed) => bail!(SEALED),
        other => other?,
    }
    target.run(|scale| scale.command(Command::Seal))?;
    Ok(backup.restore_nodes(&target.dir)?)
}

/// The scale that a state folder belongs to, so that its seal and its audit trail apply.
struct Target {
    scale: Weigher,
    dir: StateDir,
    /// A damaged set-up stays in place, and so stays a fault, until the new one replaces it.
    hides_setup: bool,
}

impl Target {
    fn open(&mut self) -> Result<()> {
        let (mut scale, buffer) = (self.scale.clone(), &mut [0; MAX_RECORD]);
        match scale.open(self, buffer) {
            Ok(()) => self.scale = scale,
            Err(why) if why.key == SETUP && why.cause == Failure::Damaged && !self.hides_setup => {
                let (file, copy) =
                    (self.dir.file(SETUP), self.dir.with_suffix(".damaged").file(SETUP));
                ensure!(
                    fs::read(&copy)
                        .ok()
                        .is_none_or(|old| fs::read(&file).is_ok_and(|it| it == old)),
                    "{} is in the way of keeping the damaged set-up: move it away",
                    copy.display()
                );
                fs::copy(file, &copy).with_context(|| copy.display().to_string())?;
                tracing::warn!("the set-up was damaged; it is kept as {}", copy.display());
                self.hides_setup = true;
                self.open()?;
            }
            Err(why) => bail!(self.dir.explain(why)),
        }
        Ok(())
    }

    /// Makes a request, and follows it until it is stored.
    fn run(
        &mut self,
        request: impl FnOnce(&mut Weigher) -> Result<Progress, Refusal>,
    ) -> Result<(), Refusal> {
        crate::scale::tell_time(&mut self.scale);
        let Progress::Pending(token) = request(&mut self.scale)? else { return Ok(()) };
        while storage::serve(&mut self.scale, &mut self.dir, &mut [0; MAX_RECORD]) {}
        match self.scale.outcome(token) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(Refusal::StorageFailed),
        }
    }
}

impl Medium for Target {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        if key == SETUP && self.hides_setup { Ok(None) } else { self.dir.read(key, buffer) }
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        self.dir.write(key, record)
    }
}

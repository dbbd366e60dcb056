//! The state folder: a file for each record, replaced atomically, and one for the ring of entries.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    os::unix::fs::{FileExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::{Arc, Weak},
};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use tarebus_base::storage::{ENTRY, Failure, Key, Medium, Unreadable};

use crate::{Error, ErrorKind};

/// The places of the ring: a full alibi memory, and some for ids that failed writes have cost.
const PLACES: u32 = 131_200;

/// The storage backend ([`Medium`]) that retains a device's data in a folder.
///
/// A [`Runner`](crate::Runner) opens its own state folder. Use this type in tools.
///
/// What goes wrong with a file is logged with its cause.
#[derive(Clone, Debug)]
#[doc(alias("StorageBackend", "retained"))]
pub struct StateDir {
    path: PathBuf,
    /// Holds the lock. Without it nothing is written.
    folder: Option<Arc<File>>,
    /// Tells the records of one engine from those of another of its kind.
    suffix: String,
}

impl StateDir {
    /// Makes the folder if need be, and locks it against other processes.
    ///
    /// Fails if it cannot be made or opened, or another process has it.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        let what = format!("cannot use the state folder {}", path.display());
        let opened = fs::create_dir_all(&path).and_then(|()| {
            // The folder's own entry must reach the disk too.
            File::open(path.join(".."))?.sync_all()?;
            File::open(&path)
        });
        let folder = opened.map_err(|cause| {
            Error::io(&what, cause).remedy("name a folder that this user may write")
        })?;
        match folder.try_lock() {
            Ok(()) => Ok(Self { path, folder: Some(folder.into()), suffix: String::new() }),
            Err(TryLockError::WouldBlock) => {
                Err(Error::new(ErrorKind::InUse, what, "another process uses it")
                    .remedy("stop that one, or name another folder"))
            }
            Err(TryLockError::Error(cause)) => Err(Error::io(what, cause)),
        }
    }

    /// Opens a folder for reading alone, which is possible while another process uses it.
    ///
    /// Fails if it cannot be read.
    pub fn inspect(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        match fs::read_dir(&path) {
            Ok(_) => Ok(Self { path, folder: None, suffix: String::new() }),
            Err(cause) => {
                Err(Error::io(format!("cannot read the state folder {}", path.display()), cause))
            }
        }
    }

    /// The same folder, with `suffix` added to the names of the records' files.
    #[must_use]
    #[doc(hidden)]
    pub fn with_suffix(&self, suffix: impl Into<String>) -> Self {
        Self { suffix: suffix.into(), ..self.clone() }
    }

    /// A reference that is alive for as long as this or a clone has the folder locked.
    pub(crate) fn lock(&self) -> Weak<File> {
        self.folder.as_ref().map(Arc::downgrade).unwrap_or_default()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The file that holds `key`.
    #[doc(hidden)]
    pub fn file(&self, key: Key) -> PathBuf {
        match key {
            Key::Record { name, .. } => self.path.join(format!("{name}{}", self.suffix)),
            Key::Entry(_) => self.path.join("alibi"),
        }
    }

    /// Says which file could not be read, and what to do about it.
    #[doc(hidden)]
    pub fn explain(&self, Unreadable { key, cause }: Unreadable) -> Error {
        let remedy = match cause {
            Failure::Damaged => "restore a backup or a copy, or move it away to go on without it",
            Failure::Newer => "use that release, or another folder",
            _ => "check the disk, and that this user may read it",
        };
        Error::new(
            ErrorKind::of_storage(cause),
            format!("cannot read {}", self.file(key).display()),
            cause,
        )
        .remedy(format!("it is left as it is: {remedy}"))
    }

    /// Reads up to `limit + 1` bytes, so that the caller can tell a file that is too long.
    fn read_file(&self, key: Key, limit: usize) -> io::Result<Option<Vec<u8>>> {
        let file = match File::open(self.file(key)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other?,
        };
        let mut bytes = Vec::new();
        let Key::Entry(number) = key else {
            return file.take(limit as u64 + 1).read_to_end(&mut bytes).map(|_| Some(bytes));
        };
        bytes.resize(ENTRY, 0);
        match file.read_exact_at(&mut bytes, offset(number)) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
            _ => Ok(Some(bytes).filter(|entry| *entry != [0; ENTRY])),
        }
    }

    /// A file that replaces another has the permissions `mode`, less the umask.
    ///
    /// If the sync fails, the old content is put back. The master is told that the write has failed,
    /// so the next start must not read the new content.
    pub(crate) fn write_file(&self, key: Key, record: &[u8], mode: u32) -> io::Result<()> {
        let folder = self.folder.as_ref().ok_or(io::ErrorKind::ReadOnlyFilesystem)?;
        let path = self.file(key);
        let old = self.read_file(key, record.len()).ok().flatten();
        if let Key::Entry(number) = key {
            let file = File::options().write(true).create(true).truncate(false).open(path)?;
            let put =
                |entry| file.write_all_at(entry, offset(number)).and_then(|()| file.sync_all());
            let written = put(record).and_then(|()| folder.sync_all());
            return written.inspect_err(|_| _ = put(old.as_deref().unwrap_or(&[0; ENTRY])));
        }
        if old.as_deref() == Some(record) {
            return folder.sync_all();
        }
        let mut draft = path.clone().into_os_string();
        draft.push(".new");
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(mode).open(&draft)?;
        file.write_all(record)?;
        file.sync_all()?;
        replace(Path::new(&draft), &path, folder)
    }

    fn failed(&self, verb: &str, key: Key, error: &io::Error) -> Failure {
        tracing::error!("cannot {verb} {}: {error}", self.file(key).display());
        Failure::Medium
    }
}

/// Puts `draft` in the place of `path` for good, or else leaves `path` as it was.
fn replace(draft: &Path, path: &Path, folder: &File) -> io::Result<()> {
    let exchange = || renameat_with(CWD, draft, CWD, path, RenameFlags::EXCHANGE);
    let (is_first, is_exchanged) = (!path.exists(), exchange().is_ok());
    if !is_exchanged {
        fs::rename(draft, path)?;
    }
    let synced = folder.sync_all();
    if synced.is_err() && is_exchanged {
        exchange().ok();
    } else if synced.is_err() && is_first {
        fs::remove_file(path).ok();
    }
    fs::remove_file(draft).ok();
    synced
}

fn offset(entry: u32) -> u64 {
    u64::from(entry % PLACES) * ENTRY as u64
}

impl Medium for StateDir {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        let read =
            self.read_file(key, buffer.len()).map_err(|error| self.failed("read", key, &error));
        let Some(record) = read? else { return Ok(None) };
        let place = buffer.get_mut(..record.len()).ok_or(Failure::Damaged)?;
        place.copy_from_slice(&record);
        Ok(Some(place))
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        self.write_file(key, record, 0o666).map_err(|error| self.failed("write", key, &error))
    }
}

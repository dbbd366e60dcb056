//! Why a device could not be started, or has stopped.

use std::{fmt, io};

use rustix::io::Errno;
use tarebus_base::storage::Failure;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a device could not be started, or has stopped.
///
/// It is displayed as one line: what failed, the cause, and what to do if that is known. The words
/// may change between releases, so let your program decide by [`kind`](Self::kind).
///
/// ```
/// use tarebus_linux::{ErrorKind, StateDir};
///
/// let error = StateDir::inspect("/no/such/folder").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::NotFound);
/// ```
pub struct Error {
    kind: ErrorKind,
    what: String,
    cause: Cause,
    remedy: Option<String>,
}

/// The kind of an [`Error`], by what has to be done about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is invalid, or the device does not suit the bus. Trying again does not help.
    InvalidConfig,
    /// A port, interface, address, driver or file does not exist. It may appear later, as a USB
    /// adapter does.
    NotFound,
    /// The process lacks a permission, or a capability such as CAP_NET_RAW.
    PermissionDenied,
    /// A port, address, state folder or file name is already in use.
    InUse,
    /// Stored data or a backup is damaged.
    Damaged,
    /// A newer release has written the stored data or the backup.
    NewerFormat,
    /// The device, one of its drivers or a bus has panicked.
    Panicked,
    /// Any other error, such as a full disk. A later release may give it a kind of its own, so match
    /// it with `_`.
    Other,
}

impl ErrorKind {
    pub(crate) fn of_io(error: &io::Error) -> Self {
        use io::ErrorKind as Io;
        // The standard library has no kind for a missing device.
        if matches!(Errno::from_io_error(error), Some(Errno::NODEV | Errno::NXIO)) {
            return Self::NotFound;
        }
        match error.kind() {
            Io::InvalidInput => Self::InvalidConfig,
            Io::NotFound | Io::AddrNotAvailable => Self::NotFound,
            Io::PermissionDenied | Io::ReadOnlyFilesystem => Self::PermissionDenied,
            Io::AddrInUse | Io::ResourceBusy | Io::AlreadyExists => Self::InUse,
            _ => Self::Other,
        }
    }

    pub(crate) fn of_storage(failure: Failure) -> Self {
        match failure {
            Failure::Damaged => Self::Damaged,
            Failure::Newer => Self::NewerFormat,
            _ => Self::Other,
        }
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, what: impl Into<String>, cause: impl Into<Cause>) -> Self {
        Self { kind, what: what.into(), cause: cause.into(), remedy: None }
    }

    /// An error of the operating system.
    pub(crate) fn io(what: impl Into<String>, cause: io::Error) -> Self {
        Self::new(ErrorKind::of_io(&cause), what, cause)
    }

    /// An error in what the application has asked for.
    pub(crate) fn config(what: impl Into<String>, cause: impl Into<Cause>) -> Self {
        Self::new(ErrorKind::InvalidConfig, what, cause)
    }

    /// How the error of a bus begins: `cannot serve PROFINET on eth0`.
    pub(crate) fn cannot_serve(bus: &str, place: &str) -> String {
        format!("cannot serve {bus} on {place}")
    }

    /// Adds what the user can do about the error.
    pub(crate) fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The kind of the operating system's error, if that was the cause.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.cause.downcast_ref::<io::Error>().map(io::Error::kind)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.what, self.cause)?;
        match &self.remedy {
            Some(remedy) => write!(f, "; {remedy}"),
            None => Ok(()),
        }
    }
}

/// The same as `Display`, because a `main` that returns the error prints it with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The tests may run as root, who is never denied anything, so this one makes up its errors.
#[test]
fn a_missing_permission_or_device_is_told_from_a_full_disk() {
    for (errno, kind) in [
        (Errno::PERM, ErrorKind::PermissionDenied),
        (Errno::ACCESS, ErrorKind::PermissionDenied),
        (Errno::NODEV, ErrorKind::NotFound),
        (Errno::BUSY, ErrorKind::InUse),
        (Errno::NOSPC, ErrorKind::Other),
    ] {
        assert_eq!(Error::io("cannot open it", errno.into()).kind(), kind, "{errno}");
    }
}

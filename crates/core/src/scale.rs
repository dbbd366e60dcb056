use core::task::Poll;

use tarebus_base::{Instant, Progress, Ticket, storage::Persistent};

use crate::{
    AuditEntry, Command, Decimal, Level, Reading, Records, Refusal, Setting, batching::Batching,
};

/// A weighing instrument as the buses drive it: readings out, commands and settings in.
///
/// [`Weigher`](crate::Weigher) is one. A weighing core of your own needs [`reading`](Self::reading)
/// and [`command`](Self::command), and [`poll`](Self::poll) with [`poll_at`](Self::poll_at) to
/// notice when its samples stop. A master that asks for whatever else it leaves out gets its
/// protocol's own error, except that a setting among other registers reads as its default. No
/// method may block.
pub trait Scale {
    /// What the scale shows now. All of it must come from one sample, and its
    /// [`Status`](crate::Status) must show a fault whenever the weight cannot be trusted.
    fn reading(&self) -> &Reading;

    /// Carries out a command, or changes nothing and says why not.
    ///
    /// Do not wait for the load to settle: answer [`Refusal::Unstable`], and callers that can wait
    /// ask again. When this returns [`Progress::Done`], [`reading`](Self::reading) shows the effect.
    fn command(&mut self, command: Command) -> Result<Progress, Refusal>;

    /// How a command that returned [`Progress::Pending`] ended. May be asked more than once.
    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Refusal>> {
        let _ = ticket;
        Poll::Ready(Err(Refusal::Unsupported))
    }

    /// A setting's value, or `None` if this scale does not have it.
    fn setting(&self, setting: Setting) -> Option<i32> {
        let _ = setting;
        None
    }

    /// The value that a restart would give it.
    fn saved_setting(&self, setting: Setting) -> Option<i32> {
        self.setting(setting)
    }

    /// Changes settings: all of them, or on any error none.
    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        if changes.is_empty() { Ok(()) } else { Err(Refusal::Unsupported) }
    }

    /// The last sample as a gross weight, neither filtered nor rounded, if the weight is valid.
    /// It is for looking at noise, and for nothing else.
    fn unfiltered(&self) -> Option<Decimal> {
        None
    }

    /// Lets time pass. This is where a scale notices that its samples have stopped.
    fn poll(&mut self, now: Instant) {
        let _ = now;
    }

    /// When [`poll`](Self::poll) next has work to do.
    fn poll_at(&self) -> Instant {
        Instant::NEVER
    }

    /// The scale's side of the storage seam, if it wants the host to keep records for it.
    fn storage(&mut self) -> Option<&mut dyn Persistent> {
        None
    }

    /// Says that at `now` it is `seconds` after 1970, in UTC. For a host that has a clock.
    fn set_clock(&mut self, now: Instant, seconds: u32) {
        let _ = (now, seconds);
    }

    /// The seconds since 1970, if the scale has been told them.
    fn clock(&self) -> Option<u32> {
        None
    }

    /// The last weighing and the totals, if the scale records weighings.
    fn records(&self) -> Option<&Records> {
        None
    }

    /// The recipes, the batch under way and the consumption, if the scale batches.
    fn batching(&self) -> Option<&Batching> {
        None
    }

    /// The latest entries of the audit trail, the oldest first.
    fn audit_trail(&self) -> &[AuditEntry] {
        &[]
    }

    /// What the analog output is to give now, if it is in use.
    fn analog(&self) -> Option<Level> {
        None
    }

    /// Writes the whole set-up that is in use into `buffer`, with a version and a checksum.
    /// [`MAX_RECORD`](tarebus_base::storage::MAX_RECORD) bytes are enough.
    fn backup<'a>(&self, buffer: &'a mut [u8]) -> Result<&'a [u8], Refusal> {
        let _ = buffer;
        Err(Refusal::Unsupported)
    }

    /// Puts a [`backup`](Self::backup) to use and stores it, or changes nothing and says why not.
    fn restore(&mut self, backup: &[u8]) -> Result<Progress, Refusal> {
        let _ = backup;
        Err(Refusal::Unsupported)
    }
}

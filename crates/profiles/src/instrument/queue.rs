//! Commands that wait behind another.
//!
//! A profile with a result word tells its master that a new command has replaced a waiting one. A
//! profile without one cannot, so there every command that was acknowledged gets its turn.

use heapless::Vec;
use tarebus_base::shift_in;
use tarebus_core::Refusal;
use tarebus_device::Link;

use super::commands::Task;

/// How many one master may have: some instruments are calibrated with a command for each of eight
/// cells.
const EACH: usize = 8;
const ALL: usize = match (cfg!(target_os = "none"), crate::HAS_QUIRKS) {
    (false, _) => 4 * EACH,
    (true, true) => EACH,
    (true, false) => 2,
};

/// Of all masters, the oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue(Vec<(Link, Task), ALL>);

impl Queue {
    pub(super) fn push(&mut self, master: Link, task: Task) -> Result<(), Refusal> {
        if self.0.iter().filter(|(owner, _)| *owner == master).count() >= EACH {
            return Err(Refusal::Busy);
        }
        self.0.push((master, task)).map_err(|_| Refusal::Busy)
    }

    /// Takes the oldest task of this master that `pick` accepts.
    pub(super) fn take(&mut self, master: Link, pick: fn(&Task) -> bool) -> Option<Task> {
        let place = self.0.iter().position(|(owner, task)| *owner == master && pick(task))?;
        let later = self.0.get_mut(place..)?;
        let taken = *later.first()?;
        shift_in(later, taken);
        self.0.pop().map(|(_, task)| task)
    }
}

//! The TCP connections of all listeners, and which of them gives way to a new one.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use tokio::task::{AbortHandle, Id};

type Table = HashMap<Id, (AbortHandle, Activity)>;

/// The connections of each listener. This is global because the whole process shares one limit on
/// file descriptors.
static ALL: Mutex<BTreeMap<u64, Table>> = Mutex::new(BTreeMap::new());
/// Puts events in order, and numbers the listeners.
static CLOCK: AtomicU64 = AtomicU64::new(0);

fn all() -> MutexGuard<'static, BTreeMap<u64, Table>> {
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets a connection say that its client is alive.
#[derive(Clone, Debug, Default)]
pub(crate) struct Activity(Arc<(AtomicU64, AtomicBool)>);

impl Activity {
    pub(crate) fn note(&self) {
        self.0.0.store(CLOCK.fetch_add(1, Relaxed), Relaxed);
    }

    /// Says that the client is a master that writes, and not a mere reader.
    pub(crate) fn note_write(&self) {
        self.0.1.store(true, Relaxed);
    }

    fn last(&self) -> u64 {
        self.0.0.load(Relaxed)
    }

    fn has_written(&self) -> bool {
        self.0.1.load(Relaxed)
    }
}

/// One listener's connections.
pub(super) struct Connections(u64);

impl Connections {
    pub(super) fn new() -> Self {
        Self(CLOCK.fetch_add(1, Relaxed))
    }

    /// Adds a connection, in the place of another if there are `limit` already.
    pub(super) fn add(&self, task: AbortHandle, activity: Activity, limit: usize) {
        let mut all = all();
        let own = all.entry(self.0).or_default();
        if own.len() >= limit {
            close_idlest(own);
        }
        own.insert(task.id(), (task, activity));
    }

    pub(super) fn remove(&self, task: Id) {
        all().entry(self.0).or_default().remove(&task);
    }
}

impl Drop for Connections {
    fn drop(&mut self) {
        all().remove(&self.0);
    }
}

/// Closes a connection of the listener that has the most.
pub(super) fn free_descriptor() {
    let mut all = all();
    if let Some(most) = all.values_mut().max_by_key(|it| it.len()).filter(|it| it.len() > 1) {
        close_idlest(most);
    }
}

/// Clients that only read are closed before clients that write. But a PLC that reboots leaves its
/// connections half open, so writers are spared only while they have at most half of the places.
fn close_idlest(connections: &mut Table) {
    let writers = connections.values().filter(|(_, it)| it.has_written()).count();
    let spares_writers = 2 * writers <= connections.len();
    let rank = |it: &Activity| (spares_writers && it.has_written(), it.last());
    let idlest = connections.iter().min_by_key(|(_, (_, it))| rank(it)).map(|(&id, _)| id);
    if let Some((task, _)) = idlest.and_then(|id| connections.remove(&id)) {
        task.abort();
    }
}

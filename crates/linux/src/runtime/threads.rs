//! The threads of a running device, which end with it.

use std::{
    sync::{Arc, Weak},
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::sync::oneshot;

use crate::{Error, runtime::alarm::Alarm};

/// Tells its threads to stop when it is dropped.
#[derive(Debug)]
pub(crate) struct Threads {
    alive: Arc<()>,
    /// Those that have to tidy up before the program may end.
    awaited: Vec<JoinHandle<()>>,
    /// The same, but they may hang in a driver, and so get only a moment.
    unreliable: Vec<JoinHandle<()>>,
    /// For those that wait rather than ask [`Alive`].
    pub(crate) stops: Vec<oneshot::Sender<()>>,
    alarm: Alarm,
}

/// Says whether a thread is to go on.
#[derive(Debug)]
pub(crate) struct Alive(Weak<()>, Alarm);

impl Alive {
    pub(crate) fn holds(&self) -> bool {
        self.0.strong_count() > 0 && !self.1.is_raised()
    }
}

impl Threads {
    pub(crate) fn new(alarm: Alarm) -> Self {
        let (alive, awaited, unreliable, stops) = Default::default();
        Self { alive, awaited, unreliable, stops, alarm }
    }

    pub(crate) fn alive(&self) -> Alive {
        Alive(Arc::downgrade(&self.alive), self.alarm.clone())
    }

    /// Starts a thread that the device's end waits for.
    pub(crate) fn spawn(
        &mut self,
        name: &'static str,
        work: impl FnOnce(Alive) + Send + 'static,
    ) -> Result<(), Error> {
        let (alive, witness) = (self.alive(), self.alarm.witness(format!("its {name} thread")));
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let _witness = witness;
            work(alive);
        });
        let failed = |cause| Error::io(format!("cannot start the {name} thread"), cause);
        self.awaited.push(thread.map_err(failed)?);
        Ok(())
    }

    /// Starts one that it waits for only a moment.
    pub(crate) fn spawn_unreliable(
        &mut self,
        name: &'static str,
        work: impl FnOnce(Alive) + Send + 'static,
    ) -> Result<(), Error> {
        self.spawn(name, work)?;
        self.unreliable.extend(self.awaited.pop());
        Ok(())
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.alive = Arc::default();
        self.stops.clear();
        for thread in self.awaited.drain(..) {
            thread.join().ok();
        }
        for _ in 0..100 {
            if !self.unreliable.iter().all(JoinHandle::is_finished) {
                thread::sleep(Duration::from_millis(3));
            }
        }
    }
}

//! The threads of a running device, which end with it.

use std::{
    sync::{Arc, Weak},
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::{runtime, sync::oneshot};

use crate::{Error, runtime::alarm::Alarm};

/// Tells its threads to stop when it is dropped.
#[derive(Debug)]
pub(crate) struct Threads {
    alive: Arc<()>,
    /// The threads that have to finish before the program may end.
    awaited: Vec<JoinHandle<()>>,
    /// The threads that may hang in a driver. They get 300 ms to finish.
    unreliable: Vec<JoinHandle<()>>,
    /// Each ends the thread of a runtime when it is dropped.
    stops: Vec<oneshot::Sender<()>>,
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
        let (alive, guard) = (self.alive(), self.alarm.guard(format!("its {name} thread")));
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let _guard = guard;
            work(alive);
        });
        self.awaited.push(thread.map_err(|cause| cannot_start(name, cause))?);
        Ok(())
    }

    /// Starts a thread with a tokio runtime of its own.
    pub(crate) fn spawn_runtime(&mut self, name: &'static str) -> Result<runtime::Handle, Error> {
        let runtime = runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|cause| cannot_start(name, cause))?;
        let handle = runtime.handle().clone();
        let (stop, stopped) = oneshot::channel();
        self.spawn(name, move |_| _ = runtime.block_on(stopped))?;
        self.stops.push(stop);
        Ok(handle)
    }

    /// Starts a thread that may hang in a driver. The device's end waits only briefly for it.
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

fn cannot_start(name: &str, cause: std::io::Error) -> Error {
    Error::io(format!("cannot start the {name} thread"), cause)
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

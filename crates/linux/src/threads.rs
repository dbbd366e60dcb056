//! The threads of a running device, which end with it.

use std::{
    sync::{Arc, Weak},
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::sync::{oneshot, watch};

use crate::Error;

/// Tells its threads to stop when it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Threads {
    alive: Arc<()>,
    /// Those that have to tidy up before the program may end.
    awaited: Vec<JoinHandle<()>>,
    /// The same, but they may hang in a driver, and so get only a moment.
    unreliable: Vec<JoinHandle<()>>,
    /// For those that wait rather than ask [`Alive`].
    pub(crate) stops: Vec<oneshot::Sender<()>>,
    /// The name of one that has panicked.
    panicked: watch::Sender<Option<&'static str>>,
}

/// Lives as long as a thread's work, and tells if that ends in a panic.
struct Witness(&'static str, watch::Sender<Option<&'static str>>);

impl Drop for Witness {
    fn drop(&mut self) {
        if thread::panicking() {
            self.1.send_replace(Some(self.0));
        }
    }
}

/// Says whether a thread is to go on.
#[derive(Debug)]
pub(crate) struct Alive(Weak<()>);

impl Alive {
    pub(crate) fn holds(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl Threads {
    pub(crate) fn alive(&self) -> Alive {
        Alive(Arc::downgrade(&self.alive))
    }

    /// Waits until one has panicked, and names it.
    pub(crate) async fn panic(&self) -> &'static str {
        let mut panicked = self.panicked.subscribe();
        // The sender is in `self`, so this ends only with a name.
        panicked.wait_for(Option::is_some).await.ok().and_then(|name| *name).unwrap_or_default()
    }

    /// Starts a thread that the device's end waits for.
    pub(crate) fn spawn(
        &mut self,
        name: &'static str,
        work: impl FnOnce(Alive) + Send + 'static,
    ) -> Result<(), Error> {
        let (alive, witness) = (self.alive(), Witness(name, self.panicked.clone()));
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let _witness = witness;
            work(alive);
        });
        let failed = |cause| Error::new(format!("cannot start the {name} thread"), cause);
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

//! The storage worker: it runs the storage jobs of one owner on a thread, so that no bus waits for
//! the disk.

use tarebus_base::storage::{Failure, MAX_RECORD, Persistent, Unreadable};
use tokio::task::JoinHandle;

use crate::{StateDir, runtime::alarm};

/// How a job ended, with what it has read.
type Outcome = Result<Option<Vec<u8>>, Failure>;

#[derive(Debug)]
pub(crate) struct StorageWorker {
    dir: Option<StateDir>,
    buffer: Vec<u8>,
    job: Option<JoinHandle<Outcome>>,
}

impl StorageWorker {
    pub(crate) fn new(dir: Option<StateDir>) -> Self {
        Self { buffer: vec![0; if dir.is_some() { MAX_RECORD } else { 0 }], dir, job: None }
    }

    /// Gives `owner` its records, if there is a state folder. On failure, returns both the cause
    /// and the message for the user.
    pub(crate) fn open(
        &mut self,
        owner: &mut dyn Persistent,
    ) -> Result<(), (Unreadable, crate::Error)> {
        let Some(dir) = &mut self.dir else { return Ok(()) };
        owner
            .open(dir, &mut self.buffer)
            .map_err(|unreadable| (unreadable, dir.explain(unreadable)))
    }

    /// Starts a job, if `owner` has one due.
    pub(crate) fn begin(&mut self, owner: &mut dyn Persistent) {
        let Some(dir) = &self.dir else { return };
        let Some(job) = owner.take_job(&mut self.buffer) else { return };
        let (mut dir, mut buffer) = (dir.clone(), self.buffer.clone());
        self.job = Some(tokio::task::spawn_blocking(move || {
            job.run(&mut dir, &mut buffer).map(|read| read.map(<[u8]>::to_vec))
        }));
    }

    /// Waits for the job to end, and returns a function that gives the owner the result.
    pub(crate) async fn finished(&mut self) -> impl FnOnce(&mut dyn Persistent) + use<> {
        let outcome = match &mut self.job {
            Some(job) => alarm::joined(job.await).await,
            None => std::future::pending().await,
        };
        self.job = None;
        move |owner| {
            owner.finish_job(outcome.as_ref().map(Option::as_deref).map_err(|&cause| cause))
        }
    }
}

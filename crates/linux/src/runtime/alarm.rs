//! A panic anywhere ends the whole service: what it has left behind cannot be trusted.

use std::{convert::Infallible, future::pending, thread};

use tokio::{runtime, sync::watch, task::JoinSet};

/// Says which thread or task of a device's service has panicked, once one has.
#[derive(Clone, Debug, Default)]
pub(crate) struct Alarm(watch::Sender<Option<String>>);

/// Raises an alarm if it is dropped by a panic.
pub(crate) struct PanicGuard(Alarm, String);

impl Drop for PanicGuard {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.raise(&self.1);
        }
    }
}

impl Alarm {
    /// `culprit` names what the guard watches, such as `its adc thread`.
    pub(crate) fn guard(&self, culprit: impl Into<String>) -> PanicGuard {
        PanicGuard(self.clone(), culprit.into())
    }

    pub(crate) fn raise(&self, culprit: &str) {
        self.0.send_if_modified(|first| first.is_none() && first.replace(culprit.into()).is_none());
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.borrow().is_some()
    }

    /// Waits until the alarm is raised, and returns what has panicked.
    pub(crate) async fn raised(&self) -> String {
        // The sender is in `self`, so this ends only with a name.
        let mut alarm = self.0.subscribe();
        alarm.wait_for(Option::is_some).await.ok().and_then(|it| it.clone()).unwrap_or_default()
    }
}

/// The tasks of a running device. They end when the device stops, or when anything panics.
#[derive(Debug)]
pub(crate) struct Tasks {
    set: JoinSet<()>,
    alarm: Alarm,
}

impl Tasks {
    pub(crate) fn new(alarm: Alarm) -> Self {
        Self { set: JoinSet::new(), alarm }
    }

    pub(crate) fn spawn(&mut self, task: impl Future<Output = Infallible> + Send + 'static) {
        self.spawn_on(task, &runtime::Handle::current());
    }

    pub(crate) fn spawn_on(
        &mut self,
        task: impl Future<Output = Infallible> + Send + 'static,
        runtime: &runtime::Handle,
    ) {
        let alarm = self.alarm.clone();
        let watched = async move {
            let _guard = alarm.guard("one of its tasks");
            tokio::select! {
                biased;
                _ = alarm.raised() => {}
                never = task => match never {},
            }
        };
        self.set.spawn_on(watched, runtime);
    }

    /// Calls `work` when the alarm is raised.
    pub(crate) fn on_alarm(&mut self, work: impl FnOnce() + Send + 'static) {
        let alarm = self.alarm.clone();
        self.set.spawn(async move {
            alarm.raised().await;
            work();
        });
    }

    pub(crate) async fn shutdown(&mut self) {
        self.set.shutdown().await;
    }
}

/// The result of another task. Its panic becomes the caller's.
pub(crate) async fn joined<T>(result: Result<T, tokio::task::JoinError>) -> T {
    match result.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => value,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down.
        Err(Err(_)) => pending().await,
    }
}

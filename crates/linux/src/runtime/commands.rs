//! An application's commands to a running scale.

use std::{task::Poll, time::Duration};

use tarebus_base::{Instant, Progress};
use tarebus_core::{Command, Reading, Refusal, Scale, Waiting};
use tarebus_profiles::{AddedObjects, Instrument};

use crate::Handle;

/// How often a request that has to wait is polled.
const POLL_PERIOD: Duration = Duration::from_millis(10);

impl<S: Scale, X: AddedObjects> Handle<Instrument<S, X>> {
    /// What the scale shows now.
    pub fn reading(&self) -> Reading {
        self.read(|instrument| *instrument.reading())
    }

    /// Commands the scale, and waits until that has taken effect and, if it saves anything, is
    /// stored. A load that moves is waited for, up to
    /// [`STABILITY_WAIT`](tarebus_core::Setting::STABILITY_WAIT).
    ///
    /// Fails with the reason for which the scale has refused it. [`Refusal::Cancelled`] says that
    /// the device has stopped; a save that was under way then may or may not be stored.
    pub async fn command(&self, command: Command) -> Result<(), Refusal> {
        self.complete(|scale| scale.command(command)).await
    }

    /// The same for any request to the scale, such as [`Scale::restore`].
    pub async fn complete(
        &self,
        request: impl FnMut(&mut S) -> Result<Progress, Refusal>,
    ) -> Result<(), Refusal> {
        let stopped = until(|| self.require_served().map_or(Poll::Ready(()), |()| Poll::Pending));
        tokio::select! {
            biased;
            () = stopped => Err(Refusal::Cancelled),
            outcome = complete(self, request) => outcome,
        }
    }
}

/// A way to a scale that is behind a lock.
pub(crate) trait Reach {
    type Scale: Scale + ?Sized;

    fn reach<T>(&self, work: impl FnOnce(&mut Self::Scale, Instant) -> T) -> T;
}

impl<S: Scale, X: AddedObjects> Reach for Handle<Instrument<S, X>> {
    type Scale = S;

    fn reach<T>(&self, work: impl FnOnce(&mut S, Instant) -> T) -> T {
        self.poll(|instrument, now| work(instrument.scale_mut(), now))
    }
}

/// Makes a request once the load is at rest, and waits until it is stored.
pub(crate) async fn complete<R: Reach>(
    way: &R,
    mut request: impl FnMut(&mut R::Scale) -> Result<Progress, Refusal>,
) -> Result<(), Refusal> {
    let waiting = way.reach(|scale, now| Waiting::new(now, scale));
    match until(|| way.reach(|scale, now| waiting.judge(now, request(scale)))).await? {
        Progress::Pending(token) => until(|| way.reach(|scale, _| scale.outcome(token))).await,
        Progress::Done => Ok(()),
    }
}

async fn until<T>(mut poll: impl FnMut() -> Poll<T>) -> T {
    loop {
        if let Poll::Ready(value) = poll() {
            return value;
        }
        tokio::time::sleep(POLL_PERIOD).await;
    }
}

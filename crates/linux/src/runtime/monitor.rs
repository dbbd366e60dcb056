//! What each bus has seen, for someone who asks why a master is not talking.

use std::{
    fmt::{Display, Write},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tarebus_device::{Image, Link};

use crate::Endpoint;

/// One bus's report. It has a lock of its own, so writing it does not lock the device.
#[derive(Clone, Debug)]
pub(crate) struct Monitor(Arc<Mutex<Report>>);

#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub(crate) endpoint: Endpoint,
    pub(crate) session: Link,
    pub(crate) image: Image,
    pub(crate) state: &'static str,
    pub(crate) unit: Unit,
    pub(crate) received: u64,
    pub(crate) sent: u64,
    pub(crate) refused: u64,
    pub(crate) heard_at: Option<Instant>,
    pub(crate) refused_at: Option<Instant>,
    pub(crate) refusal: String,
    logged_at: Option<Instant>,
}

/// What a bus's traffic is counted in.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unit {
    Bytes,
    Frames,
}

impl Unit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Frames => "frames",
        }
    }
}

/// The state of a bus that has no states of its own.
pub(crate) const SERVING: &str = "serving";
/// The state of a cyclic bus while its master's outputs take effect.
pub(crate) const EXCHANGING: &str = "exchanging data";
/// Refusals are logged no more often than this.
const QUIET: Duration = Duration::from_secs(1);

impl Monitor {
    pub(crate) fn new(endpoint: Endpoint, session: Link, image: Image, unit: Unit) -> Self {
        Self(Arc::new(Mutex::new(Report {
            endpoint,
            session,
            image,
            state: SERVING,
            unit,
            received: 0,
            sent: 0,
            refused: 0,
            heard_at: None,
            refused_at: None,
            refusal: String::new(),
            logged_at: None,
        })))
    }

    pub(crate) fn report(&self) -> MutexGuard<'_, Report> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn received(&self, count: usize) {
        if count > 0 {
            let mut report = self.report();
            report.received += count as u64;
            report.heard_at = Some(Instant::now());
        }
    }

    pub(crate) fn sent(&self, count: usize) {
        self.report().sent += count as u64;
    }

    pub(crate) fn show(&self, image: Image, state: &'static str) {
        let mut report = self.report();
        report.image = image;
        report.state = state;
    }

    /// Notes a refusal, and logs it.
    pub(crate) fn warn(&self, why: impl Display) {
        self.refused(&why);
        let mut report = self.report();
        if report.logged_at.is_none_or(|at| at.elapsed() >= QUIET) {
            report.logged_at = Some(Instant::now());
            let place = report.endpoint.place.clone();
            drop(report);
            tracing::warn!("{place}: {why}");
        }
    }

    /// Notes a refusal for the web page, and does not log it.
    pub(crate) fn refused(&self, why: impl Display) {
        let mut report = self.report();
        report.refused += 1;
        report.refused_at = Some(Instant::now());
        report.refusal.clear();
        write!(report.refusal, "{why}").ok();
    }
}

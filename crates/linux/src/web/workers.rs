//! What takes time, memory or the disk is done on other threads, and only so much at once.

use std::sync::Arc;

use axum::{
    body::Bytes,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::routes::{Problem, Reply};

pub(super) struct Workers(Arc<Semaphore>);

/// A result of [`Workers::run`], which counts against the limit for as long as it lives.
pub(super) struct Heavy<T> {
    pub(super) value: T,
    _permit: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Heavy<Vec<u8>> {
    fn as_ref(&self) -> &[u8] {
        &self.value
    }
}

impl Workers {
    pub(super) fn new(count: usize) -> Self {
        Self(Semaphore::new(count).into())
    }

    /// Refuses at once if none is free.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Reply<T> + Send + 'static,
    ) -> Reply<Heavy<T>> {
        let busy = |_| Problem::new(StatusCode::SERVICE_UNAVAILABLE, "too much at once: try again");
        let permit = self.0.clone().try_acquire_owned().map_err(busy)?;
        let work = move || work().map(|value| Heavy { value, _permit: permit });
        crate::runtime::alarm::joined(tokio::task::spawn_blocking(work).await).await
    }

    /// A file for the browser to save, and never to show.
    pub(super) async fn download(
        &self,
        name: &str,
        make: impl FnOnce() -> Reply<Vec<u8>> + Send + 'static,
    ) -> Reply<Response> {
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && !".-_".contains(c), "_");
        let disposition =
            [(header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\""))];
        Ok((disposition, Bytes::from_owner(self.run(make).await?)).into_response())
    }
}

//! A TCP connection on a thread of its own.
//!
//! A blocking read saves one of a request's three system calls, and nothing else that the runtime
//! does can delay it. A crowd is served more evenly by tasks, so this is for a few clients only.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpStream},
    os::fd::{AsFd, BorrowedFd},
    pin::Pin,
    sync::{Arc, Weak},
    task::{Context, Poll},
    thread,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    runtime,
    sync::oneshot,
};

/// A stream that blocks its thread where another would be pending.
pub(super) struct Blocking(Arc<TcpStream>);

/// Wakes the thread when the task that stands for it is dropped.
struct HangUp(Weak<TcpStream>);

impl Drop for HangUp {
    fn drop(&mut self) {
        if let Some(stream) = self.0.upgrade() {
            stream.shutdown(Shutdown::Both).ok();
        }
    }
}

/// Lends `stream` to `converse` on a new thread.
pub(super) async fn run<T: Send + 'static, F: Future<Output = io::Result<T>>>(
    stream: tokio::net::TcpStream,
    converse: impl FnOnce(Blocking) -> F + Send + 'static,
) -> io::Result<(tokio::net::TcpStream, T)> {
    let stream = Arc::new(stream.into_std()?);
    stream.set_nonblocking(false)?;
    let (lent, runtime) = (Blocking(stream.clone()), runtime::Handle::current());
    let (mut report, outcome) = oneshot::channel();
    let _hang_up = HangUp(Arc::downgrade(&stream));
    thread::Builder::new().name("modbus".into()).spawn(move || {
        let ended = runtime.block_on(async {
            tokio::select! {
                biased;
                () = report.closed() => None,
                ended = converse(lent) => Some(ended),
            }
        });
        ended.map(|ended| report.send(ended).ok())
    })?;
    // Only a panic ends the thread without a report, and that is to be this task's panic.
    let outcome =
        outcome.await.unwrap_or_else(|cause| std::panic::resume_unwind(Box::new(cause)))?;
    let stream = Arc::into_inner(stream).ok_or(io::ErrorKind::ResourceBusy)?;
    stream.set_nonblocking(true)?;
    Ok((stream.try_into()?, outcome))
}

fn ready<T>(mut call: impl FnMut() -> io::Result<T>) -> Poll<io::Result<T>> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return Poll::Ready(result),
        }
    }
}

impl super::Transport for Blocking {
    fn socket(&self) -> Option<BorrowedFd<'_>> {
        Some(self.0.as_fd())
    }
}

impl AsyncRead for Blocking {
    fn poll_read(self: Pin<&mut Self>, _: &mut Context, to: &mut ReadBuf) -> Poll<io::Result<()>> {
        ready(|| (&*self.0).read(to.initialize_unfilled())).map_ok(|count| to.advance(count))
    }
}

impl AsyncWrite for Blocking {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        ready(|| (&*self.0).write(bytes))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(self.0.shutdown(Shutdown::Write))
    }
}

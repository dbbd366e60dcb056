//! Modbus over any stream of bytes: [`tcp`] connections, and [`serial`] ports.

mod blocking;
mod hosts;
mod serial;
#[cfg(feature = "tokio-modbus")]
mod service;
mod tcp;

use std::{io, ops::Range, os::fd::BorrowedFd};

#[cfg(feature = "tokio-modbus")]
pub use service::ModbusService;
use tarebus_base::{Duration, Instant};
use tarebus_device::{Bus, Link, sessions::Peer};
use tarebus_modbus::{NotModbus, Registers, Server, client::Client};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::host::{BusInfo, Host};
use crate::{
    Error, Handle,
    ports::{
        backlog::{self, Share},
        tcp::Activity,
    },
    runtime::monitor::{Monitor, Unit},
};

/// How much is read at once, and about how much is gathered before it is written.
const BUFFER: usize = 1024;
/// How often an idle conversation checks the condition of [`Listening::Until`].
const CHECK_PERIOD: Duration = Duration::from_millis(250);

/// When a conversation reads its stream.
enum Listening<'a, D> {
    Always,
    /// Until the function returns true. A read would block, so there is none while a reply is deferred.
    WhenIdle(&'a (dyn Fn() -> bool + Sync)),
    /// Until the function returns true and no reply is left to send.
    Until(&'a (dyn Fn(&D) -> bool + Sync)),
}

const fn info(id: &'static str, name: &'static str) -> BusInfo {
    BusInfo { id, name, session: Link::MODBUS, image: Bus::Other, unit: Unit::Bytes }
}

fn require_modbus<D: Registers>(device: &Handle<D>) -> Result<(), Error> {
    match device.read(|device| device.functions().is_empty()) {
        true => Err(Error::config(
            "cannot serve Modbus",
            "the device's profile has no Modbus registers",
        )
        .remedy("choose another profile or bus")),
        false => Ok(()),
    }
}

/// A stream of bytes.
trait Transport: AsyncRead + AsyncWrite + Unpin {
    /// Its socket, if it is a TCP connection.
    fn socket(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

/// The far end of a TCP connection.
struct Remote {
    peer: Peer,
    activity: Activity,
    /// Whether its requests were sent before it got a reply that had to wait for the storage.
    is_behind: bool,
}

/// Carries out the `unread` requests. Returns whether it has stopped early, because the output is
/// full or `must_pause` has said so.
fn answer(
    server: &mut impl Server,
    (device, now): (&mut impl Registers, Instant),
    (input, unread): (&[u8], &mut Range<usize>),
    (output, monitor): (&mut Vec<u8>, &Monitor),
    mut must_pause: impl FnMut() -> bool,
) -> Result<bool, NotModbus> {
    loop {
        unread.start += server.receive(now, &input[unread.clone()], device)?;
        let Some(reply) = server.poll(now, device) else { return Ok(false) };
        output.extend_from_slice(reply);
        if let Some(refusal) = server.take_refusal() {
            monitor.refused(refusal);
        }
        if unread.start < unread.end && must_pause() || output.len() >= BUFFER {
            return Ok(true);
        }
    }
}

/// Answers requests until the stream ends. Those that come together are answered together.
async fn converse<D: Registers>(
    mut stream: impl Transport,
    server: &mut impl Server,
    device: &mut Handle<D>,
    monitor: &Monitor,
    mut remote: Option<&mut Remote>,
    listening: Listening<'_, D>,
) -> io::Result<()> {
    let (mut input, mut unread) = ([0; BUFFER], 0..0);
    let (mut output, mut share) = (Vec::new(), Share::default());
    let mut ended = false;
    loop {
        let (has_input, clock) = (!unread.is_empty(), &*device);
        let turn = share.wait(clock).await;
        let work = |device: &mut D, now: Instant| {
            let (input, output) = ((&input[..], &mut unread), (&mut output, monitor));
            let must_pause = || share.note(now, clock.now());
            let Some(Remote { peer, is_behind, .. }) = remote.as_deref_mut() else {
                return answer(server, (device, now), input, output, must_pause);
            };
            *is_behind |= server.is_deferred();
            let is_stale = &|| *is_behind || stream.socket().is_some_and(backlog::has_hung_up);
            answer(server, (&mut Client { device, peer, is_stale }, now), input, output, must_pause)
        };
        let more = if has_input { clock.request(work) } else { clock.poll(work) };
        drop(turn);
        if let Some(remote) = remote.as_deref_mut() {
            // Checked before the reply is sent: input that comes later is from a client that has seen it.
            remote.is_behind = remote.is_behind
                && (!unread.is_empty() || stream.socket().is_some_and(backlog::has_input));
            if remote.peer.has_written {
                remote.activity.note_write();
            }
        }
        stream.write_all(&output).await?;
        monitor.sent(output.len());
        output.clear();
        if more.inspect_err(|why| monitor.refused(why)).map_err(io::Error::other)? {
            continue;
        }
        let is_idle = !server.is_deferred() && server.poll_at() == Instant::NEVER;
        let (mut deadline, mut may_read) = (server.poll_at(), unread.is_empty() && !ended);
        match listening {
            _ if is_idle && ended => return Ok(()),
            Listening::Until(is_over) if is_idle && may_read && device.read(is_over) => {
                return Ok(());
            }
            Listening::Until(_) => deadline = deadline.min(device.now() + CHECK_PERIOD),
            Listening::WhenIdle(is_over) if is_idle && may_read && is_over() => return Ok(()),
            Listening::WhenIdle(_) => may_read &= is_idle,
            Listening::Always => {}
        }
        let count = if may_read && is_idle && deadline == Instant::NEVER {
            stream.read(&mut input).await?
        } else {
            tokio::select! {
                biased;
                count = stream.read(&mut input), if may_read => count?,
                () = device.wait(deadline, server.is_deferred()) => continue,
            }
        };
        (unread, ended) = (0..count, count == 0);
        monitor.received(count);
        if let Some(remote) = &remote {
            remote.activity.note();
        }
    }
}

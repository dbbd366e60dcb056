//! An instrument's own serial protocols, on serial ports and TCP.

use std::io;

use nix::{libc, setsockopt_impl, sockopt_impl, sys::socket::setsockopt};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tarebus_base::{Duration, Instant};
use tarebus_core::Scale;
use tarebus_device::{Bus, Link};
use tarebus_profiles::{AddedObjects, Instrument, text::Terminal};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
};

use super::host::{BusInfo, Host};
use crate::{
    Handle, Runner, SerialPort,
    ports::{serial, tcp},
    runtime::monitor::{Monitor, Unit},
};

/// How soon a line that cannot take more is looked at again.
const RETRY: Duration = Duration::from_millis(10);
/// Longer than the pause between two strings of any continuous protocol.
const SILENCE: Duration = Duration::from_millis(2000);
/// What nobody has read from a pty for this long is discarded.
const STALE: Duration = Duration::from_millis(250);

sockopt_impl!(
    /// A TCP socket is writable only while fewer bytes than this wait to be sent.
    UnsentLimit,
    SetOnly,
    libc::IPPROTO_TCP,
    libc::TCP_NOTSENT_LOWAT,
    libc::c_int
);

fn info(terminal: &Terminal) -> BusInfo {
    let name = terminal.protocol().name();
    BusInfo { id: name, name, session: Link::MODBUS, image: Bus::Other, unit: Unit::Bytes }
}

impl<S: Scale + Send + 'static, X: AddedObjects + Send + 'static> Runner<Instrument<S, X>> {
    /// Runs `terminal` on a serial port of `baud` bits a second.
    pub fn serial(self, port: SerialPort, baud: u32, terminal: Terminal) -> Self {
        self.step(move |running| {
            let mut stream = port.open(baud)?;
            let Host { device, session, monitor, .. } =
                running.add_bus(info(&terminal), port.name())?;
            let terminal = terminal.with_link(session).with_baud(baud, port.bits());
            running.tasks.spawn(async move {
                loop {
                    // Pacing keeps a real port's queue empty. A pty's fills while nobody reads it.
                    let (is_pty, mut emptied) = (port.is_pty(), device.now());
                    let before_write = |stream: &serial::Stream| {
                        if is_pty && device.now() >= emptied + STALE {
                            emptied = device.now();
                            stream.discard_output_buffer().ok();
                        }
                    };
                    let ended = talk(
                        stream,
                        terminal.clone(),
                        device.clone(),
                        monitor.clone(),
                        |_| true,
                        before_write,
                    )
                    .await;
                    stream = port.reopen(ended, baud, &monitor).await;
                }
            });
            Ok(())
        })
    }

    /// Runs a copy of `terminal` for each client that connects to `address`.
    pub fn serial_tcp(self, address: impl ToString, terminal: Terminal) -> Self {
        let address = address.to_string();
        self.step(move |running| {
            let info = info(&terminal);
            let (listener, bound) = tcp::listen(info.name, &address)?;
            let Host { device, session, monitor, .. } = running.add_tcp_bus(info, bound)?;
            let terminal = terminal.with_link(session);
            // A protocol may change how the scale behaves. That applies before a client connects, too.
            device.request(|instrument, now| _ = terminal.clone().poll(now, instrument));
            running.tasks.spawn(tcp::accept(
                listener,
                tcp::Admission::of(running),
                move |stream, activity| {
                    // The socket counts as full as soon as anything waits in it.
                    setsockopt(&stream, UnsentLimit, &1).ok();
                    talk(
                        stream,
                        terminal.clone(),
                        device.clone(),
                        monitor.clone(),
                        is_free,
                        move |_| activity.note(),
                    )
                },
            ));
            Ok(())
        })
    }
}

/// Whether the line has passed on what it was given. One that has failed counts as free, so that a
/// write finds the error.
fn is_free(line: &TcpStream) -> bool {
    poll(&mut [PollFd::new(line, PollFlags::OUT)], Some(&Timespec::default())) != Ok(0)
}

/// Runs until the stream ends. A string is made only when it can be sent at once, so no old weight
/// waits in a buffer.
async fn talk<S: Scale, X: AddedObjects, L: AsyncRead + AsyncWrite + Unpin>(
    mut stream: L,
    mut terminal: Terminal,
    mut device: Handle<Instrument<S, X>>,
    monitor: Monitor,
    is_free: fn(&L) -> bool,
    mut before_write: impl FnMut(&L),
) -> io::Result<()> {
    let (mut input, mut unread, mut output) = ([0; 256], 0..0, Vec::new());
    let (mut ended, mut active_at) = (false, device.now());
    loop {
        let is_free = is_free(&stream);
        device.request(|instrument, now| {
            unread.start += terminal.receive(now, &input[unread.clone()], instrument);
            output.extend(
                is_free.then(|| terminal.poll(now, instrument)).flatten().unwrap_or_default(),
            );
        });
        if !output.is_empty() {
            before_write(&stream);
            stream.write_all(&output).await?;
            monitor.sent(output.len());
            output.clear();
            active_at = device.now();
        }
        let (deadline, is_watching) = match is_free {
            true => (terminal.poll_at(), terminal.is_watching()),
            false => (device.now() + RETRY, false),
        };
        // A client that has only closed its own side may still wait for a reply or the next string.
        let is_silent =
            deadline == Instant::NEVER || is_watching && device.now() >= active_at + SILENCE;
        if ended && is_silent && !terminal.is_answering() {
            return Ok(());
        }
        if deadline == Instant::NEVER && !is_watching && !unread.is_empty() {
            tokio::task::yield_now().await;
            continue;
        }
        tokio::select! {
            count = stream.read(&mut input), if unread.is_empty() && !ended => {
                unread = 0..count?;
                ended = unread.is_empty();
                monitor.received(unread.len());
            }
            () = device.wait(deadline, is_watching) => {}
        }
    }
}

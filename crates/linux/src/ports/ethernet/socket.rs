//! A raw socket for a task, which is opened again whenever its interface has gone.

use std::{io, os::fd::OwnedFd, time::Duration};

use nix::{libc, setsockopt_impl, sockopt_impl, sys::socket::setsockopt};
use rustix::net::{self, RecvFlags, SendFlags};
use tokio::{
    io::{Interest, unix::AsyncFd},
    time::{Instant, sleep_until},
};

use crate::{
    Error,
    ports::{interface::link_address, watch},
};

const RETRY: Duration = Duration::from_millis(100);

sockopt_impl!(
    /// Has the interface pass on the frames to a multicast address.
    Join,
    SetOnly,
    libc::SOL_PACKET,
    libc::PACKET_ADD_MEMBERSHIP,
    libc::packet_mreq
);

#[derive(Debug)]
pub(crate) struct RawSocket {
    interface: String,
    ethertype: u16,
    groups: Vec<[u8; 6]>,
    socket: Option<AsyncFd<OwnedFd>>,
    mac: [u8; 6],
    retry_at: Instant,
    /// The bus to name in the log, and whether the interface was last logged as up.
    logged: Option<(&'static str, bool)>,
    frame: Box<[u8; 1536]>,
}

impl RawSocket {
    /// Opens a socket for the frames of one type, and joins the multicast `groups`. Messages call
    /// it by the name of its `bus`.
    pub(crate) fn open(
        bus: &'static str,
        interface: &str,
        ethertype: u16,
        groups: &[[u8; 6]],
    ) -> Result<Self, Error> {
        let explain = |cause| super::explain(bus, interface, cause);
        let mut raw = Self {
            interface: interface.into(),
            ethertype,
            groups: groups.into(),
            socket: None,
            mac: link_address(interface).map_err(explain)?.addr().unwrap_or_default(),
            retry_at: Instant::now(),
            logged: Some((bus, true)),
            frame: Box::new([0; _]),
        };
        raw.socket = raw.connect().map_err(explain)?;
        Ok(raw)
    }

    /// Does not log when the interface goes and comes. This is for a bus's second socket.
    pub(crate) fn without_log(self) -> Self {
        Self { logged: None, ..self }
    }

    /// The MAC address that the interface had when it last came up.
    pub(crate) fn mac(&self) -> [u8; 6] {
        self.mac
    }

    fn connect(&mut self) -> io::Result<Option<AsyncFd<OwnedFd>>> {
        let Some(socket) = super::open(&self.interface, self.ethertype)? else { return Ok(None) };
        let address = link_address(&self.interface)?;
        self.mac = address.addr().unwrap_or_default();
        for &[a, b, c, d, e, f] in &self.groups {
            let request = libc::packet_mreq {
                mr_ifindex: address.ifindex() as _,
                mr_type: libc::PACKET_MR_MULTICAST as _,
                mr_alen: 6,
                mr_address: [a, b, c, d, e, f, 0, 0],
            };
            setsockopt(&socket, Join, &request)?;
        }
        watch(socket).map(Some)
    }

    /// The next frame. This is safe to cancel.
    pub(crate) async fn receive(&mut self) -> &[u8] {
        loop {
            if let Some((bus, is_there)) = &mut self.logged
                && *is_there != self.socket.is_some()
            {
                *is_there = self.socket.is_some();
                super::log_presence(bus, &self.interface, *is_there);
            }
            let Some(socket) = &self.socket else {
                sleep_until(self.retry_at).await;
                (self.socket, self.retry_at) =
                    (self.connect().ok().flatten(), Instant::now() + RETRY);
                continue;
            };
            let read =
                |socket: &OwnedFd| Ok(net::recv(socket, &mut *self.frame, RecvFlags::empty())?);
            match socket.async_io(Interest::READABLE | Interest::ERROR, read).await {
                Ok((length, _)) => return &self.frame[..length],
                Err(error) => {
                    tracing::debug!("{}: {error}", self.interface);
                    self.socket = None;
                }
            }
        }
    }

    /// Whether another frame is waiting.
    pub(crate) fn has_more(&self) -> bool {
        self.socket.as_ref().is_some_and(|it| net::recv(it, &mut [0; 1], RecvFlags::PEEK).is_ok())
    }

    /// Returns whether the frame was taken. A frame that cannot be sent at once is dropped.
    pub(crate) fn send(&mut self, frame: &[u8]) -> bool {
        use rustix::io::Errno;
        let sent = self.socket.as_ref().map(|it| net::send(it, frame, SendFlags::empty()));
        if let Some(Err(Errno::NXIO | Errno::NODEV | Errno::NETDOWN)) = sent {
            self.socket = None;
        }
        matches!(sent, Some(Ok(_)))
    }
}

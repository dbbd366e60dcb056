//! A SocketCAN interface, which may go bus-off, go down or vanish at any time.

mod losses;

use std::{io, time::Duration};

use rustix::io::Errno;
use socketcan::{
    CanError, CanFilter, CanFrame, CanInterface, CanSocket, Socket, SocketOptions,
    errors::ControllerProblems as Problems, nl::CanState,
};
use tarebus_device::BusEvent;
use tokio::{
    io::{Interest, unix::AsyncFd},
    time::{Instant, sleep_until},
};

use self::losses::Losses;
use crate::Error;

/// How soon sending is tried again when the queue is full.
pub(crate) const SEND_AGAIN: tarebus_base::Duration = tarebus_base::Duration::from_millis(5);
/// The state of a bus whose queue stays full.
pub(crate) const UNHEARD: &str =
    "nobody acknowledges: check the cable, the terminators and the bit rate";
pub(crate) const OFF: &str = "bus-off, or the interface is down";
/// How often a lost interface is looked for, and a bus-off controller restarted.
const RETRY: Duration = Duration::from_millis(250);
/// Bus errors are logged no more often than this.
const QUIET: Duration = Duration::from_secs(10);
/// An 11-bit identifier, and the flag of a longer one.
const ID_MASK: u32 = 0x8000_07FF;
/// The error classes that tell the controller's state: problems, bus-off and restart.
/// The others come once for each bad frame, which can be thousands a second.
const STATE_ERRORS: u32 = 0x004 | 0x040 | 0x100;

pub(crate) enum Incoming<F> {
    Frame(F),
    Event(BusEvent),
}

fn open(name: &str) -> io::Result<AsyncFd<CanSocket>> {
    let socket = CanSocket::open(name)?;
    // Binding to an interface that is down succeeds, but leaves an error on the socket.
    if let Some(error) = socket.as_raw_socket().take_error()? {
        return Err(error);
    }
    socket.set_nonblocking(true)?;
    socket.set_error_filter(STATE_ERRORS)?;
    crate::ports::watch(socket)
}

pub(crate) struct Interface {
    name: String,
    socket: Option<AsyncFd<CanSocket>>,
    /// The identifiers that the kernel passes on.
    filters: Vec<u16>,
    /// Whether the node has been told that the bus is off.
    off: bool,
    retry_at: Instant,
    logged_at: Option<Instant>,
    /// The bit rate that a master has set. It is set again when the adapter is plugged in again.
    rate: Option<u32>,
    losses: Losses,
}

impl Interface {
    /// An interface that is down is no error: [`receive`](Self::receive) waits for it.
    pub(crate) fn open(name: String) -> Result<Self, Error> {
        let socket = match open(&name) {
            Ok(socket) => Some(socket),
            Err(error) if error.kind() == io::ErrorKind::NetworkDown => None,
            Err(cause) => {
                return Err(Error::io(format!("cannot open the CAN interface {name}"), cause)
                    .remedy("`ip link show type can` lists the CAN interfaces"));
            }
        };
        let (filters, retry_at) = (Vec::new(), Instant::now());
        Ok(Self {
            name,
            socket,
            filters,
            off: false,
            retry_at,
            logged_at: None,
            rate: None,
            losses: Losses::default(),
        })
    }

    /// The bits a second that the interface is set to. A virtual interface has no bit rate.
    pub(crate) fn bit_rate(&self) -> Option<u32> {
        CanInterface::open(&self.name).and_then(|it| it.bit_rate()).ok().flatten()
    }

    /// The next frame, or change of the controller's state. This is safe to cancel.
    pub(crate) async fn receive(&mut self) -> Incoming<CanFrame> {
        loop {
            if self.socket.is_none() && !self.off {
                self.warn("the interface is down or gone; the node waits for it");
                return self.event(BusEvent::Off);
            }
            let read = async {
                let Some(socket) = &self.socket else { return std::future::pending().await };
                let read = |socket: &CanSocket| self.losses.read(socket);
                socket.async_io(Interest::READABLE | Interest::ERROR, read).await
            };
            let received = tokio::select! {
                received = read => Some(received),
                () = sleep_until(self.retry_at), if self.off => None,
            };
            match received {
                None if self.recover() => return self.event(BusEvent::Active),
                None => self.retry_at = Instant::now() + RETRY,
                Some(Err(_)) => self.socket = None,
                Some(Ok(None)) => {
                    if self.losses.should_log() {
                        tracing::warn!(
                            "{}: frames were lost because this program has not read them in time; the master's outputs are off until it sends them again",
                            self.name
                        );
                    }
                    return self.event(BusEvent::Overrun);
                }
                Some(Ok(Some(CanFrame::Error(frame)))) => match classify(&frame.into()) {
                    Some(BusEvent::Off) => {
                        self.warn("bus-off: check the wiring, the termination and the bit rate");
                        return self.event(BusEvent::Off);
                    }
                    Some(event) => return self.event(event),
                    None => {}
                },
                Some(Ok(Some(frame))) => return Incoming::Frame(frame),
            }
        }
    }

    /// Returns whether the frame was taken.
    pub(crate) fn send(&mut self, frame: &CanFrame) -> bool {
        let Some(socket) = &self.socket else { return false };
        let Err(error) = socket.get_ref().write_frame(frame) else { return true };
        match Errno::from_io_error(&error) {
            Some(Errno::NOBUFS | Errno::AGAIN) => {
                // Logged only once, because a node that is alone on its bus stays in this state.
                if self.logged_at.is_none() {
                    self.warn("the transmit queue is full: is another node there to acknowledge?");
                }
            }
            _ => self.socket = None,
        }
        false
    }

    /// Has the kernel pass on these identifiers alone. Call it again after each event.
    pub(crate) fn filter<I: Iterator<Item = u16>>(&mut self, identifiers: impl Fn() -> I) {
        if let Some(socket) = &self.socket
            && !identifiers().eq(self.filters.iter().copied())
        {
            self.filters = identifiers().collect();
            let filters: Vec<_> =
                self.filters.iter().map(|&id| CanFilter::new(id.into(), ID_MASK)).collect();
            if socket.get_ref().set_filters(&filters).is_err() {
                self.socket = None;
            }
        }
    }

    fn warn(&mut self, error: &str) {
        if self.logged_at.is_none_or(|at| at.elapsed() >= QUIET) {
            self.logged_at = Some(Instant::now());
            tracing::warn!("{}: {error}", self.name);
        }
    }

    fn event(&mut self, event: BusEvent) -> Incoming<CanFrame> {
        if event != BusEvent::Overrun {
            (self.off, self.retry_at) = (event == BusEvent::Off, Instant::now() + RETRY);
        }
        Incoming::Event(event)
    }

    /// Tries to get back on the bus, and returns whether that worked.
    fn recover(&mut self) -> bool {
        if self.socket.is_none() {
            self.filters.clear();
            self.losses = Losses::default();
            self.socket = open(&self.name).ok();
            if self.socket.is_some() {
                self.set_rate(self.rate);
            }
            return self.socket.is_some();
        }
        let Ok(interface) = CanInterface::open(&self.name) else { return false };
        !matches!(interface.state(), Ok(Some(CanState::BusOff))) || interface.restart().is_ok()
    }

    /// Changes the bit rate, if one is given.
    pub(crate) fn set_rate(&mut self, rate: Option<u32>) {
        let Some(rate) = rate else { return };
        self.rate = Some(rate);
        let changed = CanInterface::open(&self.name).and_then(|interface| {
            // A virtual interface has no bit rate.
            if interface.bit_rate()?.is_none_or(|old| old == rate) {
                return Ok(());
            }
            interface.bring_down()?;
            interface.set_bitrate(rate, None).and(interface.bring_up())
        });
        match changed {
            Ok(()) => tracing::info!("{}: an LSS master has set {rate} bit/s", self.name),
            Err(error) => tracing::error!(
                "{}: cannot set {rate} bit/s, which needs CAP_NET_ADMIN: {error}",
                self.name
            ),
        }
    }
}

fn classify(error: &CanError) -> Option<BusEvent> {
    let has = |problems| error.controller().is_some_and(|found| found.intersects(problems));
    let by_rank = [
        (error.is_bus_off(), BusEvent::Off),
        (has(Problems::RX_PASSIVE | Problems::TX_PASSIVE), BusEvent::Passive),
        (has(Problems::RX_WARNING | Problems::TX_WARNING), BusEvent::Warning),
        (has(Problems::ACTIVE) || error.is_restarted(), BusEvent::Active),
        (has(Problems::RX_OVERFLOW | Problems::TX_OVERFLOW), BusEvent::Overrun),
    ];
    by_rank.into_iter().find_map(|(holds, event)| holds.then_some(event))
}

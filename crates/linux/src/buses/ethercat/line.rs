//! Software controllers on a raw Ethernet socket.

use std::{
    fmt,
    os::fd::OwnedFd,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    io::Errno,
    net::{self, RecvFlags, SendFlags},
};
use tarebus_base::{Duration, Instant};
use tarebus_ethercat::{Sii, Software};

use super::INFO;
use crate::{Error, ports::ethernet, runtime::monitor::Monitor};

const ETHERTYPE: u16 = 0x88A4;
const ETHERNET_HEADER: usize = 14;
/// The longest sleep, and the pause while the interface is gone.
const PAUSE: Duration = Duration::from_millis(100);
/// How long a blocking read waits, give or take a tick of the kernel.
const BLOCKING_MICROS: u64 = 25_000;

/// A line of [software controllers](Software) behind one network interface.
///
/// Frames pass the devices in the order in which those were started, and go back where they came
/// from. So this is for development, for CI, and for the end of a real line. It is served by a thread
/// of its own, for as long as a clone of it or a device in it lives.
#[derive(Clone)]
pub struct EthercatLine(Arc<Shared>);

struct Shared {
    interface: String,
    stations: Mutex<Vec<Station>>,
    malformed: AtomicU64,
}

type Service = Box<dyn FnMut(&mut Software) -> bool + Send>;

struct Station {
    controller: Arc<Mutex<Software>>,
    /// Polls the stack, and returns whether the device is still there.
    service: Service,
    monitor: Option<Monitor>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl fmt::Debug for EthercatLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("EthercatLine").field(&self.0.interface).finish()
    }
}

impl EthercatLine {
    /// An empty line on `interface`. This takes CAP_NET_RAW.
    ///
    /// Fails without that, or if there is no such interface.
    pub fn open(interface: &str) -> Result<Self, Error> {
        let explain = |cause| ethernet::explain(INFO.name, interface, cause);
        let socket = open(interface).map_err(explain)?;
        let shared = Arc::new(Shared {
            interface: interface.into(),
            stations: Mutex::default(),
            malformed: AtomicU64::new(0),
        });
        let line = Arc::clone(&shared);
        let thread =
            thread::Builder::new().name("ethercat".into()).spawn(move || serve(&line, socket));
        thread
            .map(|_| Self(shared))
            .map_err(|cause| Error::io("cannot start the EtherCAT thread", cause))
    }

    /// Adds a controller that no stack serves yet: for one of your own, or behind a model of a chip.
    /// It leaves the line when you drop it.
    #[doc(hidden)]
    pub fn add_controller(&self, eeprom: Sii) -> Arc<Mutex<Software>> {
        let controller = Arc::new(Mutex::new(Software::new(eeprom)));
        let watched = Arc::downgrade(&controller);
        self.push(Arc::clone(&controller), Box::new(move |_| watched.strong_count() > 1), None);
        controller
    }

    pub(super) fn interface(&self) -> &str {
        &self.0.interface
    }

    pub(super) fn add(
        &self,
        eeprom: Sii,
        monitor: Monitor,
        service: impl FnMut(&mut Software) -> bool + Send + 'static,
    ) {
        self.push(Arc::new(Mutex::new(Software::new(eeprom))), Box::new(service), Some(monitor));
    }

    fn push(&self, controller: Arc<Mutex<Software>>, service: Service, monitor: Option<Monitor>) {
        lock(&self.0.stations).push(Station { controller, service, monitor });
    }
}

fn open(interface: &str) -> std::io::Result<Option<OwnedFd>> {
    let Some(socket) = ethernet::open(interface, ETHERTYPE)? else { return Ok(None) };
    rustix::io::ioctl_fionbio(&socket, false)?;
    let timeout = std::time::Duration::from_micros(BLOCKING_MICROS);
    net::sockopt::set_socket_timeout(&socket, net::sockopt::Timeout::Recv, Some(timeout))?;
    Ok(Some(socket))
}

/// Drops the stations when the line's thread ends. After a panic, that raises each device's alarm.
struct ClearStations<'a>(&'a Shared);

impl Drop for ClearStations<'_> {
    fn drop(&mut self) {
        lock(&self.0.stations).clear();
    }
}

fn serve(line: &Arc<Shared>, mut socket: Option<OwnedFd>) {
    let _guard = ClearStations(line);
    let (epoch, mut is_there, mut frame) = (std::time::Instant::now(), true, [0; 1536]);
    let now = || Instant::from_micros(epoch.elapsed().as_micros() as u64);
    let mut pause = Duration::ZERO;
    while Arc::strong_count(line) > 1 || !lock(&line.stations).is_empty() {
        if is_there != socket.is_some() {
            is_there = socket.is_some();
            ethernet::log_presence(INFO.name, &line.interface, is_there);
        }
        let received = match &socket {
            Some(socket) => receive(socket, &mut frame, pause),
            None => {
                thread::sleep(PAUSE.into());
                socket = open(&line.interface).ok().flatten();
                Ok(0)
            }
        };
        let length = received.unwrap_or_else(|error| {
            tracing::debug!("{}: {error}", line.interface);
            socket = None;
            0
        });
        // Poll before the frame so that it gets fresh inputs, and after it to act on its outputs.
        let mut deadline = line.poll(now());
        if let (Some(socket), 1..) = (&socket, length) {
            if line.pass(now(), &mut frame[..length]) {
                net::send(socket, &frame[..length], SendFlags::DONTWAIT).ok();
            }
            deadline = line.poll(now());
        }
        pause = (deadline - now()).min(PAUSE);
    }
}

/// Waits for a frame, and returns its length, or 0 if none came.
fn receive(socket: &OwnedFd, frame: &mut [u8], timeout: Duration) -> Result<usize, Errno> {
    // A blocking read saves a system call, but its time-out is coarse.
    let received = if timeout >= Duration::from_micros(2 * BLOCKING_MICROS) {
        net::recv(socket, frame, RecvFlags::empty())
    } else {
        let timeout = Timespec { tv_sec: 0, tv_nsec: (timeout.as_micros() * 1000) as _ };
        poll(&mut [PollFd::new(socket, PollFlags::IN)], Some(&timeout))
            .and_then(|_| net::recv(socket, frame, RecvFlags::DONTWAIT))
    };
    match received {
        Ok((length, _)) => Ok(length),
        Err(Errno::AGAIN | Errno::INTR) => Ok(0),
        Err(error) => Err(error),
    }
}

impl Shared {
    /// Polls every controller and stack, and returns when that is next needed.
    fn poll(&self, now: Instant) -> Instant {
        let mut stations = lock(&self.stations);
        let (mut left, mut deadline) = (stations.len(), Instant::NEVER);
        stations.retain_mut(|station| {
            let mut controller = lock(&station.controller);
            left -= 1;
            controller.set_followed(left != 0);
            controller.poll(now);
            deadline = deadline.min(controller.poll_at());
            (station.service)(&mut controller)
        });
        deadline
    }

    /// Passes a frame through every controller, and returns whether it is to go back.
    fn pass(&self, now: Instant, frame: &mut [u8]) -> bool {
        let Some((header, datagrams)) = frame.split_first_chunk_mut::<ETHERNET_HEADER>() else {
            return false;
        };
        let stations = lock(&self.stations);
        let monitors = || stations.iter().filter_map(|station| station.monitor.as_ref());
        monitors().for_each(|monitor| monitor.received(1));
        if let Err(error) = stations
            .iter()
            .try_for_each(|station| lock(&station.controller).process(now, datagrams))
        {
            monitors().for_each(|monitor| monitor.refused(error));
            let count = self.malformed.fetch_add(1, Relaxed) + 1;
            if count.is_power_of_two() {
                tracing::warn!("{}: {error}; {count} dropped so far", self.interface);
            }
            return false;
        }
        // A controller marks the source address, so that a master can tell its frame has been round.
        header[6] |= 0x02;
        monitors().for_each(|monitor| monitor.sent(1));
        !stations.is_empty()
    }
}

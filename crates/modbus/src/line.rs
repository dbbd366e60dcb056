//! What RTU and ASCII share: a server address, and taking turns on a serial line.

use tarebus_base::{Duration, Instant};
use tarebus_device::Link;

use crate::{Registers, reply::Reply, request};

pub(crate) const BROADCAST: u8 = 0;
/// A start bit, eight data bits, and two for parity and stop.
const CHARACTER_BITS: u64 = 11;
/// How long a USB adapter and its driver may hold bytes back.
pub(crate) const ADAPTER_DELAY: Duration = Duration::from_millis(50);

tarebus_device::address_type! {
    /// A server's address on a serial line: 1 to 247.
    ServerAddress, "a Modbus address", 1..=247
}

/// How a server behaves on a serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    address: ServerAddress,
    baud: u32,
    response_delay: Duration,
    echo: bool,
    master_session: Link,
}

impl Line {
    /// The server `address` on a line of `baud` bits a second.
    pub const fn new(address: ServerAddress, baud: u32) -> Self {
        Self {
            address,
            baud,
            response_delay: Duration::ZERO,
            echo: false,
            master_session: Link::MODBUS,
        }
    }

    /// Waits this long before it answers, for masters that turn the line round slowly.
    /// It always waits for 3.5 characters.
    #[must_use]
    pub const fn with_response_delay(self, response_delay: Duration) -> Self {
        Self { response_delay, ..self }
    }

    /// Says that the adapter hears what it sends, as some two-wire ones do.
    #[must_use]
    pub const fn with_echo(self, echo: bool) -> Self {
        Self { echo, ..self }
    }

    /// Gives this bus another master session than [`Link::MODBUS`].
    #[doc(alias = "master session")]
    #[must_use]
    pub const fn with_link(self, link: Link) -> Self {
        Self { master_session: link, ..self }
    }

    /// The bits a second.
    pub const fn baud(&self) -> u32 {
        self.baud
    }

    /// The same line at another speed.
    #[must_use]
    pub const fn with_baud(self, baud: u32) -> Self {
        Self { baud, ..self }
    }

    fn half_characters(&self, halves: u64) -> Duration {
        Duration::from_micros((halves * CHARACTER_BITS * 500_000).div_ceil(self.baud.max(1).into()))
    }

    /// The silence between frames: 3.5 characters, and 1.75 ms above 19,200 baud.
    pub(crate) fn gap(&self) -> Duration {
        self.half_characters(7).max(Duration::from_micros(1750))
    }
}

/// Answers whole frames, and knows when it is our turn to send.
#[derive(Clone, Debug)]
pub(crate) struct Station<const N: usize> {
    pub(crate) line: Line,
    /// The address in use, which the device may have changed.
    address: ServerAddress,
    pub(crate) reply: Reply<N>,
    /// When the line will have been quiet for long enough to answer, until it has.
    quiet_from: Option<Instant>,
    /// Until when the last reply may come back as an echo.
    echo_until: Option<Instant>,
}

impl<const N: usize> Station<N> {
    pub(crate) fn new(line: Line) -> Self {
        Self {
            line,
            address: line.address,
            reply: Reply::default(),
            quiet_from: None,
            echo_until: None,
        }
    }

    pub(crate) fn is_for_us(&self, address: u8) -> bool {
        address == self.address.0 || address == BROADCAST
    }

    /// Acts on a frame that ended at `end`, given without its checksum.
    pub(crate) fn answer(&mut self, end: Instant, frame: &[u8], device: &mut dyn Registers) {
        // Only replies have the top bit of the function set.
        let &[address, function @ ..0x80, ..] = frame else { return };
        if !self.is_for_us(address) || address == BROADCAST && !request::only_writes(function) {
            return;
        }
        self.echo_until = None;
        self.reply.prepare(
            &[address],
            frame.get(1..).unwrap_or_default(),
            self.line.master_session,
            device,
        );
        self.quiet_from = Some(end + self.line.gap().max(self.line.response_delay));
        if address == BROADCAST {
            self.reply.discard();
        }
    }

    /// Notes that bytes have arrived, and returns whether they may be taken now.
    pub(crate) fn may_receive(&mut self, device: &mut dyn Registers) -> bool {
        self.address = device.server_address(self.line.master_session, self.line.address);
        // The master has given up on a deferred answer, which could now only collide or mislead.
        if self.reply.is_deferred() {
            self.reply.discard();
        }
        !self.reply.is_waiting()
    }

    /// Whether a reply is to be sent now. It then counts as sent.
    pub(crate) fn take_turn(&mut self, now: Instant, device: &dyn Registers) -> bool {
        self.quiet_from = self.quiet_from.filter(|&from| now < from);
        self.quiet_from.is_none() && self.reply.take(device)
    }

    /// The finished reply, which the caller sends now.
    pub(crate) fn send(&mut self, now: Instant) -> &[u8] {
        let sent = now + self.line.half_characters(2 * self.reply.bytes.len() as u64);
        self.echo_until =
            self.line.echo.then(|| sent + ADAPTER_DELAY + ADAPTER_DELAY + self.line.gap());
        &self.reply.bytes
    }

    /// The bytes that are expected back as an echo.
    pub(crate) fn echo(&self, now: Instant) -> Option<&[u8]> {
        self.echo_until.filter(|&until| now <= until).map(|_| self.reply.bytes.as_slice())
    }

    pub(crate) fn echo_heard(&mut self) {
        self.echo_until = None;
    }

    pub(crate) fn poll_at(&self) -> Instant {
        self.quiet_from.unwrap_or(Instant::NEVER)
    }
}

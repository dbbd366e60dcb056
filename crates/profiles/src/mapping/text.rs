//! The instruments' own serial protocols, on a port or a TCP connection.
//!
//! Take one of a profile's [protocols](crate::Profile::protocols), and run a [`Terminal`] with it.
//!
//! ```
//! # #[cfg(feature = "laumas-w")] {
//! use tarebus_base::Instant;
//! use tarebus_core::{Settings, Weigher};
//! use tarebus_device::Identity;
//! use tarebus_profiles::{Instrument, LAUMAS_W, text::Terminal};
//!
//! let mut scale = Instrument::new(&LAUMAS_W, Weigher::new(Settings::default()), Identity::TEST);
//! let mut terminal = Terminal::new(LAUMAS_W.protocol("ascii").unwrap());
//! terminal.receive(Instant::ZERO, b"$01D45\r", &mut scale);
//! assert_eq!(terminal.poll(Instant::ZERO, &mut scale), Some(&b"&0123\\00\r"[..]));
//! # }
//! ```
#![cfg_attr(
    not(all(feature = "laumas-tlb", feature = "wt05", feature = "vi704")),
    allow(dead_code, unused_imports, reason = "each profile uses a part")
)]

mod dialogue;
mod message;
mod stream;

use tarebus_base::{Duration, Instant};
use tarebus_core::{Command, Scale, setting::Source};
use tarebus_device::Link;

use self::{dialogue::Listener, stream::Sender};
pub(crate) use self::{
    dialogue::{Dialogue, Framing, Opened, Request},
    message::{Message, checksum, number},
    stream::Event,
};
use crate::{AddedObjects, Instrument, Profile, View};

/// One of an instrument's serial protocols.
#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    name: &'static str,
    baud: u32,
    kind: Kind,
    /// What the scale is told when a terminal starts.
    start: Option<Command>,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// How many ticks a second it gets, and what it sends for a tick or another event.
    Stream(fn(&View<'_>) -> i32, fn(&View<'_>, Event, &mut Message)),
    Dialogue(&'static Dialogue),
}

impl Protocol {
    pub(crate) const fn stream(
        name: &'static str,
        hertz: fn(&View<'_>) -> i32,
        send: fn(&View<'_>, Event, &mut Message),
    ) -> Self {
        Self { name, baud: 9600, kind: Kind::Stream(hertz, send), start: None }
    }

    pub(crate) const fn dialogue(name: &'static str, dialogue: &'static Dialogue) -> Self {
        Self { name, baud: 9600, kind: Kind::Dialogue(dialogue), start: None }
    }

    pub(crate) const fn at_baud(self, baud: u32) -> Self {
        Self { baud, ..self }
    }

    pub(crate) const fn starting_with(self, command: Command) -> Self {
        Self { start: Some(command), ..self }
    }

    /// Its name, such as `continuous`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The bits a second that the instrument leaves its factory with.
    pub const fn baud(&self) -> u32 {
        self.baud
    }
}

impl Profile {
    pub(crate) const fn with_protocols(mut self, protocols: &'static [Protocol]) -> Self {
        self.protocols = protocols;
        self
    }

    /// Its serial protocols.
    pub const fn protocols(&self) -> &'static [Protocol] {
        self.protocols
    }

    /// The serial protocol of this name.
    pub fn protocol(&self, name: &str) -> Option<&'static Protocol> {
        self.protocols.iter().find(|protocol| protocol.name.eq_ignore_ascii_case(name))
    }
}

/// Runs a [`Protocol`] on one port or connection: bytes and the time go in, bytes and the next
/// deadline come out.
///
/// It queues nothing. Leave out [`poll`](Self::poll) while the line cannot take more, and the next
/// string has the weight of its own moment.
#[derive(Clone, Debug)]
pub struct Terminal {
    protocol: &'static Protocol,
    link: Link,
    response_delay: Duration,
    /// How long a character takes. Zero on TCP.
    character: Duration,
    hertz: Option<u16>,
    has_started: bool,
    message: Message,
    listener: Listener,
    sender: Sender,
}

impl Terminal {
    /// A terminal with address 1 that sends net weights, on a connection of any speed.
    pub fn new(protocol: &'static Protocol) -> Self {
        Self {
            protocol,
            link: Link::MODBUS,
            response_delay: Duration::ZERO,
            character: Duration::ZERO,
            hertz: None,
            has_started: false,
            message: Message::default(),
            listener: Listener::default(),
            sender: Sender::default(),
        }
    }

    /// Puts it on a serial line whose characters have this many `bits`, with start and stop.
    /// Strings then go no faster than the line. A new request there ends the wait for an old one's
    /// reply, but a command that waits for a stable weight is still carried out.
    #[must_use]
    pub fn with_baud(self, baud: u32, bits: u8) -> Self {
        let micros = (u64::from(bits) * 1_000_000).div_ceil(baud.max(1).into());
        Self { character: Duration::from_micros(micros), ..self }
    }

    /// Sets its address, from 0 to 99, in a protocol that has one.
    #[must_use]
    pub fn with_address(mut self, address: u8) -> Self {
        self.message.address = address;
        self
    }

    /// Waits this long before it answers.
    #[must_use]
    pub fn with_response_delay(self, response_delay: Duration) -> Self {
        Self { response_delay, ..self }
    }

    /// Sends this many strings a second, in a protocol that sends them all the time.
    #[must_use]
    pub fn with_hertz(self, hertz: u16) -> Self {
        Self { hertz: Some(hertz), ..self }
    }

    /// Chooses the weight, in a protocol that leaves that open.
    #[must_use]
    pub fn with_source(mut self, source: Source) -> Self {
        self.message.source = source;
        self
    }

    /// Uses another link than [`Link::MODBUS`].
    #[must_use]
    pub fn with_link(self, link: Link) -> Self {
        Self { link, ..self }
    }

    /// Its protocol.
    pub fn protocol(&self) -> &'static Protocol {
        self.protocol
    }

    /// Takes bytes that arrived at `now`, and returns how many it took.
    ///
    /// It stops at the end of a request. Offer the rest again after [`poll`](Self::poll).
    pub fn receive<S: Scale, X: AddedObjects>(
        &mut self,
        now: Instant,
        bytes: &[u8],
        instrument: &mut Instrument<S, X>,
    ) -> usize {
        let Kind::Dialogue(dialogue) = self.protocol.kind else { return bytes.len() };
        let taken = self.listen(dialogue, now, bytes, instrument.scale());
        self.act(dialogue, now, &mut instrument.state);
        taken
    }

    /// The bytes to send now, if any. Call it after `receive`, by [`poll_at`](Self::poll_at), and
    /// while it [watches](Self::is_watching), after each change of the instrument.
    pub fn poll<S: Scale, X: AddedObjects>(
        &mut self,
        now: Instant,
        instrument: &mut Instrument<S, X>,
    ) -> Option<&[u8]> {
        let state = &mut instrument.state;
        if !core::mem::replace(&mut self.has_started, true) {
            self.protocol.start.and_then(|command| state.command_scale(self.link, command).ok());
        }
        let is_due = match self.protocol.kind {
            Kind::Stream(hertz, send) => self.stream(now, &state.view(self.link), hertz, send),
            Kind::Dialogue(dialogue) => self.answer(dialogue, now, state),
        };
        Some(self.message.bytes()).filter(|bytes| is_due && !bytes.is_empty())
    }

    /// When `poll` next has work to do, unless the instrument changes.
    pub fn poll_at(&self) -> Instant {
        match self.protocol.kind {
            _ if !self.has_started => Instant::ZERO,
            Kind::Stream(..) => self.sender.poll_at(),
            Kind::Dialogue(_) => self.listener.poll_at(),
        }
    }

    /// Whether a request waits for a stable weight, or for the storage.
    pub fn is_answering(&self) -> bool {
        self.listener.is_answering()
    }

    /// Whether a change of the instrument may give `poll` work.
    pub fn is_watching(&self) -> bool {
        matches!(self.protocol.kind, Kind::Stream(..)) || self.listener.is_waiting()
    }
}

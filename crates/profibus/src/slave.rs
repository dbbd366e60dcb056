//! The slave as its host sees it, and the data link layer's retries.

use heapless::Vec;
use tarebus_base::{Duration, Instant};
use tarebus_device::{CyclicImage, Image, Unfit};
use tarebus_support::Writer;

use crate::{
    Config, Refusal, State,
    receiver::Receiver,
    station::Station,
    telegram::{BROADCAST, Function, MAX_DATA, MAX_TELEGRAM, Request, Response},
};

/// A request that comes this long after the request before is no retry, whatever its frame count
/// bit says. Repeating the earlier reply would give the master an old value.
const RETRY_WINDOW: Duration = Duration::from_millis(1000);

/// The PROFIBUS DP stack of one device.
#[derive(Clone, Debug)]
pub struct Slave {
    receiver: Receiver,
    responder: Responder,
}

#[derive(Clone, Debug)]
struct Responder {
    station: Station,
    reply: Vec<u8, MAX_TELEGRAM>,
    /// The master that the reply is for, the count of its request, and when that came.
    answered: Option<(u8, bool, Instant)>,
    due_at: Instant,
}

impl Slave {
    /// The stack for `device`. Fails if its image or its identity does not fit the bus.
    pub fn new(config: Config, device: &impl CyclicImage) -> Result<Self, Unfit> {
        let station = Station::new(config, device)?;
        let responder =
            Responder { station, reply: Vec::new(), answered: None, due_at: Instant::NEVER };
        Ok(Self { receiver: Receiver::default(), responder })
    }

    /// Takes bytes from the UART as soon as they have come. It may hear its own replies.
    pub fn receive(&mut self, now: Instant, bytes: &[u8], device: &mut impl CyclicImage) {
        if bytes.is_empty() {
            return;
        }
        self.responder.watch(now, device);
        self.receiver.hear(now, bytes.len(), self.responder.station.config.rate);
        for &byte in bytes {
            // The master has not waited, and a reply now would collide with what it sends.
            self.responder.due_at = Instant::NEVER;
            if let Some(request) = self.receiver.push(byte) {
                self.responder.take(now, &request, device);
            }
        }
    }

    /// Watches over the master, and returns a reply if one is due. Send it without gaps.
    pub fn poll(&mut self, now: Instant, device: &mut impl CyclicImage) -> Option<&[u8]> {
        let responder = &mut self.responder;
        responder.watch(now, device);
        (now >= responder.due_at).then(|| {
            responder.due_at = Instant::NEVER;
            responder.reply.as_slice()
        })
    }

    /// When [`poll`](Self::poll) next has work to do.
    pub fn poll_at(&self) -> Instant {
        self.responder.due_at.min(self.responder.station.expires_at)
    }

    /// How far a master has brought it.
    pub fn state(&self) -> State {
        self.responder.station.state()
    }

    /// The modules that the master has chosen.
    pub fn image(&self) -> Option<Image> {
        self.responder.station.image()
    }

    /// The latest refusal, if there has been one since the last call.
    pub fn take_refusal(&mut self) -> Option<Refusal> {
        self.responder.station.refusal.take()
    }

    /// Lets go of the master, as when the port has gone.
    pub fn stop(&mut self, device: &mut impl CyclicImage) {
        self.responder.station.leave(device);
        (self.responder.answered, self.responder.due_at) = (None, Instant::NEVER);
    }
}

impl Responder {
    fn watch(&mut self, now: Instant, device: &mut dyn CyclicImage) {
        if self.station.watch(now, device) {
            self.answered = None;
        }
    }

    fn take(&mut self, now: Instant, request: &Request<'_>, device: &mut dyn CyclicImage) {
        let (is_ours, function) = (request.to == self.station.config.address.0, request.function());
        if function == Function::Send && (is_ours || request.to == BROADCAST) {
            return self.station.control(request, device);
        }
        if !is_ours {
            return;
        }
        self.due_at = now + self.station.delay();
        let is_retry = self.answered.is_some_and(|(master, count, at)| {
            (master, Some(count)) == (request.from, request.count()) && now - at < RETRY_WINDOW
        });
        if !(is_retry && request.may_be_retry()) {
            self.answer(request, function, device);
            self.answered = request.count().map(|count| (request.from, count, now));
        }
        // A stopped master's link layer goes on asking for the status.
        if function == Function::SendAndRequest {
            self.station.hear(now, request.from, device);
        }
    }

    fn answer(&mut self, request: &Request<'_>, function: Function, device: &mut dyn CyclicImage) {
        let mut buffer = [0; MAX_DATA];
        let mut data = Writer::big(&mut buffer);
        let response = match function {
            Function::SendAndRequest => self.station.serve(request, device, &mut data),
            Function::Status => Response::Present,
            _ => Response::NotActivated,
        };
        self.reply.resize(MAX_TELEGRAM, 0).ok();
        let mut telegram = Writer::big(&mut self.reply);
        request.reply(response, data.finish().unwrap_or_default(), &mut telegram);
        let length = telegram.position();
        self.reply.truncate(length);
    }
}

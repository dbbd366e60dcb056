//! Protocols that answer requests.

use core::task::Poll;

use heapless::Vec;
use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_core::{Refusal, Scale, Waiting};

use super::{Message, Terminal};
use crate::{Control, View, action::Begun, instrument::State};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialogue {
    pub(crate) framing: Framing,
    /// The first whose pattern fits counts. With none, the refusal is `Unsupported`.
    pub(crate) requests: &'static [&'static [Request]],
    /// Gets the request's body too.
    pub(crate) refuse: fn(&[u8], Refusal, &mut Message),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Framing {
    pub(crate) starts: fn(u8) -> bool,
    pub(crate) end: u8,
    /// Whether the byte after these is data, whatever it is.
    pub(crate) is_data: fn(&[u8]) -> bool,
    /// Gets a frame without its end, and our address.
    pub(crate) open: fn(&[u8], u8) -> Opened<'_>,
}

pub(crate) enum Opened<'a> {
    Body(&'a [u8]),
    /// It is for us, but fails its check.
    Garbled,
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// `#` stands for a digit, and `?` for any byte.
    pattern: &'static [u8],
    act: Act,
    only_reads: bool,
    reply: fn(&View<'_>, &[u8], &mut Message),
}

type Act = fn(&mut Control<'_>, &[u8]) -> Begun;

impl Request {
    pub(crate) const fn new(
        pattern: &'static [u8],
        act: Act,
        reply: fn(&View<'_>, &[u8], &mut Message),
    ) -> Self {
        Self { pattern, act, only_reads: false, reply }
    }

    pub(crate) const fn read(
        pattern: &'static [u8],
        reply: fn(&View<'_>, &[u8], &mut Message),
    ) -> Self {
        Self::new(pattern, |_, _| Ok(Progress::Done), reply).reading()
    }

    /// Says that its act only checks whether there is something to read.
    pub(crate) const fn reading(self) -> Self {
        Self { only_reads: true, ..self }
    }

    fn fits(&self, body: &[u8]) -> bool {
        let fits = |(&wanted, byte): (&u8, &u8)| match wanted {
            b'#' => byte.is_ascii_digit(),
            _ => wanted == b'?' || wanted == *byte,
        };
        self.pattern.len() == body.len() && self.pattern.iter().zip(body).all(fits)
    }
}

impl Dialogue {
    /// The body of a frame that is for us, and the request that it is.
    fn find<'a>(&self, frame: &'a [u8], address: u8) -> (&'a [u8], Option<&'static Request>) {
        match (self.framing.open)(frame, address) {
            Opened::Body(body) => {
                (body, self.requests.iter().copied().flatten().find(|it| it.fits(body)))
            }
            _ => (&[], None),
        }
    }
}

/// Longer than any request. Further bytes are left out.
type Frame = Vec<u8, 32>;

#[derive(Clone, Debug, Default)]
pub(super) struct Listener {
    frame: Frame,
    stage: Stage,
    not_before: Instant,
    /// Commands whose master has not waited for the reply, the oldest first. They get no reply,
    /// but they are carried out.
    unanswered: Vec<(Frame, Waiting), 4>,
}

#[derive(Clone, Copy, Debug, Default)]
enum Stage {
    #[default]
    Listening,
    Trying(Waiting),
    Saving(Ticket),
    Ended(Result<(), Refusal>),
}

impl Listener {
    pub(super) fn poll_at(&self) -> Instant {
        let unanswered = self.unanswered.first().map(|(_, waiting)| waiting.until());
        match self.stage {
            Stage::Listening | Stage::Saving(_) => unanswered.unwrap_or(Instant::NEVER),
            Stage::Trying(waiting) => unanswered.unwrap_or(waiting.until()),
            Stage::Ended(_) => self.not_before,
        }
    }

    pub(super) fn is_answering(&self) -> bool {
        matches!(self.stage, Stage::Trying(_) | Stage::Saving(_))
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.is_answering() || !self.unanswered.is_empty()
    }

    /// Ends the request under way, and returns its frame.
    fn take_frame(&mut self) -> Frame {
        self.stage = Stage::Listening;
        core::mem::take(&mut self.frame)
    }

    /// Leaves the request under way without a reply.
    fn give_up(&mut self) {
        let (stage, frame) = (self.stage, self.take_frame());
        if let Stage::Trying(waiting) = stage {
            // A command that would find no room here was refused when it came.
            self.unanswered.push((frame, waiting)).ok();
        }
    }
}

impl Terminal {
    pub(super) fn listen(
        &mut self,
        dialogue: &Dialogue,
        now: Instant,
        bytes: &[u8],
        scale: &impl Scale,
    ) -> usize {
        let (listener, framing) = (&mut self.listener, &dialogue.framing);
        // The master has given up, and a late answer could only collide or mislead.
        let is_line = self.character != Duration::ZERO;
        if is_line && listener.is_answering() && bytes.iter().any(|&byte| (framing.starts)(byte)) {
            listener.give_up();
        }
        for (taken, &byte) in bytes.iter().enumerate() {
            let frame = &mut listener.frame;
            match listener.stage {
                Stage::Listening => {}
                Stage::Trying(_) | Stage::Saving(_) if is_line && !(framing.starts)(byte) => {
                    continue;
                }
                _ => return taken,
            }
            let is_data = (framing.is_data)(frame);
            if !is_data && (framing.starts)(byte) {
                frame.clear();
            } else if frame.is_empty() {
                continue;
            } else if !is_data && byte == framing.end {
                // A two-wire adapter hears our replies, and no reply is also a request.
                let is_echo = self.message.bytes().starts_with(frame)
                    && (frame.is_full() || frame.len() + 1 == self.message.bytes().len());
                if is_echo || matches!((framing.open)(frame, self.message.address), Opened::Foreign)
                {
                    frame.clear();
                    continue;
                }
                listener.stage = Stage::Trying(Waiting::new(now, scale));
                listener.not_before = now + self.response_delay;
                // A master that asks again means the same command.
                if listener.unanswered.last().is_some_and(|(earlier, _)| earlier == frame) {
                    listener.unanswered.pop();
                }
                return taken + 1;
            }
            frame.push(byte).ok();
        }
        bytes.len()
    }

    /// Takes the request as far as it will go.
    pub(super) fn act<S: Scale>(
        &mut self,
        dialogue: &Dialogue,
        now: Instant,
        state: &mut State<S>,
    ) {
        let (listener, address) = (&mut self.listener, self.message.address);
        let full_wait = Waiting::new(now, &state.scale);
        let mut attempt = |frame: &[u8]| {
            let (body, request) = dialogue.find(frame, address);
            let act = request.ok_or(Refusal::Unsupported)?.act;
            act(&mut state.control(self.link, 0, 0), body)
        };
        while let Some((frame, waiting)) = listener.unanswered.first()
            && waiting.judge(now, attempt(frame)).is_ready()
        {
            listener.unanswered.remove(0);
            listener.unanswered.iter_mut().for_each(|(_, waiting)| *waiting = full_wait);
        }
        if let Stage::Trying(waiting) = listener.stage {
            let request = dialogue.find(&listener.frame, address).1;
            let is_command = request.is_some_and(|request| !request.only_reads);
            listener.stage = match listener.unanswered.is_empty() || !is_command {
                false if listener.unanswered.is_full() => Stage::Ended(Err(Refusal::Busy)),
                // Its own wait begins when its turn has come.
                false => Stage::Trying(full_wait),
                true => match waiting.judge(now, attempt(&listener.frame)) {
                    Poll::Pending => listener.stage,
                    Poll::Ready(Ok(Progress::Pending(ticket))) => Stage::Saving(ticket),
                    Poll::Ready(ended) => Stage::Ended(ended.map(drop)),
                },
            };
        }
        if let Stage::Saving(ticket) = listener.stage
            && let Poll::Ready(outcome) = state.scale.outcome(ticket)
        {
            listener.stage = Stage::Ended(outcome);
        }
    }

    /// Returns whether there is a new message.
    pub(super) fn answer<S: Scale>(
        &mut self,
        dialogue: &Dialogue,
        now: Instant,
        state: &mut State<S>,
    ) -> bool {
        self.act(dialogue, now, state);
        let Stage::Ended(outcome) = self.listener.stage else { return false };
        if now < self.listener.not_before {
            return false;
        }
        let frame = self.listener.take_frame();
        let (body, request) = dialogue.find(&frame, self.message.address);
        self.message.begin();
        match outcome.and(request.ok_or(Refusal::Unsupported)) {
            Ok(request) => (request.reply)(&state.view(self.link), body, &mut self.message),
            Err(refusal) => (dialogue.refuse)(body, refusal, &mut self.message),
        }
        true
    }
}

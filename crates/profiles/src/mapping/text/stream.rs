//! Protocols that send without being asked.

use tarebus_base::{Duration, Instant};
use tarebus_core::{Quantity, Totals, Weighing};

use super::{Message, Terminal};
use crate::View;

/// A reason to send.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    /// It is time for the next string.
    Tick,
    /// An input asks for the weight.
    Transmit,
    Weighed(Weighing),
    /// An input asks for a printout of these, or they have just been cleared.
    Totals(Totals),
}

/// What events are told by.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Marks {
    transmits: i32,
    prints: i32,
    totals: Totals,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sender {
    seen: Option<Marks>,
    tick_at: Instant,
    /// When the line will have carried the last string.
    free_at: Instant,
    is_held_up: bool,
}

impl Sender {
    pub(super) fn poll_at(&self) -> Instant {
        if self.is_held_up { self.free_at } else { self.tick_at.max(self.free_at) }
    }

    fn event(&mut self, view: &View<'_>, marks: Marks) -> Option<Event> {
        let seen = self.seen.get_or_insert(marks);
        if core::mem::replace(&mut seen.transmits, marks.transmits) != marks.transmits {
            return Some(Event::Transmit);
        }
        if core::mem::replace(&mut seen.prints, marks.prints) != marks.prints {
            return Some(Event::Totals(marks.totals));
        }
        match core::mem::replace(&mut seen.totals, marks.totals) {
            before if before == marks.totals => None,
            before if marks.totals.count() == 0 => Some(Event::Totals(before)),
            _ => view.scale().records()?.last().map(Event::Weighed),
        }
    }
}

impl Terminal {
    /// Returns whether there is a new message.
    pub(super) fn stream(
        &mut self,
        now: Instant,
        view: &View<'_>,
        hertz: fn(&View<'_>) -> i32,
        send: fn(&View<'_>, Event, &mut Message),
    ) -> bool {
        let sender = &mut self.sender;
        let marks = Marks {
            transmits: view.reading().get(Quantity::TransmitRequests),
            prints: view.reading().get(Quantity::PrintRequests),
            totals: view.scale().records().map(|records| records.totals()).unwrap_or_default(),
        };
        if now >= sender.free_at {
            let event =
                sender.event(view, marks).or((now >= sender.tick_at).then_some(Event::Tick));
            if matches!(event, Some(Event::Tick)) {
                let hertz = Some(hertz(view).unsigned_abs()).filter(|&hertz| hertz != 0);
                let hertz = hertz.map(|default| self.hertz.map_or(default, u32::from));
                let period = hertz.and_then(|hertz| 1_000_000_u64.checked_div(hertz.into()));
                // A late string keeps the rhythm, but missed ones are not made up for.
                sender.tick_at =
                    period.map(Duration::from_micros).map_or(Instant::NEVER, |period| {
                        Some(sender.tick_at + period)
                            .filter(|&next| next > now)
                            .unwrap_or(now + period)
                    });
            }
            if let Some(event) = event {
                self.message.begin();
                send(view, event, &mut self.message);
                let length = self.message.bytes().len() as u64;
                sender.free_at = now + Duration::from_micros(self.character.as_micros() * length);
                sender.is_held_up = sender.seen != Some(marks);
                return true;
            }
        }
        sender.is_held_up = sender.seen != Some(marks);
        false
    }
}

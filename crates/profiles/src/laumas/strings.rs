//! The strings that the instruments send without being asked.

use tarebus_core::{Quantity, Setting, Status, setting::InputFunction};

use super::is_far_overloaded;
use crate::{
    View,
    text::{Event, Message, Protocol},
};

pub(super) const PROTOCOLS: &[Protocol] = &[
    Protocol::stream(
        "continuous",
        |_| 10,
        |view, event, message| {
            if is_wanted(view, event) {
                fast(view, b'T', message).put(b"\r\n");
            }
        },
    ),
    Protocol::stream(
        "continuous-td",
        |_| 10,
        |view, event, message| {
            if is_wanted(view, event) {
                fast(view, b'T', message.put(b"&T")).put(b"P");
                close(fast(view, b'P', message));
            }
        },
    ),
    Protocol::stream(
        "rip",
        |_| 10,
        |view, event, message| remote(view, event, Display::Rip, message),
    ),
    Protocol::stream(
        "hdrip",
        |_| 10,
        |view, event, message| remote(view, event, Display::Hd, message),
    ),
    Protocol::stream(
        "hdripn",
        |_| 10,
        |view, event, message| remote(view, event, Display::HdNet, message),
    ),
];

#[cfg(feature = "laumas-tlb")]
pub(super) const YHL: Protocol = Protocol::stream(
    "yhl",
    |_| 5,
    |view, event, message| {
        let reading = view.reading();
        match (event, reading.net()) {
            (Event::Tick, Some(net)) if reading.get(Quantity::Net).unsigned_abs() <= 999_999 => {
                message.put(b"=").field(8, |field| _ = field.pad(net.value(), 8, b'0')).reverse();
            }
            (Event::Tick, _) => _ = message.put(b"=999999999"),
            _ => {}
        }
    },
);

#[derive(Clone, Copy, PartialEq)]
enum Display {
    Rip,
    Hd,
    HdNet,
}

/// With an input for it, a string goes only when that asks.
fn is_wanted(view: &View<'_>, event: Event) -> bool {
    let asks =
        |input| view.setting(Setting::INPUT_FUNCTION.nth(input)) == InputFunction::Transmit.code();
    match event {
        Event::Tick => !(0..Setting::INPUT_FUNCTION.count()).any(asks),
        other => matches!(other, Event::Transmit),
    }
}

pub(super) fn close(message: &mut Message) {
    let skipped = message.bytes().iter().take_while(|&&byte| byte == b'&').count();
    message.close(skipped, b'\\', b'\r');
}

/// Six characters. Below −99999 the minus sign takes turns with the first figure, in each
/// field by itself: `mark` is the field's letter.
pub(super) fn digits(digits: i32, mark: u8, message: &mut Message) -> &mut Message {
    match digits {
        ..-99_999 if message.take_turn(mark) => {
            message.put(b"-").pad(digits.unsigned_abs() % 100_000, 5, b'0')
        }
        ..-99_999 => message.pad(digits.unsigned_abs(), 6, b'0'),
        _ => message.pad(digits, 6, b'0'),
    }
}

/// What stands in the place of a weight that is not valid, or has too many digits.
fn alarm(view: &View<'_>, weight: Quantity) -> Option<&'static [u8; 6]> {
    let status = view.reading().status();
    let is_silent = status.intersects(Status::ADC_FAULT | Status::STARTING)
        && !status.contains(Status::CELL_FAULT);
    let overflows = view.reading().get(weight).unsigned_abs() > 999_999;
    let alarms = [
        (is_silent, b" ER AD"),
        (status.intersects(Status::FAULTS | Status::EMULATED), b" ERCEL"),
        (is_far_overloaded(view), b" ER OL"),
        (status.contains(Status::OVERLOAD), b"^^^^^^"),
        (status.contains(Status::UNDERLOAD) || overflows, b" ER OF"),
    ];
    alarms.into_iter().find_map(|(applies, text)| applies.then_some(text))
}

/// The weight, or one of the two short alarms.
pub(super) fn plain<'a>(
    view: &View<'_>,
    weight: Quantity,
    mark: u8,
    message: &'a mut Message,
) -> &'a mut Message {
    match alarm(view, weight) {
        Some(_) if view.reading().status().contains(Status::OVERLOAD) => message.put(b"  O-L "),
        Some(_) => message.put(b"  O-F "),
        None => digits(view.reading().get(weight), mark, message),
    }
}

fn fast<'a>(view: &View<'_>, mark: u8, message: &'a mut Message) -> &'a mut Message {
    match alarm(view, Quantity::Gross) {
        Some(text) => message.put(text),
        None => digits(view.reading().get(Quantity::Gross), mark, message),
    }
}

fn remote(view: &View<'_>, event: Event, display: Display, message: &mut Message) {
    let (reading, Event::Tick) = (view.reading(), event) else { return };
    let shows_peak = reading.status().contains(Status::SHOW_PEAK);
    let prompts = display == Display::HdNet
        && reading.status().contains(Status::NET)
        && reading.at().as_micros() / 1_000_000 % 4 == 3;
    let first = if shows_peak { Quantity::Peak } else { Quantity::Net };
    message.put(b"&");
    for (mark, weight) in [(b'N', first), (b'L', Quantity::Gross)] {
        message.put(&[mark]);
        let value = reading.weight(reading.get(weight)).value();
        match alarm(view, weight) {
            _ if display == Display::Rip => _ = plain(view, weight, mark, message),
            Some(text) => _ = message.put(text),
            None if prompts && weight == Quantity::Gross => _ = message.put(b"   NET"),
            None if value.places() == 0 => _ = digits(reading.get(weight), mark, message),
            None => _ = message.field(6, |field| _ = field.pad(value, 6, b'0')),
        }
    }
    close(message);
}

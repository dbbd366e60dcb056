//! The ASCII request protocol.

use tarebus_base::Progress;
use tarebus_core::{Command, Quantity, Refusal, Setting, Status, setting::PeakMode};

use super::{
    family::setpoint,
    strings::{close, digits, plain},
};
use crate::{
    Control, View,
    action::Begun,
    text::{Dialogue, Framing, Message, Opened, Protocol, Request, checksum, number},
};

#[cfg(feature = "laumas-w")]
pub(super) const W: [Protocol; 2] = [
    Protocol::dialogue("ascii", &dialogue(&[classes::REQUESTS, REQUESTS])),
    Protocol::dialogue("ascii-td", &dialogue(&[TD, classes::REQUESTS, REQUESTS])),
];
#[cfg(feature = "laumas-tlb")]
pub(super) const TLB: [Protocol; 2] = [
    Protocol::dialogue("ascii", &dialogue(&[REQUESTS])),
    Protocol::dialogue("ascii-td", &dialogue(&[TD, REQUESTS])),
];

const fn dialogue(requests: &'static [&'static [Request]]) -> Dialogue {
    let framing = Framing { starts: |byte| byte == b'$', end: b'\r', is_data: |_| false, open };
    Dialogue { framing, requests, refuse }
}

fn open(frame: &[u8], ours: u8) -> Opened<'_> {
    if number(frame, 1, 2) != Ok(ours) {
        return Opened::Foreign;
    }
    match frame.split_last_chunk::<2>() {
        Some(([_, summed @ ..], sum)) if sum.eq_ignore_ascii_case(&checksum(summed)) => {
            summed.get(2..).map_or(Opened::Garbled, Opened::Body)
        }
        _ => Opened::Garbled,
    }
}

const REQUESTS: &[Request] = &[
    Request::read(b"t", |view, _, message| weight(view, Quantity::Gross, b't', message)),
    Request::read(b"n", |view, _, message| weight(view, Quantity::Net, b'n', message)),
    Request::new(b"p", has_peak, |view, _, message| weight(view, Quantity::Peak, b'p', message))
        .reading(),
    Request::read(b"D", division),
    Request::new(b"ZERO", |it, _| it.command(Command::Zero), done),
    Request::new(b"NET", |it, _| it.command(Command::Tare), done),
    Request::new(b"GROSS", |it, _| it.command(Command::ClearTare), done),
    Request::new(b"MEM", |it, _| it.command(Command::Save), done),
    Request::new(b"KEY", |it, _| it.command(Command::Lock { keypad: true, display: false }), done),
    Request::new(b"FRE", |it, _| it.command(Command::Lock { keypad: false, display: false }), done),
    Request::new(b"KDIS", |it, _| it.command(Command::Lock { keypad: true, display: true }), done),
    Request::new(b"z", calibrate_zero, gross),
    Request::new(b"s######", calibrate_span, gross),
    Request::new(b"######?", write_setpoint, done),
    Request::new(
        b"?",
        |it, body| output(&it.view(), body, b'a').map(|_| Progress::Done),
        read_setpoint,
    )
    .reading(),
];

/// The mode for TD instruments, which have no peak.
const TD: &[Request] =
    &[Request::read(b"p", |view, _, message| weight(view, Quantity::Gross, b'p', message))];

#[cfg(feature = "laumas-w")]
mod classes {
    use super::*;
    use crate::{Point, laumas::family::CLASS};

    pub(super) const REQUESTS: &[Request] = &[
        Request::new(b"F##", |it, body| it.write(CLASS, number::<u8>(body, 1, 2)?), done),
        Request::read(b"f", |view, _, message| class(view, CLASS, message)),
        Request::read(b"g", |view, _, message| {
            class(view, Point::Setting(Setting::SETPOINT_CLASS), message)
        }),
    ];

    fn class(view: &View<'_>, class: Point, message: &mut Message) {
        close(begin(b"&", message).pad(view.get(&class), 2, b'0'));
    }
}

fn begin<'a>(start: &[u8], message: &'a mut Message) -> &'a mut Message {
    let address = message.address;
    message.put(start).pad(address, 2, b'0')
}

fn done(_: &View<'_>, _: &[u8], message: &mut Message) {
    close(begin(b"&&", message).put(b"!"));
}

fn refuse(body: &[u8], refusal: Refusal, message: &mut Message) {
    match (body, refusal) {
        (_, Refusal::Unsupported) | ([b's', ..], _) => close(begin(b"&&", message).put(b"?")),
        ([b'F' | b'0'..=b'9', ..], _) => close(begin(b"&", message).put(b"#")),
        _ => _ = begin(b"&", message).put(b"#\r"),
    }
}

fn weight(view: &View<'_>, weight: Quantity, mark: u8, message: &mut Message) {
    close(plain(view, weight, mark, begin(b"&", message)).put(&[mark]));
}

fn gross(view: &View<'_>, _: &[u8], message: &mut Message) {
    weight(view, Quantity::Gross, b't', message);
}

fn has_peak(control: &mut Control<'_>, _: &[u8]) -> Begun {
    let is_on = control.view().setting(Setting::PEAK) != PeakMode::Off.code();
    is_on.then_some(Progress::Done).ok_or(Refusal::Disabled)
}

/// The steps 1, 2, 5 and on to 100 are numbered from 3.
fn division(view: &View<'_>, _: &[u8], message: &mut Message) {
    let (code, decimals) = (view.reading().division().code(), view.reading().division().decimals());
    close(
        begin(b"&", message)
            .print(format_args!("{decimals}{}", code - 9 + 3 * i32::from(decimals))),
    );
}

fn calibrate_zero(control: &mut Control<'_>, _: &[u8]) -> Begun {
    if control.view().reading().status().contains(Status::NET) {
        return Err(Refusal::Disabled);
    }
    control.command(Command::CalibrateZero)
}

fn calibrate_span(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let sample = control.view().reading().weight(number(body, 1, 6)?);
    control.command(Command::CalibrateSpan(sample))
}

/// The output that the last letter of a request stands for, if the instrument has it.
fn output(view: &View<'_>, body: &[u8], first: u8) -> Result<u8, Refusal> {
    let output = body.last().and_then(|letter| letter.checked_sub(first));
    output
        .filter(|&it| u32::from(it) < view.profile.outputs.count_ones())
        .ok_or(Refusal::Unsupported)
}

fn write_setpoint(control: &mut Control<'_>, body: &[u8]) -> Begun {
    control.change(|view, changes| {
        changes.write(&view.at(output(view, body, b'A')?), &setpoint::<0>(), number(body, 0, 6)?)
    })
}

fn read_setpoint(view: &View<'_>, body: &[u8], message: &mut Message) {
    let value = view.at(output(view, body, b'a').unwrap_or(0)).get(&setpoint::<0>());
    let mark = body.first().copied().unwrap_or_default();
    close(digits(value as i32, mark, begin(b"&", message)).put(body));
}

//! The WT 05's STX/EOT protocol, and its continuous string.

mod calibration;

use tarebus_core::{Command, Decimal, Quantity, Refusal, Setting, Status};

use self::calibration::{calibrate_span, calibrate_zero, default_points, reset_cell};
use super::scratch::{held, stored};
use super::{coding, image};
use crate::{
    Control, Point, View,
    action::Begun,
    coding::{application, shift, signal},
    stx::{self, ACK, EOT, NAK, STX},
    text::{Dialogue, Event, Framing, Message, Protocol, Request, number},
};

pub(super) const PROTOCOLS: &[Protocol] = &[
    Protocol::dialogue("slave", &SLAVE).at_baud(38_400),
    Protocol::stream("continuous", |view| view.setting(Setting::SAMPLE_RATE), continuous)
        .at_baud(38_400),
];

const TEMPERATURE: Point = Point::Held(held::TEMPERATURE);
const BOOT: Point = Point::Held(held::BOOT);
/// Counted from 1.
const FORMAT: Setting = application(stored::PORT_FORMAT);
const IP_ADDRESS: Setting = application(stored::IP_ADDRESS);
const IP_MASK: Setting = application(stored::IP_MASK);
const STORES: Setting = application(stored::STORES);

const SLAVE: Dialogue = Dialogue {
    framing: Framing {
        starts: |byte| byte == STX,
        end: EOT,
        is_data: |frame| matches!((frame, frame.len()), ([STX, b'I'], _) | ([STX, b't', ..], ..10)),
        open: |frame, _| stx::open(frame, b't'),
    },
    requests: &[REQUESTS],
    refuse: |_, _, message| _ = message.put(&[STX, NAK, EOT]),
};

const REQUESTS: &[Request] = &[
    Request::new(b"BOOT", |it, _| it.write(BOOT, 1), done),
    Request::read(b"T", |view, body, out| {
        reply(body, out, |out| _ = out.pad(view.get(&TEMPERATURE).clamp(-99, 999), 3, b' '))
    }),
    Request::new(b"C#", |it, body| digit(it, body, Point::Setting(Setting::CELLS)), done),
    Request::new(b"R#", |it, body| digit(it, body, coding::RATE), done),
    Request::new(b"F#", |it, body| digit(it, body, Point::Setting(Setting::FILTER)), done),
    Request::new(b"Z#????????", calibrate_zero, done),
    Request::new(b"S#????????????????", calibrate_span, done),
    Request::new(b"D##", |it, body| it.write(coding::DIVISION, number::<u8>(body, 1, 2)?), done),
    Request::read(b"L", parameters),
    Request::new(b"I?", set_address, done),
    Request::new(b"X#", reset_cell, done),
    Request::new(b"E", store, done),
    Request::read(b"N", |view, body, out| reply(body, out, |out| values(view, out))),
    Request::read(b"P", |view, body, out| {
        reply(body, out, |out| cells(view, |cell| stx::field(points(view, cell), out)))
    }),
    Request::read(b"M", |view, body, out| {
        reply(body, out, |out| {
            cells(view, |cell| stx::field(Decimal::new(shift(signal(view, cell), 6, 4), 4), out))
        })
    }),
    Request::read(b"V", version),
    Request::new(b"RESET", reset, done),
    Request::read(b"i", |view, body, out| {
        reply(body, out, |out| {
            _ = out
                .put([IP_ADDRESS, IP_MASK].map(|it| view.setting(it).to_be_bytes()).as_flattened())
        })
    }),
    Request::new(b"t????????", set_network, done),
    Request::read(b"J", |view, body, out| {
        reply(body, out, |out| stx::field(view.setting(STORES), out))
    }),
    Request::read(b"a", |view, body, out| {
        reply(body, out, |out| _ = out.pad((view.setting(FORMAT).clamp(1, 4)) - 1, 1, b'0'))
    }),
    Request::new(b"f#", set_format, done),
    Request::new(b"O1", |it, _| it.change(default_points), done),
];

fn done(_: &View<'_>, _: &[u8], message: &mut Message) {
    message.put(&[STX, ACK, EOT]);
}

fn reply(body: &[u8], message: &mut Message, data: impl FnOnce(&mut Message)) {
    data(message.put(&[STX]).put(body));
    stx::close(message);
}

fn digit(control: &mut Control<'_>, body: &[u8], point: Point) -> Begun {
    control.write(point, number::<u8>(body, 1, 1)?)
}

fn cells(view: &View<'_>, each: impl FnMut(u8)) {
    (0..view.setting(Setting::CELLS) as u8).for_each(each);
}

fn status(view: &View<'_>) -> u8 {
    0x30 | view.get(&Point::Flags(image::STATUS)) as u8 & 0x0F
}

fn weights(view: &View<'_>, message: &mut Message) {
    // The status has a bit for an underload, so the weights can stay.
    let is_low = view.reading().status().contains(Status::UNDERLOAD | Status::METRIC);
    let is_shown = view.reading().status() & Status::INVALID == Status::UNDERLOAD && !is_low;
    cells(view, |cell| match view.reading().get(Quantity::CellWeight(cell)) {
        digits if is_shown => stx::field(digits, message),
        digits => stx::weight(view, digits, message),
    });
}

fn continuous(view: &View<'_>, event: Event, message: &mut Message) {
    if let Event::Tick = event {
        reply(&[status(view)], message, |message| weights(view, message));
    }
}

fn values(view: &View<'_>, message: &mut Message) {
    weights(view, message);
    let faulty = view.reading().get(Quantity::FaultyCells);
    message.put(&[status(view)]).print(format_args!("{faulty:02X}"));
}

/// The instrument's converter spans ±5.2 mV/V with 24 bits.
fn points(view: &View<'_>, cell: u8) -> i64 {
    ((1 << 23) + signal(view, cell).clamp(-5_200_000, 5_200_000) * (1 << 23) / 5_200_000)
        .min(0xFF_FFFF)
}

/// The baud rate is given as 38,400, and the RS485 protocol as 0.
fn parameters(view: &View<'_>, body: &[u8], message: &mut Message) {
    let [cells, filter, division] =
        [Setting::CELLS, Setting::FILTER, Setting::DIVISION].map(|it| view.setting(it));
    let rate = view.get(&coding::RATE);
    let address =
        Some(view.get(&coding::ADDRESS)).filter(|&it| it != 0).unwrap_or(message.address.into());
    reply(body, message, |out| {
        _ = out.print(format_args!("{cells}{rate}{filter}{division:02}{address:03}50"))
    });
}

fn version(view: &View<'_>, body: &[u8], message: &mut Message) {
    let identity = view.identity();
    let printable = |text: &'static str| text.bytes().filter(|byte| (b' '..=b'~').contains(byte));
    let name = printable(identity.product_name).chain([b' '; 10]).take(10);
    let version = printable(identity.software_version).chain([b' '; 5]).take(5);
    reply(body, message, |out| {
        name.chain([b' ']).chain(version).for_each(|byte| _ = out.put(&[byte]))
    });
}

fn set_address(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let &[_, address @ 1..=255] = body else { return Err(Refusal::OutOfRange) };
    control.write(coding::ADDRESS, address)
}

fn set_network(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let (_, values) = body.as_rchunks();
    control.change(|_, changes| {
        [IP_ADDRESS, IP_MASK]
            .iter()
            .zip(values)
            .try_for_each(|(&it, &bytes)| changes.set(it, i32::from_be_bytes(bytes)))
    })
}

fn set_format(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let format @ ..4 = number::<u8>(body, 1, 1)? else { return Err(Refusal::OutOfRange) };
    control.write(Point::Setting(FORMAT), format + 1)
}

fn store(control: &mut Control<'_>, _: &[u8]) -> Begun {
    let view = control.view();
    let (stores, is_unsaved) =
        (view.setting(STORES), view.reading().status().contains(Status::UNSAVED));
    _ = control.write(Point::Setting(STORES), stores.saturating_add(is_unsaved.into()))?;
    control
        .command(Command::Save)
        .inspect_err(|_| _ = control.write(Point::Setting(STORES), stores))
}

fn reset(control: &mut Control<'_>, _: &[u8]) -> Begun {
    let progress = control.command(Command::SaveDefaults)?;
    control.command(Command::Reload).map(|_| progress)
}

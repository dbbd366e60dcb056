//! The VI704's serial protocols.

use tarebus_core::{Command, Decimal, Quantity, Refusal, Setting, Weight, setting::Source};

use super::{STATUS, id, last};
use crate::{
    Control, Point, View,
    action::Begun,
    stx::{self, ACK, EOT, NAK, STX},
    text::{Dialogue, Event, Framing, Message, Opened, Protocol, Request, number},
};

pub(super) const PROTOCOLS: &[Protocol] = &[
    Protocol::stream("continuous", |_| 5, continuous),
    Protocol::stream("automatic", |_| 0, automatic),
    Protocol::dialogue("slave", &SLAVE),
    Protocol::stream("print", |_| 0, print),
    Protocol::dialogue("level", &LEVEL).at_baud(38_400).starting_with(Command::ReportLevel(false)),
];

/// What is added to an address.
const ADDRESSED: u8 = 0x80;
/// The steepest slope of a level scale, in thousandths.
const SLOPE: i64 = 5;

fn status(view: &View<'_>, message: &mut Message) {
    message.put(&[0x30 | view.get(&STATUS) as u8 & 0x0F]);
}

fn weight(view: &View<'_>, message: &mut Message) {
    let digits = view.reading().get(match message.source {
        Source::Gross => Quantity::Gross,
        Source::Peak => Quantity::Peak,
        _ => Quantity::Net,
    });
    stx::weight(view, view.reading().weight(digits).value(), message);
}

/// A recorded weight, and the field for its id if there is one.
fn record(weight: Weight, id: Option<u32>, message: &mut Message) {
    stx::field(weight.value(), message);
    if let Some(id) = id {
        message.pad(id, 6, b' ');
    }
}

/// Whether receipts and the reply to `P` have an id. The automatic string needs only the memory.
fn is_fiscal(view: &View<'_>) -> bool {
    view.setting(Setting::METRIC) != 0 && view.setting(Setting::ALIBI) != 0
}

fn continuous(view: &View<'_>, event: Event, message: &mut Message) {
    if let Event::Tick = event {
        status(view, message.put(&[STX]));
        weight(view, message);
        stx::close(message);
    }
}

/// The status is that of the weighing, whatever has become of the load since.
fn automatic(_: &View<'_>, event: Event, message: &mut Message) {
    if let Event::Weighed(weighing) = event {
        let is_tared = weighing.tare().value().digits() != 0;
        let weight =
            if message.source == Source::Gross { weighing.gross() } else { weighing.net() };
        record(weight, id(weighing), message.put(&[STX, 0x32 | u8::from(is_tared) << 3]));
        stx::close(message);
    }
}

fn print(view: &View<'_>, event: Event, message: &mut Message) {
    let date = |time, message: &mut Message| {
        if let Some(it) = view.local_time(time) {
            let (day, month, year) = (it.day(), u8::from(it.month()), it.year() % 100);
            message.print(format_args!(
                "{day:02}/{month:02}/{year:02} {:02}:{:02}\r\n",
                it.hour(),
                it.minute()
            ));
        }
    };
    let line = |label: &str, weight: Weight, message: &mut Message| {
        message.print(format_args!("{label} {weight}\r\n"));
    };
    match event {
        Event::Weighed(weighing) => {
            date(weighing.time(), message);
            if let Some(id) = id(weighing).filter(|_| is_fiscal(view)) {
                message.print(format_args!("Codice {id}\r\n"));
            }
            line("Peso Lordo", weighing.gross(), message);
            line("Tara", weighing.tare(), message);
            line("Peso Netto", weighing.net(), message);
        }
        Event::Totals(totals) => {
            date(view.scale().clock(), message);
            let sum = Decimal::new(view.digits(totals.net()), view.reading().division().decimals());
            let unit = totals.net().unwrap_or(view.reading().weight(0)).unit();
            line("TOTALE\r\nPeso Netto", Weight::new(sum, unit), message);
        }
        _ => return,
    }
    message.put(b"\r\n");
}

const SLAVE: Dialogue = Dialogue {
    framing: Framing { starts: |byte| byte >= ADDRESSED, end: EOT, is_data: |_| false, open },
    requests: &[REQUESTS],
    refuse: |_, _, message| _ = begin(&[NAK, EOT], message),
};

fn open(frame: &[u8], ours: u8) -> Opened<'_> {
    match frame {
        [address, ..] if *address != ADDRESSED | ours => Opened::Foreign,
        [.., ACK | NAK] => Opened::Foreign,
        _ => stx::open(frame, b'S'),
    }
}

const REQUESTS: &[Request] = &[
    Request::read(b"N", |view, body, message| {
        status(view, begin(body, message));
        weight(view, message);
        stx::close(message);
    }),
    Request::read(b"P", |view, body, message| {
        weight(view, begin(body, message));
        let net = last(view).map_or(view.reading().weight(0), |it| it.net());
        record(net, is_fiscal(view).then(|| last(view).and_then(id).unwrap_or(0)), message);
        stx::close(message);
    }),
    Request::new(b"A", |it, _| it.command(Command::Tare), done),
    Request::new(b"Z", |it, _| it.command(Command::Zero), done),
    Request::new(b"X", |it, _| it.command(Command::ClearPeak), done),
    Request::new(b"DT", |it, _| it.command(Command::ClearTare), done),
    Request::new(b"D", |it, _| it.command(Command::ClearTare), done),
    Request::new(
        b"R#",
        |_, body| setpoint(body).map(|_| tarebus_base::Progress::Done),
        read_setpoint,
    )
    .reading(),
    Request::new(b"S#????????", write_setpoint, done),
    Request::new(b"E", |it, _| it.command(Command::Save), done),
    Request::read(b"I", |view, body, message| {
        let inputs = view.get(&Point::Quantity(Quantity::Inputs)) as u8;
        stx::close(begin(body, message).put(&[0x30 | inputs & 0x0F, 0x30 | inputs >> 4]));
    }),
];

fn begin<'a>(body: &[u8], message: &'a mut Message) -> &'a mut Message {
    let address = ADDRESSED | message.address;
    message.put(&[address]).put(body)
}

fn done(_: &View<'_>, body: &[u8], message: &mut Message) {
    begin(body.get(..1).unwrap_or_default(), message).put(&[ACK, EOT]);
}

fn setpoint(body: &[u8]) -> Result<Point, Refusal> {
    let output @ 1..=6 = number::<u8>(body, 1, 1)? else { return Err(Refusal::OutOfRange) };
    Ok(Point::Setting(Setting::SETPOINT.nth(output - 1)))
}

fn read_setpoint(view: &View<'_>, body: &[u8], message: &mut Message) {
    if let Ok(setpoint) = setpoint(body) {
        stx::field(view.weight(setpoint).value(), begin(body, message));
        stx::close(message);
    }
}

/// The point must be where the scale has it, or nobody can tell what is meant.
fn write_setpoint(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let weight: Decimal = number(body, 2, 8)?;
    if weight.places() != control.view().reading().division().decimals() && weight.digits() != 0 {
        return Err(Refusal::OutOfRange);
    }
    control.write(setpoint(body)?, weight.digits())
}

/// The sensor sends, and gets no answer.
const LEVEL: Dialogue = Dialogue {
    framing: Framing {
        starts: |byte| byte == STX,
        end: EOT,
        is_data: |_| false,
        open: |frame, _| {
            frame.get(1..).and_then(stx::checked).map_or(Opened::Foreign, Opened::Body)
        },
    },
    requests: &[&[Request::new(b"????????????????", report_level, |_, _, _| {})]],
    refuse: |_, _, _| {},
};

fn report_level(control: &mut Control<'_>, body: &[u8]) -> Begun {
    let is_level = |start| {
        let tenths = number::<Decimal>(body, start, 8).ok().and_then(|slope| slope.rounded(1));
        tenths.is_some_and(|tenths| (-10 * SLOPE..=10 * SLOPE).contains(&tenths))
    };
    control.command(Command::ReportLevel(is_level(0) && is_level(8)))
}

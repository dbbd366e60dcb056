//! The text protocols of every profile. The seal puts a checksum in the place of FFh FFh.

use tarebus::{Instant, Instrument, Scale, profiles::text::Terminal};

use super::{Engine, Host, Sink, Start};
use crate::{Bench, Target, template::Words};

// In a request `#` is a character of a number, `?` any byte, and `~` the checksum.
#[rustfmt::skip]
const LAUMAS: &[&str] = &[
    "t", "n", "p", "D", "ZERO", "NET", "GROSS", "MEM", "KEY", "FRE", "KDIS", "z", "s00####",
    "s######", "00####?", "000###A", "?", "F##", "f", "g",
];
#[rustfmt::skip]
const WT05: &[&str] = &[
    "BOOT", "C#", "R#", "F#", "Z#    ####", "Z#########", "S#    ####     ###", "S#########  ######",
    "D##", "I?", "X#", "RESET", "t????????\x03~", "f#", "O1", "?", "N", "E", "L",
];
#[rustfmt::skip]
const VI704: &[&str] = &[
    "N", "P", "A", "Z", "X", "DT", "D", "R#", "S#    ####\x03~", "S#########\x03~", "E", "I", "?",
    "        ########",
];

/// A terminal with address 1.
#[derive(Clone, Debug)]
pub struct Text(pub Terminal);

impl Engine for Text {
    fn seal(&self, frame: &mut Vec<u8>) {
        if let Some(at) = frame.windows(2).position(|pair| pair == [0xFF; 2]) {
            let summed = frame[..at].strip_suffix(b"\x03").unwrap_or(&frame[..at]);
            let sum = summed.iter().skip(1).fold(0, |sum, byte| sum ^ byte);
            let digits = [sum >> 4, sum & 15].map(|it| b"0123456789ABCDEF"[usize::from(it)]);
            frame[at..at + 2].copy_from_slice(&digits);
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        bytes: &[u8],
        device: &mut Instrument<impl Scale>,
        _: Sink<'_>,
    ) -> usize {
        self.0.receive(now, bytes, device)
    }

    fn poll(&mut self, now: Instant, device: &mut Instrument<impl Scale>, sink: Sink<'_>) -> bool {
        self.0.poll(now, device).map(sink).is_some()
    }

    fn poll_at(&self) -> Instant {
        self.0.poll_at()
    }

    fn longest(&self) -> usize {
        160
    }

    /// No text protocol sets the outputs.
    fn watches_the_master(&self) -> bool {
        false
    }
}

fn frames(profile: &str) -> Vec<String> {
    let (starts, requests, end): (&[_], _, _) = match profile {
        "wt05" => (&["\x02", "\u{81}"], WT05, "\x04"),
        "vi704" => (&["\x02", "\u{81}"], VI704, "\x04"),
        _ => (&["$01"], LAUMAS, "~\r"),
    };
    let word = |character| match character {
        '#' => "digit ".into(),
        '?' => "byte ".into(),
        '~' => "FFFF ".into(),
        _ => format!("{:02X} ", character as u8),
    };
    let framed =
        starts.iter().flat_map(|start| requests.iter().map(move |it| format!("{start}{it}{end}")));
    framed.map(|frame| frame.chars().map(word).collect()).collect()
}

pub(crate) fn target() -> Target {
    let starts = Bench::all().map(|bench| {
        let profile = bench.device.profile();
        let terminals = profile.protocols().iter().map(Terminal::new);
        let terminals = terminals.flat_map(|it| [it.clone().with_baud(9600, 10), it]);
        let hosts = terminals.map(|terminal| Host::new(Text(terminal), bench.clone()));
        let frames = frames(profile.name());
        hosts
            .flat_map(|host| Start::along(host, &Words::default(), &[], &frames))
            .collect::<Vec<_>>()
    });
    super::target(starts.filter(|starts| !starts.is_empty()))
}

//! The serial protocols, byte for byte.

use tarebus_base::storage::{Failure, Key, Medium, Writer};
use tarebus_core::{
    Command,
    setting::{InputFunction, PeakMode, Source},
};
use tarebus_profiles::{DINI_DFW, LAUMAS_TLB, LAUMAS_W, VI704, WT05, text::Terminal};

use super::*;

const ACK: &str = "\x02\x06\x04";
const NAK: &str = "\x02\x15\x04";

/// Each character is a byte.
fn bytes(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

fn sum(text: &str) -> String {
    format!("{:02X}", bytes(text).iter().fold(0, |sum, byte| sum ^ byte))
}

fn laumas(start: &str, body: &str) -> String {
    format!("{start}{body}\\{}\r", sum(body))
}

fn framed(start: &str, body: &str) -> String {
    format!("{start}{body}\x03{}\x04", sum(body))
}

/// A scale of 50,000 kg by 1 kg.
const WHOLE: &[(Setting, i32)] = &[(Setting::DIVISION, 12), (Setting::CAPACITY, 50_000)];

impl Rig {
    fn terminal(&self, protocol: &str) -> Terminal {
        Terminal::new(self.device.profile().protocol(protocol).unwrap())
    }

    /// What is sent within this time, polled only when the terminal asks.
    fn talk(&mut self, terminal: &mut Terminal, request: &str, millis: u32) -> Vec<String> {
        let (mut unread, mut sent) = (&bytes(request)[..], Vec::new());
        for _ in 0..millis {
            unread = &unread[terminal.receive(self.now, unread, &mut self.device)..];
            if terminal.is_watching() || self.now >= terminal.poll_at() {
                let string = terminal.poll(self.now, &mut self.device);
                sent.extend(string.map(|string| string.iter().copied().map(char::from).collect()));
            }
            self.wait(1);
        }
        sent
    }

    fn ask(&mut self, protocol: &str, request: &str) -> String {
        self.talk(&mut self.terminal(protocol), request, 5).concat()
    }

    fn ascii(&mut self, body: &str) -> String {
        self.ask("ascii", &format!("$01{body}{}\r", sum(&format!("01{body}"))))
    }

    fn stx(&mut self, body: &str) -> String {
        self.ask("slave", &format!("\x02{body}\x04"))
    }

    fn must(&mut self, command: Command) -> &mut Self {
        assert!(self.device.scale_mut().command(command).is_ok());
        self
    }

    fn setting(&self, setting: Setting) -> i32 {
        self.device.scale().setting(setting).unwrap()
    }
}

#[test]
fn the_worked_examples_of_the_laumas_ascii_protocol_hold() {
    let done = laumas("&&", "01!");
    for (profile, setpoint) in [(&LAUMAS_W, "$01000500D40\r"), (&LAUMAS_TLB, "$01000500C47\r")] {
        let mut rig = Rig::new(profile, WHOLE);
        assert_eq!(rig.ask("ascii", setpoint), done);
        let mut second = rig.load("70").terminal("ascii").with_address(2);
        assert_eq!(rig.talk(&mut second, "$02z78\r", 5), ["&02000000t\\76\r"]);
        assert_eq!(rig.load("19000").ask("ascii", "$01s02000070\r"), "&01020000t\\77\r");
        assert_eq!(rig.ask("ascii", "$01t75\r"), "&01020000t\\77\r");
    }
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    assert_eq!(rig.ask("ascii", "$01F1147\r"), done);
    assert_eq!([rig.ascii("f"), rig.ascii("g")], [laumas("&", "0111"), laumas("&", "0101")]);
    assert_eq!([rig.ascii("000007E"), rig.ascii("e")], [done, laumas("&", "01000007e")]);
    assert_eq!(rig.setting(Setting::setpoint(11, 4)), 7);
    assert_eq!(rig.ascii("F13"), laumas("&", "01#"));
}

#[test]
fn every_other_ascii_request_is_answered_as_the_manual_says() {
    let (done, garbled, refused) = (&*laumas("&&", "01!"), &*laumas("&&", "01?"), "&01#\r");
    let mut rig = Rig::new(&LAUMAS_TLB, &[]);
    rig.load("30");
    for (request, reply) in [
        ("NET", done),
        ("z", refused),
        ("ZERO", refused),
        ("MEM", refused),
        ("D", &laumas("&", "0123")),
        ("d", garbled),
        ("000500D", garbled),
        ("F01", garbled),
        ("s000000", garbled),
        ("", garbled),
    ] {
        assert_eq!(rig.ascii(request), reply, "{request}");
    }
    rig.load("1");
    for (mark, weight) in [("t", "000100"), ("n", "-02900"), ("p", "003000")] {
        assert_eq!(rig.ascii(mark), laumas("&", &format!("01{weight}{mark}")));
    }
    assert_eq!(rig.ask("ascii-td", "$01p71\r"), laumas("&", "01000100p"));
    let locks = Status::KEYPAD_LOCKED | Status::DISPLAY_LOCKED;
    for (request, flags) in
        [("KDIS", locks), ("KEY", Status::KEYPAD_LOCKED), ("FRE", Status::empty())]
    {
        assert_eq!((&*rig.ascii(request), rig.device.reading().status() & locks), (done, flags));
    }
    assert_eq!(
        [rig.ascii("GROSS"), rig.ascii("ZERO"), rig.ascii("n")],
        [done, done, &laumas("&", "01000000n")]
    );
    assert_eq!([rig.ask("ascii", "$01t76\r"), rig.ask("ascii", "$02t76\r")], [garbled, ""]);
    assert_eq!(rig.load("102").ascii("t"), laumas("&", "01  O-L t"));
    assert_eq!(rig.fault(Some(Fault::Silent)).ascii("t"), laumas("&", "01  O-F t"));
    assert_eq!(Rig::new(&LAUMAS_W, &[(Setting::PEAK, PeakMode::Off.code())]).ascii("p"), refused);
}

#[test]
fn the_minus_sign_takes_its_turn_whatever_else_is_asked_in_between() {
    let mut rig = Rig::new(&LAUMAS_W, &[(Setting::DIVISION, 9), (Setting::CAPACITY, 200_000)]);
    rig.load("-12345.6").wait(1000);
    for (protocol, marks) in [("ascii", ["t", "n"]), ("ascii-td", ["t", "p"])] {
        let mut terminal = rig.terminal(protocol);
        for (figures, mark) in ["-23456", "123456"].iter().flat_map(|it| marks.map(|m| (it, m))) {
            let request = format!("$01{mark}{}\r", sum(&format!("01{mark}")));
            let reply = laumas("&", &format!("01{figures}{mark}"));
            assert_eq!(rig.talk(&mut terminal, &request, 5), [reply]);
        }
    }
    for (protocol, [first, second]) in [("continuous-td", ["T", "P"]), ("rip", ["N", "L"])] {
        let strings = ["-23456", "123456"].map(|it| laumas("&", &[first, it, second, it].concat()));
        assert_eq!(rig.talk(&mut rig.terminal(protocol), "", 200), strings);
    }
}

#[test]
fn a_reply_waits_for_rest_for_the_storage_and_for_the_response_delay() {
    let (mut rig, done) = (Rig::new(&LAUMAS_W, &[]).with_storage(), laumas("&&", "01!"));
    let mut terminal = rig.terminal("ascii").with_response_delay(Duration::from_millis(20));
    rig.adc.set_load(5.into());
    let replies = rig.wait(100).talk(&mut terminal, "$01NET5E\r\n$01n6F\r", 2000);
    assert_eq!(replies, [done.clone(), laumas("&", "01000000n")]);
    assert_eq!(rig.talk(&mut terminal, "$01MEM44\r", 100), [""; 0]);
    rig.store(true);
    assert_eq!(rig.talk(&mut terminal, "", 1), [done]);
    assert_eq!(
        [20, 1].map(|millis| rig
            .talk(&mut terminal, &"$01t75\r"[..millis / 20 * 7], millis as u32)
            .len()),
        [0, 1]
    );
}

#[test]
fn on_a_line_a_command_whose_master_has_moved_on_runs_and_gets_no_reply() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    let mut terminal = rig.terminal("ascii").with_baud(9600, 10);
    rig.adc.set_load(5.into());
    assert!(rig.wait(100).talk(&mut terminal, "$01NET5E\r", 100).is_empty());
    assert!(rig.talk(&mut terminal, "$02t76\r", 4000).is_empty());
    assert!(rig.device.reading().status().contains(Status::NET));
}

#[test]
fn on_a_line_a_command_is_carried_out_once_while_its_master_polls_or_asks_again() {
    for between in ["n", "NET"] {
        let mut rig = Rig::new(&LAUMAS_W, &[]);
        let mut terminal = rig.terminal("ascii").with_baud(9600, 10);
        let request = |body| format!("$01{body}{}\r", sum(&format!("01{body}")));
        rig.adc.set_load(5.into());
        assert!(rig.wait(100).talk(&mut terminal, &request("NET"), 50).is_empty());
        for _ in 0..3 {
            let replies = rig.talk(&mut terminal, &request(between), 50);
            assert_eq!(replies.len(), usize::from(between == "n"));
        }
        assert_eq!(rig.talk(&mut terminal, "", 3000).len(), usize::from(between == "NET"));
        assert!(rig.device.reading().status().contains(Status::NET) && !terminal.is_watching());
    }
}

#[test]
fn the_laumas_strings_carry_weights_signs_points_and_alarms() {
    let mut rig = Rig::new(&LAUMAS_TLB, &[(Setting::DIVISION, 9), (Setting::CAPACITY, 200_000)]);
    let strings = |rig: &mut Rig| {
        ["continuous", "continuous-td", "rip", "hdrip", "yhl"].map(|it| rig.ask(it, ""))
    };
    let all = |fast: &str, rip: &str, hdrip: &str, yhl: &str| {
        let shown = |it| laumas("&", &format!("N{it}L{it}"));
        [
            format!("{fast}\r\n"),
            laumas("&", &format!("T{fast}P{fast}")),
            shown(rip),
            shown(hdrip),
            yhl.into(),
        ]
    };
    assert_eq!(strings(rig.load("-20.7")), all("-00207", "-00207", "-020.7", "=7.02000-"));
    assert_eq!(
        strings(rig.load("12345.6").wait(1000)),
        all("123456", "123456", "12345.", "=6.543210")
    );
    let sent =
        rig.load("-12345.6").wait(1000).talk(&mut rig_terminal(&LAUMAS_TLB, "continuous"), "", 200);
    assert_eq!(sent, ["-23456\r\n", "123456\r\n"]);
    assert_eq!(strings(rig.load("20002")), all("^^^^^^", "  O-L ", "^^^^^^", "=999999999"));
    assert_eq!(
        strings(rig.fault(Some(Fault::Broken(0)))),
        all(" ERCEL", "  O-F ", " ERCEL", "=999999999")
    );

    rig.fault(None).load("5").must(Command::Tare);
    let sent = rig.talk(&mut rig.terminal("hdripn"), "", 4000);
    assert_eq!(sent.iter().filter(|it| **it == laumas("&", "N0000.0L   NET")).count(), 10);
}

fn rig_terminal(profile: &Profile, protocol: &str) -> Terminal {
    Terminal::new(profile.protocol(protocol).unwrap())
}

#[test]
fn strings_keep_their_rate_as_far_as_the_line_allows_and_are_never_made_up_for() {
    let mut rig = Rig::new(&LAUMAS_W, &[]);
    let at = |baud| rig_terminal(&LAUMAS_W, "continuous").with_hertz(300).with_baud(baud, 10);
    assert_eq!(rig.talk(&mut at(38_400), "", 1000).len(), 300);
    assert!((111..=120).contains(&rig.talk(&mut at(9600), "", 1000).len()));
    let mut terminal = at(38_400);
    rig.talk(&mut terminal, "", 10);
    assert_eq!(rig.load("7").talk(&mut terminal, "", 4), ["000700\r\n"]);
}

#[test]
fn with_an_input_for_it_one_string_goes_for_each_press() {
    let mut rig = Rig::new(&LAUMAS_W, &[(Setting::INPUT_FUNCTION, InputFunction::Transmit.code())]);
    let mut terminal = rig.terminal("continuous");
    for (closed, strings) in [(0, 0), (1, 0), (0, 1)] {
        rig.device.scale_mut().set_inputs(rig.now, closed);
        assert_eq!(rig.talk(&mut terminal, "", 500).len(), strings);
    }
}

#[test]
fn every_command_of_the_wt05_is_answered_and_acts() {
    let mut rig = Rig::new(&WT05, &[(Setting::CELLS, 2)]);
    rig.device.hold(0, 23).unwrap();
    let network = framed("", "t\u{C0}\u{A8}\x02\x04\u{FF}\u{FF}\u{FF}\0");
    for request in ["BOOT", "R1", "F3", "D07", "I\x04", "f2", network.trim_end_matches('\x04')] {
        assert_eq!(rig.stx(request), ACK, "{request:?}");
    }
    for request in [
        "C9",
        "D18",
        "I\0",
        "f4",
        "O3",
        "Z3       0",
        "S1     1e9       1",
        "E",
        "Q",
        "t12345678\x0300",
    ] {
        assert_eq!(rig.stx(request), NAK, "{request:?}");
    }
    assert_eq!(rig.load("10").device.held(1), Some(1));
    for reply in [
        "T 23",
        "L2130700450",
        "N     500     500100",
        "Vtarebus te 1.0  ",
        "i\u{C0}\u{A8}\x02\x04\u{FF}\u{FF}\u{FF}\0",
        "J       0",
        "a2",
    ] {
        assert_eq!(rig.stx(&reply[..1]), framed("\x02", reply));
    }
    assert_eq!(rig.ask("continuous", ""), framed("\x02", "1     500     500"));
    let number = |reply: String| reply[2..10].trim().parse::<f64>().unwrap();
    let (signal, points) = (number(rig.stx("M")), number(rig.stx("P")));
    assert!((points - 8_388_608.0 * (1.0 + signal / 5.2)).abs() < 100.0, "{signal} {points}");

    // By the data sheet: cell 1 gives half as much for the same load.
    let zero = format!("Z1{:8.0}", (signal - 0.2) * 1e6);
    let span = format!("S1{:8.0}    5000", (signal + 0.8) * 1e6);
    assert_eq!([rig.stx("X1"), rig.stx(&zero), rig.stx(&span)], [ACK; 3]);
    assert_eq!(rig.wait(2000).stx("N")[2..18], *"    1000     500");
    assert_eq!(rig.fault(Some(Fault::Broken(1))).stx("N"), framed("\x02", "N     O-L     O-L002"));
    assert_eq!([rig.stx("C1"), rig.stx("RESET")], [ACK; 2]);
    assert_eq!([Setting::CELLS, Setting::FILTER].map(|it| rig.setting(it)), [2, 4]);
}

#[test]
fn the_wt05_takes_the_signal_of_a_span_as_it_takes_that_of_a_zero() {
    let mut rig = Rig::new(&WT05, &[]);
    assert_eq!([rig.stx("Z1  100000"), rig.stx("S1 2100000   10000")], [ACK; 2]);
    let signal: f64 = rig.load("80").stx("M")[2..10].trim().parse().unwrap();
    assert!((f64::from(rig.long(1)) - (signal - 0.1) * 5000.0).abs() < 2.0);
    // No signal above the zero, and more digits than nV/V.
    assert_eq!([rig.stx("S1  100000   10000"), rig.stx("S1  200000  200001")], [NAK; 2]);
}

#[test]
fn the_wt05_takes_default_points_and_a_new_address_only_once_it_is_stored() {
    let mut rig =
        Rig::new(&WT05, &[(Setting::CAPACITY, 999_999), (Setting::DIVISION, 12)]).with_storage();
    assert_eq!([rig.stx("O1"), rig.stx("I<")], [ACK; 2]);
    let signal: f64 = rig.wait(1000).stx("M")[2..10].trim().parse().unwrap();
    assert!((f64::from(rig.long(1)) - 50_000.0 - signal * 100_000.0).abs() < 10.0);
    let configured = tarebus_modbus::ServerAddress::new(1).unwrap();
    assert_eq!(rig.device.server_address(Link::MODBUS, configured).get(), 1);
    rig.stx("E");
    rig.store(true);
    assert_eq!(rig.device.server_address(Link::MODBUS, configured).get(), 60);
    assert_eq!(rig.stx("J"), framed("\x02", "J       1"));
}

#[test]
fn every_request_of_the_vi704_is_answered_and_no_echo_is() {
    let mut rig = Rig::new(&VI704, &[]);
    rig.load("12.5").must(Command::Weigh).device.scale_mut().set_inputs(Instant::ZERO, 0b10_1000);
    let (data, done) = (|body| framed("\u{81}", body), |mark| format!("\u{81}{mark}\x06\x04"));
    let refused = "\u{81}\x15\x04".to_owned();
    let mut terminal = rig.terminal("slave");
    for (request, reply) in [
        ("N", data("N2   12.50")),
        ("A", done("A")),
        ("N", data("N:    0.00")),
        ("P", data("P    0.00   12.50")),
        ("DT", done("D")),
        ("Z", refused.clone()),
        ("X", done("X")),
        ("I", data("I82")),
        (&format!("S6    7.25\x03{}", sum("S6    7.25")), done("S")),
        ("R6", data("R6    7.25")),
        (&format!("S6     725\x03{}", sum("S6     725")), refused.clone()),
        ("S6    7.26\x0300", refused.clone()),
        ("R7", refused.clone()),
        ("E", refused),
    ] {
        assert_eq!(rig.talk(&mut terminal, &format!("\u{81}{request}\x04"), 5), [&*reply]);
        assert!(rig.talk(&mut terminal, &format!("{reply}\u{82}N\x04"), 5).is_empty());
    }
    let mut gross = rig.must(Command::Tare).terminal("continuous").with_source(Source::Gross);
    assert_eq!(rig.talk(&mut gross, "", 1000), vec![framed("\x02", ":   12.50"); 5]);
    assert_eq!(rig.load("101").ask("continuous", ""), framed("\x02", "8^^^^^^^^"));
}

#[test]
fn the_vi704_prints_the_receipts_of_its_manual() {
    let changes = [(Setting::DIVISION, 9), (Setting::CAPACITY, 20_000), (Setting::UTC_OFFSET, 120)];
    let mut rig = Rig::new(&VI704, &changes);
    let (mut printer, mut automatic) = (rig.terminal("print"), rig.terminal("automatic"));
    let mut sent =
        |rig: &mut Rig| [&mut printer, &mut automatic].map(|it| rig.talk(it, "", 5).concat());
    rig.device.set_clock(rig.now, 1_696_583_880);
    assert_eq!(sent(rig.load("5").must(Command::Tare).load("20")), ["", ""]);
    let receipt =
        "06/10/23 11:18\r\nPeso Lordo 20.0 kg\r\nTara 5.0 kg\r\nPeso Netto 15.0 kg\r\n\r\n";
    assert_eq!(sent(rig.must(Command::Weigh)), [receipt, &framed("\x02", ":    15.0")]);
    sent(rig.load("1725.8").must(Command::Weigh));
    let total = "06/10/23 11:18\r\nTOTALE\r\nPeso Netto 1735.8 kg\r\n\r\n";
    assert_eq!(sent(rig.must(Command::ClearTotals)), [total, ""]);
}

#[test]
fn the_vi704_gives_ids_on_request_and_in_print_only_in_metric_mode() {
    for (metric, none, first) in [(0, "", ""), (1, "     0", "     1")] {
        let changes =
            [(Setting::ALIBI, 1), (Setting::METRIC, metric), (Setting::STABILITY_TIME, 500)];
        let mut rig = Rig::new(&VI704, &changes).with_storage();
        let last = |rig: &mut Rig| rig.ask("slave", "\u{81}P\x04");
        let reply = |weighing, id| framed("\u{81}", &format!("P   20.00{weighing}{id}"));
        let (mut printer, mut automatic) = (rig.terminal("print"), rig.terminal("automatic"));
        let mut sent =
            |rig: &mut Rig| [&mut printer, &mut automatic].map(|it| rig.talk(it, "", 5).concat());
        assert_eq!(last(rig.wait(2000).load("20")), reply("    0.00", none));
        sent(&mut rig);
        rig.must(Command::Weigh).store(true);
        assert_eq!(last(&mut rig), reply("   20.00", first));
        let [receipt, string] = sent(&mut rig);
        assert_eq!(receipt.contains("Codice 1\r\n"), metric == 1);
        assert_eq!(string, framed("\x02", "2   20.00     1"));
    }
}

/// An alibi memory that has only the weighing with this id left.
struct EndingAt(u32);

impl Medium for EndingAt {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        let mut entry = Writer::new(buffer, 1);
        entry.put(&self.0.to_le_bytes());
        entry.put(&[0; 23]);
        let length = entry.finish();
        Ok((key == Key::Entry(1)).then_some(&buffer[..length]))
    }

    fn write(&mut self, _: Key, _: &[u8]) -> Result<(), Failure> {
        Ok(())
    }
}

#[test]
fn a_weighing_has_one_id_on_the_vi704_after_the_ids_have_started_over() {
    let changes = [(Setting::ALIBI, 1), (Setting::METRIC, 1), (Setting::STABILITY_TIME, 500)];
    let (mut rig, mut medium) = (Rig::new(&VI704, &changes), EndingAt(960_026));
    let (mut printer, buffer) = (rig.terminal("print"), &mut [0; MAX_RECORD]);
    rig.device.storage().unwrap().open(&mut medium, buffer).unwrap();
    rig.wait(2000).load("20").talk(&mut printer, "", 5);
    rig.must(Command::Weigh);
    while storage::serve(rig.device.storage().unwrap(), &mut medium, buffer) {}
    assert_eq!(rig.ask("slave", "\u{81}P\x04"), framed("\u{81}", "P   20.00   20.00    27"));
    assert_eq!(rig.long(102), 27);
    assert!(rig.talk(&mut printer, "", 5).concat().contains("Codice 27\r\n"));
}

#[test]
fn a_level_sensor_that_is_silent_or_tilted_bars_weighing() {
    let mut rig = Rig::new(&VI704, &[]);
    let mut sensor = rig.terminal("level");
    let level = framed("\x02", "     5.0      -5");
    for (frame, millis, is_open) in [
        ("", 5, true),
        (&level, 900, false),
        ("", 200, true),
        (&level, 5, false),
        (&framed("\x02", "     5.1       0"), 5, true),
    ] {
        assert!(rig.talk(&mut sensor, frame, millis).is_empty());
        assert_eq!(rig.device.reading().status().contains(Status::LIMIT_OPEN), is_open);
    }
}

/// The manual gives them without their checksums.
#[test]
fn the_worked_frames_of_the_dfw_hold() {
    let mut rig = Rig::new(&DINI_DFW, WHOLE);
    rig.load("20");
    for (request, reply) in [
        ("01 04 00 04 00 01 70 0B", "01 04 02 00 04"),
        ("01 04 00 00 00 02 71 CB", "01 04 04 00 00 00 14"),
        ("01 10 00 00 00 03 06 00 03 00 00 03 E8 A2 3E", "01 10 00 00 00 03"),
        ("01 04 00 04 00 01 70 0B", "01 04 02 00 65"),
        ("01 06 00 00 00 01 48 0A", "01 06 00 00 00 01"),
        ("01 04 00 04 00 01 70 0B", "01 04 02 00 84"),
    ] {
        assert_eq!(rig.rtu(request)[..reply.len()], *reply);
    }
}

//! The least of each bus's master that exchanges the standard image.

use tarebus::{
    Duration, Link,
    profiles::{ByteOrder, standard::Outputs},
};

use crate::{
    Bench,
    bus::{
        Engine, Host,
        canopen::{self, Canopen},
        devicenet::{self, Devicenet},
        ethercat::{self, Ethercat},
        ethernet_ip::{self, EthernetIp},
        modbus::Modbus,
        powerlink::{self, Powerlink},
        profibus::{self, Profibus},
        profinet::{Profinet, controller},
    },
    bytes,
    template::hex,
};

/// The way from a master to the device, and back.
pub trait Line {
    /// Sends a frame, which may be lost on its way.
    fn send(&mut self, frame: Vec<u8>);

    /// Gives the device time to answer.
    fn pause(&mut self);

    /// Sends a frame over TCP, which mends what the wire does, and returns the reply.
    fn ask(&mut self, frame: &str) -> Vec<u8>;

    /// What has reached the master since the last call.
    fn received(&mut self) -> Vec<Vec<u8>>;

    /// Sends frames that are given in hex, with a pause after each.
    fn send_all(&mut self, frames: &[impl AsRef<str>]) {
        for frame in frames {
            self.send(bytes(frame.as_ref()));
            self.pause();
        }
    }
}

/// What one frame tells of the inputs.
#[derive(Debug, Default)]
#[expect(missing_docs, reason = "they are the fields of the standard image")]
pub struct Report {
    pub gross: Option<i32>,
    pub net: Option<i32>,
    pub status: Option<u16>,
    pub outputs: Option<u16>,
    pub result: Option<u16>,
}

/// A master of one bus.
pub trait Master: Sized {
    /// The device's side of that bus.
    type Engine: Engine;
    /// Whether the device can tell that outputs were overtaken.
    const HAS_SEQUENCE: bool = false;
    /// How long its outputs may outlast it.
    const SAFE_WITHIN: Duration = Duration::from_millis(110);

    /// The master, and an engine for it that has not started yet.
    fn new(bench: &Bench, link: Link) -> (Self, Self::Engine);

    /// Ends what may be left of a connection, and makes one.
    fn connect(&mut self, line: &mut impl Line);
    /// Sends one cycle's outputs.
    fn send(&mut self, line: &mut impl Line, outputs: Outputs);
    /// Takes a frame from the device.
    fn read(&mut self, frame: &[u8]) -> Option<Report>;
}

#[derive(Clone, Copy)]
enum Order {
    Little,
    Big,
}

impl Order {
    fn outputs(self, outputs: Outputs) -> String {
        hex(&outputs.to_bytes(match self {
            Self::Little => ByteOrder::Little,
            Self::Big => ByteOrder::Big,
        }))
    }

    fn number(self, bytes: &[u8]) -> u32 {
        let join = |sum, &byte: &u8| sum << 8 | u32::from(byte);
        match self {
            Self::Little => bytes.iter().rfold(0, join),
            Self::Big => bytes.iter().fold(0, join),
        }
    }

    fn inputs(self, image: &[u8]) -> Option<Report> {
        let image = image.get(..20)?;
        let [gross, net] = [0, 4].map(|at| Some(self.number(&image[at..at + 4]).cast_signed()));
        let [status, outputs, result] =
            [12, 16, 18].map(|at| Some(self.number(&image[at..at + 2]) as u16));
        Some(Report { gross, net, status, outputs, result })
    }
}

/// Modbus, in the framing that has this place in [`Modbus::all`].
#[derive(Debug)]
pub struct ModbusMaster<const FRAMING: usize>;

impl<const FRAMING: usize> Master for ModbusMaster<FRAMING> {
    type Engine = Modbus;
    const SAFE_WITHIN: Duration = Duration::from_millis(5010);

    fn new(_: &Bench, link: Link) -> (Self, Modbus) {
        (Self, Modbus::all(false, link)[FRAMING].clone())
    }

    fn connect(&mut self, _: &mut impl Line) {}

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        line.send(bytes(&format!("01 17 0000 000A 000A 0004 08 {}", Order::Big.outputs(outputs))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        let reply = match frame {
            [b':', text @ ..] => bytes(str::from_utf8(text).unwrap()),
            [0, _, _, _, _, _, reply @ ..] | reply => reply.into(),
        };
        // Exception 4 answers a save that has failed.
        let image =
            (!reply.starts_with(&[1, 0x97, 4])).then(|| reply.strip_prefix(&[1, 0x17, 20]))?;
        Order::Big.inputs(image.expect("no other exception"))
    }
}

/// CANopen.
#[derive(Debug)]
pub struct CanopenMaster;

impl Master for CanopenMaster {
    type Engine = Canopen;

    fn new(bench: &Bench, link: Link) -> (Self, Canopen) {
        (Self, Canopen::new(&bench.device, link).unwrap())
    }

    /// It starts the node only once that has confirmed that it watches the heartbeat.
    fn connect(&mut self, line: &mut impl Line) {
        let (watch, start) = canopen::START_UP.split_at(1);
        line.send_all(watch);
        if line.received().iter().any(|frame| frame.starts_with(&[5, 0x85, 0x60])) {
            line.send_all(start);
        }
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        line.send(bytes("0701 05"));
        line.send(bytes(&format!("0205 {}", Order::Little.outputs(outputs))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        let (&[pdo @ 1..=3, 0x85], data) = frame.split_first_chunk()? else { return None };
        let weight = Some(Order::Little.number(&data[..4]).cast_signed());
        let word = |at: usize| Some(Order::Little.number(data.get(at..at + 2)?) as u16);
        Some(match pdo {
            1 => Report { gross: weight, status: word(4), ..Report::default() },
            2 => Report { net: weight, status: word(4), outputs: word(6), ..Report::default() },
            _ => Report { result: word(4), ..Report::default() },
        })
    }
}

/// DeviceNet, with the parts of the inputs that have come in order.
#[derive(Debug)]
pub struct DevicenetMaster(Vec<u8>);

impl Master for DevicenetMaster {
    type Engine = Devicenet;
    const SAFE_WITHIN: Duration = Duration::from_millis(50);

    fn new(bench: &Bench, link: Link) -> (Self, Devicenet) {
        (Self(Vec::new()), Devicenet::new(&bench.device, link).unwrap())
    }

    fn connect(&mut self, line: &mut impl Line) {
        line.send_all(&["042E 02 4C 03 01 02", "042E 02 4C 03 01 01"]);
        line.send_all(devicenet::START_UP);
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        self.0.clear();
        line.send(bytes(&format!("042D {}", Order::Little.outputs(outputs))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        match (frame.strip_prefix(&[3, 0xC5])?.split_first()?, self.0.len()) {
            ((0, part), _) => self.0 = part.into(),
            ((0x41, part), 7) | ((0x82, part), 14) => self.0.extend(part),
            _ => self.0.clear(),
        }
        Order::Little.inputs(&self.0)
    }
}

/// EtherCAT, with the frames of its start-up.
#[derive(Debug)]
pub struct EthercatMaster(Vec<String>);

impl Master for EthercatMaster {
    type Engine = Ethercat;

    fn new(bench: &Bench, link: Link) -> (Self, Ethercat) {
        (Self(ethercat::start_up(&bench.device)), Ethercat::new(&bench.device, link).unwrap())
    }

    fn connect(&mut self, line: &mut impl Line) {
        line.send_all(&["02 0000 2001 1100"]);
        line.send_all(&self.0);
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        let outputs = Order::Little.outputs(outputs);
        line.send(bytes(&format!("0C 00000000 {outputs} {}", "00".repeat(20))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        let [_, _, 0x0C, .., 3, 0] = frame else { return None };
        Order::Little.inputs(&frame[20..])
    }
}

/// EtherNet/IP.
#[derive(Debug)]
pub struct Scanner {
    open: String,
    id: String,
    /// That of the inputs, which tells them from those for other scanners.
    input_id: Vec<u8>,
    sequence: u32,
}

impl Master for Scanner {
    type Engine = EthernetIp;
    const HAS_SEQUENCE: bool = true;
    const SAFE_WITHIN: Duration = Duration::from_millis(50);

    /// The adapter's ids wrap after a few connections.
    fn new(bench: &Bench, link: Link) -> (Self, EthernetIp) {
        let open = ethernet_ip::forward_open(&bench.device);
        let adapter = EthernetIp::new(&bench.device, link, u32::MAX - 10).unwrap();
        (Self { open, id: String::new(), input_id: Vec::new(), sequence: 0 }, adapter)
    }

    fn connect(&mut self, line: &mut impl Line) {
        let id = |bytes: &[u8]| format!("{:08X}", Order::Big.number(&bytes[..4]));
        line.ask("05");
        let handle = id(&line.ask(&ethernet_ip::register())[4..]);
        line.ask(&ethernet_ip::unconnected(&handle, ethernet_ip::FORWARD_CLOSE));
        let opened = line.ask(&ethernet_ip::unconnected(&handle, &self.open));
        self.id = id(&opened[44..]);
        self.input_id = opened[48..52].into();
        self.sequence = u32::MAX - 50;
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        self.sequence = self.sequence.wrapping_add(1);
        let (id, sequence) = (&self.id, self.sequence.swap_bytes());
        let data = format!("{:04X} 01000000 {}", sequence >> 16, Order::Little.outputs(outputs));
        line.send(bytes(&format!("02 0200 0280 0800 {id} {sequence:08X} B100 0000 {data}")));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        Order::Little.inputs(&frame[20..]).filter(|_| frame[6..10] == self.input_id)
    }
}

/// PROFINET.
#[derive(Debug)]
pub struct Controller {
    connect: String,
    /// With `DATA` and `COUNTER` to be replaced.
    cycle: String,
    calls: u32,
    counter: u16,
}

impl Master for Controller {
    type Engine = Profinet;
    const HAS_SEQUENCE: bool = true;
    const SAFE_WITHIN: Duration = Duration::from_millis(50);

    /// The number of its calls wraps after a few connections.
    fn new(bench: &Bench, link: Link) -> (Self, Profinet) {
        let connect = controller::connect(&bench.device);
        let cycle = controller::outputs(&bench.device, Some("DATA"), "COUNTER", "35");
        (
            Self { connect, cycle, calls: u32::MAX - 10, counter: 0 },
            Profinet::new(&bench.device, link).unwrap(),
        )
    }

    fn connect(&mut self, line: &mut impl Line) {
        let [release, end] =
            [controller::RELEASE, controller::PARAMETERS_END].map(controller::control);
        for (operation, blocks) in [(1, &release), (0, &self.connect), (4, &end)] {
            self.calls = self.calls.wrapping_add(1);
            line.send_all(&[controller::call(&format!("{:08X}", self.calls), operation, blocks)]);
        }
        for answer in line.received().iter().filter_map(|frame| controller::confirm(frame)) {
            line.send(answer);
        }
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        // It counts in steps of 31.25 µs.
        self.counter = self.counter.wrapping_add(320);
        let frame = self.cycle.replace("DATA", &Order::Big.outputs(outputs));
        line.send(bytes(&frame.replace("COUNTER", &format!("{:04X}", self.counter))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        let data = frame[16..].strip_prefix(&[0x88, 0x92, 0x80, 1])?;
        Order::Big.inputs(data).filter(|_| data[20] == 0x80)
    }
}

/// PROFIBUS.
#[derive(Debug)]
pub struct ProfibusMaster {
    start_up: Vec<String>,
    /// It changes once a request is answered, so one that was not is a retry.
    count_bit: bool,
    is_answered: bool,
}

impl Master for ProfibusMaster {
    type Engine = Profibus;

    fn new(bench: &Bench, link: Link) -> (Self, Profibus) {
        let slave = Profibus::new(&bench.device, link).unwrap();
        let start_up = profibus::start_up(&Host::new(slave.clone(), bench.clone()));
        (Self { start_up, count_bit: false, is_answered: false }, slave)
    }

    fn connect(&mut self, line: &mut impl Line) {
        line.send_all(&self.start_up);
        (self.count_bit, self.is_answered) = (false, false);
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        self.count_bit ^= std::mem::take(&mut self.is_answered);
        let control = if self.count_bit { "7D" } else { "5D" };
        line.send(bytes(&format!("05 02 {control} {}", Order::Big.outputs(outputs))));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        self.is_answered = true;
        Order::Big.inputs(frame.strip_prefix(&[0x68, 23, 23, 0x68, 2, 5, 8])?)
    }
}

/// POWERLINK.
#[derive(Debug)]
pub struct ManagingNode;

impl Master for ManagingNode {
    type Engine = Powerlink;
    /// If the cycle's length was lost on the wire, the device's own time-out has to stand in.
    const SAFE_WITHIN: Duration = Duration::from_millis(5010);

    fn new(bench: &Bench, link: Link) -> (Self, Powerlink) {
        (Self, Powerlink::new(&bench.device, link).unwrap())
    }

    fn connect(&mut self, line: &mut impl Line) {
        line.send_all(&["06 09 F0 04 28 00"]);
        line.send_all(powerlink::START_UP);
    }

    fn send(&mut self, line: &mut impl Line, outputs: Outputs) {
        line.send(bytes(powerlink::SOC));
        line.send(bytes(&format!(
            "03 09 F0 00 01 00 00 00 0800 {}",
            Order::Little.outputs(outputs)
        )));
    }

    fn read(&mut self, frame: &[u8]) -> Option<Report> {
        let [4, _, 9, _, flags, ..] = frame[14..] else { return None };
        Order::Little.inputs(&frame[24..]).filter(|_| flags & 1 == 1)
    }
}

//! The stack on the software controller, datagram by datagram and in virtual time.

mod controller;
mod mailbox;
mod states;

use std::task::Poll;

use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_device::{
    CyclicImage, Device, Emergency, Identity, Image, Link, WrongSize,
    dictionary::{Abort, DataType, Direction, Entry, Object, Objects, Place, Value},
};
use tarebus_ethercat::{Config, Sii, Software, State, SubDevice};

/// Two bytes of level to the master, and one for a valve from it.
#[derive(Default)]
struct Tank {
    level: u16,
    valve: u8,
    blob: Vec<u8>,
    limits: [u8; 3],
    writes: usize,
    hot: bool,
    is_done: bool,
}

impl Device for Tank {
    fn identity(&self) -> &Identity {
        &Identity::TEST
    }

    fn master_lost(&mut self, _: Link) {
        self.valve = 0;
    }

    fn emergencies(&self) -> &'static [Emergency] {
        const { &[Emergency::new(0x4210, 0x08)] }
    }

    fn errors(&self) -> u32 {
        self.hot.into()
    }
}

impl CyclicImage for Tank {
    fn field(
        &self,
        _: Image,
        direction: Direction,
        number: usize,
    ) -> Option<(&'static str, DataType)> {
        (number == 0).then_some(if direction == Direction::Transmit {
            ("Level", DataType::U16)
        } else {
            ("Valve", DataType::U8)
        })
    }

    fn read_inputs(&self, _: Link, _: Image, image: &mut [u8]) -> Result<(), WrongSize> {
        image.copy_from_slice(&self.level.to_le_bytes());
        Ok(())
    }

    fn write_outputs(&mut self, _: Link, _: Image, image: &[u8]) -> Result<(), WrongSize> {
        self.valve = image[0];
        Ok(())
    }
}

impl Objects for Tank {
    type Key = ();

    fn objects(&self) -> &'static [Object<()>] {
        const OBJECTS: &[Object<()>] = &[
            Object::variable(0x2000, Entry::parameter("Blob", DataType::Domain), ()),
            Object::array(0x2001, 3, Entry::output("Limit", DataType::U8).with_limits(0, 100), ()),
            Object::variable(0x2002, Entry::parameter("Slow", DataType::U8), ()),
        ];
        OBJECTS
    }

    fn get(&self, (): (), place: Place) -> Value<'_> {
        if place.address.index == 0x2000 {
            self.blob.as_slice().into()
        } else {
            self.limits[usize::from(place.element)].into()
        }
    }

    fn set(&mut self, (): (), place: Place, value: Value<'_>) -> Result<Progress, Abort> {
        self.writes += 1;
        match (place.address.index, value) {
            (_, Value::Bytes(bytes)) => self.blob = bytes.to_vec(),
            (0x2001, _) => self.limits[usize::from(place.element)] = value.integer()?,
            _ => return Ok(Progress::Pending(Ticket(0))),
        }
        Ok(Progress::Done)
    }

    fn outcome(&self, _: Ticket) -> Poll<Result<(), Abort>> {
        if self.is_done { Poll::Ready(Ok(())) } else { Poll::Pending }
    }
}

const APRD: u8 = 1;
const APWR: u8 = 2;
const LRW: u8 = 12;

struct Line {
    controller: Software,
    stack: SubDevice,
    tank: Tank,
    now: Instant,
}

fn hex(text: &str) -> Vec<u8> {
    let text = text.replace(' ', "");
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

impl Line {
    fn new() -> Self {
        let tank = Tank::default();
        let stack = SubDevice::new(Config::new().with_device_id(77), &tank).unwrap();
        let mut line = Self {
            controller: Software::new(Sii::new(&tank).unwrap()),
            stack,
            tank,
            now: Instant::ZERO,
        };
        line.wait(1);
        line
    }

    /// With its sync managers and FMMUs set up, and taken to `state`.
    fn up_to(state: State) -> Self {
        let mut line = Self::new();
        line.write(0x0800, "0010 8000 26 00 01 00  8010 8000 22 00 01 00  0011 0100 64 00 01 00  8012 0200 20 00 01 00");
        line.write(
            0x0600,
            "00000100 0100 00 07 0011 00 02 01 000000  01000100 0200 00 07 8012 00 01 01 000000",
        );
        for step in
            [State::PreOp, State::SafeOp, State::Op].into_iter().filter(|&step| step <= state)
        {
            assert_eq!(line.request(step as u8), (step as u8, 0));
        }
        line
    }

    fn wait(&mut self, millis: u32) -> &mut Self {
        for _ in 0..millis {
            self.now += Duration::from_millis(1);
            self.controller.poll(self.now);
            self.poll();
        }
        self
    }

    fn poll(&mut self) {
        let Ok(()) = self.stack.poll(self.now, &mut self.controller, &mut self.tank);
    }

    /// Returns the address, the data and the working counter as they come back.
    fn datagram(&mut self, command: u8, address: u32, data: &[u8]) -> (u32, Vec<u8>, u8) {
        let length = data.len() as u16;
        let mut frame = [
            &(0x1000 + 12 + length).to_le_bytes()[..],
            &[command, 0],
            &address.to_le_bytes(),
            &length.to_le_bytes(),
            &[0, 0],
            data,
            &[0, 0],
        ]
        .concat();
        self.controller.process(self.now, &mut frame).unwrap();
        self.poll();
        (
            u32::from_le_bytes(frame[4..8].try_into().unwrap()),
            frame[12..frame.len() - 2].to_vec(),
            frame[frame.len() - 2],
        )
    }

    fn read(&mut self, address: u16, length: usize) -> Option<Vec<u8>> {
        let (_, data, counter) = self.datagram(APRD, u32::from(address) << 16, &vec![0; length]);
        (counter == 1).then_some(data)
    }

    fn write(&mut self, address: u16, data: &str) -> &mut Self {
        assert_eq!(self.datagram(APWR, u32::from(address) << 16, &hex(data)).2, 1, "{address:04X}");
        self
    }

    /// The AL status and its code.
    fn status(&mut self) -> (u8, u8) {
        self.read(0x0130, 6).map(|status| (status[0], status[4])).unwrap()
    }

    fn request(&mut self, control: u8) -> (u8, u8) {
        self.write(0x0120, &format!("{control:02X}00")).status()
    }

    /// Returns the level and the working counter.
    fn cycle(&mut self, valve: u8) -> (u8, u8) {
        let (_, data, counter) = self.datagram(LRW, 0x0001_0000, &[valve, 0, 0]);
        (data[1], counter)
    }

    fn send(&mut self, kind_and_counter: u8, body: &[u8]) -> &mut Self {
        let mut message = [&[body.len() as u8, 0, 0, 0, 0, kind_and_counter], body].concat();
        message.resize(128, 0);
        assert_eq!(self.datagram(APWR, 0x1000_0000, &message).2, 1);
        self
    }

    /// The type and counter of the waiting message, and its body.
    fn fetch(&mut self) -> Option<(u8, Vec<u8>)> {
        self.read(0x1080, 128)
            .map(|message| (message[5], message[6..6 + usize::from(message[0])].to_vec()))
    }

    /// Checks the replies to CoE messages.
    fn converse(&mut self, exchanges: &[(&str, &str)]) -> &mut Self {
        for (request, reply) in exchanges {
            let got = self.send(3, &hex(request)).fetch().map(|(_, body)| body).unwrap_or_default();
            assert_eq!(format!("{got:02X?}"), format!("{:02X?}", hex(reply)), "{request}");
        }
        self
    }
}

//! A virtual CAN bus, `can0`, that clients join over TCP with the raw mode of socketcand's protocol.
//!
//! That protocol has no remote frames, so node guarding cannot be tried over it.

use std::{
    fmt::Write,
    io,
    time::{Duration, SystemTime},
};

use embedded_can::Frame as _;
use tarebus_canopen::{Application, Config, Frame};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::{broadcast, mpsc},
    time::{Instant, sleep_until},
};

use super::{BusInfo, CanPort, Canopen, Incoming};
use crate::{
    Runner,
    ports::tcp::{self, Activity},
};

const INFO: BusInfo = BusInfo { id: "socketcand", ..super::INFO };
const BUS_NAME: &str = "can0";
/// A client that falls further behind than this many frames skips to the newest.
const BACKLOG: usize = 512;
const LONGEST_COMMAND: usize = 256;
/// python-can wants the last `< ok >` alone in one read. Frames wait for this long after it, or
/// until the client sends again.
const HOLD: Duration = Duration::from_millis(200);

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves CANopen on a virtual bus `can0`, which socketcand clients reach at `address`.
    /// This needs no CAN hardware, no kernel support and no privileges.
    pub fn socketcand(self, address: impl ToString, config: impl Into<Config>) -> Self {
        let (address, config) = (address.to_string(), config.into());
        self.step(move |running| {
            let (listener, bound) = tcp::listen("socketcand", &address)?;
            // The first such bus has the state file `canopen-socketcand0`.
            let earlier = running.endpoints().iter().filter(|it| it.bus == INFO.id).count();
            let name = format!("socketcand{earlier}");
            let (to_node, from_clients) = mpsc::channel(64);
            let wire = broadcast::Sender::new(BACKLOG);
            let port = Virtual { wire: wire.clone(), from_clients };
            let host = running.add_tcp_bus(INFO, bound)?;
            running.start_engine(host, |host| Canopen::new(host, port, name, config))?;

            let mut number = NODE;
            running.tasks.spawn(tcp::accept(
                listener,
                tcp::Admission::of(running),
                move |stream, activity| {
                    number += 1;
                    Client {
                        number,
                        wire: wire.clone(),
                        to_node: to_node.clone(),
                        opened: false,
                        frames: None,
                    }
                    .serve(stream, activity)
                },
            ));
            Ok(())
        })
    }
}

/// The sender number of the node. Clients are numbered from 1.
const NODE: u64 = 0;

#[derive(Clone, Copy, Debug)]
struct Message {
    sender: u64,
    at: SystemTime,
    id: u32,
    extended: bool,
    length: usize,
    data: [u8; 8],
}

impl Message {
    fn new(sender: u64, id: u32, extended: bool, bytes: &[u8]) -> Option<Self> {
        let mut data = [0; 8];
        data.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self { sender, at: SystemTime::now(), id, extended, length: bytes.len(), data })
    }

    /// From what follows `send`: identifier, length and bytes, all hexadecimal.
    fn parse<'a>(sender: u64, mut words: impl Iterator<Item = &'a str>) -> Option<Self> {
        let id_text = words.next()?;
        let id = u32::from_str_radix(id_text, 16).ok().filter(|&id| id < 1 << 29)?;
        let length: usize = words.next()?.parse().ok()?;
        let bytes: heapless::Vec<u8, 9> =
            words.take(9).map(|byte| u8::from_str_radix(byte, 16).ok()).collect::<Option<_>>()?;
        Self::new(sender, id, id_text.len() == 8 || id > 0x7FF, &bytes)
            .filter(|_| bytes.len() == length)
    }

    fn write(&self, text: &mut String) -> std::fmt::Result {
        let time = self.at.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let digits = if self.extended { 8 } else { 3 };
        write!(
            text,
            "< frame {:0digits$X} {}.{:06} ",
            self.id,
            time.as_secs(),
            time.subsec_micros()
        )?;
        self.data[..self.length].iter().try_for_each(|byte| write!(text, "{byte:02X}"))?;
        text.write_str(" >")
    }
}

struct Virtual {
    wire: broadcast::Sender<Message>,
    from_clients: mpsc::Receiver<Frame>,
}

impl CanPort for Virtual {
    async fn receive(&mut self) -> Incoming<Frame> {
        match self.from_clients.recv().await {
            Some(frame) => Incoming::Frame(frame),
            None => std::future::pending().await,
        }
    }

    fn send(&mut self, frame: &Frame) -> bool {
        // With no client, nobody hears it.
        Message::new(NODE, frame.can_id().into(), false, frame.data())
            .map(|message| self.wire.send(message));
        true
    }
}

struct Client {
    number: u64,
    wire: broadcast::Sender<Message>,
    to_node: mpsc::Sender<Frame>,
    opened: bool,
    /// In raw mode: the bus, and from when its frames may be passed on.
    frames: Option<(broadcast::Receiver<Message>, Instant)>,
}

impl Client {
    async fn serve(mut self, mut stream: TcpStream, activity: Activity) -> io::Result<()> {
        let (mut input, mut filled) = ([0; LONGEST_COMMAND], 0);
        let mut output = String::from("< hi >");
        loop {
            stream.write_all(output.as_bytes()).await?;
            output.clear();
            if filled == LONGEST_COMMAND {
                return Err(io::ErrorKind::InvalidData.into());
            }
            let count = tokio::select! {
                count = stream.read(&mut input[filled..]) => count?,
                message = self.next_message() => {
                    message.write(&mut output).map_err(io::Error::other)?;
                    continue;
                }
            };
            if count == 0 {
                return Ok(());
            }
            activity.note();
            filled += count;
            while let Some(end) = input[..filled].iter().position(|&byte| byte == b'>') {
                output += self.execute(str::from_utf8(&input[..end]).unwrap_or_default()).await;
                input.copy_within(end + 1..filled, 0);
                filled -= end + 1;
            }
        }
    }

    async fn next_message(&mut self) -> Message {
        let Some((frames, from)) = &mut self.frames else { return std::future::pending().await };
        if *from > Instant::now() {
            sleep_until(*from).await;
        }
        loop {
            match frames.recv().await {
                Ok(message) if message.sender != self.number => return message,
                Ok(_) => {}
                Err(_) => *frames = frames.resubscribe(),
            }
        }
    }

    /// Carries out a command, and returns its answer.
    async fn execute(&mut self, command: &str) -> &'static str {
        if let Some((_, from)) = &mut self.frames {
            *from = Instant::now();
        }
        let mut words = command.trim_start().trim_start_matches('<').split_ascii_whitespace();
        match (words.next(), self.opened) {
            (Some("echo"), _) => "< echo >",
            (Some("open"), false) => {
                self.opened = words.next() == Some(BUS_NAME);
                if self.opened {
                    "< ok >"
                } else {
                    "< error could not open bus: the only one is can0 >"
                }
            }
            (Some("rawmode"), true) => {
                self.frames = Some((self.wire.subscribe(), Instant::now() + HOLD));
                "< ok >"
            }
            (Some("send"), true) => {
                let Some(message) = Message::parse(self.number, words) else {
                    return "< error malformed frame >";
                };
                self.wire.send(message).ok();
                let frame = Frame::data_frame(message.id as u16, &message.data[..message.length]);
                if let Some(frame) = frame.filter(|_| !message.extended) {
                    self.to_node.send(frame).await.ok();
                }
                ""
            }
            _ => "< error unknown command >",
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{
        collection::vec,
        prelude::*,
        sample::select,
        test_runner::{RngSeed, TestRunner},
    };

    use super::*;

    /// `PROPTEST_CASES` makes it longer.
    #[test]
    fn any_commands_get_whole_answers_and_the_node_gets_only_frames_that_were_sent() {
        let starts =
            ["< open can0", "< rawmode", "< send", "< send 601", "< send 7FF 1", "< echo", ""];
        let words =
            ["0", "1", "8", "9", "FF", "100", "800", "1FFFFFFF", "20000000", "-1", "+1", "é", "<"];
        let commands = vec((select(starts.to_vec()), vec(select(words.to_vec()), 0..11)), 1..6);
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let (rng_seed, failure_persistence) = (RngSeed::Fixed(1), None);
        let config = ProptestConfig { rng_seed, failure_persistence, ..Default::default() };
        let outcome = TestRunner::new(config).run(&commands, |commands| {
            let ((to_node, mut node), (wire, mut heard)) =
                (mpsc::channel(1), broadcast::channel(1));
            let mut client = Client { number: 1, wire, to_node, opened: false, frames: None };
            for (start, words) in commands {
                let answer =
                    runtime.block_on(client.execute(&format!("{start} {}", words.join(" "))));
                let (message, frame) = (heard.try_recv().ok(), node.try_recv().ok());
                prop_assert_eq!(message.is_some(), answer.is_empty());
                prop_assert!(client.opened || message.is_none());
                let short = message.as_ref().filter(|it| !it.extended);
                prop_assert_eq!(
                    frame.as_ref().map(|it| (it.can_id().into(), it.data())),
                    short.map(|it| (it.id, &it.data[..it.length]))
                );
                prop_assert!(message.is_none_or(|it| it.write(&mut String::new()).is_ok()));
            }
            Ok(())
        });
        outcome.unwrap();
    }
}

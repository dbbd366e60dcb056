//! A PROFIBUS DP slave on a serial port.

use std::{fmt::Display, io};

use tarebus_base::Instant;
use tarebus_device::{Bus, CyclicImage, Image, Link, Parity};
use tarebus_profibus::{Config, Slave, State};

use super::{
    engine::{Engine, Wake},
    host::{BusInfo, Host},
};
use crate::{
    Error, Runner, SerialPort,
    ports::serial::{self, Stream},
    runtime::monitor::{EXCHANGING, Monitor, Unit},
};

const INFO: BusInfo = BusInfo {
    id: "profibus",
    name: "PROFIBUS",
    session: Link::CYCLIC,
    image: Bus::Profibus,
    unit: Unit::Bytes,
};

impl<D: CyclicImage + Send + 'static> Runner<D> {
    /// Serves PROFIBUS DP on a serial port, whose character format it sets.
    pub fn profibus(self, port: SerialPort, config: Config) -> Self {
        self.engine(INFO, port.name(), move |host| {
            let baud = config.bit_rate().bits_per_second();
            if config.bit_rates().all(|(rate, _)| rate != config.bit_rate()) {
                let cause = format!("it cannot answer in time at {baud} bit/s");
                return Err(Error::config(host.cannot_serve(), cause)
                    .remedy("choose a slower rate, or promise a shorter response time"));
            }
            // A pty refuses to have a parity.
            let parity = if port.is_pty() { Parity::None } else { Parity::Even };
            let port = port.with_parity(parity).with_seven_bits(false).with_two_stop_bits(false);
            let slave = host.build(|device| Slave::new(config.with_link(host.session), device))?;
            let stream = Some(port.open(baud)?);
            Ok(Profibus { slave, port, baud, stream, input: [0; _], unread: 0, reply: Vec::new() })
        })
    }
}

struct Profibus {
    slave: Slave,
    port: SerialPort,
    baud: u32,
    /// `None` while the port is lost.
    stream: Option<Stream>,
    input: [u8; 512],
    /// How many bytes of `input` the slave has not seen yet.
    unread: usize,
    reply: Vec<u8>,
}

impl<D: CyclicImage + Send> Engine<D> for Profibus {
    const OWN_THREAD: bool = true;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        // A reply that the port has not taken by the next deadline is too late.
        self.reply.clear();
        if self.stream.is_none() {
            return Wake::at(Instant::NEVER);
        }
        let input = &self.input[..std::mem::take(&mut self.unread)];
        host.device.request(|device, now| {
            self.slave.receive(now, input, device);
            self.reply.extend(self.slave.poll(now, device).unwrap_or_default());
        });
        Wake::at(self.slave.poll_at())
    }

    async fn receive(&mut self, host: &Host<D>) {
        let Some(stream) = &self.stream else {
            self.stream = Some(self.port.wait_until_back(self.baud).await);
            return;
        };
        match write_then_read(stream, &self.reply, &mut self.input, &host.monitor).await {
            Ok(length @ 1..) => self.unread = length,
            ended => {
                self.stream = None;
                host.device.update(|device| self.slave.stop(device));
                self.port.log_loss(ended.map(drop));
            }
        }
    }

    fn state(&self) -> &'static str {
        match self.slave.state() {
            _ if self.stream.is_none() => serial::LOST,
            State::Exchanging => EXCHANGING,
            State::Clear => "connected, but the master is in clear mode",
            State::WaitingForConfiguration => "waiting for the master's choice of modules",
            _ => "no master has set it up: check the address and the bit rate",
        }
    }

    fn image(&self) -> Option<Image> {
        Some(self.slave.image().unwrap_or(Image::new(INFO.image).with_modules([])))
    }

    fn take_refusal(&mut self) -> Option<impl Display> {
        self.slave.take_refusal()
    }
}

/// The write is part of the wait, so that a port which takes nothing cannot stop the watchdog.
async fn write_then_read(
    stream: &Stream,
    reply: &[u8],
    input: &mut [u8],
    monitor: &Monitor,
) -> io::Result<usize> {
    if !reply.is_empty() {
        stream.write_all(reply).await?;
        monitor.sent(reply.len());
    }
    stream.read(input).await.inspect(|&length| monitor.received(length))
}

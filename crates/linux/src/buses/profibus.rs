//! A PROFIBUS DP slave on a serial port.

use std::io;

use tarebus_device::{Bus, CyclicImage, Image, Link, Parity};
use tarebus_profibus::{Config, Slave, State};

use crate::{
    Error, Handle, Runner, SerialPort,
    buses::cyclic::Timer,
    ports::serial::Stream,
    runtime::monitor::{EXCHANGING, Monitor},
};

impl<D: CyclicImage + Send + 'static> Runner<D> {
    /// Serves PROFIBUS DP on a serial port, whose character format it sets.
    pub fn profibus(self, port: SerialPort, config: Config) -> Self {
        self.step(move |running| {
            let what = format!("cannot serve PROFIBUS on {}", port.name());
            let baud = config.bit_rate().bits_per_second();
            if config.bit_rates().all(|(rate, _)| rate != config.bit_rate()) {
                return Err(Error::config(
                    what,
                    format!("it cannot answer in time at {baud} bit/s"),
                )
                .remedy("choose a slower rate, or promise a shorter response time"));
            }
            // A pty refuses to have a parity.
            let parity = if port.is_pty() { Parity::None } else { Parity::Even };
            let port = port.with_parity(parity).with_seven_bits(false).with_two_stop_bits(false);
            running.spawn_apart("profibus", |running, timer| {
                let (link, monitor) = running.add(Link::CYCLIC, "profibus", port.name(), None)?;
                let device = running.handle();
                let slave = device.read(|device| Slave::new(config.with_link(link), device));
                let mut slave = slave.map_err(|cause| Error::config(what, cause))?;
                let mut stream = port.open(baud)?;
                Ok(async move {
                    loop {
                        let ended = serve(stream, &mut slave, &device, &monitor, &timer).await;
                        device.update(|device| slave.stop(device));
                        stream = port.reopen(ended, baud, &monitor).await;
                    }
                })
            })
        })
    }
}

/// Answers until the port is lost.
async fn serve(
    stream: Stream,
    slave: &mut Slave,
    device: &Handle<impl CyclicImage>,
    monitor: &Monitor,
    timer: &Timer,
) -> io::Result<()> {
    let (mut buffer, mut length, mut reply) = ([0; 512], 0, Vec::new());
    loop {
        device.request(|device, now| {
            slave.receive(now, &buffer[..length], device);
            reply.extend(slave.poll(now, device).unwrap_or_default());
        });
        if !reply.is_empty() {
            // A port that takes nothing must not keep the watchdog from running.
            tokio::select! {
                biased;
                written = stream.write_all(&reply) => written.map(|()| monitor.sent(reply.len()))?,
                () = timer.until(device, slave.poll_at()) => {}
            }
            reply.clear();
        }
        slave.take_refusal().into_iter().for_each(|refusal| monitor.warn(refusal));
        monitor.show(
            slave.image().unwrap_or(Image::new(Bus::Profibus).with_modules([])),
            match slave.state() {
                State::Exchanging => EXCHANGING,
                State::Clear => "connected, but the master is in clear mode",
                State::WaitingForConfiguration => "waiting for the master's choice of modules",
                _ => "no master has set it up: check the address and the bit rate",
            },
        );
        length = tokio::select! {
            biased;
            read = stream.read(&mut buffer) => match read? {
                0 => return Ok(()),
                length => length,
            },
            () = timer.until(device, slave.poll_at()) => 0,
        };
        monitor.received(length);
    }
}

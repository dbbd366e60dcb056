//! Modbus RTU and ASCII on a serial port.

use std::{io, time::Duration};

use tarebus_device::PortFormat;
use tarebus_modbus::{Ascii, Line, Registers, Rtu, Server};

use super::{BusInfo, Host, Listening, converse, info, require_modbus};
use crate::{Error, Handle, Runner, SerialPort, ports::serial::Stream, runtime::monitor::Monitor};

/// The longest reply to a write, which is one in ASCII.
const REPLY_CHARACTERS: u32 = 17;

impl<D: Registers + Send + 'static> Runner<D> {
    /// Serves Modbus RTU on a serial port.
    pub fn modbus_rtu(self, port: SerialPort, line: Line) -> Self {
        self.modbus_serial(info("modbus-rtu", "Modbus RTU"), port, line, Rtu::new)
    }

    /// Serves Modbus ASCII on a serial port.
    pub fn modbus_ascii(self, port: SerialPort, line: Line) -> Self {
        self.modbus_serial(info("modbus-ascii", "Modbus ASCII"), port, line, Ascii::new)
    }

    fn modbus_serial<S: Server + Send + 'static>(
        self,
        info: BusInfo,
        port: SerialPort,
        line: Line,
        server: fn(Line) -> S,
    ) -> Self {
        self.step(move |running| -> Result<(), Error> {
            require_modbus(&running.device)?;
            let mut stream = port.open(line.baud())?;
            let Host { device, session, monitor, .. } = running.add_bus(info, port.name())?;
            let line = line.with_link(session);
            running.tasks.spawn(async move {
                loop {
                    let ended = serve(stream, &port, line, server, &device, &monitor).await;
                    stream = port.reopen(ended, line.baud(), &monitor).await;
                }
            });
            Ok(())
        })
    }
}

impl super::Transport for &mut Stream {}

/// Answers in the format that masters have set, until the port is lost.
async fn serve<D: Registers, S: Server>(
    mut stream: Stream,
    configured: &SerialPort,
    line: Line,
    server: fn(Line) -> S,
    device: &Handle<D>,
    monitor: &Monitor,
) -> io::Result<()> {
    let mut in_use = PortFormat::default();
    loop {
        let format = device.read(D::port_format);
        let line = line.with_baud(format.baud.unwrap_or(line.baud()));
        if std::mem::replace(&mut in_use, format) != format {
            let mut port = configured.clone();
            if let Some(parity) = format.parity {
                port = port.with_parity(parity);
            }
            if let Some(two_stop_bits) = format.two_stop_bits {
                port = port.with_two_stop_bits(two_stop_bits);
            }
            tracing::info!("a master has set {} to {format:?}", port.name());
            let changed = port.configure(stream.get_configuration()?, line.baud());
            if let Err(error) = changed.and_then(|settings| stream.set_configuration(&settings)) {
                tracing::error!("{} does not take that format: {error}", port.name());
            }
        }
        let is_over = |device: &D| device.port_format() != format;
        converse(
            &mut stream,
            &mut server(line),
            &mut device.clone(),
            monitor,
            None,
            Listening::Until(&is_over),
        )
        .await?;
        if !device.read(is_over) {
            return Ok(());
        }
        // The reply to the write that has changed the format is still sent in the old format.
        tokio::time::sleep(
            Duration::from_secs((REPLY_CHARACTERS * u32::from(configured.bits())).into())
                / line.baud(),
        )
        .await;
    }
}

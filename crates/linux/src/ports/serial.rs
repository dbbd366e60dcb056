//! A serial port that is opened again whenever it has gone.

use std::{io, path::PathBuf, time::Duration};

use serial2_tokio as serial;
pub(crate) use serial2_tokio::SerialPort as Stream;
use tarebus_device::Parity;

use crate::{
    Error,
    runtime::monitor::{Monitor, SERVING},
};

/// The state of a bus whose port has gone.
pub(crate) const LOST: &str = "the port is lost";
const RETRY: Duration = Duration::from_millis(250);

/// A serial port and its character format: eight data bits, no parity and one stop bit unless set.
#[derive(Clone, Debug)]
pub struct SerialPort {
    path: PathBuf,
    parity: Parity,
    seven_bits: bool,
    two_stop_bits: bool,
    rs485: bool,
}

impl SerialPort {
    /// The port at `path`. With a name under `/dev/serial/by-id`, an adapter that was pulled is
    /// found again.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            parity: Parity::None,
            seven_bits: false,
            two_stop_bits: false,
            rs485: false,
        }
    }

    /// Sets the parity.
    #[must_use]
    pub fn with_parity(self, parity: Parity) -> Self {
        Self { parity, ..self }
    }

    /// Uses seven data bits, as Modbus ASCII often does.
    #[must_use]
    pub fn with_seven_bits(self, seven_bits: bool) -> Self {
        Self { seven_bits, ..self }
    }

    /// Uses two stop bits.
    #[must_use]
    pub fn with_two_stop_bits(self, two_stop_bits: bool) -> Self {
        Self { two_stop_bits, ..self }
    }

    /// Has the kernel raise RTS while it sends, to turn an RS-485 transceiver round. USB adapters do
    /// that themselves. Without this the port keeps the mode that it has.
    #[must_use]
    pub fn with_rs485(self, rs485: bool) -> Self {
        Self { rs485, ..self }
    }

    pub(crate) fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// Whether it is a pseudo-terminal. Linux gives those the major numbers 136 to 143.
    pub(crate) fn is_pty(&self) -> bool {
        use std::os::unix::fs::MetadataExt;
        self.path.metadata().is_ok_and(|it| (136..=143).contains(&(it.rdev() >> 8 & 0xFFF)))
    }

    /// The bits of one character, including its start and stop bits.
    pub(crate) fn bits(&self) -> u8 {
        10 + u8::from(self.parity != Parity::None) + u8::from(self.two_stop_bits)
            - u8::from(self.seven_bits)
    }

    pub(crate) fn configure(
        &self,
        mut settings: serial::Settings,
        baud: u32,
    ) -> io::Result<serial::Settings> {
        use serial::{CharSize, StopBits};
        settings.set_raw();
        settings.set_baud_rate(baud)?;
        settings.set_char_size(if self.seven_bits { CharSize::Bits7 } else { CharSize::Bits8 });
        settings.set_stop_bits(if self.two_stop_bits { StopBits::Two } else { StopBits::One });
        settings.set_parity(match self.parity {
            Parity::None => serial::Parity::None,
            Parity::Even => serial::Parity::Even,
            Parity::Odd => serial::Parity::Odd,
        });
        // Without this the kernel sends parity, but takes a character whose parity is wrong.
        if self.parity != Parity::None {
            settings.as_termios_mut().c_iflag |= rustix::termios::InputModes::INPCK.bits();
        }
        Ok(settings)
    }

    fn try_open(&self, baud: u32) -> io::Result<Stream> {
        let port = Stream::open(&self.path, |settings| self.configure(settings, baud))?;
        if self.rs485 {
            port.set_rs4xx_mode(serial::rs4xx::Rs485Config::new()).map_err(|cause| {
                io::Error::new(io::ErrorKind::Unsupported, format!("no RS-485 mode: {cause}"))
            })?;
        }
        // A command that arrived before the port was opened must not run.
        port.discard_input_buffer()?;
        Ok(port)
    }

    pub(crate) fn open(&self, baud: u32) -> Result<Stream, Error> {
        self.try_open(baud).map_err(|cause| {
            let remedy = match cause.kind() {
                io::ErrorKind::NotFound => "check the name with `ls /dev/serial/by-id /dev/tty*`",
                io::ErrorKind::PermissionDenied => {
                    "add this user to the port's group, usually dialout"
                }
                io::ErrorKind::Unsupported if self.rs485 => {
                    "leave that mode out if the adapter turns the line round itself"
                }
                _ => "check that it is a serial port, and has this baud rate and character format",
            };
            Error::io(format!("cannot open the serial port {}", self.name()), cause).remedy(remedy)
        })
    }

    /// Logs why the port was lost. `Ok` means that its input has ended.
    pub(crate) fn log_loss(&self, ended: io::Result<()>) {
        let cause = ended.map_or_else(|error| error.to_string(), |()| "it hung up".into());
        tracing::warn!("lost the serial port {}: {cause}", self.name());
    }

    /// Waits until a lost port can be opened again. This is safe to cancel.
    pub(crate) async fn wait_until_back(&self, baud: u32) -> Stream {
        loop {
            tokio::time::sleep(RETRY).await;
            if let Ok(stream) = self.try_open(baud) {
                tracing::info!("the serial port {} is back", self.name());
                return stream;
            }
        }
    }

    /// Reports that the port is lost, and waits until it can be opened again.
    pub(crate) async fn reopen(
        &self,
        ended: io::Result<()>,
        baud: u32,
        monitor: &Monitor,
    ) -> Stream {
        monitor.report().state = LOST;
        self.log_loss(ended);
        let stream = self.wait_until_back(baud).await;
        monitor.report().state = SERVING;
        stream
    }
}

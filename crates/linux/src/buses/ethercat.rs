//! An EtherCAT stack on a software controller in a [`line`], or on a chip.

mod line;

use std::{fmt::Display, path::PathBuf, thread, time::Duration};

pub use line::EthercatLine;
use linux_embedded_hal::{
    SpidevDevice,
    spidev::{SpiModeFlags, SpidevOptions},
};
use tarebus_device::{Bus, Image, Link};
use tarebus_ethercat::{
    Application, Config, Controller, Lan9252, Lan9252Error, Sii, State, SubDevice,
};

use crate::{Error, ErrorKind, Handle, Runner, Running, runtime::monitor::Monitor};

/// How often a chip is asked for news, and how often one that has failed.
const POLL: Duration = Duration::from_micros(250);
const RETRY: Duration = Duration::from_millis(250);
const SPI_HERTZ: u32 = 10_000_000;

/// A stack with its device.
struct Stack<D> {
    stack: SubDevice,
    device: Handle<D>,
    place: String,
    monitor: Monitor,
}

impl<D: Application> Stack<D> {
    fn new(running: &mut Running<D>, place: String, config: Config) -> Result<Self, Error> {
        let (link, monitor) = running.add(Link::CYCLIC, "ethercat", place.clone(), None)?;
        let (config, monitor) = (config.with_link(link), monitor.counting_frames());
        monitor.report().image = Image::new(Bus::Ethercat);
        let device = running.handle();
        let stack = device
            .read(|device| SubDevice::new(config, device))
            .map_err(|cause| Error::config("cannot serve EtherCAT", cause))?;
        Ok(Self { stack, device, place, monitor })
    }

    fn poll<C: Controller>(&mut self, controller: &mut C) -> Result<(), C::Error> {
        let result = self.device.request(|device, now| self.stack.poll(now, controller, device));
        self.stack.take_refusal().into_iter().for_each(|refusal| self.monitor.warn(refusal));
        self.monitor.report().state = match self.stack.state() {
            _ if result.is_err() => "the controller has failed",
            State::Op => "OP",
            State::SafeOp => "SAFE-OP: the master's outputs do not act",
            State::PreOp => "PRE-OP: no process data",
            _ => "INIT: no master has set it up",
        };
        result
    }
}

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves EtherCAT with a software controller, which takes the next place in `line`.
    pub fn ethercat(self, line: &EthercatLine, config: Config) -> Self {
        let line = line.clone();
        self.step(move |running| {
            let mut stack = Stack::new(running, line.interface().into(), config)?;
            let eeprom = stack
                .device
                .read(Sii::new)
                .map_err(|cause| Error::config("cannot serve EtherCAT", cause))?;
            let alive = running.threads.alive();
            let witness = stack.device.alarm().witness("the thread of its EtherCAT line");
            line.add(eeprom, stack.monitor.clone(), move |controller| {
                let _held = &witness;
                alive.holds() && stack.poll(controller).is_ok()
            });
            Ok(())
        })
    }

    /// Serves EtherCAT with a LAN9252 on a spidev device, such as `/dev/spidev0.0`.
    pub fn ethercat_lan9252(self, path: impl Into<PathBuf>, config: Config) -> Self {
        let path = path.into();
        self.step(move |running| {
            let what = format!("cannot use the LAN9252 on {}", path.display());
            let remedy = "name a spidev device that this user may open";
            let mut spi = SpidevDevice::open(&path).map_err(|cause| {
                Error::new(ErrorKind::of_io(cause.inner()), &what, cause).remedy(remedy)
            })?;
            let options = SpidevOptions::new()
                .bits_per_word(8)
                .max_speed_hz(SPI_HERTZ)
                .mode(SpiModeFlags::SPI_MODE_0)
                .build();
            spi.configure(&options).map_err(|cause| Error::io(&what, cause).remedy(remedy))?;
            let mut chip = Lan9252::new(spi);
            chip.probe().map_err(|cause| {
                let kind = match cause {
                    Lan9252Error::Absent => ErrorKind::NotFound,
                    _ => ErrorKind::Other,
                };
                Error::new(kind, what, cause.to_string())
            })?;
            drive(Stack::new(running, path.display().to_string(), config)?, chip, running)
        })
    }

    /// Serves EtherCAT with any controller, which a thread of its own polls 4,000 times a second.
    /// The other buses wait while it is accessed.
    pub fn ethercat_controller(
        self,
        controller: impl Controller<Error: Display> + Send + 'static,
        config: Config,
    ) -> Self {
        self.step(move |running| {
            drive(Stack::new(running, "controller".into(), config)?, controller, running)
        })
    }
}

fn drive<D: Application + Send + 'static>(
    mut stack: Stack<D>,
    mut controller: impl Controller<Error: Display> + Send + 'static,
    running: &mut Running<D>,
) -> Result<(), Error> {
    let mut failing = false;
    running.threads.spawn("ethercat", move |alive| {
        while alive.holds() {
            let error = stack.poll(&mut controller).err();
            match (std::mem::replace(&mut failing, error.is_some()), error) {
                (false, Some(error)) => tracing::error!("{}: {error}", stack.place),
                (true, None) => {
                    tracing::info!("{}: the EtherCAT controller works again", stack.place)
                }
                _ => {}
            }
            thread::sleep(if failing { RETRY } else { POLL });
        }
        stack.device.poll(|device, _| stack.stack.stop(&mut controller, device)).ok();
    })
}

//! An EtherCAT stack on a software controller in a [`EthercatLine`], or on a chip.

mod line;

use std::{fmt::Display, path::PathBuf, thread, time::Duration};

pub use line::EthercatLine;
use linux_embedded_hal::{
    SpidevDevice,
    spidev::{SpiModeFlags, SpidevOptions},
};
use tarebus_device::{Bus, Link};
use tarebus_ethercat::{
    Application, Config, Controller, Lan9252, Lan9252Error, Sii, State, SubDevice,
};

use super::host::{BusInfo, Host};
use crate::{Error, ErrorKind, Runner, Running, runtime::monitor::Unit};

const INFO: BusInfo = BusInfo {
    id: "ethercat",
    name: "EtherCAT",
    session: Link::CYCLIC,
    image: Bus::Ethercat,
    unit: Unit::Frames,
};
/// How often a chip is polled.
const POLL: Duration = Duration::from_micros(250);
/// How often a chip that has failed is tried again.
const RETRY: Duration = Duration::from_millis(250);
const SPI_HERTZ: u32 = 10_000_000;

/// A stack with its device. It is polled by the thread of its controller, and waits for no port, so
/// it is no [`Engine`](super::engine::Engine).
struct Stack<D> {
    stack: SubDevice,
    host: Host<D>,
}

impl<D: Application> Stack<D> {
    fn new(running: &mut Running<D>, place: String, config: Config) -> Result<Self, Error> {
        let host = running.add_bus(INFO, place)?;
        let stack = host.build(|device| SubDevice::new(config.with_link(host.session), device))?;
        Ok(Self { stack, host })
    }

    fn poll<C: Controller>(&mut self, controller: &mut C) -> Result<(), C::Error> {
        let Host { device, monitor, .. } = &self.host;
        let result = device.request(|device, now| self.stack.poll(now, controller, device));
        if let Some(refusal) = self.stack.take_refusal() {
            monitor.warn(refusal);
        }
        monitor.report().state = match self.stack.state() {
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
            let eeprom = stack.host.build(Sii::new)?;
            let alive = running.threads.alive();
            let guard = stack.host.device.alarm().guard("the thread of its EtherCAT line");
            line.add(eeprom, stack.host.monitor.clone(), move |controller| {
                let _held = &guard;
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
                (false, Some(error)) => tracing::error!("{}: {error}", stack.host.place),
                (true, None) => {
                    tracing::info!("{}: the EtherCAT controller works again", stack.host.place)
                }
                _ => {}
            }
            thread::sleep(if failing { RETRY } else { POLL });
        }
        stack.host.device.poll(|device, _| stack.stack.stop(&mut controller, device)).ok();
    })
}

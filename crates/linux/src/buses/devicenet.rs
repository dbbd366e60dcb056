//! A DeviceNet slave on a SocketCAN interface.

use std::fmt::Display;

use socketcan::CanFrame;
use tarebus_cip::{
    Application,
    devicenet::{BitRate, BusEvent, Config, Slave, State},
};
use tarebus_device::{Bus, Link};

use super::{
    engine::{Engine, Wake},
    host::{BusInfo, Host},
};
use crate::{
    Error, Runner,
    ports::can::{self, Incoming, Interface},
    runtime::monitor::{EXCHANGING, Unit},
};

const INFO: BusInfo = BusInfo {
    id: "devicenet",
    name: "DeviceNet",
    session: Link::CYCLIC,
    image: Bus::DeviceNet,
    unit: Unit::Frames,
};
const DUPLICATE: &str =
    "another node has this MAC id: change one of them, and start this one again";

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves DeviceNet on a SocketCAN interface, such as `can0`.
    ///
    /// Set the bit rate with `ip link`. Without CAP_NET_ADMIN, also give the interface `restart-ms`.
    pub fn devicenet(self, interface: impl ToString, config: impl Into<Config>) -> Self {
        let config = config.into();
        self.engine(INFO, interface.to_string(), move |host| {
            let port = Interface::open(host.place.clone())?;
            let mut config = config.with_link(host.session);
            if let Some(rate) = port.bit_rate() {
                config = config.with_bit_rate(BitRate::new(rate).ok_or_else(|| {
                    Error::config(host.cannot_serve(), format!("it runs at {rate} bit/s"))
                        .remedy("set 125000, 250000 or 500000 with `ip link`")
                })?);
            }
            let slave = host.build(|device| Slave::new(config, device))?;
            Ok(DeviceNet { slave, port, unsent: None, was_duplicate: false })
        })
    }
}

struct DeviceNet {
    slave: Slave,
    port: Interface,
    /// A frame for which the transmit queue had no room.
    unsent: Option<CanFrame>,
    was_duplicate: bool,
}

impl<D: Application + Send> Engine<D> for DeviceNet {
    const OWN_THREAD: bool = false;

    fn poll(&mut self, host: &Host<D>) -> Wake {
        let Self { slave, port, unsent, was_duplicate } = self;
        port.filter(|| slave.identifiers());
        let deadline = host.device.poll(|device, now| {
            slave.watch(now, device);
            while let Some(frame) = unsent.take().or_else(|| slave.poll(now, device)) {
                if !port.send(&frame) {
                    *unsent = Some(frame);
                    return now + can::SEND_AGAIN;
                }
                host.monitor.sent(1);
            }
            slave.poll_at()
        });
        let is_duplicate = slave.state() == State::Duplicate;
        if is_duplicate && !*was_duplicate {
            tracing::error!("DeviceNet: {DUPLICATE}");
        }
        *was_duplicate = is_duplicate;
        Wake::at(deadline)
    }

    async fn receive(&mut self, host: &Host<D>) {
        let incoming = self.port.receive().await;
        host.device.request(|device, now| match incoming {
            Incoming::Frame(frame) => {
                host.monitor.received(1);
                self.slave.receive(now, &frame, device);
            }
            Incoming::Event(event) => {
                if event == BusEvent::Off {
                    self.unsent = None;
                }
                self.slave.bus_event(event, device);
            }
        });
    }

    fn state(&self) -> &'static str {
        match self.slave.state() {
            State::Duplicate => DUPLICATE,
            State::BusOff => can::OFF,
            _ if self.unsent.is_some() => can::UNHEARD,
            State::Running => EXCHANGING,
            State::Checking => "checking that no other node has this MAC id",
            State::Idle => "connected, but the scanner is idle or does not poll",
            State::TimedOut => "the scanner's polls have stopped",
            _ => "no scanner has connected: check the MAC id and the scan list",
        }
    }

    fn take_refusal(&mut self) -> Option<impl Display> {
        self.slave.take_refusal()
    }
}

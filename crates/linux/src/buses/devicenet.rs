//! A DeviceNet slave on a SocketCAN interface.

use std::convert::Infallible;

use socketcan::{CanFrame, CanInterface};
use tarebus_cip::{
    Application,
    devicenet::{BitRate, BusEvent, Config, Slave, State},
};
use tarebus_device::{Bus, Image, Link};

use crate::{
    Error, Handle, Runner,
    ports::can::{self, Incoming, Interface},
    runtime::monitor::{EXCHANGING, Monitor},
};

const DUPLICATE: &str =
    "another node has this MAC id: change one of them, and start this one again";

impl<D: Application + Send + 'static> Runner<D> {
    /// Serves DeviceNet on a SocketCAN interface, such as `can0`.
    ///
    /// Set the bit rate with `ip link`. Without CAP_NET_ADMIN, also give the interface `restart-ms`.
    pub fn devicenet(self, interface: impl ToString, config: impl Into<Config>) -> Self {
        let (name, mut config) = (interface.to_string(), config.into());
        self.step(move |running| {
            let what = format!("cannot serve DeviceNet on {name}");
            let bus = Interface::open(name.clone())?;
            // A virtual interface has no bit rate.
            if let Ok(Some(rate)) = CanInterface::open(&name).and_then(|it| it.bit_rate()) {
                config = config.with_bit_rate(BitRate::new(rate).ok_or_else(|| {
                    Error::config(&what, format!("it runs at {rate} bit/s"))
                        .remedy("set 125000, 250000 or 500000 with `ip link`")
                })?);
            }
            let (link, monitor) = running.add(Link::CYCLIC, "devicenet", name, None)?;
            let slave = running.device.read(|device| Slave::new(config.with_link(link), device));
            let slave = slave.map_err(|cause| Error::config(what, cause))?;
            running.tasks.spawn(serve(bus, slave, running.handle(), monitor.counting_frames()));
            Ok(())
        })
    }
}

async fn serve<D: Application>(
    mut bus: Interface,
    mut slave: Slave,
    device: Handle<D>,
    monitor: Monitor,
) -> Infallible {
    let mut unsent: Option<CanFrame> = None;
    loop {
        bus.filter(|| slave.identifiers());
        let deadline = device.poll(|device, now| {
            slave.watch(now, device);
            while let Some(frame) = unsent.take().or_else(|| slave.poll(now, device)) {
                if !bus.send(&frame) {
                    unsent = Some(frame);
                    return now + can::SEND_AGAIN;
                }
                monitor.sent(1);
            }
            slave.poll_at()
        });
        report(&mut slave, unsent.is_some(), &monitor);
        tokio::select! {
            incoming = bus.receive() => device.request(|device, now| match incoming {
                Incoming::Frame(frame) => {
                    monitor.received(1);
                    slave.receive(now, &frame, device);
                }
                Incoming::Event(event) => {
                    unsent.take_if(|_| event == BusEvent::Off);
                    slave.bus_event(event, device);
                }
            }),
            () = device.sleep_until(deadline) => {}
        }
    }
}

fn report(slave: &mut Slave, is_blocked: bool, monitor: &Monitor) {
    slave.take_refusal().into_iter().for_each(|refusal| monitor.warn(refusal));
    if slave.state() == State::Duplicate && monitor.report().state != DUPLICATE {
        tracing::error!("DeviceNet: {DUPLICATE}");
    }
    let state = match slave.state() {
        State::Duplicate => DUPLICATE,
        State::BusOff => can::OFF,
        _ if is_blocked => can::UNHEARD,
        State::Running => EXCHANGING,
        State::Checking => "checking that no other node has this MAC id",
        State::Idle => "connected, but the scanner is idle or does not poll",
        State::TimedOut => "the scanner's polls have stopped",
        _ => "no scanner has connected: check the MAC id and the scan list",
    };
    monitor.show(Image::new(Bus::DeviceNet), state);
}

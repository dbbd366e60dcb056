//! Transmit PDOs.
//!
//! A PDO is never queued. It is marked due, and filled when the host can send it, so a congested
//! bus gets the newest value and no backlog. A synchronous one is filled at its SYNC.

use tarebus_base::Instant;
use tarebus_device::Link;

use crate::{
    Application, Frame,
    frame::Payload,
    parameters::inhibit_time,
    pdo::{ERROR_REGISTER, PdoParameters},
    services::Services,
};

const NO_RTR: u32 = 1 << 30;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tpdo {
    /// What was last sent, or for a synchronous PDO is to be sent.
    payload: Option<Payload>,
    /// The device's count of changes when the payload was last compared or filled.
    change_count: Option<u32>,
    /// Whether it has an object that may change with each sample. Unknown until it has run.
    is_restless: Option<bool>,
    due: bool,
    /// SYNCs until the next transmission. Unknown before the first.
    syncs_left: Option<u8>,
    inhibited_until: Instant,
    /// When the event timer runs out. Until the PDO has been sent, it has.
    timer: Instant,
}

/// Where a PDO's values come from.
struct Source<'a> {
    device: &'a dyn Application,
    link: Link,
    error_register: u8,
}

impl Source<'_> {
    fn fill(&self, parameters: &PdoParameters) -> Option<Payload> {
        let mut payload = Payload::default();
        for mapped in parameters.mapping() {
            match mapped.address {
                ERROR_REGISTER => payload.append(&[self.error_register])?,
                address => payload.append(&self.device.read(self.link, address).ok()?)?,
            }
        }
        Some(payload)
    }
}

impl Tpdo {
    /// Starts the PDO afresh. The inhibit time runs on.
    pub(crate) fn restart(&mut self) {
        *self = Self { inhibited_until: self.inhibited_until, ..Self::default() };
    }

    fn is_turn(&mut self, every: u8, start: Option<u8>, counter: Option<u8>) -> bool {
        let left = match (self.syncs_left, start.zip(counter)) {
            (Some(left), _) => left,
            (None, Some((start, counter))) if start != counter => return false,
            (None, Some(_)) => 1,
            (None, None) => every,
        };
        self.syncs_left = Some(if left <= 1 { every } else { left - 1 });
        left <= 1
    }

    fn next_event(
        &mut self,
        now: Instant,
        parameters: &PdoParameters,
        on_change: impl FnOnce() -> bool,
        source: &Source<'_>,
    ) -> Option<Payload> {
        let device = source.device;
        let is_restless = *self.is_restless.get_or_insert_with(|| {
            parameters.mapping().any(|mapped| !device.is_steady(mapped.address.index))
        });
        let change_count = if is_restless { device.change_count() } else { device.event_count() };
        let has_expired = now >= self.timer;
        self.due |= has_expired;
        let mut filled = None;
        if !self.due && (change_count.is_none() || change_count != self.change_count) {
            self.change_count = change_count;
            self.due = on_change() && *filled.insert(source.fill(parameters)) != self.payload;
        }
        if !self.due || now < self.inhibited_until {
            return None;
        }
        // Counted from when the timer ran out, so that a late poll does not slow the rate.
        let next = parameters.event_deadline(self.timer);
        let is_on_time = has_expired && self.payload.is_some() && next > now;
        self.timer = if is_on_time { next } else { parameters.event_deadline(now) };
        self.inhibited_until = now + inhibit_time(parameters.inhibit);
        (self.due, self.change_count) = (false, change_count);
        let payload = filled.unwrap_or_else(|| source.fill(parameters));
        self.payload = Some(payload.unwrap_or_default());
        payload
    }
}

impl<const N: usize> Services<N> {
    fn source<'a>(&self, device: &'a dyn Application) -> Source<'a> {
        Source { device, link: self.config.link, error_register: self.error_register() }
    }

    /// Whether a TPDO has to be looked at after each sample.
    pub(crate) fn has_restless_tpdo(&self) -> bool {
        self.tpdos.iter().any(|tpdo| tpdo.is_restless == Some(true))
    }

    #[inline(never)]
    pub(crate) fn latch_tpdos(&mut self, counter: Option<u8>, device: &dyn Application) {
        let source = self.source(device);
        for (number, (tpdo, parameters)) in
            self.tpdos.iter_mut().zip(&self.parameters.transmit).enumerate()
        {
            if !parameters.is_synchronous() || parameters.active_id().is_none() {
                continue;
            }
            let (every, start) = (parameters.transmission as u8, parameters.sync_start as u8);
            if every != 0 && !tpdo.is_turn(every, (start != 0).then_some(start), counter) {
                continue;
            }
            let (payload, change_count) = (source.fill(parameters), device.change_count());
            let news = if self.config.sends_on_change(self.declaration, number) {
                payload != tpdo.payload
            } else {
                change_count.is_none() || change_count != tpdo.change_count
            };
            tpdo.due |= every != 0 || news;
            (tpdo.payload, tpdo.change_count) = (payload, change_count);
        }
    }

    #[inline(never)]
    pub(crate) fn next_tpdo(&mut self, now: Instant, device: &dyn Application) -> Option<Frame> {
        let (source, in_window) = (self.source(device), self.is_in_sync_window(now));
        let mut all = self.tpdos.iter_mut().zip(&self.parameters.transmit).enumerate();
        all.find_map(|(number, (tpdo, parameters))| {
            let on_change = || self.config.sends_on_change(self.declaration, number);
            let id = parameters.active_id()?;
            let payload = match parameters.is_synchronous() {
                true => tpdo.payload.filter(|_| core::mem::take(&mut tpdo.due) && in_window),
                false => tpdo.next_event(now, parameters, on_change, &source),
            };
            Some(Frame { id, remote: false, payload: payload? })
        })
    }

    /// Makes the TPDO with this identifier due, and returns whether there is one.
    pub(crate) fn request_tpdo(&mut self, id: u16, remotely: bool) -> bool {
        let mut all = self.tpdos.iter_mut().zip(&self.parameters.transmit);
        let Some((tpdo, parameters)) = all.find(|(_, pdo)| pdo.active_id() == Some(id)) else {
            return false;
        };
        tpdo.due |= !remotely || parameters.cob_id & NO_RTR == 0 && !parameters.is_synchronous();
        true
    }

    pub(crate) fn tpdo_deadline(&self) -> Instant {
        let mut first = Instant::NEVER;
        for (tpdo, parameters) in self.tpdos.iter().zip(&self.parameters.transmit) {
            if parameters.active_id().is_some() && !parameters.is_synchronous() {
                first = first.min(if tpdo.due { tpdo.inhibited_until } else { tpdo.timer });
            }
        }
        first
    }
}

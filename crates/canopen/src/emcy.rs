//! EMCY, the error register and the error history.
//!
//! Errors are kept as bits, not as a queue of messages, so one that flaps cannot fill anything up.
//! Each is announced when it appears, and followed by a reset message when it is gone.

use heapless::Deque;
use tarebus_base::Instant;
use tarebus_device::Emergency;

use crate::{
    Application, BusEvent, Frame, NmtState,
    nmt::ErrorClass,
    parameters::{can_id, inhibit_time},
    services::Services,
};

pub(crate) const HISTORY: usize = 8;

/// A bit of the error register.
const COMMUNICATION: u8 = 0x10;

/// The node's own errors. Those of the application take the bits after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Error {
    SyncTimeout,
    Overrun,
    Passive,
    Heartbeat,
    LifeGuard,
    BusOff,
    StoredMapping,
    PdoValue,
    PdoTooShort,
    PdoTooLong,
    SyncLength,
    RpdoTimeout,
}

/// In the order of [`Error`].
const CODES: [u16; 12] = [
    0x8100, 0x8110, 0x8120, 0x8130, 0x8130, 0x8140, 0x8200, 0x8200, 0x8210, 0x8220, 0x8240, 0x8250,
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Emcy {
    active: u64,
    /// Errors that have appeared since they were last announced, even if they are gone again.
    fresh: u64,
    /// Errors that the bus has heard of, and not yet of their end.
    announced: u64,
    register: u8,
    inhibited_until: Instant,
    /// The node has stopped itself, and may still say why.
    last_word: bool,
    /// The newest first.
    pub(crate) history: Deque<u16, HISTORY>,
}

fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

impl<const N: usize> Services<N> {
    fn emergency(&self, bit: usize) -> Emergency {
        let declared = || self.emergencies.get(bit - CODES.len()).copied();
        let own = CODES.get(bit).map(|&code| Emergency::new(code, COMMUNICATION));
        own.or_else(declared).unwrap_or(Emergency::new(0x1000, 0))
    }

    fn set_errors(&mut self, active: u64) {
        for bit in bits(active & !self.emcy.active) {
            let code = self.emergency(bit).code();
            if self.emcy.history.is_full() {
                self.emcy.history.pop_back();
            }
            self.emcy.history.push_front(code).ok();
            self.emcy.fresh |= 1 << bit;
        }
        self.emcy.active = active;
        self.emcy.register = bits(active).fold(0, |all, bit| all | self.emergency(bit).register());
    }

    pub(crate) fn report(&mut self, error: Error, active: bool) {
        if self.has(error) != active {
            self.set_errors(self.emcy.active ^ 1 << error as u8);
        }
    }

    pub(crate) fn has(&self, error: Error) -> bool {
        self.emcy.active & 1 << error as u8 != 0
    }

    pub(crate) fn error_register(&self) -> u8 {
        self.emcy.register
    }

    pub(crate) fn watch_application(&mut self, device: &mut dyn Application) {
        if self.state == NmtState::Initialising {
            return;
        }
        let own = self.emcy.active & ((1 << CODES.len()) - 1);
        let (before, now) = (self.emcy.active, own | u64::from(device.errors()) << CODES.len());
        if now != before {
            self.set_errors(now);
        }
        if now & !before != 0 {
            self.apply_error_behaviour(ErrorClass::Application, device);
        }
    }

    pub(crate) fn bus_event(&mut self, event: BusEvent, device: &mut dyn Application) {
        if event == BusEvent::Overrun {
            // One of the lost frames may have switched an output off.
            self.drop_outputs(device);
            self.report(Error::Overrun, true);
            return self.report(Error::Overrun, false);
        }
        let went_off = event == BusEvent::Off && self.bus != BusEvent::Off;
        self.bus = event;
        self.report(Error::Passive, event == BusEvent::Passive);
        self.report(Error::BusOff, event == BusEvent::Off);
        if went_off {
            self.apply_error_behaviour(ErrorClass::Communication, device);
        }
    }

    pub(crate) fn allow_last_word(&mut self) {
        self.emcy.last_word = true;
    }

    /// The error whose start or end is next to be told, if the node may tell it.
    fn untold(&self) -> Option<(usize, bool)> {
        if self.emcy.fresh | self.emcy.announced == 0 {
            return None;
        }
        let started = bits(self.emcy.fresh).next().map(|bit| (bit, true));
        let ended = || bits(self.emcy.announced & !self.emcy.active).next().map(|bit| (bit, false));
        match self.state {
            NmtState::Stopped => started.filter(|_| self.emcy.last_word),
            _ => started.or_else(ended),
        }
    }

    pub(crate) fn next_emcy(&mut self, now: Instant, device: &dyn Application) -> Option<Frame> {
        let Some(id) = can_id(self.parameters.emcy_id) else {
            (self.emcy.fresh, self.emcy.announced) = (0, 0);
            return None;
        };
        let (bit, started) = self.untold().filter(|_| now >= self.emcy.inhibited_until)?;
        let emergency = self.emergency(bit);
        let emcy = &mut self.emcy;
        emcy.inhibited_until = now + inhibit_time(self.parameters.emcy_inhibit);
        emcy.fresh &= !(1 << bit);
        emcy.announced = emcy.announced & !(1 << bit) | u64::from(started) << bit;
        emcy.last_word &= emcy.fresh != 0;
        if !started {
            return Some(Frame::full(id, [0, 0, emcy.register, 0, 0, 0, 0, 0]));
        }
        let [low, high] = emergency.code().to_le_bytes();
        let [a, b, c, d, e] =
            bit.checked_sub(CODES.len()).map_or([0; 5], |error| device.error_detail(error));
        Some(Frame::full(id, [low, high, emcy.register | emergency.register(), a, b, c, d, e]))
    }

    pub(crate) fn emcy_deadline(&self) -> Instant {
        self.untold().map_or(Instant::NEVER, |_| self.emcy.inhibited_until)
    }
}

//! The run and error indicators of CiA 303-3.

use tarebus_base::Instant;

use crate::{BusEvent, NmtState, emcy::Error, services::Services};

/// How an LED shows a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern {
    /// Dark.
    Off,
    /// Lit.
    On,
    /// 50 ms on, 50 ms off.
    Flickering,
    /// 200 ms on, 200 ms off.
    Blinking,
    /// This many flashes of 200 ms, 200 ms apart, and then a second of dark.
    Flashes(u8),
}

/// What a node's two LEDs are to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Indicators {
    /// The green one.
    pub run: Pattern,
    /// The red one.
    pub error: Pattern,
}

impl Pattern {
    /// Whether the LED is lit at `now`. Ask at least every 50 ms.
    pub fn is_lit(self, now: Instant) -> bool {
        let tick = now.as_micros() / 50_000;
        match self {
            Self::Off => false,
            Self::On => true,
            Self::Flickering => tick.is_multiple_of(2),
            Self::Blinking => (tick / 4).is_multiple_of(2),
            Self::Flashes(count) => {
                let phase = tick / 4 % (2 * u64::from(count) + 4);
                phase < 2 * u64::from(count) && phase.is_multiple_of(2)
            }
        }
    }
}

impl<const N: usize> Services<N> {
    pub(crate) fn indicators(&self) -> Indicators {
        let run = match self.state {
            _ if self.lss.configuring => Pattern::Flickering,
            NmtState::Initialising => Pattern::Off,
            NmtState::Stopped => Pattern::Flashes(1),
            NmtState::PreOperational => Pattern::Blinking,
            NmtState::Operational => Pattern::On,
        };
        let by_rank = [
            (self.bus == BusEvent::Off, Pattern::On),
            (self.state == NmtState::Initialising, Pattern::Flickering),
            (self.has(Error::RpdoTimeout), Pattern::Flashes(4)),
            (self.has(Error::SyncTimeout), Pattern::Flashes(3)),
            (self.has(Error::Heartbeat) || self.has(Error::LifeGuard), Pattern::Flashes(2)),
            (self.bus != BusEvent::Active, Pattern::Flashes(1)),
            (self.has(Error::StoredMapping), Pattern::Blinking),
        ];
        let error = by_rank
            .into_iter()
            .find(|&(holds, _)| holds)
            .map_or(Pattern::Off, |(_, pattern)| pattern);
        Indicators { run, error }
    }
}

//! Where the batching meets the weigher.

use tarebus_base::Progress;

use super::Weigher;
use crate::{
    Refusal, Status,
    batching::{Batching, Order, Plant},
    setting::InputFunction,
};

impl Weigher {
    pub(super) fn with_batching<T>(
        &mut self,
        work: impl FnOnce(&mut Batching, &mut Plant<'_>) -> T,
    ) -> Option<T> {
        let fine = self.fine();
        let mut plant = Plant {
            settings: &self.settings,
            reading: &self.reading,
            fine,
            step: self.indication.range().1,
            time: self.clock.time(),
            writes: &mut self.memory.writes,
            records: &mut self.weighings.get_mut()?.records,
        };
        Some(work(self.batching.get_mut()?, &mut plant))
    }

    pub(super) fn order(&mut self, order: Order) -> Result<Progress, Refusal> {
        if order == Order::Start && self.is_closed(InputFunction::BatchStop) {
            return Err(Refusal::Batching);
        }
        self.with_batching(|batching, plant| batching.obey(order, plant))
            .unwrap_or(Err(Refusal::Unsupported))
    }

    #[inline]
    pub(super) fn is_batching(&self) -> bool {
        self.batching.get().is_some_and(Batching::is_running)
    }

    pub(super) fn require_no_batch(&self) -> Result<(), Refusal> {
        if self.is_batching() { Err(Refusal::Batching) } else { Ok(()) }
    }

    /// Lets the batch follow the reading, and adds its flags to that.
    #[inline]
    pub(super) fn run_batch(&mut self) {
        if self.batching.get().is_some_and(Batching::is_active) {
            // A master that has taken over the outputs must not find a feed on when it lets go.
            let is_forced = self.outputs.is_forced();
            self.with_batching(|batching, plant| {
                if is_forced {
                    batching.pause();
                }
                batching.advance(plant);
            });
        }
        if let Some(batching) = self.batching.get() {
            self.reading.status.set(Status::BATCHING, batching.is_running());
            self.reading.status.set(Status::BATCH_ALARM, batching.alarm().is_some());
        }
    }
}

//! The cyclic exchange, in free run, by sync manager event, or by SYNC0.

use tarebus_base::{Duration, Instant};
use tarebus_device::{
    dictionary::{Abort, Direction},
    sessions::{Delivery, announce},
};
use tarebus_support::{ImageObject, copy, write_all};

use crate::{
    Application, Controller, Refusal, State, SubDevice,
    controller::read,
    layout::{IMAGE, INPUTS, MAX_PROCESS_DATA, OUTPUTS},
    objects::SyncMode,
    register::{self, event},
};

/// Inputs are never older than this, even if their cycle stops. It is also the least that SYNC0 may
/// be overdue.
const STALE: Duration = Duration::from_millis(100);

/// How long after entering OP the first outputs and the first SYNC0 may take, at least.
const GRACE: Duration = Duration::from_millis(2000);

/// Starts afresh with each change of state.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cycle {
    inputs_at: Option<Instant>,
    change_count: Option<u32>,
    began_at: Option<Instant>,
    sync0_at: Option<Instant>,
    /// Outputs have come, so the watchdog is running.
    has_outputs: bool,
    /// Outputs have come that have not acted yet.
    has_news: bool,
}

fn watchdog_time<C: Controller>(controller: &mut C) -> Result<Option<Duration>, C::Error> {
    Ok(register::watchdog_time(
        read(controller, register::WATCHDOG_DIVIDER)?,
        read(controller, register::WATCHDOG_TIME)?,
    ))
}

impl SubDevice {
    pub(crate) fn exchange_process_data<C: Controller>(
        &mut self,
        now: Instant,
        events: u16,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        let has = |event| events & event != 0;
        if has(event::SYNC0) {
            read::<1, C>(controller, register::SYNC0_STATUS)?;
            self.cycle.sync0_at = Some(now);
        }

        if self.own.state < State::SafeOp {
            return Ok(());
        }
        let written = has(event::sm(OUTPUTS.number));
        self.cycle.has_news |= written;
        self.cycle.has_outputs |= written;
        if self.own.state == State::Op
            && let Some(refusal) = self.watch_master(now, controller)?
        {
            self.fail(refusal, State::SafeOp, controller, device)?;
        }

        let mut buffer = [0; MAX_PROCESS_DATA];
        // In SAFE-OP outputs are dropped as they come, so that none is left to act in OP.
        let must_wait =
            self.own.mode == SyncMode::Sync0 && self.own.state == State::Op && !has(event::SYNC0);
        if !must_wait && core::mem::take(&mut self.cycle.has_news) {
            let outputs =
                buffer.get_mut(..self.own.side(Direction::Receive).size()).unwrap_or_default();
            controller.read(OUTPUTS.start, outputs)?;
            if self.own.state == State::Op {
                // Process data has no reply. The device shows a refusal in its own inputs.
                self.apply_outputs(outputs, device).ok();
                self.heard_at = Some(now);
            }
        }

        let change_count = device.change_count();
        let is_turn = match self.own.mode {
            SyncMode::FreeRun => change_count.is_none() || change_count != self.cycle.change_count,
            SyncMode::SyncManager => written || has(event::sm(INPUTS.number)),
            SyncMode::Sync0 => has(event::SYNC0),
        };
        if is_turn || self.cycle.inputs_at.is_none_or(|at| now - at >= STALE) {
            (self.cycle.inputs_at, self.cycle.change_count) = (Some(now), change_count);
            self.write_inputs(controller, device)?;
        }
        Ok(())
    }

    fn watch_master<C: Controller>(
        &mut self,
        now: Instant,
        controller: &mut C,
    ) -> Result<Option<Refusal>, C::Error> {
        let in_op_for = now - *self.cycle.began_at.get_or_insert(now);
        let [status] = read(controller, register::WATCHDOG_STATUS)?;
        if status & 1 == 0 && self.own.side(Direction::Receive).size() != 0 {
            let time = watchdog_time(controller)?;
            if time.is_some_and(|time| self.cycle.has_outputs || in_op_for > GRACE.max(time)) {
                return Ok(Some(Refusal::WATCHDOG));
            }
        }
        let overdue = Duration::from_micros(u64::from(self.own.cycle_time) * 3 / 1000);
        Ok(match self.cycle.sync0_at {
            _ if self.own.mode != SyncMode::Sync0 => None,
            Some(at) => (now - at > overdue.max(STALE)).then_some(Refusal::SYNC_LOST),
            None => (in_op_for > overdue.max(GRACE)).then_some(Refusal::NO_SYNC),
        })
    }

    /// The watchdog may be off, and outside OP it does not cover what an SDO has set. A silent master
    /// loses its outputs all the same, but keeps the state.
    pub(crate) fn stand_in_for_watchdog<C: Controller>(
        &mut self,
        now: Instant,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        let Some(silence) = self.heard_at.map(|at| now - at) else { return Ok(()) };
        if device.master_timeout().is_some_and(|timeout| silence >= timeout)
            && watchdog_time(controller)?.is_none_or(|time| silence > time)
        {
            self.heard_at = None;
            device.master_lost(self.own.config.master_session);
        }
        Ok(())
    }

    pub(crate) fn write_inputs<C: Controller>(
        &mut self,
        controller: &mut C,
        device: &dyn Application,
    ) -> Result<(), C::Error> {
        let mut buffer = [0; MAX_PROCESS_DATA];
        let inputs =
            buffer.get_mut(..self.own.side(Direction::Transmit).size()).unwrap_or_default();
        self.gather_inputs(inputs, device);
        controller.write(INPUTS.start, inputs)
    }

    /// `inputs` starts out as zeros, which padding and what cannot be read stay.
    fn gather_inputs(&mut self, mut inputs: &mut [u8], device: &dyn Application) {
        self.own.refresh_inputs(device);
        let (side, master_session) =
            (self.own.side(Direction::Transmit), self.own.config.master_session);
        for (at, size) in side.mapped() {
            let to = inputs.split_off_mut(..size).unwrap_or_default();
            let data = (at.index != ImageObject::index(Direction::Transmit))
                .then(|| device.read(master_session, at).ok())
                .flatten();
            copy(to, data.as_deref().or_else(|| side.field(at)).unwrap_or_default());
        }
    }

    /// Writes all values, or none if one of them is outside its limits.
    fn apply_outputs(&mut self, outputs: &[u8], device: &mut dyn Application) -> Result<(), Abort> {
        let (master_session, image) =
            (self.own.config.master_session, ImageObject::index(Direction::Receive));
        let mut side = self.own.side(Direction::Receive).clone();
        let pieces = || {
            let mut rest = outputs;
            let all = self
                .own
                .side(Direction::Receive)
                .mapped()
                .map_while(move |(at, size)| Some((at, rest.split_off(..size)?)));
            all.filter(|(at, _)| at.index != 0)
        };
        write_all(device, master_session, || pieces().filter(|(at, _)| at.index != image))?;
        if pieces().filter(|&(at, data)| side.set_field(at, data)).count() != 0 {
            device
                .write_outputs(master_session, IMAGE, &side.image.bytes)
                .map_err(|_| Abort::General)?;
        }
        *self.own.side_mut(Direction::Receive) = side;
        announce(device, master_session, Delivery::Process);
        device.finish_writes(master_session).map(drop)
    }
}

//! The EtherCAT state machine.

use tarebus_device::dictionary::Direction;
use zerocopy::transmute;

use crate::{
    Application, Controller, Refusal, SubDevice,
    controller::read,
    layout::{
        INPUTS, MAILBOX_IN, MAILBOX_OUT, MAILBOX_SIZE, OUTPUTS, SHORTEST_CYCLE, SYNC_MANAGERS,
        SyncManager,
    },
    objects::SyncMode,
    refusal::{
        Cause, INVALID_DC_SYNC, INVALID_INPUTS, INVALID_MAILBOX, INVALID_OUTPUTS,
        INVALID_STATE_CHANGE, INVALID_WATCHDOG, NO_BOOTSTRAP, SYNC0_CYCLE_TIME, UNKNOWN_STATE,
    },
    register::{self, AL_DEVICE_ID, AL_ERROR, SYNC0_ACTIVE, sm},
    wire::SyncManagerRegisters,
};

const BOOTSTRAP: u8 = 3;

/// The state of a SubDevice. The numbers are those in the AL status register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum State {
    /// Nothing is served.
    Init = 1,
    /// The mailbox is served.
    PreOp = 2,
    /// Inputs are served too, and outputs are safe.
    SafeOp = 4,
    /// The master's outputs act.
    Op = 8,
}

impl SubDevice {
    pub(crate) fn obey_al_control<C: Controller>(
        &mut self,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        let [control, _] = read(controller, register::AL_CONTROL)?;
        let (from, to) = (self.own.state, control & 0x0F);
        if control & AL_ERROR != 0 || to == State::Init as u8 {
            self.error = None;
        }
        // An error has to be acknowledged before anything else but INIT.
        if self.error.is_some() {
            return Ok(());
        }
        let wanted = [State::Init, State::PreOp, State::SafeOp, State::Op]
            .into_iter()
            .find(|&state| state as u8 == to);
        let no_way = |code| Some(Refusal { code, cause: Cause::Request { from, to } });
        let refusal = match (from, wanted) {
            (State::Init, None) if to == BOOTSTRAP => no_way(NO_BOOTSTRAP),
            (_, None) if to != BOOTSTRAP => no_way(UNKNOWN_STATE),
            (_, Some(state)) if state <= from => None,
            (State::Init, Some(State::PreOp)) => self.check_mailbox(controller)?,
            (State::PreOp, Some(State::SafeOp)) => self
                .check_process_data(controller)?
                .or(self.check_watchdog(controller)?)
                .or(self.choose_sync_mode(controller)?),
            (State::SafeOp, Some(State::Op)) => None,
            _ => no_way(INVALID_STATE_CHANGE),
        };
        match (refusal, wanted) {
            (Some(refusal), _) => self.fail(refusal, from.min(State::SafeOp), controller, device),
            (None, state) => {
                self.enter(state.unwrap_or(from), device);
                self.show_state(controller, device, control & AL_DEVICE_ID != 0)
            }
        }
    }

    /// The master has touched a sync manager: what the state needs must still hold.
    pub(crate) fn recheck_sync_managers<C: Controller>(
        &mut self,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        // Reading them all also acknowledges the event.
        let (mailbox, process_data) =
            (self.check_mailbox(controller)?, self.check_process_data(controller)?);
        match (mailbox, process_data) {
            (Some(refusal), _) if self.own.state >= State::PreOp => {
                self.fail(refusal, State::Init, controller, device)
            }
            (_, Some(refusal)) if self.own.state >= State::SafeOp => {
                self.fail(refusal, State::PreOp, controller, device)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn fail<C: Controller>(
        &mut self,
        refusal: Refusal,
        state: State,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        (self.error, self.refusal) = (Some(refusal.code), Some(refusal));
        self.enter(state, device);
        self.show_state(controller, device, false)
    }

    pub(crate) fn enter(&mut self, state: State, device: &mut dyn Application) {
        let old = core::mem::replace(&mut self.own.state, state);
        if state < old {
            device.master_lost(self.own.config.master_session);
            self.own.side_mut(Direction::Receive).image.bytes.fill(0);
        }
        if state != old {
            self.cycle = Default::default();
        }
        if state == State::Init {
            (self.mailbox, self.coe) = Default::default();
            self.own.wanted_mode = SyncMode::FreeRun;
        }
    }

    /// Opens the sync managers that the state has use for, and then tells the master.
    pub(crate) fn show_state<C: Controller>(
        &mut self,
        controller: &mut C,
        device: &dyn Application,
        with_device_id: bool,
    ) -> Result<(), C::Error> {
        let state = self.own.state;
        for manager in SYNC_MANAGERS {
            let open = match manager {
                // A closed sync manager lowers the working counter, so the master sees the error.
                OUTPUTS => state >= State::SafeOp && self.error.is_none(),
                INPUTS => state >= State::SafeOp,
                _ => state >= State::PreOp,
            };
            let at = sm::at(manager.number, sm::PDI_CONTROL);
            let [old] = read(controller, at)?;
            controller
                .write(at, &[old & !sm::DEACTIVATED | if open { 0 } else { sm::DEACTIVATED }])?;
        }
        if state >= State::SafeOp {
            // Without this, a master could read zeros and take them for a weight.
            self.write_inputs(controller, device)?;
        }
        let (flag, code) = match (self.error, self.own.config.device_id) {
            (Some(code), _) => (AL_ERROR, code),
            (None, id @ 1..) if with_device_id => (AL_DEVICE_ID, id),
            (None, _) => (0, 0),
        };
        controller.write(register::AL_STATUS_CODE, &code.to_le_bytes())?;
        controller.write(register::AL_STATUS, &[state as u8 | flag, 0])
    }

    fn check_mailbox<C: Controller>(
        &self,
        controller: &mut C,
    ) -> Result<Option<Refusal>, C::Error> {
        let out = check_sync_manager(controller, MAILBOX_OUT, MAILBOX_SIZE, INVALID_MAILBOX)?;
        Ok(out.or(check_sync_manager(controller, MAILBOX_IN, MAILBOX_SIZE, INVALID_MAILBOX)?))
    }

    fn check_process_data<C: Controller>(
        &self,
        controller: &mut C,
    ) -> Result<Option<Refusal>, C::Error> {
        let outputs = check_sync_manager(
            controller,
            OUTPUTS,
            self.own.side(Direction::Receive).size(),
            INVALID_OUTPUTS,
        )?;
        Ok(outputs.or(check_sync_manager(
            controller,
            INPUTS,
            self.own.side(Direction::Transmit).size(),
            INVALID_INPUTS,
        )?))
    }

    /// A watchdog that has a time must also be fed, or it would never make the outputs safe.
    fn check_watchdog<C: Controller>(
        &self,
        controller: &mut C,
    ) -> Result<Option<Refusal>, C::Error> {
        let [control] = read(controller, sm::at(OUTPUTS.number, sm::CONTROL))?;
        let is_wanted = read(controller, register::WATCHDOG_TIME)? != [0, 0]
            && self.own.side(Direction::Receive).size() != 0;
        let refusal = Refusal::other(
            INVALID_WATCHDOG,
            "the watchdog has a time, but sync manager 2 does not trigger it",
        );
        Ok((is_wanted && control & sm::WATCHDOG == 0).then_some(refusal))
    }

    /// A running sync unit decides for SYNC0, whatever 1C32h says.
    fn choose_sync_mode<C: Controller>(
        &mut self,
        controller: &mut C,
    ) -> Result<Option<Refusal>, C::Error> {
        let [activation] = read(controller, register::SYNC_ACTIVATION)?;
        let cycle = u32::from_le_bytes(read(controller, register::SYNC0_CYCLE)?);
        let (runs, by_sync0) = (activation & 1 != 0, activation & SYNC0_ACTIVE == SYNC0_ACTIVE);
        if !by_sync0 && (runs || self.own.wanted_mode == SyncMode::Sync0) {
            return Ok(Some(Refusal::other(
                INVALID_DC_SYNC,
                "distributed clocks are asked for, but SYNC0 is not switched on",
            )));
        }
        if by_sync0 && cycle < SHORTEST_CYCLE {
            return Ok(Some(Refusal::other(
                SYNC0_CYCLE_TIME,
                "the SYNC0 cycle is shorter than 250 µs",
            )));
        }
        (self.own.mode, self.own.cycle_time) =
            if by_sync0 { (SyncMode::Sync0, cycle) } else { (self.own.wanted_mode, 0) };
        Ok(None)
    }
}

fn check_sync_manager<C: Controller>(
    controller: &mut C,
    expected: SyncManager,
    length: usize,
    code: u16,
) -> Result<Option<Refusal>, C::Error> {
    let bytes: [u8; sm::SIZE] = read(controller, sm::at(expected.number, 0))?;
    let found: SyncManagerRegisters = transmute!(bytes);
    let found_length = if found.is_enabled() { found.length.into() } else { 0 };
    // The upper bits of the control byte are for interrupts and the watchdog, and may differ.
    let is_placed = found.physical_start_address.get() == expected.start
        && (found.control ^ expected.control) & 0x0F == 0;
    let fits = found_length == length && (length == 0 || is_placed);
    Ok((!fits).then_some(Refusal { code, cause: Cause::SyncManager { expected, length, found } }))
}

//! The communication parameters that a master can change and store.

use heapless::Vec;
use tarebus_base::Duration;
use tarebus_device::dictionary::{Abort, Direction};

use crate::{
    Application, Config, DeclarationError, NodeId,
    frame::base,
    heartbeat::CONSUMERS,
    nmt::NO_SELF_START,
    pdo::{self, PdoParameters},
};

/// All are kept as 32 bits, whatever their type in the dictionary.
#[derive(Clone, Debug, Default)]
#[repr(C)] // So that the small fields come first.
pub(crate) struct Parameters<const N: usize> {
    /// The node id that pre-defined COB-IDs contain. 0 for none.
    pub(crate) node: u32,
    /// 1005h
    pub(crate) sync_id: u32,
    /// 1006h, in microseconds.
    pub(crate) sync_period: u32,
    /// 1007h, in microseconds.
    pub(crate) sync_window: u32,
    /// 100Ch, in milliseconds.
    pub(crate) guard_time: u32,
    /// 100Dh
    pub(crate) life_factor: u32,
    /// 1014h
    pub(crate) emcy_id: u32,
    /// 1015h, in units of 100 µs.
    pub(crate) emcy_inhibit: u32,
    /// 1016h
    pub(crate) consumers: [u32; CONSUMERS],
    /// 1017h, in milliseconds.
    pub(crate) heartbeat: u32,
    /// 1019h
    pub(crate) sync_overflow: u32,
    /// 1029h: on a communication error, and on an error of the application.
    pub(crate) error_behaviour: [u32; 2],
    /// 1F80h
    pub(crate) startup: u32,
    pub(crate) receive: Vec<PdoParameters, N>,
    pub(crate) transmit: Vec<PdoParameters, N>,
}

impl<const N: usize> Parameters<N> {
    /// Takes what the device declares, for no node id yet.
    pub(crate) fn set_defaults(
        &mut self,
        config: &Config,
        device: &dyn Application,
    ) -> Result<(), DeclarationError> {
        let declaration = device.declaration();
        self.receive.clear();
        self.transmit.clear();
        self.each_word(&mut |word| *word = 0);
        self.sync_id = base::SYNC.into();
        self.emcy_id = base::EMCY.into();
        self.heartbeat = declaration.heartbeat.into();
        self.error_behaviour = [0, 1];
        self.startup = if config.self_start { 0 } else { NO_SELF_START };
        for direction in [Direction::Receive, Direction::Transmit] {
            for (number, declared) in
                (0..).map_while(|n| Some((n, config.pdo(declaration, direction, n)?)))
            {
                let pdo = PdoParameters::declared(declared, direction, number, device)?;
                let index = pdo::communication_index(direction, number);
                self.pdos_mut(direction)
                    .push(pdo)
                    .map_err(|_| DeclarationError::TooManyPdos(index))?;
            }
        }
        Ok(())
    }

    pub(crate) fn pdos(&self, direction: Direction) -> &[PdoParameters] {
        match direction {
            Direction::Receive => &self.receive,
            Direction::Transmit => &self.transmit,
        }
    }

    pub(crate) fn pdos_mut(&mut self, direction: Direction) -> &mut Vec<PdoParameters, N> {
        match direction {
            Direction::Receive => &mut self.receive,
            Direction::Transmit => &mut self.transmit,
        }
    }

    /// Moves the COB-IDs that are the pre-defined ones to another node id.
    pub(crate) fn move_to(&mut self, id: Option<NodeId>) {
        let (old, new) = (self.node, id.map_or(0, |id| id.get().into()));
        let follow = |cob_id: &mut u32, base: u16| {
            if *cob_id & CAN_ID == u32::from(base) + old {
                *cob_id = *cob_id - old + new;
            }
        };
        follow(&mut self.emcy_id, base::EMCY);
        for direction in [Direction::Receive, Direction::Transmit] {
            for (number, pdo) in self.pdos_mut(direction).iter_mut().enumerate() {
                if let Some(base) = pdo::predefined_id(direction, number) {
                    follow(&mut pdo.cob_id, base);
                }
            }
        }
        self.node = new;
    }

    /// Visits every value, in the order of the stored format.
    pub(crate) fn each_word(&mut self, visit: &mut dyn FnMut(&mut u32)) {
        let single = [
            &mut self.node,
            &mut self.sync_id,
            &mut self.sync_period,
            &mut self.sync_window,
            &mut self.guard_time,
            &mut self.life_factor,
            &mut self.emcy_id,
            &mut self.emcy_inhibit,
            &mut self.heartbeat,
            &mut self.sync_overflow,
            &mut self.startup,
        ];
        single.into_iter().for_each(&mut *visit);
        self.consumers.iter_mut().for_each(&mut *visit);
        self.error_behaviour.iter_mut().for_each(&mut *visit);
        for direction in [Direction::Receive, Direction::Transmit] {
            self.pdos_mut(direction).iter_mut().for_each(|pdo| pdo.each_word(visit));
        }
    }
}

/// An inhibit time has 16 bits, in units of 100 µs.
pub(crate) fn inhibit_time(value: u32) -> Duration {
    Duration::from_micros((u32::from(value as u16) * 100).into())
}

// The parts of a COB-ID.
pub(crate) const INVALID: u32 = 1 << 31;
pub(crate) const CAN_ID: u32 = 0x7FF;
const EXTENDED: u32 = 0x3FFF_F800;

/// The identifier in a COB-ID, unless that says that the object does not exist.
pub(crate) fn can_id(cob_id: u32) -> Option<u16> {
    (cob_id & INVALID == 0).then_some((cob_id & CAN_ID) as u16)
}

/// Checks a new COB-ID: 11 bits, none of the restricted ones, and no move while it is in use.
pub(crate) fn check_cob_id(old: u32, new: u32) -> Result<(), Abort> {
    let restricted = |id| matches!(id, 0..=0x7F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..);
    let moves = can_id(old).zip(can_id(new)).is_some_and(|(old, new)| old != new);
    if new & EXTENDED != 0 || moves || can_id(new).is_some_and(restricted) {
        return Err(Abort::InvalidValue);
    }
    Ok(())
}

//! The objects that the stack brings: the communication area, and the image's 6000h and 7000h.

mod side;
mod table;

use tarebus_base::Progress;
use tarebus_device::{
    Identity, Unfit,
    dictionary::{
        Abort,
        Direction::{self, Receive, Transmit},
        Entry, Mistake, Object, Objects, Place, Value,
    },
};
use tarebus_support::check_beside;

pub(crate) use self::side::{Side, pdo_index};
use self::table::{Key, OBJECTS};
use crate::{
    Application, Config, State,
    layout::{IMAGE, SHORTEST_CYCLE, SYNC_MANAGERS},
};

/// An error in what a device declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {
    /// The dictionary is wrong in itself, or takes an index that the stack needs.
    #[error(transparent)]
    Dictionary(#[from] Mistake),
    /// It has no image here, or one without inputs, or of more than 32 fields or 96 bytes one way.
    #[error(transparent)]
    Image(#[from] Unfit),
    /// Names are so many or so long that the EEPROM overflows.
    #[error("the description does not fit an EEPROM of 2 KiB: shorten the names")]
    EepromTooSmall,
}

/// The values of 1C32h:01.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SyncMode {
    FreeRun = 0,
    SyncManager = 1,
    Sync0 = 2,
}

#[derive(Clone, Debug)]
pub(crate) struct Own {
    pub(crate) config: Config,
    pub(crate) identity: Identity,
    pub(crate) device_type: u32,
    pub(crate) error_register: u8,
    pub(crate) state: State,
    /// What the master has written, and what is in force from SAFE-OP on.
    pub(crate) wanted_mode: SyncMode,
    pub(crate) mode: SyncMode,
    /// Of SYNC0, in nanoseconds.
    pub(crate) cycle_time: u32,
    inputs: Side,
    outputs: Side,
}

impl Own {
    pub(crate) fn new(config: Config, device: &dyn Application) -> Result<Self, DeclarationError> {
        let own = Self {
            config,
            identity: *device.identity(),
            device_type: device.device_type(),
            error_register: 0,
            state: State::Init,
            wanted_mode: SyncMode::FreeRun,
            mode: SyncMode::FreeRun,
            cycle_time: 0,
            inputs: Side::new(Transmit, device)?,
            outputs: Side::new(Receive, device)?,
        };
        if own.inputs.size() == 0 {
            return Err(Unfit::NoImage(IMAGE.bus()).into());
        }
        check_beside(device, &own)?;
        Ok(own)
    }

    pub(crate) fn side(&self, direction: Direction) -> &Side {
        if direction == Transmit { &self.inputs } else { &self.outputs }
    }

    pub(crate) fn side_mut(&mut self, direction: Direction) -> &mut Side {
        if direction == Transmit { &mut self.inputs } else { &mut self.outputs }
    }

    pub(crate) fn refresh_inputs(&mut self, device: &dyn Application) {
        // The size was checked at construction.
        device.read_inputs(self.config.master_session, IMAGE, &mut self.inputs.image.bytes).ok();
    }

    /// Whether an object can be written in PRE-OP only.
    pub(crate) fn is_configuration(index: u16) -> bool {
        (0x1600..0x2000).contains(&index)
    }
}

impl Objects for Own {
    type Key = Key;

    fn objects(&self) -> &'static [Object<Key>] {
        &OBJECTS
    }

    fn adapt(&self, key: Key, place: Place, entry: Entry) -> Option<Entry> {
        let field = |direction| self.side(direction).image.entry(place.element);
        match key {
            Key::Image(direction) => field(direction),
            Key::FixedEntry(direction) => field(direction).map(|_| entry),
            _ => Some(entry),
        }
    }

    fn get(&self, key: Key, place: Place) -> Value<'_> {
        let (identity, element) = (&self.identity, usize::from(place.element));
        let mode = if self.state >= State::SafeOp { self.mode } else { self.wanted_mode };
        Value::from(match key {
            Key::Name => return identity.product_name.into(),
            Key::HardwareVersion => return identity.hardware_version.into(),
            Key::SoftwareVersion => return identity.software_version.into(),
            Key::Image(direction) => return self.side(direction).image.value(place.address),
            Key::DeviceType => self.device_type,
            Key::ErrorRegister => self.error_register.into(),
            Key::Store => 1,
            Key::VendorId => identity.vendor_id,
            Key::ProductCode => identity.product_code,
            Key::Revision => identity.revision,
            Key::SerialNumber => identity.serial_number,
            Key::FixedEntry(direction) => {
                self.side(direction).fixed().nth(element).map_or(0, side::word)
            }
            Key::FreeCount(direction) => self.side(direction).free.count.into(),
            Key::FreeEntry(direction) => self.side(direction).free.get(element),
            Key::AssignedCount(direction) => self.side(direction).assigned.count.into(),
            Key::Assigned(direction) => self.side(direction).assigned.get(element),
            Key::SyncManagerType => {
                SYNC_MANAGERS.get(element).map_or(0, |manager| manager.kind().into())
            }
            // Inputs that follow the outputs' sync manager have a number of their own.
            Key::SyncType(Transmit) if mode == SyncMode::SyncManager => 0x22,
            Key::SyncType(_) => mode as u32,
            Key::CycleTime => self.cycle_time,
            Key::SyncTypes => 0b111,
            Key::ShortestCycle => SHORTEST_CYCLE,
        })
    }

    fn set(&mut self, key: Key, place: Place, value: Value<'_>) -> Result<Progress, Abort> {
        let (value, element): (u32, _) = (value.integer()?, usize::from(place.element));
        if self.state != State::PreOp {
            return Err(Abort::DeviceState);
        }
        match (key, value) {
            (Key::FreeCount(direction), count) => {
                self.side_mut(direction).set_free_count(count as u8)?
            }
            (Key::FreeEntry(direction), word) => {
                self.side_mut(direction).free.set(element, word)?
            }
            (Key::AssignedCount(direction), count) => {
                self.side_mut(direction).set_assigned_count(count as u8)?
            }
            (Key::Assigned(direction), index) => self.side_mut(direction).assign(element, index)?,
            (Key::SyncType(_), 0) => self.wanted_mode = SyncMode::FreeRun,
            (Key::SyncType(_), 1) | (Key::SyncType(Transmit), 0x22) => {
                self.wanted_mode = SyncMode::SyncManager
            }
            (Key::SyncType(_), 2) => self.wanted_mode = SyncMode::Sync0,
            _ => return Err(Abort::InvalidValue),
        }
        Ok(Progress::Done)
    }
}

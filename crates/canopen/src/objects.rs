//! The values behind the communication objects, 1000h to 1FFFh.

mod table;

use tarebus_base::Progress;
use tarebus_device::{
    Store,
    dictionary::{
        Abort,
        Access::ReadOnly,
        Direction::{self, Receive, Transmit},
        Entry, Object, Objects, Place, Value,
    },
};

use self::table::MOST_PDOS;
pub(crate) use self::table::{Key, Table};
use crate::{
    frame::base,
    nmt::{ABOUT_OTHERS, NO_SELF_START},
    parameters::check_cob_id,
    pdo,
    rpdo::Rpdo,
    services::Services,
};

impl<const N: usize> Objects for Services<N> {
    type Key = Key;

    fn objects(&self) -> &'static [Object<Key>] {
        const { assert!(N <= MOST_PDOS as usize, "a node has at most 8 PDOs each way") };
        self.options.objects
    }

    fn adapt(&self, key: Key, place: Place, entry: Entry) -> Option<Entry> {
        use pdo::Field::{CobId, Count, Entry as Mapped, Reserved, SyncStart};
        let minimal = self.declaration.minimal;
        match key {
            Key::SerialNumber | Key::SyncOverflow | Key::Pdo(_, SyncStart) if minimal => None,
            Key::GuardTime | Key::LifeFactor if self.options.guarding.is_none() => None,
            Key::Pdo(_, Reserved) if !minimal => None,
            Key::EmcyId if minimal => Some(entry.with_access(ReadOnly)),
            Key::Pdo(direction, field) => {
                let declared = self.declared(direction, place.copy.into())?;
                match field {
                    Mapped
                        if declared.fixed
                            && usize::from(place.element) >= declared.entries.len() =>
                    {
                        None
                    }
                    CobId | Count | Mapped if declared.fixed => Some(entry.with_access(ReadOnly)),
                    _ => Some(entry),
                }
            }
            _ => Some(entry),
        }
    }

    fn get(&self, key: Key, place: Place) -> Value<'_> {
        let (parameters, identity, element) =
            (&self.parameters, &self.identity, usize::from(place.element));
        Value::from(match key {
            Key::DeviceName => return identity.product_name.into(),
            Key::HardwareVersion => return identity.hardware_version.into(),
            Key::SoftwareVersion => return identity.software_version.into(),
            Key::VendorId => identity.vendor_id,
            Key::ProductCode => identity.product_code,
            Key::Revision => identity.revision,
            Key::SerialNumber => identity.serial_number,
            Key::DeviceType => self.device_type,
            Key::ErrorRegister => self.error_register().into(),
            Key::ErrorCount => self.emcy.history.len() as u32,
            Key::ErrorHistory => self.emcy.history.get(element).map_or(0, |&code| code.into()),
            Key::Store(Store::Current) => self.memory.saves.is_open().into(),
            Key::Store(Store::Defaults) => 1,
            Key::SdoRequestId => self.own_id(base::SDO_REQUEST).into(),
            Key::SdoReplyId => self.own_id(base::SDO_REPLY).into(),
            Key::SyncId => parameters.sync_id,
            Key::SyncPeriod => parameters.sync_period,
            Key::SyncWindow => parameters.sync_window,
            Key::SyncOverflow => parameters.sync_overflow,
            Key::GuardTime => parameters.guard_time,
            Key::LifeFactor => parameters.life_factor,
            Key::EmcyId => parameters.emcy_id,
            Key::EmcyInhibit => parameters.emcy_inhibit,
            Key::Heartbeat => parameters.heartbeat,
            Key::Startup => parameters.startup,
            Key::Consumer => parameters.consumers.get(element).copied().unwrap_or(0),
            Key::ErrorBehaviour(class) => {
                parameters.error_behaviour.get(usize::from(class)).copied().unwrap_or(0)
            }
            Key::Pdo(direction, field) => {
                let pdo = parameters.pdos(direction).get(usize::from(place.copy));
                pdo.map_or(0, |pdo| pdo.get(field, place.element))
            }
        })
    }

    #[inline(never)]
    fn set(&mut self, key: Key, place: Place, value: Value<'_>) -> Result<Progress, Abort> {
        let value: u32 = value.integer()?;
        // A new value ends the watch on the master until that is heard again. The same one must not.
        let watches =
            matches!(key, Key::SyncPeriod | Key::GuardTime | Key::LifeFactor | Key::Consumer);
        if watches && self.get(key, place).integer() == Ok(value) {
            return Ok(Progress::Done);
        }
        let parameters = &mut self.parameters;
        match key {
            Key::ErrorCount if value == 0 => self.emcy.history.clear(),
            Key::SyncId => self.set_sync_id(value)?,
            Key::SyncPeriod => parameters.sync_period = value,
            Key::SyncWindow => parameters.sync_window = value,
            Key::SyncOverflow => self.set_sync_overflow(value)?,
            Key::GuardTime => parameters.guard_time = value,
            Key::LifeFactor => parameters.life_factor = value,
            Key::EmcyId if value & 1 << 30 == 0 => {
                parameters.emcy_id = check_cob_id(parameters.emcy_id, value).map(|()| value)?
            }
            Key::EmcyInhibit => parameters.emcy_inhibit = value,
            Key::Consumer => self.set_consumer(place.element.into(), value)?,
            Key::Heartbeat => parameters.heartbeat = value,
            Key::Startup if value & !(NO_SELF_START | ABOUT_OTHERS) == 0 => {
                parameters.startup = value
            }
            Key::ErrorBehaviour(class) if value <= 2 => {
                *parameters
                    .error_behaviour
                    .get_mut(usize::from(class))
                    .ok_or(Abort::NoSubIndex)? = value;
            }
            Key::Pdo(direction, field) => self.set_pdo(direction, field, place, value)?,
            _ => return Err(Abort::InvalidValue),
        }
        match key {
            Key::SyncPeriod => self.restart_sync(),
            Key::GuardTime | Key::LifeFactor => self.restart_life_guarding(),
            Key::Heartbeat => self.restart_heartbeat(None),
            _ => {}
        }
        Ok(Progress::Done)
    }
}

impl<const N: usize> Services<N> {
    fn set_pdo(
        &mut self,
        direction: Direction,
        field: pdo::Field,
        place: Place,
        value: u32,
    ) -> Result<(), Abort> {
        let number = usize::from(place.copy);
        let declared = self.declared(direction, number).ok_or(Abort::NoObject)?;
        let parameters =
            self.parameters.pdos_mut(direction).get_mut(number).ok_or(Abort::NoObject)?;
        // The same value is always allowed: masters write their whole configuration at every boot.
        if parameters.get(field, place.element) != value {
            parameters.set(declared, field, place.element, value)?;
            match direction {
                Transmit => self.tpdos.get_mut(number).ok_or(Abort::NoObject)?.restart(),
                Receive => *self.rpdos.get_mut(number).ok_or(Abort::NoObject)? = Rpdo::default(),
            }
        }
        Ok(())
    }
}

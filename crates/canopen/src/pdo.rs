//! The communication and mapping parameters of a PDO, and the rules for changing them.

use tarebus_base::{Duration, Instant};
use tarebus_device::dictionary::{Abort, Address, DataType, Dictionary, Direction};

use crate::{
    DeclarationError, Pdo,
    config::PREDEFINED_PDOS,
    frame::base,
    parameters::{INVALID, can_id, check_cob_id},
};

/// Entries are whole bytes, so a frame holds at most this many.
pub(crate) const MAX_ENTRIES: usize = 8;
pub(crate) const ERROR_REGISTER: Address = Address::new(0x1001, 0);
/// The types whose index, mapped to an RPDO, skips bytes that are meant for another node.
const DUMMIES: [DataType; 6] =
    [DataType::I8, DataType::I16, DataType::I32, DataType::U8, DataType::U16, DataType::U32];

pub(crate) const fn communication_index(direction: Direction, number: usize) -> u16 {
    number as u16
        + match direction {
            Direction::Receive => 0x1400,
            Direction::Transmit => 0x1800,
        }
}

pub(crate) const fn mapping_index(direction: Direction, number: usize) -> u16 {
    communication_index(direction, number) + 0x200
}

/// The identifier, less the node id, that a PDO has by default.
pub(crate) fn predefined_id(direction: Direction, number: usize) -> Option<u16> {
    let first = match direction {
        Direction::Receive => base::FIRST_RPDO,
        Direction::Transmit => base::FIRST_TPDO,
    };
    (number < PREDEFINED_PDOS).then(|| first + 0x100 * number as u16)
}

/// One entry of a mapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mapped {
    pub(crate) address: Address,
    bits: u8,
}

impl Mapped {
    pub(crate) fn from_word(word: u32) -> Self {
        let (address, bits) = Address::from_mapping(word);
        Self { address, bits }
    }

    /// The entry at `address`, whole, if a PDO of this direction may carry it.
    fn of(address: Address, direction: Direction, device: &dyn Dictionary) -> Result<Self, Abort> {
        let (data_type, allowed) = match Self::dummy(address) {
            Some(data_type) => (data_type, Some(Direction::Receive)),
            None if address == ERROR_REGISTER => (DataType::U8, Some(Direction::Transmit)),
            None if address.index < 0x2000 && !device.contains(address.index) => {
                return Err(Abort::NotMappable);
            }
            None => device.entry(address).map(|entry| (entry.data_type(), entry.direction()))?,
        };
        let size =
            data_type.size().filter(|_| allowed == Some(direction)).ok_or(Abort::NotMappable)?;
        Ok(Self { address, bits: 8 * size as u8 })
    }

    pub(crate) fn dummy(address: Address) -> Option<DataType> {
        DUMMIES.into_iter().find(|&data_type| Address::new(data_type as u16, 0) == address)
    }

    pub(crate) fn check(self, direction: Direction, device: &dyn Dictionary) -> Result<(), Abort> {
        (Self::of(self.address, direction, device)? == self).then_some(()).ok_or(Abort::NotMappable)
    }

    pub(crate) fn size(self) -> usize {
        usize::from(self.bits / 8)
    }
}

/// Names a value of [`PdoParameters`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    CobId,
    Type,
    Inhibit,
    Reserved,
    EventTimer,
    SyncStart,
    Count,
    Entry,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PdoParameters {
    pub(crate) cob_id: u32,
    pub(crate) transmission: u32,
    /// In units of 100 µs.
    pub(crate) inhibit: u32,
    /// In milliseconds.
    pub(crate) event_timer: u32,
    /// Sub-index 6, or the reserved sub-index 4 where the PDO has that in its place.
    pub(crate) sync_start: u32,
    count: u32,
    entries: [u32; MAX_ENTRIES],
}

impl PdoParameters {
    pub(crate) fn declared(
        pdo: &Pdo,
        direction: Direction,
        number: usize,
        device: &dyn Dictionary,
    ) -> Result<Self, DeclarationError> {
        if !pdo.allows_type(pdo.transmission) {
            return Err(DeclarationError::TransmissionType(communication_index(direction, number)));
        }
        let id = predefined_id(direction, number);
        let mut parameters = Self {
            cob_id: id.map_or(0, u32::from)
                | if id.is_none() || pdo.entries.is_empty() { INVALID } else { 0 },
            transmission: pdo.transmission.into(),
            inhibit: pdo.inhibit.into(),
            event_timer: pdo.event_timer.into(),
            ..Self::default()
        };
        for &entry in pdo.entries {
            Mapped::of(entry, direction, device)
                .and_then(|mapped| parameters.push(mapped))
                .map_err(|cause| DeclarationError::Mapping {
                    mapping: mapping_index(direction, number),
                    entry,
                    cause,
                })?;
        }
        Ok(parameters)
    }

    fn push(&mut self, mapped: Mapped) -> Result<(), Abort> {
        *self.entries.get_mut(self.count as usize).ok_or(Abort::PdoTooLong)? =
            mapped.address.to_mapping(mapped.bits);
        self.set_count(self.count + 1)
    }

    fn set_count(&mut self, count: u32) -> Result<(), Abort> {
        let entries = self.entries.get(..count as usize).ok_or(Abort::PdoTooLong)?;
        if entries.contains(&0) {
            return Err(Abort::NoObject);
        }
        if entries.iter().map(|&word| Mapped::from_word(word).size()).sum::<usize>() > 8 {
            return Err(Abort::PdoTooLong);
        }
        self.count = count;
        Ok(())
    }

    pub(crate) fn mapping(&self) -> impl Iterator<Item = Mapped> {
        self.entries.iter().take(self.count as usize).map(|&word| Mapped::from_word(word))
    }

    pub(crate) fn size(&self) -> usize {
        self.mapping().map(Mapped::size).sum()
    }

    /// Its identifier, if it exists and carries something.
    pub(crate) fn active_id(&self) -> Option<u16> {
        can_id(self.cob_id).filter(|_| self.count != 0)
    }

    /// When the event timer runs out, if it starts at `start`.
    pub(crate) fn event_deadline(&self, start: Instant) -> Instant {
        match self.event_timer {
            0 => Instant::NEVER,
            millis => start + Duration::from_millis(millis),
        }
    }

    pub(crate) fn is_synchronous(&self) -> bool {
        self.transmission <= 240
    }

    pub(crate) fn get(&self, field: Field, element: u8) -> u32 {
        match field {
            Field::CobId => self.cob_id,
            Field::Type => self.transmission,
            Field::Inhibit => self.inhibit,
            Field::EventTimer => self.event_timer,
            Field::Reserved | Field::SyncStart => self.sync_start,
            Field::Count => self.count,
            Field::Entry => self.entries.get(usize::from(element)).copied().unwrap_or(0),
        }
    }

    /// For a value that differs from the present one. Whether an entry can be mapped has been
    /// checked before this.
    pub(crate) fn set(
        &mut self,
        declared: &Pdo,
        field: Field,
        element: u8,
        value: u32,
    ) -> Result<(), Abort> {
        let exists = can_id(self.cob_id).is_some();
        // A PDO that cannot be switched off has to take changes while it runs.
        let locked = exists && !declared.fixed;
        match field {
            Field::CobId => self.cob_id = check_cob_id(self.cob_id, value).map(|()| value)?,
            Field::Type if declared.allows_type(value as u8) => self.transmission = value,
            Field::Inhibit if !locked => self.inhibit = value,
            Field::SyncStart if !locked && value <= 240 => self.sync_start = value,
            Field::Type | Field::Inhibit | Field::SyncStart => return Err(Abort::InvalidValue),
            Field::Reserved => self.sync_start = value,
            Field::EventTimer => self.event_timer = value,
            Field::Count if !exists => self.set_count(value)?,
            Field::Entry if !exists && self.count == 0 => {
                *self.entries.get_mut(usize::from(element)).ok_or(Abort::NoSubIndex)? = value;
            }
            Field::Count | Field::Entry => return Err(Abort::Unsupported),
        }
        Ok(())
    }

    /// Switches the PDO off if the device cannot carry its mapping, as may be so with one that
    /// other firmware stored. Returns whether it is sound.
    pub(crate) fn verify(&mut self, direction: Direction, device: &dyn Dictionary) -> bool {
        let sound = self.set_count(self.count).is_ok()
            && self.mapping().all(|mapped| mapped.check(direction, device).is_ok());
        if !sound {
            (self.cob_id, self.count, self.entries) = (self.cob_id | INVALID, 0, [0; MAX_ENTRIES]);
        }
        sound
    }

    pub(crate) fn each_word(&mut self, visit: &mut dyn FnMut(&mut u32)) {
        let Self { cob_id, transmission, inhibit, event_timer, sync_start, count, entries } = self;
        [cob_id, transmission, inhibit, event_timer, sync_start, count]
            .into_iter()
            .for_each(&mut *visit);
        entries.iter_mut().for_each(visit);
    }
}

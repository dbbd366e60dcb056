//! The communication objects, under the names that CiA 301 gives them.

use tarebus_device::{
    Store,
    dictionary::{
        Access::{Constant, ReadOnly},
        DataType::{self, Text, U8, U16, U32},
        Direction::{self, Receive, Transmit},
        Entry, Field, Object,
    },
};

use crate::{
    emcy::HISTORY,
    heartbeat::CONSUMERS,
    pdo::{self, MAX_ENTRIES, communication_index, mapping_index},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    DeviceType,
    ErrorRegister,
    ErrorCount,
    ErrorHistory,
    SyncId,
    SyncPeriod,
    SyncWindow,
    DeviceName,
    HardwareVersion,
    SoftwareVersion,
    GuardTime,
    LifeFactor,
    Store(Store),
    EmcyId,
    EmcyInhibit,
    Consumer,
    Heartbeat,
    VendorId,
    ProductCode,
    Revision,
    SerialNumber,
    SyncOverflow,
    ErrorBehaviour(u8),
    SdoRequestId,
    SdoReplyId,
    Pdo(Direction, pdo::Field),
    Startup,
}

pub(super) const MOST_PDOS: u8 = 8;

/// The objects, with their names or with empty ones.
pub(crate) struct Table<const HAS_NAMES: bool>;

impl<const HAS_NAMES: bool> Table<HAS_NAMES> {
    const fn name(name: &'static str) -> &'static str {
        if HAS_NAMES { name } else { "" }
    }

    const fn constant(name: &'static str, data_type: DataType) -> Entry {
        Entry::new(Self::name(name), data_type, Constant)
    }

    const fn read_only(name: &'static str, data_type: DataType) -> Entry {
        Entry::new(Self::name(name), data_type, ReadOnly)
    }

    const fn parameter(
        index: u16,
        name: &'static str,
        data_type: DataType,
        key: Key,
    ) -> Object<Key> {
        Object::variable(index, Entry::parameter(Self::name(name), data_type), key)
    }

    const fn field(sub: u8, name: &'static str, data_type: DataType, key: Key) -> Field<Key> {
        Field::new(sub, Entry::parameter(Self::name(name), data_type), key)
    }

    const fn store(sub: u8, name: &'static str, what: Store) -> Field<Key> {
        Field::new(sub, Entry::parameter(Self::name(name), U32).without_default(), Key::Store(what))
    }

    const fn mapping(direction: Direction) -> [Field<Key>; 2] {
        let mapped = Entry::parameter(Self::name("Application object"), U32);
        [
            Self::field(0, "Number of mapped objects", U8, Key::Pdo(direction, pdo::Field::Count)),
            Field::run(1, MAX_ENTRIES as u8, mapped, Key::Pdo(direction, pdo::Field::Entry)),
        ]
    }

    const RECEIVE_MAPPING: &[Field<Key>] = &Self::mapping(Receive);
    const TRANSMIT_MAPPING: &[Field<Key>] = &Self::mapping(Transmit);

    const ERROR_FIELD: &[Field<Key>] = &[
        Self::field(0, "Number of errors", U8, Key::ErrorCount),
        Field::run(
            1,
            HISTORY as u8,
            Self::read_only("Standard error field", U32).without_default(),
            Key::ErrorHistory,
        ),
    ];
    const STORE: &[Field<Key>] = &[
        Self::store(1, "Save all parameters", Store::Current),
        Self::store(2, "Save communication parameters", Store::Current),
        Self::store(3, "Save application parameters", Store::Current),
    ];
    const RESTORE: &[Field<Key>] = &[
        Self::store(1, "Restore all default parameters", Store::Defaults),
        Self::store(2, "Restore communication default parameters", Store::Defaults),
        Self::store(3, "Restore application default parameters", Store::Defaults),
    ];
    const IDENTITY: &[Field<Key>] = &[
        Field::new(1, Self::read_only("Vendor-ID", U32), Key::VendorId),
        Field::new(2, Self::read_only("Product code", U32), Key::ProductCode),
        Field::new(3, Self::read_only("Revision number", U32), Key::Revision),
        Field::new(4, Self::read_only("Serial number", U32).without_default(), Key::SerialNumber),
    ];
    const ERROR_BEHAVIOUR: &[Field<Key>] = &[
        Self::field(1, "Communication error", U8, Key::ErrorBehaviour(0)),
        Self::field(2, "Application error", U8, Key::ErrorBehaviour(1)),
    ];
    const SDO_SERVER: &[Field<Key>] = &[
        Field::new(1, Self::read_only("COB-ID client to server", U32), Key::SdoRequestId),
        Field::new(2, Self::read_only("COB-ID server to client", U32), Key::SdoReplyId),
    ];
    const RPDO: &[Field<Key>] = &[
        Self::field(1, "COB-ID used by RPDO", U32, Key::Pdo(Receive, pdo::Field::CobId)),
        Self::field(2, "Transmission type", U8, Key::Pdo(Receive, pdo::Field::Type)),
        Self::field(5, "Event timer", U16, Key::Pdo(Receive, pdo::Field::EventTimer)),
    ];
    const TPDO: &[Field<Key>] = &[
        Self::field(1, "COB-ID used by TPDO", U32, Key::Pdo(Transmit, pdo::Field::CobId)),
        Self::field(2, "Transmission type", U8, Key::Pdo(Transmit, pdo::Field::Type)),
        Self::field(3, "Inhibit time", U16, Key::Pdo(Transmit, pdo::Field::Inhibit)),
        Self::field(4, "Reserved", U8, Key::Pdo(Transmit, pdo::Field::Reserved)),
        Self::field(5, "Event timer", U16, Key::Pdo(Transmit, pdo::Field::EventTimer)),
        Self::field(6, "SYNC start value", U8, Key::Pdo(Transmit, pdo::Field::SyncStart)),
    ];

    pub(crate) const OBJECTS: &[Object<Key>] = &[
        Object::variable(0x1000, Self::read_only("Device type", U32), Key::DeviceType),
        Object::variable(
            0x1001,
            Entry::input(Self::name("Error register"), U8),
            Key::ErrorRegister,
        ),
        Object::array_of(0x1003, Self::name("Pre-defined error field"), Self::ERROR_FIELD),
        Self::parameter(0x1005, "COB-ID SYNC", U32, Key::SyncId),
        Self::parameter(0x1006, "Communication cycle period", U32, Key::SyncPeriod),
        Self::parameter(0x1007, "Synchronous window length", U32, Key::SyncWindow),
        Object::variable(0x1008, Self::constant("Manufacturer device name", Text), Key::DeviceName),
        Object::variable(
            0x1009,
            Self::constant("Manufacturer hardware version", Text),
            Key::HardwareVersion,
        ),
        Object::variable(
            0x100A,
            Self::constant("Manufacturer software version", Text),
            Key::SoftwareVersion,
        ),
        Self::parameter(0x100C, "Guard time", U16, Key::GuardTime),
        Self::parameter(0x100D, "Life time factor", U8, Key::LifeFactor),
        Object::array_of(0x1010, Self::name("Store parameters"), Self::STORE),
        Object::array_of(0x1011, Self::name("Restore default parameters"), Self::RESTORE),
        Self::parameter(0x1014, "COB-ID EMCY", U32, Key::EmcyId),
        Self::parameter(0x1015, "Inhibit time EMCY", U16, Key::EmcyInhibit),
        Object::array(
            0x1016,
            CONSUMERS as u8,
            Entry::parameter(Self::name("Consumer heartbeat time"), U32),
            Key::Consumer,
        ),
        Self::parameter(0x1017, "Producer heartbeat time", U16, Key::Heartbeat),
        Object::record(0x1018, Self::name("Identity object"), Self::IDENTITY),
        Self::parameter(0x1019, "Synchronous counter overflow value", U8, Key::SyncOverflow),
        Object::array_of(0x1029, Self::name("Error behaviour"), Self::ERROR_BEHAVIOUR),
        Object::record(0x1200, Self::name("SDO server parameter"), Self::SDO_SERVER),
        Object::record(
            communication_index(Receive, 0),
            Self::name("RPDO communication parameter"),
            Self::RPDO,
        )
        .times(MOST_PDOS),
        Object::record(
            mapping_index(Receive, 0),
            Self::name("RPDO mapping parameter"),
            Self::RECEIVE_MAPPING,
        )
        .times(MOST_PDOS),
        Object::record(
            communication_index(Transmit, 0),
            Self::name("TPDO communication parameter"),
            Self::TPDO,
        )
        .times(MOST_PDOS),
        Object::record(
            mapping_index(Transmit, 0),
            Self::name("TPDO mapping parameter"),
            Self::TRANSMIT_MAPPING,
        )
        .times(MOST_PDOS),
        Self::parameter(0x1F80, "NMT startup", U32, Key::Startup),
    ];
}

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
    frame::base,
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
    ErrorBehaviour(usize),
    SdoId(u16),
    Pdo(Direction, pdo::Field),
    Startup,
}

const fn constant(name: &'static str, data_type: DataType) -> Entry {
    Entry::new(name, data_type, Constant)
}

const fn read_only(name: &'static str, data_type: DataType) -> Entry {
    Entry::new(name, data_type, ReadOnly)
}

const fn parameter(index: u16, name: &'static str, data_type: DataType, key: Key) -> Object<Key> {
    Object::variable(index, Entry::parameter(name, data_type), key)
}

const fn field(sub: u8, name: &'static str, data_type: DataType, key: Key) -> Field<Key> {
    Field::new(sub, Entry::parameter(name, data_type), key)
}

const fn store(sub: u8, name: &'static str, what: Store) -> Field<Key> {
    Field::new(sub, Entry::parameter(name, U32).without_default(), Key::Store(what))
}

const fn mapping(direction: Direction) -> [Field<Key>; 2] {
    let mapped = Entry::parameter("Application object", U32);
    [
        field(0, "Number of mapped objects", U8, Key::Pdo(direction, pdo::Field::Count)),
        Field::run(1, MAX_ENTRIES as u8, mapped, Key::Pdo(direction, pdo::Field::Entry)),
    ]
}

const ERROR_FIELD: &[Field<Key>] = &[
    field(0, "Number of errors", U8, Key::ErrorCount),
    Field::run(
        1,
        HISTORY as u8,
        read_only("Standard error field", U32).without_default(),
        Key::ErrorHistory,
    ),
];
const STORE: &[Field<Key>] = &[
    store(1, "Save all parameters", Store::Current),
    store(2, "Save communication parameters", Store::Current),
    store(3, "Save application parameters", Store::Current),
];
const RESTORE: &[Field<Key>] = &[
    store(1, "Restore all default parameters", Store::Defaults),
    store(2, "Restore communication default parameters", Store::Defaults),
    store(3, "Restore application default parameters", Store::Defaults),
];
const IDENTITY: &[Field<Key>] = &[
    Field::new(1, read_only("Vendor-ID", U32), Key::VendorId),
    Field::new(2, read_only("Product code", U32), Key::ProductCode),
    Field::new(3, read_only("Revision number", U32), Key::Revision),
    Field::new(4, read_only("Serial number", U32).without_default(), Key::SerialNumber),
];
const ERROR_BEHAVIOUR: &[Field<Key>] = &[
    field(1, "Communication error", U8, Key::ErrorBehaviour(0)),
    field(2, "Application error", U8, Key::ErrorBehaviour(1)),
];
const SDO_SERVER: &[Field<Key>] = &[
    Field::new(1, read_only("COB-ID client to server", U32), Key::SdoId(base::SDO_REQUEST)),
    Field::new(2, read_only("COB-ID server to client", U32), Key::SdoId(base::SDO_REPLY)),
];
const RPDO: &[Field<Key>] = &[
    field(1, "COB-ID used by RPDO", U32, Key::Pdo(Receive, pdo::Field::CobId)),
    field(2, "Transmission type", U8, Key::Pdo(Receive, pdo::Field::Type)),
    field(5, "Event timer", U16, Key::Pdo(Receive, pdo::Field::EventTimer)),
];
const TPDO: &[Field<Key>] = &[
    field(1, "COB-ID used by TPDO", U32, Key::Pdo(Transmit, pdo::Field::CobId)),
    field(2, "Transmission type", U8, Key::Pdo(Transmit, pdo::Field::Type)),
    field(3, "Inhibit time", U16, Key::Pdo(Transmit, pdo::Field::Inhibit)),
    field(4, "Reserved", U8, Key::Pdo(Transmit, pdo::Field::Reserved)),
    field(5, "Event timer", U16, Key::Pdo(Transmit, pdo::Field::EventTimer)),
    field(6, "SYNC start value", U8, Key::Pdo(Transmit, pdo::Field::SyncStart)),
];
pub(super) const MOST_PDOS: u8 = 8;

pub(super) static OBJECTS: [Object<Key>; 26] = [
    Object::variable(0x1000, read_only("Device type", U32), Key::DeviceType),
    Object::variable(0x1001, Entry::input("Error register", U8), Key::ErrorRegister),
    Object::array_of(0x1003, "Pre-defined error field", ERROR_FIELD),
    parameter(0x1005, "COB-ID SYNC", U32, Key::SyncId),
    parameter(0x1006, "Communication cycle period", U32, Key::SyncPeriod),
    parameter(0x1007, "Synchronous window length", U32, Key::SyncWindow),
    Object::variable(0x1008, constant("Manufacturer device name", Text), Key::DeviceName),
    Object::variable(0x1009, constant("Manufacturer hardware version", Text), Key::HardwareVersion),
    Object::variable(0x100A, constant("Manufacturer software version", Text), Key::SoftwareVersion),
    parameter(0x100C, "Guard time", U16, Key::GuardTime),
    parameter(0x100D, "Life time factor", U8, Key::LifeFactor),
    Object::array_of(0x1010, "Store parameters", STORE),
    Object::array_of(0x1011, "Restore default parameters", RESTORE),
    parameter(0x1014, "COB-ID EMCY", U32, Key::EmcyId),
    parameter(0x1015, "Inhibit time EMCY", U16, Key::EmcyInhibit),
    Object::array(
        0x1016,
        CONSUMERS as u8,
        Entry::parameter("Consumer heartbeat time", U32),
        Key::Consumer,
    ),
    parameter(0x1017, "Producer heartbeat time", U16, Key::Heartbeat),
    Object::record(0x1018, "Identity object", IDENTITY),
    parameter(0x1019, "Synchronous counter overflow value", U8, Key::SyncOverflow),
    Object::array_of(0x1029, "Error behaviour", ERROR_BEHAVIOUR),
    Object::record(0x1200, "SDO server parameter", SDO_SERVER),
    Object::record(communication_index(Receive, 0), "RPDO communication parameter", RPDO)
        .times(MOST_PDOS),
    Object::record(mapping_index(Receive, 0), "RPDO mapping parameter", &mapping(Receive))
        .times(MOST_PDOS),
    Object::record(communication_index(Transmit, 0), "TPDO communication parameter", TPDO)
        .times(MOST_PDOS),
    Object::record(mapping_index(Transmit, 0), "TPDO mapping parameter", &mapping(Transmit))
        .times(MOST_PDOS),
    parameter(0x1F80, "NMT startup", U32, Key::Startup),
];

use tarebus_device::dictionary::{
    Access::ReadOnly,
    DataType::{self, Text, U8, U16, U32},
    Direction::{self, Receive, Transmit},
    Entry, Field, Object,
};

use tarebus_support::ImageObject;

use super::side::{FREE_ENTRIES, pdo_index};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Key {
    DeviceType,
    ErrorRegister,
    Name,
    HardwareVersion,
    SoftwareVersion,
    Store,
    VendorId,
    ProductCode,
    Revision,
    SerialNumber,
    FixedEntry(Direction),
    FreeCount(Direction),
    FreeEntry(Direction),
    SyncManagerType,
    AssignedCount(Direction),
    Assigned(Direction),
    SyncType(Direction),
    CycleTime,
    SyncTypes,
    ShortestCycle,
    Image(Direction),
}

const fn read_only(name: &'static str, data_type: DataType) -> Entry {
    Entry::new(name, data_type, ReadOnly)
}

const IDENTITY: &[Field<Key>] = &[
    Field::new(1, read_only("Vendor ID", U32), Key::VendorId),
    Field::new(2, read_only("Product code", U32), Key::ProductCode),
    Field::new(3, read_only("Revision number", U32), Key::Revision),
    Field::new(4, read_only("Serial number", U32), Key::SerialNumber),
];

/// As many entries as the image has fields.
const fn for_each_field(key: Key) -> [Field<Key>; 1] {
    [Field::run(1, ImageObject::MAX_FIELDS, read_only("Mapped object", U32), key)]
}

const fn free(direction: Direction) -> [Field<Key>; 2] {
    [
        Field::new(0, Entry::parameter("Number of mapped objects", U8), Key::FreeCount(direction)),
        Field::run(
            1,
            FREE_ENTRIES as u8,
            Entry::parameter("Mapped object", U32),
            Key::FreeEntry(direction),
        ),
    ]
}

const fn assignment(direction: Direction) -> [Field<Key>; 2] {
    [
        Field::new(
            0,
            Entry::parameter("Number of assigned PDOs", U8),
            Key::AssignedCount(direction),
        ),
        Field::run(1, 2, Entry::parameter("Assigned PDO", U16), Key::Assigned(direction)),
    ]
}

const fn synchronisation(direction: Direction) -> [Field<Key>; 4] {
    [
        Field::new(1, Entry::parameter("Synchronisation type", U16), Key::SyncType(direction)),
        Field::new(2, read_only("Cycle time", U32), Key::CycleTime),
        Field::new(4, read_only("Synchronisation types supported", U16), Key::SyncTypes),
        Field::new(5, read_only("Minimum cycle time", U32), Key::ShortestCycle),
    ]
}

pub(super) static OBJECTS: [Object<Key>; 19] = [
    Object::variable(0x1000, read_only("Device type", U32), Key::DeviceType),
    Object::variable(0x1001, read_only("Error register", U8), Key::ErrorRegister),
    Object::variable(0x1008, read_only("Device name", Text), Key::Name),
    Object::variable(0x1009, read_only("Hardware version", Text), Key::HardwareVersion),
    Object::variable(0x100A, read_only("Software version", Text), Key::SoftwareVersion),
    Object::array(0x1010, 1, Entry::parameter("Store parameters", U32), Key::Store),
    Object::array(0x1011, 1, Entry::parameter("Restore default parameters", U32), Key::Store),
    Object::record(0x1018, "Identity", IDENTITY),
    Object::record(pdo_index(Receive), "Outputs", &for_each_field(Key::FixedEntry(Receive))),
    Object::record(pdo_index(Receive) + 1, "Chosen outputs", &free(Receive)),
    Object::record(pdo_index(Transmit), "Inputs", &for_each_field(Key::FixedEntry(Transmit))),
    Object::record(pdo_index(Transmit) + 1, "Chosen inputs", &free(Transmit)),
    Object::array(0x1C00, 4, read_only("Sync manager type", U8), Key::SyncManagerType),
    Object::array_of(0x1C12, "RxPDO assignment", &assignment(Receive)),
    Object::array_of(0x1C13, "TxPDO assignment", &assignment(Transmit)),
    Object::record(0x1C32, "Output synchronisation", &synchronisation(Receive)),
    Object::record(0x1C33, "Input synchronisation", &synchronisation(Transmit)),
    ImageObject::object(Transmit, &[ImageObject::run(Key::Image(Transmit))]),
    ImageObject::object(Receive, &[ImageObject::run(Key::Image(Receive))]),
];

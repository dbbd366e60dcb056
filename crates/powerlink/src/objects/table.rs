//! The node's objects, under the names that EPSG DS 301 gives them.

use tarebus_device::{
    Identity,
    dictionary::{
        Access::{Constant, ReadOnly},
        DataType::{self, Bool, Bytes, Text, U8, U16, U32, U64},
        Direction::{self, Receive, Transmit},
        Entry, Field, Object,
    },
};
use tarebus_support::ImageObject;

use self::Key::{Fixed, Number, Stored};
use super::{FEATURES, Own, Parameter::*, VERSION};

pub(super) const MAX_PAYLOAD: i32 = 1490;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Key {
    Fixed(u32),
    Number(fn(&Own) -> u32),
    Text(fn(&Identity) -> &'static str),
    /// A value that the node stores in RAM.
    Stored(super::Parameter),
    Mac,
    Reset,
    Mapped(Direction),
    Mapping(Direction),
    Image(Direction),
}

const fn constant(name: &'static str, data_type: DataType) -> Entry {
    Entry::new(name, data_type, Constant)
}

/// What differs from device to device, or from moment to moment.
const fn reading(name: &'static str, data_type: DataType) -> Entry {
    Entry::new(name, data_type, ReadOnly).without_default()
}

const fn parameter(name: &'static str, data_type: DataType) -> Entry {
    Entry::parameter(name, data_type)
}

const IDENTITY: &[Field<Key>] = &[
    Field::new(1, constant("VendorId_U32", U32), Number(|it| it.identity.vendor_id)),
    Field::new(2, constant("ProductCode_U32", U32), Number(|it| it.identity.product_code)),
    Field::new(3, constant("RevisionNo_U32", U32), Number(|it| it.identity.revision)),
    Field::new(4, reading("SerialNo_U32", U32), Number(|it| it.identity.serial_number)),
];

const CONFIGURATION: &[Field<Key>] = &[
    Field::new(1, parameter("ConfDate_U32", U32), Stored(ConfigurationDate)),
    Field::new(2, parameter("ConfTime_U32", U32), Stored(ConfigurationTime)),
];

const INTERFACE: &[Field<Key>] = &[
    Field::new(1, constant("InterfaceIndex_U16", U16), Fixed(1)),
    Field::new(2, constant("InterfaceDescription_VSTR", Text), Key::Text(|it| it.product_name)),
    Field::new(3, constant("InterfaceType_U8", U8), Fixed(6)),
    Field::new(4, constant("InterfaceMtu_U16", U16), Fixed(1518)),
    Field::new(5, reading("InterfacePhysAddress_OSTR", Bytes), Key::Mac),
    Field::new(6, constant("InterfaceName_VSTR", Text), Key::Text(|_| "Interface 1")),
    Field::new(7, reading("InterfaceOperStatus_U8", U8), Fixed(1)),
    Field::new(8, parameter("InterfaceAdminState_U8", U8), Fixed(1)),
    Field::new(9, parameter("Valid_BOOL", Bool), Fixed(1)),
];

/// With node id 0, the PDOs are this node's own PReq and PRes.
const PDO: &[Field<Key>] = &[
    Field::new(1, parameter("NodeID_U8", U8), Fixed(0)),
    Field::new(2, constant("MappingVersion_U8", U8), Fixed(0)),
];

const fn mapping(direction: Direction) -> [Field<Key>; 2] {
    let entry = constant("ObjectMapping", U64);
    [
        Field::new(0, constant("NumberOfEntries", U8), Key::Mapped(direction)),
        Field::run(1, ImageObject::MAX_FIELDS, entry, Key::Mapping(direction)),
    ]
}

const fn losses([total, level, threshold]: [Key; 3]) -> [Field<Key>; 3] {
    [
        Field::new(1, parameter("CumulativeCnt_U32", U32), total),
        Field::new(2, reading("ThresholdCnt_U32", U32), level),
        Field::new(3, parameter("Threshold_U32", U32), threshold),
    ]
}

const LOST_SOC: &[Field<Key>] = &losses([Stored(SocTotal), Stored(SocLevel), Stored(SocThreshold)]);
const LOST_PREQ: &[Field<Key>] =
    &losses([Stored(PreqTotal), Stored(PreqLevel), Stored(PreqThreshold)]);
/// No host passes a frame with a wrong CRC on.
const WRONG_CRC: &[Field<Key>] = &losses([Stored(CrcTotal), Fixed(0), Stored(CrcThreshold)]);

const NODE_ID: &[Field<Key>] = &[
    Field::new(1, reading("NodeID_U8", U8), Number(|it| it.config.id.0.into())),
    Field::new(2, constant("NodeIDByHW_BOOL", Bool), Fixed(1)),
];

const fn payload_limit(name: &'static str) -> Entry {
    parameter(name, U16).with_limits(super::MIN_PAYLOAD as i32, MAX_PAYLOAD)
}

const TIMING: &[Field<Key>] = &[
    Field::new(1, constant("IsochrTxMaxPayload_U16", U16), Fixed(MAX_PAYLOAD as u32)),
    Field::new(2, constant("IsochrRxMaxPayload_U16", U16), Fixed(MAX_PAYLOAD as u32)),
    Field::new(3, constant("PResMaxLatency_U32", U32), Number(|it| it.config.latency)),
    Field::new(4, payload_limit("PReqActPayloadLimit_U16"), Stored(RequestLimit)),
    Field::new(5, payload_limit("PResActPayloadLimit_U16"), Stored(ResponseLimit)),
    Field::new(6, constant("ASndMaxLatency_U32", U32), Number(|it| it.config.latency)),
    Field::new(7, parameter("MultiplCycleCnt_U8", U8), Stored(Multiplexing)),
    Field::new(8, parameter("AsyncMTU_U16", U16).with_limits(300, 1500), Stored(Mtu)),
    Field::new(9, parameter("Prescaler_U16", U16).with_limits(0, 1000), Stored(Prescaler)),
];

const SDO_TIMEOUT: Entry = parameter("SDO_SequLayerTimeout_U32", U32).with_limits(100, i32::MAX);

const fn variable(index: u16, entry: Entry, key: Key) -> Object<Key> {
    Object::variable(index, entry, key)
}

const fn text(index: u16, name: &'static str, get: fn(&Identity) -> &'static str) -> Object<Key> {
    variable(index, constant(name, Text), Key::Text(get))
}

// 1010h and 1011h are left out on purpose. A configuration manager writes "load" to 1011h whenever
// it configures a node, which would cost a scale its calibration.
pub(super) static OBJECTS: [Object<Key>; 27] = [
    variable(0x1000, constant("NMT_DeviceType_U32", U32), Number(|it| it.device_type)),
    variable(0x1001, reading("ERR_ErrorRegister_U8", U8), Number(|it| it.error_register.into())),
    variable(0x1006, parameter("NMT_CycleLen_U32", U32), Stored(CycleLength)),
    text(0x1008, "NMT_ManufactDevName_VS", |it| it.product_name),
    text(0x1009, "NMT_ManufactHwVers_VS", |it| it.hardware_version),
    text(0x100A, "NMT_ManufactSwVers_VS", |it| it.software_version),
    Object::record(0x1018, "NMT_IdentityObject_REC", IDENTITY),
    Object::record(0x1020, "CFM_VerifyConfiguration_REC", CONFIGURATION),
    Object::record(0x1030, "NMT_InterfaceGroup_0h_REC", INTERFACE),
    variable(0x1300, SDO_TIMEOUT, Stored(SdoTimeout)),
    Object::record(0x1400, "PDO_RxCommParam_00h_REC", PDO),
    Object::array_of(0x1600, "PDO_RxMappParam_00h_AU64", &mapping(Receive)),
    Object::record(0x1800, "PDO_TxCommParam_00h_REC", PDO),
    Object::array_of(0x1A00, "PDO_TxMappParam_00h_AU64", &mapping(Transmit)),
    Object::record(0x1C0B, "DLL_CNLossSoC_REC", LOST_SOC),
    Object::record(0x1C0D, "DLL_CNLossPReq_REC", LOST_PREQ),
    Object::record(0x1C0F, "DLL_CNCRCError_REC", WRONG_CRC),
    variable(0x1C14, parameter("DLL_CNLossOfSocTolerance_U32", U32), Stored(Tolerance)),
    variable(0x1F82, constant("NMT_FeatureFlags_U32", U32), Fixed(FEATURES)),
    variable(0x1F83, constant("NMT_EPLVersion_U8", U8), Fixed(VERSION as u32)),
    variable(0x1F8C, reading("NMT_CurrNMTState_U8", U8), Number(|it| it.state as u32)),
    Object::record(0x1F93, "NMT_EPLNodeID_REC", NODE_ID),
    Object::record(0x1F98, "NMT_CycleTiming_REC", TIMING),
    variable(
        0x1F99,
        parameter("NMT_CNBasicEthernetTimeout_U32", U32),
        Stored(BasicEthernetTimeout),
    ),
    variable(0x1F9E, parameter("NMT_ResetCmd_U8", U8), Key::Reset),
    ImageObject::object(Transmit, &[ImageObject::run(Key::Image(Transmit))]),
    ImageObject::object(Receive, &[ImageObject::run(Key::Image(Receive))]),
];

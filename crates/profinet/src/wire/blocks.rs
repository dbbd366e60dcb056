//! The header of a block, and the fixed fields that follow it in each type of block.
//!
//! The layout of a request ends with the last field that a device needs.

use zerocopy::{
    FromBytes, Immutable, IntoBytes,
    big_endian::{U16, U32},
};

use crate::{ethernet::Mac, rpc::Uuid};

/// The header of every block.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct BlockHeader {
    pub(crate) block_type: U16,
    /// The bytes that follow this field. They include the two of the version.
    pub(crate) block_length: U16,
    pub(crate) block_version_high: u8,
    pub(crate) block_version_low: u8,
}

/// ARBlockReq: who connects.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ArBlockReq {
    pub(crate) ar_type: U16,
    pub(crate) ar_uuid: Uuid,
    pub(crate) session_key: U16,
    pub(crate) cm_initiator_mac_add: Mac,
    pub(crate) cm_initiator_object_uuid: Uuid,
    pub(crate) ar_properties: U32,
    /// In steps of 100 ms.
    pub(crate) cm_initiator_activity_timeout_factor: U16,
}

/// ARBlockRes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ArBlockRes {
    pub(crate) ar_type: U16,
    pub(crate) ar_uuid: Uuid,
    pub(crate) session_key: U16,
    pub(crate) cm_responder_mac_add: Mac,
    pub(crate) cm_responder_udp_rt_port: U16,
}

/// IOCRBlockReq: the cyclic frames of one direction. The list of APIs follows it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct IocrBlockReq {
    pub(crate) iocr_type: U16,
    pub(crate) iocr_reference: U16,
    /// The Ethernet type.
    pub(crate) lt: U16,
    pub(crate) iocr_properties: U32,
    pub(crate) data_length: U16,
    pub(crate) frame_id: U16,
    pub(crate) send_clock_factor: U16,
    pub(crate) reduction_ratio: U16,
    pub(crate) phase: U16,
    pub(crate) sequence: U16,
    pub(crate) frame_send_offset: U32,
    pub(crate) watchdog_factor: U16,
    pub(crate) data_hold_factor: U16,
    pub(crate) iocr_tag_header: U16,
    pub(crate) iocr_multicast_mac_add: Mac,
}

/// In an IOCRBlockReq: where a submodule's data, or its consumer status, is in the frame.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct IoDataObject {
    pub(crate) slot_number: U16,
    pub(crate) subslot_number: U16,
    pub(crate) frame_offset: U16,
}

/// IOCRBlockRes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct IocrBlockRes {
    pub(crate) iocr_type: U16,
    pub(crate) iocr_reference: U16,
    pub(crate) frame_id: U16,
}

/// In an ExpectedSubmoduleBlockReq: a module. Its properties and its submodules follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ExpectedModule {
    pub(crate) api: U32,
    pub(crate) slot_number: U16,
    pub(crate) module_ident_number: U32,
}

/// In an ExpectedSubmoduleBlockReq: a submodule. One or two data descriptions follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ExpectedSubmodule {
    pub(crate) subslot_number: U16,
    pub(crate) submodule_ident_number: U32,
    pub(crate) submodule_properties: U16,
}

/// In an ExpectedSubmoduleBlockReq: a submodule's data in one direction.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct DataDescription {
    /// The direction.
    pub(crate) data_description: U16,
    pub(crate) submodule_data_length: U16,
    pub(crate) length_iocs: u8,
    pub(crate) length_iops: u8,
}

/// AlarmCRBlockReq: how alarms are sent. The [`AlarmCrTagHeaders`] follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct AlarmCrBlockReq {
    pub(crate) alarm_cr_type: U16,
    /// The Ethernet type.
    pub(crate) lt: U16,
    pub(crate) alarm_cr_properties: U32,
    /// In steps of 100 ms.
    pub(crate) rta_timeout_factor: U16,
    pub(crate) rta_retries: U16,
    pub(crate) local_alarm_reference: U16,
    pub(crate) max_alarm_data_length: U16,
}

/// The end of an AlarmCRBlockReq: the VLAN tags of the two priorities.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct AlarmCrTagHeaders {
    pub(crate) high: U16,
    pub(crate) low: U16,
}

/// AlarmCRBlockRes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct AlarmCrBlockRes {
    pub(crate) alarm_cr_type: U16,
    pub(crate) local_alarm_reference: U16,
    pub(crate) max_alarm_data_length: U16,
}

/// A control or release block, in a request or a response. One word of properties follows it.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ControlBlock {
    pub(crate) padding_1: U16,
    pub(crate) ar_uuid: Uuid,
    pub(crate) session_key: U16,
    pub(crate) padding_2: U16,
    pub(crate) control_command: U16,
}

/// The header of a record that is read or written, in a request or a response.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RecordHeader {
    pub(crate) seq_number: U16,
    pub(crate) ar_uuid: Uuid,
    pub(crate) api: U32,
    pub(crate) slot_number: U16,
    pub(crate) subslot_number: U16,
    pub(crate) padding_1: U16,
    pub(crate) index: U16,
    pub(crate) record_data_length: U32,
    /// Only a response has these.
    pub(crate) additional_values: [U16; 2],
    /// Only the response to a write has this.
    pub(crate) pnio_status: U32,
    pub(crate) padding_2: [u8; 16],
}

/// AlarmNotification. The diagnosis follows it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct AlarmNotification {
    pub(crate) alarm_type: U16,
    pub(crate) api: U32,
    pub(crate) slot_number: U16,
    pub(crate) subslot_number: U16,
    pub(crate) module_ident_number: U32,
    pub(crate) submodule_ident_number: U32,
    pub(crate) alarm_specifier: U16,
    pub(crate) user_structure_identifier: U16,
}

/// DiagnosisData of version 1.1. The diagnoses follow it.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct DiagnosisData {
    pub(crate) api: U32,
    pub(crate) slot_number: U16,
    pub(crate) subslot_number: U16,
    pub(crate) channel_number: U16,
    pub(crate) channel_properties: U16,
    pub(crate) user_structure_identifier: U16,
}

/// One extended channel diagnosis.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct ExtChannelDiagnosis {
    pub(crate) channel_number: U16,
    pub(crate) channel_properties: U16,
    pub(crate) channel_error_type: U16,
    pub(crate) ext_channel_error_type: U16,
    pub(crate) ext_channel_add_value: U32,
}

/// I&M 0: what the device is.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Im0 {
    pub(crate) vendor_id: U16,
    pub(crate) order_id: [u8; 20],
    pub(crate) im_serial_number: [u8; 16],
    pub(crate) im_hardware_revision: U16,
    /// A letter, and three numbers.
    pub(crate) im_software_revision: [u8; 4],
    pub(crate) im_revision_counter: U16,
    pub(crate) im_profile_id: U16,
    pub(crate) im_profile_specific_type: U16,
    pub(crate) im_version: [u8; 2],
    /// Bit n is set if the device has I&M n.
    pub(crate) im_supported: U16,
}

//! The PNIO status.

use core::fmt;

use crate::RecordError;

/// Why a request was refused or a connection has ended: through [`Display`](fmt::Display) the cause,
/// and the two error codes of the PNIO status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Refusal {
    is_of_record: bool,
    codes: [u8; 2],
    cause: &'static str,
}

pub(crate) type Outcome<T = ()> = Result<T, Refusal>;

// The first code: the faulty block, of which the second is the field.
pub(crate) const AR_BLOCK: u8 = 0x01;
pub(crate) const IOCR_BLOCK: u8 = 0x02;
pub(crate) const EXPECTED_BLOCK: u8 = 0x03;
pub(crate) const ALARM_BLOCK: u8 = 0x04;
pub(crate) const CONTROL_BLOCK: u8 = 0x14;
pub(crate) const RELEASE_BLOCK: u8 = 0x28;
/// The field that is faulty in a block which is cut short.
pub(crate) const BLOCK_LENGTH: u8 = 1;

impl Refusal {
    pub(crate) const ARGUMENTS: Self = Self::call(0x00, "the request's lengths do not add up");
    pub(crate) const UNKNOWN_BLOCK: Self = Self::call(0x01, "the request has an unknown block");
    pub(crate) const NO_IOCR: Self = Self::call(0x02, "it takes one input and one output CR");
    pub(crate) const NO_ALARM_CR: Self = Self::call(0x03, "it takes one alarm CR");
    pub(crate) const TAKEN: Self = Self::call(0x04, "another controller has the device");
    pub(crate) const UNKNOWN_AR: Self = Self::call(0x05, "there is no such connection");
    pub(crate) const TOO_MANY: Self = Self::call(0x08, "the controller expects over 24 submodules");
    pub(crate) const STATE: Self = Self::new(0x3D, 0x00, "the start-up is past that step");

    pub(crate) const DATA_STOPPED: Self = Self::abort(0x05, "the controller's data has stopped");
    pub(crate) const STALLED: Self =
        Self::abort(0x06, "the controller has not finished its start-up");
    pub(crate) const ALARM_LOST: Self = Self::abort(0x08, "an alarm was not acknowledged");
    pub(crate) const ENDED_BY_PEER: Self = Self::abort(0x0B, "the controller has aborted");
    pub(crate) const NOT_CONFIRMED: Self = Self::abort(0x0C, "the controller has refused to start");
    pub(crate) const STOPPED: Self = Self::abort(0x10, "the device has stopped");
    /// No error on the wire, where the module differences tell.
    pub(crate) const DIFFERENCE: Self =
        Self::new(0, 0, "the controller expects other modules: import the GSDML file again");

    pub(crate) const NOT_STORED: Self = Self::record(0xA1, "the record could not be stored");
    pub(crate) const NO_SLOT: Self = Self::record(0xB2, "there is no such slot or subslot");
    pub(crate) const NO_API: Self = Self::record(0xB4, "there is no such API");

    pub(crate) const fn new(first: u8, second: u8, cause: &'static str) -> Self {
        Self { is_of_record: false, codes: [first, second], cause }
    }

    const fn call(second: u8, cause: &'static str) -> Self {
        Self::new(0x40, second, cause)
    }

    const fn abort(second: u8, cause: &'static str) -> Self {
        Self::new(0xFD, second, cause)
    }

    const fn record(first: u8, cause: &'static str) -> Self {
        Self { is_of_record: true, ..Self::new(first, 0, cause) }
    }

    /// ErrorCode1 and ErrorCode2.
    pub const fn codes(self) -> [u8; 2] {
        self.codes
    }

    /// The whole status, of which the first byte says what it answers.
    pub(crate) fn status(self, service: u8) -> u32 {
        let [first, second] = self.codes;
        u32::from_be_bytes([service, if self.is_of_record { 0x80 } else { 0x81 }, first, second])
    }
}

impl From<RecordError> for Refusal {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Index => Self::record(0xB0, "there is no such record"),
            RecordError::Length => Self::record(0xB1, "the record has another length"),
            RecordError::State => Self::record(0xB5, "the record cannot be used now"),
            RecordError::Denied => Self::record(0xB6, "the record is protected"),
            RecordError::Value => Self::record(0xB7, "the record cannot have that value"),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.codes {
            [0, 0] => f.write_str(self.cause),
            [first, second] => write!(f, "{} (codes {first:02X}h, {second:02X}h)", self.cause),
        }
    }
}

impl core::error::Error for Refusal {}

/// Why an access to the dictionary failed: the SDO abort codes of CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[repr(u32)]
pub enum Abort {
    /// 0503 0000h
    #[error("the toggle bit did not alternate")]
    Toggle = 0x0503_0000,
    /// 0504 0000h
    #[error("the transfer timed out")]
    Timeout = 0x0504_0000,
    /// 0504 0001h
    #[error("the command is unknown or out of turn")]
    Command = 0x0504_0001,
    /// 0504 0002h
    #[error("the block size is not 1 to 127")]
    BlockSize = 0x0504_0002,
    /// 0504 0003h
    #[error("the sequence number is impossible")]
    Sequence = 0x0504_0003,
    /// 0504 0004h
    #[error("the CRC is wrong")]
    Crc = 0x0504_0004,
    /// 0504 0005h
    #[error("the value does not fit the transfer buffer")]
    OutOfMemory = 0x0504_0005,
    /// 0601 0000h
    #[error("the object cannot be accessed like this")]
    Unsupported = 0x0601_0000,
    /// 0601 0001h
    #[error("the entry is write-only")]
    WriteOnly = 0x0601_0001,
    /// 0601 0002h
    #[error("the entry is read-only")]
    ReadOnly = 0x0601_0002,
    /// 0601 0003h, on EtherCAT
    #[error("the entry can be written only while sub-index 0 is 0")]
    SubIndexZeroNotZero = 0x0601_0003,
    /// 0601 0004h, on EtherCAT
    #[error("the object cannot be accessed as a whole")]
    NoCompleteAccess = 0x0601_0004,
    /// 0602 0000h
    #[error("there is no such object")]
    NoObject = 0x0602_0000,
    /// 0604 0041h
    #[error("the entry cannot be mapped to this PDO")]
    NotMappable = 0x0604_0041,
    /// 0604 0042h
    #[error("the mapped entries are too long for the PDO")]
    PdoTooLong = 0x0604_0042,
    /// 0604 0043h
    #[error("the value conflicts with another parameter")]
    Incompatible = 0x0604_0043,
    /// 0606 0000h
    #[error("the hardware failed")]
    Hardware = 0x0606_0000,
    /// 0607 0012h
    #[error("the data is too long for the type")]
    TooLong = 0x0607_0012,
    /// 0607 0013h
    #[error("the data is too short for the type")]
    TooShort = 0x0607_0013,
    /// 0609 0011h
    #[error("there is no such sub-index")]
    NoSubIndex = 0x0609_0011,
    /// 0609 0030h
    #[error("the value is not valid")]
    InvalidValue = 0x0609_0030,
    /// 0609 0031h
    #[error("the value is too high")]
    TooHigh = 0x0609_0031,
    /// 0609 0032h
    #[error("the value is too low")]
    TooLow = 0x0609_0032,
    /// 0800 0000h
    #[error("the access failed")]
    General = 0x0800_0000,
    /// 0800 0020h
    #[error("the application cannot take or store the value")]
    NotStored = 0x0800_0020,
    /// 0800 0021h
    #[error("the device is under local control")]
    LocalControl = 0x0800_0021,
    /// 0800 0022h
    #[error("the device's present state does not allow it")]
    DeviceState = 0x0800_0022,
    /// 0800 0024h
    #[error("there is no data")]
    NoData = 0x0800_0024,
}

impl Abort {
    /// The one with this code.
    pub fn from_code(code: u32) -> Option<Self> {
        use Abort::*;
        [
            Toggle,
            Timeout,
            Command,
            BlockSize,
            Sequence,
            Crc,
            OutOfMemory,
            Unsupported,
            WriteOnly,
            ReadOnly,
            SubIndexZeroNotZero,
            NoCompleteAccess,
            NoObject,
            NotMappable,
            PdoTooLong,
            Incompatible,
            Hardware,
            TooLong,
            TooShort,
            NoSubIndex,
            InvalidValue,
            TooHigh,
            TooLow,
            General,
            NotStored,
            LocalControl,
            DeviceState,
            NoData,
        ]
        .into_iter()
        .find(|abort| abort.code() == code)
    }

    /// The abort code.
    pub const fn code(self) -> u32 {
        self as u32
    }
}

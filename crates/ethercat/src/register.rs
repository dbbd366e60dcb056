//! The registers that every slave controller has, and their bits.

use tarebus_base::Duration;

pub(crate) const STATION_ADDRESS: u16 = 0x0010;
pub(crate) const STATION_ALIAS: u16 = 0x0012;
pub(crate) const DL_STATUS: u16 = 0x0110;
pub(crate) const AL_CONTROL: u16 = 0x0120;
pub(crate) const AL_STATUS: u16 = 0x0130;
pub(crate) const AL_STATUS_CODE: u16 = 0x0134;

pub(crate) const AL_EVENT: u16 = 0x0220;
pub(crate) const WATCHDOG_DIVIDER: u16 = 0x0400;
pub(crate) const WATCHDOG_TIME: u16 = 0x0420;
/// Bit 0 is clear once the process data watchdog has run out.
pub(crate) const WATCHDOG_STATUS: u16 = 0x0440;
pub(crate) const SYNC_ACTIVATION: u16 = 0x0981;
/// Reading it acknowledges the SYNC0 event.
pub(crate) const SYNC0_STATUS: u16 = 0x098E;
pub(crate) const SYNC0_CYCLE: u16 = 0x09A0;
pub(crate) const PROCESS_RAM: u16 = 0x1000;

/// In AL control and AL status, above the state.
pub(crate) const AL_ERROR: u8 = 0x10;
pub(crate) const AL_DEVICE_ID: u8 = 0x20;

/// The sync unit runs, and makes SYNC0.
pub(crate) const SYNC0_ACTIVE: u8 = 0x03;

/// The process data watchdog's time from its two registers, unless it is off.
pub(crate) fn watchdog_time(divider: [u8; 2], time: [u8; 2]) -> Option<Duration> {
    let [divider, time] = [divider, time].map(|bytes| u64::from(u16::from_le_bytes(bytes)));
    // The divider counts ticks of 40 ns.
    (time != 0).then(|| Duration::from_micros((divider + 2) * 40 * time / 1000))
}

/// Bits of the AL event register.
pub(crate) mod event {
    pub(crate) const AL_CONTROL: u16 = 1 << 0;
    pub(crate) const SYNC0: u16 = 1 << 2;
    pub(crate) const SM_ACTIVATION: u16 = 1 << 4;
    pub(crate) const WATCHDOG: u16 = 1 << 6;

    /// The master has finished with a sync manager's buffer.
    pub(crate) const fn sm(number: u8) -> u16 {
        1 << (8 + number)
    }
}

/// The offsets and the bits of a sync manager's registers.
pub(crate) mod sm {
    pub(crate) const SIZE: usize = size_of::<crate::wire::SyncManagerRegisters>();

    pub(crate) const CONTROL: u16 = 4;
    pub(crate) const STATUS: u16 = 5;
    pub(crate) const ACTIVATE: u16 = 6;
    pub(crate) const PDI_CONTROL: u16 = 7;

    // In the control byte.
    pub(crate) const MODE: u8 = 0x03;
    pub(crate) const MAILBOX: u8 = 0x02;
    pub(crate) const MASTER_WRITES: u8 = 0x04;
    pub(crate) const INTERRUPT: u8 = 0x20;
    pub(crate) const WATCHDOG: u8 = 0x40;
    // In the status byte.
    pub(crate) const FULL: u8 = 0x08;
    // In the activate byte, and in PDI control.
    pub(crate) const ENABLED: u8 = 0x01;
    pub(crate) const DEACTIVATED: u8 = 0x01;
    pub(crate) const REPEAT: u8 = 0x02;

    pub(crate) const fn at(number: u8, offset: u16) -> u16 {
        0x0800 + SIZE as u16 * number as u16 + offset
    }
}

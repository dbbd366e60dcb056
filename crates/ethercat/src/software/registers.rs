//! Who may write which register, what an access sets off, and the EEPROM interface.

use core::ops::RangeInclusive;

use tarebus_support::copy;

use super::{FMMUS, SYNC_MANAGERS, Side, Software, clock, fmmu::FIRST_FMMU};
use crate::{
    register::{self, event, sm},
    sii,
};

const ERROR_COUNTERS: RangeInclusive<u16> = 0x0300..=0x0313;
pub(super) const MALFORMED_FRAMES: u16 = 0x030C;
const PDI_CONTROL: u16 = 0x0140;
const PDI_CONFIGURATION: u16 = 0x0150;

const EEPROM_CONTROL: u16 = 0x0502;
const EEPROM_ADDRESS: u16 = 0x0504;
const EEPROM_DATA: u16 = 0x0508;
// In the control byte, and in the command byte.
const WRITE_ENABLE: u8 = 0x01;
const READS_EIGHT_BYTES: u8 = 0x40;
const READ: u8 = 1;
const WRITE: u8 = 2;
const RELOAD: u8 = 4;
const CHECKSUM_ERROR: u8 = 0x08;
const COMMAND_ERROR: u8 = 0x20;
const WRITE_ERROR: u8 = 0x40;

/// The sync managers have rules of their own.
const MASTER_WRITES: &[RangeInclusive<u16>] = &[
    0x0010..=0x0011, // station address
    0x0100..=0x0103, // DL control
    0x0120..=0x0121, // AL control
    0x0200..=0x0201, // event mask
    0x0400..=0x0401, // watchdogs
    0x0410..=0x0411,
    0x0420..=0x0421,
    0x0500..=0x050F, // EEPROM
    FIRST_FMMU..=FIRST_FMMU + 16 * FMMUS as u16 - 1,
    0x0920..=0x092B, // time offset and delay
    0x0930..=0x0935, // clock filters
    0x0980..=0x0981, // sync unit
    0x0990..=0x0997,
    0x09A0..=0x09A9,
    0x0F80..=0x0FFF, // user RAM
];
const STACK_WRITES: &[RangeInclusive<u16>] =
    &[0x0012..=0x0013, 0x0130..=0x0131, 0x0134..=0x0135, 0x0204..=0x0207, 0x0F80..=0x0FFF];

/// The sync manager that a register belongs to, and which of its bytes it is.
fn sync_manager_at(address: u16) -> Option<(u8, u16)> {
    let offset = address
        .checked_sub(sm::at(0, 0))
        .filter(|&offset| offset < 8 * u16::from(SYNC_MANAGERS))?;
    Some(((offset / 8) as u8, offset % 8))
}

impl Software {
    pub(super) fn power_up(&mut self) {
        // No maker's type; 4 KiB of RAM; two MII ports; distributed clocks of 64 bits with a sync unit.
        self.set(0x0004, [FMMUS, SYNC_MANAGERS, 4, 0x0F, 0x0C, 0x01]);
        self.set(register::AL_CONTROL, [1]);
        self.set(register::AL_STATUS, [1]);
        // Steps of 100 µs, and 100 ms.
        self.set(register::WATCHDOG_DIVIDER, 2498_u16.to_le_bytes());
        self.set(register::WATCHDOG_TIME, 1000_u16.to_le_bytes());
        let status = self.load_eeprom();
        self.set(EEPROM_CONTROL, [READS_EIGHT_BYTES, status]);
    }

    fn load_eeprom(&mut self) -> u8 {
        let [configuration @ .., checksum] =
            self.eeprom.0.first_chunk::<15>().copied().unwrap_or_default();
        if sii::checksum(&configuration) != checksum {
            return CHECKSUM_ERROR;
        }
        let [a, b, c, d, _, _, _, _, low, high, ..] = configuration;
        self.set(PDI_CONTROL, [a, b]);
        self.set(PDI_CONFIGURATION, [c, d]);
        self.set(register::STATION_ALIAS, [low, high]);
        0
    }

    pub(super) fn read_register(&mut self, side: Side, address: u16) -> u8 {
        let acknowledged = match (address, sync_manager_at(address)) {
            (register::AL_CONTROL, _) => event::AL_CONTROL,
            (register::WATCHDOG_STATUS, _) => event::WATCHDOG,
            (register::SYNC0_STATUS, _) => event::SYNC0,
            (_, Some((_, sm::ACTIVATE))) => event::SM_ACTIVATION,
            _ => 0,
        };
        if side == Side::Stack && acknowledged != 0 {
            self.set_event(acknowledged, false);
        }
        self.byte(address)
    }

    /// Returns whether the write counts.
    pub(super) fn write_register(&mut self, side: Side, address: u16, byte: u8) -> bool {
        let allowed = match (side, sync_manager_at(address)) {
            (Side::Master, Some((number, ..=sm::CONTROL))) => {
                self.byte(sm::at(number, sm::ACTIVATE)) & sm::ENABLED == 0
            }
            (Side::Master, Some((_, offset))) => offset == sm::ACTIVATE,
            (Side::Stack, Some((_, offset))) => offset == sm::PDI_CONTROL,
            (Side::Master, None) if ERROR_COUNTERS.contains(&address) => {
                self.set(address, [0]);
                return true;
            }
            (Side::Master, None) if clock::COMMANDS.contains(&address) => {
                self.command_clock(address);
                return true;
            }
            (Side::Master, None) => MASTER_WRITES.iter().any(|range| range.contains(&address)),
            (Side::Stack, None) => STACK_WRITES.iter().any(|range| range.contains(&address)),
        };
        if !allowed {
            return false;
        }
        self.set(
            address,
            [if address == EEPROM_CONTROL {
                byte & WRITE_ENABLE | READS_EIGHT_BYTES
            } else {
                byte
            }],
        );
        match (address, sync_manager_at(address)) {
            (register::AL_CONTROL, _) => self.set_event(event::AL_CONTROL, true),
            (register::SYNC_ACTIVATION, _) => self.activate_sync0(),
            (_, Some((number, sm::ACTIVATE))) => {
                self.set_event(event::SM_ACTIVATION, true);
                if byte & sm::ENABLED == 0 {
                    self.reset_sync_manager(number);
                }
            }
            (_, Some((number, sm::PDI_CONTROL))) if byte & sm::DEACTIVATED != 0 => {
                self.reset_sync_manager(number)
            }
            _ => {}
        }
        true
    }

    /// An EEPROM command runs once its datagram has also brought the address and the data.
    pub(super) fn finish_datagram(&mut self) {
        let [control, command] = self.get(EEPROM_CONTROL);
        if command & (READ | WRITE | RELOAD) == 0 {
            return;
        }
        let at = 2 * usize::from(self.word(EEPROM_ADDRESS));
        let status = match command & (READ | WRITE | RELOAD) {
            READ if at < sii::SIZE => {
                self.set::<8>(
                    EEPROM_DATA,
                    core::array::from_fn(|n| self.eeprom.0.get(at + n).copied().unwrap_or(0xFF)),
                );
                0
            }
            WRITE if control & WRITE_ENABLE == 0 => WRITE_ERROR,
            WRITE => {
                let data: [u8; 2] = self.get(EEPROM_DATA);
                self.eeprom
                    .0
                    .get_mut(at..at + 2)
                    .map(|word| copy(word, &data))
                    .map_or(COMMAND_ERROR, |()| 0)
            }
            RELOAD => self.load_eeprom(),
            _ => COMMAND_ERROR,
        };
        self.set(EEPROM_CONTROL, [READS_EIGHT_BYTES, status]);
    }
}

//! Where mailboxes and process data lie in the controller. The stack, the EEPROM and the ESI file
//! all take it from here.

use tarebus_device::{Bus, Image};

use crate::register::sm::{INTERRUPT, MAILBOX, MASTER_WRITES, WATCHDOG};

pub(crate) const IMAGE: Image = Image::new(Bus::Ethercat);
pub(crate) const MAILBOX_SIZE: usize = 128;
/// The most process data each way. A sync manager takes three times as much memory.
pub(crate) const MAX_PROCESS_DATA: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SyncManager {
    pub(crate) number: u8,
    pub(crate) start: u16,
    pub(crate) control: u8,
    /// As an ESI file names it.
    pub(crate) name: &'static str,
}

pub(crate) const MAILBOX_OUT: SyncManager = SyncManager {
    number: 0,
    start: 0x1000,
    control: MAILBOX | MASTER_WRITES | INTERRUPT,
    name: "MBoxOut",
};
pub(crate) const MAILBOX_IN: SyncManager =
    SyncManager { number: 1, start: 0x1080, control: MAILBOX | INTERRUPT, name: "MBoxIn" };
pub(crate) const OUTPUTS: SyncManager = SyncManager {
    number: 2,
    start: 0x1100,
    control: MASTER_WRITES | INTERRUPT | WATCHDOG,
    name: "Outputs",
};
pub(crate) const INPUTS: SyncManager =
    SyncManager { number: 3, start: 0x1280, control: INTERRUPT, name: "Inputs" };

pub(crate) const SYNC_MANAGERS: [SyncManager; 4] = [MAILBOX_OUT, MAILBOX_IN, OUTPUTS, INPUTS];

/// What goes into registers 0980h and 0981h to work by SYNC0.
pub(crate) const SYNC0_ACTIVATION: u16 = 0x0300;
/// The shortest SYNC0 cycle, in nanoseconds.
pub(crate) const SHORTEST_CYCLE: u32 = 250_000;

impl SyncManager {
    /// Its type in 1C00h and in the EEPROM.
    pub(crate) const fn kind(self) -> u8 {
        self.number + 1
    }
}

//! Sync managers: a mailbox that each side has in turn, or three buffers of which the reader always
//! gets the newest whole one. A buffer opens with its first byte and closes with its last.

use zerocopy::transmute;

use super::{SYNC_MANAGERS, Side, Software};
use crate::{
    register::{event, sm},
    wire::SyncManagerRegisters,
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Buffers {
    writing: Option<u8>,
    reading: Option<u8>,
    /// The newest whole one. In a mailbox, there is one only while it is full.
    newest: Option<u8>,
}

impl Buffers {
    /// Which buffer an access goes to, if it is allowed.
    fn open(&mut self, is_mailbox: bool, writes: bool, is_first: bool) -> Option<u8> {
        match (writes, is_first) {
            (true, true) if is_mailbox => self.writing = self.newest.is_none().then_some(0),
            (true, true) => {
                self.writing =
                    (0..3).find(|&free| ![self.newest, self.reading].contains(&Some(free)))
            }
            (false, true) => self.reading = self.newest.or((!is_mailbox).then_some(2)),
            (_, false) => {}
        }
        if writes { self.writing } else { self.reading }
    }

    fn close(&mut self, is_mailbox: bool, writes: bool) {
        if writes {
            self.newest = self.writing.take();
        } else {
            (self.reading, self.newest) = (None, self.newest.filter(|_| !is_mailbox));
        }
    }
}

impl Software {
    pub(super) fn access_ram(&mut self, side: Side, address: u16, new: Option<u8>) -> Option<u8> {
        let guard = (0..SYNC_MANAGERS).find_map(|number| {
            let manager: SyncManagerRegisters =
                transmute!(self.get::<{ sm::SIZE }>(sm::at(number, 0)));
            let offset = address.checked_sub(manager.physical_start_address.get())?;
            (manager.is_enabled() && offset < manager.length.get())
                .then_some((number, offset, manager))
        });
        let Some((number, offset, manager)) = guard else {
            return self.touch(address.into(), new);
        };
        let SyncManagerRegisters { control, pdi_control, .. } = manager;
        let length = manager.length.get();

        let (writes, is_mailbox) = (new.is_some(), control & sm::MODE == sm::MAILBOX);
        let is_writer = (side == Side::Master) == (control & sm::MASTER_WRITES != 0);
        if pdi_control & sm::DEACTIVATED != 0 || writes != is_writer {
            return None;
        }
        if side == Side::Stack && offset == 0 {
            self.set_event(event::sm(number), false);
        }
        let buffers = self.buffers.get_mut(usize::from(number))?;
        let buffer = buffers.open(is_mailbox, writes, offset == 0)?;
        if offset == length - 1 {
            buffers.close(is_mailbox, writes);
            let full = is_mailbox && buffers.newest.is_some();
            self.set(
                sm::at(number, sm::STATUS),
                [if writes { 1 } else { 2 } | if full { sm::FULL } else { 0 }],
            );
            if side == Side::Master && control & sm::INTERRUPT != 0 {
                self.set_event(event::sm(number), true);
            }
            if side == Side::Master && writes && control & sm::WATCHDOG != 0 {
                self.trigger_watchdog();
            }
        }
        self.touch(usize::from(address) + usize::from(buffer) * usize::from(length), new)
    }

    fn touch(&mut self, at: usize, new: Option<u8>) -> Option<u8> {
        let byte = self.memory.get_mut(at)?;
        *byte = new.unwrap_or(*byte);
        Some(*byte)
    }

    /// Empties a sync manager that has been switched off, by either side.
    pub(super) fn reset_sync_manager(&mut self, number: u8) {
        if let Some(buffers) = self.buffers.get_mut(usize::from(number)) {
            *buffers = Buffers::default();
        }
        self.set(sm::at(number, sm::STATUS), [0]);
        self.set_event(event::sm(number), false);
    }
}

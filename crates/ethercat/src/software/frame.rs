//! Frames, datagrams and working counters.

use zerocopy::{FromBytes, little_endian::U16};

use super::{MalformedFrame, Side, Software};
use crate::{
    register::{STATION_ADDRESS, STATION_ALIAS},
    wire::{DatagramHeader, FrameHeader},
};

/// Bit 0 of this register lets the alias stand for the station address.
const ALIAS_CONTROL: u16 = 0x0103;

#[derive(Clone, Copy, PartialEq)]
enum Addressing {
    Position,
    Station,
    Broadcast,
    Logical,
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Read,
    Write,
    ReadWrite,
    /// The addressed device reads, and all others write.
    Distribute,
}

/// From command 1 on: APRD, APWR, APRW, FPRD, FPWR, FPRW, BRD, BWR, BRW, LRD, LWR, LRW, ARMW, FRMW.
const COMMANDS: [(Addressing, Operation); 14] = {
    use {Addressing::*, Operation::*};
    [
        (Position, Read),
        (Position, Write),
        (Position, ReadWrite),
        (Station, Read),
        (Station, Write),
        (Station, ReadWrite),
        (Broadcast, Read),
        (Broadcast, Write),
        (Broadcast, ReadWrite),
        (Logical, Read),
        (Logical, Write),
        (Logical, ReadWrite),
        (Position, Distribute),
        (Station, Distribute),
    ]
};

pub(super) struct Datagram<'a> {
    header: &'a mut DatagramHeader,
    data: &'a mut [u8],
    working_counter: &'a mut U16,
}

pub(super) fn for_each_datagram(
    frame: &mut [u8],
    mut visit: impl FnMut(Datagram<'_>),
) -> Result<(), MalformedFrame> {
    let header = FrameHeader::read_from_prefix(frame).or(Err(MalformedFrame))?.0;
    if !header.has_datagrams() {
        return Err(MalformedFrame);
    }
    let start = size_of::<FrameHeader>();
    let mut rest = frame.get_mut(start..start + header.length()).ok_or(MalformedFrame)?;
    loop {
        let (header, after) = DatagramHeader::mut_from_prefix(rest).or(Err(MalformedFrame))?;
        let (data, after) =
            after.split_at_mut_checked(header.data_length()).ok_or(MalformedFrame)?;
        let (working_counter, after) = U16::mut_from_prefix(after).or(Err(MalformedFrame))?;
        let is_last = !header.more_follow();
        visit(Datagram { header, data, working_counter });
        if is_last {
            return Ok(());
        }
        rest = after;
    }
}

impl Software {
    pub(super) fn execute(&mut self, Datagram { header, data, working_counter }: Datagram<'_>) {
        let Some(&(addressing, operation)) = COMMANDS.get(usize::from(header.cmd).wrapping_sub(1))
        else {
            return;
        };
        let device = header.adp.get();
        let is_addressed = match addressing {
            Addressing::Position => device == 0,
            Addressing::Station => {
                device == self.word(STATION_ADDRESS)
                    || self.byte(ALIAS_CONTROL) & 1 != 0 && device == self.word(STATION_ALIAS)
            }
            Addressing::Broadcast | Addressing::Logical => true,
        };
        if matches!(addressing, Addressing::Position | Addressing::Broadcast) {
            header.adp.set(device.wrapping_add(1));
        }
        let (reads, writes) = match operation {
            Operation::Distribute => (is_addressed, !is_addressed),
            _ if !is_addressed => return,
            _ => (operation != Operation::Write, operation != Operation::Read),
        };
        let (has_read, has_written) = match addressing {
            Addressing::Logical => {
                self.access_logical(header.logical_address(), data, reads, writes)
            }
            _ => self.access_physical(
                header.ado.get(),
                data,
                reads,
                writes,
                addressing == Addressing::Broadcast,
            ),
        };
        let gain = u16::from(has_read)
            + u16::from(has_written) * if operation == Operation::ReadWrite { 2 } else { 1 };
        working_counter.set(working_counter.get().wrapping_add(gain));
        self.finish_datagram();
    }

    /// Returns whether any byte was read, and whether any was written.
    fn access_physical(
        &mut self,
        address: u16,
        data: &mut [u8],
        reads: bool,
        writes: bool,
        merges: bool,
    ) -> (bool, bool) {
        let mut done = (false, false);
        for (byte, at) in data.iter_mut().zip(usize::from(address)..) {
            let old = reads.then(|| self.access(Side::Master, at, None)).flatten();
            done.1 |= writes && self.access(Side::Master, at, Some(*byte)).is_some();
            if let Some(old) = old {
                (*byte, done.0) = (old | if merges { *byte } else { 0 }, true);
            }
        }
        done
    }
}

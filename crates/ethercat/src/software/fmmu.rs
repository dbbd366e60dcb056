//! The fieldbus memory management units, which map the master's logical addresses to ours, bit by bit.

use zerocopy::transmute;

use super::{FMMUS, Side, Software};
use crate::wire::FmmuRegisters;

pub(super) const FIRST_FMMU: u16 = 0x0600;
const FMMU_SIZE: usize = size_of::<FmmuRegisters>();
const READS: u8 = 1;
const WRITES: u8 = 2;

impl Software {
    /// Returns whether anything was read, and whether anything was written.
    pub(super) fn access_logical(
        &mut self,
        address: u32,
        data: &mut [u8],
        reads: bool,
        writes: bool,
    ) -> (bool, bool) {
        // Outputs first: inputs may have the same logical address, and take their place in the frame.
        let has_written =
            writes && (0..FMMUS).filter(|&fmmu| self.map(fmmu, WRITES, address, data)).count() != 0;
        (
            reads && (0..FMMUS).filter(|&fmmu| self.map(fmmu, READS, address, data)).count() != 0,
            has_written,
        )
    }

    fn map(&mut self, number: u8, kind: u8, address: u32, data: &mut [u8]) -> bool {
        let at = FIRST_FMMU + FMMU_SIZE as u16 * u16::from(number);
        let fmmu: FmmuRegisters = transmute!(self.get::<FMMU_SIZE>(at));
        let (start, length) = (u64::from(fmmu.logical_start_address), u64::from(fmmu.length));
        if fmmu.activate & 1 == 0 || fmmu.fmmu_type & kind == 0 || length == 0 {
            return false;
        }
        // These four positions count bits, not bytes.
        let first = 8 * start + u64::from(fmmu.logical_start_bit & 7);
        let end = 8 * (start + length - 1) + u64::from(fmmu.logical_stop_bit & 7) + 1;
        let physical =
            8 * u64::from(fmmu.physical_start_address) + u64::from(fmmu.physical_start_bit & 7);
        let frame = 8 * u64::from(address);

        let (mut bit, end, mut done) =
            (first.max(frame), end.min(frame + 8 * data.len() as u64), false);
        while bit < end {
            // As many bits as lie in one byte of ours, so that each byte is accessed once.
            let own = physical + bit - first;
            let (at, shift, count) = ((own / 8) as usize, own % 8, (8 - own % 8).min(end - bit));
            let places = (bit - frame..)
                .map(|place| ((place / 8) as usize, place % 8))
                .zip(shift..shift + count);
            if kind == WRITES {
                let copy = |byte: u8, ((index, from), to): ((usize, u64), u64)| {
                    byte & !(1 << to) | (data.get(index).unwrap_or(&0) >> from & 1) << to
                };
                let old = self.memory.get(at).copied().unwrap_or(0);
                done |= self.access(Side::Master, at, Some(places.fold(old, copy))).is_some();
            } else if let Some(byte) = self.access(Side::Master, at, None) {
                for ((index, to), from) in places {
                    if let Some(place) = data.get_mut(index) {
                        *place = *place & !(1 << to) | (byte >> from & 1) << to;
                    }
                }
                done = true;
            }
            bit += count;
        }
        done
    }
}

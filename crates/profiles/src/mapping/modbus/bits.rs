//! Coils and discrete inputs.

use tarebus_base::Progress;
use tarebus_core::{Scale, Setting, setting::OutputFunction};
use tarebus_device::Link;
use tarebus_modbus::{Exception, Table};

use super::exception;
use crate::{Point, View, instrument::State};

impl View<'_> {
    /// A bit for each output that is not the master's to switch on.
    pub(crate) fn outputs_with_function(&self) -> u16 {
        let function = |output| self.setting(Setting::OUTPUT_FUNCTION.nth(output));
        (0..8).filter(|&it| function(it) != OutputFunction::Master.code()).map(|it| 1 << it).sum()
    }
}

impl<S: Scale> State<S> {
    fn check_coils(&self, first: u16, count: u16) -> Result<(), Exception> {
        let coils = self.profile.quirks().modbus.coils.map(u32::from);
        let within = u32::from(first) + u32::from(count)
            <= coils.unwrap_or(self.profile.outputs.count_ones());
        within.then_some(()).ok_or(Exception::IllegalAddress)
    }

    pub(super) fn read_bits(
        &mut self,
        master: Link,
        table: Table,
        first: u16,
        count: u16,
        bits: &mut [u8],
    ) -> Result<(), Exception> {
        let map = self.modbus_request(master)?;
        let words = match table {
            Table::Coils => self.check_coils(first, count).map(|()| &[Point::Outputs][..])?,
            _ => map.discrete_inputs,
        };
        let view = self.view(master);
        for (place, address) in (0..usize::from(count)).zip(usize::from(first)..) {
            let word = view.get(words.get(address / 16).ok_or(Exception::IllegalAddress)?);
            *bits.get_mut(place / 8).ok_or(Exception::IllegalValue)? |=
                ((word >> (address % 16) & 1) as u8) << (place % 8);
        }
        Ok(())
    }

    pub(super) fn write_coils(
        &mut self,
        master: Link,
        first: u16,
        count: u16,
        bits: &[u8],
    ) -> Result<Progress, Exception> {
        self.modbus_request(master)?;
        self.check_coils(first, count)?;
        let mask = (((1_u32 << count) - 1) << first) as u16;
        let given =
            u16::from_le_bytes([0, 1].map(|at| bits.get(at).copied().unwrap_or(0))) << first;
        if given & mask & !self.profile.outputs != 0 {
            return Err(Exception::IllegalAddress);
        }
        // Coils of an instrument's own, unlike the standard profile's, have no bit that forces them.
        if self.profile.quirks().modbus.coils.is_some()
            && given & mask & self.view(master).outputs_with_function() != 0
        {
            return Err(Exception::IllegalValue);
        }
        let word = self.session(master).words.outputs & !mask | given & mask;
        self.write(master, &Point::OutputsWord, 0, word.into()).map_err(exception)
    }
}

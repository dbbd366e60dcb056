//! A profile's Modbus registers.

mod bits;
mod list;
pub(crate) mod map;

use core::task::Poll;

use tarebus_base::{Duration, Instant, Progress, Ticket};
use tarebus_core::{Refusal, Scale};
use tarebus_device::{Link, PortFormat, sessions::Delivery};
use tarebus_modbus::{Exception, Functions, Registers, ServerAddress, Table};

pub use self::{
    list::RegisterList,
    map::{ModbusMap, Register, WordOrder},
};
use crate::{
    AddedObjects, Instrument, Point,
    instrument::{Occasion, State, Transaction, is_wide},
};

/// How long the first word of a 32-bit setting waits for the second.
const HALF_LIFE: Duration = Duration::from_millis(5000);

/// The first word of a 32-bit setting, which acts only once the second has come.
///
/// A second word without its first is refused: taking words in either order would sooner or later
/// join the halves of two different values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Half {
    address: u16,
    word: u16,
    until: Instant,
}

impl<S: Scale, X: AddedObjects> Instrument<S, X> {
    /// Sets the order of the halves of 32-bit values on Modbus.
    #[must_use]
    pub fn with_word_order(mut self, order: WordOrder) -> Self {
        self.state.word_order = order;
        self
    }
}

fn exception(refusal: Refusal) -> Exception {
    match refusal {
        Refusal::NoStorage | Refusal::StorageFailed => Exception::DeviceFailure,
        Refusal::Busy => Exception::Busy,
        _ => Exception::IllegalValue,
    }
}

impl<S: Scale> State<S> {
    /// Notes that the master is alive.
    fn modbus_request(&mut self, master: Link) -> Result<&'static ModbusMap, Exception> {
        self.hear(master);
        self.profile.modbus.as_ref().ok_or(Exception::IllegalFunction)
    }

    /// Applies a write, all but its command word.
    #[inline(never)] // The transaction is off the stack by the time that the command runs.
    fn apply_registers(
        &mut self,
        master: Link,
        first: u16,
        values: &[u16],
    ) -> Result<(Progress, Delivery), Exception> {
        let quirks = self.profile.quirks();
        let map = self.modbus_request(master)?;
        let touched = map::values(quirks.modbus.written, first, values.len()).or_else(|_| {
            map::values(
                map.rows(Table::HoldingRegisters, quirks, is_wide(&self.scale)),
                first,
                values.len(),
            )
        })?;
        let view = self.view(master);
        let waiting = view.session.half.filter(|half| self.now <= half.until);
        let given = |address: usize| values.get(address.checked_sub(first.into())?).copied();

        let mut transaction = Transaction::new(&view);
        let mut half = waiting;
        let (mut covered, mut refusal) = (0, None);
        for (row, element, start) in touched {
            if !row.point.is_writable() {
                return Err(Exception::IllegalAddress);
            }
            let view = view.at(element);
            let mut words = row.get(&view);
            let mut whole = true;
            for (address, word) in (start..).zip(&mut words).take(row.words()) {
                covered += usize::from(given(address).is_some());
                let earlier = waiting
                    .filter(|half| usize::from(half.address) == address)
                    .map(|half| half.word);
                whole &= given(address).or(earlier).inspect(|new| *word = *new).is_some();
            }
            // Any other value only lies there until a command takes it, so each word can go in.
            if !whole && row.point.acts() {
                half = given(start).map(|word| Half {
                    address: start as u16,
                    word,
                    until: self.now + HALF_LIFE,
                });
                refusal = refusal.or(half.is_none().then_some(Refusal::OutOfRange));
                continue;
            }
            half = half.filter(|half| !(start..start + row.words()).contains(&half.address.into()));

            refusal = refusal
                .or(transaction.add(&view, &row.point, row.value(words, self.word_order)).err());
        }
        if covered != values.len() {
            return Err(Exception::IllegalAddress);
        }
        self.session_mut(master).half = half.filter(|_| refusal.is_none());
        let mut written =
            refusal.map_or_else(|| self.apply(master, &transaction), Err).map_err(exception)?;
        if !transaction.changes.0.is_empty() {
            written = self.autosave(Occasion::Register).map_err(exception)?.or(written);
        }
        Ok((written, if transaction.has_outputs { Delivery::Block } else { Delivery::Single }))
    }
}

impl<S: Scale, X: AddedObjects> Registers for Instrument<S, X> {
    fn functions(&self) -> Functions {
        self.profile().modbus.as_ref().map_or(Functions::empty(), |map| map.functions)
    }

    fn max_registers(&self) -> u16 {
        self.profile().modbus.as_ref().map_or(0, |map| map.max_registers)
    }

    fn server_address(&mut self, master: Link, configured: ServerAddress) -> ServerAddress {
        let state = &mut self.state;
        state.session_mut(master).address = configured.get();
        let set = state.profile.quirks().modbus.address.map(|address| address(&state.view(master)));
        set.and_then(|it| ServerAddress::new(it.try_into().ok()?).ok()).unwrap_or(configured)
    }

    fn port_format(&self) -> PortFormat {
        let format = self.profile().quirks().modbus.port_format;
        format.map(|format| format(&self.state.view(Link::MODBUS))).unwrap_or_default()
    }

    fn read(
        &mut self,
        master: Link,
        table: Table,
        first: u16,
        values: &mut [u16],
    ) -> Result<(), Exception> {
        let state = &mut self.state;
        let map = state.modbus_request(master)?;
        let quirks = state.profile.quirks();
        let rows = map.rows(table, quirks, is_wide(&state.scale));
        let touched = map::values(rows, first, values.len())?;
        if quirks.modbus.takes_backups
            && state.backup.writer().is_none()
            && map::values(rows, first, values.len())?
                .any(|(row, n, _)| matches!((row.point, n), (Point::Backup, 0)))
        {
            state.backup.take(master, state.now, &state.scale).map_err(exception)?;
        }
        let view = state.view(master);
        values.fill(0);
        for (row, element, start) in touched {
            for (address, word) in (start..).zip(row.get(&view.at(element))).take(row.words()) {
                if let Some(value) = values.get_mut(address.wrapping_sub(first.into())) {
                    *value = word;
                }
            }
        }
        Ok(())
    }

    fn write(&mut self, master: Link, first: u16, values: &[u16]) -> Result<Progress, Exception> {
        let (written, delivery) = self.state.apply_registers(master, first, values)?;
        let commanded = self.state.run_command_word(master, delivery).map_err(exception)?;
        Ok(commanded.or(written))
    }

    fn read_bits(
        &mut self,
        master: Link,
        table: Table,
        first: u16,
        count: u16,
        bits: &mut [u8],
    ) -> Result<(), Exception> {
        self.state.read_bits(master, table, first, count, bits)
    }

    fn write_bits(
        &mut self,
        master: Link,
        first: u16,
        count: u16,
        bits: &[u8],
    ) -> Result<Progress, Exception> {
        self.state.write_coils(master, first, count, bits)
    }

    fn outcome(&self, ticket: Ticket) -> Poll<Result<(), Exception>> {
        self.scale().outcome(ticket).map_err(exception)
    }
}

//! The tables of a profile's registers.

use tarebus_device::dictionary::DataType;
use tarebus_modbus::{Exception, Functions, Table};

use crate::{
    ByteOrder, Point, Profile, View,
    quirks::{ModbusQuirks, Quirks},
};

/// Which half of a 32-bit value has the lower register address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordOrder {
    /// The more significant one.
    HighFirst,
    /// The less significant one.
    LowFirst,
}

/// A value of one or two registers, or a run of like values.
#[derive(Clone, Copy, Debug)]
pub struct Register {
    pub(super) address: u16,
    pub(super) name: &'static str,
    pub(super) data_type: DataType,
    pub(super) count: u16,
    /// Which of a run it is, if the others stand apart from it.
    pub(super) element: Option<u8>,
    pub(super) point: Point,
}

/// A profile's Modbus side.
///
/// A read across a gap gives zeros. A write there, or any access past the last register, is
/// exception 2. Rows must be in order and must not overlap, or the map does not compile.
#[derive(Clone, Copy, Debug)]
pub struct ModbusMap {
    registers: &'static [Register],
    pub(super) inputs: Option<&'static [Register]>,
    pub(super) functions: Functions,
    pub(super) max_registers: u16,
    pub(super) discrete_inputs: &'static [Point],
}

impl Register {
    /// `point` at `address`, counted from 0, as an integer of 16 or 32 bits.
    ///
    /// A value past the type reads as the end of its range, with no flag: give a weight 32 bits.
    pub const fn new(address: u16, name: &'static str, data_type: DataType, point: Point) -> Self {
        assert!(matches!(data_type, DataType::U16 | DataType::I16 | DataType::U32 | DataType::I32));
        Self { address, name, data_type, count: 1, element: None, point }
    }

    /// The same under its number in a manual: from 30001 for an input register, from 40001 for a
    /// holding register, or from 1.
    pub const fn numbered(
        number: u16,
        name: &'static str,
        data_type: DataType,
        point: Point,
    ) -> Self {
        Self::new(number % 10_000 - 1, name, data_type, point)
    }

    /// Makes it a run, for this many cells or setpoints.
    #[must_use]
    pub const fn times(self, count: u16) -> Self {
        Self { count, ..self }
    }

    /// Makes it that of one cell or output, counted from 0.
    #[must_use]
    pub const fn of(self, element: u8) -> Self {
        Self { element: Some(element), ..self }
    }

    pub(super) const fn words(&self) -> usize {
        if matches!(self.data_type, DataType::U32 | DataType::I32) { 2 } else { 1 }
    }

    pub(super) const fn end(&self) -> usize {
        self.address as usize + self.words() * self.count as usize
    }

    pub(super) fn get(&self, view: &View<'_>) -> [u16; 2] {
        let mut bytes = [0; 4];
        ByteOrder::Little.put(self.data_type, view.get(&self.point), &mut bytes);
        let [a, b, c, d] = bytes;
        self.arrange([u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d])], view.word_order)
    }

    pub(super) fn value(&self, words: [u16; 2], order: WordOrder) -> i64 {
        let bytes = self.arrange(words, order).map(u16::to_le_bytes);
        ByteOrder::Little
            .take(self.data_type, bytes.as_flattened().get(..2 * self.words()).unwrap_or_default())
    }

    /// Between low word first and the order on the wire, either way.
    fn arrange(&self, [first, second]: [u16; 2], order: WordOrder) -> [u16; 2] {
        if order == WordOrder::HighFirst && self.words() == 2 {
            [second, first]
        } else {
            [first, second]
        }
    }
}

/// `registers`, if they are in order. Otherwise the table does not compile.
pub(crate) const fn checked(registers: &'static [Register]) -> &'static [Register] {
    let mut rest = registers;
    while let [first, after @ ..] = rest {
        if let [second, ..] = after {
            assert!(
                first.end() <= second.address as usize,
                "registers overlap or are out of order"
            );
        }
        rest = after;
    }
    registers
}

impl ModbusMap {
    /// A map in which functions 3 and 4 read these `registers`.
    pub const fn new(registers: &'static [Register], functions: Functions) -> Self {
        Self {
            registers: checked(registers),
            inputs: None,
            functions,
            max_registers: u16::MAX,
            discrete_inputs: &[],
        }
    }

    /// The registers that function 4 reads.
    #[must_use]
    pub const fn with_input_registers(self, registers: &'static [Register]) -> Self {
        Self { inputs: Some(checked(registers)), ..self }
    }

    /// The most registers that one request may cover.
    #[must_use]
    pub const fn with_max_registers(self, max_registers: u16) -> Self {
        Self { max_registers, ..self }
    }

    /// The discrete inputs: the bits of these words, 16 each.
    #[must_use]
    pub const fn with_discrete_inputs(self, discrete_inputs: &'static [Point]) -> Self {
        Self { discrete_inputs, ..self }
    }

    /// The functions of an instrument that has only holding registers.
    #[cfg_attr(
        not(feature = "default"),
        allow(dead_code, reason = "the standard profile has more")
    )]
    pub(crate) const HOLDING: Functions = Functions::READ_HOLDING_REGISTERS
        .union(Functions::WRITE_REGISTERS)
        .union(Functions::WRITE_REGISTER);

    pub(super) fn rows(&self, table: Table, quirks: &Quirks, is_wide: bool) -> &'static [Register] {
        let holding = quirks.modbus.wide.filter(|_| is_wide).unwrap_or(self.registers);
        self.inputs.filter(|_| table == Table::InputRegisters).unwrap_or(holding)
    }
}

/// Each value that a range touches: its row, which of its run it is, and its first address.
pub(super) fn values(
    registers: &'static [Register],
    first: u16,
    count: usize,
) -> Result<impl Iterator<Item = (&'static Register, u16, usize)>, Exception> {
    let (first, end) = (usize::from(first), usize::from(first) + count);
    if end > registers.last().map_or(0, Register::end) {
        return Err(Exception::IllegalAddress);
    }
    let rows = registers.iter().skip(registers.partition_point(|row| row.end() <= first));
    let values = rows.flat_map(move |row| {
        let before = first.saturating_sub(row.address.into()) / row.words();
        (before as u16..row.count).map(move |n| {
            let at = usize::from(row.address) + row.words() * usize::from(n);
            (row, n + u16::from(row.element.unwrap_or(0)), at)
        })
    });
    Ok(values.take_while(move |&(.., at)| at < end))
}

impl Profile {
    /// Puts it on Modbus.
    #[must_use]
    pub const fn with_modbus(mut self, map: ModbusMap) -> Self {
        self.modbus = Some(map);
        self.quirks.modbus = ModbusQuirks::NONE;
        self.save_rules.after_register = false;
        self
    }

    /// Whether it is on Modbus.
    pub const fn has_modbus(&self) -> bool {
        self.modbus.is_some()
    }
}

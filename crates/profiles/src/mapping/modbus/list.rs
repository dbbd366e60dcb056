//! The register reference.

use core::fmt;

use tarebus_core::Scale;
use tarebus_device::dictionary::DataType;
use tarebus_modbus::Table;

use super::Register;
use crate::{AddedObjects, Instrument};

/// An instrument's Modbus registers. `Display` gives a table in Markdown, or in CSV.
#[derive(Clone, Copy, Debug)]
pub struct RegisterList {
    inputs: &'static [Register],
    holding: &'static [Register],
    written: &'static [Register],
    is_csv: bool,
}

impl RegisterList {
    /// The registers of `instrument`, if it is on Modbus.
    pub fn new<S: Scale, X: AddedObjects>(instrument: &Instrument<S, X>) -> Option<Self> {
        let map = instrument.profile().modbus.as_ref()?;
        let quirks = instrument.profile().quirks();
        Some(Self {
            inputs: map.inputs.unwrap_or_default(),
            holding: map.rows(
                Table::HoldingRegisters,
                quirks,
                crate::instrument::is_wide(instrument.scale()),
            ),
            written: quirks.modbus.written,
            is_csv: false,
        })
    }

    /// Makes it CSV, with a row for each value of a run.
    #[must_use]
    pub fn csv(self) -> Self {
        Self { is_csv: true, ..self }
    }
}

impl fmt::Display for RegisterList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.is_csv {
            true => "register,address,type,access,name\n",
            false => "| Register | Address | Type | Access | Name |\n|---|---|---|---|---|\n",
        })?;
        let tables = [
            (30_001, self.inputs, false),
            (40_001, self.holding, false),
            (40_001, self.written, true),
        ];
        for (base, rows, is_written) in tables {
            for row in rows {
                let access = match (is_written, row.point.is_writable() && base == 40_001) {
                    (true, _) => "W",
                    (_, true) => "RW",
                    _ => "R",
                };
                if self.is_csv {
                    csv(f, base, row, access)
                } else {
                    markdown(f, base, row, access)
                }?;
            }
        }
        Ok(())
    }
}

fn type_name(row: &Register) -> &'static str {
    match row.data_type {
        DataType::U16 => "u16",
        DataType::I16 => "i16",
        DataType::U32 => "u32",
        _ => "i32",
    }
}

fn csv(f: &mut fmt::Formatter<'_>, base: usize, row: &Register, access: &str) -> fmt::Result {
    for (n, address) in (usize::from(row.address)..row.end()).step_by(row.words()).enumerate() {
        write!(f, "{},{address},{},{access},\"", base + address, type_name(row))?;
        // A spreadsheet would take it for a formula.
        if row.name.starts_with(['=', '+', '-', '@']) {
            f.write_str("'")?;
        }
        for part in row.name.split_inclusive('"') {
            write!(f, "{part}{}", if part.ends_with('"') { "\"" } else { "" })?;
        }
        if row.count > 1 || row.element.is_some() {
            write!(f, " {}", n + 1 + usize::from(row.element.unwrap_or(0)))?;
        }
        writeln!(f, "\"")?;
    }
    Ok(())
}

fn markdown(f: &mut fmt::Formatter<'_>, base: usize, row: &Register, access: &str) -> fmt::Result {
    let (address, last) = (usize::from(row.address), row.end() - 1);
    write!(f, "| {}", base + address)?;
    if last != address {
        write!(f, "–{}", base + last)?;
    }
    write!(f, " | {address} | {} | {access} | ", type_name(row))?;
    for character in row.name.chars() {
        write!(f, "{}{character}", if "|<*`[\\".contains(character) { "\\" } else { "" })?;
    }
    match (row.element.map(u16::from), row.count) {
        (None, 1) => writeln!(f, " |"),
        (Some(element), 1) => writeln!(f, " {} |", element + 1),
        (first, count) => {
            writeln!(f, " {} to {} |", first.unwrap_or(0) + 1, first.unwrap_or(0) + count)
        }
    }
}

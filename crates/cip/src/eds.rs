//! The sections that the electronic data sheets of both networks have.

use core::fmt::{self, Display, Formatter};

use tarebus_device::dictionary::{DataType, Direction};
use tarebus_support::{Ascii, Writer};

use crate::{
    Application,
    identity::{DEVICE_TYPE, NAME_LENGTH},
    path,
    router::{ASSEMBLY, Router},
};

/// The format demands a date. A fixed one keeps the file the same from build to build.
const DATE: &str = "01-01-2026";

#[derive(Clone)]
pub(crate) struct Sheet<'a> {
    pub(crate) router: Router,
    pub(crate) device: &'a dyn Application,
}

impl fmt::Debug for Sheet<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.router.fmt(f)
    }
}

/// Logical segments, in quotes as hexadecimal bytes. With `{:#}` their length comes first.
pub(crate) struct Path<const N: usize>(pub(crate) [(u8, u16); N]);

impl<const N: usize> Display for Path<N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut buffer = [0; 16];
        let mut writer = Writer::little(&mut buffer);
        path::put(&mut writer, &self.0);
        let bytes = writer.finish().ok_or(fmt::Error)?;
        if f.alternate() {
            write!(f, "{}, ", bytes.len())?;
        }
        for (place, byte) in bytes.iter().enumerate() {
            write!(f, "{}{byte:02X}", if place == 0 { '"' } else { ' ' })?;
        }
        f.write_str("\"")
    }
}

impl Sheet<'_> {
    pub(crate) fn header(&self, f: &mut Formatter<'_>, network: &str) -> fmt::Result {
        let identity = &self.router.identity;
        let (name, [major, minor]) = (Ascii(identity.name, NAME_LENGTH), identity.revision);
        writeln!(f, "[File]\n    DescText = {name};")?;
        writeln!(f, "    CreateDate = {DATE};\n    CreateTime = 12:00:00;\n    Revision = 1.1;")?;
        writeln!(f, "\n[Device]\n    VendCode = {};", identity.vendor)?;
        writeln!(f, "    VendName = {};", Ascii(identity.vendor_name, 64))?;
        writeln!(f, "    ProdType = {DEVICE_TYPE};\n    ProdTypeStr = \"Generic Device\";")?;
        writeln!(f, "    ProdCode = {};", identity.product)?;
        writeln!(f, "    MajRev = {major};\n    MinRev = {minor};\n    ProdName = {name};")?;
        writeln!(f, "    Catalog = {name};\n\n[Device Classification]\n    Class1 = {network};")
    }

    /// Each field with the number of its parameter: inputs from 1, and outputs from 1001.
    fn fields(
        &self,
        direction: Direction,
    ) -> impl Iterator<Item = ((&'static str, DataType), u16)> {
        let first = if direction == Direction::Transmit { 1 } else { 1001 };
        self.router.assembly.image.fields(self.device, direction).zip(first..)
    }

    /// Leaves the section open for more.
    pub(crate) fn parameters(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n[Params]")?;
        let fields = self.fields(Direction::Transmit).chain(self.fields(Direction::Receive));
        for ((name, data_type), number) in fields {
            let (code, size) = (type_code(data_type), data_type.size().unwrap_or(0));
            write!(f, "    Param{number} = 0, , , 0x0000, 0x{code:02X}, {size}, ")?;
            writeln!(f, "{}, \"\", \"\", , , 0, , , , , , , , , ;", Ascii(name, 64))?;
        }
        Ok(())
    }

    pub(crate) fn assemblies(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let assembly = &self.router.assembly;
        writeln!(f, "\n[Assembly]\n    Object_Name = \"Assembly Object\";")?;
        writeln!(f, "    Object_Class_Code = 0x{ASSEMBLY:02X};")?;
        let (input, output) = (assembly.instances.input, assembly.instances.output);
        for (name, instance, size, direction) in [
            ("Inputs", input, assembly.input_size, Direction::Transmit),
            ("Outputs", output, assembly.output_size(), Direction::Receive),
        ] {
            let path = Path(path::of_data(instance));
            write!(f, "    Assem{instance} = \"{name}\", {path}, {size}, 0x0000, , ")?;
            for ((_, data_type), number) in self.fields(direction) {
                write!(f, ",\n        {}, Param{number}", 8 * data_type.size().unwrap_or(0))?;
            }
            writeln!(f, ";")?;
        }
        Ok(())
    }
}

fn type_code(data_type: DataType) -> u8 {
    match data_type {
        DataType::I8 => 0xC2,
        DataType::I16 => 0xC3,
        DataType::I32 => 0xC4,
        DataType::I64 => 0xC5,
        DataType::U16 => 0xC7,
        DataType::U32 => 0xC8,
        DataType::U64 => 0xC9,
        DataType::F32 => 0xCA,
        _ => 0xC6,
    }
}

//! The electronic data sheet of CiA 306.

use core::fmt::{self, Display, Formatter, Write};

use tarebus_device::dictionary::{
    self, Access, Address, DataType, Description, Dictionary, Direction, Entry, Shape, Value,
};

use crate::{Application, BitRate, Config, DeclarationError, Options, services::Services};

/// The EDS file of a device, as text through [`Display`].
///
/// Its defaults are the values that the device has when this is shown, so use a fresh one.
/// Process values have no default. The same device always gives the same text.
#[derive(Clone)]
pub struct Eds<'a> {
    node: Services<8>,
    device: &'a dyn Application,
    file_name: &'a str,
}

impl fmt::Debug for Eds<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Eds").field("file_name", &self.file_name).finish_non_exhaustive()
    }
}

/// CiA 306 demands a date. A fixed one keeps the file the same from build to build.
const DATE: &str = "01-01-2026";
const TIME: &str = "12:00PM";

impl<'a> Eds<'a> {
    /// The data sheet of `device` on a node with this `config`, for any node id.
    ///
    /// Fails if the declaration is wrong.
    pub fn new(
        config: impl Into<Config>,
        device: &'a impl Application,
    ) -> Result<Self, DeclarationError> {
        let mut node = Services::new(config.into(), device)?;
        node.parameters.move_to(None);
        Ok(Self { node, device, file_name: "device.eds" })
    }

    /// The name that the file gives itself.
    #[must_use]
    pub fn with_file_name(self, file_name: &'a str) -> Self {
        Self { file_name, ..self }
    }

    /// Describes a node that has only these services.
    #[must_use]
    pub fn with_options<const PDOS: usize>(mut self, options: &Options<PDOS>) -> Self {
        self.node.options = options.resized();
        self
    }

    fn owner(&self, index: u16) -> &dyn Dictionary {
        if self.node.contains(index) { &self.node } else { self.device }
    }

    fn objects(&self) -> impl Iterator<Item = Description> {
        tarebus_support::merged(&self.node, self.device)
    }

    fn header(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let identity = self.device.identity();
        let (vendor, product) =
            (Plain(identity.vendor_name.as_bytes()), Plain(identity.product_name.as_bytes()));
        writeln!(f, "[FileInfo]\nFileName={}", Plain(self.file_name.as_bytes()))?;
        writeln!(f, "FileVersion=1\nFileRevision=1\nEDSVersion=4.0\nDescription={product}")?;
        writeln!(f, "CreationTime={TIME}\nCreationDate={DATE}\nCreatedBy={vendor}")?;
        writeln!(f, "ModificationTime={TIME}\nModificationDate={DATE}\nModifiedBy={vendor}")?;

        writeln!(
            f,
            "\n[DeviceInfo]\nVendorName={vendor}\nVendorNumber=0x{:08X}",
            identity.vendor_id
        )?;
        writeln!(f, "ProductName={product}\nProductNumber=0x{:08X}", identity.product_code)?;
        writeln!(
            f,
            "RevisionNumber=0x{:08X}\nOrderCode={}",
            identity.revision, identity.product_code
        )?;
        for rate in BitRate::TABLE.into_iter().rev().filter(|&rate| rate != 0) {
            writeln!(f, "BaudRate_{rate}=1")?;
        }
        let count = |direction| self.node.parameters.pdos(direction).len();
        let remappable = |direction| {
            (0..count(direction))
                .any(|n| self.node.declared(direction, n).is_some_and(|pdo| !pdo.fixed))
        };
        let granularity =
            if remappable(Direction::Receive) || remappable(Direction::Transmit) { 8 } else { 0 };
        writeln!(f, "SimpleBootUpMaster=0\nSimpleBootUpSlave=1\nGranularity={granularity}")?;
        writeln!(f, "DynamicChannelsSupported=0\nGroupMessaging=0")?;
        writeln!(
            f,
            "NrOfRXPDO={}\nNrOfTXPDO={}",
            count(Direction::Receive),
            count(Direction::Transmit)
        )?;
        writeln!(f, "LSS_Supported={}\n\n[DummyUsage]", u8::from(self.node.options.lss.is_some()))?;
        // RPDOs do take dummies, but some masters go on to read those that an EDS offers by SDO.
        for index in 1..=7 {
            writeln!(f, "Dummy{index:04}=0")?;
        }
        writeln!(f, "\n[Comments]\nLines=0")
    }

    fn object(&self, f: &mut Formatter<'_>, object: Description) -> fmt::Result {
        let entries = || dictionary::entries(self.owner(object.index), object.index);
        write!(f, "\n[{:04X}]\n", object.index)?;
        name(f, object.name, object.copy)?;
        writeln!(f, "ObjectType=0x{:X}", object.shape as u8)?;
        if object.shape != Shape::Variable {
            writeln!(f, "SubNumber={}", entries().count())?;
        }
        for (at, entry) in entries() {
            if object.shape != Shape::Variable {
                write!(f, "\n[{:04X}sub{:X}]\n", at.index, at.sub)?;
                name(f, entry.name(), entry.element())?;
                writeln!(f, "ObjectType=0x7")?;
            }
            self.entry(f, at, &entry)?;
        }
        Ok(())
    }

    fn entry(&self, f: &mut Formatter<'_>, at: Address, entry: &Entry) -> fmt::Result {
        // Some tools offer a writable entry for a PDO only if its access type names the direction.
        let access = match (entry.access(), entry.direction()) {
            (Access::Constant, _) => "const",
            (Access::ReadOnly, _) => "ro",
            (Access::WriteOnly, _) => "wo",
            (Access::ReadWrite, None) => "rw",
            (Access::ReadWrite, Some(Direction::Transmit)) => "rwr",
            (Access::ReadWrite, Some(Direction::Receive)) => "rww",
        };
        writeln!(f, "DataType=0x{:04X}\nAccessType={access}", entry.data_type() as u8)?;
        if let Some((low, high)) = entry.limits() {
            writeln!(f, "LowLimit={low}\nHighLimit={high}")?;
        }
        self.default(f, at, entry)?;
        writeln!(f, "PDOMapping={}", u8::from(entry.direction().is_some()))
    }

    fn default(&self, f: &mut Formatter<'_>, at: Address, entry: &Entry) -> fmt::Result {
        let data = self.owner(at.index).read(self.node.config.link, at);
        let data_type = entry.data_type();
        // Some readers take a REAL32 as a decimal and others as its bits, so any notation misleads.
        let has_notation = !matches!(data_type, DataType::Domain | DataType::F32);
        let value = data.as_deref().ok().and_then(|data| data_type.decode(data).ok());
        let Some(value) = value.filter(|_| entry.has_default() && has_notation) else {
            return Ok(());
        };

        f.write_str("DefaultValue=")?;
        let relative = matches!((at.index, at.sub), (0x1014, 0) | (0x1200, 1 | 2) | (0x1400..=0x1403 | 0x1800..=0x1803, 1));
        match value {
            Value::Integer(id) if relative => write!(f, "$NODEID+0x{id:X}")?,
            Value::Integer(bits) if data_type == DataType::U32 && at.index < 0x2000 => {
                write!(f, "0x{bits:08X}")?
            }
            Value::Integer(integer) => write!(f, "{integer}")?,

            Value::Bytes(text) if data_type == DataType::Text => Plain(text).fmt(f)?,
            Value::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}"))?,
            _ => {}
        }
        writeln!(f)
    }
}

fn name(f: &mut Formatter<'_>, name: &str, number: Option<u8>) -> fmt::Result {
    write!(f, "ParameterName={}", Plain(name.as_bytes()))?;
    number.map_or(Ok(()), |number| write!(f, " {}", u16::from(number) + 1))?;
    writeln!(f)
}

fn list_of(index: u16) -> &'static str {
    match index {
        0x1000 | 0x1001 | 0x1018 => "MandatoryObjects",
        0x2000..0x6000 => "ManufacturerObjects",
        _ => "OptionalObjects",
    }
}

impl Display for Eds<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.header(f)?;
        for list in [0x1000, 0x6000, 0x2000].map(list_of) {
            let members = || self.objects().filter(|object| list_of(object.index) == list);
            writeln!(f, "\n[{list}]\nSupportedObjects={}", members().count())?;
            for (number, object) in (1..).zip(members()) {
                writeln!(f, "{number}=0x{:04X}", object.index)?;
            }
            members().try_for_each(|object| self.object(f, object))?;
        }
        Ok(())
    }
}

/// Text that stays on its line and starts no comment. An EDS is ASCII, and has no escapes.
struct Plain<'a>(&'a [u8]);

impl Display for Plain<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const LONGEST: usize = 200;
        let starts_character = |byte: &&u8| !matches!(byte, 0x80..0xC0);
        self.0.iter().filter(starts_character).take(LONGEST).try_for_each(|&byte| {
            f.write_char(match byte {
                b';' => ',',
                b' '..=b'~' => byte.into(),
                ..b' ' => ' ',
                _ => '?',
            })
        })
    }
}

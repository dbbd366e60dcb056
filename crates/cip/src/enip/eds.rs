//! The electronic data sheet for EtherNet/IP.

use core::fmt::{self, Display, Formatter};

use tarebus_device::Unfit;

use super::{
    Config,
    connections::{MAX_EXPLICIT, MAX_IO},
    forward_open::{INPUT_ONLY, LISTEN_ONLY, RPI},
};
use crate::{
    Application, Assemblies,
    eds::{Path, Sheet},
    path::{CLASS, CONNECTION_POINT, INSTANCE},
    router::ASSEMBLY,
};

// The bits of a connection's trigger and transport.
const CYCLIC_CLASS_1: u32 = 1 << 16 | 1 << 1;
const LISTENS: u32 = 1 << 24;
const READS: u32 = 1 << 25;
const OWNS: u32 = 1 << 26;

/// Fixed sizes; point to point, and for the inputs also multicast; high or scheduled priority.
const PARAMETERS: u32 = 0x6664_0005;
// The formats of real-time data, which go into bits 8 and 12 on.
const MODELESS: u32 = 0;
const HEARTBEAT: u32 = 3;
const WITH_HEADER: u32 = 4;

/// The EDS file of a device on EtherNet/IP, as text through [`Display`].
#[derive(Clone, Debug)]
pub struct Eds<'a>(Sheet<'a>);

impl<'a> Eds<'a> {
    /// The data sheet of `device` on an adapter with this `config`.
    ///
    /// Fails if the device's image or identity does not fit the bus.
    pub fn new(config: Config, device: &'a impl Application) -> Result<Self, Unfit> {
        Ok(Self(Sheet { router: config.router(device)?, device }))
    }
}

impl Display for Eds<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let assembly = &self.0.router.assembly;
        let Assemblies { input, output, configuration, has_header } = assembly.instances;
        self.0.header(f, "EtherNetIP")?;
        self.0.parameters(f)?;
        write!(f, "    Param2000 = 0, , , 0x0000, 0xC8, 4, \"RPI\", \"microseconds\", \"\", ")?;
        writeln!(f, "{}, {}, 20000, , , , , , , , , ;", RPI.start(), RPI.end())?;
        self.0.assemblies(f)?;

        writeln!(f, "\n[Connection Manager]\n    Object_Name = \"Connection Manager Object\";")?;
        writeln!(f, "    Object_Class_Code = 0x06;")?;
        let inputs = if has_header { WITH_HEADER } else { MODELESS };
        for (number, name, role, point, outputs) in [
            (1, "Exclusive owner", OWNS, output, WITH_HEADER),
            (2, "Input only", READS, INPUT_ONLY, HEARTBEAT),
            (3, "Listen only", LISTENS, LISTEN_ONLY, HEARTBEAT),
        ] {
            let formats = PARAMETERS | outputs << 8 | inputs << 12;
            writeln!(
                f,
                "    Connection{number} = 0x{:08X}, 0x{formats:08X},",
                CYCLIC_CLASS_1 | role
            )?;
            match role {
                OWNS => {
                    writeln!(f, "        Param2000, {}, Assem{output},", assembly.output_size())
                }
                _ => writeln!(f, "        Param2000, 0, ,"),
            }?;
            writeln!(f, "        Param2000, {}, Assem{input},", assembly.input_size)?;
            let path = Path([
                (CLASS, ASSEMBLY),
                (INSTANCE, configuration),
                (CONNECTION_POINT, point),
                (CONNECTION_POINT, input),
            ]);
            writeln!(f, "        , , , , \"{name}\", \"\", {path};")?;
        }
        writeln!(f, "\n[Capacity]\n    MaxIOConnections = {MAX_IO};")?;
        writeln!(f, "    MaxMsgConnections = {MAX_EXPLICIT};")
    }
}

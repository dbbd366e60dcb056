//! The electronic data sheet for DeviceNet.

use core::fmt::{self, Display, Formatter};

use tarebus_device::Unfit;

use super::Config;
use crate::{
    Application,
    eds::{Path, Sheet},
    path,
};

/// Among the kinds of I/O connection.
const POLLED: &str = "0x0001";

/// The EDS file of a device on DeviceNet, as text through [`Display`].
#[derive(Clone, Debug)]
pub struct Eds<'a>(Sheet<'a>);

impl<'a> Eds<'a> {
    /// The data sheet of `device` on a slave with this `config`, for any address.
    ///
    /// Fails if the device's image or identity does not fit the bus.
    pub fn new(config: impl Into<Config>, device: &'a impl Application) -> Result<Self, Unfit> {
        Ok(Self(Sheet { router: config.into().router(device)?, device }))
    }
}

impl Display for Eds<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let assembly = &self.0.router.assembly;
        self.0.header(f, "DeviceNet")?;
        writeln!(f, "\n[IO_Info]\n    Default = {POLLED};\n    PollInfo = {POLLED}, 1, 1;")?;
        for (name, size, instance) in [
            ("Input", assembly.input_size, assembly.instances.input),
            ("Output", assembly.output_size(), assembly.instances.output),
        ] {
            let path = Path(path::of_data(instance));
            writeln!(f, "    {name}1 = {size}, 0, {POLLED}, \"{name}s\", {path:#}, \"\";")?;
        }
        self.0.parameters(f)?;
        self.0.assemblies(f)
    }
}

//! The general station description.

use core::fmt::{self, Display, Formatter};

use tarebus_device::{
    CyclicImage, Unfit,
    dictionary::Direction::{Receive, Transmit},
};
use tarebus_support::{Ascii, iec_type};

use crate::{
    Config,
    configuration::{Configuration, IMAGE},
    diagnosis::MAX_DIAGNOSIS,
};

const TEXT: usize = 32;

const FIXED: &str = "\
Protocol_Ident = 0
Station_Type = 0
Slave_Family = 0
Implementation_Type = \"UART\"
Auto_Baud_supp = 0
Set_Slave_Add_supp = 0
Freeze_Mode_supp = 1
Sync_Mode_supp = 1
Fail_Safe = 1
Min_Slave_Intervall = 10
User_Prm_Data_Len = 0
Modular_Station = 1
Modul_Offset = 1
Unit_Diag_Bit(0) = \"Device fault\"";

/// The GSD file of a device, as text through [`Display`].
#[derive(Clone)]
pub struct Gsd<'a> {
    config: Config,
    ident: u16,
    modules: Configuration,
    device: &'a dyn CyclicImage,
}

impl fmt::Debug for Gsd<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gsd").field("config", &self.config).finish_non_exhaustive()
    }
}

impl<'a> Gsd<'a> {
    /// The description of `device` on a slave with this `config`, for any address.
    ///
    /// Fails if the device's image or identity does not fit the bus.
    pub fn new(config: Config, device: &'a impl CyclicImage) -> Result<Self, Unfit> {
        let modules = Configuration::whole(device)?;
        Ok(Self { config, ident: config.ident_number(device.identity())?, modules, device })
    }
}

impl Display for Gsd<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let identity = self.device.identity();
        writeln!(f, "#Profibus_DP\nGSD_Revision = 2")?;
        for (key, text) in [
            ("Vendor_Name", identity.vendor_name),
            ("Model_Name", identity.product_name),
            ("Hardware_Release", identity.hardware_version),
            ("Software_Release", identity.software_version),
        ] {
            writeln!(f, "{key} = {}", Ascii(text, TEXT))?;
        }
        writeln!(f, "Revision = \"{}.{}\"", identity.revision >> 16, identity.revision & 0xFFFF)?;
        writeln!(f, "Ident_Number = 0x{:04X}", self.ident)?;
        for (rate, bits) in self.config.bit_rates() {
            writeln!(f, "{0}_supp = 1\nMaxTsdr_{0} = {bits}", rate.1)?;
        }
        let (inputs, outputs) = (self.modules.size(Transmit), self.modules.size(Receive));
        writeln!(f, "{FIXED}\nMax_Diag_Data_Len = {MAX_DIAGNOSIS}")?;
        writeln!(f, "Max_Module = {}\nMax_Input_Len = {inputs}", self.modules.0.len())?;
        writeln!(f, "Max_Output_Len = {outputs}\nMax_Data_Len = {}", inputs + outputs)?;

        for (module, (number, name)) in self.modules.0.iter().zip(IMAGE.modules(self.device)) {
            writeln!(f)?;
            for (way, direction) in [("In", Transmit), ("Out", Receive)] {
                for (name, data_type) in IMAGE.with_modules([number]).fields(self.device, direction)
                {
                    writeln!(f, "; {way}: {} {}", iec_type(data_type), Ascii(name, TEXT))?;
                }
            }
            write!(f, "Module = {}", Ascii(name, TEXT))?;
            for (place, byte) in module.identifier().iter().enumerate() {
                write!(f, "{}0x{byte:02X}", if place == 0 { ' ' } else { ',' })?;
            }
            writeln!(f, "\n{}\nEndModule", number + 1)?;
        }
        Ok(())
    }
}

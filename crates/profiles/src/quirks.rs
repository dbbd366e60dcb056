//! What an instrument on the market does that the general tables cannot say.
//!
//! Each such instrument has one value of [`Quirks`], in its own folder.

use core::ops::RangeInclusive;

use tarebus_core::Refusal;
#[cfg(feature = "modbus")]
use tarebus_device::PortFormat;

#[cfg(feature = "modbus")]
use crate::Register;
#[cfg(any(feature = "modbus", feature = "dictionary"))]
use crate::View;
use crate::{ByteOrder, Control, HAS_QUIRKS, ImageField, Profile};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Quirks {
    /// All masters have one sample weight and one preset tare, as the manual has it.
    pub(crate) shares_operands: bool,
    /// A master may lower the number of cells. The channels that this leaves over are no fault.
    pub(crate) has_spare_channels: bool,
    /// Gets the code and the outcome of each command that has finished.
    pub(crate) epilogue: Option<Epilogue>,
    /// The byte order of its images on all buses, unless the builder chooses another.
    pub(crate) byte_order: Option<ByteOrder>,
    /// The image to the master, if the instrument is built with more than four cells.
    pub(crate) wide_inputs: Option<&'static [ImageField]>,
    /// Says which [elements](View::element) of its dictionary's arrays the instrument has.
    #[cfg(feature = "dictionary")]
    pub(crate) has_element: Option<fn(&View<'_>) -> bool>,
    pub(crate) codes: CodeQuirks,
    #[cfg(feature = "modbus")]
    pub(crate) modbus: ModbusQuirks,
}

type Epilogue = fn(&mut Control<'_>, u16, Result<(), Refusal>);

#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeQuirks {
    /// The write of these codes succeeds even if the command is refused, as it does for all codes
    /// [with a result word](Profile::with_result_word).
    pub(crate) quiet: &'static [RangeInclusive<u16>],
    /// These codes run again when they are written with another argument.
    pub(crate) follow_argument: &'static [u16],
}

#[cfg(feature = "modbus")]
#[derive(Clone, Copy, Debug)]
pub(crate) struct ModbusQuirks {
    /// The registers while the scale has more than four cells.
    pub(crate) wide: Option<&'static [Register]>,
    /// What the lowest addresses stand for when they are written, if not for what they read as.
    pub(crate) written: &'static [Register],
    /// How many coils there are, up to 16, if more than outputs. Those past them cannot be set.
    pub(crate) coils: Option<u16>,
    /// A read of the backup's first word takes a backup, unless a master has written to the block.
    pub(crate) takes_backups: bool,
    /// The server address that masters have set. With 0 it stays as it is configured.
    pub(crate) address: Option<fn(&View<'_>) -> i64>,
    /// The format of the serial ports that masters have set.
    pub(crate) port_format: Option<fn(&View<'_>) -> PortFormat>,
}

impl Quirks {
    pub(crate) const NONE: Self = Self {
        shares_operands: false,
        has_spare_channels: false,
        epilogue: None,
        byte_order: None,
        wide_inputs: None,
        #[cfg(feature = "dictionary")]
        has_element: None,
        codes: CodeQuirks::NONE,
        #[cfg(feature = "modbus")]
        modbus: ModbusQuirks::NONE,
    };
}

impl CodeQuirks {
    pub(crate) const NONE: Self = Self { quiet: &[], follow_argument: &[] };
}

#[cfg(feature = "modbus")]
impl ModbusQuirks {
    pub(crate) const NONE: Self = Self {
        wide: None,
        written: &[],
        coils: None,
        takes_backups: false,
        address: None,
        port_format: None,
    };
}

impl Profile {
    /// In a build without such instruments this is a constant, so no quirk's code is linked.
    #[inline(always)]
    pub(crate) const fn quirks(&self) -> &Quirks {
        if HAS_QUIRKS { &self.quirks } else { &Quirks::NONE }
    }
}

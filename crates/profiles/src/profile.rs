use tarebus_core::{Refusal, Setting, Settings, Status};
use tarebus_device::{Bus, Emergency};

use crate::{
    Code, Module,
    instrument::SaveRules,
    quirks::{CodeQuirks, Quirks},
};

/// An instrument's protocol on every bus, as constant tables.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub(crate) name: &'static str,
    pub(crate) commands: &'static [&'static [Code]],
    pub(crate) defaults: &'static [(Setting, i32)],
    pub(crate) save_rules: SaveRules,
    pub(crate) has_result_word: bool,
    pub(crate) quirks: Quirks,
    /// A bit for each input and output that the instrument has.
    pub(crate) inputs: u16,
    pub(crate) outputs: u16,
    pub(crate) images: &'static [(&'static [Bus], &'static [Module])],
    #[cfg(feature = "modbus")]
    pub(crate) modbus: Option<crate::ModbusMap>,
    #[cfg(feature = "text")]
    pub(crate) protocols: &'static [crate::text::Protocol],
    pub(crate) emergencies: &'static [Emergency],
    pub(crate) errors: &'static [Status],
    #[cfg(feature = "dictionary")]
    pub(crate) objects: crate::ObjectMap,
    #[cfg(feature = "canopen")]
    pub(crate) canopen: Option<&'static tarebus_canopen::Declaration>,
    pub(crate) device_type: u32,
    #[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
    pub(crate) assemblies: tarebus_cip::Assemblies,
    #[cfg(feature = "profinet")]
    pub(crate) setting_records: Option<u16>,
}

impl Profile {
    /// A profile on no bus yet, with eight inputs and outputs, that saves only when told to.
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            commands: &[],
            defaults: &[],
            save_rules: SaveRules::NONE,
            has_result_word: false,
            quirks: Quirks::NONE,
            inputs: 0xFF,
            outputs: 0xFF,
            images: &[],
            #[cfg(feature = "modbus")]
            modbus: None,
            #[cfg(feature = "canopen")]
            canopen: None,
            #[cfg(feature = "text")]
            protocols: &[],
            emergencies: &[],
            errors: &[],
            #[cfg(feature = "dictionary")]
            objects: crate::ObjectMap::new(&[]),
            device_type: 0,
            #[cfg(any(feature = "ethernet-ip", feature = "devicenet"))]
            assemblies: tarebus_cip::Assemblies::DEFAULT,
            #[cfg(feature = "profinet")]
            setting_records: None,
        }
    }

    /// What the codes in the command word do. Several tables let profiles share one.
    #[must_use]
    pub const fn with_commands(self, commands: &'static [&'static [Code]]) -> Self {
        Self { commands, quirks: Quirks { codes: CodeQuirks::NONE, ..self.quirks }, ..self }
    }

    /// The settings in which the instrument differs from the defaults.
    #[must_use]
    pub const fn with_defaults(self, defaults: &'static [(Setting, i32)]) -> Self {
        Self { defaults, ..self }
    }

    /// How many inputs and outputs the instrument has, up to eight.
    #[doc(alias = "with_inputs_and_outputs")]
    #[must_use]
    pub const fn with_contacts(self, inputs: u8, outputs: u8) -> Self {
        assert!(inputs <= 8 && outputs <= 8);
        Self { inputs: (1 << inputs) - 1, outputs: (1 << outputs) - 1, ..self }
    }

    /// Saves the result of each calibration command, and then zeroes the sample weight to say so.
    #[must_use]
    pub const fn saving_calibration(self) -> Self {
        Self { save_rules: SaveRules { after_calibration: true, ..self.save_rules }, ..self }
    }

    /// Saves these settings, for every cell or output, as soon as they are written.
    #[must_use]
    pub const fn saving(self, saved_at_once: &'static [Setting]) -> Self {
        Self { save_rules: SaveRules { settings: saved_at_once, ..self.save_rules }, ..self }
    }

    /// Reports a refused command in [`Point::Result`](crate::Point::Result) alone.
    /// Otherwise the write of the command word fails too, on buses where a write can.
    ///
    /// With a result word, a new command cancels one that still waits for a stable weight. Without
    /// one, it waits its turn.
    #[must_use]
    pub const fn with_result_word(self) -> Self {
        Self { has_result_word: true, ..self }
    }

    /// The value of object 1000h.
    #[must_use]
    pub const fn with_device_type(self, device_type: u32) -> Self {
        Self { device_type, ..self }
    }

    /// The emergencies that it sends, and for each the flags that raise it.
    #[must_use]
    pub const fn with_emergencies(
        self,
        emergencies: &'static [Emergency],
        errors: &'static [Status],
    ) -> Self {
        assert!(emergencies.len() == errors.len());
        Self { emergencies, errors, ..self }
    }

    /// Its name, such as `laumas-w`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Gives `settings` the values that the instrument leaves its factory with, such as what its
    /// inputs do.
    ///
    /// Fails, and changes nothing, if those are at odds with the others.
    pub fn prepare(&self, settings: &mut Settings) -> Result<(), Refusal> {
        settings.change(self.defaults.iter().copied().filter(|(setting, _)| setting.count() != 0))
    }

    /// The first row that has this code.
    pub(crate) fn code(&self, code: u16) -> Option<&'static Code> {
        let has =
            |row: &&Code| code.checked_sub(row.first).is_some_and(|offset| offset < row.count);
        self.commands.iter().copied().flatten().find(has)
    }
}

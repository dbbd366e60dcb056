//! The communication parameters that a managing node writes, and the counters beside them.

use crate::Trouble;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    CycleLength,
    ConfigurationDate,
    ConfigurationTime,
    SdoTimeout,
    SocTotal,
    SocLevel,
    SocThreshold,
    PreqTotal,
    PreqLevel,
    PreqThreshold,
    CrcTotal,
    CrcThreshold,
    Tolerance,
    RequestLimit,
    ResponseLimit,
    Multiplexing,
    Mtu,
    Prescaler,
    BasicEthernetTimeout,
}

use Parameter::*;

/// Those that do not begin at 0.
const DEFAULTS: [(Parameter, u32); 8] = [
    (SdoTimeout, 15_000),
    (SocThreshold, 15),
    (PreqThreshold, 15),
    (CrcThreshold, 15),
    (Tolerance, 100_000),
    (Mtu, 300),
    (Prescaler, 2),
    (BasicEthernetTimeout, 5_000_000),
];

#[derive(Clone, Debug)]
pub(crate) struct Parameters([u32; BasicEthernetTimeout as usize + 1]);

impl Parameters {
    pub(crate) fn get(&self, parameter: Parameter) -> u32 {
        self.0.get(parameter as usize).copied().unwrap_or(0)
    }

    pub(crate) fn set(&mut self, parameter: Parameter, value: u32) {
        self.0.get_mut(parameter as usize).into_iter().for_each(|place| *place = value);
    }
}

impl Default for Parameters {
    fn default() -> Self {
        let mut parameters = Self([0; _]);
        DEFAULTS.into_iter().for_each(|(parameter, value)| parameters.set(parameter, value));
        parameters
    }
}

/// The counters of one kind of lost frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Losses {
    pub(crate) total: Parameter,
    pub(crate) level: Parameter,
    pub(crate) threshold: Parameter,
    pub(crate) error: Trouble,
}

impl Losses {
    pub(crate) const SOC: Self = Self {
        total: SocTotal,
        level: SocLevel,
        threshold: SocThreshold,
        error: Trouble::LostCycle,
    };
    pub(crate) const PREQ: Self = Self {
        total: PreqTotal,
        level: PreqLevel,
        threshold: PreqThreshold,
        error: Trouble::LostPolls,
    };
}

//! What the WT 05 keeps in the instrument's general-purpose values.

#![cfg_attr(not(feature = "default"), allow(dead_code, reason = "each bus uses some"))]

/// The application values, which are stored. They are counted from 1.
pub(super) mod stored {
    pub(crate) const ADDRESS: u8 = 1;
    pub(crate) const BIT_RATE: u8 = 2;
    pub(crate) const PORT_FORMAT: u8 = 3;
    pub(crate) const IP_ADDRESS: u8 = 4;
    pub(crate) const IP_MASK: u8 = 5;
    pub(crate) const STORES: u8 = 6;
}

/// The held numbers, which the application gives and is given.
pub(super) mod held {
    pub(crate) const TEMPERATURE: u8 = 0;
    pub(crate) const BOOT: u8 = 1;
}

/// The words of each master's session. The data and the capacity take two each.
pub(super) mod word {
    pub(crate) const DATA: u8 = 0;
    pub(crate) const FILTER: u8 = 2;
    pub(crate) const SENSITIVITY: u8 = 3;
    pub(crate) const CAPACITY: u8 = 4;
    pub(crate) const CELLS: u8 = 6;
    pub(crate) const DIVISION: u8 = 7;
    pub(crate) const ADDRESS: u8 = 8;
    pub(crate) const BIT_RATE: u8 = 9;
}

//! The scale's own hardware: its ADC, its digital inputs and outputs, and its analog output.

pub(crate) mod adc;
mod analog;
pub(crate) mod digital_io;
pub(crate) mod gpio;
pub(crate) mod iio;

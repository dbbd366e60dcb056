//! A line of a GPIO character device.

use std::{
    io,
    path::{Path, PathBuf},
};

use embedded_hal::digital::{self, ErrorType, InputPin, OutputPin};
use gpiocdev::{
    Request,
    line::{Bias, Value},
};

use crate::{Error, ErrorKind};

/// A GPIO line that is still to be requested. It is active when high, unless told otherwise.
#[derive(Clone, Debug)]
pub struct Gpio {
    line: String,
    active_low: bool,
    bias: Option<Bias>,
}

/// A requested line. As a pin, it is high while it is active.
#[derive(Debug)]
pub struct GpioPin(Request);

impl Gpio {
    /// A line by its name, such as `GPIO17`, or by chip and offset, such as `gpiochip0:17`.
    pub fn new(line: impl Into<String>) -> Self {
        Self { line: line.into(), active_low: false, bias: None }
    }

    /// Makes it active when low.
    #[must_use]
    pub fn active_low(self) -> Self {
        Self { active_low: true, ..self }
    }

    /// Turns its pull-up on.
    #[must_use]
    pub fn pull_up(self) -> Self {
        Self { bias: Some(Bias::PullUp), ..self }
    }

    /// Turns its pull-down on.
    #[must_use]
    pub fn pull_down(self) -> Self {
        Self { bias: Some(Bias::PullDown), ..self }
    }

    /// Requests it as an input.
    ///
    /// Fails if there is no such line, or it is in use, or this user may not have it.
    pub fn input(&self) -> Result<GpioPin, Error> {
        self.request(|builder| builder.as_input())
    }

    /// Requests it as an output, which is inactive from the first moment.
    ///
    /// Fails if there is no such line, or it is in use, or this user may not have it.
    pub fn output(&self) -> Result<GpioPin, Error> {
        self.request(|builder| builder.as_output(Value::Inactive))
    }

    fn find(&self) -> Option<(PathBuf, u32)> {
        let numbered = self
            .line
            .rsplit_once(':')
            .and_then(|(chip, offset)| Some((Path::new("/dev").join(chip), offset.parse().ok()?)));
        numbered
            .or_else(|| gpiocdev::find_named_line(&self.line).map(|it| (it.chip, it.info.offset)))
    }

    fn request(
        &self,
        direction: fn(&mut gpiocdev::request::Builder) -> &mut gpiocdev::request::Builder,
    ) -> Result<GpioPin, Error> {
        let error = |kind, cause: String| {
            Error::new(kind, format!("cannot use the GPIO line {}", self.line), cause)
                .remedy("check with `gpioinfo` that it is there and free, and that this user is in its group")
        };
        let (chip, offset) = self
            .find()
            .ok_or_else(|| error(ErrorKind::NotFound, "no line has this name".into()))?;
        let mut builder = Request::builder();
        builder.on_chip(chip).with_consumer("tarebus").with_line(offset).with_bias(self.bias);
        if self.active_low {
            builder.as_active_low();
        }
        direction(&mut builder)
            .request()
            .map(GpioPin)
            .map_err(|cause| error(kind_of(&cause), cause.to_string()))
    }
}

fn kind_of(error: &gpiocdev::Error) -> ErrorKind {
    match error {
        gpiocdev::Error::Os(errno) => ErrorKind::of_io(&io::Error::from_raw_os_error(errno.0)),
        gpiocdev::Error::GpioChip(..) | gpiocdev::Error::InvalidArgument(_) => {
            ErrorKind::InvalidConfig
        }
        _ => ErrorKind::Other,
    }
}

impl ErrorType for GpioPin {
    type Error = digital::ErrorKind;
}

impl InputPin for GpioPin {
    fn is_high(&mut self) -> Result<bool, Self::Error> {
        self.0
            .lone_value()
            .map(|value| value == Value::Active)
            .map_err(|_| digital::ErrorKind::Other)
    }

    fn is_low(&mut self) -> Result<bool, Self::Error> {
        self.is_high().map(|high| !high)
    }
}

impl OutputPin for GpioPin {
    fn set_low(&mut self) -> Result<(), Self::Error> {
        self.0.set_lone_value(Value::Inactive).map_err(|_| digital::ErrorKind::Other)
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        self.0.set_lone_value(Value::Active).map_err(|_| digital::ErrorKind::Other)
    }
}

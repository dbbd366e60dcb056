//! `--input` and `--output`

use std::str::FromStr;

use anyhow::Result;
use tarebus::linux::{Contacts, Gpio};

/// `N=LINE,OPTION,...`
#[derive(Clone)]
pub(crate) struct Wired(u8, Gpio);

impl FromStr for Wired {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = "expected N=LINE, such as 1=GPIO17 or 1=gpiochip0:17,active-low";
        let (number, rest) = text.split_once('=').ok_or(form)?;
        let mut parts = rest.split(',').map(str::trim);
        let line = Gpio::new(parts.next().filter(|line| !line.is_empty()).ok_or(form)?);
        let line =
            parts.try_fold(line, |line, option| match &*crate::settings::normalise(option) {
                "active-low" => Ok(line.active_low()),
                "pull-up" => Ok(line.pull_up()),
                "pull-down" => Ok(line.pull_down()),
                _ => Err(format!("{option:?}: expected active-low, pull-up or pull-down")),
            })?;
        Ok(Self(number.trim().parse().map_err(|_| form)?, line))
    }
}

/// Requests the GPIO lines. Returns `None` if no input or output is wired.
pub(crate) fn digital_io(inputs: &[Wired], outputs: &[Wired]) -> Result<Option<Contacts>> {
    let mut pins = Contacts::new();
    for Wired(number, line) in outputs {
        pins = pins.output(*number, line.output()?)?;
    }
    for Wired(number, line) in inputs {
        pins = pins.input(*number, line.input()?)?;
    }
    Ok((inputs.len() + outputs.len() > 0).then_some(pins))
}

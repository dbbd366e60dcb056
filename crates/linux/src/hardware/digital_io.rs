//! A scale's digital inputs and outputs, on pins.

use std::{fmt, thread, time::Duration};

use embedded_hal::digital::{InputPin, OutputPin};
use tarebus_core::{Quantity, Setting, Weigher};
use tarebus_profiles::{AddedObjects, Instrument};

use crate::{Error, ErrorKind, Handle, Runner};

const INPUTS: usize = Setting::INPUT_FUNCTION.count() as usize;
const OUTPUTS: usize = Setting::OUTPUT_FUNCTION.count() as usize;
const PERIOD: Duration = Duration::from_millis(2);

/// The pins of a scale's digital inputs and outputs.
///
/// Inputs and outputs are numbered from 1, and a high pin is on. An output is off from when it is
/// added until the scale switches it on. All outputs are switched off when this is dropped.
///
/// ```no_run
/// use tarebus_linux::{Contacts, Gpio};
///
/// let contacts = Contacts::new()
///     .input(1, Gpio::new("GPIO5").pull_up().active_low().input()?)?
///     .output(1, Gpio::new("GPIO17").output()?)?;
/// # Ok::<(), tarebus_linux::Error>(())
/// ```
#[derive(Default)]
#[doc(alias("DigitalIo", "inputs", "outputs"))]
pub struct Contacts {
    inputs: [Option<Pin>; INPUTS],
    outputs: [Option<Pin>; OUTPUTS],
}

struct Pin {
    /// Sets an output as told. Returns the pin's level, or why it has none.
    access: Box<dyn FnMut(bool) -> Result<bool, String> + Send>,
    name: String,
    /// `None` while it fails.
    level: Option<bool>,
}

impl Pin {
    fn access(&mut self, wanted: bool) -> bool {
        let result = (self.access)(wanted);
        match (&result, self.level) {
            (Err(cause), Some(_)) => tracing::error!("{} has failed: {cause}", self.name),
            (Ok(_), None) => tracing::info!("{} works again", self.name),
            _ => {}
        }
        self.level = result.ok();
        self.level == Some(true)
    }
}

fn add(
    slots: &mut [Option<Pin>],
    name: String,
    number: u8,
    mut access: Box<dyn FnMut(bool) -> Result<bool, String> + Send>,
) -> Result<(), Error> {
    let what = format!("cannot use {name}");
    let level = Some(access(false).map_err(|cause| Error::new(ErrorKind::Other, &what, cause))?);
    let count = slots.len();
    match slots.get_mut(usize::from(number).wrapping_sub(1)) {
        Some(slot @ None) => *slot = Some(Pin { access, name, level }),
        Some(Some(_)) => return Err(Error::config(what, "it has a pin already")),
        None => return Err(Error::config(what, format!("the numbers are 1 to {count}"))),
    }
    Ok(())
}

impl Contacts {
    /// With no pins.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an input. While its pin cannot be read, it is off.
    ///
    /// Fails if the number is not 1 to 8 or has a pin already, or if the pin does not work.
    pub fn input(
        mut self,
        number: u8,
        mut pin: impl InputPin + Send + 'static,
    ) -> Result<Self, Error> {
        let access = move |_| pin.is_high().map_err(|cause| format!("{cause:?}"));
        add(&mut self.inputs, format!("input {number}"), number, Box::new(access)).map(|()| self)
    }

    /// Adds an output.
    ///
    /// Fails if the number is not 1 to 8 or has a pin already, or if the pin does not work.
    pub fn output(
        mut self,
        number: u8,
        mut pin: impl OutputPin + Send + 'static,
    ) -> Result<Self, Error> {
        let access = move |is_on: bool| {
            pin.set_state(is_on.into()).map(|()| is_on).map_err(|cause| format!("{cause:?}"))
        };
        add(&mut self.outputs, format!("output {number}"), number, Box::new(access)).map(|()| self)
    }

    fn exchange<X: AddedObjects>(&mut self, device: &Handle<Instrument<Weigher, X>>) {
        let (mut wired, mut on) = (0, 0);
        for (bit, input) in numbered(&mut self.inputs) {
            wired |= bit;
            on |= if input.access(false) { bit } else { 0 };
        }
        let outputs = device.poll(|instrument, now| {
            let known = instrument.scale().raw_inputs();
            if known & wired != on {
                instrument.scale_mut().set_inputs(now, known & !wired | on);
            }
            instrument.reading().get(Quantity::Outputs) as u16
        });
        for (bit, output) in numbered(&mut self.outputs) {
            if output.level != Some(outputs & bit != 0) {
                output.access(outputs & bit != 0);
            }
        }
    }
}

/// The pins that are wired, each with its bit in the word of inputs or outputs.
fn numbered(slots: &mut [Option<Pin>]) -> impl Iterator<Item = (u16, &mut Pin)> {
    slots.iter_mut().enumerate().filter_map(|(index, slot)| Some((1 << index, slot.as_mut()?)))
}

impl Drop for Contacts {
    fn drop(&mut self) {
        for output in self.outputs.iter_mut().flatten() {
            output.access(false);
        }
    }
}

impl fmt::Debug for Contacts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = self.inputs.iter().chain(&self.outputs).flatten();
        f.debug_map().entries(all.map(|pin| (&pin.name, pin.level))).finish()
    }
}

impl<X: AddedObjects + Send + 'static> Runner<Instrument<Weigher, X>> {
    /// Reads the digital inputs and sets the digital outputs, on a thread of its own, 500 times a
    /// second.
    #[doc(alias("digital_io", "inputs", "outputs"))]
    pub fn contacts(self, mut contacts: Contacts) -> Self {
        self.step(|running| {
            let device = running.handle();
            running.threads.spawn("contacts", move |alive| {
                while alive.holds() {
                    contacts.exchange(&device);
                    thread::sleep(PERIOD);
                }
            })
        })
    }
}

//! The runner's digital inputs and outputs.

use embedded_hal::digital::{ErrorKind, ErrorType, InputPin, OutputPin};
use tarebus::{
    Identity, Instrument, Quantity, STANDARD, Scale, Setting, Settings, Weigher,
    adc::{Fault, Simulator},
    linux::{Contacts, Handle, Runner, SharedAdc},
    setting::InputFunction,
};
use tokio::sync::watch;

/// Its level, or `None` while it is broken.
#[derive(Clone)]
struct Pin(watch::Sender<Option<bool>>);

impl Pin {
    fn new(high: bool) -> Self {
        Self(watch::Sender::new(Some(high)))
    }

    fn set(&mut self, high: bool) -> Result<(), ErrorKind> {
        self.is_high().map(|_| _ = self.0.send_replace(Some(high)))
    }

    async fn becomes(&self, high: bool) {
        within_reason(self.0.subscribe().wait_for(|level| *level == Some(high))).await.unwrap();
    }
}

impl ErrorType for Pin {
    type Error = ErrorKind;
}

impl InputPin for Pin {
    fn is_high(&mut self) -> Result<bool, ErrorKind> {
        self.0.borrow().ok_or(ErrorKind::Other)
    }

    fn is_low(&mut self) -> Result<bool, ErrorKind> {
        self.is_high().map(|high| !high)
    }
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), ErrorKind> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), ErrorKind> {
        self.set(true)
    }
}

async fn within_reason<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(std::time::Duration::from_secs(30), future).await.unwrap()
}

async fn shows(device: &mut Handle<Instrument>, quantity: Quantity, value: i32) {
    within_reason(async {
        while device.read(|instrument| instrument.reading().get(quantity)) != value {
            device.changed().await.unwrap();
        }
    })
    .await;
}

#[tokio::test]
async fn pins_follow_the_scale_and_outputs_are_off_at_the_start_in_a_fault_and_at_the_end() {
    let mut settings = Settings::default();
    settings.set(Setting::SETPOINT.nth(1), 1000).unwrap();
    settings.set(Setting::INPUT_FUNCTION.nth(2), InputFunction::Tare.code()).unwrap();
    let adc = SharedAdc::new(Simulator::new(&mut settings).unwrap());
    adc.lock().set_load(50.into());
    let (button, valve) = (Pin::new(false), Pin::new(true));
    let contacts = Contacts::new().input(3, button.clone()).unwrap().output(2, valve.clone());
    assert_eq!(*valve.0.borrow(), Some(false));

    let runner = Runner::new(Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST));
    let running = runner.adc(adc.clone()).contacts(contacts.unwrap()).start().await.unwrap();
    let mut device = running.handle();
    valve.becomes(true).await;
    adc.lock().set_fault(Some(Fault::Silent));
    valve.becomes(false).await;
    adc.lock().set_fault(None);
    valve.becomes(true).await;

    button.0.send_replace(Some(true));
    shows(&mut device, Quantity::Tare, 5000).await;
    shows(&mut device, Quantity::Inputs, 0b100).await;
    button.0.send_replace(None);
    shows(&mut device, Quantity::Inputs, 0).await;

    assert_eq!(
        (*valve.0.borrow(), device.read(|it| it.scale().reading().is_valid())),
        (Some(true), true)
    );
    drop(running);
    assert_eq!(*valve.0.borrow(), Some(false));
}

#[test]
fn an_input_or_output_has_a_number_from_1_to_8_and_one_pin_that_works() {
    let add = |number, pin| Contacts::new().output(1, Pin::new(false))?.output(number, pin);
    assert!(add(8, Pin::new(false)).is_ok());
    for (number, pin, message) in [
        (0, Pin::new(false), "cannot use output 0: the numbers are 1 to 8"),
        (9, Pin::new(false), "cannot use output 9: the numbers are 1 to 8"),
        (1, Pin::new(false), "cannot use output 1: it has a pin already"),
        (2, Pin(watch::Sender::new(None)), "cannot use output 2: Other"),
    ] {
        assert_eq!(add(number, pin).unwrap_err().to_string(), message);
    }
}

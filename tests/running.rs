//! A runner with an ADC of the user's own, from its start to its end.

use std::{convert::Infallible, future::poll_fn, pin::pin, task::Poll};

use tarebus::{
    Adc, Command, Duration, Identity, Instant, Instrument, Link, Progress, Quantity, Refusal,
    STANDARD, Sample, Settings, Status, Weigher,
    canopen::NodeId,
    linux::{Page, Runner},
    modbus::Registers,
};

/// Converts what its function says, at each other call.
struct Own<F>(F, bool);

impl<F: FnMut(Instant) -> Option<Sample>> Adc for Own<F> {
    type Error = Infallible;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Infallible> {
        self.1 = !self.1;
        Ok(self.1.then(|| self.0(now)).flatten())
    }
}

fn runner(convert: impl FnMut(Instant) -> Option<Sample> + Send + 'static) -> Runner<Instrument> {
    let mut settings = Settings::default();
    settings.calibrate_by_numbers(0, 1000.into()).unwrap();
    Runner::new(Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST))
        .adc(Own(convert, false))
}

#[tokio::test]
async fn samples_that_are_stamped_ahead_count_as_taken_now() {
    let hour = Duration::from_millis(3_600_000);
    let running = runner(move |now| Some(Sample::new(now + hour, [5000]))).start().await.unwrap();
    let mut scale = running.handle();
    while scale.reading().status().intersects(Status::STARTING | Status::ADC_FAULT) {
        scale.changed().await.unwrap();
        assert!(scale.reading().at() <= scale.now());
    }
    assert_eq!(scale.reading().gross(), Some("5 kg".parse().unwrap()));
}

#[tokio::test]
async fn a_panic_in_the_adc_ends_the_run() {
    let Err(error) = runner(|_| panic!("as a driver might")).run().await;
    assert!(error.to_string().contains("its adc thread has panicked"), "{error}");
}

#[tokio::test]
async fn what_a_stopped_device_had_is_free_at_once_even_if_it_was_saving() {
    let state = tempfile::tempdir().unwrap();
    let mut places = ["127.0.0.1:0"; 3].map(String::from);
    for round in 0..5 {
        let [modbus, can, web] = places.clone();
        let runner = runner(|_| None).state_dir(state.path()).modbus_tcp(modbus);
        let runner = runner.socketcand(can, NodeId::new(1).unwrap()).web(web, Page::new());
        let running = runner.start().await.unwrap();
        for (place, endpoint) in places.iter_mut().zip(running.endpoints()) {
            place.clone_from(&endpoint.place);
        }

        let scale = running.handle();
        let save = [Command::Save, Command::SaveDefaults][round % 2];
        let mut saving = pin!(scale.command(save));
        assert!(poll_fn(|context| Poll::Ready(saving.as_mut().poll(context))).await.is_pending());
        tokio::task::yield_now().await;
        running.stop().await;
        assert_eq!(saving.await, Err(Refusal::Cancelled));
    }
}

#[tokio::test]
async fn a_stop_wakes_the_application_and_switches_off_what_masters_have_switched_on() {
    let running = runner(|_| None).modbus_tcp("127.0.0.1:0").start().await.unwrap();
    let (mut scale, forced) = (running.handle(), [0x8001]);
    let written = scale.update(|it| Registers::write(it, Link::MODBUS, 11, &forced));
    assert_eq!((written, scale.reading().get(Quantity::Outputs)), (Ok(Progress::Done), 1));
    let woken = async {
        while scale.changed().await.is_ok() {}
        scale.reading().get(Quantity::Outputs)
    };
    assert_eq!(tokio::join!(woken, running.stop()).0, 0);
}

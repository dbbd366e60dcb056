//! The runner's analog output.

use std::convert::Infallible;

use tarebus::{
    AnalogOutput, Identity, Instrument, Level, STANDARD, Scale, Setting, Settings, Weigher,
    adc::Simulator, linux::Runner, setting::AnalogRange,
};
use tokio::sync::watch;

struct Dac(watch::Sender<Option<Level>>);

impl AnalogOutput for Dac {
    type Error = Infallible;

    fn set(&mut self, level: Option<Level>) -> Result<(), Infallible> {
        self.0.send_replace(level);
        Ok(())
    }
}

#[tokio::test]
async fn the_output_follows_the_weight_goes_off_with_its_range_and_is_left_at_the_fault_level() {
    let mut settings = Settings::default();
    settings.set(Setting::ANALOG_RANGE, AnalogRange::Current4To20.code()).unwrap();
    let mut adc = Simulator::new(&mut settings).unwrap();
    adc.set_load(50.into());
    let (dac, mut level) = watch::channel(None);
    let instrument = Instrument::new(&STANDARD, Weigher::new(settings), Identity::TEST);
    let running = Runner::new(instrument).adc(adc).analog_output(Dac(dac)).start().await.unwrap();
    let on = (AnalogRange::Current4To20, Some(Level::Nanoamperes(12_000_000)));
    for (range, expected) in [on, (AnalogRange::Off, None), on] {
        let change = [(Setting::ANALOG_RANGE, range.code())];
        running.handle().update(|it| it.scale_mut().configure(&change)).unwrap();
        let followed = level.wait_for(|level| *level == expected);
        tokio::time::timeout(std::time::Duration::from_secs(30), followed).await.unwrap().unwrap();
    }
    drop(running);
    assert_eq!(*level.borrow(), Some(Level::Nanoamperes(3_500_000)));
}

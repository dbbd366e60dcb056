//! Driving an analog output.

use std::{fmt::Display, thread, time::Duration};

use tarebus_base::Instant;
use tarebus_core::{AnalogOutput, Command, Scale, Weigher};
use tarebus_profiles::{AddedObjects, Instrument};

use crate::Runner;

const PERIOD: Duration = Duration::from_millis(5);

impl<X: AddedObjects + Send + 'static> Runner<Instrument<Weigher, X>> {
    /// Keeps `output` at the scale's [analog level](Scale::analog), on a thread of its own, up to
    /// 200 times a second. When the runner stops, it is left at the level of a scale without a weight.
    pub fn analog_output(
        self,
        mut output: impl AnalogOutput<Error: Display> + Send + 'static,
    ) -> Self {
        self.step(|running| {
            let device = running.handle();
            let (mut set, mut failing) = (None, false);
            let mut follow = move |level| {
                if set == Some(level) {
                    return;
                }
                let result = output.set(level);
                if let (Err(error), false) = (&result, failing) {
                    tracing::error!("the analog output has failed: {error}");
                }
                (set, failing) = (result.is_ok().then_some(level), result.is_err());
            };
            running.threads.spawn("analog", move |alive| {
                while alive.holds() {
                    follow(device.read(|instrument| instrument.scale().analog()));
                    thread::sleep(PERIOD);
                }
                let mut silent = device.read(|instrument| instrument.scale().clone());
                silent.command(Command::SetAnalog(None)).ok();
                silent.poll(Instant::NEVER);
                follow(silent.analog());
            })
        })
    }
}

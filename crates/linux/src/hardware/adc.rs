//! The sampling thread, which passes an ADC's samples to the weigher.

use std::{
    fmt::Display,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
};

use tarebus_base::{Duration, Instant};
use tarebus_core::{Adc, Sample, Scale, Setting, Weigher};
use tarebus_profiles::{AddedObjects, Instrument};

use crate::{Handle, Runner, files::recorder::Recorder};

/// How often an ADC is asked that cannot tell when it is ready.
const POLL: Duration = Duration::from_millis(1);
/// The longest sleep, and the pause after an error.
const PAUSE: Duration = Duration::from_millis(100);

impl<X: AddedObjects + Send + 'static> Runner<Instrument<Weigher, X>> {
    /// Takes the samples from `adc`, on a thread of its own, at the rate that the settings ask for.
    /// While it fails the scale shows an ADC fault, and it is tried ten times a second.
    pub fn adc(self, adc: impl Adc<Error: Display> + Send + 'static) -> Self {
        self.sample_from(adc, None)
    }

    /// The same, and writes the raw samples to a new file that a [`Recording`](crate::Recording)
    /// reads. Those in which the ADC reports a fault are left out. A slow or full disk costs rows,
    /// and never holds the weighing up.
    pub fn recorded_adc(
        self,
        adc: impl Adc<Error: Display> + Send + 'static,
        file: impl Into<PathBuf>,
    ) -> Self {
        self.sample_from(adc, Some(file.into()))
    }

    fn sample_from(
        self,
        adc: impl Adc<Error: Display> + Send + 'static,
        file: Option<PathBuf>,
    ) -> Self {
        self.step(|running| {
            let recorder =
                file.map(|file| Recorder::start(file, &mut running.threads)).transpose()?;
            let device = running.handle();
            let mut sampler = Sampler { adc, device, recorder, rate: None, failing: false };
            running.threads.spawn_unreliable("adc", move |alive| {
                while alive.holds() {
                    thread::sleep(sampler.step().into());
                }
            })
        })
    }
}

struct Sampler<A, X> {
    adc: A,
    device: Handle<Instrument<Weigher, X>>,
    recorder: Option<Recorder>,
    rate: Option<i32>,
    failing: bool,
}

impl<A: Adc<Error: Display>, X: AddedObjects> Sampler<A, X> {
    /// Passes on one sample if there is one, and returns how long to sleep.
    fn step(&mut self) -> Duration {
        let wanted =
            self.device.read(|instrument| instrument.scale().setting(Setting::SAMPLE_RATE));
        let prepared = match wanted {
            Some(hertz) if wanted != self.rate => {
                self.adc.set_rate(hertz.unsigned_abs()).map(|()| self.rate = wanted)
            }
            _ => Ok(()),
        };
        match prepared.and_then(|()| self.adc.read(self.device.now())) {
            Ok(Some(sample)) => {
                let sample = not_after(self.device.now(), sample);
                if sample.faults() == 0 && std::mem::take(&mut self.failing) {
                    tracing::info!("the ADC works again");
                }
                self.device.update(|instrument| instrument.sample(&sample));
                if let Some(recorder) = &mut self.recorder {
                    recorder.record(&sample);
                }
                Duration::ZERO
            }
            Ok(None) => self.adc.ready_at().map_or(POLL, |at| (at - self.device.now()).min(PAUSE)),
            Err(error) => {
                if !std::mem::replace(&mut self.failing, true) {
                    tracing::error!("the ADC has failed: {error}");
                }
                PAUSE
            }
        }
    }
}

/// A driver with a clock of its own may give a time that is ahead of the device's clock.
fn not_after(now: Instant, sample: Sample) -> Sample {
    if sample.at() <= now {
        return sample;
    }
    Sample::new(now, sample.counts().iter().copied()).with_faults(sample.faults())
}

/// An ADC that the application can still reach once a runner has it, such as a simulator whose
/// load it wants to change. Give the runner a clone.
#[derive(Debug)]
pub struct SharedAdc<A>(Arc<Mutex<A>>);

impl<A> SharedAdc<A> {
    /// Shares `adc`.
    pub fn new(adc: A) -> Self {
        Self(Arc::new(Mutex::new(adc)))
    }

    /// The ADC. Sampling waits for as long as the guard lives.
    pub fn lock(&self) -> MutexGuard<'_, A> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A> Clone for SharedAdc<A> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<A: Adc> Adc for SharedAdc<A> {
    type Error = A::Error;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, A::Error> {
        self.lock().read(now)
    }

    fn ready_at(&self) -> Option<Instant> {
        self.lock().ready_at()
    }

    fn set_rate(&mut self, hertz: u32) -> Result<(), A::Error> {
        self.lock().set_rate(hertz)
    }
}

//! The contract between a protocol engine and its host, and the one loop that runs every engine.
//!
//! ```text
//! open ─▶ read the stored records ─▶ start ─▶ poll ─▶ report ─▶ wait ─┬─▶ stop
//!                                              ▲                      │
//!                                              └──────────────────────┘
//! ```
//!
//! The wait ends when the engine has received something, at its deadline, when a record has been
//! stored, or, if the engine asks for that, when the device has changed.

use std::{convert::Infallible, fmt::Display, future::pending};

use tarebus_base::{Instant, storage::Persistent};
use tarebus_device::{Device, Image};

use super::host::{BusInfo, Host};
use crate::{
    Error, Runner, Running,
    runtime::{storage::StorageWorker, timer::PreciseTimer},
};

/// A protocol engine together with its port.
///
/// No method may block. A port that is lost is no error: the engine waits for it in
/// [`receive`](Self::receive).
pub(super) trait Engine<D>: Send + 'static {
    /// Whether the engine keeps a bus cycle. Then it gets a thread and a precise timer of its own,
    /// so that nothing else delays it. Otherwise it is a task on the application's runtime.
    const OWN_THREAD: bool;

    /// Does what is due and sends it. This is called again after every wait.
    fn poll(&mut self, host: &Host<D>) -> Wake;

    /// Waits until something arrives on the port, and hands it to the engine.
    ///
    /// The future is dropped whenever something else ends the wait. That must lose no input.
    fn receive(&mut self, host: &Host<D>) -> impl Future<Output = ()> + Send;

    /// The state for the web page. If no data is exchanged, it says what the user should check.
    fn state(&self) -> &'static str;

    /// The process image that the master has chosen, on a bus where it has a choice.
    fn image(&self) -> Option<Image> {
        None
    }

    /// What the engine has refused since the last call. It is logged, and shown on the web page.
    fn take_refusal(&mut self) -> Option<impl Display> {
        None::<Infallible>
    }

    /// The engine's own retained data, if it has any.
    fn records(&mut self) -> Option<Records<'_>> {
        None
    }

    /// Called once, after the records have been read and before the first poll.
    fn start(&mut self, _host: &Host<D>) -> Result<(), Error> {
        Ok(())
    }

    /// Called once when the device stops, so that the engine can tell its master. The runner itself
    /// switches the master's outputs off.
    fn stop(&mut self, _host: &Host<D>) {}
}

/// When an engine has to be polled again, if it receives nothing before.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wake {
    deadline: Instant,
    on_change: bool,
}

impl Wake {
    pub(super) fn at(deadline: Instant) -> Self {
        Self { deadline, on_change: false }
    }

    /// At the deadline, or as soon as the device changes, as it does with every sample.
    pub(super) fn on_change_or_at(deadline: Instant) -> Self {
        Self { deadline, on_change: true }
    }
}

/// The data that an engine retains in the state folder.
pub(super) struct Records<'a> {
    pub(super) owner: &'a mut dyn Persistent,
    /// Tells its files from those of another engine of its kind: `can0` gives `canopen-can0`.
    pub(super) name: &'a str,
}

impl<D: Device + Send + 'static> Runner<D> {
    /// Adds a bus that is one engine on one port. `open` is called when the runner starts.
    pub(super) fn engine<E: Engine<D>>(
        self,
        info: BusInfo,
        place: String,
        open: impl FnOnce(&Host<D>) -> Result<E, Error> + Send + 'static,
    ) -> Self {
        self.step(move |running| {
            let host = running.add_bus(info, place)?;
            running.start_engine(host, open)
        })
    }
}

impl<D: Device + Send + 'static> Running<D> {
    /// Opens an engine, and runs it until the device stops.
    pub(super) fn start_engine<E: Engine<D>>(
        &mut self,
        host: Host<D>,
        open: impl FnOnce(&Host<D>) -> Result<E, Error>,
    ) -> Result<(), Error> {
        let runtime = match E::OWN_THREAD {
            true => self.threads.spawn_runtime(host.info.id)?,
            false => tokio::runtime::Handle::current(),
        };
        // A socket or a timer belongs to the runtime inside which it is opened.
        let _inside = runtime.enter();
        let timer = E::OWN_THREAD.then(PreciseTimer::new).transpose();
        let timer = timer.map_err(|cause| Error::io(host.cannot_serve(), cause))?;
        let mut engine = open(&host)?;

        let mut storage = StorageWorker::new(None);
        if let (Some(Records { owner, name }), Some(dir)) = (engine.records(), &self.state_dir) {
            storage = StorageWorker::new(Some(dir.with_suffix(format!("-{name}"))));
            // A device that has lost its node id or its name must not come up under another one.
            storage.open(owner).map_err(|(_, error)| error)?;
        }
        engine.start(&host)?;
        self.tasks.spawn_on(Driver { engine, host, storage, timer }.run(), &runtime);
        Ok(())
    }
}

/// Runs an engine, and stops it when its task is dropped.
struct Driver<D, E: Engine<D>> {
    engine: E,
    host: Host<D>,
    storage: StorageWorker,
    timer: Option<PreciseTimer>,
}

impl<D: Device, E: Engine<D>> Driver<D, E> {
    async fn run(mut self) -> Infallible {
        let Self { engine, host, storage, timer } = &mut self;
        let mut watched = host.device.clone();
        loop {
            let wake = engine.poll(host);
            if let Some(records) = engine.records() {
                storage.begin(records.owner);
            }
            if let Some(refusal) = engine.take_refusal() {
                host.monitor.warn(refusal);
            }
            host.monitor
                .show(engine.image().unwrap_or(Image::new(host.info.image)), engine.state());

            let deadline = async {
                match timer {
                    Some(timer) => timer.sleep(wake.deadline - host.device.now()).await,
                    None => host.device.sleep_until(wake.deadline).await,
                }
            };
            let change = async {
                match wake.on_change {
                    true => watched.wait_for_change().await,
                    false => pending().await,
                }
            };
            // A flood of input cannot starve the last two, because every wait ends in a poll.
            tokio::select! {
                biased;
                report = storage.finished() => {
                    if let Some(records) = engine.records() {
                        report(records.owner);
                    }
                }
                () = engine.receive(host) => {}
                () = deadline => {}
                () = change => {}
            }
        }
    }
}

impl<D, E: Engine<D>> Drop for Driver<D, E> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.engine.stop(&self.host);
        }
    }
}

#[cfg(test)]
mod tests {
    use tarebus_base::Duration;
    use tarebus_core::{Settings, Weigher};
    use tarebus_device::{Bus, Identity, Link};
    use tarebus_profiles::{Instrument, STANDARD};
    use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};

    use super::*;
    use crate::runtime::monitor::Unit;

    const INFO: BusInfo = BusInfo {
        id: "test",
        name: "Test",
        session: Link::CYCLIC,
        image: Bus::Other,
        unit: Unit::Bytes,
    };

    /// Tells the test of each call.
    struct Probe<const OWN_THREAD: bool> {
        input: UnboundedReceiver<()>,
        calls: UnboundedSender<&'static str>,
        wakes: Vec<Wake>,
    }

    impl<const OWN_THREAD: bool> Engine<Instrument> for Probe<OWN_THREAD> {
        const OWN_THREAD: bool = OWN_THREAD;

        fn poll(&mut self, _: &Host<Instrument>) -> Wake {
            self.calls.send("poll").unwrap();
            self.wakes.pop().unwrap_or(Wake::at(Instant::NEVER))
        }

        async fn receive(&mut self, _: &Host<Instrument>) {
            self.input.recv().await;
            self.calls.send("receive").unwrap();
        }

        fn state(&self) -> &'static str {
            "testing"
        }

        fn stop(&mut self, _: &Host<Instrument>) {
            self.calls.send("stop").unwrap();
        }
    }

    async fn is_polled_after_each_wait_and_stopped_once<const OWN_THREAD: bool>() {
        let (send, input) = mpsc::unbounded_channel();
        let (calls, mut called) = mpsc::unbounded_channel();
        let device = Instrument::new(&STANDARD, Weigher::new(Settings::default()), Identity::TEST);
        let runner = Runner::new(device).engine(INFO, "nowhere".into(), |host| {
            let soon = Wake::at(host.device.now() + Duration::from_millis(2));
            let wakes = vec![Wake::on_change_or_at(Instant::NEVER), soon];
            Ok(Probe::<OWN_THREAD> { input, calls, wakes })
        });
        let running = runner.start().await.unwrap();
        // The first poll, and the one at its deadline.
        assert_eq!([called.recv().await, called.recv().await], [Some("poll"); 2]);
        running.handle().update(|_| ());
        assert_eq!(called.recv().await, Some("poll"));

        // The precise timer may add a poll at any time.
        let mut next_but_polls = async || loop {
            match called.recv().await {
                Some("poll") => {}
                other => return other,
            }
        };
        send.send(()).unwrap();
        assert_eq!(next_but_polls().await, Some("receive"));
        assert_eq!(running.monitors.lock().unwrap()[0].report().state, "testing");
        running.stop().await;
        assert_eq!([next_but_polls().await, next_but_polls().await], [Some("stop"), None]);
    }

    #[tokio::test]
    async fn an_engine_is_polled_after_each_wait_and_stopped_once_wherever_it_runs() {
        is_polled_after_each_wait_and_stopped_once::<false>().await;
        is_polled_after_each_wait_and_stopped_once::<true>().await;
    }
}

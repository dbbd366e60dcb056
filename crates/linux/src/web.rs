//! The instrument's web page, and the JSON API behind it.
//!
//! [`guard`] checks every request, [`routes`] hands it on, and [`login`] says who may change things.
//! The page's own files are in `web/page`.

mod guard;
mod live;
mod login;
mod records;
mod routes;
mod setup;
mod workers;

use std::{
    fmt, io,
    sync::{Arc, Mutex},
    time::Duration,
};

use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tarebus_adc::Simulator;
use tarebus_base::Instant;
use tarebus_core::Scale;
use tarebus_device::{
    Device, Identity, Image, Link,
    dictionary::{DataType, Direction},
};
use tarebus_profiles::{AddedObjects, Instrument};
use thread_priority::{NormalThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};
use tokio::net::TcpListener;

use self::workers::Workers;
use crate::{
    Error, Runner, SharedAdc, StateDir,
    ports::tcp::{self, Admission},
    runtime::{commands::Reach, monitor::Monitor},
};

const MOST_CONNECTIONS: usize = 64;
/// Of a request's headers, and of what waits for a browser that does not read.
const BUFFER: usize = 16 * 1024;
const HEADER_TIME: Duration = Duration::from_secs(30);

type MakeFile = Arc<dyn Fn() -> Result<Vec<u8>, String> + Send + Sync>;

/// What the web page has besides the instrument. It bears the names of the instrument's
/// [`Identity`].
///
/// ```no_run
/// # use tarebus_linux::{Page, Runner};
/// # fn add(runner: Runner<tarebus_profiles::Instrument>) -> Runner<tarebus_profiles::Instrument> {
/// let page = Page::new().with_file("manual.txt", || std::fs::read("/usr/share/filler/manual.txt"));
/// runner.web("127.0.0.1:8080", page)
/// # }
/// ```
#[derive(Default)]
#[must_use]
pub struct Page {
    hosts: Vec<String>,
    files: Vec<(String, MakeFile)>,
    simulator: Option<SharedAdc<Simulator>>,
}

impl Page {
    /// With no files, for a real ADC.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets browsers reach it by this name. Its addresses, `localhost` and the machine's name
    /// always do.
    pub fn with_host(mut self, name: impl ToString) -> Self {
        self.hosts.push(name.to_string());
        self
    }

    /// Offers a file, such as an EDS, to anybody. `make` is called for each download, on a thread
    /// where it may take its time.
    pub fn with_file<E: fmt::Display>(
        mut self,
        name: impl ToString,
        make: impl Fn() -> Result<Vec<u8>, E> + Send + Sync + 'static,
    ) -> Self {
        let make = move || make().map_err(|error| error.to_string());
        self.files.push((name.to_string(), Arc::new(make)));
        self
    }

    /// Adds a load slider and fault switches.
    pub fn with_simulator(self, simulator: SharedAdc<Simulator>) -> Self {
        Self { simulator: Some(simulator), ..self }
    }
}

impl fmt::Debug for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").field("hosts", &self.hosts).finish_non_exhaustive()
    }
}

/// An instrument, whatever its scale and its objects.
trait Shown {
    fn scale(&self) -> &dyn Scale;
    fn scale_mut(&mut self) -> &mut (dyn Scale + 'static);
    fn names(&self) -> (Identity, &'static str);
    fn image(
        &self,
        session: Link,
        image: Image,
        direction: Direction,
    ) -> Vec<(&'static str, DataType, i64)>;
}

impl<S: Scale + 'static, X: AddedObjects> Shown for Instrument<S, X> {
    fn scale(&self) -> &dyn Scale {
        self.scale()
    }

    fn scale_mut(&mut self) -> &mut (dyn Scale + 'static) {
        self.scale_mut()
    }

    fn names(&self) -> (Identity, &'static str) {
        (*self.identity(), self.profile().name())
    }

    fn image(
        &self,
        session: Link,
        image: Image,
        direction: Direction,
    ) -> Vec<(&'static str, DataType, i64)> {
        self.image_values(session, image, direction).collect()
    }
}

type Access = Box<dyn Fn(&mut dyn FnMut(&mut dyn Shown, Instant)) + Send + Sync>;

/// What the routes share.
struct Site {
    page: Page,
    access: Access,
    monitors: Arc<Mutex<Vec<Monitor>>>,
    state_dir: Option<StateDir>,
    port: u16,
    is_on_loopback: bool,
    logins: Mutex<login::Logins>,
    /// One at a time, which also keeps two changes of the password apart.
    hashes: Workers,
    /// Apart from the others, since anybody may start a download and then stop reading.
    public_files: Workers,
    records: Workers,
}

impl Site {
    /// The buses wait meanwhile, so take what is needed, and format it afterwards.
    fn with<T>(&self, work: impl FnOnce(&mut dyn Shown, Instant) -> T) -> T {
        let (mut work, mut result) = (Some(work), None);
        (self.access)(&mut |instrument, now| {
            result = work.take().map(|work| work(instrument, now))
        });
        result.expect("access calls back once")
    }
}

impl Reach for Site {
    type Scale = dyn Scale;

    fn reach<T>(&self, work: impl FnOnce(&mut Self::Scale, Instant) -> T) -> T {
        self.with(|instrument, now| work(instrument.scale_mut(), now))
    }
}

impl<S: Scale + Send + 'static, X: AddedObjects + Send + 'static> Runner<Instrument<S, X>> {
    /// Serves the web page on `address`, such as `127.0.0.1:8080`, from threads of its own, which
    /// have no real-time priority. Its password is stored in the [state folder](Self::state_dir).
    pub fn web(self, address: impl ToString, mut page: Page) -> Self {
        let address = address.to_string();
        self.step(move |running| {
            let (listener, bound) = tcp::listen("the web page", &address)?;
            let machine = rustix::system::uname().nodename().to_string_lossy().into_owned();
            page.hosts.extend([format!("{machine}.local"), machine, "localhost".into()]);
            let device = running.handle();
            let site = Site {
                page,
                access: Box::new(move |work| device.poll(|instrument, now| work(instrument, now))),
                monitors: running.monitors.clone(),
                state_dir: running.state_dir.clone(),
                port: bound.port(),
                is_on_loopback: bound.ip().is_loopback(),
                logins: login::Logins::open(running.state_dir.as_ref())?.into(),
                hashes: Workers::new(1),
                public_files: Workers::new(3),
                records: Workers::new(3),
            };
            let admission = Admission { limit: MOST_CONNECTIONS, ..Admission::of(running) };
            let start = || {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
                let listener = listener.into_std()?;
                let listener = (runtime.enter(), TcpListener::from_std(listener)?).1;
                io::Result::Ok((runtime, listener))
            };
            let (runtime, listener) =
                start().map_err(|cause| Error::io("cannot start the web page", cause))?;
            running.threads.spawn("web", move |alive| {
                drop_real_time_priority();
                let stopped = async {
                    while alive.holds() {
                        tokio::time::sleep(Duration::from_millis(100)).await;
                    }
                };
                runtime.block_on(async {
                    tokio::select! {
                        () = serve(listener, admission, site) => {}
                        () = stopped => {}
                    }
                });
            })?;
            running.endpoints.push(crate::Endpoint {
                bus: "web",
                place: bound.to_string(),
                socket: Some(bound),
            });
            Ok(())
        })
    }
}

/// Drops a real-time priority that this thread has inherited.
fn drop_real_time_priority() {
    if thread_priority::thread_schedule_policy()
        .is_ok_and(|it| matches!(it, ThreadSchedulePolicy::Realtime(_)))
    {
        let policy = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Other);
        let thread = thread_priority::thread_native_id();
        // The call also sets the nice value, which may be refused once the policy has changed.
        thread_priority::set_thread_priority_and_policy(
            thread,
            ThreadPriority::Os(Default::default()),
            policy,
        )
        .ok();
    }
}

async fn serve(listener: TcpListener, admission: Admission, site: Site) {
    let router = routes::router(site.into());
    let converse = move |stream, _| {
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).max_buf_size(BUFFER);
        let served =
            http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone()));
        async { served.await.map_err(io::Error::other) }
    };
    match tcp::accept(listener, admission, converse).await {}
}

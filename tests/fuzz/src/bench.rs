//! An instrument with a load on it.

use tarebus::{
    Device, Duration, Identity, Instant, Instrument, Quantity, Sample, Scale, Setting, Settings,
    Status, Weigher,
    profiles::{LAUMAS_W, PROFILES, Profile, STANDARD, WT05},
    setting::OutputFunction,
    storage::{Failure, Key, MAX_RECORD, Medium, Persistent},
};

/// What the cells give together for 0.01 kg.
pub const COUNTS_PER_DIGIT: i32 = 96;

/// A scale of 100 kg by 0.01 kg, whose first output is the master's.
#[derive(Clone, Debug)]
pub struct Bench {
    /// The instrument.
    pub device: Instrument,
    /// The time.
    pub now: Instant,
    /// What the cells give together.
    pub counts: i32,
}

/// Storage that nothing was ever written to.
pub(crate) struct Blank;

impl Medium for Blank {
    fn read<'a>(&mut self, _: Key, _: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        Ok(None)
    }

    fn write(&mut self, _: Key, _: &[u8]) -> Result<(), Failure> {
        Ok(())
    }
}

pub(crate) fn open_blank(owner: &mut dyn Persistent) {
    owner.open(&mut Blank, &mut [0; MAX_RECORD]).unwrap();
}

/// Ends the next job. Its buffer holds no long record, whose checksum would take most of a run.
pub(crate) fn finish_job(owner: &mut dyn Persistent, is_stored: bool) -> bool {
    let outcome = if is_stored { Ok(None) } else { Err(Failure::Medium) };
    owner.take_job(&mut [0; 64]).map(|_| owner.finish_job(outcome)).is_some()
}

/// Settings with which a few samples, however far apart, make a stable weight.
pub(crate) fn settings(profile: &Profile, changes: &[(Setting, i32)]) -> Settings {
    let mut settings = Settings::default();
    profile.prepare(&mut settings).unwrap();
    let quick = [
        (Setting::DIVISION, Setting::DIVISION.default_value()),
        (Setting::CAPACITY, 10_000),
        (Setting::ADC_TIMEOUT, 60_000),
        (Setting::FROZEN_TIME, 0),
        (Setting::FILTER_WINDOW, 40),
        (Setting::STABILITY_TIME, 50),
        (Setting::OUTPUT_FUNCTION, OutputFunction::Master.code()),
    ];
    settings.change(quick).unwrap();
    settings.change(changes.iter().copied()).unwrap();
    settings.calibrate_by_numbers(0, i64::from(100 * COUNTS_PER_DIGIT).into()).unwrap();
    settings
}

impl Bench {
    /// With storage, and at rest under 25 kg.
    pub fn new(profile: &'static Profile, changes: &[(Setting, i32)]) -> Self {
        let mut weigher = Weigher::new(settings(profile, changes)).with_seal_code(1);
        open_blank(&mut weigher);
        let device = Instrument::new(profile, weigher, Identity::TEST);
        let mut bench = Self { device, now: Instant::ZERO, counts: 2500 * COUNTS_PER_DIGIT };
        for _ in 0..80 {
            bench.now += Duration::from_millis(10);
            bench.sample();
            finish_job(bench.device.scale_mut(), true);
        }
        assert_eq!(bench.device.reading().get(Quantity::Gross), 2500, "{}", profile.name());
        bench
    }

    /// Every profile, and more of those that other settings give other tables.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let batching = &[(Setting::BATCH_PROGRAM, 1), (Setting::ALIBI, 1)][..];
        let more = [(&STANDARD, batching), (&LAUMAS_W, batching), (&WT05, &[(Setting::CELLS, 8)])];
        let plain = PROFILES.iter().map(|&profile| (profile, &[][..]));
        plain.chain(more).map(|(profile, changes)| Self::new(profile, changes))
    }

    /// Gives the instrument a sample, now.
    pub fn sample(&mut self) {
        let cells = self.setting(Setting::CELLS);
        self.device.sample(&Sample::new(self.now, (0..cells).map(|_| self.counts / cells)));
    }

    pub(crate) fn setting(&self, setting: Setting) -> i32 {
        self.device.scale().setting(setting).unwrap()
    }

    /// Lets the instrument see the time.
    pub(crate) fn poll(&mut self) {
        self.device.poll(self.now);
        assert!(self.device.poll_at() > self.now, "the instrument spins");
    }

    /// Whether the master's output is on.
    pub fn is_driven(&self) -> bool {
        self.device.reading().get(Quantity::Outputs) & 1 != 0
    }
}

/// What holds for every reading, whatever the settings.
pub(crate) fn check(weigher: &Weigher) {
    let reading = weigher.reading();
    let [gross, net, tare] =
        [Quantity::Gross, Quantity::Net, Quantity::Tare].map(|it| reading.get(it));
    // A range that counts in fives may follow one that counts in twos.
    let has_ranges = weigher.setting(Setting::RANGE_LIMIT) != Some(0);
    let (status, step) = (reading.status(), if has_ranges { 1 } else { reading.division().step() });
    if reading.is_valid() {
        assert_eq!(net + tare, gross, "{reading:?}");
        assert!(gross % step == 0 && tare % step == 0, "between two divisions: {reading:?}");
        assert!(gross.abs() < 10_000_000, "valid far past any capacity: {reading:?}");
    } else {
        assert!(!status.contains(Status::STABLE), "stable but not valid: {reading:?}");
    }
    assert!(tare >= 0 && status.contains(Status::NET) == (tare != 0), "{reading:?}");
}

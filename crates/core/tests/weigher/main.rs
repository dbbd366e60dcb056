//! The weigher as its users see it, in virtual time.

mod analog;
mod arithmetic;
mod batching;
mod calibration;
mod contacts;
mod corners;
mod disk;
mod faults;
mod filter;
mod legal;
mod memory;
mod power_cuts;
mod ranges;
mod records;
mod refusals;
mod shocks;
mod switching;
mod zero_and_tare;

use tarebus_base::{Duration, Instant, Progress, storage::Failure};
use tarebus_core::{
    Command, Quantity, Refusal, Sample, Scale, Setting, Settings, Status, Weigher, Weight,
};

use self::disk::{Disk, finish, serve_all};

const SEAL_CODE: u32 = 4711;

/// The counts of one division, and of the empty scale.
const D: i32 = 100;
const ZERO: i32 = 8_000;

/// A scale of 100 kg by 0.01 kg. Loads are counts above the empty scale.
struct Bench {
    scale: Weigher,
    as_built: Weigher,
    disk: Disk,
    opened: Result<(), Failure>,
    now: Instant,
    hertz: u64,
    random: u64,
}

fn settings(changes: &[(Setting, i32)]) -> Settings {
    let mut settings = Settings::default();
    settings.change(changes.iter().copied()).unwrap();
    settings.calibrate_by_numbers(ZERO.into(), (100 * i64::from(D)).into()).unwrap();
    settings
}

fn kg(text: &str) -> Weight {
    format!("{text} kg").parse().unwrap()
}

impl Bench {
    fn of(settings: Settings) -> Self {
        let scale = Weigher::new(settings).with_seal_code(SEAL_CODE);
        Self {
            as_built: scale.clone(),
            scale,
            disk: Disk::default(),
            opened: Ok(()),
            now: Instant::from_millis(1000),
            hertz: 100,
            random: 1,
        }
    }

    /// Settled and empty.
    fn new(changes: &[(Setting, i32)]) -> Self {
        let mut bench = Self::of(settings(changes));
        bench.hold(0);
        bench
    }

    fn raw(&mut self, counts: &[i32]) -> &mut Self {
        self.now += Duration::from_micros(1_000_000 / self.hertz);
        self.scale.poll(self.now);
        self.scale.sample(&Sample::new(self.now, counts.iter().copied()));
        serve_all(&mut self.scale, &mut self.disk);
        self
    }

    fn step(&mut self, load: i32) -> &mut Self {
        self.raw(&[ZERO + load])
    }

    /// Keeps these counts for long enough to be stable.
    fn hold_raw(&mut self, counts: &[i32]) -> &mut Self {
        for _ in 0..self.hertz * 3 / 2 {
            self.raw(counts);
        }
        self
    }

    fn hold(&mut self, load: i32) -> &mut Self {
        self.hold_raw(&[ZERO + load])
    }

    /// Nearly normal, with this standard deviation.
    fn noise(&mut self, sigma: i32) -> i32 {
        let mut uniform = || {
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (self.random >> 54) as i32
        };
        ((0..12).map(|_| uniform()).sum::<i32>() - 6138) * sigma / 1024
    }

    fn run(&mut self, command: Command) -> Result<(), Refusal> {
        let progress = self.scale.command(command)?;
        finish(&mut self.scale, &mut self.disk, progress)
    }

    fn must(&mut self, command: Command) -> &mut Self {
        assert_eq!(self.run(command), Ok(()), "{command:?}");
        self
    }

    fn set(&mut self, changes: &[(Setting, i32)]) -> &mut Self {
        assert_eq!(self.scale.configure(changes), Ok(()), "{changes:?}");
        self
    }

    fn get(&self, quantity: Quantity) -> i32 {
        self.scale.reading().get(quantity)
    }

    /// In digits, if valid.
    fn gross(&self) -> Option<i32> {
        self.scale.reading().is_valid().then(|| self.get(Quantity::Gross))
    }

    fn has(&self, status: Status) -> bool {
        self.scale.reading().status().contains(status)
    }
}

//! The instrument, the load on it, and its storage.

use tarebus::{
    Command, Device, Duration, Identity, Instant, Instrument, Quantity, STANDARD, Sample, Scale,
    Setting, Settings, Weigher,
    batching::{Order, Program, Step},
    profiles::{LAUMAS_W, Profile},
    setting::OutputFunction,
};
use tarebus_fuzz::{Bench, COUNTS_PER_DIGIT, Chance};

use crate::{
    STEP, Tally,
    disk::{Disk, Health},
    masters::Listener,
    model::{MASTER_TIMEOUT, Model},
    watched::Watched,
};

pub(crate) struct World {
    pub(crate) now: Instant,
    pub(crate) chance: Chance,
    pub(crate) device: Instrument<Watched>,
    pub(crate) listener: Listener,
    pub(crate) model: Model,
    /// An instrument of the same profile, from which masters learn its layout.
    pub(crate) sample: Bench,
    disk: Disk,
    factory: Settings,
    /// In digits, and how much that changes with each step.
    load: i32,
    flow: i32,
}

/// A scale of 100 kg by 0.01 kg, with an output for each master.
fn factory_settings(profile: &Profile) -> Settings {
    let mut settings = Settings::default();
    profile.prepare(&mut settings).unwrap();
    let outputs = (0..4).map(|n| (Setting::OUTPUT_FUNCTION.nth(n), OutputFunction::Master.code()));
    let others = [
        (Setting::MASTER_TIMEOUT, (MASTER_TIMEOUT.as_micros() / 1000) as i32),
        (Setting::BATCH_PROGRAM, Program::Load.code()),
        (Setting::BATCH_TIMEOUT, 0),
    ];
    settings.change(outputs.chain(others)).unwrap();
    settings.calibrate_by_numbers(0, i64::from(100 * COUNTS_PER_DIGIT).into()).unwrap();
    settings
}

fn power_up(profile: &'static Profile, factory: &Settings, disk: &mut Disk) -> Instrument<Watched> {
    let scale = Watched { weigher: Weigher::new(factory.clone()), attempts: Vec::new() };
    let mut device = Instrument::new(profile, scale, Identity::TEST);
    disk.open(device.storage().unwrap());
    device
}

impl World {
    /// One seed in four gets a profile without a result word.
    pub(crate) fn new(seed: u64) -> Self {
        let profile = if seed % 4 == 3 { &LAUMAS_W } else { &STANDARD };
        let (factory, mut disk) = (factory_settings(profile), Disk::new());
        Self {
            now: Instant::ZERO,
            chance: Chance(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15)),
            device: power_up(profile, &factory, &mut disk),
            listener: Listener::default(),
            model: Model::default(),
            sample: Bench::new(profile, &[]),
            disk,
            factory,
            load: 2500,
            flow: 0,
        }
    }

    pub(crate) fn one_in(&mut self, times: u32) -> bool {
        self.chance.below(times) == 0
    }

    pub(crate) fn has_result_word(&self) -> bool {
        self.device.profile().name() == STANDARD.name()
    }

    pub(crate) fn note(&mut self, event: impl ToString) {
        self.model.note(self.now, event.to_string());
    }

    pub(crate) fn restart(&mut self) {
        self.note("the device restarts");
        let finishes = self.one_in(2);
        self.disk.cut_power(finishes);
        // A write that fails is tried again within this time.
        let has_failed =
            self.disk.full_at.is_some_and(|at| self.now < at + Duration::from_millis(11_000));
        self.model.device_restarted(self.now, has_failed || self.disk.busy_at + STEP >= self.now);
        self.device = power_up(self.device.profile(), &self.factory, &mut self.disk);
        self.listener = Listener::default();
    }

    /// Lets one step of time pass.
    pub(crate) fn step(&mut self) {
        self.now += STEP;
        self.move_load();
        let counts = self.load * COUNTS_PER_DIGIT + self.chance.below(21) as i32 - 10;
        self.device.scale_mut().weigher.sample(&Sample::new(self.now, [counts]));
        self.device.poll(self.now);

        if self.one_in(300) {
            let all = [
                Health::Good,
                Health::Good,
                Health::Good,
                Health::Slow,
                Health::Slow,
                Health::Full,
            ];
            self.disk.health = all[self.chance.below(6) as usize];
            self.note(format!("the disk is {:?}", self.disk.health));
        }
        self.disk.serve(self.now, self.device.storage().unwrap());
        self.device.poll(self.now);
        if self.one_in(400) {
            self.use_panel();
        }
    }

    /// The load rests for about half of the time.
    fn move_load(&mut self) {
        if self.flow == 0 && self.one_in(150) {
            self.flow = if self.load > 2500 { -7 } else { 7 };
        } else if self.one_in(40) || !(100..5000).contains(&(self.load + self.flow)) {
            self.flow = 0;
        }
        self.load += self.flow;
    }

    /// An operator starts a batch that never reaches its target, or stops it.
    fn use_panel(&mut self) {
        let step = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 4900) };
        let orders = if self.one_in(2) { &[step, Order::Start][..] } else { &[Order::Stop] };
        for &order in orders {
            self.device.scale_mut().weigher.command(Command::Batch(order)).ok();
        }
    }

    /// Shows the model what has reached the scale since the last call.
    pub(crate) fn observe(&mut self) {
        for attempt in std::mem::take(&mut self.device.scale_mut().attempts) {
            self.model.attempted(self.now, attempt);
        }
    }

    pub(crate) fn check(&mut self, tally: &mut Tally) -> Result<(), String> {
        self.observe();
        let outputs = self.device.reading().get(Quantity::Outputs) as u16;
        self.model.check(self.now, outputs, tally)
    }
}

//! The instrument, the load on it, and its storage.

use tarebus::{
    Command, Device, Duration, Identity, Instant, Instrument, Quantity, STANDARD, Sample, Scale,
    Setting, Settings, Status, Weigher,
    batching::{Order, Program, Step},
    profiles::{LAUMAS_W, Profile},
    setting::OutputFunction,
};
use tarebus_fuzz::{Bench, COUNTS_PER_DIGIT, Chance};

use crate::{
    STEP, Tally,
    books::{Books, Effect},
    disk::{Disk, Health},
    masters::Listener,
    model::{MASTER_TIMEOUT, Model},
    platform::Platform,
    watched::Watched,
};

pub(crate) const SEAL_CODE: u32 = 4711;

pub(crate) struct World {
    pub(crate) now: Instant,
    pub(crate) chance: Chance,
    pub(crate) device: Instrument<Watched>,
    pub(crate) listener: Listener,
    pub(crate) model: Model,
    pub(crate) platform: Platform,
    /// An instrument of the same profile, from which masters learn its layout.
    pub(crate) sample: Bench,
    disk: Disk,
    factory: Settings,
    /// Only a scale in trade has them.
    books: Option<Books>,
    orders: [u64; 2],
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
        (Setting::BATCH_CYCLES, 3),
        (Setting::BATCH_WAIT, 100),
        (Setting::EMPTY_WEIGHT, 200),
        (Setting::FINE_FEED, 100),
        (Setting::ALIBI, 1),
    ];
    settings.change(outputs.chain(others)).unwrap();
    settings.calibrate_by_numbers(0, i64::from(100 * COUNTS_PER_DIGIT).into()).unwrap();
    settings
}

/// The order that makes the first recipe one dose of `target`.
pub(crate) fn set_target(target: i32) -> Order {
    Order::SetStep { formula: 1, position: 1, step: Step::new(1, target) }
}

fn power_up(profile: &'static Profile, factory: &Settings, disk: &mut Disk) -> Instrument<Watched> {
    let scale = Watched {
        weigher: Weigher::new(factory.clone()).with_seal_code(SEAL_CODE),
        attempts: Vec::new(),
    };
    let mut device = Instrument::new(profile, scale, Identity::TEST);
    disk.open(device.storage().unwrap());
    device
}

impl World {
    /// Of four seeds, two have a scale in trade, and one a profile without a result word.
    pub(crate) fn new(seed: u64) -> Self {
        let profile = if seed % 4 == 3 { &LAUMAS_W } else { &STANDARD };
        let (factory, mut disk) = (factory_settings(profile), Disk::new());
        let device = power_up(profile, &factory, &mut disk);
        Self {
            now: Instant::ZERO,
            chance: Chance(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15)),
            books: (seed % 4 < 2).then(|| Books::new(device.scale())),
            device,
            listener: Listener::default(),
            model: Model::default(),
            sample: Bench::new(profile, &[]),
            disk,
            factory,
            platform: Platform::new(),
            orders: [0; 2],
        }
    }

    pub(crate) fn one_in(&mut self, times: u32) -> bool {
        self.chance.below(times) == 0
    }

    pub(crate) fn has_result_word(&self) -> bool {
        self.device.profile().name() == STANDARD.name()
    }

    pub(crate) fn is_in_trade(&self) -> bool {
        self.books.is_some()
    }

    pub(crate) fn begin_order(&mut self, effect: Effect) {
        self.books.as_mut().unwrap().begin(effect);
    }

    pub(crate) fn end_order(&mut self, is_done: bool) {
        self.observe();
        self.orders[usize::from(!is_done)] += 1;
        self.books.as_mut().unwrap().end(is_done, self.device.scale(), &mut self.model);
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
            self.disk.failed_at.is_some_and(|at| self.now < at + Duration::from_millis(11_000));
        self.model.device_restarted(self.now, has_failed || self.disk.busy_at + STEP >= self.now);
        self.device = power_up(self.device.profile(), &self.factory, &mut self.disk);
        self.listener = Listener::default();
        if let Some(books) = &mut self.books {
            let disk = (&mut self.disk.files as _, std::mem::take(&mut self.disk.is_torn));
            books.restarted(self.device.scale(), disk, &mut self.model);
        }
    }

    /// Lets one step of time pass.
    pub(crate) fn step(&mut self) {
        self.now += STEP;
        let is_fed =
            self.is_in_trade() && self.device.reading().status().contains(Status::BATCHING);
        let batching = self.device.scale().batching().filter(|_| is_fed);
        let counts = self.platform.step(&mut self.chance, batching);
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
                Health::Unsure,
            ];
            self.disk.health = all[self.chance.below(7) as usize];
            self.note(format!("the disk is {:?}", self.disk.health));
        }
        self.disk.serve(self.now, self.device.storage().unwrap());
        self.device.poll(self.now);
        if !self.is_in_trade() && self.one_in(400) {
            self.use_panel();
        }
    }

    /// An operator starts a batch that never reaches its target, or stops it.
    fn use_panel(&mut self) {
        let orders =
            if self.one_in(2) { &[set_target(4900), Order::Start][..] } else { &[Order::Stop] };
        orders.iter().for_each(|&order| self.obey(order));
    }

    /// Gives the scale an order at its panel.
    pub(crate) fn obey(&mut self, order: Order) {
        self.device.scale_mut().weigher.command(Command::Batch(order)).ok();
    }

    /// Shows the model what has reached the scale since the last call.
    pub(crate) fn observe(&mut self) {
        for attempt in std::mem::take(&mut self.device.scale_mut().attempts) {
            self.model.attempted(self.now, attempt);
            if let (Command::Weigh, Ok(_), Some(books)) =
                (attempt.command, attempt.answer, &mut self.books)
            {
                books.weighs(attempt.net.unwrap());
            }
        }
    }

    pub(crate) fn check(&mut self, tally: &mut Tally) -> Result<(), String> {
        self.observe();
        if let Some(books) = &mut self.books {
            books.check(self.device.scale(), &self.platform, &mut self.model, tally);
        }
        for (all, own) in tally.orders.iter_mut().zip(std::mem::take(&mut self.orders)) {
            *all += own;
        }
        let outputs = self.device.reading().get(Quantity::Outputs) as u16;
        self.model.check(self.now, outputs, tally)
    }
}

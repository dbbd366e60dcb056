//! The weigher: samples, commands, settings and inputs, in any order.

use tarebus::{
    Command, Decimal, Duration, Instant, Quantity, STANDARD, Sample, Scale, Setting, Status, Unit,
    Weigher, Weight,
    batching::{Alarm, Order, Step},
};

use crate::{
    Bench, COUNTS_PER_DIGIT, Script, Target,
    bench::{self, finish_job},
};

const VARIANTS: &[&[(Setting, i32)]] = &[
    &[],
    &[(Setting::CELLS, 4)],
    &[(Setting::CELLS, 8), (Setting::SHOCK_TIME, 100), (Setting::FILTER_WINDOW, 0)],
    &[
        (Setting::METRIC, 1),
        (Setting::STABILITY_TIME, 500),
        (Setting::ALIBI, 1),
        (Setting::KEEP, 1),
    ],
    &[(Setting::RANGE_LIMIT, 3000), (Setting::RANGE_DIVISION, 2)],
    &[(Setting::RANGE_LIMIT, 3000), (Setting::RANGE_DIVISION, 2), (Setting::RANGE_MODE, 1)],
    &[(Setting::BATCH_PROGRAM, 1), (Setting::BATCH_WAIT, 10), (Setting::EMPTY_WEIGHT, 3000)],
    &[(Setting::BATCH_PROGRAM, 2), (Setting::BATCH_WAIT, 10)],
];

fn weight(script: &mut Script<'_>) -> Weight {
    let (places, unit) =
        *script.pick(&[(2, 0), (2, 0), (2, 0), (0, 0), (9, 0), (2, 1), (0, 2), (1, 3)]);
    Weight::new(Decimal::new(script.signed().into(), places), Unit::from_code(unit).unwrap())
}

fn order(script: &mut Script<'_>) -> Order {
    let choice = script.byte();
    let nth = choice >> 6;
    match choice % 16 {
        0..3 => Order::Start,
        3 => Order::Pause,
        4 => Order::Resume,
        5 => Order::Stop,
        6 => Order::Ignore(Alarm::from_code(script.below(16) as i32).unwrap_or(Alarm::NotEmpty)),
        7 => Order::Proceed,
        8 => Order::Confirm,
        9 => Order::EndRefill,
        10 => {
            let step =
                Step::new(script.number() as u8, script.signed()).with_preset(script.signed());
            Order::SetStep { formula: 1, position: nth, step }
        }
        11 => Order::SetTotal { formula: nth, total: script.signed() },
        12 => Order::SetStock(nth, weight(script)),
        13 => Order::AddStock(nth, weight(script)),
        14 => Order::ClearConsumption,
        _ => Order::ClearProduction,
    }
}

fn command(script: &mut Script<'_>, settings: &[Setting]) -> Command {
    use Command::*;
    #[rustfmt::skip]
    const PLAIN: [Command; 20] = [
        Zero, Tare, ZeroNow, TareNow, ClearTare, ClearPeak, CalibrateZero, ClearPoints, CheckRest,
        CalibrateByDataSheet, EmulateCell, EndEmulation, Weigh, ClearTotals, Seal, Save,
        SaveCalibration, SaveDefaults, Reload, SetAnalog(None),
    ];
    let cell = |script: &mut Script<'_>| script.below(9) as u8;
    match script.below(48) {
        plain @ 0..20 => PLAIN[plain],
        20 => PresetTare(weight(script)),
        21 => CalibrateSpan(weight(script)),
        22 => AddPoint(weight(script)),
        23 => CalibrateCellZero(cell(script)),
        24 => CalibrateCellSpan(cell(script), weight(script)),
        25 => CalibrateEveryCell(weight(script)),
        26 => RateCell { cell: cell(script), counts: script.signed(), weight: weight(script) },
        27 => CalibrateCorner(cell(script)),
        28 => Recall(script.number()),
        29 => SamplePieces(script.number()),
        30 => SetAnalog(Some(script.signed())),
        31 => DisableAnalog(script.below(2) == 0),
        32 => DisableOutputs(script.word()),
        33 => ReportLevel(script.below(2) == 0),
        34 => Unseal { operator: script.number() as u16, code: script.number() },
        35 => SetClock(script.number()),
        36 => SetOutputs { closed: script.word(), force: script.below(2) == 0 },
        37 => SaveSetting(*script.pick(settings)),
        _ => Batch(order(script)),
    }
}

fn change(script: &mut Script<'_>, rows: &[Setting]) -> (Setting, i32) {
    let (row, choice) = (*script.pick(rows), script.byte());
    let value = match choice % 8 {
        0 => *row.range().start(),
        1 => *row.range().end(),
        _ => script.signed(),
    };
    (row.nth((choice >> 5) % row.count()), value)
}

struct Run {
    weigher: Weigher,
    now: Instant,
    counts: [i32; 8],
    /// Nothing has happened that may move the zero or the span.
    is_true: bool,
}

impl Run {
    fn sample(&mut self, after: Duration, faults: u8) {
        self.now += after;
        let cells = self.weigher.setting(Setting::CELLS).unwrap() as usize;
        self.weigher.sample(
            &Sample::new(self.now, self.counts[..cells].iter().copied()).with_faults(faults),
        );
    }

    fn load(&mut self, digits: i32) {
        let cells = self.weigher.setting(Setting::CELLS).unwrap();
        self.counts = [digits.wrapping_mul(COUNTS_PER_DIGIT) / cells; 8];
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> bool {
        let values =
            |weigher: &Weigher| Vec::from_iter(changes.iter().map(|it| weigher.setting(it.0)));
        let before = values(&self.weigher);
        let is_sealed = self.weigher.reading().status().contains(Status::SEALED);
        let is_taken = self.weigher.configure(changes).is_ok();
        for ((&(setting, _), before), after) in
            changes.iter().zip(before).zip(values(&self.weigher))
        {
            let is_protected = is_sealed && setting.is_metrological();
            assert!(before == after || is_taken && !is_protected, "{setting:?} has changed");
            let may_zero = setting.nth(0) == Setting::INPUT_FUNCTION;
            self.is_true &= before == after || !setting.is_metrological() && !may_zero;
        }
        is_taken
    }

    fn command(&mut self, command: Command) -> bool {
        let is_taken = self.weigher.command(command).is_ok();
        let moves = matches!(command, Command::Zero | Command::ZeroNow | Command::EmulateCell);
        self.is_true &= !is_taken || !moves && !command.calibrates();
        is_taken
    }

    fn check_weight(&mut self) {
        self.load(2000);
        (0..6).for_each(|_| self.sample(Duration::from_millis(20_000), 0));
        let reading = self.weigher.reading();
        // The filter may trail by four divisions, and a tare leaves a fraction of one.
        let error = reading.get(Quantity::Gross) - 2000;
        assert!(reading.is_valid() && error.abs() <= 6, "20 kg is not shown: {reading:?}");
    }

    fn step(&mut self, step: u8, script: &mut Script<'_>) -> bool {
        match step % 16 {
            0..3 => {
                self.load(script.signed());
                (0..5).for_each(|_| self.sample(Duration::from_millis(30 << (step >> 6)), 0));
            }
            3 => self.counts[usize::from(step >> 5)] = script.signed(),
            4 | 5 => self.sample(script.duration(), 0),
            6 => self.sample(Duration::from_millis(10), script.byte()),
            7 => self.now += script.duration(),
            8 => {
                self.weigher.set_inputs(self.now, script.byte().into());
                self.is_true = false;
            }
            9 => _ = finish_job(&mut self.weigher, step < 192),
            10 | 11 => {
                let changes = (0..=step / 200).map(|_| change(script, Setting::ROWS));
                return self.configure(&changes.collect::<Vec<_>>());
            }
            _ => return self.command(command(script, Setting::ROWS)),
        }
        false
    }
}

pub(crate) fn target() -> Target {
    let prepare = |changes| {
        let mut bench = Bench::new(&STANDARD, changes);
        let step = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 1000) };
        bench.device.scale_mut().command(Command::Batch(step)).ok();
        bench
    };
    let benches: Vec<_> = VARIANTS.iter().copied().map(prepare).collect();
    Box::new(move |input| {
        let mut script = Script(input);
        let bench = script.pick(&benches);
        let weigher = bench.device.scale().clone();
        let mut run = Run { weigher, now: bench.now, counts: [0; 8], is_true: true };
        let mut has_commanded = false;
        run.load(2500);
        while let Some(step) = script.step() {
            has_commanded |= run.step(step, &mut script);
            run.weigher.poll(run.now);
            assert!(run.weigher.poll_at() > run.now, "the weigher spins");
            bench::check(&run.weigher);
        }
        // What only a bus would ask for.
        let weigher = &run.weigher;
        std::hint::black_box((weigher.unfiltered(), weigher.analog(), weigher.clock()));
        if run.is_true {
            run.check_weight();
        }
        has_commanded
    })
}

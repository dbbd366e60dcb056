//! Batches with the simulator's hopper.

use tarebus_adc::{Fault, Simulator};
use tarebus_base::storage;
use tarebus_core::{
    Adc,
    batching::{Alarm, Batching, Order, Phase, Program, Step},
    setting::{InputFunction, OutputFunction},
};

use super::*;

const FEEDS: i32 = 0b10_0111;

/// The outputs: a function, the product that it serves, and the flow in kg/s.
type Wiring = [(OutputFunction, i32, &'static str)];
const LOADING: &Wiring = &[
    (OutputFunction::Coarse, 1, "4"),
    (OutputFunction::Fine, 1, "0.4"),
    (OutputFunction::Feed, 2, "0.5"),
    (OutputFunction::CycleEnd, 0, "-20"),
    (OutputFunction::BatchAlarm, 0, "0"),
];
const UNLOADING: &Wiring = &[
    (OutputFunction::Coarse, 0, "-4"),
    (OutputFunction::Fine, 0, "-0.4"),
    (OutputFunction::Refill, 0, "10"),
];

struct Plant {
    bench: Bench,
    adc: Simulator,
}

impl Plant {
    /// Formula 1 has these steps.
    fn new(wiring: &Wiring, changes: &[(Setting, i32)], steps: &[(u8, i32)]) -> Self {
        let program = if wiring == LOADING { Program::Load } else { Program::Unload };
        let mut settings = settings(&[
            (Setting::BATCH_PROGRAM, program.code()),
            (Setting::PRODUCTS, 2),
            (Setting::FINE_FEED, 300),
        ]);
        let mut adc = Simulator::new(&mut settings).unwrap();
        for (output, &(function, product, flow)) in (0..).zip(wiring) {
            settings.set(Setting::OUTPUT_FUNCTION.nth(output), function.code()).unwrap();
            settings.set(Setting::OUTPUT_PRODUCT.nth(output), product).unwrap();
            adc.set_flow(output, flow.parse().unwrap());
        }
        settings.change(changes.iter().copied()).unwrap();
        let mut plant = Self { bench: Bench::of(settings), adc };
        plant.bench.restart();
        for (position, &(product, target)) in (1..).zip(steps) {
            plant.must(Order::SetStep { formula: 1, position, step: Step::new(product, target) });
        }
        plant.wait(1000);
        plant
    }

    fn wait(&mut self, millis: u32) -> &mut Self {
        let bench = &mut self.bench;
        for _ in 0..millis / 10 {
            bench.now += Duration::from_millis(10);
            self.adc.set_outputs(bench.get(Quantity::Outputs) as u16);
            bench.scale.poll(bench.now);
            self.adc.read(bench.now).unwrap().inspect(|sample| bench.scale.sample(sample));
            serve_all(&mut bench.scale, &mut bench.disk);
        }
        self
    }

    /// Runs until this phase or an alarm, for five minutes at most.
    fn until(&mut self, phase: Phase) -> Result<(), Alarm> {
        for _ in 0..30_000 {
            if let Some(alarm) = self.batching().alarm() {
                assert!(self.bench.has(Status::BATCH_ALARM) && self.outputs() & FEEDS == 0);
                return Err(alarm);
            } else if self.batching().phase() == phase {
                return Ok(());
            }
            self.wait(10);
        }
        panic!("still {}", self.batching().phase())
    }

    fn order(&mut self, order: Order) -> Result<(), Refusal> {
        self.bench.run(Command::Batch(order))
    }

    fn must(&mut self, order: Order) -> &mut Self {
        self.bench.must(Command::Batch(order));
        self
    }

    fn batch(&mut self) -> Result<Vec<i32>, Alarm> {
        self.must(Order::Start).until(Phase::Idle).map(|()| self.fed())
    }

    fn batching(&self) -> &Batching {
        self.bench.scale.batching().unwrap()
    }

    fn fed(&self) -> Vec<i32> {
        self.batching().doses().iter().map(|dose| dose.fed).collect()
    }

    fn outputs(&self) -> i32 {
        self.bench.get(Quantity::Outputs)
    }
}

fn digits(weight: Weight) -> i32 {
    weight.value().exact(2).unwrap()
}

#[test]
fn twenty_batches_converge_to_within_a_division() {
    for seed in 0..5 {
        let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
        plant.adc = plant.adc.with_seed(seed);
        let errors: Vec<_> = (0..20).map(|_| plant.batch().unwrap()[0] - 2000).collect();
        println!("{errors:?}");
        assert!(errors[0] > 10 && errors[1..].iter().all(|error| error.abs() <= 1), "{errors:?}");
        plant.bench.restart();
        assert!(plant.wait(1000).batch().unwrap()[0].abs_diff(2000) <= 1, "it forgot");
    }
    let mut plant = Plant::new(LOADING, &[(Setting::IN_FLIGHT_LEARNING, 0)], &[(1, 2000)]);
    assert!((0..3).all(|_| plant.batch().unwrap()[0] > 2010));
}

#[test]
fn a_formula_feeds_each_product_in_turn_for_its_cycles_and_all_is_accounted_for() {
    let changes = [(Setting::BATCH_CYCLES, 3), (Setting::ALIBI, 1)];
    let mut plant = Plant::new(LOADING, &changes, &[(1, 1000), (2, 200)]);
    plant.must(Order::SetStock(2, kg("50"))).must(Order::Start);
    let mut outputs = Vec::new();
    while plant.batching().phase() != Phase::Idle {
        outputs.push(plant.wait(10).outputs());
    }
    outputs.dedup();
    assert_eq!(outputs, [1, 2, 0, 4, 0, 8, 0].repeat(3));
    assert_eq!(plant.batching().doses()[1].id, Some(6));

    let records = plant.bench.restart().scale.records().unwrap().clone();
    let mut fed = [0; 3];
    for (_, dose) in records.read_alibi(&mut plant.bench.disk) {
        fed[usize::from(dose.unwrap().product().unwrap())] += digits(dose.unwrap().net());
    }
    let batching = plant.batching();
    assert!(fed[1].abs_diff(3000) < 30 && fed[2].abs_diff(600) < 30, "{fed:?}");
    assert_eq!([1, 2].map(|product| digits(batching.consumption(product))), fed[1..]);
    assert_eq!((digits(batching.production(1).0), batching.production(1).1), (fed[1] + fed[2], 3));
    assert_eq!((digits(batching.stock(2)), records.totals().count()), (5000 - fed[2], 0));
}

#[test]
fn a_total_scales_the_formula() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 75), (2, 25)]);
    plant.must(Order::SetTotal { formula: 1, total: 800 }).batch().unwrap();
    assert!(plant.batching().doses().iter().map(|dose| dose.target).eq([600, 200]));
}

#[test]
fn a_scale_that_unloads_is_refilled_when_it_runs_low() {
    let mut plant = Plant::new(UNLOADING, &[], &[(1, 1000)]);
    assert_eq!(plant.batch(), Err(Alarm::NotEnough));
    plant.must(Order::Stop).bench.set(&[(Setting::REFILL_UNTIL, 2200)]);
    plant.batch().unwrap();
    for refills in [false, true] {
        let before = plant.bench.gross().unwrap();
        assert!(plant.batch().unwrap()[0].abs_diff(1000) <= 1);
        assert_eq!(plant.batching().initial_gross() > before, refills);
    }
}

#[test]
fn a_pause_opens_the_feeds_and_the_dose_is_finished_afterwards() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
    plant.batch().unwrap();
    assert_eq!(plant.must(Order::Start).wait(2000).must(Order::Pause).outputs(), 0);
    assert_eq!(plant.wait(60_000).outputs(), 0);
    plant.must(Order::Resume).until(Phase::Idle).unwrap();
    assert!(plant.fed()[0].abs_diff(2000) <= 1);
}

#[test]
fn after_a_fault_nothing_is_fed_until_an_order_says_so() {
    for fault in [Fault::Broken(0), Fault::Frozen(0), Fault::Silent] {
        let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
        plant.wait(3000).must(Order::Start).wait(2000).adc.set_fault(Some(fault));
        assert_eq!(plant.wait(600).outputs(), 0b1_0000, "{fault:?}");
        assert_eq!(plant.order(Order::Resume), Err(Refusal::NoWeight));
        plant.adc.set_fault(None);
        assert_eq!(plant.wait(30_000).until(Phase::Idle), Err(Alarm::NoWeight));
        plant.must(Order::Resume).until(Phase::Idle).unwrap();
        assert_eq!(plant.batching().doses()[0].alarms[0], Some(Alarm::NoWeight));
    }
}

#[test]
fn after_a_restart_the_batch_can_only_be_stopped() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
    plant.must(Order::Start).until(Phase::Coarse).unwrap();
    for _ in 0..2 {
        plant.bench.restart();
        assert_eq!(plant.wait(5000).until(Phase::Idle), Err(Alarm::Interrupted));
    }
    for order in [Order::Start, Order::Resume, Order::Ignore(Alarm::Interrupted)] {
        assert_eq!(plant.order(order), Err(Refusal::Batching));
    }
    assert!(plant.must(Order::Stop).batch().is_ok());
}

#[test]
fn each_mishap_has_its_alarm_and_only_some_can_be_ignored() {
    type Mishap = fn(&mut Simulator);
    let nothing: Mishap = |_| {};
    let cases: [(_, &[_], _, Mishap, _); 9] = [
        (Alarm::BadFormula, &[], (3, 500), nothing, false),
        (Alarm::OverCapacity, &[], (1, 10_001), nothing, false),
        (
            Alarm::NotEmpty,
            &[(Setting::START_LIMIT, 50)],
            (1, 500),
            |it| it.set_load(1.into()),
            true,
        ),
        (Alarm::NoFeed, &[], (1, 500), |it| it.set_flow(0, 0.into()), false),
        (
            Alarm::NoDischarge,
            &[(Setting::DISCHARGE_TIMEOUT, 3000)],
            (1, 500),
            |it| it.set_flow(3, 0.into()),
            false,
        ),
        (Alarm::InFlight, &[(Setting::IN_FLIGHT_LIMIT, 5)], (1, 500), nothing, true),
        (Alarm::Tolerance, &[(Setting::TOLERANCE, 5)], (1, 500), nothing, true),
        (Alarm::LowStock, &[(Setting::MINIMUM_STOCK, 1)], (1, 500), nothing, true),
        (Alarm::Unstable, &[], (1, 500), |it| *it = it.clone().with_drift(1.into()), false),
    ];
    for (alarm, changes, step, mishap, can_be_ignored) in cases {
        let mut plant = Plant::new(LOADING, changes, &[step]);
        mishap(&mut plant.adc);
        assert_eq!(plant.wait(1000).batch(), Err(alarm));
        assert_eq!(plant.order(Order::Ignore(alarm)).is_ok(), can_be_ignored, "{alarm}");
        assert_eq!(plant.until(Phase::Idle).is_ok(), can_be_ignored, "{alarm}");
    }
}

#[test]
fn nothing_is_fed_that_could_not_be_accounted_for() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 500)]);
    plant.bench.disk.is_full = true;
    assert_eq!((plant.batch(), plant.wait(1000).bench.gross()), (Err(Alarm::Storage), Some(0)));
    plant.bench.disk.is_full = false;
    assert_eq!(plant.must(Order::Resume).until(Phase::Idle), Ok(()));
}

#[test]
fn a_stop_counts_what_was_fed() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
    assert_eq!(plant.must(Order::Start).wait(2000).must(Order::Stop).outputs(), 0);
    let dose = plant.batching().doses()[0];
    assert!(dose.stopped && dose.fed > 500 && digits(plant.batching().consumption(1)) == dose.fed);
}

#[test]
fn what_would_falsify_a_dose_is_refused_while_it_runs() {
    let mut plant = Plant::new(LOADING, &[], &[(1, 2000)]);
    let edit = Order::SetStep { formula: 1, position: 1, step: Step::new(1, 5) };
    let bench = &mut plant.must(Order::Start).bench;
    for command in [Command::Zero, Command::CalibrateZero, Command::Batch(edit)] {
        assert_eq!(bench.run(command), Err(Refusal::Batching));
    }
    assert_eq!(bench.scale.configure(&[(Setting::DIVISION, 7)]), Err(Refusal::Batching));
    plant.wait(1000).bench.must(Command::SetOutputs { closed: 0, force: true });
    assert_eq!(
        plant.bench.must(Command::SetOutputs { closed: 0, force: false }).get(Quantity::Outputs),
        0
    );
    assert!(plant.batching().is_paused());
}

#[test]
fn a_batch_can_wait_after_each_product_and_for_its_results_to_be_read() {
    let waits = [(Setting::BATCH_HOLD, 1), (Setting::BATCH_CONFIRM, 1)];
    let mut plant = Plant::new(LOADING, &waits, &[(1, 500)]);
    plant.must(Order::Start).until(Phase::Holding).unwrap();
    plant.wait(5000).must(Order::Proceed).until(Phase::Confirming).unwrap();
    assert_eq!(plant.wait(5000).batching().phase(), Phase::Confirming);
    assert_eq!(plant.must(Order::Confirm).batching().phase(), Phase::Idle);
}

#[test]
fn inputs_start_and_stop_a_batch() {
    let inputs = [
        (Setting::INPUT_FUNCTION, InputFunction::BatchStart.code()),
        (Setting::INPUT_FUNCTION.nth(1), InputFunction::BatchStop.code()),
    ];
    let mut plant = Plant::new(LOADING, &inputs, &[(1, 2000)]);
    for (inputs, outputs) in [(1, 0), (0, 1), (2, 0), (3, 0), (2, 0)] {
        plant.bench.scale.set_inputs(plant.bench.now, inputs);
        assert_eq!(plant.wait(900).outputs(), outputs, "{inputs}");
    }
}

#[test]
fn the_formulas_hold_160_steps_and_refuse_one_more() {
    let mut plant = Plant::new(LOADING, &[], &[]);
    let set = |n: u8| Order::SetStep {
        formula: n / 16 + 1,
        position: n % 16 + 1,
        step: Step::new(14, 9),
    };
    (0..160).for_each(|n| _ = plant.must(set(n)));
    plant.bench.restart();
    assert_eq!((plant.order(set(160)), plant.order(set(159))), (Err(Refusal::Full), Ok(())));
}

#[test]
fn a_dose_has_one_alibi_id_whatever_happens_while_it_is_recorded() {
    for (order, sample) in [Order::Pause, Order::Stop].into_iter().flat_map(|it| [(it, 0), (it, 1)])
    {
        let mut plant = Plant::new(LOADING, &[(Setting::ALIBI, 1)], &[(1, 500)]);
        plant.batch().unwrap();
        plant.must(Order::Start).until(Phase::Settling).unwrap();
        let bench = &mut plant.bench;
        let mut step = |bench: &mut Bench| {
            bench.now += Duration::from_millis(10);
            plant.adc.set_outputs(0);
            plant.adc.read(bench.now).unwrap().inspect(|sample| bench.scale.sample(sample));
        };
        while bench.scale.batching().unwrap().phase() != Phase::Recording {
            step(bench);
        }
        // The book is stored, and the entry is not.
        for _ in 0..sample {
            storage::serve(&mut bench.scale, &mut bench.disk, &mut [0; 4096]);
            step(bench);
        }
        plant.must(order).wait(100);
        for _ in 0..20 {
            plant.bench.must(Command::Recall(1));
        }
        plant.order(Order::Resume).ok();
        assert_eq!(plant.until(Phase::Idle), Ok(()));
        let last_id = plant.bench.scale.records().unwrap().last_id();
        assert_eq!((last_id, plant.batching().doses()[0].id), (Some(2), Some(2)), "{order:?}");
    }
}

#[test]
fn one_lump_is_not_learnt_but_a_lasting_change_is() {
    for (cycle, lump) in [(0, 1000), (0, 100), (2, 1000), (2, 30)] {
        let mut plant = Plant::new(LOADING, &[], &[(1, 500)]);
        (0..cycle).for_each(|_| _ = plant.batch().unwrap());
        plant.must(Order::Start).until(Phase::Settling).unwrap();
        let load = plant.bench.gross().unwrap() + lump + 15;
        plant.wait(500).adc.set_load(tarebus_core::Decimal::new(load.into(), 2));
        plant.until(Phase::Idle).unwrap();
        assert!(plant.fed()[0] > 500 + lump / 2);
        let doses = [(); 3].map(|()| plant.batch().unwrap()[0]);
        assert!(doses.iter().all(|dose| (498..525).contains(dose)), "{lump}: {doses:?}");
    }
    // A third of this small dose is in flight.
    let mut plant = Plant::new(LOADING, &[], &[(1, 60)]);
    let doses = [(); 4].map(|()| plant.batch().unwrap()[0]);
    assert!(doses[0] > 70 && doses[2..].iter().all(|dose| dose.abs_diff(60) <= 2), "{doses:?}");
}

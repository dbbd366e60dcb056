//! Batching: products are fed onto the scale or out of it, by a recipe.
//!
//! ```text
//! Starting ─▶ Coarse ─▶ Fine ─▶ Settling ─▶ Recording ─▶ Discharging ─▶ Confirming
//!  │    ▲       ▲                              │                           │
//!  ▼    │       └────── next step ◀─ Holding ◀─┘                next cycle ▼
//! Refilling                                                             Starting
//! ```
//!
//! Give a scale an [`Order`] in [`Command::Batch`](crate::Command::Batch), and look at
//! [`Scale::batching`](crate::Scale::batching). A pause or an [`Alarm`] switches all feed outputs
//! off, and they stay off until an order resumes the batch.
//!
//! Recipes, steps and products are counted from 1, and weights are in
//! digits unless they are a [`Weight`].

mod book;
mod cycle;
mod orders;
mod recipes;
mod seam;

use heapless::Vec;
use tarebus_base::{Instant, Ticket};

pub use self::recipes::Step;
use self::{book::Book, recipes::Recipes};
use super::Plant;
use crate::{
    Weighing, Weight,
    setting::{OutputFunction, choices},
};

/// How many products there can be.
pub const PRODUCTS: usize = 14;
/// How many recipes there can be.
#[doc(alias = "RECIPES")]
pub const FORMULAS: usize = 99;
/// How many steps one recipe can have.
pub const STEPS: usize = 16;
/// How many steps all recipes together can have. A recipe's total counts as one.
pub const ALL_STEPS: usize = 160;

choices! {
    /// Which way products are fed.
    Program {
        /// The scale does not batch.
        Off = "off",
        /// Onto the scale, which is discharged after each cycle.
        Load = "load",
        /// Out of the scale, which is refilled when it runs low.
        Unload = "unload",
    }
}

choices! {
    /// Where a batch is.
    Phase {
        /// No batch is under way.
        Idle = "idle",
        /// A cycle waits for a stable weight, and is checked.
        Starting = "starting",
        /// A scale that unloads is being refilled.
        Refilling = "refilling",
        /// A product is fed coarsely.
        Coarse = "coarse",
        /// It is fed finely.
        Fine = "fine",
        /// Its feed output is off, and the weight has to come to rest.
        Settling = "settling",
        /// The dose is being stored.
        Recording = "recording",
        /// It waits for [`Order::Proceed`].
        Holding = "holding",
        /// The cycle-end output is on.
        Discharging = "discharging",
        /// It waits for [`Order::Confirm`].
        Confirming = "confirming",
    }
}

choices! {
    /// Why a batch has halted.
    Alarm {
        /// The recipe has nothing to feed, or names a product that there is not.
        BadFormula = "bad-formula",
        /// The recipe does not fit on the scale.
        OverCapacity = "over-capacity",
        /// There is more on the scale than the start limit. It can be ignored.
        NotEmpty = "not-empty",
        /// A feed output is on, and the weight does not move.
        NoFeed = "no-feed",
        /// The discharge does not move the weight.
        NoDischarge = "no-discharge",
        /// The scale was restarted during a batch. It can only be stopped.
        Interrupted = "interrupted",
        /// More arrived after the cut-off than the limit allows. It can be ignored.
        InFlight = "in-flight",
        /// A scale that unloads holds too little.
        NotEnough = "not-enough",
        /// The dose is out of tolerance. It can be ignored.
        Tolerance = "tolerance",
        /// The weight was not valid.
        NoWeight = "no-weight",
        /// The weight does not come to rest.
        Unstable = "unstable",
        /// A product would fall below its minimum stock. It can be ignored.
        LowStock = "low-stock",
        /// The state of the batch or a dose could not be stored.
        Storage = "storage",
    }
}

/// Something that the batching is told to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Runs [`Setting::BATCH_FORMULA`](crate::Setting::BATCH_FORMULA) for
    /// [`Setting::BATCH_CYCLES`](crate::Setting::BATCH_CYCLES).
    Start,
    /// Switches all feed outputs off, and keeps the batch.
    Pause,
    /// Goes on after a pause, or tries again after an alarm.
    Resume,
    /// Ends the batch, and any alarm. What was fed so far counts as consumed.
    Stop,
    /// Goes on in spite of this alarm, if the batch has it and it can be ignored.
    Ignore(Alarm),
    /// Goes on from [`Phase::Holding`].
    Proceed,
    /// Says that the results of the cycle have been read.
    Confirm,
    /// Ends [`Phase::Refilling`] early.
    EndRefill,
    /// Stores a step of a recipe. One without a target and a preset is removed.
    SetStep {
        /// The recipe.
        formula: u8,
        /// The step's place in it.
        position: u8,
        /// The step.
        step: Step,
    },
    /// Stores a total, to which the recipe's targets are scaled. With 0 they stand as they are.
    SetTotal {
        /// The recipe.
        formula: u8,
        /// The sum of its doses.
        total: i32,
    },
    /// Sets the stock of a product.
    SetStock(u8, Weight),
    /// Adds to the stock of a product.
    AddStock(u8, Weight),
    /// Sets the consumption of every product to zero.
    ClearConsumption,
    /// Sets the production of every recipe to zero.
    ClearProduction,
}

/// What one step of a cycle has fed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dose {
    /// The step's place in the recipe.
    pub position: u8,
    /// The product.
    pub product: u8,
    /// What was to be fed.
    pub target: i32,
    /// What has been fed so far.
    pub fed: i32,
    /// Its id in the alibi memory.
    pub id: Option<u32>,
    /// Its first four alarms, in their order.
    pub alarms: [Option<Alarm>; 4],
    /// Whether the batch was stopped before the dose was complete.
    pub stopped: bool,
}

/// The recipes, the batch under way, and what has been consumed.
#[derive(Clone, Debug, Default)]
pub struct Batching {
    recipes: Recipes,
    book: Book,
    run: Run,
}

/// The batch under way, or the last one. Weights that are `i64` are high-resolution ones.
#[derive(Clone, Debug)]
struct Run {
    phase: Phase,
    since: Instant,
    paused: bool,
    alarm: Option<Alarm>,
    /// A bit for each alarm that this phase is to pass over.
    ignored: u16,
    formula: u8,
    cycle: u32,
    cycles: u32,
    doses: Vec<Dose, STEPS>,
    /// The gross weight before the cycle's first dose, and after its last.
    gross: [i32; 2],
    has_results: bool,
    refilled: bool,
    /// The gross weight before this dose, and what of it ends the coarse feed and the fine.
    base: i64,
    ends: [i64; 2],
    /// Whether the dose ran undisturbed, and has not been learnt from yet.
    instructive: bool,
    /// When the weight last moved on, and to where.
    moved: (Instant, i64),
    /// What has to be stored before the batch goes on.
    storing: Option<Ticket>,
    /// A dose that the alibi memory does not have yet, and the request token and the id of its entry.
    weighing: Option<Weighing>,
    logging: Option<(Ticket, u32)>,
}

impl Default for Run {
    fn default() -> Self {
        Self {
            phase: Phase::Idle,
            since: Instant::ZERO,
            paused: false,
            alarm: None,
            ignored: 0,
            formula: 0,
            cycle: 0,
            cycles: 0,
            doses: Vec::new(),
            gross: [0; 2],
            has_results: false,
            refilled: false,
            base: 0,
            ends: [0; 2],
            instructive: false,
            moved: (Instant::ZERO, 0),
            storing: None,
            weighing: None,
            logging: None,
        }
    }
}

impl Batching {
    /// Where the batch is.
    pub fn phase(&self) -> Phase {
        self.run.phase
    }

    /// Whether it is paused.
    pub fn is_paused(&self) -> bool {
        self.run.paused
    }

    /// Why it has halted.
    pub fn alarm(&self) -> Option<Alarm> {
        self.run.alarm
    }

    /// The recipe of this batch or the last, or 0.
    #[doc(alias = "recipe")]
    pub fn formula(&self) -> u8 {
        self.run.formula
    }

    /// The cycle of this batch or the last, or 0.
    pub fn cycle(&self) -> u32 {
        self.run.cycle
    }

    /// The doses of this cycle or the last. While a product is fed, its dose is the last.
    pub fn doses(&self) -> &[Dose] {
        &self.run.doses
    }

    /// The gross weight before the cycle's first dose.
    pub fn initial_gross(&self) -> i32 {
        self.run.gross[0]
    }

    /// The gross weight after its last, or 0 until then.
    pub fn final_gross(&self) -> i32 {
        self.run.gross[1]
    }

    /// Whether a cycle has ended or was stopped, and its results have not been confirmed.
    pub fn has_results(&self) -> bool {
        self.run.has_results
    }

    /// Whether an output with this `function` is on, if it serves `product`, or with 0 all.
    /// This is how an application drives more feeds than there are outputs.
    #[doc(alias = "is_on")]
    pub fn closes(&self, function: OutputFunction, product: u8) -> bool {
        let run = &self.run;
        let is_fed = product == 0 || run.doses.last().is_some_and(|dose| dose.product == product);
        match (function, run.phase) {
            (OutputFunction::BatchAlarm, _) => run.alarm.is_some(),
            _ if run.paused || run.alarm.is_some() => false,
            (OutputFunction::Feed | OutputFunction::Coarse, Phase::Coarse)
            | (OutputFunction::Feed | OutputFunction::Fine, Phase::Fine) => is_fed,
            (OutputFunction::CycleEnd, Phase::Discharging)
            | (OutputFunction::Refill, Phase::Refilling) => true,
            _ => false,
        }
    }

    fn is_running(&self) -> bool {
        self.run.phase != Phase::Idle
    }
}

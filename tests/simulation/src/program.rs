//! A PLC program: it gives one command after another, and switches its own output on and off.

use std::collections::VecDeque;

use tarebus::{Command, Duration, Instant, profiles::standard::Outputs};

use crate::world::World;

const WRITE_PRESET_TARE: u16 = 88;
const USE_PRESET_TARE: u16 = 130;
const SAVE: u16 = 99;
const LOCK: u16 = 21;
/// The command of each master on a Laumas, whose commands have no argument to tell them apart by.
pub(crate) const LAUMAS: [(u16, Command); 3] =
    [(7, Command::Tare), (8, Command::Zero), (9, Command::ClearTare)];
/// After this many replies in a row, nothing that the master sent before is still on its way.
const SETTLED: u32 = 25;
/// A master that is well has a result by then, also from a slow disk.
const RESULT_WITHIN: Duration = Duration::from_millis(9000);
/// A master that is well has its output by then. DeviceNet takes 2 s to come on line.
const SERVED_WITHIN: Duration = Duration::from_millis(3500);

#[derive(Clone, Copy, Debug)]
struct Order {
    code: u16,
    argument: i32,
    /// What the scale is to be told, if the model follows that.
    command: Option<Command>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// The command word waits for its result, or on a Laumas for its acknowledgement.
    Asking,
    /// The command word stays as it is for this many more replies.
    Holding(u32),
}

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) number: usize,
    pub(crate) outputs: Outputs,
    /// Whether it writes its command word alone, in each scan.
    needs_storage: bool,
    orders: VecDeque<Order>,
    stage: Stage,
    is_followed: bool,
    /// The count of finished commands, as last read.
    count: Option<u8>,
    given: i32,
    /// Since when nothing has happened to this master or its wire.
    well_since: Instant,
    asked_at: Instant,
    switched_at: Instant,
}

impl Program {
    pub(crate) fn new(number: usize, needs_storage: bool) -> Self {
        Self {
            number,
            outputs: Outputs::default(),
            needs_storage,
            orders: VecDeque::new(),
            stage: Stage::Holding(SETTLED),
            is_followed: false,
            count: None,
            given: 0,
            well_since: Instant::ZERO,
            asked_at: Instant::ZERO,
            switched_at: Instant::ZERO,
        }
    }

    pub(crate) fn is_asking(&self) -> bool {
        self.stage == Stage::Asking
    }

    /// The command word stays, as that of a PLC does. What became of the command is not known.
    pub(crate) fn device_restarted(&mut self) {
        self.orders.clear();
        // If the storage has failed, the command may run again and wait for a stable weight.
        let replies = if self.needs_storage { SETTLED + 300 } else { SETTLED };
        (self.stage, self.count, self.well_since) = (Stage::Holding(replies), None, Instant::NEVER);
    }

    /// Call it in each step in which the master is down, or has a bad wire.
    pub(crate) fn is_unwell(&mut self, world: &mut World) {
        self.well_since = world.now;
        world.model.expects_on(self.number, false);
        world.model.excuse(self.number);
    }

    /// Call it in each step in which the master waits for a reply that the storage holds up. Its
    /// requests may then act late, and it cannot show that it is alive.
    pub(crate) fn is_held_up(&mut self, world: &mut World, is_known_off: bool) {
        self.is_unwell(world);
        if !is_known_off {
            world.model.wants_on(world.now, self.number);
        }
    }

    /// Decides what the master sends in this step.
    pub(crate) fn scan(&mut self, world: &mut World) -> Outputs {
        let (now, number) = (world.now, self.number);
        self.well_since = self.well_since.min(now);
        if world.one_in(if self.outputs.outputs == 0 { 30 } else { 400 }) {
            self.outputs.outputs ^= 1 << number;
            self.switched_at = now;
            world.note(format!("master {number} wants the outputs {}", self.outputs.outputs));
        }
        let wants_on = self.outputs.outputs != 0;
        if wants_on {
            world.model.wants_on(now, number);
        }
        let has_waited = now > self.well_since.max(self.switched_at) + SERVED_WITHIN;
        world.model.expects_on(number, wants_on && has_waited);
        if self.is_asking() && now > self.well_since.max(self.asked_at) + RESULT_WITHIN {
            world.model.fail(1, format!("master {number} never learns what became of its command"));
        }
        if self.stage == Stage::Holding(0) {
            self.go_on(world);
        }
        self.outputs
    }

    /// Changes the command word.
    fn go_on(&mut self, world: &mut World) {
        let number = self.number;
        let is_waiting = !world.has_result_word() && !world.model.is_finished(number);
        if self.orders.is_empty()
            && self.outputs.command == 0
            && !(is_waiting && world.now < self.asked_at + RESULT_WITHIN)
        {
            self.plan(world);
        }
        let Some(Order { code, argument, command }) = self.orders.pop_front() else {
            (self.outputs.command, self.stage) = (0, Stage::Holding(SETTLED));
            return;
        };
        world.note(format!("master {number} gives {code} with {argument}"));
        (self.outputs.command, self.outputs.exchange) = (code, argument);
        (self.stage, self.asked_at, self.is_followed) =
            (Stage::Asking, world.now, command.is_some());
        if let Some(command) = command {
            world.model.gives(number, command, self.needs_storage);
        }
    }

    fn plan(&mut self, world: &mut World) {
        // No two commands have the same argument, so the model knows whose each one is.
        self.given += 1;
        let unique = 4 * self.given + self.number as i32;
        let order = |code, command| Order { code, argument: unique, command };
        if !world.has_result_word() {
            let (code, command) = LAUMAS[self.number];
            let next = [SAVE, LOCK][world.chance.below(2) as usize];
            return self.orders.extend([order(code, Some(command)), order(next, None)]);
        }
        let tare = Command::PresetTare(world.device.reading().weight(unique));
        match world.chance.below(4) {
            0 => self
                .orders
                .extend([order(WRITE_PRESET_TARE, None), order(USE_PRESET_TARE, Some(tare))]),
            1 => self.orders.push_back(order(33, Some(Command::SamplePieces(unique as u32)))),
            2 => self.orders.push_back(order(30, Some(Command::Recall(unique as u32)))),
            _ => self.orders.push_back(order(SAVE, None)),
        }
    }

    fn hold(&mut self, world: &mut World, least: u32) {
        let more = if world.one_in(3) { 300 } else { 10 };
        self.stage = Stage::Holding(least + world.chance.below(more));
    }

    fn count_reply(&mut self) {
        if let Stage::Holding(left) = &mut self.stage {
            *left = left.saturating_sub(1);
        }
    }

    /// Takes the result word.
    pub(crate) fn reads_result(&mut self, world: &mut World, word: u16) {
        let [count, result] = word.to_be_bytes();
        let before = self.count.replace(count).unwrap_or(count);
        match self.stage {
            Stage::Holding(_) => self.count_reply(),
            Stage::Asking if count == before => {}
            Stage::Asking => {
                world.observe();
                if count != before.wrapping_add(1) {
                    let how =
                        format!("master {} counts {count} commands after {before}", self.number);
                    world.model.fail(1, how);
                } else if self.is_followed {
                    world.model.learns(self.number, result);
                } else if result != 0 {
                    self.orders.clear();
                }
                self.hold(world, SETTLED);
            }
        }
    }

    /// Takes the reply to a write of `code` into a command word that has no result word.
    pub(crate) fn is_answered(&mut self, world: &mut World, code: u16, is_accepted: bool) {
        if code != self.outputs.command {
            return;
        }
        if !self.is_asking() {
            return self.count_reply();
        }
        if is_accepted && self.is_followed {
            world.model.acknowledged(world.now, self.number);
        }
        self.hold(world, 2);
    }
}

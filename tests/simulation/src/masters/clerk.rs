//! A host on Modbus TCP that calibrates, sets, seals, weighs and batches, one order at a time.

use std::net::Ipv4Addr;

use tarebus::{Duration, Instant, Setting, Status};

use super::{
    Actor,
    modbus_tcp::{Connection, Purpose, read, write},
};
use crate::{
    books::{Effect, Fact, SPAN, STOCKED, ZERO, tolerance},
    world::{SEAL_CODE, World, set_target},
};

const ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 9);
const SAMPLE_WEIGHT: i32 = 4000;
/// A load is on the scale for this long before the order that needs it.
const PUTTING_ON: Duration = Duration::from_millis(100);
const RESULT_WITHIN: Duration = Duration::from_millis(12_000);

const FILTER: Fact = Fact::Setting(Setting::FILTER);
const PROTECTED: [Fact; 3] = [
    Fact::Setting(Setting::DIVISION),
    Fact::Setting(Setting::STABILITY_BAND),
    Fact::Setting(Setting::METRIC),
];

#[derive(Clone, Debug)]
struct Order {
    code: u16,
    argument: i32,
    effect: Effect,
}

impl Order {
    fn new(code: u16, argument: i32) -> Self {
        Self { code, argument, effect: Effect::default() }
    }

    fn set(setting: Setting, value: i32) -> Self {
        Self::new(20_000 + setting.number(), value).making(Fact::Setting(setting), value.into(), 0)
    }

    fn making(mut self, fact: Fact, value: i64, give_or_take: i64) -> Self {
        self.effect.changes.push((fact, value - give_or_take, value + give_or_take));
        self
    }

    fn storing(mut self, facts: &[Fact]) -> Self {
        self.effect.stores.extend(facts);
        self
    }
}

#[derive(Default)]
pub(super) struct Clerk {
    connection: Option<Connection>,
    /// What is left of the job, the next order last.
    orders: Vec<Order>,
    begins_at: Instant,
    /// The order that waits for its result, and when it was given.
    asking: Option<(u16, Instant)>,
    /// The count of finished commands, as last read.
    count: Option<u8>,
}

/// A calibration is taken from a stable signal, so it is this close to the true one, in counts.
fn doubt(world: &World) -> i64 {
    (world.platform.gain * tolerance(world.device.scale())) as i64
}

fn calibrate_zero(world: &mut World) -> Vec<Order> {
    world.platform.held = Some(0);
    world.platform.dead_counts = f64::from(world.chance.below(5000));
    let order = Order::new(100, 0).making(ZERO, world.platform.dead_counts as i64, doubt(world));
    vec![order.storing(&[ZERO])]
}

fn calibrate_span(world: &mut World) -> Vec<Order> {
    world.platform.held = Some(SAMPLE_WEIGHT);
    world.platform.gain = 94.0 + f64::from(world.chance.below(400)) / 100.0;
    let signal = world.platform.dead_counts + world.platform.gain * f64::from(SAMPLE_WEIGHT);
    let span = Order::new(101, 0)
        .making(SPAN[0], signal as i64 - ZERO.of(world.device.scale()), doubt(world))
        .making(SPAN[1], SAMPLE_WEIGHT.into(), 0)
        .making(SPAN[2], 2, 0);
    vec![Order::new(103, SAMPLE_WEIGHT), span.storing(&SPAN)]
}

fn weigh(world: &mut World) -> Vec<Order> {
    world.platform.held = Some(100 + world.chance.below(4000) as i32);
    let count = Fact::Weighings.of(world.device.scale());
    vec![Order::new(31, 0).making(Fact::Weighings, count + 1, 0).storing(&[Fact::Weighings])]
}

fn add_stock(world: &mut World) -> Vec<Order> {
    let (amount, stock) = (10 * world.chance.below(500), Fact::Stock.of(world.device.scale()));
    let add = Order::new(214, amount as i32).making(Fact::Stock, stock + i64::from(amount), 0);
    vec![Order::new(3092, STOCKED.into()), add.storing(&[Fact::Stock])]
}

fn change_setting(world: &mut World) -> Vec<Order> {
    let choices = [
        (Setting::FILTER, [0, 2, 4, 4, 6, 9]),
        // 0.01, 0.02 and 0.05.
        (Setting::DIVISION, [6, 6, 6, 7, 7, 8]),
        (Setting::STABILITY_BAND, [5, 10, 10, 20, 50, -1]),
    ];
    let (setting, values) = choices[world.chance.below(3) as usize];
    let set = Order::set(setting, values[world.chance.below(6) as usize]);
    let save = Order::new(99, 0).storing(&PROTECTED).storing(&[FILTER]);
    [set, save].into_iter().take(1 + world.chance.below(2) as usize).collect()
}

/// Opens the seal, switches legal-for-trade mode on or off, and may close the seal.
fn use_seal(world: &mut World) -> Vec<Order> {
    let (is_legal, code) = (world.one_in(2), SEAL_CODE + u32::from(world.one_in(10)));
    let orders = [
        Order::new(1001, code as i32).making(Fact::Sealed, 0, 0),
        Order::set(Setting::METRIC, is_legal.into()),
        Order::new(1000, 0).making(Fact::Sealed, is_legal.into(), 0).storing(&PROTECTED),
    ];
    // A clerk whose sealing has failed tries again.
    [&orders[..], &orders[2..]]
        .concat()
        .into_iter()
        .take(2 + world.chance.below(3) as usize)
        .collect()
}

fn batch(world: &mut World) -> Vec<Order> {
    if !world.device.reading().status().intersects(Status::BATCHING | Status::BATCH_ALARM) {
        world.platform.held = Some(0);
        world.obey(set_target(500));
        return vec![Order::new(201, 0)];
    }
    let codes: &[u16] = [&[202, 203][..], &[203], &[204]][world.chance.below(3) as usize];
    codes.iter().map(|&code| Order::new(code, 0)).collect()
}

const JOBS: [fn(&mut World) -> Vec<Order>; 9] = [
    calibrate_zero,
    calibrate_span,
    weigh,
    weigh,
    add_stock,
    change_setting,
    change_setting,
    use_seal,
    batch,
];

impl Clerk {
    fn plan(&mut self, world: &mut World) {
        world.platform.held = None;
        // A batch is mostly left in peace.
        let is_batching = world.device.reading().status().contains(Status::BATCHING);
        if world.one_in(if is_batching { 150 } else { 20 }) {
            self.orders = JOBS[world.chance.below(JOBS.len() as u32) as usize](world);
            self.orders.reverse();
            self.begins_at = world.now + PUTTING_ON;
        }
    }

    fn take_result(&mut self, world: &mut World, [count, result]: [u8; 2]) {
        let has_ended = self.count.replace(count).is_some_and(|before| before != count);
        let Some((code, _)) = self.asking.take_if(|_| has_ended) else { return };
        world.note(format!("the clerk's {code} ends with {result}"));
        world.end_order(result == 0);
        if result != 0 && code != 1000 {
            self.orders.clear();
        }
    }
}

impl Actor for Clerk {
    fn step(&mut self, world: &mut World) {
        let now = world.now;
        let mut requests = vec![(Purpose::Result, read(9))];
        match (self.asking, self.orders.is_empty()) {
            (Some((code, since)), _) if now > since + RESULT_WITHIN => {
                world.model.fail(1, format!("the clerk never learns what became of {code}"));
            }
            (Some(_), _) => {}
            (None, true) => self.plan(world),
            (None, false) if now < self.begins_at || self.count.is_none() => {}
            (None, false) => {
                let Order { code, argument, effect } = self.orders.pop().unwrap();
                world.note(format!("the clerk gives {code} with {argument}"));
                world.begin_order(effect);
                self.asking = Some((code, now));
                let argument = write(12, &[(argument >> 16) as u16, argument as u16]);
                let writes = [write(10, &[0]), argument, write(10, &[code])];
                requests.splice(..0, writes.map(|pdu| (Purpose::Other, pdu)));
            }
        }
        let connection = self.connection.get_or_insert_with(|| world.listener.accept(ADDRESS));
        if requests.len() > 1 || connection.is_idle() {
            requests.iter().for_each(|(purpose, pdu)| connection.send(now, *purpose, pdu));
        }
        for (purpose, reply) in connection.serve(world) {
            if purpose == Purpose::Result {
                self.take_result(world, [reply[2], reply[3]]);
            }
        }
    }

    fn device_restarted(&mut self) {
        *self = Self::default();
    }
}

//! The masters, and what happens to them.

mod ascii;
mod clerk;
mod cyclic;
mod modbus_tcp;
mod neighbours;

use tarebus::{Duration, Instant};
use tarebus_fuzz::masters::{
    CanopenMaster, Controller, DevicenetMaster, EthercatMaster, ManagingNode, ModbusMaster,
    ProfibusMaster, Scanner,
};

pub(crate) use self::modbus_tcp::Listener;
use self::{
    ascii::Ascii,
    clerk::Clerk,
    cyclic::Cyclic,
    modbus_tcp::{Host, Style},
};
use crate::world::World;

pub(crate) trait Actor {
    fn step(&mut self, world: &mut World);
    fn device_restarted(&mut self);
}

type Make = fn(usize, &mut World) -> Box<dyn Actor>;

const ON_TCP: [Make; 3] = [
    |number, world| Box::new(Host::new(number, Style::Image, world)),
    |number, world| Box::new(Host::new(number, Style::Words, world)),
    |number, world| Box::new(Host::new(number, Style::Tool, world)),
];

const ON_OTHER_BUSES: [Make; 8] = [
    |number, world| Cyclic::<ModbusMaster<1>>::start(number, &[], world),
    |number, world| Cyclic::<CanopenMaster>::start(number, neighbours::CANOPEN, world),
    |number, world| Cyclic::<DevicenetMaster>::start(number, &[], world),
    |number, world| Cyclic::<EthercatMaster>::start(number, &[], world),
    |number, world| Cyclic::<Scanner>::start(number, neighbours::ETHERNET_IP, world),
    |number, world| Cyclic::<Controller>::start(number, neighbours::PROFINET, world),
    |number, world| Cyclic::<ProfibusMaster>::start(number, &[], world),
    |number, world| Cyclic::<ManagingNode>::start(number, &[], world),
];

const ON_LAUMAS: [Make; 3] =
    [ON_TCP[1], ON_TCP[2], |number, world| Box::new(Ascii::new(number, world))];

/// Two to four masters, and on a scale in trade a clerk. Each master has its own output, and on a
/// fieldbus its own engine.
pub(crate) fn choose(world: &mut World) -> Vec<Box<dyn Actor>> {
    let (mut kinds, most) = match world.has_result_word() {
        true => ([&ON_TCP[..], &ON_TCP, &ON_OTHER_BUSES].concat(), 4),
        false => ([ON_LAUMAS, ON_LAUMAS].concat(), 3),
    };
    let count = 2 + world.chance.below(most - 1) as usize;
    let make =
        |number| kinds.swap_remove(world.chance.below(kinds.len() as u32) as usize)(number, world);
    let mut masters: Vec<_> = (0..count).map(make).collect();
    if world.is_in_trade() {
        masters.push(Box::<Clerk>::default());
    }
    masters
}

/// Whether a master is running.
#[derive(Debug, Default)]
struct Life {
    down_until: Instant,
}

impl Life {
    /// Returns whether the master has died just now.
    fn may_die(&mut self, number: usize, world: &mut World) -> bool {
        let dies = self.is_up(world) && world.one_in(600);
        if dies {
            self.down_until = world.now + Duration::from_millis(world.chance.below(2500));
            world.note(format!("master {number} dies"));
        }
        dies
    }

    fn is_up(&self, world: &World) -> bool {
        world.now > self.down_until
    }
}

//! A terminal on a Laumas's ASCII protocol, which polls the weight without waiting for a reply.

use tarebus::{Duration, Instant, Link, profiles::text::Terminal};
use tarebus_fuzz::{
    bus::{Engine, text::Text},
    bytes,
};

use super::Actor;
use crate::{program::LAUMAS, world::World};

/// For the commands in [`LAUMAS`].
const REQUESTS: [&str; 3] = ["NET", "ZERO", "GROSS"];
const POLL: Duration = Duration::from_millis(150);
/// Longer than a command can wait.
const BETWEEN_COMMANDS: Duration = Duration::from_millis(8500);

pub(super) struct Ascii {
    number: usize,
    terminal: Text,
    new_terminal: Text,
    poll_at: Instant,
    command_at: Instant,
}

impl Ascii {
    pub(super) fn new(number: usize, world: &mut World) -> Self {
        world.note(format!("master {number} is an ASCII terminal"));
        let terminal = Terminal::new(world.device.profile().protocol("ascii").unwrap());
        let terminal = Text(terminal.with_baud(9600, 10).with_link(Link::new(3 + number).unwrap()));
        let (poll_at, command_at) = (Instant::ZERO, Instant::from_millis(1000));
        Self { number, new_terminal: terminal.clone(), terminal, poll_at, command_at }
    }
}

impl Actor for Ascii {
    fn step(&mut self, world: &mut World) {
        let now = world.now;
        if now >= self.poll_at {
            self.poll_at = now + POLL;
            let mut request = "n";
            if now >= self.command_at {
                (request, self.command_at) = (REQUESTS[self.number], now + BETWEEN_COMMANDS);
                world.note(format!("master {} gives {request}", self.number));
                world.model.gives(self.number, LAUMAS[self.number].1, false);
                world.model.acknowledged(now, self.number);
            }
            let mut frame = [format!("$01{request}").into_bytes(), bytes("FFFF 0D")].concat();
            self.terminal.seal(&mut frame);
            self.terminal.receive(now, &frame, &mut world.device, &mut |_| ());
        }
        self.terminal.poll(now, &mut world.device, &mut |_| ());
    }

    fn device_restarted(&mut self) {
        self.terminal = self.new_terminal.clone();
    }
}

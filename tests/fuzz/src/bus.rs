//! The buses: each one's engine behind one trait, and the script that all of them run.

mod can;
pub mod canopen;
pub mod devicenet;
pub mod ethercat;
pub mod ethernet_ip;
mod host;
pub mod modbus;
pub mod powerlink;
pub mod profibus;
pub mod profinet;
pub mod text;

use tarebus::{Duration, Quantity, Setting};

pub use self::host::{Engine, Host, Sink};
use crate::{
    Script, Target, bench,
    template::{Template, Words},
};

/// Longer than any watchdog that a master can set: EtherNet/IP's goes up to 26 days.
const SILENCE: Duration = Duration::from_millis(30 * 86_400_000);

/// If one of these settings has changed, the first output may be on without the master's doing.
const OUTPUT_SETTINGS: [Setting; 5] = [
    Setting::OUTPUT_FUNCTION,
    Setting::OUTPUT_INVERTED,
    Setting::OUTPUT_DELAY,
    Setting::OUTPUT_PULSE,
    Setting::MASTER_TIMEOUT,
];

/// Where a script may begin, and the frames that it has to choose from.
struct Start<E> {
    host: Host<E>,
    frames: Vec<Template>,
    words: Words,
}

impl<E: Engine> Start<E> {
    /// One before each frame of `start_up`, and one after the last. All may send `start_up` too.
    /// The first of `more` carries the master's outputs.
    fn along(mut host: Host<E>, words: &Words, start_up: &[String], more: &[String]) -> Vec<Self> {
        let frames: Vec<_> = more.iter().chain(start_up).map(|it| Template::new(it)).collect();
        let start = |host: &Host<E>| Self {
            host: host.clone(),
            frames: frames.clone(),
            words: words.clone(),
        };
        let mut starts = vec![start(&host)];
        for frame in start_up {
            host.send(crate::bytes(frame), &mut |_| ());
            host.wait(Duration::from_millis(2), &mut |_| ());
            starts.push(start(&host));
        }
        // Most of the code is behind the start-up.
        starts.extend(start_up.iter().map(|_| start(&host)));
        starts
    }

    fn run(&self, mut script: Script<'_>) -> bool {
        let (mut host, mut frame) = (self.host.clone(), Vec::with_capacity(256));
        let output_settings = |host: &Host<E>| OUTPUT_SETTINGS.map(|it| host.bench.setting(it));
        let (prepared, mut is_as_prepared) = (output_settings(&host), true);
        let (mut count, mut has_commanded, sink) = (16, false, &mut |_: &[u8]| ());
        while let Some(step) = script.step() {
            match step % 16 {
                kind @ 0..11 => {
                    frame.clear();
                    count += 1;
                    script.pick(&self.frames).fill(&self.words, count, &mut script, &mut frame);
                    if matches!(kind, 7..10) {
                        script.damage(&mut frame);
                    }
                    host.engine.seal(&mut frame);
                    if kind == 10 {
                        script.damage(&mut frame);
                    }
                    host.receive(&frame, sink);
                }
                11 if step < 128 => host.receive(&frame, sink),
                11 => host.receive(script.raw(), sink),
                12 | 13 => host.wait(script.duration(), sink),
                14 => {
                    host.bench.counts = script.signed().wrapping_mul(1 << (step >> 5));
                    host.wait(Duration::from_millis(20), sink);
                }
                _ => host.finish_jobs(step < 192, sink),
            }
            let reading = host.bench.device.reading();
            bench::check(host.bench.device.scale());
            has_commanded |= host.bench.is_driven() || reading.get(Quantity::Tare) != 0;
            is_as_prepared &= output_settings(&host) == prepared;
        }
        if is_as_prepared && host.engine.watches_the_master() {
            // Whatever state the script has led to, the master switches the output on if it can.
            // Then the master falls silent.
            frame.clear();
            self.frames[0].fill(&self.words, count + 1, &mut Script(&[1; 32]), &mut frame);
            host.send(frame, sink);
            has_commanded |= host.bench.is_driven();
            host.wait(SILENCE, sink);
            assert!(!host.bench.is_driven(), "the outputs outlast their master");
        }
        has_commanded
    }
}

fn target<E: Engine + Send + Sync + 'static>(
    starts: impl Iterator<Item = Vec<Start<E>>>,
) -> Target {
    let starts: Vec<_> = starts.collect();
    Box::new(move |input| {
        let mut script = Script(input);
        let of_one_instrument = script.pick(&starts);
        script.pick(of_one_instrument).run(script)
    })
}

fn texts(all: &[&str]) -> Vec<String> {
    all.iter().map(|&text| text.into()).collect()
}

/// A 16-bit length as little-endian hex.
fn little(length: usize) -> String {
    format!("{:04X}", (length as u16).swap_bytes())
}

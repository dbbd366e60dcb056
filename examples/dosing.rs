//! Doses 20 kg into a simulated hopper twenty times, in virtual time. The first dose overshoots by
//! what was still falling when the feed went off. From that the scale learns when to switch.

use tarebus::batching::{Order, Phase, Program, Step};
use tarebus::{Adc, Command, Instant, Quantity, Scale, Setting, Settings, setting::OutputFunction};
use tarebus::{Weigher, adc::Simulator};

/// What each output does, and the kilograms a second that flow while it is on.
const WIRING: [(OutputFunction, &str); 3] = [
    (OutputFunction::Coarse, "4"),
    (OutputFunction::Fine, "0.4"),
    (OutputFunction::CycleEnd, "-20"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::new("100 kg".parse()?, "0.01 kg".parse()?)?;
    let mut hopper = Simulator::new(&mut settings)?;
    settings.set(Setting::BATCH_PROGRAM, Program::Load.code())?;
    settings.set(Setting::FINE_FEED, 300)?;
    for (output, (function, flow)) in (0..).zip(WIRING) {
        settings.set(Setting::OUTPUT_FUNCTION.nth(output), function.code())?;
        hopper.set_flow(output, flow.parse()?);
    }
    let mut scale = Weigher::new(settings);
    let step = Step::new(1, 2000);
    _ = scale.command(Command::Batch(Order::SetStep { formula: 1, position: 1, step }))?;

    let mut run_until = |scale: &mut Weigher, is_done: fn(&Weigher) -> bool| {
        while !is_done(scale) {
            if let Ok(Some(sample)) = hopper.read(hopper.ready_at().unwrap_or(Instant::ZERO)) {
                scale.sample(&sample);
            }
            // On a real machine, this is where the valves are driven.
            hopper.set_outputs(scale.reading().get(Quantity::Outputs) as u16);
        }
    };
    run_until(&mut scale, |scale| scale.reading().is_valid());
    for batch in 1..=20 {
        _ = scale.command(Command::Batch(Order::Start))?;
        run_until(&mut scale, |scale| {
            scale.batching().is_none_or(|it| it.phase() == Phase::Idle || it.alarm().is_some())
        });
        let batching = scale.batching().ok_or("the feature `batching` is off")?;
        if let Some(alarm) = batching.alarm() {
            return Err(format!("the batch has halted: {alarm}").into());
        }
        for dose in batching.doses() {
            println!("batch {batch:2}: {}", scale.reading().weight(dose.fed));
        }
    }
    Ok(())
}

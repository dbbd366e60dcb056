//! The terminal: the live weight, and the simulator's commands.

use std::{
    convert::Infallible,
    io::{self, BufRead, IsTerminal, Read, Write},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use tarebus::{
    Instrument, Quantity, Reading, Status,
    adc::{Fault, Simulator},
    linux::{Handle, SharedAdc},
};

use crate::{options::amount, settings::in_unit};

pub(crate) const COMMANDS: &str = "`load 12.5`, `fault cell 1`, `fault frozen 1`, `fault adc`, `fault spikes`, `fault none` or `input 1 on`";
pub(crate) const LONGEST_LINE: u64 = 256;

/// The most telling first.
const PROBLEMS: [(Status, &str); 7] = [
    (Status::ADC_FAULT, "the ADC is silent"),
    (Status::CELL_FAULT, "cell fault"),
    (Status::STORAGE_FAULT, "storage fault"),
    (Status::NOT_CALIBRATED, "not calibrated"),
    (Status::STARTING, "starting"),
    (Status::OVERLOAD, "overload"),
    (Status::UNDERLOAD, "underload"),
];

pub(crate) fn problem(reading: &Reading) -> Option<String> {
    let &(flag, text) = PROBLEMS.iter().find(|(flag, _)| reading.status().contains(*flag))?;
    let faulty = (1..=8).filter(|cell| {
        flag == Status::CELL_FAULT && reading.get(Quantity::FaultyCells) >> (cell - 1) & 1 == 1
    });
    Some(faulty.fold(text.to_owned(), |text, cell| format!("{text}, cell {cell}")))
}

/// Logs when the weight is lost and regained, and on a terminal shows it.
pub(crate) async fn show(device: Handle<Instrument>) -> Infallible {
    let on_terminal = io::stdout().is_terminal();
    let (mut logged, mut shown) = (None, String::new());
    loop {
        let reading = device.reading();
        let problem = problem(&reading);
        let line = match (reading.gross(), reading.net(), &problem) {
            _ if !on_terminal => String::new(),
            (Some(gross), Some(net), _) => {
                let mark = |flag, text| if reading.status().contains(flag) { text } else { "" };
                format!(
                    "gross {gross}  net {net}{}{}",
                    mark(Status::STABLE, "  stable"),
                    mark(Status::CENTRE_OF_ZERO, "  zero")
                )
            }
            (.., problem) => format!("no weight: {}", problem.as_deref().unwrap_or_default()),
        };
        let changed = std::mem::replace(&mut shown, line) != shown;
        let newly = (std::mem::replace(&mut logged, problem) != logged).then(|| logged.clone());
        if newly.is_some() || changed && on_terminal {
            let line = on_terminal.then(|| shown.clone());
            apart(move || print(newly, line)).await;
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

/// Prints on a thread, since a terminal or a pipe that nobody reads would block the buses.
pub(crate) async fn apart(print: impl FnOnce() + Send + 'static) {
    let (done, printed) = tokio::sync::oneshot::channel::<()>();
    std::thread::spawn(move || {
        print();
        drop(done);
    });
    printed.await.ok();
}

fn print(new_problem: Option<Option<String>>, line: Option<String>) {
    match new_problem {
        Some(Some(problem)) => tracing::warn!("no weight: {problem}"),
        Some(None) => tracing::info!("the weight is valid"),
        None => {}
    }
    if let Some(line) = line {
        // On the row above the cursor, which stays where the user is typing.
        write!(io::stdout(), "\x1B7\x1B[A\r\x1B[K{line}\x1B8")
            .and_then(|()| io::stdout().flush())
            .ok();
    }
}

/// Carries out the lines on standard input, until it ends.
pub(crate) fn obey_standard_input(simulator: SharedAdc<Simulator>, device: Handle<Instrument>) {
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        let mut line = Vec::new();
        while (&mut input)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)
            .is_ok_and(|count| count > 0)
        {
            if line.len() as u64 == LONGEST_LINE && !line.ends_with(b"\n") {
                tracing::warn!("ignored a line of more than {LONGEST_LINE} bytes");
                input.skip_until(b'\n').ok();
            } else if let Err(error) =
                obey(&String::from_utf8_lossy(&line).to_lowercase(), &simulator, &device)
            {
                tracing::warn!("{error:#}");
            }
            line.clear();
        }
    });
}

pub(crate) fn obey(
    line: &str,
    simulator: &SharedAdc<Simulator>,
    device: &Handle<Instrument>,
) -> Result<()> {
    let index = |text: &str, count: usize| {
        let number = text.parse::<u8>().ok().filter(|&number| (1..=count).contains(&number.into()));
        number
            .map(|number| number - 1)
            .with_context(|| format!("{text:?}: expected a number from 1 to {count}"))
    };
    let cells = simulator.lock().cells();
    let fault = match line.split_whitespace().collect::<Vec<_>>()[..] {
        [] => return Ok(()),
        ["load", ref weight @ ..] => {
            let unit = device.read(|instrument| instrument.scale().settings().unit());
            let load = in_unit(amount(&weight.concat()).context("load")?, unit)?;
            simulator.lock().set_load(load);
            return Ok(());
        }
        ["input", number, state @ ("on" | "off")] => {
            let (bit, now) = (1 << index(number, 8)?, device.now());
            device.update(|instrument| {
                let others = instrument.scale().raw_inputs() & !bit;
                instrument
                    .scale_mut()
                    .set_inputs(now, if state == "on" { others | bit } else { others });
            });
            return Ok(());
        }
        ["fault", "cell", cell] => Some(Fault::Broken(index(cell, cells)?)),
        ["fault", "frozen", cell] => Some(Fault::Frozen(index(cell, cells)?)),
        ["fault", "adc"] => Some(Fault::Silent),
        ["fault", "spikes"] => Some(Fault::Spikes),
        ["fault", "none"] => None,
        _ => bail!("{:?} is not a command: try {COMMANDS}", line.trim()),
    };
    simulator.lock().set_fault(fault);
    Ok(())
}

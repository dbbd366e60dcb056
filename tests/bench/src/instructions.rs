//! Instructions, as callgrind counts them: the difference between a run with the work and one without.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use tarebus::{
    Identity, Instant, Instrument, Quantity, STANDARD, Sample, Weigher,
    canopen::{Frame, Node, NodeId},
};

use crate::rig::{self, row};

/// Ten seconds of samples.
const REPEATS: usize = 26_000;

fn each(role: &str) -> Result<u64> {
    let count = |repeats| {
        let tool = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"];
        let output = rig::under(&tool, &format!("bench {role} {repeats}"))?.output()?;
        let log = String::from_utf8(output.stderr)?;
        ensure!(output.status.success(), "{log}");
        let (_, rest) = log.split_once("Collected :").context("callgrind has no count")?;
        Ok(rest.split_whitespace().next().unwrap_or_default().parse::<u64>()?)
    };
    Ok((count(REPEATS)? - count(0)?).div_ceil(REPEATS as u64))
}

pub(crate) fn measure() -> Result<()> {
    for (work, role, target) in [
        ("CANopen: an expedited upload and the poll for its reply", "--canopen upload", 500),
        ("The same, and the poll that finds nothing more", "--canopen upload-and-look", 1243),
        ("CANopen: an idle poll", "--canopen idle", 50),
    ] {
        let count = each(role)?;
        row(work, format!("{count} instructions"), &target.to_string(), count <= target);
    }
    for (cells, name, target) in [(1, "one cell", 600), (8, "eight cells", 800)] {
        let levels = (0..=9).map(|level| each(&format!("--samples {cells} {level}")));
        let counts: Vec<_> = levels.collect::<Result<_>>()?;
        let (least, most) = counts.iter().min().zip(counts.iter().max()).context("no levels")?;
        let measured = format!("{least} to {most} instructions, by filter level");
        row(
            &format!("A sample to a finished reading, {name}"),
            measured,
            &target.to_string(),
            *most <= target,
        );
    }
    Ok(())
}

/// A scale that has weighed 12.5 kg for ten seconds, and the samples of ten more. In those it rests,
/// fills for two seconds and rests again, with half a division of noise from peak to peak.
fn warm(cells: i32, filter: i32) -> Result<(Instrument, Vec<Sample>)> {
    let mut scale =
        Instrument::new(&STANDARD, Weigher::new(rig::settings(cells, filter)?), Identity::TEST);
    let mut random = 1_u32;
    let samples = (0..2 * REPEATS as i32).map(|number| {
        let load = 125_000 + 20 * (number - REPEATS as i32 - 5000).clamp(0, 5200);
        let counts = (0..cells).map(|_| {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            load / cells + (random >> 16) as i32 % 51 - 25
        });
        Sample::new(Instant::from_micros(number as u64 * 1_000_000 / 2600), counts)
    });
    let mut samples: Vec<_> = samples.collect();
    samples.drain(..REPEATS).for_each(|sample| scale.sample(&sample));
    ensure!(scale.reading().is_valid() && (scale.reading().get(Quantity::Gross) - 1250).abs() <= 2);
    Ok((scale, samples))
}

pub(crate) fn samples(words: &[&str]) -> Result<()> {
    let (mut scale, samples) = warm(words[0].parse()?, words[1].parse()?)?;
    for sample in &samples[..words[2].parse()?] {
        black_box(&mut scale).sample(sample);
    }
    ensure!(scale.reading().is_valid());
    Ok(())
}

/// An operational node of the standard profile. The upload is that of the gross weight.
pub(crate) fn canopen(words: &[&str]) -> Result<()> {
    let (mut scale, _) = warm(1, 4)?;
    let (mut node, now): (Node, _) = (Node::new(NodeId::new(1)?, &scale)?, scale.reading().at());
    let frame = |id, data: &[u8]| Frame::data_frame(id, data).context("no frame");
    node.receive(now, &frame(0, &[1, 1])?, &mut scale);
    while node.poll(now, &mut scale).is_some() {}
    let request = frame(0x601, &[0x40, 0x30, 0x91, 1, 0, 0, 0, 0])?;
    let reply = frame(0x581, &[0x43, 0x30, 0x91, 1, 0xE2, 0x04, 0, 0])?;
    let (uploads, looks) = (words[0] != "idle", words[0] != "upload");
    for _ in 0..words[1].parse::<usize>()? {
        let (node, scale) = black_box((&mut node, &mut scale));
        if uploads {
            node.receive(now, black_box(&request), scale);
            ensure!(node.poll(now, scale) == Some(reply));
        }
        ensure!(!looks || node.poll(now, scale).is_none());
    }
    Ok(())
}

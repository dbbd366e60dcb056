//! Several ADCs as one scale.

use anyhow::{Context, Result, anyhow, ensure};
use tarebus::{Adc, Instant, Sample, adc::Combined};

use super::{AnyAdc, Hardware, Kind};

/// An ADC whose device is opened again when it has gone, as a USB bridge may.
pub(crate) struct ReopeningAdc {
    spec: Hardware,
    cells: u8,
    adc: Option<AnyAdc>,
    /// The sample rate that was last asked for.
    rate: Option<u32>,
    /// The sample rate, if the ADC has not been given it yet.
    pending_rate: Option<u32>,
}

impl Adc for ReopeningAdc {
    type Error = anyhow::Error;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>> {
        let adc = match &mut self.adc {
            Some(adc) => adc,
            closed => closed.insert((self.spec.kind.open)(&self.spec, self.cells)?),
        };
        let prepared = self.pending_rate.take().map_or(Ok(()), |hertz| adc.set_rate(hertz));
        prepared.and_then(|()| adc.read(now)).map_err(|(error, is_gone)| {
            self.adc.take_if(|_| is_gone);
            self.pending_rate = self.rate;
            anyhow!("{}:{}: {error}", self.spec.kind.name, self.spec.device.display())
        })
    }

    fn ready_at(&self) -> Option<Instant> {
        self.adc.as_ref()?.ready_at()
    }

    fn set_rate(&mut self, hertz: u32) -> Result<()> {
        self.rate = Some(hertz);
        self.pending_rate = Some(hertz);
        Ok(())
    }
}

/// ADCs, each with its number of cells.
pub(crate) struct Wiring(Vec<(Hardware, u8)>);

impl Wiring {
    /// Shares the `cells` evenly among the ADCs that do not name their channels.
    pub(crate) fn new(all: &[&Hardware], cells: Option<u8>) -> Result<Self> {
        let named: Vec<_> = all.iter().map(|spec| spec.channels().map(|it| it.len())).collect();
        let (fixed, others) =
            (named.iter().flatten().sum(), named.iter().filter(|it| it.is_none()).count());
        let total = cells.map_or(fixed + others, usize::from);
        let each = total.saturating_sub(fixed) / others.max(1);
        ensure!(total <= 8, "the ADCs have {total} cells, and a scale has at most 8");
        ensure!(
            fixed + each * others == total && (each > 0 || others == 0),
            "{total} cells cannot be shared evenly among these ADCs: change --cells"
        );
        let adcs = all.iter().zip(named).map(|(&spec, named)| {
            let (Kind { name, most_cells, .. }, cells) = (spec.kind, named.unwrap_or(each) as u8);
            ensure!(
                cells <= *most_cells,
                "an {name} takes {most_cells} of the cells at most: give an --adc for each, or lower --cells"
            );
            Ok((spec.clone(), cells))
        });
        adcs.collect::<Result<_>>().map(Self)
    }

    pub(crate) fn cells(&self) -> u8 {
        self.0.iter().map(|&(_, cells)| cells).sum()
    }

    /// The kinds of the ADCs, which decide how large a count is.
    pub(crate) fn kinds(&self) -> String {
        self.0.iter().map(|(spec, _)| spec.kind()).collect::<Vec<_>>().join("+")
    }

    fn check_distinct(&self) -> Result<()> {
        let place =
            |spec: &Hardware| spec.device.canonicalize().unwrap_or_else(|_| spec.device.clone());
        for (index, (spec, cells)) in self.0.iter().enumerate() {
            for (earlier, its_cells) in &self.0[..index] {
                let is_same = match spec.is_iio() {
                    true => spec.iio(*cells)?.overlaps(&earlier.iio(*its_cells)?),
                    false => place(spec) == place(earlier),
                };
                ensure!(
                    !is_same,
                    "--adc names {} twice, which would count its load twice",
                    spec.device.display()
                );
            }
        }
        Ok(())
    }

    pub(crate) fn open(self) -> Result<Combined<ReopeningAdc>> {
        self.check_distinct()?;
        self.0.into_iter().try_fold(Combined::new(), |combined, (spec, cells)| {
            let adc = Some((spec.kind.open)(&spec, cells)?);
            combined
                .with(ReopeningAdc { spec, cells, adc, rate: None, pending_rate: None }, cells)
                .context("--adc")
        })
    }
}

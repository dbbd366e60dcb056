use core::convert::Infallible;

use tarebus_base::{Duration, Instant};
use tarebus_core::{Adc, Decimal, MAX_CELLS, Refusal, Sample, Setting, Settings, Weight};

use crate::hopper::Hopper;

/// What the simulated cells read when empty, if the settings do not say.
const OFFSETS: [i32; MAX_CELLS] = [41_200, -17_900, 8_650, 63_300, -35_100, 22_750, -4_800, 51_900];
/// The platform follows a new load through two lags of this many seconds each.
const LAG: f64 = 0.035;
/// A caller that is later than this has lost the samples in between, as with a real converter.
const BACKLOG: Duration = Duration::from_millis(1000);

/// Something that goes wrong with a simulated scale. Cells are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The cell's cable is broken, and it reads the ADC's upper rail.
    Broken(u8),
    /// The cell repeats its last value.
    Frozen(u8),
    /// The ADC gives no samples.
    Silent,
    /// About one sample in fifty is wild, though never two in a row.
    Spikes,
}

/// A scale that is not there: cells under a platform, and an ADC.
///
/// The same seed, loads and times give the same samples. By default the noise is a twentieth of a
/// division or less, nothing drifts, and a new load settles within a second.
///
/// ```
/// use tarebus_adc::Simulator;
/// use tarebus_base::Instant;
/// use tarebus_core::{Adc, Scale, Settings, Weigher};
///
/// let mut settings = Settings::new("30 kg".parse()?, "0.01 kg".parse()?)?;
/// let mut adc = Simulator::new(&mut settings)?;
/// let mut scale = Weigher::new(settings);
/// adc.set_load("12.5".parse()?);
/// for millis in 0..1000 {
///     while let Some(sample) = adc.read(Instant::from_millis(millis))? {
///         scale.sample(&sample);
///     }
/// }
/// assert_eq!(scale.reading().gross(), Some("12.5 kg".parse()?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    cells: usize,
    zeros: [i32; MAX_CELLS],
    last: [i32; MAX_CELLS],
    rail: i32,
    /// For the sum of the cells, as are the noise and the drift.
    counts_per_unit: f64,
    noise: f64,
    drift_a_second: f64,
    drifted: f64,
    load: f64,
    hopper: Hopper,
    lags: Option<[f64; 2]>,
    period: Duration,
    next: Option<Instant>,
    fault: Option<Fault>,
    since_spike: u8,
    random: Random,
}

impl Simulator {
    /// The scale that `settings` describe. If they have no calibration they are given one, for
    /// cells of the scale's capacity on a 32-bit ADC, so that too much load is an overload and not
    /// a cell at its rail.
    ///
    /// Fails if the settings refuse that calibration.
    pub fn new(settings: &mut Settings) -> Result<Self, Refusal> {
        if !settings.is_calibrated() {
            settings.set(Setting::ADC_BITS, 32)?;
            // A rated load has three decimals, and a capacity may have four.
            let thousandths = settings.capacity().value().rounded(3).unwrap_or(0).max(1);
            settings.calibrate_by_data_sheet(
                Weight::new(Decimal::new(thousandths, 3), settings.unit()),
                Decimal::from(2),
            )?;
            settings.change(
                (0..).zip(OFFSETS).map(|(cell, zero)| (Setting::CELL_ZERO.nth(cell), zero)),
            )?;
        }
        let value = |setting| settings.get(setting).unwrap_or(0);
        let real = |setting| f64::from(value(setting));
        let counts_per_unit = if value(Setting::POINT_WEIGHT) == 0 {
            let at_rated_load = real(Setting::SENSITIVITY) / 1e5 * real(Setting::COUNTS_PER_MVV);
            at_rated_load * real(Setting::CELLS) / (real(Setting::CELL_CAPACITY) / 1e3)
        } else {
            let weight = value(Setting::POINT_WEIGHT).into();
            real(Setting::POINT_COUNTS)
                / float(Decimal::new(weight, value(Setting::POINT_DECIMALS) as u8))
        };
        let zeros = core::array::from_fn(|cell| value(Setting::CELL_ZERO.nth(cell as u8)));
        let division = (float(settings.division().size()) * counts_per_unit).abs();
        Ok(Self {
            cells: value(Setting::CELLS) as usize,
            zeros,
            last: zeros,
            rail: i32::MAX >> (32 - value(Setting::ADC_BITS)),
            counts_per_unit,
            noise: (division / 20.0).min(60.0),
            drift_a_second: 0.0,
            drifted: 0.0,
            load: 0.0,
            hopper: Hopper::default(),
            lags: None,
            period: period(value(Setting::SAMPLE_RATE).unsigned_abs()),
            next: None,
            fault: None,
            since_spike: 0,
            random: Random(1),
        })
    }

    /// Uses another seed for the noise.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { random: Random(seed), ..self }
    }

    /// Sets the standard deviation of a sample, in the scale's unit.
    #[must_use]
    pub fn with_noise(self, noise: Decimal) -> Self {
        Self { noise: float(noise) * self.counts_per_unit, ..self }
    }

    /// Lets the zero drift by this much a second, in the scale's unit.
    #[must_use]
    pub fn with_drift(self, drift: Decimal) -> Self {
        Self { drift_a_second: float(drift) * self.counts_per_unit, ..self }
    }

    /// Puts a load on the platform, in the scale's unit. It is spread evenly over the cells.
    pub fn set_load(&mut self, load: Decimal) {
        self.load = float(load);
    }

    /// Makes the platform a hopper: while `output`, counted from 0, is on, the load changes by
    /// about `flow` a second. What is fed falls for 0.3 s, and a discharge stops when it is empty.
    pub fn set_flow(&mut self, output: u8, flow: Decimal) {
        self.hopper
            .flows
            .get_mut(usize::from(output))
            .into_iter()
            .for_each(|slot| *slot = float(flow));
    }

    /// Tells the hopper which outputs are on. Bit 0 is the first.
    pub fn set_outputs(&mut self, closed: u16) {
        self.hopper.closed = closed;
    }

    /// Breaks something, or with `None` mends it.
    pub fn set_fault(&mut self, fault: Option<Fault>) {
        self.fault = fault;
    }

    /// How many cells it has.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The fault that it has.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    fn convert(&mut self, at: Instant) -> Sample {
        self.load = self.hopper.pass(self.load, self.period, || 1.0 + self.random.normal() / 20.0);
        let seconds = self.period.as_micros() as f64 / 1e6;
        let [first, second] = self.lags.get_or_insert([self.load; 2]);
        let gain = (seconds / LAG).min(1.0);
        *first += (self.load - *first) * gain;
        *second += (*first - *second) * gain;
        self.drifted += self.drift_a_second * seconds;
        let share = (*second * self.counts_per_unit + self.drifted) / self.cells as f64;
        let noise = self.noise * 16.0 / (self.cells * 256).isqrt() as f64;

        self.since_spike = self.since_spike.saturating_add(1);
        let wild = self.fault == Some(Fault::Spikes)
            && self.since_spike > 2
            && self.random.next() < u64::MAX / 50;
        let mut counts = self.last;
        for ((cell, counts), zero) in (0..).zip(&mut counts).zip(self.zeros).take(self.cells) {
            let signal = f64::from(zero) + share + noise * self.random.normal();
            *counts = match self.fault {
                Some(Fault::Broken(broken)) if broken == cell => self.rail,
                Some(Fault::Frozen(frozen)) if frozen == cell => *counts,
                _ if wild => {
                    self.since_spike = 0;
                    self.random.next() as i32 % self.rail
                }
                _ => ((signal + 0.5_f64.copysign(signal)) as i32).clamp(!self.rail, self.rail),
            };
        }
        self.last = counts;
        Sample::new(at, counts.into_iter().take(self.cells))
    }
}

/// SplitMix64.
#[derive(Clone, Debug)]
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    /// Nearly normal, with a standard deviation of 1: the sum of eight random bytes.
    fn normal(&mut self) -> f64 {
        let sum: f64 = self.next().to_le_bytes().into_iter().map(f64::from).sum();
        (sum - 1020.0) / 209.0
    }
}

fn float(number: Decimal) -> f64 {
    let scaled = [(12, 1e12), (6, 1e6), (0, 1.0)]
        .into_iter()
        .find_map(|(places, scale)| Some(number.rounded(places)? as f64 / scale));
    scaled.unwrap_or_default()
}

fn period(hertz: u32) -> Duration {
    Duration::from_micros(1_000_000_u64.div_ceil(hertz.max(1).into()))
}

impl Adc for Simulator {
    type Error = Infallible;

    fn read(&mut self, now: Instant) -> Result<Option<Sample>, Infallible> {
        let at = self.next.filter(|&next| now - next <= BACKLOG).unwrap_or(now);
        if now < at {
            return Ok(None);
        }
        self.next = Some(at + self.period);
        let sample = self.convert(at);
        Ok((self.fault != Some(Fault::Silent)).then_some(sample))
    }

    fn ready_at(&self) -> Option<Instant> {
        Some(self.next.unwrap_or(Instant::ZERO))
    }

    fn set_rate(&mut self, hertz: u32) -> Result<(), Infallible> {
        self.period = period(hertz);
        Ok(())
    }
}

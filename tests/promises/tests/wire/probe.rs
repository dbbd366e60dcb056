//! A scale that shows fixed values, and notes what it is told.

use tarebus::{
    Command, Identity, Instant, Instrument, Progress, Reading, Refusal, Scale, Setting, Settings,
    Status, profiles::Profile,
};

const GROSS: i32 = 74_565;
const TARE: i32 = 80_000;

pub(crate) type Probed = Instrument<Probe>;

#[derive(Clone)]
pub(crate) struct Probe {
    reading: Reading,
    settings: Settings,
    pub(crate) heard: String,
}

impl Scale for Probe {
    fn reading(&self) -> &Reading {
        &self.reading
    }

    fn command(&mut self, command: Command) -> Result<Progress, Refusal> {
        self.heard += &format!(" {command:?}");
        Ok(Progress::Done)
    }

    fn setting(&self, setting: Setting) -> Option<i32> {
        self.settings.get(setting)
    }

    fn configure(&mut self, changes: &[(Setting, i32)]) -> Result<(), Refusal> {
        self.heard.extend(changes.iter().map(|(setting, value)| format!(" {setting}={value}")));
        Ok(())
    }
}

/// It weighs 745.65 kg gross, with a tare of 800.00 kg and a peak of 912.34 kg.
pub(crate) fn instrument(profile: &'static Profile, cells: i32) -> Probed {
    let mut settings =
        Settings::new("1000 kg".parse().unwrap(), "0.01 kg".parse().unwrap()).unwrap();
    profile.prepare(&mut settings).unwrap();
    settings.set(Setting::CELLS, cells).unwrap();
    for output in 0..Setting::SETPOINT.count() {
        settings.set(Setting::SETPOINT.nth(output), 101 + i32::from(output)).unwrap();
        settings.set(Setting::HYSTERESIS.nth(output), 11 + i32::from(output)).unwrap();
    }
    let mut reading = Reading::new(settings.division(), settings.unit());
    reading.update(Instant::ZERO, GROSS, Status::empty());
    reading.set_tare(TARE);
    reading.set_peak(91_234);
    reading.set_cells(&Vec::from_iter(1001..=1000 + cells), 0);
    reading.set_contacts(0b01, 0b10);
    Instrument::new(profile, Probe { reading, settings, heard: String::new() }, Identity::TEST)
}

/// What `read` gives besides zeros, and then what changes in that with each flag of the status, with a
/// negative weight, and without the tare.
pub(crate) fn in_each_state(
    instrument: &Probed,
    read: impl Fn(&mut Probed) -> Vec<String>,
) -> Vec<String> {
    let plain = read(&mut instrument.clone());
    let flags = Status::all().iter_names().map(|(name, flag)| (name, [GROSS, TARE], flag));
    let others = [("a negative weight", [-GROSS, TARE]), ("no tare", [GROSS, 0])];
    let states = flags.chain(others.map(|(name, weights)| (name, weights, Status::empty())));
    let changes = states.flat_map(|(name, [gross, tare], status)| {
        let mut instrument = instrument.clone();
        instrument.scale_mut().reading.set_tare(tare);
        instrument.scale_mut().reading.update(Instant::ZERO, gross, status);
        let changed =
            read(&mut instrument).into_iter().zip(&plain).filter(|(new, old)| new != *old);
        changed.map(move |(line, _)| format!("with {name}, {line}"))
    });
    let is_zero = |line: &str| {
        line.split_once(" reads ")
            .is_some_and(|(_, it)| it.trim_matches(['[', ']', '0', ',', ' ']).is_empty())
    };
    plain.iter().filter(|line| !is_zero(line)).cloned().chain(changes).collect()
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

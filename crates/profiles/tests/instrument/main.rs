//! The profiles over a simulated scale, in virtual time.
#![cfg(all(
    feature = "modbus",
    feature = "canopen",
    feature = "laumas-w",
    feature = "laumas-tlb",
    feature = "wt05",
    feature = "dini-dfw",
    feature = "vi704",
    feature = "text"
))]

mod dfw;
mod extension;
mod images;
mod laumas;
mod masters;
mod pdos;
mod refusals;
mod robustness;
mod standard;
mod standard_image;
mod text;
mod wt05;

use tarebus_adc::{Fault, Simulator};
use tarebus_base::{
    Duration, Instant, Progress,
    storage::{self, MAX_RECORD},
};
use tarebus_core::{Adc, Refusal, Scale, Setting, Settings, Status, Weigher};
use tarebus_device::{
    Bus, CyclicImage, Device, Identity, Image, Link,
    dictionary::{Abort, Address, Dictionary, Direction, Value},
};
use tarebus_flash::{FlashStore, SimulatedFlash};
use tarebus_modbus::{Exception, Registers, Table};
use tarebus_profiles::{ByteOrder, Instrument, Profile};

const PLAIN: Image = Image::new(Bus::Other);

/// A scale of 100 kg by 0.01 kg.
struct Rig {
    device: Instrument,
    adc: Simulator,
    flash: Vec<u8>,
    now: Instant,
}

impl Rig {
    fn new(profile: &'static Profile, changes: &[(Setting, i32)]) -> Self {
        let mut settings = Settings::default();
        profile.prepare(&mut settings).unwrap();
        settings.change(changes.iter().copied()).unwrap();
        let adc = Simulator::new(&mut settings).unwrap();
        let mut rig = Self {
            device: Instrument::new(profile, Weigher::new(settings), Identity::TEST),
            adc,
            flash: vec![0xFF; 40_960],
            now: Instant::ZERO,
        };
        rig.wait(1000);
        rig
    }

    fn with_storage(mut self) -> Self {
        let owner = self.device.storage().unwrap();
        owner.open(&mut medium(&mut self.flash), &mut [0; MAX_RECORD]).unwrap();
        self
    }

    /// Runs the jobs that are due, and returns the settings that a restart would find.
    fn store(&mut self, durable: bool) -> Settings {
        let (mut flash, buffer) = (medium(&mut self.flash), &mut [0; MAX_RECORD]);
        flash.flash_mut().cut_power_after(if durable { usize::MAX } else { 0 });
        let mut serve = || storage::serve(self.device.storage().unwrap(), &mut flash, buffer);
        assert!(serve(), "no job is due");
        while serve() {}
        let mut restarted = Weigher::new(Settings::default());
        restarted.storage().unwrap().open(&mut medium(&mut self.flash), buffer).unwrap();
        self.wait(1);
        restarted.settings().clone()
    }

    fn wait(&mut self, millis: u32) -> &mut Self {
        for _ in 0..millis {
            self.now += Duration::from_millis(1);
            if let Ok(Some(sample)) = self.adc.read(self.now) {
                self.device.sample(&sample);
            }
            self.device.poll(self.now);
        }
        self
    }

    /// Puts a load on, and waits the two seconds in which it has to be stable.
    fn load(&mut self, kilograms: &str) -> &mut Self {
        self.adc.set_load(kilograms.parse().unwrap());
        self.wait(2000)
    }

    fn fault(&mut self, fault: Option<Fault>) -> &mut Self {
        self.adc.set_fault(fault);
        self.wait(1000)
    }

    fn words<const N: usize>(&mut self, first: u16) -> [u16; N] {
        let mut words = [0xAAAA; N];
        Registers::read(&mut self.device, Link::MODBUS, Table::HoldingRegisters, first, &mut words)
            .unwrap();
        words
    }

    fn word(&mut self, address: u16) -> u16 {
        self.words::<1>(address)[0]
    }

    fn long(&mut self, first: u16) -> i32 {
        let [high, low] = self.words(first);
        i32::from(high) << 16 | i32::from(low)
    }

    fn put(&mut self, first: u16, words: &[u16]) -> Result<Progress, Exception> {
        Registers::write(&mut self.device, Link::MODBUS, first, words)
    }

    fn set(&mut self, first: u16, words: &[u16]) -> &mut Self {
        assert_eq!(self.put(first, words), Ok(Progress::Done));
        self
    }

    fn upload(&self, index: u16, sub: u8) -> i64 {
        let at = Address::new(index, sub);
        let data = Dictionary::read(&self.device, Link::CANOPEN, at).unwrap();
        match self.device.entry(at).unwrap().data_type().decode(&data).unwrap() {
            Value::Real(real) => real.to_bits().into(),
            other => other.integer().unwrap(),
        }
    }

    fn download(&mut self, index: u16, sub: u8, value: i64) -> Result<(), Abort> {
        let at = Address::new(index, sub);
        let size = self.device.entry(at)?.data_type().size().unwrap();
        let _ =
            Dictionary::write(&mut self.device, Link::CANOPEN, at, &value.to_le_bytes()[..size])?;
        self.device.finish_writes(Link::CANOPEN).map(drop)
    }

    fn image(&self) -> Vec<u8> {
        self.inputs(PLAIN)
    }

    fn inputs(&self, image: Image) -> Vec<u8> {
        let mut bytes = vec![0; image.size(&self.device, Direction::Transmit)];
        self.device.read_inputs(Link::CANOPEN, image, &mut bytes).unwrap();
        bytes
    }

    /// As a master does that has been sending zeros.
    fn begin(&mut self, image: Image) -> &mut Self {
        self.send(image, &vec![0; image.size(&self.device, Direction::Receive)])
    }

    fn send(&mut self, image: Image, bytes: &[u8]) -> &mut Self {
        self.device.write_outputs(Link::CANOPEN, image, bytes).unwrap();
        self
    }
}

fn medium(flash: &mut [u8]) -> FlashStore<SimulatedFlash<'_, 4, 4096>> {
    let store = FlashStore::new(SimulatedFlash::new(flash), 0..32_768).unwrap();
    store.with_log(32_768..40_960).unwrap()
}

fn long(value: i32) -> [u16; 2] {
    [(value >> 16) as u16, value as u16]
}

fn signature(text: &[u8; 4]) -> i64 {
    u32::from_le_bytes(*text).into()
}

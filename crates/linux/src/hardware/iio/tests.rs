//! On folders laid out as the kernel's ABI describes them.

use std::{fs, io::Write};

use super::*;

struct Sysfs(tempfile::TempDir);

impl Sysfs {
    fn new(files: &[(&str, &str)]) -> Self {
        let sysfs = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| sysfs.write(name, text));
        sysfs
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(format!("iio:device{name}"))
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), format!("{text}\n")).unwrap();
    }

    fn open(&self, device: &str) -> Result<Iio, Error> {
        Iio::open_in(self.0.path(), device.as_ref())
    }
}

fn at(iio: &mut Iio, millis: u64) -> Result<Option<(Vec<i32>, u8)>, String> {
    let sample = iio.read(Instant::from_millis(millis)).map_err(|error| error.to_string())?;
    Ok(sample.map(|sample| (sample.counts().into(), sample.faults())))
}

fn two_devices() -> Sysfs {
    Sysfs::new(&[
        ("0/name", "hx711"),
        ("0/in_voltage0_raw", "8400000"),
        ("1/name", "ad7124"),
        ("1/label", "hopper"),
        ("1/in_voltage2_raw", "-2"),
        ("1/in_voltage10_raw", "10"),
        ("1/in_voltage0-voltage1_raw", "1"),
        ("1/in_voltage_scale", "0.5"),
    ])
}

#[test]
fn a_device_is_found_by_name_label_folder_or_path_and_its_channels_by_number() {
    let sysfs = two_devices();
    for name in ["ad7124", "hopper", "iio:device1", "device1", sysfs.path("1").to_str().unwrap()] {
        let mut iio = sysfs.open(name).unwrap().with_cells(3).unwrap();
        assert_eq!(at(&mut iio, 0), Ok(Some((vec![-2, 10, 1], 0))), "{name}");
    }
    let mut iio = sysfs.open("hopper").unwrap().with_channels(&["0-voltage1", "2"]).unwrap();
    assert_eq!(at(&mut iio, 0), Ok(Some((vec![1, -2], 0))));
}

#[test]
fn what_is_not_there_is_refused_with_what_is() {
    let sysfs = two_devices();
    sysfs.write("2/name", "hx711");
    let hopper = || sysfs.open("hopper").unwrap();
    for (result, message) in [
        (sysfs.open("nau7802"), "iio:device0 (hx711), iio:device1 (hopper)"),
        (sysfs.open("hx711"), "several have this name"),
        (sysfs.open("device2"), "name an ADC"),
        (hopper().with_cells(4), "its channels are 2, 10, 0-voltage1"),
        (hopper().with_channels(&["3"]), "does not have a channel \"3\""),
        (hopper().with_channels(&["2", "2"]), "different channels"),
        (hopper().buffered(None), "read it without the buffer"),
        (Sysfs::new(&[]).open("hx711"), "load the chip's driver"),
    ] {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn channels_are_read_at_the_rate_that_is_set() {
    let sysfs = two_devices();
    let mut iio = sysfs.open("hx711").unwrap();
    iio.set_rate(20).unwrap();
    assert_eq!((0..1000).filter_map(|millis| at(&mut iio, millis).unwrap()).count(), 20);
}

#[test]
fn a_cell_that_stays_at_its_own_rail_has_a_fault() {
    let sysfs = two_devices();
    sysfs.write("1/scan_elements/in_voltage_type", "be:s16/16>>0");
    sysfs.write("2/in_voltage0_raw", "0");
    for (device, channel, counts, faults) in [
        (0, 0, 0xFF_FFFF, 1),
        (0, 0, 0, 1),
        (0, 0, 0x7F_FFFF, 0),
        (1, 2, -0x8000, 1),
        (1, 2, 0, 0),
        (2, 0, 0x7F_FFFF, 1),
    ] {
        sysfs.write(&format!("{device}/in_voltage{channel}_raw"), &counts.to_string());
        let mut iio = sysfs.open(&format!("device{device}")).unwrap();
        assert_eq!(at(&mut iio, 0), Ok(Some((vec![counts], 0))));
        assert_eq!(at(&mut iio, 10), Ok(Some((vec![counts], faults))), "{device}: {counts}");
    }
}

#[test]
fn a_device_that_vanishes_is_found_again_and_not_mistaken_for_another() {
    let sysfs = two_devices();
    let [mut by_name, mut by_number] = ["hx711", "device0"].map(|name| sysfs.open(name).unwrap());
    sysfs.write("0/in_voltage0_raw", "garbage");
    assert!(at(&mut by_name, 0).unwrap_err().contains("\"garbage\" is not a 32-bit number"));
    fs::rename(sysfs.path("0"), sysfs.path("5")).unwrap();
    assert!(at(&mut by_number, 0).is_err());

    sysfs.write("5/in_voltage0_raw", "5");
    sysfs.write("0/name", "battery");
    sysfs.write("0/in_voltage0_raw", "3300");
    assert_eq!(at(&mut by_name, 100), Ok(Some((vec![5], 0))));
    assert!(at(&mut by_number, 100).unwrap_err().contains("now another device"));
}

#[test]
fn scan_types_are_decoded_or_refused() {
    let stored = [0x80, 0x01, 0x02, 0xF3, 0, 0, 0, 0];
    for (text, counts) in [
        ("be:s24/32>>8", Some(-0x7F_FEFE)),
        ("be:u24/32>>0", Some(0x01_02F3)),
        ("le:u24/32>>0", Some(0x02_0180)),
        ("le:s32/32", Some(-0x0CFD_FE80)),
        ("le:s12/16>>4", Some(0x018)),
        ("be:s8/64>>56", Some(-128)),
        ("le:u32/32>>0", None),
        ("le:s24/32>>9", None),
        ("le:s16/16X4>>0", None),
        ("le:f32/32>>0", None),
        ("le:s0/8", None),
        ("é:é", None),
    ] {
        assert_eq!(scan_type::ScanType::parse(text).map(|it| it.decode(&stored)), counts, "{text}");
    }
}

#[test]
fn the_buffer_gives_each_fresh_scan_once_with_its_channels_aligned() {
    let sysfs = Sysfs::new(&[("0/buffer/enable", "1"), ("0/buffer/length", "2"), ("0/node", "")]);
    for (name, index, scan_type) in [
        ("voltage0", "0", "le:s16/16>>0"),
        ("voltage1", "1", "be:s24/32>>8"),
        ("timestamp", "2", ""),
    ] {
        for (ending, text) in [("en", "1"), ("index", index), ("type", scan_type)] {
            sysfs.write(&format!("0/scan_elements/in_{name}_{ending}"), text);
        }
    }
    let mut node = fs::File::create(sysfs.path("0/node")).unwrap();
    let iio = sysfs.open("device0").unwrap().with_channels(&["1", "0"]).unwrap();
    let mut iio = iio.buffered(Some(&sysfs.path("0/node"))).unwrap();
    let read = |name| fs::read_to_string(sysfs.path(name)).unwrap();
    let switches =
        ["0/buffer/enable", "0/scan_elements/in_voltage1_en", "0/scan_elements/in_timestamp_en"];
    assert_eq!(switches.map(read), ["1", "1", "0"]);

    let scan = |n: u8| [n, 0, 0xEE, 0xEE, 0xFF, 0xFF, !n, 0xEE];
    let mut drain = |millis| {
        let samples = std::iter::from_fn(|| iio.read(Instant::from_millis(millis)).unwrap());
        samples.map(|it| (it.at().as_micros() / 1000, it.counts().to_vec())).collect::<Vec<_>>()
    };
    assert_eq!(drain(0), []);
    node.write_all(&[&scan(1)[..], &scan(2), &scan(3)[..5]].concat()).unwrap();
    assert_eq!(drain(10), [(5, vec![-2, 1]), (10, vec![-3, 2])]);
    node.write_all(&scan(3)[5..]).unwrap();
    assert_eq!(drain(11), [(11, vec![-4, 3])]);
    node.write_all(&scan(4)).unwrap();
    assert_eq!(drain(1000), [], "nobody knows how old that one is");

    drop(iio);
    assert_eq!(read("0/buffer/enable"), "0");
}

use tarebus_base::storage::{self, Failure, Key, MAX_RECORD, Medium, Persistent};

use super::*;

const SAVE_ALL: &str = "605#2310100173617665";

/// A medium that holds one record, and keeps what it is given even if it says that it failed.
struct One {
    record: Option<Vec<u8>>,
    works: bool,
}

impl Medium for One {
    fn read<'a>(&mut self, _: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        let Some(record) = &self.record else { return Ok(None) };
        buffer[..record.len()].copy_from_slice(record);
        Ok(Some(&buffer[..record.len()]))
    }

    fn write(&mut self, _: Key, record: &[u8]) -> Result<(), Failure> {
        self.record = Some(record.to_vec());
        self.works.then_some(()).ok_or(Failure::Medium)
    }
}

impl Bus {
    fn open(&mut self, record: Option<&[u8]>) -> Result<(), Failure> {
        let mut medium = One { record: record.map(<[u8]>::to_vec), works: true };
        self.node.open(&mut medium, &mut [0; MAX_RECORD]).map_err(|error| error.cause)
    }

    fn with_record(record: Option<&[u8]>) -> Self {
        let mut bus = Self::unbooted(config());
        bus.open(record).unwrap();
        bus
    }

    /// Sends a request that must not be answered before the record is written.
    fn store(&mut self, request: &str, durable: bool) -> (Vec<u8>, Vec<String>) {
        assert_eq!(self.send(request), NOTHING);
        let mut medium = One { record: None, works: durable };
        assert!(storage::serve(&mut self.node, &mut medium, &mut [0; MAX_RECORD]));
        (medium.record.unwrap(), self.drain())
    }
}

#[test]
fn stored_parameters_outlast_a_reset_and_a_restart_until_the_defaults_are_restored() {
    let mut bus = Bus::with_record(None);
    bus.configure(&[(0x1800, 5, 77), (0x1F80, 0, 0)]);
    assert_eq!(bus.store(SAVE_ALL, false).1, ["585#8010100100000606"]);
    let (record, reply) = bus.store(SAVE_ALL, true);
    assert_eq!(reply, ["585#6010100100000000"]);
    assert_eq!(bus.send("000#8205"), ["705#00", "185#07000000"]);

    let mut bus = Bus::with_record(Some(&record));
    bus.drain();
    assert_eq!(bus.store("605#231110026C6F6164", true).1, ["585#6011100200000000"]);
    assert_eq!(bus.read(0x1800, 5), Ok(77));
    bus.send("000#8205");
    assert_eq!(bus.read(0x1800, 5), Ok(0));
}

#[test]
fn saving_needs_its_signature_and_storage() {
    let mut bus = Bus::new();
    assert_eq!((bus.read(0x1010, 1), bus.write(0x1010, 1, 0x6576_6173)), (Ok(0), Err(0x0800_0020)));
    let mut bus = Bus::with_record(None);
    assert_eq!((bus.read(0x1010, 1), bus.write(0x1010, 1, 0x6461_6F6C)), (Ok(1), Err(0x0800_0020)));
}

#[test]
fn what_lss_stores_wins_and_stored_default_cob_ids_follow_it() {
    let mut bus = Bus::with_record(None);
    bus.configure(&[(0x1400, 1, 0x8000_0205), (0x1400, 1, 0x222)]).store(SAVE_ALL, true);
    ["04 01", "11 09", "13 00 02"].into_iter().for_each(|request| _ = bus.lss(request));
    let (record, reply) = bus.store("7E5#1700000000000000", true);
    assert_eq!(reply, ["7E4#1700000000000000"]);

    let mut bus = Bus::with_record(Some(&record));
    assert_eq!(bus.node.take_bit_rate().map(|rate| rate.bits_per_second()), Some(500_000));
    assert_eq!(bus.send("000#0109"), ["709#00", "189#07000000"]);
    bus.send("222#010000");
    assert_eq!(bus.tank.valve, 1);
    assert_eq!(bus.open(Some(&record[1..])), Err(Failure::Damaged));
}

#[test]
fn a_stored_mapping_of_an_object_that_is_gone_is_switched_off_and_reported() {
    let mut bus = Bus::with_record(None);
    bus.configure(&[(0x1601, 1, 0x2002_0010), (0x1601, 0, 1), (0x1401, 1, 0x305)]);
    let mut bus = Bus::with_record(Some(&bus.store(SAVE_ALL, true).0));
    const SMALLER: Declaration = Declaration::new();
    (bus.tank.objects, bus.tank.declaration) = (&OBJECTS[..2], &SMALLER);
    assert_eq!(bus.drain(), ["705#00", "085#0082110000000000"]);
    assert_eq!(bus.read(0x1401, 1), Ok(0x8000_0305));
}

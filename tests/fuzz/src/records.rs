//! Stored records and backups whose content is damaged, and whose checksum is right all the same.

use tarebus::{
    Command, Duration, Instant, Link, STANDARD, Sample, Scale, Setting, Status, Weigher,
    batching::{Order, Step},
    storage::{self, Failure, Key, MAX_RECORD, Medium, Persistent},
};
use tarebus_linux::Backup;

use crate::{
    Bench, COUNTS_PER_DIGIT, Script, Target,
    bench::{self, finish_job},
    bus::{Engine, Host, canopen::Canopen, profinet::Profinet},
    bytes,
};

static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

#[derive(Clone, Default)]
struct Disk(Vec<(Key, Vec<u8>)>);

impl Medium for Disk {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        let Some((_, record)) = self.0.iter().rfind(|it| it.0 == key) else { return Ok(None) };
        let place = buffer.get_mut(..record.len()).ok_or(Failure::Damaged)?;
        place.copy_from_slice(record);
        Ok(Some(place))
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        self.0.retain(|it| it.0 != key);
        self.0.push((key, record.into()));
        Ok(())
    }
}

impl Disk {
    fn of(owner: &mut dyn Persistent) -> Self {
        let mut disk = Self::default();
        while storage::serve(owner, &mut disk, &mut [0; MAX_RECORD]) {}
        disk
    }

    /// Damages one record, and mends its checksum.
    fn damaged(&self, script: &mut Script<'_>) -> Self {
        let mut disk = self.clone();
        let record = &mut disk.0[script.below(self.0.len())].1;
        record.truncate(record.len() - 4);
        damage(record, script);
        disk
    }
}

fn damage(content: &mut Vec<u8>, script: &mut Script<'_>) {
    // Most records are words after a version, and one that keeps its shape gets further.
    for _ in 0..script.below(4) {
        let at = 1 + 4 * script.below(content.len() / 4);
        content
            .iter_mut()
            .skip(at)
            .zip(script.number().to_le_bytes())
            .for_each(|(to, new)| *to = new);
    }
    if script.below(4) == 1 {
        script.damage(content);
    }
    content.extend(CRC.checksum(content).to_le_bytes());
}

fn split_rows(record: &[u8]) -> Vec<Vec<u8>> {
    let mut rest = &record[1..record.len() - 4];
    let rows = std::iter::from_fn(|| {
        let words = u16::from_le_bytes([*rest.get(2)?, rest[3]]);
        rest.split_off(..4 + 4 * usize::from(words)).map(Vec::from)
    });
    rows.collect()
}

struct Prepared {
    fresh: Weigher,
    /// All but the set-up.
    others: Disk,
    setup_key: Key,
    setup_rows: Vec<Vec<u8>>,
    bench: Bench,
    canopen: (Canopen, Disk),
    profinet: (Profinet, Disk),
}

fn saved_by<E: Engine>(engine: E, bench: &Bench, frame: &str) -> (E, Disk) {
    let mut host = Host::new(engine.clone(), bench.clone());
    host.send(bytes(frame), &mut |_| ());
    (engine, Disk::of(host.engine.storage().unwrap()))
}

fn weigh(weigher: &mut Weigher, from: Instant) {
    let cells = weigher.setting(Setting::CELLS).unwrap();
    for sample in 1..6 {
        let at = from + Duration::from_millis(40 * sample);
        weigher.sample(&Sample::new(at, (0..cells).map(|_| 2500 * COUNTS_PER_DIGIT / cells)));
    }
    bench::check(weigher);
}

impl Prepared {
    fn new() -> Self {
        let changes = [(Setting::ALIBI, 1), (Setting::KEEP, 2), (Setting::BATCH_PROGRAM, 1)];
        let (bench, mut others) = (Bench::new(&STANDARD, &changes), Disk::default());
        let mut used = bench.device.scale().clone();
        for command in [
            Command::Batch(Order::SetStep { formula: 1, position: 1, step: Step::new(1, 1000) }),
            Command::Batch(Order::SetStock(1, "5 kg".parse().unwrap())),
            Command::Weigh,
            Command::ClearTotals,
            Command::Tare,
            Command::Save,
            Command::Unseal { operator: 1, code: 1 },
            Command::Seal,
        ] {
            used.command(command).ok();
            while storage::serve(&mut used, &mut others, &mut [0; MAX_RECORD]) {}
        }
        let is_setup = |it: &(Key, _)| matches!(it.0, Key::Record { name: "setup", .. });
        let (setup_key, setup) = others.0.remove(others.0.iter().position(is_setup).unwrap());
        assert_eq!(others.0.len(), 5, "every kind of record, and an entry");
        let name = "020000000002 020000000001 8892 FEFD 0400 00000007 0000 0000
            0202 0006 0001 73696C6F 0102 000E 0001 C0000202 FFFFFF00 00000000";
        Self {
            fresh: Weigher::new(bench::settings(&STANDARD, &changes)).with_seal_code(1),
            others,
            setup_key,
            setup_rows: split_rows(&setup),
            canopen: saved_by(
                Canopen::new(&bench.device, Link::CANOPEN).unwrap(),
                &bench,
                "0605 23 1010 01 73617665",
            ),
            profinet: saved_by(Profinet::new(&bench.device, Link::CYCLIC).unwrap(), &bench, name),
            bench,
        }
    }

    /// Rows may be missing, and with few of them most of the damage is not to zeros.
    fn setup(&self, script: &mut Script<'_>) -> Vec<u8> {
        let mut record = vec![1];
        for _ in 0..=script.below(6) {
            record.extend(script.pick(&self.setup_rows));
        }
        if script.below(2) == 0 {
            let is_point = |row: &&Vec<u8>| matches!(row[..2], [60 | 70, 0]);
            self.setup_rows.iter().filter(is_point).for_each(|row| record.extend_from_slice(row));
        }
        damage(&mut record, script);
        record
    }

    fn start(&self, mut disk: Disk, script: &mut Script<'_>) -> bool {
        let mut weigher = self.fresh.clone();
        let is_open = weigher.open(&mut disk, &mut [0; MAX_RECORD]).is_ok();
        weigh(&mut weigher, Instant::ZERO);
        assert_eq!(weigher.reading().status().contains(Status::STORAGE_FAULT), !is_open);
        let commands = [
            Command::Weigh,
            Command::Batch(Order::Start),
            Command::Batch(Order::Resume),
            Command::Batch(Order::AddStock(1, weigher.reading().weight(100))),
            Command::Unseal { operator: 1, code: 1 },
            Command::Seal,
            Command::ClearTotals,
            Command::Recall(1),
        ];
        weigher.command(*script.pick(&commands)).ok();
        finish_job(&mut weigher, true);
        weigh(&mut weigher, Instant::from_millis(200));
        is_open
    }

    fn restore(&self, backup: &[u8]) -> bool {
        let before = self.bench.device.scale();
        let mut weigher = before.clone();
        let is_taken = weigher.restore(backup).is_ok();
        assert!(is_taken || weigher.settings() == before.settings(), "a refused backup has acted");
        weigh(&mut weigher, self.bench.now);
        is_taken
    }

    fn boot<E: Engine>(
        &self,
        (engine, disk): &(E, Disk),
        frames: &[&[u8]],
        script: &mut Script<'_>,
    ) -> bool {
        let mut host = Host { engine: engine.clone(), bench: self.bench.clone() };
        let opened =
            host.engine.storage().unwrap().open(&mut disk.damaged(script), &mut [0; MAX_RECORD]);
        frames.iter().for_each(|frame| host.receive(frame, &mut |_| ()));
        host.wait(Duration::from_millis(200), &mut |_| ());
        opened.is_ok()
    }

    fn run(&self, script: &mut Script<'_>) -> bool {
        match script.below(8) {
            0 | 1 => self.start(self.others.damaged(script), script),
            2 | 3 => self.start(Disk(vec![(self.setup_key, self.setup(script))]), script),
            4 => self.restore(&self.setup(script)),
            5 => self.boot(
                &self.canopen,
                &[&[0, 0, 1, 0], &[0, 0x80], &[2, 5, 7, 0, 1, 0, 0, 0, 0, 0]],
                script,
            ),
            6 => self.boot(&self.profinet, &[&[0]], script),
            _ => backup_file(script),
        }
    }
}

fn backup_file(script: &mut Script<'_>) -> bool {
    let mut text = b"tarebus backup 1\nsetup\n01ab\ncanopen-can0\n011bdf05a5\nend\n".to_vec();
    script.damage(&mut text);
    let Ok(backup) = String::from_utf8_lossy(&text).parse::<Backup>() else { return false };
    assert_eq!(backup.to_string().parse::<Backup>().ok(), Some(backup));
    true
}

pub(crate) fn target() -> Target {
    let prepared = Prepared::new();
    Box::new(move |input| prepared.run(&mut Script(input)))
}

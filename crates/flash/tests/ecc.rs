//! Flash with error correction, on which reading a torn word is an error.

use std::collections::HashSet;

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use tarebus_base::storage::{ENTRY, Failure, Key, Medium, Writer, entry_number};
use tarebus_flash::FlashStore;

const WORD: usize = 8;
const PAGE: usize = 256;
const RECORDS: u32 = 1536;
const SIZE: u32 = RECORDS + 768;

#[derive(Clone)]
struct Chip {
    memory: Vec<u8>,
    /// The offsets of the words that cannot be read.
    torn: HashSet<usize>,
    /// How many more words it writes, or pages it erases, before the power fails.
    left: usize,
    is_cut: bool,
}

impl Chip {
    /// Works on `length` bytes, or tears them.
    fn work(&mut self, offset: usize, length: usize) -> Result<&mut [u8], NorFlashErrorKind> {
        let words = (offset..offset + length).step_by(WORD);
        if self.left == 0 && !std::mem::replace(&mut self.is_cut, true) {
            self.torn.extend(words.clone());
        }
        self.left = self.left.checked_sub(1).ok_or(NorFlashErrorKind::Other)?;
        words.for_each(|word| _ = self.torn.remove(&word));
        Ok(&mut self.memory[offset..offset + length])
    }
}

impl ErrorType for Chip {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Chip {
    const READ_SIZE: usize = WORD;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        let range = offset as usize..offset as usize + bytes.len();
        if self.is_cut || range.clone().any(|at| self.torn.contains(&at)) {
            return Err(NorFlashErrorKind::Other);
        }
        bytes.copy_from_slice(&self.memory[range]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.memory.len()
    }
}

impl NorFlash for Chip {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        let mut pages = (from as usize..to as usize).step_by(PAGE);
        pages.try_for_each(|page| self.work(page, PAGE).map(|bytes| bytes.fill(0xFF)))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        for (word, at) in bytes.chunks(WORD).zip((offset as usize..).step_by(WORD)) {
            let is_blank = self.memory[at..at + WORD] == [0xFF; WORD] && !self.torn.contains(&at);
            assert!(is_blank, "the word at {at} is written twice");
            self.work(at, WORD)?.copy_from_slice(word);
        }
        Ok(())
    }
}

fn power_up(chip: &Chip, left: usize) -> FlashStore<Chip> {
    let chip = Chip { left, is_cut: false, ..chip.clone() };
    FlashStore::new(chip, 0..RECORDS).unwrap().with_log(RECORDS..SIZE).unwrap()
}

fn blank() -> Chip {
    Chip { memory: vec![0xFF; SIZE as usize], torn: HashSet::new(), left: 0, is_cut: false }
}

fn get(chip: &Chip, key: Key) -> Result<Option<Vec<u8>>, Failure> {
    power_up(chip, 0).read(key, &mut [0; 256]).map(|record| record.map(<[u8]>::to_vec))
}

/// The chip after a write, and whether that was acknowledged.
fn write(chip: &Chip, left: usize, key: Key, record: &[u8]) -> (Chip, bool) {
    let mut store = power_up(chip, left);
    let is_done = store.write(key, record).is_ok();
    (store.flash_mut().clone(), is_done)
}

#[test]
fn a_cut_at_any_word_leaves_the_old_record_or_the_new_and_a_store_that_works() {
    let key = |number| Key::Record { number, name: "test" };
    let all = |chip: &Chip| [0, 1, 2].map(|number| get(chip, key(number)).unwrap());
    let (mut chip, mut cuts) = (blank(), 0);
    for n in 0..105 {
        let (written, record) = (key(n % 3), vec![n; 1 + usize::from(n) * 13 % 70]);
        let (old, mut new) = (all(&chip), all(&chip));
        new[usize::from(n % 3)] = Some(record.clone());
        let mut recovered = Vec::new();
        while let (after, false) = write(&chip, recovered.len(), written, &record) {
            assert!([&old, &new].contains(&&all(&after)), "write {n}, word {}", recovered.len());
            let (again, is_done) = write(&after, usize::MAX, written, &record);
            assert!(is_done && all(&again) == new, "write {n}, word {}", recovered.len());
            recovered.push(again);
        }
        cuts += recovered.len();
        // Torn words stay behind for the later writes.
        chip = recovered.swap_remove(usize::from(n) * 7 % recovered.len());
    }
    assert!(cuts > 700, "{cuts}");
}

#[test]
fn a_torn_entry_reads_as_a_damaged_one_and_the_log_goes_on() {
    let entry = |number: u32| {
        let mut entry = [0; ENTRY];
        let mut writer = Writer::new(&mut entry, 1);
        writer.put(&[&number.to_le_bytes()[..], &[0; 23]].concat());
        writer.finish();
        entry
    };
    let found = |chip: &Chip, number| entry_number(&get(chip, Key::Entry(number)).unwrap()?);
    let mut chip = blank();
    for number in 1..60 {
        for left in 0.. {
            let (after, is_done) = write(&chip, left, Key::Entry(number), &entry(number));
            if is_done {
                chip = after;
                break;
            }
            assert_ne!(found(&after, number), Some(number));
            let (after, _) = write(&after, usize::MAX, Key::Entry(number + 1), &entry(number + 1));
            let mut kept = (number.saturating_sub(14).max(1)..number).chain([number + 1]);
            assert!(kept.all(|it| found(&after, it) == Some(it)), "entry {number}, word {left}");
        }
    }
}

#[test]
fn a_chip_that_cannot_be_read_at_all_has_failed_and_is_not_taken_for_torn() {
    let mut store = power_up(&blank(), 0);
    store.flash_mut().is_cut = true;
    for key in [Key::Record { number: 1, name: "test" }, Key::Entry(1)] {
        assert_eq!(store.read(key, &mut [0; ENTRY]), Err(Failure::Medium));
    }
}

//! What a device retains over a power cut: its name, its address, and I&M 1 to 3.

use tarebus_base::storage::{
    self, Failure, Job, Key, Medium, Outcome, Persistent, Saves, Unreadable,
};
use tarebus_support::{Reader, Writer};

use crate::{Address, IoDevice, StationName};

const KEY: Key = Key::Record { number: 131, name: "profinet" };
/// The stored format: the [`Memory::tags`], the address, the mask and the router, and then, if a
/// name is stored, its length and its letters.
const FORMAT: u8 = 1;

/// The bytes of I&M 1, 2 and 3, one after the other.
pub(crate) const TAGS: usize = 54 + 16 + 54;
pub(crate) const BLANK: [u8; TAGS] = [b' '; TAGS];

#[derive(Clone, Debug)]
pub(crate) struct Memory {
    pub(crate) name: Option<StationName>,
    pub(crate) address: Address,
    pub(crate) tags: [u8; TAGS],
    pub(crate) saves: Saves,
}

impl Memory {
    pub(crate) fn new() -> Self {
        Self { name: None, address: Address::NONE, tags: BLANK, saves: Saves::default() }
    }

    fn decode(mut content: Reader<'_>) -> Option<Self> {
        let (tags, address) = (content.array()?, Address::parse(&mut content)?);
        let name = match content.u8() {
            Some(length) => Some(StationName::from_bytes(content.take(length)?)?),
            None => None,
        };
        content.is_empty().then(|| Self { name, address, tags, saves: Saves::default() })
    }

    fn encode(&self, buffer: &mut [u8]) -> usize {
        let mut address = [0; 12];
        self.address.put(&mut Writer::big(&mut address));
        let mut record = storage::Writer::new(buffer, FORMAT);
        record.put(&self.tags);
        record.put(&address);
        if let Some(name) = self.name.as_ref().map(StationName::as_str) {
            record.put(&[name.len() as u8]);
            record.put(name.as_bytes());
        }
        record.finish()
    }
}

impl Persistent for IoDevice {
    fn open(&mut self, backend: &mut dyn Medium, buffer: &mut [u8]) -> Result<(), Unreadable> {
        let decode = |record| {
            Memory::decode(Reader::big(storage::decode(record, FORMAT)?)).ok_or(Failure::Damaged)
        };
        let stored = backend.read(KEY, buffer).and_then(|record| record.map(decode).transpose());
        let node = &mut self.node;
        if let Some(memory) = stored.map_err(|cause| Unreadable { key: KEY, cause })? {
            node.name = memory.name.clone().unwrap_or_else(|| node.config.name.clone());
            node.wanted = Some(memory.address).filter(|&address| address != Address::NONE);
            node.memory = memory;
        }
        node.memory.saves.open();
        Ok(())
    }

    fn take_job(&mut self, buffer: &mut [u8]) -> Option<Job> {
        let memory = &mut self.node.memory;
        memory.saves.take().then(|| Job::Write(KEY, memory.encode(buffer)))
    }

    fn finish_job(&mut self, outcome: Outcome<'_>) {
        self.node.memory.saves.written(outcome.is_ok());
    }
}

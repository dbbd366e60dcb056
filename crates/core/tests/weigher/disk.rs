//! A medium that never tears, and a bench that can be restarted from one.

use std::{collections::HashMap, task::Poll};

use tarebus_base::storage::{self, Failure, Key, MAX_RECORD, Medium, Persistent};

use super::*;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Disk {
    pub(crate) held: HashMap<Key, Vec<u8>>,
    pub(crate) is_full: bool,
    pub(crate) mishap: Option<Mishap>,
}

/// When a write reaches the disk, and is reported to have failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mishap {
    Once,
    Always,
    /// Once, and the disk is full from then on.
    ThenFull,
}

impl Disk {
    pub(crate) fn record(&mut self, wanted: &str) -> &mut Vec<u8> {
        let is_wanted = |key: &Key| matches!(key, Key::Record { name, .. } if *name == wanted);
        self.held.iter_mut().find(|(key, _)| is_wanted(key)).unwrap().1
    }
}

impl Medium for Disk {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        Ok(self.held.get(&key).map(|record| {
            buffer[..record.len()].copy_from_slice(record);
            &buffer[..record.len()]
        }))
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        if self.is_full {
            return Err(Failure::Medium);
        }
        self.held.insert(key, record.to_vec());
        let Some(mishap) = self.mishap else { return Ok(()) };
        self.is_full = mishap == Mishap::ThenFull;
        self.mishap.take_if(|it| *it != Mishap::Always);
        Err(Failure::Medium)
    }
}

pub(crate) fn serve_all(scale: &mut Weigher, medium: &mut dyn Medium) {
    while storage::serve(scale, medium, &mut [0; Weigher::LONGEST_RECORD]) {}
}

/// Follows a request to its end. It must not be answered before the medium has been used.
pub(crate) fn finish(
    scale: &mut Weigher,
    medium: &mut dyn Medium,
    progress: Progress,
) -> Result<(), Refusal> {
    let Progress::Pending(ticket) = progress else { return Ok(()) };
    assert_eq!(scale.outcome(ticket), Poll::Pending);
    serve_all(scale, medium);
    let Poll::Ready(outcome) = scale.outcome(ticket) else { panic!("written, but not done") };
    outcome
}

impl Bench {
    /// Settled and empty, with a blank disk.
    pub(crate) fn with_storage(changes: &[(Setting, i32)]) -> Self {
        let mut bench = Self::of(settings(changes));
        bench.restart().hold(0);
        bench
    }

    /// Loses all but the disk.
    pub(crate) fn restart(&mut self) -> &mut Self {
        self.scale = self.as_built.clone();
        self.opened = self.scale.open(&mut self.disk, &mut [0; MAX_RECORD]).map_err(|it| it.cause);
        self
    }
}

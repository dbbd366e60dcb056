//! Storage that takes its time, and sometimes fails.

use std::collections::HashMap;

use tarebus::{
    Duration, Instant,
    storage::{Failure, Job, Key, MAX_RECORD, Medium, Persistent},
};

/// A write that is to take back a failed one is tried again by then.
const RETRIED_WITHIN: Duration = Duration::from_millis(1100);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Health {
    Good,
    /// A job takes longer than a master waits for its reply.
    Slow,
    /// Nothing is written.
    Full,
    /// A write is reported as failed, and is there all the same.
    Unsure,
}

#[derive(Debug, Default)]
pub(crate) struct Files(HashMap<Key, Vec<u8>>);

impl Medium for Files {
    fn read<'a>(&mut self, key: Key, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        Ok(self.0.get(&key).map(|record| {
            buffer[..record.len()].copy_from_slice(record);
            &buffer[..record.len()]
        }))
    }

    fn write(&mut self, key: Key, record: &[u8]) -> Result<(), Failure> {
        self.0.insert(key, record.into());
        Ok(())
    }
}

#[derive(Debug)]
pub(crate) struct Disk {
    pub(crate) health: Health,
    pub(crate) files: Files,
    buffer: Vec<u8>,
    /// The job under way, and when it ends.
    job: Option<(Job, Instant)>,
    /// When a job was last under way.
    pub(crate) busy_at: Instant,
    /// When the disk last failed.
    pub(crate) failed_at: Option<Instant>,
    /// When it last took no writes.
    full_at: Option<Instant>,
    /// Whether a write that was reported as failed is there, and the device has not yet had a disk
    /// that takes writes for long enough to take it back.
    pub(crate) is_torn: bool,
}

impl Disk {
    pub(crate) fn new() -> Self {
        Self {
            health: Health::Good,
            files: Files::default(),
            buffer: vec![0; MAX_RECORD],
            job: None,
            busy_at: Instant::ZERO,
            failed_at: None,
            full_at: None,
            is_torn: false,
        }
    }

    pub(crate) fn open(&mut self, owner: &mut dyn Persistent) {
        owner.open(&mut self.files, &mut self.buffer).expect("what was stored is to open");
    }

    /// Ends the job under way if its time has come, and starts the next.
    pub(crate) fn serve(&mut self, now: Instant, owner: &mut dyn Persistent) {
        if matches!(self.health, Health::Full | Health::Unsure) {
            self.failed_at = Some(now);
        }
        if self.health == Health::Full {
            self.full_at = Some(now);
        }
        if let Some((job, _)) = self.job.take_if(|(_, ends_at)| now >= *ends_at) {
            owner.finish_job(match (job, self.health) {
                (Job::Write(..), Health::Full) => Err(Failure::Medium),
                (Job::Write(..), Health::Unsure) => {
                    self.is_torn = true;
                    job.run(&mut self.files, &mut self.buffer).and(Err(Failure::Medium))
                }
                _ => job.run(&mut self.files, &mut self.buffer),
            });
        }
        if self.job.is_none() {
            let takes = Duration::from_millis(if self.health == Health::Slow { 450 } else { 10 });
            self.job = owner.take_job(&mut self.buffer).map(|job| (job, now + takes));
        }
        if self.job.is_some() {
            self.busy_at = now;
        } else if self.full_at.is_none_or(|at| now > at + RETRIED_WITHIN) {
            self.is_torn = false;
        }
    }

    /// The job under way is either finished or lost, and nobody hears which.
    pub(crate) fn cut_power(&mut self, finishes: bool) {
        if let Some((job, _)) = self.job.take().filter(|_| finishes && self.health != Health::Full)
        {
            job.run(&mut self.files, &mut self.buffer).ok();
        }
    }
}

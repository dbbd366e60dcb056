//! What every device needs, whatever its buses: its lock, its clock, its threads and its storage.

pub(crate) mod alarm;
pub(crate) mod commands;
pub(crate) mod handle;
pub(crate) mod monitor;
pub(crate) mod runner;
pub(crate) mod running;
pub(crate) mod sessions;
pub(crate) mod storage;
pub(crate) mod threads;
pub(crate) mod timer;

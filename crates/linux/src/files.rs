//! What is on the disk: the state folder, backups, exported tables and recordings of raw samples.

pub(crate) mod backup;
pub(crate) mod export;
pub(crate) mod recorder;
pub(crate) mod recording;
pub(crate) mod state;

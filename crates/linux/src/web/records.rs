//! What is stored, and the files to download.

use std::io;

use axum::{
    Json,
    extract::{Path, State},
    response::Response,
};
use serde::Deserialize;
use serde_json::{Value, json};
use tarebus_base::storage::MAX_RECORD;
use tarebus_core::{Records, Refusal};

use super::{
    Site,
    routes::{Body, Problem, Reply, Shared},
};
use crate::{Backup, StateDir, Table, files::export, runtime::commands::complete};

impl Site {
    fn stored(&self) -> Reply<StateDir> {
        self.state_dir
            .clone()
            .ok_or_else(|| Problem::missing("this scale has no storage, and so no records"))
    }
}

pub(super) async fn file(State(site): Shared, Path(name): Path<String>) -> Reply<Response> {
    let found = site.page.files.iter().find(|(known, _)| *known == name);
    let make = found.ok_or_else(|| Problem::missing("there is no such file"))?.1.clone();
    site.public_files.download(&name, move || make().map_err(Problem::failed)).await
}

pub(super) async fn export(State(site): Shared, Path(name): Path<String>) -> Reply<Response> {
    let found = Table::ALL.iter().find(|(known, _)| *known == name);
    let (&(_, table), dir) =
        (found.ok_or_else(|| Problem::missing("there is no such table"))?, site.stored()?);
    let make = move || {
        let mut csv = Vec::new();
        match dir.export(table, &mut csv) {
            // The rows that cannot be read say so themselves.
            Err(error) if error.kind() != io::ErrorKind::InvalidData => Err(Problem::failed(error)),
            _ => Ok(csv),
        }
    };
    site.records.download(&format!("{name}.csv"), make).await
}

/// Reads from the disk, because a recall command would replace the record that a master has recalled.
pub(super) async fn alibi(State(site): Shared, Path(id): Path<String>) -> Reply {
    let (id, mut dir) = (
        id.parse::<u32>().map_err(|_| Problem::invalid("an id is a whole number"))?,
        site.stored()?,
    );
    let found = site.records.run(move || {
        let records = export::open(&mut dir, Records::open).map_err(Problem::failed)?;
        let found = records.read_alibi(&mut dir).find(|&(known, _)| known == id);
        Ok(found.ok_or_else(|| Problem::missing(Refusal::NotFound))?.1?)
    });
    let weighing = found.await?.value;
    let flags =
        weighing.flags().iter_names().map(|(name, _)| name.to_lowercase().replace('_', "-"));
    Ok(Json(json!({
        "id": id,
        "time": export::utc(weighing.time()),
        "gross": weighing.gross().value().to_string(),
        "tare": weighing.tare().value().to_string(),
        "net": weighing.net().value().to_string(),
        "unit": weighing.net().unit().to_string(),
        "flags": Vec::from_iter(flags),
    })))
}

pub(super) async fn audit(State(site): Shared) -> Json<Value> {
    let (trail, last_id) = site.with(|instrument, _| {
        (
            instrument.scale().audit_trail().to_vec(),
            instrument.scale().records().and_then(Records::last_id),
        )
    });
    let entries = trail.iter().map(|entry| {
        json!({
            "number": entry.number,
            "time": export::utc(entry.time),
            "event": entry.event.to_string(),
            "operator": entry.operator,
            "checksum": format!("0x{:08X}", entry.checksum),
        })
    });
    Json(json!({ "entries": Vec::from_iter(entries), "last_alibi_id": last_id }))
}

pub(super) async fn backup(State(site): Shared) -> Reply<Response> {
    let backup = site.with(|it, _| it.scale().backup(&mut [0; MAX_RECORD]).map(Backup::new))?;
    let dir = site.state_dir.clone();
    let make = move || {
        let backup = dir.iter().try_fold(backup, Backup::with_nodes);
        Ok(backup.map_err(Problem::failed)?.to_string().into())
    };
    site.records.download("backup.txt", make).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Upload {
    backup: String,
}

pub(super) async fn restore(State(site): Shared, Body(upload): Body<Upload>) -> Reply {
    let backup: Backup = upload.backup.parse().map_err(Problem::invalid)?;
    complete(&*site, |scale| scale.restore(backup.setup())).await?;
    // A running CANopen node would overwrite restored parameters with its own.
    Ok(Json(json!({ "nodes_left_out": backup.has_nodes() })))
}

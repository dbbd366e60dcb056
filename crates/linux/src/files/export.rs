//! Stored records as CSV.

use std::{
    fmt::Display,
    io::{self, Write},
};

use tarebus_base::storage::{MAX_RECORD, Medium, Unreadable};
use tarebus_core::{
    AuditEntry, Records, Refusal, Weighing, WeighingFlags,
    batching::{Batching, FORMULAS, PRODUCTS},
};

use crate::StateDir;

/// What can be [exported](StateDir::export).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    /// Every weighing in the alibi memory, the oldest first.
    Alibi,
    /// The audit trail of the seal.
    Audit,
    /// The number and the sum of the weighings.
    Totals,
    /// What has been fed of each product, and its stock.
    Consumption,
    /// What has been fed for each recipe. The CSV calls a recipe `formula`.
    #[doc(alias = "recipe")]
    Production,
}

impl Table {
    /// Each with its name.
    pub const ALL: &[(&str, Self)] = &[
        ("alibi", Self::Alibi),
        ("audit", Self::Audit),
        ("totals", Self::Totals),
        ("consumption", Self::Consumption),
        ("production", Self::Production),
    ];
}

impl StateDir {
    /// Writes a table as CSV. The scale may be running. An alibi id that cannot be read gets a row
    /// that says why, and makes this fail at its end, with [`io::ErrorKind::InvalidData`].
    pub fn export(&self, table: Table, out: &mut impl Write) -> io::Result<()> {
        export(table, &mut self.clone(), out)
    }
}

fn export(table: Table, dir: &mut StateDir, out: &mut impl Write) -> io::Result<()> {
    match table {
        Table::Alibi => alibi(dir, out)?,
        Table::Audit => {
            let trail = open(dir, AuditEntry::read)?;
            writeln!(out, "number,time,event,operator,checksum")?;
            for AuditEntry { number, time, event, operator, checksum, .. } in trail {
                writeln!(out, "{number},{},{event},{operator},0x{checksum:08X}", utc(time))?;
            }
        }
        Table::Totals => {
            let totals = open(dir, Records::open)?.totals();
            let (net, unit) = totals.net().map(|net| (net.value(), net.unit())).unzip();
            let (count, since) = (totals.count(), utc(totals.since()));
            writeln!(
                out,
                "weighings,net,unit,since\n{count},{},{},{since}",
                cell(net),
                cell(unit)
            )?;
        }
        Table::Consumption => {
            let book = open(dir, Batching::open)?;
            writeln!(out, "product,consumed,stock,unit,since")?;
            for product in 1..=PRODUCTS as u8 {
                let (fed, stock) = (book.consumption(product), book.stock(product).value());
                let (unit, since) = (fed.unit(), utc(book.consumption_since()));
                if fed.value().digits() != 0 || stock.digits() != 0 {
                    writeln!(out, "{product},{},{stock},{unit},{since}", fed.value())?;
                }
            }
        }
        Table::Production => {
            let book = open(dir, Batching::open)?;
            writeln!(out, "formula,cycles,produced,unit,since")?;
            for recipe in 1..=FORMULAS as u8 {
                let ((fed, cycles), since) =
                    (book.production(recipe), utc(book.production_since()));
                if fed.value().digits() != 0 || cycles != 0 {
                    writeln!(out, "{recipe},{cycles},{},{},{since}", fed.value(), fed.unit())?;
                }
            }
        }
    }
    out.flush()
}

/// A running scale may write between two of our reads, which then disagree. So it is tried again.
pub(crate) fn open<T>(
    dir: &mut StateDir,
    mut read: impl FnMut(&mut dyn Medium, &mut [u8]) -> Result<T, Unreadable>,
) -> io::Result<T> {
    let mut attempt = || read(dir, &mut [0; MAX_RECORD]);
    let result = (0..10).fold(attempt(), |result, _| result.or_else(|_| attempt()));
    result.map_err(|why| io::Error::other(dir.explain(why)))
}

fn alibi(dir: &mut StateDir, out: &mut impl Write) -> io::Result<()> {
    let entries: Vec<(u32, Result<Weighing, Refusal>)> =
        open(dir, Records::open)?.read_alibi(dir).collect();
    writeln!(out, "id,time,gross,tare,net,unit,range,product,preset_tare,sealed,emulated,error")?;
    for (id, entry) in entries.iter().rev() {
        let weighing = match entry {
            Ok(weighing) => weighing,
            Err(why) => {
                writeln!(out, "{id},,,,,,,,,,,\"{why}\"")?;
                continue;
            }
        };
        let [gross, tare, net] =
            [weighing.gross(), weighing.tare(), weighing.net()].map(|weight| weight.value());
        let [preset, sealed, emulated] =
            [WeighingFlags::PRESET_TARE, WeighingFlags::SEALED, WeighingFlags::EMULATED]
                .map(|flag| u8::from(weighing.flags().contains(flag)));
        let (time, unit, range) = (utc(weighing.time()), weighing.net().unit(), weighing.range());
        let product = cell(weighing.product());
        writeln!(
            out,
            "{id},{time},{gross},{tare},{net},{unit},{range},{product},{preset},{sealed},{emulated},"
        )?;
    }
    out.flush()?;
    let bad = entries.iter().filter(|(_, entry)| entry.is_err()).count();
    let cause =
        format!("{bad} of {} weighings could not be read: see the last column", entries.len());
    if bad == 0 { Ok(()) } else { Err(io::Error::new(io::ErrorKind::InvalidData, cause)) }
}

fn cell(value: Option<impl Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn utc(seconds: Option<u32>) -> String {
    let time = seconds.and_then(|it| time::UtcDateTime::from_unix_timestamp(it.into()).ok());
    cell(time.map(|time| {
        format!("{}T{:02}:{:02}:{:02}Z", time.date(), time.hour(), time.minute(), time.second())
    }))
}

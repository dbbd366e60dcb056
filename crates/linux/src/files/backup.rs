//! The backup file: a heading with the version, then each record's name and its bytes in hex, then
//! `end`. It is text, so that it survives being mailed or pasted.

use std::{collections::BTreeMap, fmt, fs, str::FromStr};

use tarebus_base::storage::{self, Failure, Key, MAX_RECORD, Medium, Unreadable};

use crate::{Error, ErrorKind, StateDir};

const VERSION: &str = "1";
const NODE: Key = Key::Record { number: 128, name: "canopen" };
const NODE_FORMAT: u8 = 1;

/// A scale's set-up, and the parameters of its CANopen nodes. It shows as a backup file, and is
/// parsed from one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Backup {
    setup: Vec<u8>,
    /// By the name of each one's bus.
    nodes: BTreeMap<String, Vec<u8>>,
}

/// The bus that a node's record is named after. It becomes part of a file's name.
fn node_name(name: &str) -> Option<&str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
    name.strip_prefix("canopen-").filter(|bus| bus.chars().all(is_plain))
}

fn check_node(record: &[u8]) -> Result<Vec<u8>, Failure> {
    storage::decode(record, NODE_FORMAT).map(|_| record.into())
}

fn unusable(kind: ErrorKind, cause: String) -> Error {
    Error::new(kind, "not a usable backup", cause)
}

impl Backup {
    /// Of a set-up as [`Scale::backup`](tarebus_core::Scale::backup) gives it.
    pub fn new(setup: &[u8]) -> Self {
        Self { setup: setup.into(), nodes: BTreeMap::new() }
    }

    /// Adds the parameters of the nodes that are saved in `dir`.
    pub fn with_nodes(mut self, dir: &StateDir) -> Result<Self, Error> {
        let error = |cause| Error::io("cannot read the state folder", cause);
        for entry in fs::read_dir(dir.path()).map_err(error)? {
            if let Some(bus) = entry.map_err(error)?.file_name().to_str().and_then(node_name) {
                let (mut dir, buffer) = (dir.with_suffix(format!("-{bus}")), &mut [0; MAX_RECORD]);
                let record = dir.read(NODE, buffer).and_then(|it| it.map(check_node).transpose());
                let record =
                    record.map_err(|cause| dir.explain(Unreadable { key: NODE, cause }))?;
                self.nodes.extend(record.map(|record| (bus.to_owned(), record)));
            }
        }
        Ok(self)
    }

    /// What [`Scale::restore`](tarebus_core::Scale::restore) takes.
    pub fn setup(&self) -> &[u8] {
        &self.setup
    }

    /// Saves the nodes' parameters in `dir`, for their next start.
    pub fn restore_nodes(&self, dir: &StateDir) -> Result<(), Error> {
        self.nodes.iter().try_for_each(|(bus, record)| {
            let written = dir.with_suffix(format!("-{bus}")).write(NODE, record);
            written.map_err(|cause| {
                Error::new(
                    ErrorKind::of_storage(cause),
                    format!("cannot restore canopen-{bus}"),
                    cause,
                )
            })
        })
    }

    /// Whether it has any nodes' parameters.
    pub fn has_nodes(&self) -> bool {
        !self.nodes.is_empty()
    }

    /// Parses the words between the heading and `end`.
    fn parse_records(words: &[&str]) -> Result<Self, Error> {
        let damaged = |cause: String| unusable(ErrorKind::Damaged, cause);
        let is_hex = |word: &&str| word.bytes().all(|byte| byte.is_ascii_hexdigit());
        let (mut setup, mut nodes) = (None, BTreeMap::new());
        for record in words.chunk_by(|_, next| is_hex(next)) {
            let (name, hex) = (record[0], record[1..].concat());
            let shown: String = name.chars().take(70).collect();
            if name != "setup" && node_name(name).is_none() {
                return Err(damaged(format!("{shown:?} is neither a record's name nor hex")));
            }
            let bytes = (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok());
            let bytes = bytes.collect::<Option<Vec<_>>>();
            let bytes =
                bytes.ok_or_else(|| damaged(format!("{shown} has an odd number of digits")))?;
            let earlier = match node_name(name) {
                Some(bus) => nodes.insert(
                    bus.into(),
                    check_node(&bytes).map_err(|why| {
                        unusable(ErrorKind::of_storage(why), format!("{shown}: {why}"))
                    })?,
                ),
                None => setup.replace(bytes),
            };
            if earlier.is_some() {
                return Err(damaged(format!("it has {shown} twice")));
            }
        }
        Ok(Self { setup: setup.ok_or_else(|| damaged("it has no set-up".into()))?, nodes })
    }
}

impl fmt::Display for Backup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "tarebus backup {VERSION}")?;
        let nodes = self.nodes.iter().map(|(bus, record)| (format!("canopen-{bus}"), record));
        for (name, record) in [("setup".into(), &self.setup)].into_iter().chain(nodes) {
            writeln!(f, "{name}")?;
            for line in record.chunks(32) {
                line.iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
                writeln!(f)?;
            }
        }
        writeln!(f, "end")
    }
}

impl FromStr for Backup {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let words: Vec<_> = text.trim_start_matches('\u{FEFF}').split_whitespace().collect();
        let (kind, cause) = match words[..] {
            ["tarebus", "backup", VERSION, ref records @ .., "end"] => {
                return Self::parse_records(records);
            }
            ["tarebus", "backup", VERSION, ..] => {
                (ErrorKind::Damaged, "its last word is not `end`: it is cut short")
            }
            ["tarebus", "backup", _, ..] => {
                (ErrorKind::NewerFormat, "a newer release made it: use that release")
            }
            _ => (
                ErrorKind::Damaged,
                "it does not start with `tarebus backup`: name a file that this command has made",
            ),
        };
        Err(unusable(kind, cause.into()))
    }
}

//! What has been promised to users, a line for each promise, in the files of `kept/`.
//!
//! `TAREBUS_REGENERATE=1` adds new lines to a file, and never takes one out: a line that no longer
//! holds is a break.

use std::{collections::HashSet, fs, path::Path};

/// Panics unless the file `name` has exactly these lines.
pub fn keep(name: &str, lines: &[String]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("kept/{name}.txt"));
    let promised = fs::read_to_string(&path).unwrap_or_default();
    let may_add = std::env::var_os("TAREBUS_REGENERATE").is_some();
    match compare(&promised, lines, may_add) {
        Ok(text) if text == promised => {}
        Ok(text) => fs::write(path, text).unwrap(),
        Err(why) => panic!("tests/promises/kept/{name}.txt: {why}"),
    }
}

/// What the file is to hold.
fn compare(promised: &str, lines: &[String], may_add: bool) -> Result<String, String> {
    let (old, mut new) = (promised.lines().collect::<HashSet<_>>(), HashSet::new());
    let lines: Vec<_> = lines.iter().map(String::as_str).filter(|&line| new.insert(line)).collect();
    let broken: Vec<_> = promised.lines().filter(|line| !new.contains(line)).collect();
    let added: Vec<_> = lines.iter().copied().filter(|line| !old.contains(line)).collect();
    match (broken.join("\n- "), added.join("\n+ ")) {
        (broken, added) if !broken.is_empty() => {
            Err(format!("these promises are broken:\n- {broken}\nand these are new:\n+ {added}"))
        }
        (_, added) if added.is_empty() => Ok(promised.into()),
        _ if may_add => Ok(lines.join("\n") + "\n"),
        (_, added) => {
            Err(format!("to promise these for good, set TAREBUS_REGENERATE=1:\n+ {added}"))
        }
    }
}

#[test]
fn regenerating_adds_a_promise_and_never_drops_one() {
    let lines = ["a", "c"].map(String::from);
    assert_eq!(compare("c\na\n", &lines, false).unwrap(), "c\na\n");
    assert_eq!(compare("a\n", &lines, true).unwrap(), "a\nc\n");
    assert!(compare("a\n", &lines, false).unwrap_err().ends_with("+ c"));
    assert!(compare("a\nb\nc\n", &lines, true).unwrap_err().contains("broken:\n- b\n"));
}

//! Holds the crates' features and public items to what has been promised.
//!
//! It reads rustdoc's JSON, which is not stable. With a compiler whose format it does not know, it
//! exits with status 77.

use std::{collections::HashMap, fs, path::Path, process::Command};

use regex::Regex;
use serde_json::Value;

/// The version of rustdoc's JSON that is known to give the same lines: that of Rust 1.95 and 1.96.
const FORMAT: u64 = 57;

fn main() {
    let metadata =
        Command::new("cargo").args(["metadata", "--no-deps", "--format-version=1"]).output();
    let metadata: Value = serde_json::from_slice(&metadata.unwrap().stdout).unwrap();
    let target = Path::new(text(&metadata["target_directory"])).join("api");
    // What the engines share is hidden, and no part of the API.
    let is_library = |it: &&Value| {
        it["publish"].is_null() && it["default_run"].is_null() && it["name"] != "tarebus-support"
    };
    let libraries: Vec<_> = list(&metadata["packages"]).filter(is_library).collect();

    let documented = Command::new("cargo")
        .args(["doc", "-q", "--no-deps", "--all-features", "--target-dir"])
        .arg(&target)
        .args(libraries.iter().flat_map(|package| ["-p", text(&package["name"])]))
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTDOCFLAGS", "-Z unstable-options --output-format json")
        .status();
    assert!(documented.unwrap().success());

    for package in libraries {
        let name = text(&package["name"]);
        let file = target.join(format!("doc/{}.json", name.replace('-', "_")));
        tarebus_promises::keep(&format!("api/{name}"), &[features(package), items(&file)].concat());
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// Those that start with `_` are not for users.
fn features(package: &Value) -> Vec<String> {
    let all = package["features"].as_object().unwrap();
    let public = all.iter().filter(|(name, _)| !name.starts_with('_'));
    let lines = public.flat_map(|(name, brought)| {
        let brought =
            list(brought).map(text).filter(|it| all.contains_key(*it) && !it.starts_with('_'));
        [format!("feature {name}")]
            .into_iter()
            .chain(brought.map(move |it| format!("feature {name} brings {it}")))
    });
    lines.collect()
}

fn items(file: &Path) -> Vec<String> {
    let json: Value = serde_json::from_slice(&fs::read(file).unwrap()).unwrap();
    if json["format_version"] != FORMAT {
        std::process::exit(77);
    }
    let item = |id: u32| &json["index"][id.to_string()];
    let api =
        public_api::Builder::from_rustdoc_json(file).omit_blanket_impls(true).build().unwrap();

    // A type's private module may change, and so may the traits that only the compiler uses.
    let modules = Regex::new(r"\b(?:[a-z_0-9]+::)+([A-Z])").unwrap();
    let unstable =
        Regex::new(r"(Freeze|Unpin|UnwindSafe|StructuralPartialEq|PublicFlags) for ").unwrap();
    let short = |line: &str| {
        modules.replace_all(&line.replace("Errorcore", "Error: core"), "$1").into_owned()
    };
    let shown: HashMap<_, _> = api.items().map(|it| (it.id().0, short(&it.to_string()))).collect();

    let mut lines = Vec::new();
    for it in api.items() {
        let (line, inner) = (it.to_string(), &item(it.id().0)["inner"]);
        let parent = it.parent_id().map(|id| (&shown[&id.0], &item(id.0)["inner"]["impl"]));
        lines.extend(match parent {
            _ if unstable.is_match(&line) => None,
            _ if inner["impl"].is_object() && inner["impl"]["trait"].is_null() => None,
            Some((heading, block)) if block["trait"].is_object() => {
                let is_type = inner["assoc_type"].is_object() && !unstable.is_match(heading);
                is_type.then(|| format!("{heading} {{ {} }}", short(&line)))
            }
            Some((heading, block)) if block.is_object() && heading.contains(':') => {
                Some(format!("{heading} {{ {} }}", short(&line)))
            }
            Some((_, block)) if block.is_object() => Some(short(&line)),
            // Here the path is the one that users write.
            _ => Some(
                match line.split_at_checked(
                    line.find(['(', '<', '=']).or(line.find(": ")).unwrap_or(line.len()),
                ) {
                    Some((path, rest)) if !line.starts_with("impl") => {
                        format!("{path}{}", short(rest))
                    }
                    _ => short(&line),
                } + &closed(&json, &line, inner),
            ),
        });
    }
    lines
}

/// The members of a type or a trait that could get no further one without a break.
fn closed(json: &Value, line: &str, inner: &Value) -> String {
    let members = |ids: &Value, counts: fn(&Value) -> bool| {
        let all = list(ids).map(|id| &json["index"][id.to_string()]);
        let names = all.filter(|it| counts(&it["inner"])).map(|it| text(&it["name"]));
        format!(" {{ {} }}", names.collect::<Vec<_>>().join(", "))
    };
    let fields = &inner["struct"]["kind"]["plain"];
    match () {
        _ if line.contains("#[non_exhaustive]") => String::new(),
        _ if inner["enum"].is_object() => members(&inner["enum"]["variants"], |_| true),
        _ if fields["has_stripped_fields"] == false => members(&fields["fields"], |_| true),
        _ if inner["trait"].is_object() => {
            members(&inner["trait"]["items"], |it| it["function"]["has_body"] != true)
        }
        _ => String::new(),
    }
}

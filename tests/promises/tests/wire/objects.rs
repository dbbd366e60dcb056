//! The dictionary, and what a CANopen node adds to it.

use tarebus::{
    Link,
    canopen::{Eds, NodeId},
    dictionary::{Dictionary, entries, objects},
};

use crate::probe::{Probed, hex, in_each_state};

pub(crate) fn lines(instrument: &Probed) -> Vec<String> {
    let all: Vec<_> = objects(instrument).flat_map(|it| entries(instrument, it.index)).collect();
    let mut lines = Vec::new();
    for (at, entry) in &all {
        let (name, data_type, access) = (entry.name(), entry.data_type(), entry.access());
        let pdo = entry.direction().map(|it| format!(" {it:?}")).unwrap_or_default();
        let mut written = instrument.clone();
        let one = data_type.encode(1.into()).map(|it| it.to_vec()).unwrap_or_default();
        let outcome = written
            .write(Link::CANOPEN, *at, &one)
            .and_then(|_| written.finish_writes(Link::CANOPEN));
        let effect = match outcome {
            _ if !access.is_writable() => String::new(),
            Ok(_) => format!("; writing 1:{}", written.scale().heard),
            Err(abort) => format!("; writing 1: abort {:08X}", abort.code()),
        };
        lines.push(format!(
            "object {at} {data_type:?} {access:?}{pdo} {name:?}{}",
            effect.trim_end_matches("; writing 1:")
        ));
    }
    lines.extend(in_each_state(instrument, |it| {
        let read = |&(at, _)| {
            Some(format!("object {at} reads {}", hex(&it.read(Link::CANOPEN, at).ok()?)))
        };
        all.iter().filter_map(read).collect()
    }));
    if instrument.profile().has_canopen() {
        lines.extend(communication(
            &Eds::new(NodeId::new(1).unwrap(), instrument).unwrap().to_string(),
        ));
    }
    lines
}

/// The type, the access and the default of each entry from 1000h to 1FFFh, the PDOs among them.
fn communication(eds: &str) -> impl Iterator<Item = String> {
    eds.split("\n[").filter(|section| section.starts_with('1')).filter_map(|section| {
        let (address, rest) = section.split_once(']')?;
        let is_wanted = |line: &&str| {
            ["DataType", "AccessType", "DefaultValue"].iter().any(|it| line.starts_with(it))
        };
        let values: Vec<_> = rest.lines().filter(is_wanted).collect();
        (!values.is_empty()).then(|| format!("CANopen {address} {}", values.join(" ")))
    })
}

//! Holds what each profile has on the wire, and the numbers of the vocabulary, to what has been
//! promised. The lines say what a master sees of a [`probe`] with known values.

mod cyclic;
mod modbus;
mod objects;
mod probe;

use tarebus::{
    AuditEvent, Setting, Status, WeighingFlags,
    batching::{Alarm, Phase},
    profiles::PROFILES,
    setting::Kind,
};
use tarebus_promises::keep;

#[test]
fn each_profile_keeps_its_wire_layout() {
    for profile in PROFILES {
        let lines = |cells| {
            let instrument = probe::instrument(profile, cells);
            [modbus::lines, objects::lines, cyclic::lines].map(|lines| lines(&instrument)).concat()
        };
        let mut all = lines(1);
        // Some instruments have another map for more than four cells.
        let wide = lines(8).into_iter().filter(|line| !all.contains(line));
        all.extend(wide.map(|line| format!("with 8 cells, {line}")).collect::<Vec<_>>());
        keep(&format!("wire/{}", profile.name()), &all);
    }
}

/// Stored records have these numbers too, and the seal's checksum depends on the defaults.
#[test]
fn the_vocabulary_keeps_its_numbers() {
    let mut lines = Vec::new();
    for &it in Setting::ROWS {
        let (number, name, default) = (it.number(), it.name(), it.default_value());
        let sealed = if it.is_metrological() { ", sealed" } else { "" };
        lines.push(format!(
            "setting {number} is {name}, {} of them, {default} by default{sealed}",
            it.count()
        ));
        match it.kind() {
            Kind::Choice(names) => {
                lines.extend(
                    names
                        .iter()
                        .enumerate()
                        .map(|(code, it)| format!("setting {number}: {code} is {it}")),
                );
            }
            kind => lines.push(format!("setting {number}: {:?}, {kind:?}", it.range())),
        }
    }
    lines.extend(Status::all().iter_names().map(|(name, it)| format!("status {it:#x} is {name}")));
    lines.extend(
        WeighingFlags::all()
            .iter_names()
            .map(|(name, it)| format!("weighing flag {it:#x} is {name}")),
    );
    lines.extend(Alarm::ALL.iter().map(|it| format!("alarm {} is {it}", it.code())));
    lines.extend(Phase::ALL.iter().map(|it| format!("phase {} is {it}", it.code())));
    lines.extend(AuditEvent::ALL.iter().map(|it| format!("audit event {} is {it}", it.code())));
    keep("wire/vocabulary", &lines);
}
